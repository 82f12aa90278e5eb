"""The command `moments`: the tables of `stoch_simul`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import globalsolve as gs
from globalsolve._cli.cluster import ClusterOptions
from globalsolve._cli.console import Console, print_columns, print_wide
from globalsolve._cli.options import (
    Jobs,
    MethodOptions,
    ModelOptions,
    Seed,
    SolveOptions,
    grouped,
    integer,
)
from globalsolve._cli.sources import Out, SolutionArgument, Source, Variables, chosen, offer

#: For each further table: its title, and its columns' heading where all tables are side by side.
_TABLES = {
    "correlations": ("Correlations", "corr"),
    "autocorrelations": ("Autocorrelations", "autocorrelation"),
    "variance_decomposition": ("Shares of variance", "share"),
}


@dataclass(frozen=True)
class TableOptions:
    correlations: Annotated[bool, Option("--correlations", help="Add the correlations.")] = False
    lags: Annotated[int | None, Option(help="Add autocorrelations up to this lag.")] = None
    decompose: Annotated[
        bool, Option("--decompose", help="Add each shock's share of the variance.")
    ] = False
    hp: Annotated[
        float | None, Option(help="HP-filter with this smoothing, as 1600; 0 for none.")
    ] = None
    exact: Annotated[
        bool | None, Option("--exact/--simulated", help="At first order: theoretical, or not.")
    ] = None
    variables: Variables = None

    @property
    def further(self) -> list[str]:
        wanted = self.correlations, self.lags is not None, self.decompose
        return [name for name, is_wanted in zip(_TABLES, wanted, strict=True) if is_wanted]


@grouped
def moments(
    solution: SolutionArgument,
    tables: TableOptions,
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    cluster: ClusterOptions,
    console: Console,
    periods: Annotated[str, Option(metavar="N", help="Periods in all.")] = "1e6",
    out: Out = None,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Ergodic moments, correlations and the variance decomposition."""
    from globalsolve._analysis.statistics import Request, is_linear, statistics

    length = integer("--periods", periods)
    with cluster.chosen(console) as scheduler, console.working() as progress:
        source = Source(solution, reading, solving, settings, jobs=jobs, variables=tables.variables)
        solved = source.open(console, progress, out)
        names, hp = _choices(solved.model, tables, console)
        plain = tables.exact is None and not (hp or tables.further)
        request = Request(
            periods=length,
            seed=seed,
            hp=hp,
            exact=False if plain else tables.exact,
            correlations=tables.correlations,
            lags=1 if tables.lags is None else tables.lags,
            decompose=tables.decompose,
        )
        found = statistics(solved._rule, request, jobs, scheduler, progress).report()
    if plain and is_linear(solved._rule):
        console.notes(["These moments are simulated. --exact gives Dynare's theoretical ones."])
    own = found.moments().loc[names]
    further = {name: getattr(found, name)().loc[names] for name in tables.further}
    if tables.correlations:
        further["correlations"] = further["correlations"][names]
    if out or console.as_json:
        console.table(_side_by_side(own, further), out, "index")
    else:
        _print(own, further, hp, "theoretical" if found.exact else f"from {length:,} periods")


def _choices(
    model: "gs.Model", tables: TableOptions, console: Console
) -> tuple[list[str], float | None]:
    """The variables and the filter. With a further table, the file's own are the defaults."""
    asked = model.reporting
    names = asked.variables if asked and not tables.variables else ()
    hp = asked.hp_filter if asked and tables.hp is None else None
    if not tables.further:
        offer(console, variables=names, hp=hp)
        names, hp = (), None
    if names:
        console.notes(["The variables are those of the file's `stoch_simul`; see --variables."])
    if hp:
        console.notes(
            [f"Moments are filtered, as the file has hp_filter={hp:g}; --hp 0 undoes it."]
        )
    return list(names) or chosen(model, tables.variables), hp or tables.hp or None


def _side_by_side(own: Any, further: dict[str, Any]) -> Any:
    for name, table in further.items():
        own = own.join(table.add_prefix(f"{_TABLES[name][1]}(").add_suffix(")"))
    return own


def _print(own: Any, further: dict[str, Any], hp: float | None, origin: str) -> None:
    if exact := own.attrs["exact"]:
        own = own.drop(columns=["mean_se", "std_se"])
    if hp or further or exact:
        cycle = f"; all but the mean are of the HP cycle, with smoothing {hp:g}" if hp else ""
        print(f"Moments ({origin}{cycle})")
    formats = {"mean_se": ".2g", "std_se": ".2g", "skewness": "z.3f", "kurtosis": "z.3f"}
    rows = [
        (str(name), *(f"{x:{formats.get(key, '.6g')}}" for key, x in row.items()))
        for name, row in own.iterrows()
    ]
    print_columns([("", *own.columns), *rows], "<" + ">" * own.shape[1])
    for name, table in further.items():
        print(f"\n{_TABLES[name][0]}")
        print_wide(list(table.index), list(map(str, table.columns)), table.to_numpy(), "z.4f")
