"""The kernel cache and the memory limits, on machines in a poor state."""

import importlib.util

import pytest

from globalsolve._support.memory import control_group_limits

KERNEL = """
from perturb._kernel_cache import compile_cached

def double(x):
    return 2 * x

double = compile_cached(double, {})
"""


def test_a_damaged_cache_file_is_a_miss_and_is_mended(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "doubling.py").write_text(KERNEL)

    def is_hit():
        kernel = importlib.reload(importlib.import_module("doubling")).double
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    assert not is_hit() and is_hit()
    for pattern, damage in [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", lambda data: data[:500] + bytes(500) + data[1000:]),
    ]:
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert not is_hit() and is_hit()


@pytest.mark.parametrize(
    ("membership", "mount", "files"),
    [
        (
            "0::/slurm/job_7/step_0",
            "/ /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw",
            {"slurm/job_7/memory.max": "4096", "slurm/job_7/step_0/memory.max": "max"},
        ),
        (
            "5:cpu:/other\n4:memory:/slurm/job_7/step_0",
            "/ /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory",
            {"memory/slurm/job_7/memory.limit_in_bytes": "4096"},
        ),
        (
            "4:cpu,memory:/docker/a1",
            "/docker/a1 /sys/fs/cgroup/memory ro - cgroup cgroup rw,cpu,memory",
            {"memory/memory.limit_in_bytes": "4096"},
        ),
        ("0::/", "/ /sys/fs/cgroup ro - cgroup2 cgroup rw", {"memory.max": "4096"}),
    ],
)
def test_the_limit_of_any_enclosing_control_group_counts(tmp_path, membership, mount, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    files |= {"proc/self/cgroup": membership, "proc/self/mountinfo": f"30 22 0:26 {mount}"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert control_group_limits(tmp_path) == [4096]
