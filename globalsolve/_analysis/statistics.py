"""The tables of `stoch_simul` for any rule: simulated in one pass, or exact if it is linear."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from globalsolve._cluster.connection import Scheduler
from globalsolve._cluster.tasks import threads_or_workers
from globalsolve._local.rule import PolynomialRule
from globalsolve._rules.rule import Rule
from globalsolve._simulation.extrapolation import warn_of_share
from globalsolve._simulation.moments import LongRun, Sample
from globalsolve._simulation.responses import orthogonal_impulses
from globalsolve._simulation.simulation import report_undefined
from globalsolve._simulation.tallies import Products, deviation
from globalsolve._support.arguments import positive_number, refuse, whole_number
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, InputError
from globalsolve._support.exports import unused_name
from globalsolve._support.threads import threads

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("mean", "std", "autocorrelation", "mean_se", "std_se", "skewness", "kurtosis")
#: Both bound the periods that a path holds in memory.
_MOST_LAGS, _MOST_SMOOTHING = 1_000, 1e8
#: The name of the rule that gets every shock, which no shock can have.
_ALL = ""


class Sampling(TypedDict, total=False):
    """The options of `Solution.moments` that its other tables share."""

    hp: float | None
    exact: bool | None
    seed: int
    jobs: int | None
    scheduler: Scheduler | None
    progress: Callable[[str], None] | None


@dataclass(frozen=True, kw_only=True)
class Request:
    periods: int = 10**6
    seed: int = 0
    hp: float | None = None
    #: None: wherever that is possible.
    exact: bool | None = None
    correlations: bool = False
    lags: int = 1
    decompose: bool = False

    def __post_init__(self) -> None:
        sizes = {"periods": self.periods, "seed": self.seed, "lags": self.lags}
        refuse(
            [
                f"`{name}` must be a whole number, not None."
                for name, x in sizes.items()
                if x is None
            ],
            whole_number("periods", self.periods, 2),
            whole_number("seed", self.seed, 0),
            whole_number("lags", self.lags, 1, _MOST_LAGS),
            [] if self.hp is None else positive_number("hp", self.hp),
        )
        if self.hp is not None and self.hp > _MOST_SMOOTHING:
            raise InputError(f"`hp` may be at most {_MOST_SMOOTHING:g}. For quarters it is 1600.")


@dataclass(frozen=True, eq=False)
class Statistics:
    """Arrays begin with an axis of `model.variables`."""

    rule: Rule
    exact: bool
    #: By each of `COLUMNS`.
    columns: dict[str, Array]
    correlation: Array
    autocorrelation: Array
    #: The variance with each shock alone, as a share of that with all.
    shares: Array
    outside: float = 0.0

    def moments(self) -> pd.DataFrame:
        return self._table(np.column_stack([self.columns[name] for name in COLUMNS]), COLUMNS)

    def correlations(self) -> pd.DataFrame:
        names = self.rule.model.declared_variables
        return self._table(self.correlation[:, : len(names)], names)

    def autocorrelations(self) -> pd.DataFrame:
        return self._table(self.autocorrelation, range(1, self.autocorrelation.shape[1] + 1))

    def variance_decomposition(self) -> pd.DataFrame:
        shocks, moves = self.rule.model.shocks, self.columns["std"] > 0
        remainder = np.where(moves, 0.0 if self.exact else 1 - self.shares.sum(axis=1), np.nan)
        headings = (*shocks, unused_name("interaction", shocks))
        return self._table(np.column_stack([self.shares, remainder]), headings)

    def report(self) -> Statistics:
        """Warn of what makes the numbers doubtful."""
        if not self.exact:
            means = zip(self.rule.model.declared_variables, self.columns["mean"], strict=False)
            report_undefined(name for name, mean in means if np.isnan(mean))
            warn_of_share(self.rule, self.outside)
        return self

    def _table(self, values: Array, headings: tuple[str, ...] | range) -> pd.DataFrame:
        import pandas as pd

        index = pd.Index(self.rule.model.declared_variables, name="variable")
        table = pd.DataFrame(values[: len(index)], index=index, columns=list(headings))
        table.attrs.update(outside_grid=self.outside, exact=self.exact)
        return table


def is_linear(rule: Rule) -> bool:
    """Whether the rule is of first order, and its shocks are normal."""
    if not (isinstance(rule, PolynomialRule) and rule.order == 1):
        return False
    normals = np.tile([-8.0, -0.3, 0.0, 1.1, 8.0], (rule.shocks.rank, 1))
    return np.array_equal(rule.shocks.innovations(normals), rule.shocks.loadings @ normals)


def statistics(
    rule: Rule,
    request: Request,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    progress: Callable[[str], None] | None = None,
) -> Statistics:
    if request.exact and not is_linear(rule):
        raise InputError(
            "Only a first-order solution with normal shocks has `exact` moments. Solve with "
            "--order 1, or let them be simulated."
        )
    if request.exact or (request.exact is None and is_linear(rule)):
        assert isinstance(rule, PolynomialRule)
        with threads(1):
            return _exact(rule, request)
    with threads_or_workers(jobs, scheduler, progress) as pool:
        advanced = _reporter(progress, request.periods) if progress and not scheduler else None
        found = _long_run(rule, request).samples(pool, advanced)
    samples = {}
    for name, sample in found.items():
        if isinstance(sample, ConvergenceError):
            raise ConvergenceError(f"With `{name}` alone: {sample}") if name else sample
        samples[name] = sample
    return _simulated(rule, samples)


def _long_run(rule: Rule, request: Request) -> LongRun:
    """A decomposition runs the economy again with each shock alone, on the same draws."""
    model, selections = rule.model, {}
    if request.decompose:
        if getattr(rule, "on_nodes_only", False):
            raise InputError("Your Markov chain has no shocks among which to share the variance.")
        impulses = orthogonal_impulses(model.covariance)
        active = np.flatnonzero(impulses.diagonal())
        inverse = np.zeros_like(impulses)
        inverse[np.ix_(active, active)] = np.linalg.inv(impulses[np.ix_(active, active)])
        selections = {model.shocks[j]: np.outer(impulses[:, j], inverse[j]) for j in active}
    paired = tuple(range(model.declared)) if request.correlations else ()
    return LongRun(
        rules=dict.fromkeys([_ALL, *selections], rule),
        periods=request.periods,
        seed=request.seed,
        products=Products(paired, with_errors=False, lags=request.lags),
        hp=request.hp,
        selections=selections,
    )


def _reporter(progress: Callable[[str], None], periods: int) -> Callable[[int], None]:
    done, lock = 0, threading.Lock()

    def advanced(count: int) -> None:
        nonlocal done
        with lock:
            done += count
            progress(f"Simulating: {min(done / periods, 1):.0%} of {periods:,} periods")

    return advanced


def _simulated(rule: Rule, samples: dict[str, Sample]) -> Statistics:
    found = samples[_ALL].shown
    columns = {
        name: found[name.removesuffix("_se")].error if name.endswith("_se") else found[name].value
        for name in COLUMNS
    }
    std = columns["std"]
    alone = [samples[n].shown["std"].value if n in samples else 0 * std for n in rule.model.shocks]
    shares = (np.reshape(alone, (-1, len(std))) / np.where(std > 0, std, np.nan)).T ** 2
    tables = found["correlation"].value, found["autocorrelations"].value.T, shares
    return Statistics(rule, False, columns, *tables, samples[_ALL].outside)


def _exact(rule: PolynomialRule, request: Request) -> Statistics:
    from globalsolve._simulation.linear import StateSpace

    slopes, impulses = rule.coefficients[1:].T, orthogonal_impulses(rule.model.covariance)
    system = StateSpace(slopes, rule.from_lags @ slopes, rule.from_shocks @ impulses)
    covariance, lagged = system.covariances(request.lags, request.hp)
    mean = rule.rest[: len(slopes)]
    std = deviation(covariance.diagonal(), mean)
    unit = np.where(std > 0, std, np.nan)
    serial = (lagged / unit**2).T
    columns = {"mean": np.where(system.wanders, np.nan, mean), "std": std}
    columns |= {"autocorrelation": serial[:, 0], "mean_se": 0 * columns["mean"], "std_se": 0 * std}
    columns |= {"skewness": 0 * unit, "kurtosis": 0 * unit}
    alone = system.variances_by_shock(request.hp) if request.decompose else np.zeros((len(std), 0))
    correlation = np.clip(covariance / np.outer(unit, unit), -1, 1)
    return Statistics(rule, True, columns, correlation, serial, alone / unit[:, None] ** 2)
