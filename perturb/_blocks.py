"""Split a model so that the costly part of its expansion has as few states as possible."""

from functools import cached_property

import numpy as np

from perturb._arrays import Indices, indices
from perturb._symbols import LINEAR
from perturb._system import EPSILON_SLOT, System
from perturb._tape import Tape


class Blocks:
    """Variables (and equations) that are `exogenous` (`laws`), `reports` (`definitions`) or `core`.

    A linear process is one state, `z`, in place of `z(-1)` and its shock: the polynomial is the
    same. Variables that feed nothing back are expanded afterwards, so their lags cost the core
    nothing. A state is the slot of a lag, a process or a shock; ε, if it enters, comes last.
    `core_states` start with the lags of the core's own variables, which are `predetermined`.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        laws = _linear_processes(system)
        definitions = _reports(system, laws)
        self.exogenous, self.laws = indices(list(laws)), indices(list(laws.values()))
        self.reports = indices(list(definitions))
        self.definitions = indices(list(definitions.values()))
        count = len(system.variables)
        self.core = _others(count, [*laws, *definitions])
        self.equations = _others(count, [*laws.values(), *definitions.values()])

        in_core = system.incidence[self.equations].sum(axis=0) > 0
        read = in_core | (system.incidence[self.definitions].sum(axis=0) > 0)
        #: Positions in `core` of the variables that appear with a lag, and with a lead.
        self.predetermined = np.flatnonzero(in_core[system.lag[self.core]])
        self.forward = np.flatnonzero(in_core[system.lead[self.core]])
        #: All variables that appear with a lead.
        self.expected = np.flatnonzero(in_core[system.lead])
        given = np.concatenate([system.lag[self.core], system.lag[self.exogenous], system.shocks])
        first = np.concatenate([given[in_core[given]], system.now[self.exogenous]])
        given = np.concatenate([system.lag, system.shocks])
        epsilon = indices([EPSILON_SLOT] if read[EPSILON_SLOT] else [])
        self.core_states = np.concatenate([first, epsilon])
        self.states = np.concatenate([first, given[read[given] & ~in_core[given]], epsilon])
        self.has_epsilon = bool(len(epsilon))

    @cached_property
    def core_tape(self) -> Tape:
        return Tape([self.system.residuals[i] for i in self.equations])

    @cached_property
    def report_tape(self) -> Tape:
        return Tape([self.system.residuals[i] for i in self.definitions])


def _others(count: int, taken: list[int]) -> Indices:
    return indices(sorted(set(range(count)).difference(taken)))


def _linear_processes(system: System) -> dict[int, int]:
    """The equation of each variable that is linear in shocks and in lags of such variables."""
    reads = system.incidence
    now, lag = reads[:, system.now], reads[:, system.lag]
    moves = lag.any(axis=1) | reads[:, system.shocks].any(axis=1)
    simple = moves & (now.sum(axis=1) == 1) & ~reads[:, system.lead].any(axis=1)
    laws = {
        int(now[i].argmax()): int(i)
        for i in np.flatnonzero(simple)
        if system.residuals[i].form == LINEAR
    }
    for variable in system.located.tolist():
        laws.pop(variable, None)
    while True:
        closed = {v: i for v, i in laws.items() if laws.keys() >= set(lag[i].nonzero()[0].tolist())}
        if len(closed) == len(laws):
            return dict(sorted(laws.items()))
        laws = closed


def _reports(system: System, laws: dict[int, int]) -> dict[int, int]:
    """The equation of each variable that only later reports use, if it needs no lead or own lag."""
    reads = system.incidence
    lead, now, lag = reads[:, system.lead], reads[:, system.now], reads[:, system.lag]
    appears = lead | now | lag
    defines = now & ~lag & (lead.sum(axis=1, keepdims=True) == 0)
    defines[[*laws.values(), *system.costs]] = False
    defines[:, [*laws, *system.located]] = False
    found: dict[int, int] = {}
    while True:
        equations, variables = np.nonzero(defines & appears & (appears.sum(axis=0) == 1))
        if not len(equations):
            return dict(sorted(found.items()))
        chosen = dict(zip(equations.tolist(), variables.tolist(), strict=True))
        found.update((variable, equation) for equation, variable in chosen.items())
        appears[list(chosen)] = False
