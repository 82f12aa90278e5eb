"""How time and memory grow with the size of the work."""

import tempfile
from pathlib import Path

from benchmarks.measuring import Measure, measure_case
from benchmarks.solves import by_eds, by_splines
from benchmarks.table import Table


def reading() -> bool:
    table = Table("Reading", "`load` on a file of sectors, each with five lines.")
    with tempfile.TemporaryDirectory() as place:
        file, measures = Path(place) / "sectors.mod", []
        for lines, limits in [(500, {"seconds": 0.3}), (5_000, {})]:
            file.write_text(_sectors(lines // 5))
            measure = measure_case(file, only_read=True)
            measures.append(table.row(f"{lines:,} lines", measure, **limits))
    # Linear growth, with room for noise.
    table.ratio("Ten times the lines", seconds=measures[1].seconds / measures[0].seconds, most=15)
    return table.met


def knots() -> bool:
    table = Table("Growth with knots", "`two_equities` by collocation, on 81 states.")
    measures = {
        count: table.row(f"{count} knots", by_splines("two_equities", points=count, chain=3))
        for count in (25, 51, 161, 510)
    }
    table.ratio("Ten times the knots", most=12, **_growth(measures[51], measures[510]))
    return table.met


def states() -> bool:
    table = Table("Growth with states", "`multi_country` by EDS, at degree 2.")
    for countries in (1, 2, 4, 8):
        measure = by_eds("multi_country", macros={"N": countries}, degree=2)
        table.row(f"{2 * countries} states", measure)
    return table.met


def degree() -> bool:
    table = Table("Growth with degree", "`multi_country` by EDS, with 6 states.")
    for power in range(1, 6):
        table.row(f"Degree {power}", by_eds("multi_country", macros={"N": 3}, degree=power))
    return table.met


def periods() -> bool:
    table = Table("Growth with periods", "Moments of `two_equities`, solved on 51 × 81 nodes.")
    measures = [
        table.row(
            f"{count:,} periods",
            by_splines("two_equities", points=51, chain=3, periods=count),
            **limits,
        )
        for count, limits in [(10**6, {}), (10**7, {}), (10**8, {"seconds": 20})]
    ]
    table.row("10,000,000 periods, continuous shocks", measure_case("two_equities", periods=10**7))
    # Constant memory, with room for the allocator.
    memory = measures[2].megabytes / measures[1].megabytes
    table.ratio("100 million periods over 10 million", megabytes=memory, most=1.1)
    return table.met


def _growth(small: Measure, large: Measure) -> dict[str, float]:
    return {
        "seconds": large.seconds / small.seconds,
        "megabytes": large.megabytes / small.megabytes,
    }


def _sectors(count: int) -> str:
    def each(line: str) -> str:
        return "".join(line.replace("#", str(sector)) + "\n" for sector in range(count))

    return (
        each("var k# c# z#; varexo e#;")
        + each("parameters alpha#; alpha# = 0.3 + 0.0001*#;")
        + "model;\n"
        + each("1/c# = 0.99/c#(+1)*(alpha#*exp(z#(+1))*k#^(alpha# - 1) + 0.975);")
        + each("c# + k# = exp(z#)*k#(-1)^alpha# + 0.975*k#(-1);")
        + each("z# = 0.9*z#(-1) + 0.01*e#;")
        + "end;\n"
    )
