"""The commands `compare` and `plot`."""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import globalsolve as gs
from globalsolve._cli.analyse import ImpulseOptions
from globalsolve._cli.console import Console, print_columns, print_json, printable
from globalsolve._cli.options import (
    GLOBAL_METHODS,
    METHODS,
    Accuracy,
    Jobs,
    MethodOptions,
    ModelArgument,
    ModelOptions,
    Seed,
    SolveOptions,
    TimeBudget,
    assignments,
    comma_separated,
    flag,
    grouped,
    integer,
    number,
    settings_of,
)
from globalsolve._cli.sources import SolutionArgument, Source, Variables, offer
from globalsolve._support.errors import InputError
from globalsolve._support.exports import check_format
from globalsolve._support.files import check_writable, same_file

_KINDS = "policy|paths|average|irf|distribution|episode|errors"
#: The tables that the terminal shows, in brief.
_SHOWN = {
    "verdict": "Largest gap",
    "methods": "Method",
    "constraints": "Constraints",
    "steady_states": "Stochastic steady state",
    "portfolios": "Portfolios",
    "panel_moments": "Short panel",
    "ergodic_moments": "Long run",
    "welfare": "Welfare",
}
_MOST_BLOCKS, _MOST_ROWS, _WIDTH = 2, 6, 100


@dataclass(frozen=True)
class SampleOptions:
    variables: Variables = None
    horizon: Annotated[int, Option(help="Periods of each short path.")] = 100
    paths: Annotated[int, Option(help="How many short paths.")] = 1_000
    periods: Annotated[str, Option(metavar="N", help="Periods of the long run, in all.")] = "5e5"
    seed: Seed = 0
    jobs: Jobs = None

    def arguments(self) -> dict[str, Any]:
        variables = comma_separated(self.variables) or None
        return vars(self) | {"variables": variables, "periods": integer("--periods", self.periods)}


@dataclass(frozen=True)
class FigureOptions:
    state: Annotated[str | None, Option(help="The state along which to draw policies.")] = None
    shock: Annotated[str | None, Option(help="The shock of an impulse response.")] = None
    at: Annotated[
        list[str] | None,
        Option(metavar="STATE=A,B,...", help="Hold another state here, in policy figures."),
    ] = None
    generalised: Annotated[
        bool, Option("--generalised", help="Average a response over --paths random futures.")
    ] = False
    length: Annotated[int | None, Option(help="Periods of a response.  [default: 40]")] = None

    def given(self) -> dict[str, Any]:
        at = {
            name: [number(f"--at {name}", part) for part in text.split(",")]
            for name, text in assignments("--at", self.at).items()
        }
        found = vars(self) | {"at": at or None}
        return {name: x for name, x in found.items() if x is not None and x is not False}


@dataclass(frozen=True)
class WelfareOptions:
    utility: Annotated[
        list[str] | None, Option(metavar="NAME|FORMULA", help="Period utility, one an agent.")
    ] = None
    discount: Annotated[
        list[str] | None, Option(metavar="NAME|FORMULA", help="The discount factor.")
    ] = None
    value: Annotated[
        list[str] | None, Option(metavar="NAME", help="Lifetime utility, in place of those two.")
    ] = None
    consumption: Annotated[
        list[str] | None, Option(metavar="NAME|FORMULA", help="In what welfare is stated.")
    ] = None


@grouped
def plot(
    solution: SolutionArgument,
    figure: FigureOptions,
    impulse: ImpulseOptions,
    sample: SampleOptions,
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    console: Console,
    kind: Annotated[str, Option(metavar=_KINDS)] = "policy",
    out: Annotated[
        Path | None, Option(help="A .png, .svg or .pdf file.  [default: NAME_KIND.png]")
    ] = None,
) -> None:
    """Draw one figure of a solution."""
    from globalsolve._analysis.plotting import check_request

    out = out or Path(f"{Path(solution).stem}_{kind}.png")
    options = figure.given() | impulse.given()
    check_request(kind, options, out)
    with console.working() as progress:
        source = Source(
            solution, reading, solving, settings, jobs=sample.jobs, variables=sample.variables
        )
        solved = source.open(console, progress, out)
        solved.plot(kind, out=out, **sample.arguments(), **options)
    if kind == "irf" and (asked := solved.model.reporting):
        names = not sample.variables and asked.variables
        offer(console, length=figure.length is None and asked.irf, variables=names)
    console.say(f"Wrote {out}.")
    if console.as_json:
        print_json({"kind": kind, "file": str(out)})


@grouped
def compare(
    model: ModelArgument,
    reading: ModelOptions,
    sample: SampleOptions,
    welfare: WelfareOptions,
    figure: FigureOptions,
    impulse: ImpulseOptions,
    settings: MethodOptions,
    console: Console,
    method: Annotated[
        list[str] | None,
        Option(
            "--method",
            metavar="NAME,...",
            help=f"Of global, {', '.join(METHODS)}.  [default: each that applies]",
        ),
    ] = None,
    report: Annotated[Path | None, Option(help="Write one self-contained HTML page.")] = None,
    tables: Annotated[
        Path | None, Option(help="Write CSV and LaTeX tables to this folder.")
    ] = None,
    plots: Annotated[
        list[str] | None,
        Option("--plot", metavar="KIND=FILE", help=f"Draw gaps|{_KINDS}. Repeatable."),
    ] = None,
    tolerance: Annotated[float, Option(help="The largest gap that is good enough.")] = 0.05,
    hp: Annotated[float | None, Option(help="HP-filter the moments, with this smoothing.")] = None,
    accuracy: Accuracy = 1e-6,
    time_budget: TimeBudget = None,
) -> None:
    """Solve by each method, and say where the local ones can be trusted."""
    loaded, figures = reading.load(model), _figures(plots or [], figure.given() | impulse.given())
    _check_outputs(model, report, tables)
    methods = _methods(loaded, comma_separated(method), settings)
    limits = {"tolerance": tolerance, "hp": hp, "accuracy": accuracy, "time_budget": time_budget}
    arguments: dict[str, Any] = sample.arguments() | vars(welfare) | limits
    with console.working() as progress:
        comparison = gs.compare(loaded, methods, progress=progress, **arguments)
    # A file that cannot be written must not cost the printed result, nor a closed pipe the files.
    try:
        print_json(_as_json(comparison)) if console.as_json else _print(comparison)
        console.notes(comparison.notes)
    finally:
        with console.working():
            for request in figures:
                comparison.plot(**request)
            if tables:
                comparison.save_tables(tables)
            if report:
                comparison.save_report(report)
    for path in filter(None, [*(request["out"] for request in figures), tables, report]):
        console.say(f"Wrote {path}.")


def _figures(items: list[str], options: dict[str, Any]) -> list[dict[str, Any]]:
    """The arguments of each call of `plot`."""
    requests = []
    for item in items:
        from globalsolve._analysis.plotting import KINDS_WITH, check_request

        kind, _, out = item.partition("=")
        if not out:
            raise InputError(f"--plot takes KIND=FILE, as in policy=policy.pdf, not `{item}`.")
        own = {name: value for name, value in options.items() if kind in KINDS_WITH[name]}
        check_request(kind, own, out)
        requests.append({"kind": kind, "out": out, **own})
    for name in options:
        if not any(name in request for request in requests):
            raise InputError(f"{flag(name)} is for a figure that no --plot asks for.")
    return requests


def _check_outputs(model: str, report: Path | None, tables: Path | None) -> None:
    if report:
        check_writable(report)
        if report.suffix.lower() == ".mod" or same_file(report, model):
            raise InputError(f"{report}: a report must not replace a model. Use a .html name.")
        check_format(report, "a report", "html", "htm")
    if tables and tables.exists() and not tables.is_dir():
        raise InputError(f"{tables}: this is a file. Give --tables a folder.")
    if tables:
        check_writable(tables / "methods.csv" if tables.exists() else tables)


def _methods(model: "gs.Model", names: list[str], options: MethodOptions) -> list[Any]:
    """Each setting goes to every method that has it."""
    from globalsolve._comparison.entrants import perturbation_orders
    from globalsolve._model.constraints import constraint_names

    settings, methods, used = options.settings(), list[Any](), set[str]()
    piecewise = ["piecewise-linear"] if constraint_names(model) else []
    portfolio = ["ds", "bifurcation"] if model.holdings else []
    names = names or ["global", *piecewise, *portfolio, "perturbation"]
    for name in dict.fromkeys(names):
        if name == "global":
            given = settings.keys() & set().union(*map(settings_of, GLOBAL_METHODS))
            if not given:
                methods.append(None)
                continue
            name = max(GLOBAL_METHODS, key=lambda method: len(given & settings_of(method)))
        known, variants = settings_of(name), [dict[str, Any]()]
        own = {key: value for key, value in settings.items() if key in known}
        if name == "perturbation" and "order" not in own:
            variants = [{"order": order} for order in perturbation_orders(model)]
        methods += [getattr(gs, METHODS[name])(**own, **variant) for variant in variants]
        used |= own.keys()
    if idle := [flag(key) for key in settings if key not in used]:
        raise InputError(f"None of the methods compared has the setting {', '.join(idle)}.")
    return methods


def _as_json(comparison: "gs.Comparison") -> dict[str, Any]:
    return {
        "model": comparison._lineup.model.name,
        "verdict": comparison.verdict,
        "reference": comparison.reference,
        "tolerance": comparison._tolerance,
        "failures": dict(comparison.failures),
        "notes": list(comparison.notes),
        "tables": {n: t.reset_index().to_dict("records") for n, t in comparison.tables.items()},
    }


def _print(comparison: "gs.Comparison") -> None:
    from globalsolve._comparison.display import lay_out

    print(textwrap.fill(printable(comparison.verdict), _WIDTH))
    cut = False
    for name, title in _SHOWN.items():
        if name not in comparison.tables:
            continue
        grid = lay_out(name, comparison.tables[name])
        rows, brief = [[title, *grid.head[1:]]], name.endswith(("moments", "states"))
        for heading, block in list(grid.blocks.items())[:_MOST_BLOCKS]:
            rows += [[f"  {heading}", *[""] * (len(grid.head) - 1)]] if heading else []
            for first, *others in block[: _MOST_ROWS if brief else None]:
                rows.append([f"{'    ' if heading else '  '}{first}", *map(str, others)])
            cut |= brief and len(block) > _MOST_ROWS
        print()
        print_columns(rows, "<" * grid.labels + ">" * (len(grid.head) - grid.labels))
        for method, why in comparison.failures.items() if name == "methods" else ():
            print(printable(f"  {method} failed: {why}"))
    more = " Choose others with --variables; --report and --tables have all." if cut else ""
    hp = comparison._lineup.hp
    filtered = f" Standard deviations are of the HP cycle, with smoothing {hp:g}." if hp else ""
    key = f"Euler errors are in log10; standard errors are in brackets.{filtered}{more}"
    print(f"\n{textwrap.fill(key, _WIDTH)}")
