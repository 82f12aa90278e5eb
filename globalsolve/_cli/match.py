"""The command `match`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from globalsolve._cli.cluster import ClusterOptions
from globalsolve._cli.console import Console, print_columns, print_json
from globalsolve._cli.options import (
    Jobs,
    MethodOptions,
    ModelArgument,
    ModelOptions,
    Seed,
    SolveOptions,
    assignments,
    grouped,
    integer,
    number,
    rewording,
)
from globalsolve._support.errors import ConvergenceError, InputError
from globalsolve._support.exports import check_format, check_table_format, write_table
from globalsolve._support.files import check_writable, same_file

if TYPE_CHECKING:
    from globalsolve._matching.match import Match

_TARGET = Option(
    "--target",
    metavar="MOMENT=VALUE",
    help="As in 'std(y)=0.018'; with --data, no value. Repeatable.",
)
_FREE = Option(metavar="NAME=LOW:HIGH[:START]", help="A parameter to choose. Repeatable.")


@rewording(
    targets=_TARGET, free=_FREE, max_iter=Option(help="The most steps of a search.  [default: 50]")
)
@grouped
def match(
    model: ModelArgument,
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    cluster: ClusterOptions,
    console: Console,
    targets_file: Annotated[
        Path | None, Option("--targets", help="A CSV file: a row a moment, with its value.")
    ] = None,
    data: Annotated[Path | None, Option(help="A CSV file: a column a variable.")] = None,
    hp: Annotated[float | None, Option(help="Filter deviations and correlations.")] = None,
    periods: Annotated[str, Option(metavar="N", help="Periods to simulate.")] = "1e6",
    starts: Annotated[int, Option(help="The most starting points.")] = 3,
    out: Annotated[Path | None, Option(help="Save the solution at the best point.")] = None,
    table: Annotated[Path | None, Option(help="Write the table of fit.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the fit: PNG, SVG or PDF.")] = None,
    checkpoint: Annotated[Path | None, Option(help="Keep progress here, and resume.")] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Choose parameters so that the model's moments fit targets, or data."""
    from globalsolve._matching.matching import best_match

    loaded = reading.load(model)
    _check_files(out, table, plot, checkpoint, [data, targets_file, Path(loaded.file)])
    if targets_file and settings.targets:
        raise InputError("Give --target or --targets, not both.")
    console.notes(loaded.notes)
    with cluster.chosen(console) as scheduler, console.working() as progress:
        found = best_match(
            model=loaded,
            method=replace(settings, targets=None, free=None, max_iter=None).build(solving.method),
            targets=targets_file or _targets(settings.targets),
            free=_free(settings.free),
            data=data,
            hp=hp,
            periods=integer("--periods", periods),
            starts=starts,
            max_iter=50 if settings.max_iter is None else settings.max_iter,
            accuracy=solving.accuracy,
            time_budget=solving.time_budget,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )
    (_print_json if console.as_json else _print)(found)
    console.notes(
        note for note in (*found.solution.notes, *found.notes) if note not in loaded.notes
    )
    writers: list[Any] = [found.solution.save, lambda to: write_table(found.table, to), found.plot]
    for path, write in zip((out, table, plot), writers, strict=True):
        if path:
            write(path)
            console.say(f"Wrote {path}.")
    if found._failure:
        raise ConvergenceError(found._failure)


def _check_files(
    out: Path | None,
    table: Path | None,
    plot: Path | None,
    checkpoint: Path | None,
    read: list[Path | None],
) -> None:
    """Before the search, which may be long."""
    if out:
        check_format(out, "a solution", "npz")
    if table:
        check_table_format(table)
    if plot:
        from globalsolve._figures.style import figure_format

        figure_format(plot)
    written = [path for path in (out, table, plot, checkpoint) if path]
    for k, path in enumerate(written):
        check_writable(path)
        if any(
            other and (other == path or same_file(path, other)) for other in [*read, *written[:k]]
        ):
            raise InputError(
                f"{path}: this file is used twice. Give each result a file of its own."
            )


def _targets(items: list[str] | None) -> dict[str, float] | list[str] | None:
    if not items or all(item.rstrip().endswith(")") for item in items):
        return items or None
    values = _once("--target", items)
    return {name: number(f"--target {name}", text) for name, text in values.items()}


def _free(items: list[str] | None) -> dict[str, list[float]] | None:
    found = {}
    for name, text in _once("--free", items or []).items():
        if text.count(":") not in (1, 2):
            raise InputError(f"--free {name} takes LOW:HIGH or LOW:HIGH:START, not `{text}`.")
        found[name] = [number(f"--free {name}", part) for part in text.split(":")]
    return found or None


def _once(flag: str, items: list[str]) -> dict[str, str]:
    if len(found := assignments(flag, items)) < len(items):
        raise InputError(f"{flag} gives the same name twice.")
    return found


def _print(found: "Match") -> None:
    errors = found.standard_errors or {}
    rows = [
        (n, f"{x:.6g}", f"{errors[n]:.3g}" if errors else "") for n, x in found.parameters.items()
    ]
    print_columns([("Parameter", "Value", "Standard error" * bool(errors)), *rows], "<>>")
    print()
    head = ("Moment", "Target", "Model", "Simulation's s.e.", "Gap's s.e.")[
        : 1 + found.table.shape[1]
    ]
    fit = [
        (name, f"{target:.6g}", f"{ours:.6g}", *(f"{x:.2g}" for x in rest))
        for name, target, ours, *rest in found.table.itertuples()
    ]
    print_columns([head, *fit], "<" + ">" * found.table.shape[1])
    print()
    if test := found.j_test:
        print(
            "J = {statistic:.3g} on {degrees} degree(s) of freedom: p = {p_value:.3g}.".format(
                **test
            )
        )
    print(f"{found.evaluations} trial points, solved by {found.solution.method}.")


def _print_json(found: "Match") -> None:
    names = "parameters", "standard_errors", "j_test", "unidentified", "evaluations", "failures"
    content = {"converged": not found._failure, "method": found.solution.method}
    content |= {name: getattr(found, name) for name in names}
    content |= {"table": found.table.to_dict("index"), "notes": found.notes}
    print_json(content | ({"error": found._failure} if found._failure else {}))
