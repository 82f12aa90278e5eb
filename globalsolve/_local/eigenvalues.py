"""The eigenvalues of the linearised model, as Dynare's `check` lists them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvals

from globalsolve._expressions import dated, evaluate, gradients, substitute, variable
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import numbers
from globalsolve._support.arrays import Array
from perturb._scaling import equilibrate

#: Beyond these, a root is zero or infinite but for rounding.
_ZERO, _INFINITE = 1e-12, 1e12


def eigenvalues(
    model: Model, steady_state: Array, at_bound: Sequence[bool] = ()
) -> tuple[NDArray[np.complex128], int]:
    """The roots by rising modulus, and the number of forward-looking variables.

    `at_bound` says for each complementarity whether its variable stays at its bound. With y⁻ the
    variables that have a lag and y⁺ those with a lead, the system without its static variables is
    D (y⁻, y⁺(+1)) = E (y⁻(-1), y⁺), and the roots are those of E - λ D.
    """
    jacobian, appears = _jacobian(model, steady_state, at_bound)
    rows, columns = equilibrate(np.abs(jacobian).sum(axis=0))
    before, now, after = rows[:, None] * jacobian * columns
    lagged, led = appears[0], appears[2]
    static = ~(lagged | led)
    dynamic = np.linalg.qr(now[:, static], mode="complete")[0][:, static.sum() :].T
    both = np.eye(len(now))[lagged & led]
    before, now, after = dynamic @ before, dynamic @ now, dynamic @ after
    d = np.block([[now[:, lagged], after[:, led]], [both[:, lagged], 0 * both[:, led]]])
    only_led = (now * ~lagged)[:, led]
    e = np.block([[-before[:, lagged], -only_led], [0 * both[:, lagged], both[:, led]]])
    return by_modulus(eigvals(e, d) if len(d) else np.zeros(0)), int(led.sum())


def by_modulus(roots: NDArray[np.inexact]) -> NDArray[np.complex128]:
    sizes = np.abs(roots)
    clean = np.where(sizes < _ZERO, 0, np.where(sizes > _INFINITE, np.inf, roots)).astype(complex)
    return clean[np.lexsort([-clean.imag, np.abs(clean).round(12)])]


def _jacobian(
    model: Model, steady_state: Array, at_bound: Sequence[bool]
) -> tuple[Array, NDArray[np.bool_]]:
    """(date, equations, variables), and whether each variable appears at each date."""
    binds = iter(at_bound)
    residuals = [
        variable(e.bounds.variable) if e.bounds and next(binds, False) else e.residual
        for e in model.equations
    ]
    position = {name: i for i, name in enumerate(model.variables)}
    values = dict(zip(model.variables, steady_state, strict=True))
    jacobian = np.zeros((3, len(residuals), len(position)))
    appears = np.zeros((3, len(position)), dtype=bool)
    for leaf in (x for x in dated(*residuals) if x.name in position):
        appears[leaf.lag + 1, position[leaf.name]] = True
    known = numbers(model, steady_state, *residuals)
    for row, residual in enumerate(substitute(residuals, known)):
        found = [x for x in dated(residual) if x.name in position]
        slopes = evaluate(gradients([residual], found)[0], lambda x: values.get(x.name, 0.0))
        for leaf, slope in zip(found, slopes, strict=True):
            jacobian[leaf.lag + 1, row, position[leaf.name]] = slope
    return jacobian, appears
