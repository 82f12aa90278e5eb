"""The command `sweep`."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import globalsolve as gs
from globalsolve._cli.cluster import ClusterOptions
from globalsolve._cli.console import Console, print_columns, print_json
from globalsolve._cli.options import (
    GLOBAL_METHODS,
    MethodOptions,
    ModelArgument,
    ModelOptions,
    Seed,
    SolveOptions,
    assignments,
    comma_separated,
    grouped,
    integer,
    number,
)
from globalsolve._support.errors import ConvergenceError, InputError

_MOST_ROWS, _MOST_COLUMNS, _MOST_FAILURES = 30, 8, 3


@grouped
def sweep(
    model: ModelArgument,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for results.csv.")],
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    cluster: ClusterOptions,
    console: Console,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=LOW:HIGH:COUNT", help="Or NAME=A,B,C. Repeat it for a grid."),
    ] = None,
    calibrations: Annotated[
        Path | None, Option(help="A CSV file: a column a parameter, a row a point.")
    ] = None,
    moments: Annotated[
        list[str] | None, Option(metavar="NAME,std(NAME),...", help="Report these moments.")
    ] = None,
    periods: Annotated[str, Option(metavar="N", help="Periods for the moments.")] = "1e6",
    portfolio_errors: Annotated[
        bool, Option("--portfolio-errors", help="Report the holdings' accuracy too.")
    ] = False,
    keep_solutions: Annotated[bool, Option("--keep-solutions", help="Save each solution.")] = False,
    plot: Annotated[Path | None, Option(help="Draw comparative statics: PNG, SVG or PDF.")] = None,
    start: Annotated[Path | None, Option(help="Start each point from this solution.")] = None,
    resolve: Annotated[
        bool, Option("--resolve", help="Keep one grid for all points: quicker, and smooth.")
    ] = False,
    seed: Seed = 0,
    jobs: Annotated[int | None, Option(help="Processes.  [default: one a core]")] = None,
) -> None:
    """Solve a model at many calibrations; run it again to resume."""
    axes, loaded = _axes(vary or []), reading.load(model)
    console.notes(loaded.notes)
    overridden = axes.keys() & reading.arguments()["parameters"].keys()
    console.notes(f"--vary {name} replaces --set {name}." for name in sorted(overridden))
    with cluster.chosen(console) as scheduler, console.working() as progress:
        table = gs.sweep(
            loaded,
            settings.build(solving.method),
            vary=axes,
            calibrations=calibrations,
            out=out,
            moments=comma_separated(moments),
            periods=integer("--periods", periods),
            portfolio_errors=portfolio_errors,
            keep_solutions=keep_solutions,
            plot=plot,
            start=gs.load_solution(start) if start else None,
            resolve=resolve,
            accuracy=solving.accuracy,
            time_budget=solving.time_budget,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    _report(table, Path(table.attrs["file"]), solving.accuracy, console)
    if plot:
        console.say(f"Wrote {plot}.")


def _axes(items: list[str]) -> dict[str, list[float]]:
    axes: dict[str, list[float]] = {}
    for item in items:
        ((name, text),) = assignments("--vary", [item]).items()
        if name in axes:
            raise InputError(f"--vary {name} is given twice. List all its values: {name}=A,B,C.")
        axes[name] = _values(f"--vary {name}", text)
    return axes


def _values(flag: str, text: str) -> list[float]:
    from globalsolve._sweep.points import MOST_POINTS

    if ":" not in text:
        return [number(flag, part) for part in text.split(",")]
    if len(parts := text.split(":")) != 3:
        raise InputError(f"{flag} takes LOW:HIGH:COUNT or a list A,B,C, not `{text}`.")
    # Exact decimals: 0.1:0.5:5 has 0.3, which a finer grid in the same folder then reuses.
    low, high = (Fraction(repr(number(flag, part))) for part in parts[:2])
    size = integer(flag, parts[2])
    if not 1 <= size <= MOST_POINTS:
        raise InputError(f"{flag}: COUNT must be from 1 to {MOST_POINTS:,}, not {parts[2]}.")
    return [float(low + (high - low) * k / max(size - 1, 1)) for k in range(size)]


def _report(table: Any, file: Path, accuracy: float, console: Console) -> None:
    failed = table[~table["converged"]]
    counts = {"points": len(table), "failed": len(failed), "reused": table.attrs["reused"]}
    errors = table[_ours(table, "euler_mean")]
    missed = table[_ours(table, "method")].isin(GLOBAL_METHODS) & (errors > math.log10(accuracy))
    if console.as_json:
        print_json({**counts, "file": str(file), "results": table.to_dict("records")})
    else:
        _print(table, missed)
    names = table.columns[: table.columns.get_loc("converged")]
    reason = _ours(table, "reason")
    lines = [
        f"At {', '.join(f'{name} = {_cell(row[name])}' for name in names)}: {row[reason]}"
        for _, row in failed.head(_MOST_FAILURES).iterrows()
    ]
    if missed.any():
        lines.append(
            f"{missed.sum():,} point(s) missed the accuracy of {accuracy:g}, with a mean Euler "
            f"error of up to {10 ** errors[missed].max():.1e}. Their `notes` may say why."
        )
    summary = (
        f"{len(table) - len(failed):,} of {len(table):,} points converged"
        + (f" ({counts['reused']:,} were done before)" if counts["reused"] else "")
        + f". {file} has every row and column."
    )
    if len(failed) == len(table):
        raise ConvergenceError("\n".join([*lines, summary]))
    console.say("\n".join([*lines, summary]))


def _ours(table: Any, heading: str) -> str:
    """A variable may have taken the name; ours is then the last that is spelt so."""
    return [name for name in table.columns if name.rstrip("_") == heading][-1]


def _print(table: Any, missed: Any) -> None:
    """The point, the moments asked for, the accuracy, and the steady states that fit."""
    names, error = list(table.columns), _ours(table, "euler_mean")
    point, results = names[: names.index("converged") + 1], names[: names.index(error)]
    asked = [name for name in results[len(point) :] if "(" in name]
    others = [name for name in results[len(point) :] if name not in asked]
    columns = [*point, *others[: max(_MOST_COLUMNS - len(point) - len(asked), 0)], *asked]
    rows = [
        (*map(_cell, row), _cell(round(size, 1)), "missed" * miss)
        for row, size, miss in zip(
            table[columns][:_MOST_ROWS].itertuples(index=False), table[error], missed, strict=False
        )
    ]
    head = (*columns, error, "accuracy" * bool(missed.any()))
    print_columns([head, *rows], ">" * len(head))
    if len(table) > _MOST_ROWS:
        print(f"and {len(table) - _MOST_ROWS:,} more")


def _cell(value: Any) -> str:
    return f"{value:.6g}".replace("nan", "") if isinstance(value, float) else str(value)
