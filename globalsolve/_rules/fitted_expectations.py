"""Fitted expectations, with which a rule solves today's equations wherever it is evaluated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from globalsolve._bases.basis import Basis
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._expressions import Expr, substitute, variable
from globalsolve._kernels.compiled import LANES, inner, kernel, plain
from globalsolve._kernels.points import Points, gather, plain_points
from globalsolve._kernels.rows import fill
from globalsolve._kernels.tape import Program, Tape, lower, run, with_slopes
from globalsolve._kernels.today import MOST_STEPS, Guide, Today, solve_today
from globalsolve._model.recursive.form import RecursiveForm, denominators
from globalsolve._model.recursive.separation import Separation, expectation
from globalsolve._support.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class FittedExpectations:
    separation: Separation
    #: Functions of the exogenous states and of the stocks that are chosen today.
    basis: Basis
    coefficients: Array
    #: The typical size of each unknown.
    scales: Array
    #: The states and then the unknowns at the steady state.
    centre: Array
    #: As in `Today`.
    orientation: float
    #: Of a polynomial basis: those of the best linear fit, and the `beyond` of `Today`.
    linear: Array | None = None
    beyond: Array | None = None

    @property
    def second_try(self) -> tuple[Basis, Array]:
        """What to solve with where `basis` fails, for a polynomial can lose an equilibrium."""
        if self.linear is None:
            return self.basis, self.coefficients
        return PolynomialBasis(self.basis.frame, 1), self.linear

    @property
    def guide(self) -> Guide:
        guide = Guide(
            self.scales, self.centre[len(self.centre) - len(self.scales) :], self.orientation
        )
        return guide if self.beyond is None else guide._replace(beyond=self.beyond)


def todays_program(
    form: RecursiveForm, separation: Separation, parameters: Mapping[Expr, float], centre: Array
) -> Program:
    """The tapes of `Today`, and a third: the integrands, each with its slopes in the unknowns."""
    poles, unsigned = _poles(form, separation)
    signs = np.sign(unsigned.given(parameters)(centre[:, None])[:, 0])
    return _program(form, separation, poles, tuple(signs.tolist())).given(parameters)


@lru_cache(maxsize=8)
def _poles(form: RecursiveForm, separation: Separation) -> tuple[tuple[Expr, ...], Program]:
    inputs = [*form.state_leaves, *map(variable, form.unknowns)]
    found = denominators([*form.residuals, *separation.integrands])
    return tuple(found), lower(inputs, found)


@lru_cache(maxsize=8)
def _program(
    form: RecursiveForm, separation: Separation, poles: tuple[Expr, ...], signs: tuple[float, ...]
) -> Program:
    unknowns = [*map(variable, form.unknowns)]
    stocks = [form.values.get(name, variable(name)) for name in form.lags]
    fitted = [expectation(k) for k in range(len(separation.signs))]
    slopes = [[variable(f"slope {k} {name}") for name in form.lags] for k in range(len(fitted))]
    # Each expectation is written as its tangent in the stocks, so that the chain rule includes it.
    here = [variable(f"here {name}") for name in form.lags]
    tangents = {
        value: sum((s * (x - y) for s, x, y in zip(row, stocks, here, strict=True)), value)
        for value, row in zip(fitted, slopes, strict=True)
    }
    equations = with_slopes(substitute(separation.residuals, tangents), unknowns + fitted)
    return lower(
        [*form.state_leaves, *unknowns, *fitted, *(slope for row in slopes for slope in row)],
        stocks,
        substitute(equations, dict(zip(here, stocks, strict=True)))
        + [sign * pole for sign, pole in zip(signs, poles, strict=True)],
        with_slopes(list(separation.integrands), unknowns),
    )


class Findings(NamedTuple):
    """By point, besides the unknowns: all but the first are kept only if they have room."""

    solved: Any
    #: (stocks, points), and (integrands, points).
    stocks: Array
    integrands: Array
    #: (blocks of points, integrands × expectations, lanes): the slope of each in each.
    slopes: Array


def solve_at(tries: Sequence[Today], integrands: Tape, points: Points, unknowns: Array) -> Array:
    """(unknowns, points) from that guess, and then from the centre; NaN where there is none."""
    unknowns, points, nothing = plain(np.array(unknowns)), plain_points(points), np.zeros((0, 0))
    found = Findings(np.zeros(len(points.targets), bool), nothing, nothing, np.zeros((0, 0, 0)))
    for today in tries:
        unsolved = np.flatnonzero(~found.solved)
        solve_points(today, integrands, points, unsolved, MOST_STEPS, unknowns, found)
        unknowns[:, ~found.solved] = np.nan
    return unknowns


@kernel
def solve_points(
    today: Any, integrands: Any, points: Any, chosen: Indices, most: int, unknowns: Any, found: Any
) -> int:
    """Solve at the `chosen` points, from and into `unknowns`. Returns the steps of all lanes."""
    f, registers, steps = today.expectations, today.registers, 0
    states, size, m = f.exogenous + f.endogenous, len(today.scales), today.pairs
    for start in range(0, len(chosen), LANES):
        n, these, tables = min(LANES, len(chosen) - start), chosen[start:], today.work.tables
        for i in range(n):
            tables[i] = points.targets[these[i]]
        for row in range(f.exogenous):
            gather(points.exogenous[row], tables, registers[row], n)
        for row in range(f.endogenous):
            gather(points.endogenous[row], these, registers[f.exogenous + row], n)
        for v in range(size):
            gather(unknowns[v], these, registers[states + v], n)
        steps += n * solve_today(today, n, most, len(found.slopes) > 0)
        for v in range(size):
            _scatter(registers[states + v], these, unknowns[v], n)
        for i in range(n):
            found.solved[these[i]] = today.solved[i]
        if len(found.slopes) == 0:
            continue
        for a in range(f.endogenous):
            _scatter(today.ahead[f.exogenous + a], these, found.stocks[a], n)
        run(integrands.code, registers, n)
        total = today.steps[2]
        for g in range(f.width):
            outputs = integrands.outputs[g * (1 + size) :]
            _scatter(registers[outputs[0]], these, found.integrands[g], n)
            for k in range(f.width):
                fill(total, np.float64(0.0), n)
                for v in range(size):
                    if outputs[1 + v] != integrands.zero:
                        c = v if v < m else v - m
                        slope, move = registers[outputs[1 + v]], today.system[c, size - m + 1 + k]
                        for i in range(n):
                            held = c < m and today.binding[c, i] != (v < m)
                            total[i] += 0.0 if held else slope[i] * move[i]
                for i in range(n):
                    found.slopes[these[i] // LANES, g * f.width + k, these[i] % LANES] = total[i]
    return steps


@inner
def _scatter(source: Any, indices: Any, out: Any, n: int) -> None:
    for i in range(n):
        out[np.uint64(indices[i])] = source[i]
