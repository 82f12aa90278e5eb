"""Rules for expectations over normal innovations. Each gives nodes (q, shocks) and weights (q,)."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from globalsolve._support.arrays import Array

Quadrature = tuple[Array, Array]

_NEGLIGIBLE_VARIANCE = 1e-12
_NEGLIGIBLE_WEIGHT = 1e-9
#: Beyond this many deviations lies a probability of 4e-8.
EVEN_REACH = 5.5
#: Random rotations of a lattice, of which the best is kept. More gain little.
_TURNS = 16


def loadings(covariance: Array) -> Array:
    """L (shocks, rank) with L L' = `covariance`: Cholesky's factor, less its empty columns."""
    rest = np.array(covariance, dtype=float)
    columns = []
    for k in range(len(rest)):
        if rest[k, k] > _NEGLIGIBLE_VARIANCE * covariance[k, k]:
            columns.append(np.where(np.arange(len(rest)) < k, 0.0, rest[k]) / math.sqrt(rest[k, k]))
            rest -= np.outer(columns[-1], columns[-1])
    return np.array(columns).reshape(len(columns), len(rest)).T


def deviation(tails: float) -> float:
    """The standard deviation of a standard normal that is cut at `tails` each way."""
    if tails == math.inf:
        return 1.0
    density = math.exp(-(tails**2) / 2) / math.sqrt(2 * math.pi)
    return math.sqrt(1 - 2 * tails * density / math.erf(tails / math.sqrt(2)))


@lru_cache(maxsize=32)
def hermite_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes and weights for one standard normal."""
    nodes, weights = _golub_welsch(np.zeros(count), np.sqrt(np.arange(1, count)))
    return (nodes - nodes[::-1]) / 2, (weights + weights[::-1]) / 2


def gauss_nodes(points: Array, masses: Array, count: int) -> tuple[Array, Array]:
    """Gauss's rule for any law, given as many point masses, by Stieltjes's recurrence."""
    diagonal, off_diagonal = np.zeros(count), np.zeros(count + 1)
    before, current = np.zeros(len(points)), np.sqrt(masses / masses.sum())
    for k in range(count):
        diagonal[k] = current**2 @ points
        following = (points - diagonal[k]) * current - off_diagonal[k] * before
        off_diagonal[k + 1] = np.linalg.norm(following)
        before, current = current, following / off_diagonal[k + 1]
    return _golub_welsch(diagonal, off_diagonal[1:-1])


def _golub_welsch(diagonal: Array, off_diagonal: Array) -> tuple[Array, Array]:
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal, -1))
    return nodes, vectors[0] ** 2


def gauss_hermite(shocks: int, count: int, tails: float = math.inf) -> Quadrature:
    """Exact to degree 2*count - 1 in each shock."""
    if tails == math.inf:
        return _product(*hermite_nodes(count), shocks)
    points, masses = np.polynomial.legendre.leggauss(count + 40)
    points = tails * points
    return _product(*gauss_nodes(points, masses * np.exp(-(points**2) / 2), count), shocks)


@lru_cache(maxsize=32)
def lattice(shocks: int, count: int, tails: float = math.inf) -> Quadrature:
    """About `count` evenly spaced nodes, weighted by the density.

    The lattice is turned away from the axes. Every node then has a value of its own along each
    shock, so that a kink which one shock alone causes is resolved by all the nodes.
    """
    ball = math.pi ** (shocks / 2) / math.gamma(shocks / 2 + 1)
    steps = (count / ball) ** (1 / shocks)
    # The tails left out, exp(-reach²/2), should cost no more than the spacing, exp(-2π²/step²).
    reach = min(math.sqrt(2 * math.pi * steps) * 0.9, EVEN_REACH, tails * math.sqrt(shocks))
    side = np.arange(1 - 2 * math.ceil(steps) - count % 2, 2 * math.ceil(steps) + 2, 2) / 2
    nodes = np.array(list(product(side, repeat=shocks)))
    nodes = nodes[(nodes**2).sum(axis=1) < steps**2] * (reach / steps)

    def turned(rotation: Array) -> Quadrature:
        inside = nodes[(np.abs(nodes @ rotation) <= tails).all(axis=1)] @ rotation
        return _standardised(inside, np.exp(-(inside**2).sum(axis=1) / 2), tails)

    if shocks == 1:
        return turned(np.eye(1))
    turns = rotations(_TURNS, shocks, np.random.default_rng(0))
    return min(map(turned, turns), key=lambda rule: _error_at_kinks(rule, tails))


@lru_cache(maxsize=32)
def scattered(shocks: int, count: int, tails: float = math.inf) -> Quadrature:
    """Sobol's points, in opposite pairs of equal weight: the rule for kinks in many shocks."""
    from scipy.stats import qmc, truncnorm

    pairs = max(count // 2, 2 * shocks)
    points = qmc.Sobol(shocks, seed=0).random_base2((pairs - 1).bit_length())[:pairs]
    # By their ranks, each shock alone gets the midpoint rule.
    half = truncnorm.ppf((points.argsort(axis=0).argsort(axis=0) + 0.5) / pairs, -tails, tails)
    return _standardised(np.vstack([half, -half]), np.ones(2 * pairs), tails)


def _error_at_kinks(rule: Quadrature, tails: float) -> float:
    """In E|x - k| for each shock x and some k, against a far finer rule for one shock."""
    kinks = np.linspace(0, 3, 16)
    found, exact = (
        np.tensordot(weights, np.abs(nodes[..., None] - kinks), 1)
        for nodes, weights in (rule, lattice(1, 2_001, tails))
    )
    return float(((found - exact) ** 2).sum())


def _standardised(nodes: Array, weights: Array, tails: float) -> Quadrature:
    """With the covariance exactly right. The nodes come in opposite pairs, so the mean is too."""
    weights = weights / weights.sum()
    variances, axes = np.linalg.eigh((nodes.T * weights) @ nodes)
    nodes = deviation(tails) * nodes @ (axes / np.sqrt(variances) @ axes.T)
    return np.clip(nodes, -tails, tails), weights


def monomial(shocks: int, degree: int) -> Quadrature:
    """Exact to total degree 3 with 2n nodes, or to degree 5 with 2n² + 1 (Stroud, 1971)."""
    n = shocks
    if n == 0:
        return np.zeros((1, 0)), np.ones(1)
    axes = np.vstack([np.eye(n), -np.eye(n)])
    if degree == 3:
        return math.sqrt(n) * axes, np.full(2 * n, 1 / (2 * n))
    diagonals = [
        a * axes[i] + b * axes[j]
        for i, j in combinations(range(n), 2)
        for a, b in product((1, -1), repeat=2)
    ]
    nodes = np.vstack([np.zeros(n), axes, *(d / math.sqrt(2) for d in diagonals)])
    weights = np.repeat([2 * (n + 2), (4 - n) / 2, 1.0], [1, 2 * n, len(diagonals)]) / (n + 2) ** 2
    return math.sqrt(n + 2) * nodes[weights != 0], weights[weights != 0]


def rotations(count: int, shocks: int, rng: np.random.Generator) -> Array:
    """Random ones: (count, shocks, shocks)."""
    return np.asarray(np.linalg.qr(rng.standard_normal((count, shocks, shocks)))[0], np.float64)


def rotated(rule: Quadrature, times: int) -> Quadrature:
    """Several random turns of a rule for normals, together. Their higher moments average out."""
    (nodes, weights), shocks = rule, rule[0].shape[1]
    turns = rotations(times, shocks, np.random.default_rng(0))
    return (nodes @ turns).reshape(-1, shocks), np.tile(weights, times) / times


def independent(rules: list[Quadrature]) -> Quadrature:
    """The product of these rules, with their shocks side by side."""
    nodes, weights = np.zeros((1, 0)), np.ones(1)
    for own, masses in rules:
        nodes = np.hstack([np.repeat(nodes, len(own), axis=0), np.tile(own, (len(nodes), 1))])
        weights = np.outer(weights, masses).ravel()
    return nodes, weights


def one_at_a_time(rules: list[Quadrature], means: Array) -> Quadrature:
    """Each shock moves alone from its mean: exact to degree 3, and for each one's own moments."""
    nodes = [
        np.where(unit, own, means) for unit, (own, _) in zip(np.eye(len(rules)), rules, strict=True)
    ]
    return np.vstack([*nodes, means]), np.concatenate([*(w for _, w in rules), [1.0 - len(rules)]])


def _product(nodes: Array, weights: Array, shocks: int) -> Quadrature:
    index = np.array(list(product(range(len(nodes)), repeat=shocks)), dtype=np.int64)
    index = index.reshape(len(nodes) ** shocks, shocks)
    joint = (weights / weights.sum())[index].prod(axis=1)
    kept = joint > _NEGLIGIBLE_WEIGHT
    return nodes[index[kept]], joint[kept] / joint[kept].sum()
