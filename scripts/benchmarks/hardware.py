"""What the benchmarks ran on."""

import os
import platform
import re
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from statistics import median
from timeit import repeat

import numpy as np

from globalsolve._support.threads import available_cores


def _two_thread_gain() -> float:
    """Less than two where the cores share their arithmetic units, as virtual ones often do."""
    x = np.linspace(0, 1, 50_000)

    def work(_: int) -> None:
        for _ in range(300):
            np.exp(x)

    with ThreadPoolExecutor(2) as pool:
        one, two = (
            median(repeat(lambda n=n: list(pool.map(work, range(n))), number=1, repeat=9))
            for n in (1, 2)
        )
    return 2 * one / two


def describe() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    return (
        f"{named[1] if named else platform.machine()}, {available_cores()} cores, "
        f"{gigabytes:.0f} GB; {platform.system()}, Python {platform.python_version()}, {packages}."
        f" Two threads do {_two_thread_gain():.2f} times the arithmetic of one."
        "\n\nMemory is the peak of the whole process. Unless a table says otherwise, a time is the "
        "best of up to five, with kernels compiled and the file read, and errors are the Euler "
        "errors of the worst equation."
    )
