import numpy as np
import pytest
from numpy.testing import assert_allclose

from globalsolve._global.newton.krylov import gmres


@pytest.mark.parametrize(("size", "radius"), [(1, 0.5), (7, 3.0), (300, 0.5), (300, 0.9)])
def test_gmres_agrees_with_a_direct_solve(size, radius):
    rng = np.random.default_rng(size)
    matrix = np.eye(size) + radius * rng.standard_normal((size, size)) / np.sqrt(size)
    b = rng.standard_normal(size)
    x = gmres(lambda v: matrix @ v, b, 1e-11)
    assert np.linalg.norm(matrix @ x - b) <= 2e-11 * np.linalg.norm(b)
    assert_allclose(x, np.linalg.solve(matrix, b), rtol=0, atol=1e-8)


def test_gmres_passes_on_zero_and_what_is_undefined():
    assert not gmres(lambda v: 2 * v, np.zeros(3), 1e-8).any()
    assert np.isnan(gmres(lambda v: np.nan * v, np.ones(3), 1e-8)).all()
