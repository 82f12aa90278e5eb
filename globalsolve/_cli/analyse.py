"""The commands that take a solution: `simulate`, `moments`, `irf` and `accuracy`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import globalsolve as gs
from globalsolve._bundled import bundled_models
from globalsolve._cli.cluster import ClusterOptions
from globalsolve._cli.console import Console, print_columns, print_json
from globalsolve._cli.options import Jobs, ModelOptions, Seed, grouped, integer, numbers
from globalsolve._support.errors import InputError
from globalsolve._support.exports import check_table_format, write_table
from globalsolve._support.files import check_writable, same_file


def _table_name(out: Path | None) -> Path | None:
    if out:
        check_table_format(out)
    return out


SolutionArgument = Annotated[
    str, Argument(help="A file from `solve --out`; or a model, solved with no settings.")
]
Out = Annotated[Path | None, Option(help="Write a .csv or .mat file.", callback=_table_name)]
Start = Annotated[
    list[str] | None,
    Option(
        metavar="steady_state|STATE=VALUE",
        help="The period before the first.  [default: the stochastic steady state]",
    ),
]


def open_solution(
    source: str,
    reading: ModelOptions,
    console: Console,
    progress: Callable[[str], None],
    out: Path | None = None,
) -> "gs.Solution":
    """Load a saved solution, or solve a model; `out` is checked first."""
    if out:
        check_writable(out)
        if same_file(out, source):
            raise InputError(f"{out}: the output must not replace the input.")
    bundled = source in bundled_models() and not Path(source).is_file()
    if bundled or source.lower().endswith(".mod"):
        solution = gs.solve(reading.load(source), progress=progress)
        console.notes(solution.notes)
        return solution
    if reading != ModelOptions():
        raise InputError(
            f"{source}: a saved solution cannot be changed. Give --set, --define and "
            "--scale-shocks to `solve`."
        )
    return gs.load_solution(source)


def _start(items: list[str] | None) -> Any:
    if not items:
        return "stochastic_steady_state"
    return items[0].replace("-", "_") if "=" not in "".join(items) else numbers("--start", items)


@grouped
def simulate(
    solution: SolutionArgument,
    reading: ModelOptions,
    cluster: ClusterOptions,
    console: Console,
    periods: Annotated[str | None, Option(metavar="N", help="[default: 1000]")] = None,
    paths: Annotated[int | None, Option(help="Simulate a panel of this many paths.")] = None,
    burn: Annotated[int, Option(help="Periods to drop first.")] = 0,
    innovations: Annotated[Path | None, Option(help="A CSV file: periods × shocks.")] = None,
    start: Start = None,
    out: Out = None,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Simulate one path or a panel, as CSV."""
    length = None if periods is None else integer("--periods", periods)
    with cluster.chosen(console) as scheduler, console.working() as progress:
        table = open_solution(solution, reading, console, progress, out).simulate(
            length,
            seed=seed,
            innovations=innovations,
            start=_start(start),
            paths=paths,
            burn=burn,
            jobs=jobs,
            scheduler=scheduler,
        )
    console.table(table, out, "list")


@grouped
def moments(
    solution: SolutionArgument,
    reading: ModelOptions,
    cluster: ClusterOptions,
    console: Console,
    periods: Annotated[str, Option(metavar="N", help="Periods in all.")] = "1e6",
    out: Out = None,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Ergodic moments, with their standard errors."""
    length = integer("--periods", periods)
    with cluster.chosen(console) as scheduler, console.working() as progress:
        solved = open_solution(solution, reading, console, progress, out)
        table = solved.moments(length, seed=seed, jobs=jobs, scheduler=scheduler, progress=progress)
    if out or console.as_json:
        console.table(table, out, "index")
        return
    rows = [
        (str(name), *(f"{x:.6g}" for x in row[:3]), *(f"{x:.2g}" for x in row[3:]))
        for name, row in zip(table.index, table.to_numpy(), strict=True)
    ]
    print_columns([("", *table.columns), *rows], "<>>>>>")


@grouped
def irf(
    solution: SolutionArgument,
    reading: ModelOptions,
    console: Console,
    shock: Annotated[str | None, Option(help="By default, each shock in turn.")] = None,
    periods: int = 40,
    size: Annotated[float | None, Option(help="[default: one standard deviation]")] = None,
    paths: Annotated[int, Option(help="Average over this many random futures.")] = 0,
    start: Start = None,
    out: Out = None,
    seed: Seed = 0,
) -> None:
    """Impulse responses, as CSV."""
    import pandas as pd

    with console.working() as progress:
        solved = open_solution(solution, reading, console, progress, out)
        variances = zip(solved.model.shocks, solved.model.covariance.diagonal(), strict=True)
        shocks = [shock] if shock else [name for name, variance in variances if variance > 0]
        if not shocks:
            raise InputError("No shock has a variance. Name one with --shock, and give its --size.")
        options: dict[str, Any] = {"size": size, "start": _start(start), "paths": paths}
        tables = {name: solved.irf(name, periods, seed=seed, **options) for name in shocks}
    console.table(tables[shock] if shock else pd.concat(tables, names=["shock"]), out, "list")


@grouped
def accuracy(
    solution: SolutionArgument,
    reading: ModelOptions,
    console: Console,
    points: Annotated[int | None, Option(help="Simulated states at which to measure.")] = None,
    out: Out = None,
    seed: Seed = 1,
    jobs: Jobs = None,
) -> None:
    """Euler and portfolio errors, on a fresh simulation."""
    from globalsolve._analysis.summary import describe_accuracy
    from globalsolve._cli.printing import print_accuracy

    with console.working() as progress:
        solved = open_solution(solution, reading, console, progress, out)
        report = describe_accuracy(solved, solved._assess(points, seed, jobs), seed)
    if out:
        import pandas as pd

        errors = pd.DataFrame.from_dict(report["euler_errors"]["equations"], orient="index")
        write_table(errors.rename_axis("equation"), out)
    if console.as_json:
        print_json(report)
    else:
        print(f"{solved.model.name}, by {solved.method}")
        rest = dict(zip(solved.model.variables, solved._rule.rest, strict=False))
        print_accuracy(report, rest, brief=False)
