"""Impulse responses of any rule."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np

from globalsolve._model.model import Model
from globalsolve._rules.rule import Rule
from globalsolve._simulation.extrapolation import warn_on_response, warn_on_simulation
from globalsolve._simulation.innovations import refuse_unknown_shocks
from globalsolve._simulation.sampling import burned_in, memory_length
from globalsolve._simulation.simulation import Start, refuse_explosion, starting_memory
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError
from globalsolve._support.memory import in_gigabytes, usable_bytes

ERGODIC = "ergodic"
#: Futures over which a response from the ergodic distribution is averaged, unless told.
_FUTURES = 1_000
#: Burn-in for an ergodic start, in units of the time that the slowest state takes to forget.
_BURN, _LONGEST_MEMORY, _SHORTEST_BURN = 4, 2_500, 100
#: A shock with less of its variance left by the earlier ones is a combination of them.
_DEPENDENT = 1e-12
#: A level below this is a zero of the steady state's solver.
_ZERO = 1e-10


def orthogonal_impulses(covariance: Array) -> Array:
    """Cholesky's factor in declared order, as Dynare takes it; it may have columns of zeros."""
    left, factor = covariance.copy(), np.zeros_like(covariance)
    for j in range(len(left)):
        if left[j, j] > _DEPENDENT * covariance[j, j]:
            factor[j:, j] = left[j:, j] / math.sqrt(left[j, j])
            left -= np.outer(factor[:, j], factor[:, j])
    return factor


@dataclass(frozen=True, kw_only=True)
class Impulse:
    """An experiment, as `Solution.irf` describes it."""

    size: float | None = None
    deviations: float | None = None
    orthogonal: bool = False
    start: Start = "stochastic_steady_state"
    paths: int = 0
    seed: int = 0
    percent: bool = False

    def __post_init__(self) -> None:
        sizes = {"size": self.size, "deviations": self.deviations}
        refuse(
            whole_number("paths", self.paths, 0),
            whole_number("seed", self.seed, 0),
            [
                f"`{name}` must be a finite number, not {x!r}."
                for name, x in sizes.items()
                if not (x is None or (isinstance(x, numbers.Real) and math.isfinite(x)))
            ],
        )
        if None not in sizes.values():
            raise InputError("Give `size` in the shock's own units or `deviations`, not both.")

    @property
    def is_ergodic(self) -> bool:
        return isinstance(self.start, str) and self.start == ERGODIC

    @property
    def futures(self) -> int:
        return self.paths or _FUTURES * self.is_ergodic

    def innovations(self, model: Model, shock: str) -> Array:
        """(shocks,): what is added in period 0."""
        refuse_unknown_shocks(model, [shock])
        j = model.shocks.index(shock)
        unit = np.eye(len(model.shocks))[j]
        step = unit * math.sqrt(model.covariance[j, j])
        if self.orthogonal:
            step = orthogonal_impulses(model.covariance)[:, j]
        if self.size is not None:
            return self.size * (step / step[j] if step[j] else unit)
        if not step[j]:
            own = " of its own" * bool(model.covariance[j, j])
            raise InputError(f"`{shock}` has no variance{own}, so give the impulse a `size`.")
        return step * (1.0 if self.deviations is None else self.deviations)

    def starts(self, rule: Rule) -> Array:
        """The memories (paths, m) of the period before."""
        if not self.is_ergodic:
            return np.tile(starting_memory(rule, self.start), (max(self.futures, 1), 1))
        burn = max(_BURN * memory_length(rule, _LONGEST_MEMORY), _SHORTEST_BURN)
        return burned_in(rule, self.futures, burn, np.random.default_rng([self.seed, 7]))

    def describe(self, model: Model, shock: str) -> str:
        """The size, in both measures."""
        j = model.shocks.index(shock)
        size, variance = self.innovations(model, shock)[j], model.covariance[j, j]
        if not variance:
            return f"{size:+.4g} in its own units"
        count = size / math.sqrt(variance)
        plural = "s" * (not math.isclose(abs(count), 1))
        return f"{count:+.3g} standard deviation{plural} ({size:+.4g} in its own units)"


def respond(rule: Rule, impulse: Impulse, shock: str, periods: int, starts: Array) -> Array:
    """(periods, variables): with the shock less without it, amid no others or random ones."""
    model, size = rule.model, len(rule.model.variables)
    if (need := 32.0 * periods * starts.size) > usable_bytes():
        raise InputError(f"This needs about {in_gigabytes(need)}. Take fewer periods or paths.")
    draws = np.zeros((len(starts), periods, len(model.shocks)))
    if impulse.futures:
        draws = rule.shocks.sample(np.random.default_rng(impulse.seed), len(starts), periods)
    hit = draws.copy()
    hit[:, 0] += impulse.innovations(model, shock)
    with_shock, without = rule.advance(starts, hit), rule.advance(starts, draws)
    for path in (with_shock, without):
        refuse_explosion(rule, path)
    (warn_on_simulation if impulse.futures else warn_on_response)(rule, with_shock, hit)
    values = (with_shock[..., :size] - without[..., :size]).mean(axis=0)
    if impulse.percent:
        values *= 100 / np.where(rests_at_zero(rule), 1.0, np.abs(rule.rest[:size]))
    return values


def rests_at_zero(rule: Rule) -> Array:
    """The variables that have no percent: logarithms and gaps, which are only multiplied by 100."""
    levels = rule.steady_state, rule.rest[: len(rule.steady_state)]
    return np.abs(levels).min(axis=0) < _ZERO
