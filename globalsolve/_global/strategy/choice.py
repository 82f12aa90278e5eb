"""Which global methods suit a model's size, and in what order."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from globalsolve._expressions import dated, gradients, has_kinks
from globalsolve._global.collocation import MOST_ENDOGENOUS, Collocation, collocation
from globalsolve._global.eds import Projection, eds
from globalsolve._global.expectation_collocation import ExpectationCollocation
from globalsolve._global.expectation_eds import ExpectationProjection
from globalsolve._global.problem import Problem, prepare
from globalsolve._global.scheme import Scheme
from globalsolve._global.settings import EDS, TimeIteration
from globalsolve._global.strategy import work
from globalsolve._global.strategy.budget import DEFAULT_SECONDS
from globalsolve._global.symmetry import parse_symmetry
from globalsolve._global.taylor import Taylor
from globalsolve._model.model import Model
from globalsolve._shocks.chain_file import read_chain

Global = TimeIteration | EDS

#: The most exogenous states for which a tensor grid is the better choice, by endogenous states.
_TENSORS = {
    "smooth": {0: 4, 1: 3, 2: 1},
    "portfolio": {0: 4, 1: 4, 2: 1},
    "kinked": {0: 4, 1: 4, 2: 3, 3: 1},
}
#: With fewer states, complete polynomials of degree 5 are cheap, and the cloud is seldom thin.
_FEWEST_ANCHORED = 6
#: In deviations of the linear law: once in three million periods.
_OUT_OF_REACH = 5.0
LINEAR_REASON = "the model is linear, so that its first-order solution is the global one"


def problem_for(model: Model, method: Global | None, like: Problem | None = None) -> Problem:
    """A chain of the user's, or a symmetry, changes the form."""
    if method and isinstance(method.chain, str | os.PathLike):
        return prepare(model, chain=read_chain(method.chain, model), like=like)
    if isinstance(method, EDS) and method.symmetry:
        images = parse_symmetry(method.symmetry, model).images
        return prepare(model, twins={name: image[0] for name, image in images.items()}, like=like)
    return prepare(model, like=like)


def rough_scheme(method: Global, problem: Problem, seed: int, fit: str = "policies") -> Scheme:
    """`fit` is one of those that `fits` gives."""
    expectations = fit == "expectations"
    if fit == "smooth policies":
        problem = replace(problem, kinked_tomorrow=False)
    if isinstance(method, EDS):
        return eds(ExpectationProjection if expectations else Projection, method, problem, seed)
    return collocation(ExpectationCollocation if expectations else Collocation, method, problem)


def fits(method: Global, problem: Problem) -> list[str]:
    """What to fit, in the order to try.

    Expectations are smooth where a kinked policy is not. But a portfolio is ill-determined by
    them, and the policies of a smooth model are as smooth and quicker to evaluate. Where assets
    are alike, a policy's kinks may be too fragile to restore until the solution has been found.
    """
    mirrored = isinstance(method, EDS) and method.symmetry
    # Fitted expectations have one set of weights for all nodes, or a chain for everything.
    chain = problem.own_chain
    switching = chain and (chain.partial or isinstance(method, EDS))
    moving = switching or problem.processes.shocks.moving
    unsuited = problem.model.holdings or mirrored or moving
    if problem.form.kinked and not unsuited and problem.separation:
        return ["expectations", "policies"][:: -1 if _never_binds(problem) else 1]
    return ["policies", "smooth policies"] if problem.form.pairs else ["policies"]


def _never_binds(problem: Problem) -> bool:
    """Whether all the kinks are of constraints that the linear law keeps far from binding."""
    form, m = problem.form, len(problem.form.pairs)
    if not m or any(problem.local.start.binding) or replace(form, pairs=()).kinked:
        return False
    multipliers, slacks = np.split(problem.local.long_run.values(form.origins[: 2 * m]), 2)
    margins = slacks - multipliers
    return bool((margins[:, 0] > _OUT_OF_REACH * margins.std(axis=1)).all())


def anchors_place(method: Global | None, first: Global, problem: Problem) -> int | None:
    """Where among the methods to correct a high-order local rule; None if that does not apply.

    It comes before complete polynomials with many states, or where risk is too large for the
    second order. Otherwise it is second, as it is dearer.
    """
    model, form = problem.model, problem.form
    if method not in (None, EDS()) or not (form.forward and form.state_leaves):
        return None
    auxiliary = model.holdings or model.locates or model.epsilon or form.tagged
    # Its expansion and its quadrature are for normal shocks.
    if auxiliary or form.kinked or problem.drifting or problem.processes.irregular.any():
        return None
    risky = isinstance(first, EDS) and problem.local.start.pruned is None
    if len(form.state_leaves) < _FEWEST_ANCHORED and not risky:
        return 1
    return 0 if Taylor(problem).order else None


def choose(problem: Problem) -> tuple[list[Global], str]:
    """The methods to try, and why the first is first."""
    form = problem.form
    if problem.drifting:
        return [EDS()], "a state has a unit root, and polynomials extrapolate better than splines"
    endogenous, exogenous = len(form.endogenous), len(form.exogenous)
    size = f"{endogenous} endogenous and {exogenous} exogenous state{'s' * (exogenous != 1)}"
    kind = "kinked" if form.kinked else "portfolio" if problem.model.holdings else "smooth"
    if exogenous <= _TENSORS[kind].get(endogenous, -1) and not _too_dear(problem):
        kinks = ", and splines follow its kinks" if form.kinked else ""
        return [TimeIteration(), EDS()], f"{size} fit a tensor grid{kinks}"
    small = endogenous <= MOST_ENDOGENOUS and endogenous + exogenous <= 5
    methods: list[Global] = [EDS(), TimeIteration()] if small else [EDS()]
    return methods, f"with {size}, most of a tensor grid would never be visited"


def _too_dear(problem: Problem) -> bool:
    """Persistent processes need many nodes for tomorrow, and several stocks multiply them."""
    if len(problem.form.endogenous) < 2 or "expectations" not in fits(TimeIteration(), problem):
        return False
    rough = rough_scheme(TimeIteration(), problem, 0, "expectations")
    return work.of_grid(next(rough.refinements(None, None, 1.0))).solving > DEFAULT_SECONDS / 5


def needs_no_grid(problem: Problem) -> bool:
    """Whether the model is linear, so that its first order is exact, and yet fits on no grid."""
    curved = any(
        e.bounds or has_kinks(e.residual) or dated(*gradients([e.residual], dated(e.residual))[0])
        for e in problem.model.equations
    )
    if curved or problem.processes.shocks.moving:
        return False
    if len(problem.centre) > 30 or not problem.model.covariance.any():
        return True
    return bool(problem.drifting) or problem.processes.has_unit_root
