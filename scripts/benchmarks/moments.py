"""Time every table of `stoch_simul` for a model of 21 variables and 5 shocks, and its memory.

python scripts/benchmarks/moments.py [--periods 1e6] [--jobs N]
"""

import argparse
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import globalsolve as gs
from globalsolve._analysis.statistics import Request, statistics

MODEL = Path(__file__).resolve().parents[2] / "tests/data/models/medium_scale.mod"
METHODS = {
    "order 1, simulated": gs.Perturbation(order=1),
    "order 2": gs.Perturbation(order=2),
    "order 2, pruned": gs.Perturbation(order=2, pruning="standard"),
}
TABLES = {
    "moments": {},
    "+ correlations, 5 lags": {"correlations": True, "lags": 5},
    "+ decomposition": {"correlations": True, "lags": 5, "decompose": True},
    "+ HP filter": {"correlations": True, "lags": 5, "decompose": True, "hp": 1600},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--periods", type=float, default=1e6)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print(f"{'':20}{'':24}{'seconds':>9}{'of CPU':>9}")
    for name, method in METHODS.items():
        rule = gs.solve(gs.load(MODEL), method)._rule
        for tables, options in TABLES.items():
            request = Request(periods=int(arguments.periods), exact=False, **options)
            statistics(rule, replace(request, periods=100), arguments.jobs)  # loads the kernels
            began = time.perf_counter(), time.process_time()
            statistics(rule, request, arguments.jobs)
            wall, cpu = time.perf_counter() - began[0], time.process_time() - began[1]
            print(f"{name:20}{tables:24}{wall:9.2f}{cpu:9.2f}", flush=True)
    rule = gs.solve(gs.load(MODEL), METHODS["order 2"])._rule
    for periods in (request.periods, 4 * request.periods):
        tracemalloc.start()
        statistics(rule, replace(request, periods=periods), arguments.jobs)
        print(f"Peak memory at {periods:,}: {tracemalloc.get_traced_memory()[1] / 2**20:.0f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
