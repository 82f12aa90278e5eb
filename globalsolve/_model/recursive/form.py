"""The form that global methods solve: few states, few unknowns, and all else in closed form."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import (
    ONE,
    ZERO,
    Expr,
    constant,
    dated,
    evaluate,
    has_kinks,
    leaves,
    parameter,
    shift,
    steady,
    substitute,
    variable,
    walk,
)
from globalsolve._model.model import Model
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._model.recursive.constraints import Pair, rewrite_constraints
from globalsolve._model.recursive.elimination import (
    drop_redundant_lags,
    eliminate_static,
    solve_near,
)
from globalsolve._model.structure import (
    Definition,
    exogenous_block,
    explosive,
    is_plain,
    peel_reports,
)
from globalsolve._support.errors import ModelError


@dataclass(frozen=True, eq=False)
class RecursiveForm:
    """E[r(s, u, s', u')] = 0, for states s = (exogenous, lags, tagged) and unknowns u.

    Parameters and steady-state values stay symbols, but for those that `shaped_residuals` puts in.
    """

    #: Processes, and shocks that enter an equation directly.
    exogenous: tuple[str, ...]
    lags: tuple[str, ...]
    tagged: tuple[str, ...]
    #: The multipliers, then the slacks, then the others that enter expectations, then the rest.
    unknowns: tuple[str, ...]
    #: How many unknowns are in the first three groups.
    forward: int
    pairs: tuple[Pair, ...]
    #: Each unknown in the model's own variables.
    origins: tuple[Expr, ...]
    #: Each process, state or not, in its own lags and the shocks.
    laws: Mapping[str, Expr]
    #: Each other variable in states and unknowns; reports also use lags, processes and shocks.
    values: Mapping[str, Expr]
    #: What defines each tagged state, in states, unknowns and lagged variables.
    state_equations: tuple[Expr, ...]
    residuals: tuple[Expr, ...]
    #: The position in the model of the equation behind each residual.
    equations: tuple[int, ...]

    @property
    def endogenous(self) -> tuple[str, ...]:
        return self.lags + self.tagged

    @cached_property
    def kinked(self) -> bool:
        """Whether policies have kinks: from a constraint, or from `max` and its like."""
        moves = [self.values[name] for name in self.lags if name in self.values]
        moves += [self.laws[name] for name in self.exogenous if name in self.laws]
        return bool(self.pairs) or has_kinks(*self.residuals, *self.state_equations, *moves)

    @property
    def state_leaves(self) -> list[Expr]:
        lags = [variable(name, -1) for name in self.lags]
        return [*map(variable, self.exogenous), *lags, *map(variable, self.tagged)]

    def state_names(self, model: Model) -> tuple[str, ...]:
        """In the order of `state_leaves`."""
        return tuple(model.dated_name(leaf.name, leaf.lag) for leaf in self.state_leaves)

    def tomorrow(self, expression: Expr) -> Expr:
        """An expression one period later, with today's variables written out."""
        today = {variable(name): value for name, value in self.values.items()}
        return substitute([shift(expression, 1)], today)[0]


def recursive_form(
    model: Model,
    steady_state: NDArray[np.float64],
    near: Neighbourhood,
    binding: Sequence[bool],
    *,
    driven: Collection[str] = (),
    kept: Collection[str] = (),
) -> RecursiveForm:
    """Arrange `model` for a global method.

    `driven` processes are states whatever the file says, because a chain moves them. `kept`
    variables are not eliminated.
    """
    residuals = shaped_residuals(model, steady_state, driven)
    laws, fixed = _take_processes(model, residuals, steady_state, driven)
    written = {i: dated(residuals[i]) for i in residuals if model.equations[i].state}
    reports = _take_reports(model, residuals, {*laws, *fixed}, steady_state, near)
    tags = {str(model.equations[i].state): residuals.pop(i) for i in written}
    _refuse_other_lags(model, residuals, written)
    drop_redundant_lags(model, residuals, near)
    constraints = rewrite_constraints(model, residuals, near, binding)
    bounded = {variable(name): value for name, value in constraints.values.items()}
    residuals = dict(zip(residuals, substitute(list(residuals.values()), bounded), strict=True))

    taken = {*laws, *fixed, *tags, *constraints.values, *(report.name for report in reports)}
    core = [name for name in model.variables if name not in taken]
    candidates = [name for name in core if name not in kept]
    near = near.extended(constraints.origins)
    values, residuals = eliminate_static(
        residuals, candidates, model.holdings, [*constraints.origins, *kept], near
    )
    values.update(constraints.values)
    today = {variable(name): value for name, value in values.items()}
    led = {
        variable(name, 1): substitute([shift(value, 1)], today)[0] for name, value in values.items()
    }
    equations = substitute(list(residuals.values()), {**today, **led})
    state_equations = substitute(list(tags.values()), today)

    used = dated(*equations, *values.values())
    lags = {leaf.name for leaf in used if leaf.lag < 0}
    ahead = {leaf.name for leaf in used if leaf.lag > 0}
    ahead |= {leaf.name for leaf in dated(*state_equations) if leaf.lag == 0}
    needed = {leaf.name for leaf in used + dated(*state_equations)} | set(driven)
    pairs = constraints.pairs
    free = [name for name in core if name not in values]
    forward = [
        *(p.multiplier for p in pairs),
        *(p.slack for p in pairs),
        *(n for n in free if n in ahead),
    ]
    unknowns = forward + [name for name in free if name not in ahead]
    for report in reports:
        values[report.name] = today[variable(report.name)] = substitute([report.value], today)[0]
    return RecursiveForm(
        exogenous=_exogenous_states(model, laws, needed),
        lags=tuple(name for name in model.variables if name in lags),
        tagged=tuple(tags),
        unknowns=tuple(unknowns),
        forward=len(forward),
        pairs=tuple(pairs),
        origins=tuple(constraints.origins.get(name, variable(name)) for name in unknowns),
        laws=laws,
        values={**values, **fixed},
        state_equations=tuple(state_equations),
        residuals=tuple(equations),
        equations=tuple(i if i >= 0 else ~i % len(model.equations) for i in residuals),
    )


def denominators(residuals: Sequence[Expr]) -> list[Expr]:
    """Today's. Beyond the zero of one lies a spurious branch, such as negative consumption."""
    nodes = walk(residuals)
    found = [node.args[1] for node in nodes if node.op == "div"]
    found += [node.args[0] for node in nodes if node.op == "pow" and node.args[1].value < 0]
    return [x for x in dict.fromkeys(found) if max((v.lag for v in dated(x)), default=1) <= 0]


def constants(model: Model, steady_state: NDArray[np.float64]) -> dict[Expr, float]:
    """The value of each parameter, and of each `steady_state(x)`."""
    levels = zip(map(steady, model.variables), steady_state.tolist(), strict=True)
    return {parameter(name): value for name, value in model.parameters.items()} | dict(levels)


def numbers(model: Model, steady_state: NDArray[np.float64], *roots: Expr) -> dict[Expr, Expr]:
    """The constants among the leaves: parameters, steady-state values and ε."""
    known = constants(model, steady_state) | {
        variable(model.epsilon or "", k): 1.0 for k in (-1, 0, 1)
    }
    return {leaf: constant(known[leaf]) for leaf in leaves(*roots) if leaf in known}


def shaped_residuals(
    model: Model, steady_state: NDArray[np.float64], driven: Collection[str] = ()
) -> dict[int, Expr]:
    """By position. Two calibrations for which these are equal can share a form."""
    residuals = [equation.residual for equation in model.equations]
    variances = zip(model.shocks, np.diag(model.covariance), strict=True)
    still = [name for name, variance in variances if variance == 0 and name not in driven]
    found = shaped(model, residuals, constants(model, steady_state), still)
    own = [variable(model.epsilon or "", lag) for lag in (0, -1, 1)]
    return {
        i: residual
        for i, residual in enumerate(found)
        if model.epsilon is None or not set(dated(residuals[i])) <= set(own)
    }


def shaped(
    model: Model, roots: Sequence[Expr], values: Mapping[Expr, float], still: Sequence[str] = ()
) -> list[Expr]:
    """With numbers only where they change the shape, ε at one and the `still` shocks at zero.

    Those numbers are zeros and ones, which remove terms, and whole exponents, which take negative
    bases.
    """
    fixed, exponents = _fixed_parts(tuple(roots))
    known = {
        node: constant(value)
        for node, value in zip(fixed, evaluate(fixed, values.__getitem__), strict=True)
        if value in (0, 1) or (node in exponents and (value.is_integer() or value == 0.5))
    }
    known |= {variable(model.epsilon or "", lag): ONE for lag in (-1, 0, 1)}
    known |= {variable(name): ZERO for name in still}
    return list(_substituted(tuple(roots), tuple(known.items())))


@lru_cache(maxsize=16)
def _fixed_parts(roots: tuple[Expr, ...]) -> tuple[list[Expr], set[Expr]]:
    """The largest parts of what varies that have no variable; and the exponents of what varies."""
    varying: dict[Expr, None] = {}
    for node in walk(roots):
        if node.op == "variable" or any(arg in varying for arg in node.args):
            varying[node] = None
    fixed = dict.fromkeys(arg for node in varying for arg in node.args if arg not in varying)
    return list(fixed), {node.args[1] for node in varying if node.op == "pow"}


@lru_cache(maxsize=16)
def _substituted(roots: tuple[Expr, ...], pairs: tuple[tuple[Expr, Expr], ...]) -> list[Expr]:
    return substitute(roots, dict(pairs))


def _take_processes(
    model: Model,
    residuals: dict[int, Expr],
    steady_state: NDArray[np.float64],
    driven: Collection[str],
) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """Remove the exogenous block: the laws of what moves, and the values of what never does."""
    block = exogenous_block(model, residuals, driven)
    moving, size = {*model.shocks, *driven}, 0
    uses = {d.name: {leaf.name for leaf in dated(d.value)} for d in block}
    while len(moving) > size:
        size = len(moving)
        moving |= {name for name, used in uses.items() if used & moving}
    zeros = {name for name, level in zip(model.variables, steady_state, strict=True) if level == 0}
    fixed = {
        d.name: ZERO if d.name in zeros else steady(d.name) for d in block if d.name not in moving
    }
    still = {variable(name, lag): fixed[name] for name in fixed for lag in (-1, 0, 1)}
    for definition in block:
        del residuals[definition.equation]
    laws = {d.name: substitute([d.value], still)[0] for d in block if d.name in moving}
    # A shock and the variable that remembers it are one state.
    # So are the z(-1) of an equation and the one that a longer law of z carries along.
    still |= {
        law: variable(name)
        for name, law in laws.items()
        if law.name in model.shocks or (name in model.aliases and law.op == "variable")
    }
    residuals.update(zip(list(residuals), substitute(list(residuals.values()), still), strict=True))
    return laws, fixed | ({model.epsilon: ONE} if model.epsilon else {})


def _take_reports(
    model: Model,
    residuals: dict[int, Expr],
    known: set[str],
    steady_state: NDArray[np.float64],
    near: Neighbourhood,
) -> list[Definition]:
    """Remove what only reports, in the order in which it can be computed."""
    reports: list[Definition] = []
    levels = dict(zip(model.variables, steady_state, strict=True))
    while True:
        peeled = peel_reports(model, residuals, known)
        if stocks := explosive(peeled, {**model.parameters, **levels}):
            known = known | stocks
            continue
        for report in reversed(peeled):
            del residuals[report.equation]
            reports.insert(0, report)
        if not _write_out_leads(model, residuals, known, near):
            return reports


def _write_out_leads(
    model: Model, residuals: dict[int, Expr], known: set[str], near: Neighbourhood
) -> bool:
    """Replace by its definition a variable that other equations use only with a lead.

    With `r = (q + d)/q(-1)` and `1 = m(+1)*r(+1)`, r then only reports and q(-1) is no state.
    """
    uses = {i: dated(residual) for i, residual in residuals.items()}
    users: dict[Expr, list[int]] = {}
    for i, found in uses.items():
        for leaf in found:
            users.setdefault(leaf, []).append(i)
    tagged = {e.bounds.variable if e.bounds else e.state for e in model.equations}
    for name in (name for name in model.variables if name not in known | tagged):
        now, lead = variable(name), variable(name, 1)
        own = [i for i in users.get(now, []) if not model.equations[i].state]
        others = [i for i in users.get(now, []) + users.get(lead, []) if i not in own]
        if len(own) != 1 or not others or variable(name, -1) in users:
            continue
        if is_plain(model, own[0]) and all(leaf.lag <= 0 for leaf in uses[own[0]]):
            value = solve_near(residuals[own[0]], name, near)
            if value is not None:
                for i in others:
                    (residuals[i],) = substitute(
                        [residuals[i]], {now: value, lead: shift(value, 1)}
                    )
                return True
    return False


def _refuse_other_lags(
    model: Model, residuals: dict[int, Expr], written: dict[int, list[Expr]]
) -> None:
    replaced = {x: model.equations[i].state for i in written for x in written[i] if x.lag < 0}
    faults = [
        f"{model.equations[i].where}: `{model.dated_name(leaf.name, -1)}` is used here, but the "
        f"tag state='{replaced[leaf]}' puts `{replaced[leaf]}` in its place as a state. Write "
        f"this equation in terms of `{replaced[leaf]}`, or remove the tag."
        for i, residual in residuals.items()
        for leaf in dated(residual)
        if leaf in replaced
    ]
    if faults:
        raise ModelError("\n".join(faults))


def _exogenous_states(model: Model, laws: dict[str, Expr], needed: set[str]) -> tuple[str, ...]:
    """What the core uses, and whatever helps to predict it."""
    moving = {name: law.moving for name, law in model.distributions.items() if law.moving}
    sources = {**moving, **laws}
    pending = [name for name in sources if name in needed]
    seen = set(pending)
    while pending:
        for leaf in dated(sources[pending.pop()]):
            if leaf.name in sources and leaf.name not in seen:
                seen.add(leaf.name)
                pending.append(leaf.name)
            if leaf.lag < 0 and leaf.name in laws:
                needed.add(leaf.name)
    processes = [name for name in model.variables if name in laws]
    return tuple(name for name in (*processes, *model.shocks) if name in needed)
