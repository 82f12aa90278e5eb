"""The moments of the innovations."""

from collections.abc import Mapping, Sequence
from math import comb, factorial

import numpy as np

from perturb._arrays import Array
from perturb._monomials import Basis


def moments(monomials: Basis, covariance: Array, cumulants: Mapping[int, Sequence[float]]) -> Array:
    """The expectation of each monomial in innovations that have mean zero.

    `cumulants[n][j]` is the n-th cumulant of innovation j, for n > 2. Mixed cumulants beyond the
    covariance are zero, so with none given this is Isserlis's formula for Gaussian moments:
    E[u^a u_j] = Σ_i a_i Σ_ij E[u^a / u_i] + Σ_n C(a_j, n - 1) κ_nj E[u^a / u_j^(n-1)].
    """
    values = np.zeros(monomials.size)
    values[0] = 1.0
    if monomials.order < 2 or not monomials.count:
        return values
    # [i, v] is monomial i over variable v; it is weighted by zero where v does not divide i.
    quotient = np.zeros((monomials.size, monomials.count), np.int64)
    products = monomials.successor[:, :-1]
    quotient[products, np.arange(monomials.count)] = np.arange(len(products))[:, None]
    for degree in range(2, monomials.order + 1):
        block = monomials.of_degree(degree)
        rest, j = monomials.parent[block], monomials.last[block]
        powers = monomials.powers[rest]
        values[block] = (powers * covariance[j] * values[quotient[rest]]).sum(axis=1)
        power, ways = monomials.powers[rest, j], np.ones(len(j))
        for taken in range(1, degree):
            rest, ways = quotient[rest, j], ways * (power - taken + 1)
            if taken + 1 in cumulants:
                cumulant = np.asarray(cumulants[taken + 1])[j]
                values[block] += ways / factorial(taken) * cumulant * values[rest]
    return values


def cumulants_from(standardised: Sequence[float]) -> list[float]:
    """The cumulants of order 3, 4, ... of a unit-variance variable with these moments 3, 4, ..."""
    raw, found = [1.0, 0.0, 1.0, *standardised], [0.0, 0.0, 1.0]
    for n in range(3, len(raw)):
        found.append(raw[n] - sum(comb(n - 1, k - 1) * found[k] * raw[n - k] for k in range(2, n)))
    return found[3:]
