"""Summaries for the terminal."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import globalsolve as gs
from globalsolve._analysis.summary import EXACT, facts, regime_lines
from globalsolve._cli.console import print_columns, print_wide, printable
from globalsolve._local.policy_table import count_terms, policy_table
from globalsolve._local.rule import PolynomialRule, RuleWithPolynomial
from globalsolve._support.arrays import Array

_MOST_VARIABLES, _MOST_EQUATIONS = 30, 20
_MOST_POLICIES, _MOST_TERMS, _MOST_COEFFICIENTS, _MOST_ROOTS = 14, 40, 50_000, 30
_NOISE = 1e-13


def print_summary(summary: Mapping[str, Any], model: "gs.Model") -> None:
    print_columns([("Model", summary["model"]), *facts(dict(summary))], "<<")
    rest, steady = summary["stochastic_steady_state"], summary["steady_state"]
    shown = list(rest)[:_MOST_VARIABLES]
    rows = [(n, figure(rest[n]), figure(steady[n]), model.long_names.get(n, "")) for n in shown]
    print()
    print_columns([("Steady state", "stochastic", "expansion point", ""), *indented(rows)], "<>><")
    if len(rest) > len(shown):
        print(f"  and {len(rest) - len(shown)} more, which --json lists")
    print_accuracy(summary, model, rest, brief=True)


def print_accuracy(
    summary: Mapping[str, Any], model: "gs.Model", rest: Mapping[str, float], brief: bool
) -> None:
    if moves := summary.get("portfolio_errors"):
        rows = [
            (n, figure(rest[n]), f"{e['mean']:.1e}", f"{e['max']:.1e}") for n, e in moves.items()
        ]
        print()
        print_columns(
            [("Portfolio", "holding", "mean error", "max error"), *indented(rows)], "<>>>"
        )
    equations = summary["euler_errors"]["equations"]
    shown = [label for label, e in equations.items() if e["max"] > EXACT or not brief]
    exact = len(equations) - len(shown)
    if brief and len(shown) > _MOST_EQUATIONS:
        shown = sorted(shown, key=lambda label: -equations[label]["mean"])[:_MOST_EQUATIONS]
    if equations:
        heads = {"mean": "mean", "p99": "99%", "max": "max"}
        keys = [key for key in heads if key in summary["euler_errors"]]
        errors = [(model.caption(n), *(f"{equations[n][key]:.1f}" for key in keys)) for n in shown]
        head = ("Euler errors (log10)", *(heads[key] for key in keys))
        print()
        print_columns([head, *indented(errors)], "<" + ">" * len(keys))
    if smaller := len(equations) - exact - len(shown):
        print(f"  {smaller} more have smaller errors, which `globalsolve accuracy` lists")
    if exact:
        hold = "equations hold" if exact > 1 else "equation holds"
        print(f"  {exact}{' other' * bool(shown)} {hold} to rounding")
    lines = regime_lines(summary, model.caption)
    if outside := summary.get("outside_grid"):
        lines.append(f"Outside the grid in {100 * outside:.3g}% of simulated periods")
    if lines or summary.get("exploded"):
        print()
    for line in lines:
        print(printable(line))
    if summary.get("exploded"):
        print(
            f"Explosive: {summary['exploded']:.0%} of the paths diverge; "
            "these are the others' errors"
        )


def policy_as_json(solution: "gs.Solution") -> dict[str, Any]:
    """By term and variable, up to the highest degree that is of a moderate size."""
    names = solution.model.declared_variables
    terms, values, _ = _policy(solution, _MOST_COEFFICIENTS // len(names))
    rows = zip(terms, values.tolist(), strict=True)
    return {term: dict(zip(names, row, strict=False)) for term, row in rows}


def print_policy(solution: "gs.Solution") -> None:
    """Dynare's table, for the variables of the file's `stoch_simul`. Rows of zeros are left out."""
    model = solution.model
    listed = (model.reporting and model.reporting.variables) or model.declared_variables
    names = list(listed[:_MOST_POLICIES])
    terms, values, whole = _policy(solution, _MOST_TERMS)
    values = values[:, [model.variables.index(name) for name in names]]
    values = np.where(np.abs(values) < _NOISE, 0.0, values)
    kept = [k for k, row in enumerate(values) if row.any() or not k]
    regime = "" if isinstance(solution._rule, PolynomialRule) else " of the reference regime"
    print(f"\nPolicy functions{regime}, in deviations of the lags from the expansion point")
    print_wide([terms[k] for k in kept[:_MOST_TERMS]], names, values[kept[:_MOST_TERMS]], ".6g")
    if not whole or len(kept) > _MOST_TERMS or len(names) < len(listed):
        print("  and more, which --coefficients FILE writes")


def _policy(solution: "gs.Solution", most: int) -> tuple[list[str], Array, bool]:
    """The first degree, and those after it that fit in `most` rows; and whether that is all."""
    rule = solution._rule
    assert isinstance(rule, RuleWithPolynomial)
    degree = max(d for d in range(1, rule.order + 1) if d == 1 or count_terms(rule, d) <= most)
    return *policy_table(rule, degree), degree == rule.order


def print_eigenvalues(report: Mapping[str, Any]) -> None:
    """With many, those nearest the unit circle."""
    roots = report["eigenvalues"]
    finite = [root for root in roots if 0 < root["modulus"] < math.inf]
    nearest = sorted(finite, key=lambda root: abs(math.log(root["modulus"])))[:_MOST_ROOTS]
    shown = [root for root in roots if len(roots) <= _MOST_ROOTS or root in nearest]
    rows = [("", *(f"{x:z.6g}" for x in root.values())) for root in shown]
    if rows:
        print_columns([("Eigenvalues", "modulus", "real", "imaginary"), *rows], "<>>>")
    if len(shown) < len(roots):
        print(f"  and {len(roots) - len(shown)} further from the unit circle, which --json lists")
    if report["forward_looking"] is None:
        print("  Of a portfolio or auxiliary model, only the stable ones are listed.")
    else:
        print(
            f"  {report['unstable']} eigenvalue(s) larger than 1 in modulus, for "
            f"{report['forward_looking']} forward-looking variable(s)"
        )


def print_check(report: Mapping[str, Any], model: "gs.Model") -> None:
    counts = {noun: len(report[f"{noun}s"]) for noun in ("variable", "shock")}
    size = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    rows = [
        ("Model", f"{report['model']}: {size}"),
        ("States", ", ".join(report["states"]) or "none"),
        ("Holdings", ", ".join(report["holdings"])),
        (
            "Determinacy",
            f"Blanchard-Kahn conditions hold; largest root {report['largest_root']:.6g}",
        ),
        ("Method", f"{report['method']}, because {report['reason']}"),
    ]
    print_columns([row for row in rows if row[1]], "<<")
    values = [
        (n, figure(v), model.long_names.get(n, "")) for n, v in report["steady_state"].items()
    ]
    print()
    print_columns([("Steady state", "", ""), *indented(values)], "<><")
    print()
    print_eigenvalues(report)


def figure(value: float) -> str:
    return "0" if abs(value) < _NOISE else f"{value:.7g}"


def indented(rows: list[Any]) -> list[tuple[str, ...]]:
    return [(f"  {row[0]}", *row[1:]) for row in rows]
