"""The shocks' draws and quadrature, against the moments of their law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from globalsolve._shocks.law import Shocks

COVARIANCE = np.array([[4.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 0.0]])


def test_draws_have_the_covariance():
    innovations = Shocks(COVARIANCE).sample(np.random.default_rng(0), 400, 500).reshape(-1, 3)
    assert_allclose(np.cov(innovations.T), COVARIANCE, rtol=0, atol=0.04)


def test_cut_tails_give_the_truncated_normal_and_change_no_other_draw():
    whole, cut = (
        Shocks(np.eye(1), tails=tails).sample(np.random.default_rng(0), 1, 100_000).ravel()
        for tails in (np.inf, 1.5)
    )
    assert stats.kstest(cut, stats.truncnorm(-1.5, 1.5).cdf).pvalue > 0.01
    assert_array_equal(cut[np.abs(whole) <= 1.5], whole[np.abs(whole) <= 1.5])


@pytest.mark.parametrize("tails", [np.inf, 3.0])
def test_gaussian_nodes_give_the_moments(tails):
    nodes, weights = Shocks(np.eye(1), tails=tails).gauss(5)
    moments = [stats.truncnorm(-tails, tails).moment(k) for k in range(1, 10)]
    assert_allclose(weights @ nodes ** np.arange(1, 10), moments, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("shocks", "nodes", "error"),
    [(1, 101, 5e-4), (2, 200, 2e-3), (3, 800, 2e-3), (4, 1_600, 4e-3), (6, 1_600, 4e-3)],
)
def test_the_rule_for_kinks_prices_a_call_option(shocks, nodes, error):
    x, weights = Shocks(np.eye(shocks)).quadrature(nodes, nodes, kinked=True)
    assert 0.6 * nodes < len(weights) < 1.4 * nodes
    assert_allclose((x.T * weights) @ x, np.eye(shocks), rtol=0, atol=1e-12)
    strikes = np.linspace(-3, 3, 25)
    exact = stats.norm.pdf(strikes) - strikes * stats.norm.sf(strikes)
    for shock in x.T:
        assert_allclose(np.maximum(shock - strikes[:, None], 0) @ weights, exact, atol=error)
