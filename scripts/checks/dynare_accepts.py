"""Check that Dynare's preprocessor accepts every bundled model, or the files given.

python scripts/checks/dynare_accepts.py [FILE.mod ...]
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MODELS = Path(__file__).resolve().parents[2] / "models"


def complaint(path: Path) -> str | None:
    """What the preprocessor says if it rejects the file."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(path, folder)
        command = ["dynare-preprocessor", path.name, f"-I{path.resolve().parent}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    return (done.stdout + done.stderr).strip() if done.returncode else None


def main() -> int:
    if not shutil.which("dynare-preprocessor"):
        print("This needs `dynare-preprocessor` on the PATH.", file=sys.stderr)
        return 2
    rejected = 0
    for path in [Path(name) for name in sys.argv[1:]] or sorted(MODELS.glob("*.mod")):
        text = complaint(path)
        rejected += text is not None
        print(f"{path.name}: accepted" if text is None else f"{path.name}: REJECTED\n{text}")
    return 1 if rejected else 0


if __name__ == "__main__":
    sys.exit(main())
