"""Whether a loaded record's shapes and indices agree. Kernels check none, and would overrun."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._bases.basis import Basis
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._bases.selection import divisors, positions
from globalsolve._bases.splines import SplineBasis
from globalsolve._expressions import Expr, leaves, variable
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.splines import FEWEST_KNOTS
from globalsolve._local.piecewise.rule import PiecewiseLinearRule, in_all_regimes
from globalsolve._local.rule import PolynomialRule, RuleWithPolynomial
from globalsolve._local.short_form import state_names
from globalsolve._model.distributions import MOST_SKEWNESS, Distribution
from globalsolve._model.model import Model, sides_of
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._model.recursive.separation import expectation
from globalsolve._model.structure import structure
from globalsolve._rules.fitted_expectations import FittedExpectations
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._shocks.chains import Chain
from globalsolve._storage.container import Damage
from globalsolve._support.arrays import Array

#: Far beyond any solver's; without states, no array's size would bound a degree.
_HIGHEST_DEGREE = 100
#: On probabilities, and on eigenvalues as a share of the largest.
_ROUNDING = 1e-8


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Damage(fault)


def shaped(name: str, array: Array, *shape: int) -> None:
    require(array.shape == shape, f"`{name}` has the shape {array.shape}, not {shape}")


def named(what: str, names: Iterable[str | None], known: Collection[str]) -> None:
    for name in names:
        require(name is None or name in known, f"{what} names `{name!s:.40}`, which it cannot have")


def distinct(what: str, names: Sequence[object]) -> None:
    require(len(set(names)) == len(names), f"a name is repeated among its {what}")


def increasing(name: str, points: Array, fewest: int) -> None:
    with np.errstate(all="ignore"):
        sound = len(points) >= fewest and np.isfinite(points[-1] - points[0])
        require(sound and (np.diff(points) > 0).all(), f"`{name}` is not a rising series")


def model(m: Model) -> None:
    distinct("variables and shocks", m.variables + m.shocks)
    require(0 < m.declared <= len(m.variables) == len(m.equations), "its equations are miscounted")
    shaped("covariance", m.covariance, len(m.shocks), len(m.shocks))
    require(_is_covariance(m.covariance), "`covariance` is not a covariance matrix")
    known = {
        "variable": {*m.variables, *m.shocks},
        "steady": {*m.variables, *m.shocks},
        "parameter": m.parameters,
    }
    switching = [regime.equation for regime in m.regime_equations]
    conditions = [x for c in m.occbin_constraints for x in (c.bind, c.relax)]
    errors = [x for c in m.occbin_constraints for x in (c.error_bind, c.error_relax) if x]
    require(all(x.op in ("lt", "le") for x in conditions), "a condition is no inequality")
    labels = [*(e.label for e in switching), *(c.equation for c in m.occbin_constraints)]
    named("a regime", labels, {e.label for e in m.equations})
    regimes = [name for r in m.regime_equations for name in (*r.bind, *r.relax)]
    named("a regime", regimes, {c.name for c in m.occbin_constraints})
    if m.shock_path is not None:
        shaped("shock_path", m.shock_path, len(m.shock_path), len(m.shocks))
    for leaf in leaves(*sides_of([*m.equations, *switching]), *conditions, *errors):
        named("an equation", [leaf.name], known[leaf.op])
        require(abs(leaf.lag) <= (leaf.name not in m.shocks), "an equation has too long a lag")
    tags = [name for e in m.equations for name in (e.holding, e.state)]
    tags += [e.bounds.variable for e in m.equations if e.bounds]
    named("`reporting`", m.reporting.variables if m.reporting else (), m.declared_variables)
    _distributions(m)
    named("a tag", [*tags, m.epsilon, *m.aliases, *m.ranges], set(m.variables))


def distribution(law: Distribution) -> None:
    if law.is_discrete:
        chances = np.array(law.probabilities)
        require(0 < len(law.values) == len(chances), "its values are miscounted")
        increasing("values", np.array(law.values), 1)
        require((chances > 0).all() and abs(chances.sum() - 1) <= _ROUNDING, "no probabilities")
    else:
        shapes = {
            "student_t": 2 < law.shape < math.inf,
            "truncated_normal": 0 < law.shape < math.inf,
            "uniform": True,
            "skew_normal": 0 < abs(law.shape) <= MOST_SKEWNESS,
        }
        require(shapes.get(law.kind) and not (law.values or law.probabilities), "an unknown law")
    require(law.moving is None or len(law.values) == 2, "only one probability can move")


def _distributions(m: Model) -> None:
    named("a distribution", m.distributions, m.shocks)
    for name, law in m.distributions.items():
        row = m.covariance[j := m.shocks.index(name)]
        require(np.count_nonzero(row) == (row[j] > 0), "a shock that is not normal is correlated")
        varies = 0 < law.variance < math.inf if np.abs(law.values).sum() < 1e100 else False
        require(not law.is_discrete or varies == (row[j] > 0), "a variance is not its law's")
        known = {"parameter": m.parameters, "variable": _processes(m) if law.moving else ()}
        for leaf in leaves(law.moving) if law.moving else ():
            named("a probability", [leaf.name], known.get(leaf.op, ()))
            require(leaf.lag == -(leaf.op == "variable"), "a probability is not known in time")


def _processes(m: Model) -> set[str]:
    return {definition.name for definition in structure(m).exogenous}


def _is_covariance(matrix: Array) -> bool:
    if not np.isfinite(matrix).all():
        return False
    scaled = matrix / (np.abs(matrix).max(initial=0.0) or 1.0)
    symmetric = np.abs(scaled - scaled.T).max(initial=0.0) <= _ROUNDING
    return bool(symmetric and np.linalg.eigvalsh(scaled).min(initial=0.0) >= -_ROUNDING)


def accuracy(found: Accuracy) -> None:
    shaped("mean", found.mean, len(found.labels))
    shaped("largest", found.largest, len(found.labels))
    if found.p99 is not None:
        shaped("p99", found.p99, len(found.labels))
    if found.while_binding is not None:
        shaped("while_binding", found.while_binding, 3, len(found.labels))


def rule(r: Rule, memory: int) -> None:
    """What every rule must satisfy, if its memory has this many columns."""
    shaped("steady_state", r.steady_state, len(r.model.variables))
    shaped("rest", r.rest, memory)
    require(r.persistence >= 0, "`persistence` is not the modulus of a root")
    distinct("states", r.states)
    names = [state.partition("(")[0] for state in r.states]
    named("`states`", names, {*r.model.variables, *r.model.shocks})


def local_rule(r: PolynomialRule) -> None:
    _polynomial(r, r.model, len(r.model.variables) * (r.order + 1 if r.pruned else 1))


def piecewise_linear_rule(r: PiecewiseLinearRule) -> None:
    model = r.model
    require(r.order == 1 and not (r.pruned or r.offset.any()), "its polynomial is not linear")
    _polynomial(r, in_all_regimes(model), len(model.variables) + len(model.occbin_constraints))
    ends = [(0, e.bounds.upper, e.bounds.lower) for e in model.equations_in(()) if e.bounds]
    require(len(r.sides) == len(ends), "`sides` are miscounted")
    for side, end in zip(r.sides, ends, strict=True):
        require(abs(side) <= 1 and math.isfinite(end[side]), "`sides` are not its bounds")


def _polynomial(r: RuleWithPolynomial, with_states: Model, memory: int) -> None:
    variables, states = len(r.model.variables), len(r.offset)
    require(1 <= r.order <= _HIGHEST_DEGREE, "`order` is out of range")
    rule(r, memory)
    require(len(r.arguments) == states - r.offset.any(), "`arguments` are miscounted")
    shaped("centre", r.centre, variables)
    shaped("from_lags", r.from_lags, states, variables)
    shaped("from_shocks", r.from_shocks, states, len(r.model.shocks))
    shaped("coefficients", r.coefficients, math.comb(states + r.order, r.order), variables)
    with np.errstate(all="ignore"):
        expected = state_names(with_states, r.steady_state)
    require(len(r.states) == len(expected), "`states` are not those of its equations")


def frame(f: Frame) -> None:
    shaped("centre", f.centre, len(f.in_logs))
    shaped("matrix", f.matrix, len(f.in_logs), len(f.in_logs))


def spline_basis(basis: SplineBasis) -> None:
    shaped("centre", basis.frame.centre, len(basis.axes))
    if basis.shear is not None:
        shaped("shear", basis.shear, len(basis.knots), len(basis.knots))
    for knots in basis.knots:
        increasing("knots", knots, FEWEST_KNOTS)
    for axis in basis.axes:
        increasing("axes", axis, 1)


def polynomial_basis(basis: PolynomialBasis) -> None:
    require(0 <= basis.degree <= _HIGHEST_DEGREE, "`degree` is out of range")
    if (terms := basis.terms) is None:
        return
    count, fault = len(terms), "`terms` are not monomials, each after those that divide it"
    require(terms.shape[1] == basis.degree, fault)
    require(terms.size and (basis.dimensions + 1) ** basis.degree < 2**62, fault)
    require(terms.min() >= 0 and terms.max() <= basis.dimensions and not terms[0].any(), fault)
    require((positions(terms, terms) == np.arange(count)).all(), fault)
    below = divisors(terms)
    require(((below >= 0) & (below <= np.arange(count)[:, None])).all(), fault)


def chain(c: Chain) -> None:
    nodes = c.values.shape[1]
    shaped("transitions", c.transitions, nodes, nodes)
    require(0 <= c.rest < nodes, "the chain rests at no node")
    within = ((c.transitions >= -_ROUNDING) & (c.transitions <= 1 + _ROUNDING)).all()
    require(
        within and (np.abs(c.transitions.sum(axis=1) - 1) <= _ROUNDING).all(),
        "`transitions` are not probabilities",
    )


def recursive_form(form: RecursiveForm) -> None:
    """States and unknowns take a register each, in this order; kinks are found by position."""
    distinct("states and unknowns", form.exogenous + form.tagged + form.unknowns)
    distinct("lags", form.lags)
    paired = (*(pair.multiplier for pair in form.pairs), *(pair.slack for pair in form.pairs))
    require(form.unknowns[: len(paired)] == paired, "its constraints and unknowns disagree")
    require(len(paired) <= form.forward <= len(form.unknowns), "`forward` is out of range")
    require(
        len(form.state_equations) == len(form.tagged)
        and len(form.origins) == len(form.unknowns)
        and len(form.residuals) == len(form.equations),
        "its equations are miscounted",
    )


def global_rule(r: GlobalRule) -> None:
    form = r.form
    rule(r, len(r.model.variables) + (r.chain is not None))
    _form_of(r.model, form)
    named("the grid", form.state_names(r.model), r.states)
    require(r.tails is None or r.tails >= 1, "`tails` is out of range")
    shaped("region", r.region, len(form.endogenous), 2)
    require((r.region[:, 0] <= r.region[:, 1]).all(), "`region` is empty")
    responses = 0 if r.expectations else len(form.pairs)
    _fit(r, r.basis, r.coefficients, len(form.unknowns) * (1 + responses))
    if r.expectations:
        _expectations(r, r.expectations)


def _fit(r: GlobalRule, basis: Basis, coefficients: Array, columns: int) -> None:
    regimes = 1
    if basis.regimes is not None:
        values = r.chain.values if r.chain else np.zeros(0)
        same = np.array_equal(basis.regimes, values, equal_nan=True)
        require(same and not r.expectations, "its regimes are not those of its chain")
        regimes = values.shape[1]
        shaped("regimes", values, len(r.form.exogenous), regimes)
        require(r.rest[-1] in range(regimes), "the economy rests at no node of its chain")
    else:
        require(not (r.chain and r.chain.partial), "its chain lacks values")
    if isinstance(basis, SplineBasis):
        require(len(basis.knots) == len(r.form.endogenous), "`knots` are miscounted")
        points = math.prod(map(len, basis.knots))
        shaped("coefficients", coefficients, regimes * _exogenous_nodes(r, basis), points, columns)
    else:
        assert isinstance(basis, PolynomialBasis)
        require((r.chain is None) == (basis.regimes is None), "its polynomials lack regimes")
        shaped("centre", basis.frame.centre, len(r.form.state_leaves))
        terms = math.comb(basis.dimensions + basis.degree, basis.degree)
        terms = terms if basis.terms is None else len(basis.terms)
        shaped("coefficients", coefficients, regimes * terms, columns)


def _expectations(r: GlobalRule, fitted: FittedExpectations) -> None:
    form, parts = r.form, fitted.separation
    _fit(r, fitted.basis, fitted.coefficients, len(parts.signs))
    _fit(r, *fitted.second_try, len(parts.signs))
    if fitted.beyond is not None:
        shaped("beyond", fitted.beyond, len(form.state_leaves), 2 + len(parts.signs))
    shaped("scales", fitted.scales, len(form.unknowns))
    shaped("centre", fitted.centre, len(form.state_leaves) + len(form.unknowns))
    square = len(parts.residuals) + len(form.pairs) == len(form.unknowns) >= 2 * len(form.pairs)
    require(square and not form.tagged, "today's equations are miscounted")
    require(len(parts.integrands) == len(parts.signs), "its expectations are miscounted")
    today = {*form.exogenous, *form.unknowns}
    stocks = [form.values.get(name, variable(name)) for name in form.lags]
    expectations = {expectation(k).name for k in range(len(parts.signs))}
    _reads_only([*parts.integrands, *stocks], today, r.model)
    _reads_only(parts.residuals, today | expectations, r.model)
    lagged = [x.name for x in leaves(*parts.residuals, *parts.integrands, *stocks) if x.lag]
    named("today's equations", lagged, form.lags)


def _exogenous_nodes(r: GlobalRule, basis: SplineBasis) -> int:
    exogenous, nodes = len(r.form.exogenous), math.prod(map(len, basis.axes))
    if r.chain is not None and not basis.axes and basis.regimes is None:
        nodes = r.chain.values.shape[1]
    else:
        require(len(basis.axes) == exogenous, "`axes` are miscounted")
    if r.chain is not None and basis.regimes is None:
        shaped("values", r.chain.values, exogenous, nodes)
        require(r.rest[-1] in range(nodes), "the economy rests at no node of its chain")
    return nodes


def _form_of(m: Model, form: RecursiveForm) -> None:
    variables = set(m.variables)
    named("the form", [*form.lags, *form.tagged, *form.laws, *form.values], variables)
    named("the form", form.exogenous, {*form.laws, *m.shocks})
    named("the model", m.variables, {*form.laws, *form.values, *form.tagged, *form.unknowns})
    positions = [*form.equations, *(pair.equation for pair in form.pairs)]
    require(all(0 <= i < len(m.equations) for i in positions), "an equation's number is too large")
    today = {*form.laws, *form.tagged, *form.unknowns, *m.shocks}
    _reads_only([*form.values.values(), *form.laws.values(), *form.state_equations], today, m)


def _reads_only(expressions: Sequence[Expr], today: Collection[str], m: Model) -> None:
    """A register that no step fills would be read as zero."""
    for leaf in leaves(*expressions):
        require(leaf.lag in (0, -1), "a closed form cannot be computed")
        others = {"parameter": m.parameters, "steady": m.variables}
        named("a closed form", [leaf.name], others.get(leaf.op, m.variables if leaf.lag else today))
