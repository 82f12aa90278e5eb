"""A polynomial rule as Dynare prints it: a row for each product of lags and shocks."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations_with_replacement

import numpy as np

from globalsolve._expressions import dated
from globalsolve._local.rule import RuleWithPolynomial
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError
from globalsolve._support.memory import usable_bytes
from perturb._monomials import basis

#: A product, as the rising positions of its factors among the lags and shocks.
Term = tuple[int, ...]


def policy_table(rule: RuleWithPolynomial, degree: int | None = None) -> tuple[list[str], Array]:
    """The rows' names, and their coefficients (rows, variables), up to `degree`.

    Lags are deviations from the expansion point. A variable is the sum of each coefficient times
    its term, leaving out "(correction)": that is the part of the constant that is due to risk.
    """
    names, lags, loadings = _factors(rule)
    degree = min(degree or rule.order, rule.order)
    if 24 * count_terms(rule, degree) * len(rule.centre) > usable_bytes():
        raise InputError("The policy table does not fit in memory. Ask for a lower `degree`.")
    terms = [
        term
        for size in range(degree + 1)
        for term in sorted(
            combinations_with_replacement(range(len(names)), size), key=lambda t: _place(t, lags)
        )
    ]
    row = {term: k for k, term in enumerate(terms)}
    table = np.zeros((len(terms), len(rule.centre)))
    # Higher monomials of the rule add nothing to this degree, unless a state has a constant.
    expansions = _expansions(
        loadings, rule.offset, rule.order if rule.offset.any() else degree, degree
    )
    for expansion, coefficients in zip(expansions, rule.coefficients, strict=False):
        table[[row[term] for term in expansion]] += np.outer([*expansion.values()], coefficients)
    labels = [_label(term, names, lags) for term in terms[1:]]
    risk = table[:1] if rule.order > 1 or table[0].any() else table[:0]
    values = np.vstack([rule.centre + table[0], risk, table[1:]])
    return ["Constant", *["(correction)"] * len(risk), *labels], values + 0.0


def count_terms(rule: RuleWithPolynomial, degree: int) -> int:
    return math.comb(len(_factors(rule)[0]) + degree, degree)


def _factors(rule: RuleWithPolynomial) -> tuple[list[str], int, Array]:
    """The names of the lags and shocks, how many are lags, and each state's loadings on them."""
    model = rule.model
    leaves = dated(*(equation.residual for equation in model.equations))
    lagged, led = ({x.name for x in leaves if x.lag == lag} for lag in (-1, 1))
    used = [
        i
        for i, name in enumerate(model.variables)
        if (name in lagged and name != model.epsilon) or rule.from_lags[:, i].any()
    ]
    used.sort(key=lambda i: model.variables[i] in led)  # Dynare's order
    names = [model.dated_name(model.variables[i], -1) for i in used]
    return (
        [*names, *model.shocks],
        len(used),
        np.hstack([rule.from_lags[:, used], rule.from_shocks]),
    )


def _expansions(loadings: Array, offset: Array, order: int, degree: int) -> list[dict[Term, float]]:
    """Each monomial of the rule's states, written out in lags and shocks."""
    monomials = basis(len(offset), order)
    linear = [
        [((int(j),), row[j]) for j in np.flatnonzero(row)] + [((), constant)] * bool(constant)
        for row, constant in zip(loadings, offset, strict=True)
    ]
    expansions: list[dict[Term, float]] = [{(): 1.0}]
    for parent, last in zip(monomials.parent[1:], monomials.last[1:], strict=True):
        product: dict[Term, float] = defaultdict(float)
        for term, weight in expansions[parent].items():
            for factor, loading in linear[last]:
                if len(term) + len(factor) <= degree:
                    product[tuple(sorted(term + factor))] += weight * loading
        expansions.append(product)
    return expansions


def _place(term: Term, lags: int) -> tuple[int, Term]:
    """Products of lags, then of shocks, then the mixed ones."""
    shocks = sum(k >= lags for k in term)
    mixed = 0 < shocks < len(term)
    return (1 + shocks if mixed else min(shocks, 1)), (term if mixed else term[::-1])


def _label(term: Term, names: list[str], lags: int) -> str:
    """Lags before shocks, and of each kind the later one first."""
    return ",".join(names[k] for k in sorted(term, key=lambda k: (k >= lags, -k)))
