"""Run one case in a fresh process, so that its peak memory is its own."""

import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
#: Beyond every target, so that a case that hangs does not hold up the rest.
_PATIENCE = 400


@dataclass(frozen=True)
class Measure:
    """What was not measured is NaN."""

    seconds: float = math.nan
    megabytes: float = math.nan
    mean_error: float = math.nan
    largest_error: float = math.nan
    #: From the launch of the process to its first result.
    whole_seconds: float = math.nan
    states: int = 0
    remark: str = ""
    failure: str = ""


def best(runs: Sequence[Measure]) -> Measure:
    """The quickest, unless one failed."""
    return min(runs, key=lambda run: 0 if run.failure else run.seconds)


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure_script(
    name: str, case: Mapping[str, Any], python: str = sys.executable, **environment: str
) -> Measure:
    """Of a script in this folder, which takes its case and prints its `Measure` as JSON."""
    text = json.dumps({**case, "launched": time.time()})
    whole, output = _run([python, str(HERE / f"{name}.py"), text], environment)
    return whole if whole.failure else Measure(**json.loads(output.splitlines()[-1]))


def measure_case(model: str | Path, **case: Any) -> Measure:
    """The keys are those of `one_case.measure`."""
    return measure_script("one_case", {"model": str(model), **case})


def measure_command(arguments: Sequence[str | Path], **environment: str) -> Measure:
    """Of a `globalsolve` command, from launch to exit."""
    return _run([sys.executable, "-m", "globalsolve", *map(str, arguments)], environment)[0]


def _run(command: list[str], environment: Mapping[str, str]) -> tuple[Measure, str]:
    # An installed package has its bytecode, so a checkout may keep its own.
    environment = {"PYTHONDONTWRITEBYTECODE": "", **environment}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, stderr=errors, env={**os.environ, **environment}
        )
        alarm = threading.Timer(_PATIENCE, process.kill)
        alarm.start()
        try:
            # Unlike `wait`, this gives the resources of this one child.
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            alarm.cancel()
        measure = Measure(time.perf_counter() - began, megabytes(usage))
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if not process.returncode:
            return measure, output.read()
        last = errors.read().strip().rpartition("\n")[2][:200]
        failure = f"exit {process.returncode} after {measure.seconds:.0f} s. {last}"
        return Measure(failure=failure), ""
