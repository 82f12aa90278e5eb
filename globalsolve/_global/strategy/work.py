"""What each piece of a solve costs, reckoned from its size alone, in seconds of a reference core.

`scripts/checks/work_rate.py` compares these with the clock. They should not be the smaller.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from globalsolve._expressions import dated, variable, walk
from globalsolve._global.anchored import AnchoredProjection
from globalsolve._global.newton.krylov import VECTORS
from globalsolve._global.probes import CANDIDATES, PROBES
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Scheme
from globalsolve._kernels.polynomials import term_count
from globalsolve._kernels.tape import Program
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._support.arrays import Array

#: Seconds for an addition in a kernel's vector loop, loads and stores included.
_OPERATION = 0.35e-9
#: The same in a product of large matrices.
_MATRIX_OPERATION = 0.025e-9
#: Seconds in Python around one call of a kernel.
_CALL = 1e-4


class GridWork(NamedTuple):
    building: float
    #: One evaluation of the equations and their Jacobian at all nodes; one product with it.
    linearising: float
    product: float
    bytes: float
    #: How many of those a solve takes.
    products: int = 100

    @property
    def solving(self) -> float:
        """From a good guess, as on a refined grid."""
        return self.building + 6 * self.linearising + self.products * self.product


def of_preparing(problem: Problem) -> float:
    """The warm start and the symbolic work."""
    size = len(problem.model.variables)
    return 0.02 + 1e-3 * size + 2e-7 * size**3 + 3e-5 * len(walk(problem.form.residuals)) * 10


def of_anchoring(scheme: AnchoredProjection) -> float:
    """The Taylor polynomials, and their two changes of coordinates."""
    taylor, form = scheme.anchor.taylor, scheme.problem.form
    entries = (len(taylor.point) + 1.0) ** taylor.order
    expanding = 5e-7 * taylor.order * taylor.size(taylor.order)
    return 0.1 + expanding + entries * (2e-7 + 1e-8 * taylor.order * len(form.unknowns))


def of_piecewise_guess(scheme: Scheme) -> float:
    """Each point looks for its own sequence of regimes."""
    size = scheme.size
    return 0.05 + 5e-5 * size.nodes * (size.branches if scheme.fitted == "expectations" else 1)


def of_local_rule(problem: Problem, order: int, points: int) -> float:
    """Perturbation, its simulation, and its Euler errors at so many points."""
    processes, size = problem.processes, len(problem.model.variables)
    curved = processes.in_logs.any() or not processes.linear
    terms = term_count(len(problem.centre) + processes.rank * bool(curved), order)
    periods = 50_000 + points * max(2 * processes.rank**2 + 1, 100)
    return 0.03 + 1e-3 * size + _OPERATION * periods * size * (terms + 60)


def of_grid(scheme: Scheme) -> GridWork:
    if isinstance(scheme, AnchoredProjection):
        return _of_corrections(scheme)
    return (_of_expectations if scheme.fitted == "expectations" else _of_policies)(scheme)


def _of_corrections(scheme: AnchoredProjection) -> GridWork:
    """Here a `product` is the normal equations, formed and solved."""
    size, form, terms = scheme.size, scheme.problem.form, scheme.terms
    usual, unknowns = _of_policies(scheme), len(form.unknowns)
    tables = size.nodes * scheme.patterns.shape[1] * (terms + unknowns * form.forward)
    tabulating = size.nodes * size.branches * (8 * terms + 3 * unknowns**2) + 30 * tables
    columns, order = terms * _unknowns_by_equation(form), terms * unknowns
    products = size.nodes * (columns**2).sum() + 2 * tables * terms + order**3 / 3
    copies = 12 * size.nodes * columns.sum() + 15 * (columns**2).sum() + 30 * order**2
    probed = CANDIDATES * 2 * scheme.problem.processes.rank / size.branches + 3 * PROBES
    held = 5 * tables + 2 * order**2 + 2 * columns.max() * (columns.max() + 2 * size.nodes)
    return GridWork(
        building=0.05 + usual.building + probed / size.nodes * usual.linearising,
        linearising=usual.linearising + _OPERATION * tabulating,
        product=30 * _CALL + _MATRIX_OPERATION * products + _OPERATION * copies,
        bytes=usual.bytes + 8.0 * held,
        products=5,
    )


def _unknowns_by_equation(form: RecursiveForm) -> Array:
    """One with a lead also has those that move tomorrow's states."""
    moves = dated(*(form.values.get(name, variable(name)) for name in form.lags))
    counts = []
    for used in map(dated, form.residuals):
        ahead = moves if any(x.lag > 0 for x in used) else []
        counts.append(len({x.name for x in (*used, *ahead) if x.lag >= 0} & set(form.unknowns)))
    return np.array(counts, dtype=float)


def _of_expectations(scheme: Scheme) -> GridWork:
    """Here `linearising` is one Newton step at every point, and a pass takes two or three."""
    size, problem = scheme.size, scheme.problem
    assert problem.separation
    points, width = size.nodes * size.branches, len(problem.separation.signs)
    stocks, unknowns = len(problem.form.lags), len(problem.form.unknowns)
    step = size.interpolating(width, stocks) + _todays_operations(
        problem.todays_program, problem.form, width
    )
    shared = width * (2 * size.fitting + 100 * size.nodes)
    product = points * (size.interpolating(width, 0) + 4 * width**2 + 50 * width) + shared
    held = (
        points * (width**2 + 5 * width + 3 * stocks + 4 * unknowns + 4)
        + size.nodes * VECTORS * width
    )
    return GridWork(
        building=100 * _CALL + _OPERATION * (size.building + 2 * points * step),
        linearising=4 * _CALL + _OPERATION * (points * (step + 20 * width * unknowns) + shared / 2),
        product=2 * _CALL + _OPERATION * product,
        bytes=8.0 * held + size.tables,
    )


def _todays_operations(program: Program, form: RecursiveForm, width: int) -> float:
    size = len(form.residuals)
    return sum(program.operations) + size**2 * (size / 2 + width + 6) + 30 * len(form.unknowns) + 40


def _of_policies(scheme: Scheme) -> GridWork:
    size, form, stages = scheme.size, scheme.problem.form, scheme.problem.stages
    pairs, m, endogenous = size.nodes * size.branches, len(form.pairs), len(form.endogenous)
    columns, unknowns, slots = form.forward * (1 + m), len(form.unknowns), (stages.slots >= 0).sum()
    kinks = m * (60 * m + 4 * form.forward * (endogenous + 2 * m))
    if not scheme.problem.kinked_tomorrow:
        columns, kinks = form.forward, 0
    tomorrow = size.interpolating(columns, endogenous) + kinks + stages.pair.operations[0]
    chain_rule = len(form.residuals) * (unknowns + 8) + 2 * slots * (2 + endogenous + 2 * m)
    by_pair = _evaluations(form) * tomorrow + stages.pair.operations[1] + chain_rule + 30
    by_node = stages.today.operations[0] + 3 * unknowns**3 + 150 * unknowns
    linearising = pairs * by_pair + size.nodes * by_node + columns * size.fitting
    product = pairs * (size.interpolating(form.forward, 0) + 3 * slots + 15)
    product += form.forward * (size.fitting + 100 * size.nodes) + 4 * size.nodes * unknowns**2
    held = pairs * (slots + 2 * endogenous + 3.0)
    held += size.nodes * (4 * unknowns**2 + VECTORS * form.forward)
    return GridWork(
        building=50 * _CALL + _OPERATION * (size.building + pairs * 100),
        linearising=(16 if m else 8) * _CALL + _OPERATION * linearising,
        product=_CALL + _OPERATION * product,
        bytes=8.0 * held + size.tables * (1 + columns / 2 * bool(size.fitting > 20 * size.nodes)),
    )


def of_periods(rule: GlobalRule, periods: float) -> float:
    """Of a simulation, or of as many branches one period ahead."""
    form, m = rule.form, len(rule.form.pairs)
    columns, slopes = len(form.unknowns) * (1 + m), len(form.endogenous) * bool(form.tagged)
    times = _evaluations(form)
    policy = rule.basis.operations(columns, slopes, times, on_nodes=rule.chain is not None)
    if rule.expectations:
        width, on_nodes = len(rule.expectations.separation.signs), rule.chain is not None
        policy = rule.basis.operations(len(form.unknowns), 0, 1, on_nodes)
        policy += rule.expectations.basis.operations(width, len(form.lags), 4, on_nodes)
        policy += 4 * _todays_operations(rule.todays_program, form, width)
    others = rule.stepper.operations + 60 * len(rule.model.variables) + 60 * rule.shocks.rank
    return 200 * _CALL + _OPERATION * periods * 1.3 * (policy + 60 * times * m**2 + others)


def _evaluations(form: RecursiveForm) -> int:
    """Of tomorrow's policy at one point: an implicit state takes a few."""
    return 3 if form.tagged else 1
