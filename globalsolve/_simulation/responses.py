"""Impulse responses of any rule."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace

import numpy as np

from globalsolve._model.model import Model
from globalsolve._rules.rule import Rule
from globalsolve._simulation.extrapolation import warn_on_response, warn_on_simulation
from globalsolve._simulation.innovations import refuse_unknown_shocks
from globalsolve._simulation.regimes import nodes_of, own_chain, replaced_shocks
from globalsolve._simulation.sampling import burned_in, memory_length, through
from globalsolve._simulation.simulation import Start, refuse_explosion, starting_memory
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.arrays import Array, Indices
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
    #: The regime of period 0, counted from 1.
    switch_to: int | None = None

    def __post_init__(self) -> None:
        sizes = {"size": self.size, "deviations": self.deviations}
        refuse(
            whole_number("paths", self.paths, 0),
            whole_number("seed", self.seed, 0),
            whole_number("switch_to", self.switch_to, 1),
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
        law = model.distributions.get(shock)
        if law and law.is_discrete and self.deviations is None:
            pairs = zip(law.probabilities, law.values, strict=True)
            return unit * (max(pair for pair in pairs if pair[1] != law.resting)[1] - law.resting)
        return step * (1.0 if self.deviations is None else self.deviations)

    def starts(self, rule: Rule) -> Array:
        """The memories (paths, m) of the period before."""
        if not self.is_ergodic:
            return np.tile(starting_memory(rule, self.start), (max(self.futures, 1), 1))
        burn = max(_BURN * memory_length(rule, _LONGEST_MEMORY), _SHORTEST_BURN)
        return burned_in(rule, self.futures, burn, np.random.default_rng([self.seed, 7]))

    def describe(self, model: Model, shock: str | None) -> str:
        """The size, in both measures."""
        if self.switch_to:
            rest = f", and {replace(self, switch_to=None).describe(model, shock)}" if shock else ""
            return f"a switch to regime {self.switch_to}{rest}"
        assert shock
        j = model.shocks.index(shock)
        size, variance = self.innovations(model, shock)[j], model.covariance[j, j]
        if not variance:
            return f"{size:+.4g} in its own units"
        if (law := model.distributions.get(shock)) and law.is_discrete and self.deviations is None:
            return f"{law.resting + size:.4g} in place of {law.resting:.4g}"
        count = size / math.sqrt(variance)
        plural = "s" * (not math.isclose(abs(count), 1))
        return f"{count:+.3g} standard deviation{plural} ({size:+.4g} in its own units)"


def respond(rule: Rule, impulse: Impulse, shock: str | None, periods: int, starts: Array) -> Array:
    """(periods, variables): with the shock less without it, amid no others or random ones."""
    size = len(rule.model.variables)
    if shock is None and impulse.switch_to is None:
        raise InputError("Name a `shock`, or a regime to `switch_to`.")
    if shock in replaced_shocks(rule):
        raise InputError(
            f"Your Markov chain replaces `{shock}`, and has no innovations. Take the response to a "
            "switch of regime (`switch_to`), or solve without the chain."
        )
    if (need := 32.0 * periods * starts.size) > usable_bytes():
        raise InputError(f"This needs about {in_gigabytes(need)}. Take fewer periods or paths.")
    (with_shock, hit), (without, _) = (
        _future(rule, impulse, shock, periods, starts, struck) for struck in (True, False)
    )
    for path in (with_shock, without):
        refuse_explosion(rule, path)
    (warn_on_simulation if impulse.futures else warn_on_response)(rule, with_shock, hit)
    values = (with_shock[..., :size] - without[..., :size]).mean(axis=0)
    if impulse.percent:
        values *= 100 / np.where(rests_at_zero(rule), 1.0, np.abs(rule.rest[:size]))
    return values


def _future(
    rule: Rule, impulse: Impulse, shock: str | None, periods: int, starts: Array, struck: bool
) -> tuple[Array, Array]:
    """Memories and shocks. Without the impulse, a discrete `shock` does not come in period 0."""
    shocks, rng = rule.shocks, np.random.default_rng(impulse.seed)
    added = impulse.innovations(rule.model, shock) * struck if shock else 0 * shocks.resting
    nodes = _regimes(rule, impulse, periods, starts, struck)
    if not impulse.futures:
        draws = np.tile(shocks.resting, (len(starts), periods, 1))
        draws[:, 0] += added
        return through(rule, starts, draws, nodes)
    normals = rng.standard_normal((len(starts), periods, shocks.rank)).transpose(1, 2, 0)
    first = shocks.along(starts, normals[:1], None if nodes is None else nodes[:1])[0]
    for j, law in shocks.laws.items():
        if law.is_discrete and rule.model.shocks[j] == shock:
            first[j] = shocks.resting[j]
    draws = shocks.along(starts, normals, nodes, first + added[:, None])
    return through(rule, starts, draws.transpose(2, 0, 1), nodes)


def _regimes(
    rule: Rule, impulse: Impulse, periods: int, starts: Array, struck: bool
) -> Indices | None:
    """They stay as in period 0, unless the futures are random."""
    target = nodes_of(rule, impulse.switch_to, "switch_to")[0] if impulse.switch_to else None
    if (chain := own_chain(rule)) is None:
        return None
    first = starts[:, -1].astype(np.int64)
    if target is not None and not impulse.is_ergodic and first[0] == target:
        raise InputError(
            f"The economy starts in regime {impulse.switch_to}, so this is no switch. Choose "
            "another regime, or give another `start`."
        )
    first = np.repeat(target, len(first)) if struck and target is not None else first
    if not impulse.futures:
        return np.tile(first, (periods, 1))
    uniforms = np.random.default_rng([impulse.seed, 1]).random((periods - 1, len(first)))
    return np.vstack([first, chain.wander(first, uniforms)])


def rests_at_zero(rule: Rule) -> Array:
    """The variables that have no percent: logarithms and gaps, which are only multiplied by 100."""
    levels = rule.steady_state, rule.rest[: len(rule.steady_state)]
    return np.abs(levels).min(axis=0) < _ZERO
