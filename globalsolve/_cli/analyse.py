"""The commands that take a solution: `simulate`, `irf` and `accuracy`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import globalsolve as gs
from globalsolve._cli.cluster import ClusterOptions
from globalsolve._cli.console import Console, print_json
from globalsolve._cli.options import (
    Jobs,
    MethodOptions,
    ModelOptions,
    Seed,
    SolveOptions,
    grouped,
    integer,
    numbers,
)
from globalsolve._cli.sources import Out, SolutionArgument, Source, Variables, chosen, offer
from globalsolve._support.errors import InputError
from globalsolve._support.exports import write_table

_IRF_PERIODS = 40
Start = Annotated[
    list[str] | None,
    Option(
        metavar="steady_state|STATE=VALUE",
        help="The period before the first.  [default: the stochastic steady state]",
    ),
]


def _start(items: list[str] | None) -> Any:
    if not items:
        return "stochastic_steady_state"
    return items[0].replace("-", "_") if "=" not in "".join(items) else numbers("--start", items)


@grouped
def simulate(
    solution: SolutionArgument,
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    cluster: ClusterOptions,
    console: Console,
    periods: Annotated[str | None, Option(metavar="N", help="[default: 1000]")] = None,
    paths: Annotated[int | None, Option(help="Simulate a panel of this many paths.")] = None,
    burn: Annotated[int, Option(help="Periods to drop first.")] = 0,
    innovations: Annotated[Path | None, Option(help="A CSV file: periods × shocks.")] = None,
    shock_path: Annotated[
        bool, Option("--shock-path", help="Follow the file's own path of shocks, as surprises.")
    ] = False,
    regimes: Annotated[
        str | None, Option(metavar="1,1,2|FILE", help="The row of your chain in each period.")
    ] = None,
    start: Start = None,
    variables: Variables = None,
    out: Out = None,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Simulate one path or a panel, as CSV."""
    length = None if periods is None else integer("--periods", periods)
    with cluster.chosen(console) as scheduler, console.working() as progress:
        source = Source(solution, reading, solving, settings, shock_path, jobs, variables)
        solved = source.open(console, progress, out)
        names = chosen(solved.model, variables)
        table = solved.simulate(
            length,
            seed=seed,
            innovations=innovations,
            shock_path=shock_path,
            regimes=regimes.split(",")
            if regimes and re.fullmatch(r"[-\d, ]+", regimes)
            else regimes,
            start=_start(start),
            paths=paths,
            burn=burn,
            jobs=jobs,
            scheduler=scheduler,
        )
    console.notes([table.attrs["note"]] if "note" in table.attrs else [])
    console.table(table[names], out, "list")


@dataclass(frozen=True)
class ImpulseOptions:
    size: Annotated[float | None, Option(help="The innovation, in its own units.")] = None
    deviations: Annotated[
        float | None, Option(help="The innovation, in standard deviations.  [default: 1]")
    ] = None
    percent: Annotated[
        bool, Option("--percent", help="Responses in percent of the stochastic steady state.")
    ] = False
    orthogonal: Annotated[
        bool, Option("--orthogonal", help="Move correlated shocks too, as Dynare does.")
    ] = False
    start: Annotated[
        list[str] | None,
        Option(
            metavar="steady_state|ergodic|STATE=VALUE",
            help="The period before the shock.  [default: the stochastic steady state]",
        ),
    ] = None
    switch_to: Annotated[
        int | None, Option(metavar="ROW", help="Switch to this regime of your chain.")
    ] = None

    def given(self) -> dict[str, Any]:
        found = vars(self) | {"start": _start(self.start) if self.start else None}
        return {name: x for name, x in found.items() if x is not None and x is not False}


@grouped
def irf(
    solution: SolutionArgument,
    impulse: ImpulseOptions,
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    console: Console,
    shock: Annotated[str | None, Option(help="By default, each shock in turn.")] = None,
    periods: Annotated[int | None, Option(help="[default: 40]")] = None,
    paths: Annotated[int, Option(help="Average over this many random futures.")] = 0,
    variables: Variables = None,
    out: Out = None,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Impulse responses, as CSV."""
    import pandas as pd

    with console.working() as progress:
        source = Source(solution, reading, solving, settings, jobs=jobs, variables=variables)
        solved = source.open(console, progress, out)
        model, length = solved.model, _IRF_PERIODS if periods is None else periods
        variances = zip(model.shocks, model.covariance.diagonal(), strict=True)
        replaced = getattr(solved._rule, "replaced_shocks", ())
        shocks: list[Any] = [name for name, variance in variances if variance > 0]
        shocks = [name for name in shocks if name not in replaced] or shocks
        shocks = [shock] if shock or impulse.switch_to is not None else shocks
        if not shocks:
            raise InputError("No shock has a variance. Name one with --shock, and give its --size.")
        names, options = chosen(model, variables), impulse.given()
        tables = {
            s: solved.irf(s, length, paths=paths, seed=seed, **options)[names] for s in shocks
        }
    _explain_responses(model, tables, impulse, console)
    if asked := model.reporting:
        differs = periods is None and asked.irf != _IRF_PERIODS
        offer(console, periods=differs and asked.irf, variables=not variables and asked.variables)
    console.table(
        tables[shock] if shock in tables else pd.concat(tables, names=["shock"]), out, "list"
    )


def _explain_responses(
    model: "gs.Model", tables: dict[Any, Any], impulse: ImpulseOptions, console: Console
) -> None:
    sizes = "; ".join(f"{n}, " * bool(n) + table.attrs["impulse"] for n, table in tables.items())
    units = "in the variables' own units"
    if impulse.percent:
        first = next(iter(tables.values()))
        zero = ", ".join(name for name in first.attrs["times_100"] if name in first)
        units = "in percent of the stochastic steady state"
        units += f", or where that is zero ({zero}) times 100" * bool(zero)
    kind = "Innovations" if impulse.switch_to is None else "Impulse"
    console.say(f"{kind}: {sizes}. Responses are {units}.")
    rows = [model.covariance[model.shocks.index(name)] for name in tables if name]
    if not impulse.orthogonal and any((row != 0).sum() > 1 for row in rows):
        console.notes(["Shocks are correlated, and each comes alone. Dynare's are --orthogonal."])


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
        solved = Source(solution, reading, jobs=jobs).open(console, progress, out)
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
        print_accuracy(report, solved.model, rest, brief=False)
