"""The global solves that have targets."""

from functools import partial

from benchmarks.measuring import HERE, best, measure_case
from benchmarks.table import Table

by_splines = partial(measure_case, method="TimeIteration")
by_eds = partial(measure_case, method="EDS")
_UNTUNED_MODELS = HERE.parent.parent / "tests" / "data" / "models"


def collocation() -> bool:
    table = Table("Collocation", "`two_equities` on 51 knots × 81 states, warm start included.")
    solve = partial(by_splines, "two_equities", points=51, chain=3)
    # In turns, as a shared machine's speed drifts from one second to the next.
    turns = zip(*[(solve(jobs=2), solve(jobs=1)) for _ in range(4)], strict=True)
    two, one = map(best, turns)
    table.row("Two cores", two, seconds=0.3, largest_error=1e-7)
    table.row("One core", one)
    plain = table.row("Plain time iteration, two cores", solve(jobs=2, newton=False))
    table.row("Continuous shocks, with no settings", measure_case("two_equities"))
    table.ratio("One core over two", seconds=one.seconds / two.seconds, least=1.6)
    table.ratio("Plain time iteration over Newton", seconds=plain.seconds / two.seconds, least=20)
    return table.met


def constraints() -> bool:
    table = Table(
        "Constraints and recursive preferences",
        "The first three are calibrations of Rabitsch, Stepanchuk and Tsyrennikov, on 81 states. "
        "The limits on the errors of `heaton_lucas` are those that GDSGE publishes.",
    )
    row = partial(table.row, megabytes=1_000)
    risky = {"parameters": {"gamma": 15, "sd_h": 0.03, "sd_f": 0.06}, "macros": {"EPSTEIN_ZIN": 1}}
    row("High risk, 51 knots", by_splines("two_equities", points=51, chain=3, **risky), seconds=3)
    row("Bond, 51 knots", by_splines("bond_and_equity", points=51, chain=3), seconds=3)
    limit = by_splines("two_equities", macros={"LIMIT": 1}, chain=3)
    row("Limit", limit, seconds=30, mean_error=1e-6)
    households = by_splines("heaton_lucas", chain="heaton_lucas")
    row("`heaton_lucas`", households, seconds=1, mean_error=2.5e-5, largest_error=5.7e-3)
    return table.met


def eds() -> bool:
    table = Table("EDS projection", "On default grids. N countries have 2N states.")
    bonds = by_eds("nominal_bonds", degree=3)
    table.row("`nominal_bonds`, degree 3", bonds, seconds=5, megabytes=600, mean_error=1e-5)
    for countries, degree, seconds, megabytes, error in [
        (2, 3, 1, 500, 1e-6),
        (10, 2, 30, 2_000, 2e-5),
        (20, 2, 300, 4_000, 2e-5),
    ]:
        measure = by_eds("multi_country", macros={"N": countries}, degree=degree)
        work = f"`multi_country`, N = {countries}, degree {degree}"
        table.row(work, measure, seconds=seconds, megabytes=megabytes, mean_error=error)
    return table.met


def automatic() -> bool:
    table = Table(
        "With no settings",
        "The files of `tests/data/models`. Those with more than 12 states have no target.",
    )
    for file in sorted(_UNTUNED_MODELS.glob("*.mod")):
        measure = measure_case(file)
        limits = {"seconds": 10 if measure.states <= 6 else 60, "mean_error": 1e-6}
        how = "" if measure.failure else f" (states: {measure.states}; {measure.remark})"
        table.row(f"`{file.stem}`{how}", measure, **(limits if measure.states <= 12 else {}))
    return table.met
