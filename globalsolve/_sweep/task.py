"""One point of a sweep, solved wherever it is sent."""

from __future__ import annotations

import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from globalsolve._accuracy.euler_errors import DEFAULT_POINTS, SMALLEST_ERROR
from globalsolve._accuracy.portfolio_errors import portfolio_errors
from globalsolve._analysis.statistics import COLUMNS, Request, statistics
from globalsolve._global.strategy.budget import DEFAULT_SECONDS
from globalsolve._model.constraints import name_in
from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Model
from globalsolve._simulation.sampling import sample_ergodic_set
from globalsolve._solution import Solution
from globalsolve._solve import Method, solve
from globalsolve._storage import files
from globalsolve._support.errors import ConvergenceError, Error, InputError, did_you_mean
from globalsolve._support.threads import threads

#: What is known of a point, as JSON can hold it. `numbers` has its results by column.
Record = dict[str, Any]

#: What a variable's bare name stands for.
STATISTICS = ("mean", "std", "autocorrelation", "mean_se", "std_se")


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs, so that it reads none of the coordinator's files."""

    model: Model
    method: Method | None
    #: The contents of the method's chain file, if it has one.
    chain: bytes | None
    start: Solution | None
    accuracy: float
    time_budget: float | None
    seed: int
    #: Pairs of a statistic and a variable.
    moments: tuple[tuple[str, str], ...]
    periods: int
    portfolio_errors: bool
    keep_solution: bool
    #: Whether each point is solved again from `base`, the solution at the model's own parameters.
    resolve: bool = False
    base: Solution | None = None

    def __call__(self, parameters: Mapping[str, float]) -> tuple[Record, bytes | None]:
        """The record, and the solution's file if it is wanted. No failure escapes."""
        began, file = time.perf_counter(), None
        try:
            solution = self._solve(parameters)
            record = self._describe(solution)
            if self.keep_solution:
                file = files.to_bytes("solution", solution._content())
        except Error as error:
            record = failure(str(error), self.time_budget or DEFAULT_SECONDS)
        except Exception as error:  # the machine's fault or ours, so worth another try
            record = failure(f"{type(error).__name__}: {error}", 0.0)
        return record | {"seconds": time.perf_counter() - began}, file

    def with_base(self) -> Task:
        return replace(self, base=self._solve({})) if self.resolve else self

    def _solve(self, parameters: Mapping[str, float]) -> Solution:
        limits: dict[str, Any] = {"accuracy": self.accuracy, "time_budget": self.time_budget}
        with self._method_here() as method:
            if self.base and self.base._origin:
                here = replace(self.base._origin, method=method)
                return replace(self.base, _origin=here).resolve(parameters, jobs=1)
            model = with_parameters(self.model, parameters)
            return solve(model, method, start=self.start, seed=self.seed, jobs=1, **limits)

    @contextmanager
    def _method_here(self) -> Iterator[Any]:
        method: Any = self.method
        if self.chain is None:
            yield method
            return
        with tempfile.TemporaryDirectory(prefix="globalsolve-") as folder:
            copy = Path(folder, Path(method.chain).name)
            copy.write_bytes(self.chain)
            try:
                yield replace(method, chain=copy)
            except InputError as error:
                raise InputError(str(error).replace(str(copy), str(method.chain))) from None

    def _describe(self, solution: Solution) -> Record:
        model = solution.model
        rest = zip(model.declared_variables, solution._rule.rest, strict=False)
        numbers = {f"rest({name})": value for name, value in rest}
        numbers |= {f"free({n})": model.parameters[n] for n in getattr(self.method, "free", ())}
        notes = [note for note in solution.notes if note not in self.model.notes]
        for measure in (self._errors, self._moments):
            try:
                numbers |= measure(solution)
            except ConvergenceError as explosive:  # a local rule is a result even so
                notes.append(str(explosive))
        outcome: Record = {"converged": True}
        if not solution.converged:
            outcome = failure(solution.notes[-1], self.time_budget or DEFAULT_SECONDS)
        return outcome | {
            "method": solution.method,
            "numbers": {name: float(x) for name, x in numbers.items() if np.isfinite(x)},
            "notes": " ".join(" ".join(dict.fromkeys(notes)).split()),
        }

    def _errors(self, solution: Solution) -> dict[str, float]:
        rule, accuracy = solution._rule, solution._measured or solution._assess(None, None, 1)
        numbers = {
            "euler_mean": np.log10(accuracy.mean.max(initial=SMALLEST_ERROR)),
            "euler_max": np.log10(accuracy.largest.max(initial=SMALLEST_ERROR)),
            "outside_grid": accuracy.outside,
        }
        numbers |= {f"binding({name_in(key)})": x for key, x in accuracy.binding.items()}
        if self.portfolio_errors:
            with threads(1) as pool:
                moves = portfolio_errors(rule, sample_ergodic_set(rule, DEFAULT_POINTS, 0, pool))
            numbers["portfolio_error"] = moves.mean(axis=1).max() if moves.size else np.nan
        return numbers

    def _moments(self, solution: Solution) -> dict[str, float]:
        if not self.moments:
            return {}
        rule, variables = solution._rule, solution.model.declared_variables
        request = Request(periods=self.periods, seed=self.seed, exact=False)
        found = statistics(rule, request, jobs=1).columns
        return {f"{s}({name})": found[s][variables.index(name)] for s, name in self.moments}


def failure(reason: str, time_budget: float) -> Record:
    """A later sweep tries the point again if it has more than this `time_budget`."""
    return {"converged": False, "reason": " ".join(reason.split()), "time_budget": time_budget}


def chosen_moments(model: Model, given: str | Sequence[str]) -> tuple[tuple[str, str], ...]:
    """From items such as "std(c)", or "c" for all its statistics."""
    pairs, faults = [], []
    for item in [given] if isinstance(given, str) else given:
        match = re.fullmatch(r"(\w+)\((\w+)\)", text := str(item).strip())
        wanted, name = ([match[1]], match[2]) if match else (STATISTICS, text)
        if name not in model.declared_variables:
            hint = did_you_mean(name, model.declared_variables)
            faults.append(f"There are no moments of `{name}`, which is not a variable.{hint}")
        if wanted[0] not in COLUMNS:
            faults.append(f"`{text}`: the statistics are {', '.join(COLUMNS)}.")
        pairs += [(statistic, name) for statistic in wanted]
    if faults:
        raise InputError("\n".join(faults))
    return tuple(dict.fromkeys(pairs))
