"""One or more rules of a model, and the experiments that figures and comparisons draw on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypedDict

import numpy as np

from globalsolve._accuracy.euler_errors import DEFAULT_POINTS, Accuracy, assess
from globalsolve._analysis.slices import binding_at, policies, states_along
from globalsolve._model.model import Model
from globalsolve._model.structure import structure
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import constraints_of
from globalsolve._simulation.episodes import Episode, find_episode
from globalsolve._simulation.moments import LongRun, Sample
from globalsolve._simulation.regimes import replaced_shocks
from globalsolve._simulation.responses import Impulse, respond
from globalsolve._simulation.samples import mean_paths, short_panel
from globalsolve._simulation.sampling import sample_ergodic_set
from globalsolve._simulation.simulation import Start
from globalsolve._simulation.tallies import Products
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.arrays import Array
from globalsolve._support.errors import Error, InputError, did_you_mean
from globalsolve._support.threads import threads

_MOST_PAIRED = 30
#: Policies are compared between these quantiles of a state, which is ±2.58 if it is normal.
_QUANTILES, _NORMAL_QUANTILE = (0.005, 0.995), 2.576
_POINTS = 101
#: Numbers that a rule keeps for histograms.
_MOST_KEPT = 2**21
_LONGEST_HORIZON, MOST_PATHS, _FEWEST_PERIODS = 100_000, 100_000, 1_000


class FigureOptions(TypedDict, total=False):
    """Those of `Solution.plot` that `Comparison.plot` shares."""

    at: Mapping[str, float | Sequence[float]] | None
    size: float | None
    deviations: float | None
    percent: bool | None
    orthogonal: bool | None
    start: Start | None
    generalised: bool | None
    length: int | None
    switch_to: int | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Lineup:
    """The first rule is the reference: it sets the shocks, the start and the states."""

    rules: Mapping[str, Rule]
    #: Those to report, the most telling first.
    variables: tuple[str, ...]
    #: The short panel is `paths` × `horizon`; the long run has `periods` in all.
    horizon: int = 100
    paths: int = 1_000
    periods: int = 500_000
    hp: float | None = None
    seed: int = 0
    jobs: int | None = None
    #: Where it was measured already.
    measured: Mapping[str, Accuracy] | None = None
    _policies: dict[str, tuple[Array, dict[str, Array]]] = field(default_factory=dict)

    @property
    def reference(self) -> str:
        return next(iter(self.rules))

    @property
    def first(self) -> Rule:
        return self.rules[self.reference]

    @property
    def model(self) -> Model:
        return self.first.model

    @property
    def paired(self) -> tuple[str, ...]:
        """The variables that get correlations."""
        return self.variables[:_MOST_PAIRED]

    def columns(self, names: Sequence[str]) -> list[int]:
        return [self.model.variables.index(name) for name in names]

    @cached_property
    def panel(self) -> dict[str, Sample]:
        with threads(self.jobs) as pool, np.errstate(all="ignore"):
            sizes = self.paths, self.horizon, self.columns(self.paired)
            return short_panel(self.rules, *sizes, self.hp, self.seed, pool)

    @cached_property
    def average(self) -> dict[str, Array]:
        with threads(self.jobs) as pool, np.errstate(all="ignore"):
            return mean_paths(self.rules, self.paths, self.horizon, self.seed, pool)

    @cached_property
    def ergodic(self) -> dict[str, Sample]:
        """Rules that explode are left out."""
        run = LongRun(
            rules=self.rules,
            periods=self.periods,
            seed=self.seed,
            products=Products(tuple(self.columns(self.paired))),
            hp=self.hp,
            points=_MOST_KEPT // len(self.model.variables),
        )
        with threads(self.jobs) as pool:
            return {n: x for n, x in run.samples(pool).items() if isinstance(x, Sample)}

    @cached_property
    def episode(self) -> Episode | None:
        with np.errstate(all="ignore"):
            return find_episode(self.rules, self.seed) if constraints_of(self.first) else None

    @cached_property
    def accuracy(self) -> Mapping[str, Accuracy]:
        if self.measured is not None:
            return self.measured
        with threads(self.jobs) as pool:
            return {
                name: assess(rule, sample_ergodic_set(rule, DEFAULT_POINTS, self.seed, pool), pool)
                for name, rule in self.rules.items()
            }

    @property
    def states(self) -> list[str]:
        """Those along which policies can be drawn: tagged ones, then lags, then the exogenous."""
        model = self.model
        exogenous = {*(d.name for d in structure(model).exogenous), *model.shocks}
        tagged = {equation.state for equation in model.equations}
        states = sorted(
            self.first.states, key=lambda s: (s.partition("(")[0] in exogenous, s not in tagged)
        )
        if getattr(self.first, "on_nodes_only", False):
            return [state for state in states if state not in exogenous]
        replaced = (
            self.first.driven if isinstance(self.first, GlobalRule) and self.first.own_chain else ()
        )
        return [state for state in states if state not in replaced]

    @property
    def shocks(self) -> list[str]:
        """Those that have impulse responses."""
        if getattr(self.first, "on_nodes_only", False) and len(self.rules) == 1:
            return []
        variances = self.model.covariance.diagonal()
        moving = [name for name, size in zip(self.model.shocks, variances, strict=True) if size > 0]
        return [n for n in moving if any(n not in replaced_shocks(r) for r in self.rules.values())]

    def policy(self, state: str) -> tuple[Array, dict[str, Array]]:
        """Values of `state`, and each rule's variables (points, variables) there."""
        if state not in self._policies:
            values = np.linspace(*self._span(state), _POINTS)
            with np.errstate(all="ignore"):
                self._policies[state] = values, policies(self.rules, state, values)
        return self._policies[state]

    def meets_constraint(self, state: str) -> bool:
        """Whether some constraint goes from slack to binding along the policy in `state`."""
        with np.errstate(all="ignore"):
            binds = binding_at(self.first, states_along(self.first, {state: self.policy(state)[0]}))
        return bool(np.diff(binds, axis=1).any())

    def resting(self, state: str) -> float:
        return float(self.first.state_values(self.first.rest)[self.first.states.index(state)])

    def irf(self, shock: str | None, periods: int, impulse: Impulse) -> dict[str, Array]:
        """Responses (periods, variables), from the reference's start. Some rules may have none."""
        starts, found, errors = impulse.starts(self.first), {}, []
        for name, rule in self.rules.items():
            variables = starts[:, : len(self.model.variables)]
            own = starts if name == self.reference else rule.memory_at(variables)
            try:
                with np.errstate(all="ignore"):
                    found[name] = respond(rule, impulse, shock, periods, own)
            except Error as error:  # it explodes, or is on a chain that takes no innovations
                errors.append(error)
        if not found:
            raise errors[0]
        return found

    def _span(self, state: str) -> tuple[float, float]:
        """Where the reference spends 99% of its time; or around its rest, if it never moves."""
        model, rest = self.model, self.resting(state)
        name, low, high = state.partition("(")[0], rest, rest
        sample = self.ergodic.get(self.reference) or self.panel.get(self.reference)
        if (law := model.distributions.get(name)) and law.is_discrete:
            low, high = law.values[0] - law.mean, law.values[-1] - law.mean
        elif name in model.shocks:
            high = _NORMAL_QUANTILE * np.sqrt(model.covariance.diagonal()[model.shocks.index(name)])
            low = -high
        elif sample:
            visited = sample.points[:, model.variables.index(name)]
            low, high = np.quantile(visited, _QUANTILES)
            if low == high:  # only a rare event moves it
                low, high = visited.min(), visited.max()
        if not high - low > 1e-7 * (abs(rest) or 1.0):
            low, high = rest - 0.01 * (abs(rest) or 1.0), rest + 0.01 * (abs(rest) or 1.0)
        return min(low, rest), max(high, rest)


def chosen_variables(model: Model, names: Sequence[str] | str | None) -> tuple[str, ...]:
    """Those named; by default holdings, tagged states, then all else that is not exogenous."""
    declared = [name for name in model.declared_variables if name != model.epsilon]
    if names is None:
        exogenous = {d.name for d in structure(model).exogenous}
        tagged = [equation.state for equation in model.equations if equation.state]
        others = [name for name in declared if name not in exogenous] or declared
        return tuple(dict.fromkeys([*model.holdings, *tagged, *others]))
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"`variables` must be a list of names, as in [{declared[0]!r}].")
    faults = [
        f"`{name}` is not a variable.{did_you_mean(str(name), declared)}"
        for name in names
        if name not in declared
    ]
    if faults:
        raise InputError("\n".join(faults))
    return tuple(dict.fromkeys(names))


def check_sizes(horizon: int, paths: int, periods: int, seed: int, jobs: int | None) -> None:
    sizes = {"horizon": horizon, "paths": paths, "periods": periods, "seed": seed}
    refuse(
        [f"`{name}` must be a whole number, not None." for name, x in sizes.items() if x is None],
        whole_number("horizon", horizon, 4, _LONGEST_HORIZON),
        whole_number("paths", paths, 2, MOST_PATHS),
        whole_number("periods", periods, _FEWEST_PERIODS),
        whole_number("seed", seed, 0),
        whole_number("jobs", jobs, 1),
    )
