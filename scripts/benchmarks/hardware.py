"""What the benchmarks ran on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from globalsolve._threads import available_cores


def describe() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    return (
        f"{named[1] if named else platform.machine()}, {available_cores()} cores, "
        f"{gigabytes:.0f} GB; {platform.system()}, Python {platform.python_version()}, {packages}."
        "\n\nMemory is the peak of the whole process. Unless a table says otherwise, a time is the "
        "best of up to five, with kernels compiled and the file read, and errors are the Euler "
        "errors of the worst equation."
    )
