"""Summaries for the terminal."""

from collections.abc import Mapping
from typing import Any

import globalsolve as gs
from globalsolve._analysis.summary import EXACT, facts
from globalsolve._cli.console import print_columns, printable

_MOST_VARIABLES, _MOST_EQUATIONS = 30, 20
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
    print_accuracy(summary, rest, brief=True)


def print_accuracy(summary: Mapping[str, Any], rest: Mapping[str, float], brief: bool) -> None:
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
        errors = [(n, f"{equations[n]['mean']:.1f}", f"{equations[n]['max']:.1f}") for n in shown]
        print()
        print_columns([("Euler errors (log10)", "mean", "max"), *indented(errors)], "<>>")
    if smaller := len(equations) - exact - len(shown):
        print(f"  {smaller} more have smaller errors, which `globalsolve accuracy` lists")
    if exact:
        hold = "equations hold" if exact > 1 else "equation holds"
        print(f"  {exact}{' other' * bool(shown)} {hold} to rounding")
    shares = {f"{key} binds": share for key, share in summary.get("binding", {}).items()}
    if summary.get("outside_grid"):
        shares["Outside the grid"] = summary["outside_grid"]
    if shares or summary.get("exploded"):
        print()
    for label, share in shares.items():
        print(printable(f"{label} in {100 * share:.3g}% of simulated periods"))
    if summary.get("exploded"):
        print(
            f"Explosive: {summary['exploded']:.0%} of the paths diverge; "
            "these are the others' errors"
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


def figure(value: float) -> str:
    return "0" if abs(value) < _NOISE else f"{value:.7g}"


def indented(rows: list[Any]) -> list[tuple[str, ...]]:
    return [(f"  {row[0]}", *row[1:]) for row in rows]
