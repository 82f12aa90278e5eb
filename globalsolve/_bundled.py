"""Where the bundled model files are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def _folder() -> Path:
    in_checkout = _PACKAGE.parent / "models"
    in_wheel = _PACKAGE / "_bundled_models"
    return in_wheel if in_wheel.is_dir() else in_checkout


def bundled_models() -> dict[str, Path]:
    """The bundled `.mod` files by name."""
    return {path.stem: path for path in sorted(_folder().glob("*.mod"))}


def bundled_chains() -> dict[str, Path]:
    """The bundled Markov chains by name."""
    return {path.stem: path for path in sorted(_folder().glob("*.csv"))}
