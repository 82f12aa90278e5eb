"""From what size one solve, or one simulation, is faster on two workers than on one core.

    python scripts/benchmarks/workers.py [--sizes 3]

Needs two idle cores. Workers pay where their column is below that of one thread; on one machine,
threads are the better choice.
"""

import argparse
from functools import partial

from loopback import seconds, workers

import globalsolve as gs

#: Knots, and nodes for each of the four processes.
GRIDS = [(25, 3), (25, 4), (101, 4), (201, 5)]
PERIODS = [10**5, 10**6, 3 * 10**6, 10**7]


def compare(title, cases, address):
    print(f"{title:32}{'1 thread':>10}{'2 threads':>11}{'2 workers':>11}{'speed-up':>10}")
    places = [{"jobs": 1}, {"jobs": 2}, {"jobs": 1, "scheduler": address}]
    pays_from = None
    for label, run in cases.items():
        one, two, spread = (seconds(run, **place) for place in places)
        print(
            f"  {label:30}{one:8.2f} s{two:9.2f} s{spread:9.2f} s{one / spread:10.2f}", flush=True
        )
        pays_from = (pays_from or label) if spread < one else None
    print(f"  Two workers pay from {pays_from or 'none of these sizes'}  (target: speed-up over 1)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, default=len(GRIDS))
    sizes = parser.parse_args().sizes
    model = gs.load("two_equities")
    solves = {
        f"{knots * nodes**4:,} nodes": partial(
            gs.solve, model, gs.TimeIteration(points=knots, nodes=nodes)
        )
        for knots, nodes in GRIDS[:sizes]
    }
    with workers(2) as address:
        first = next(iter(solves.values()))
        solution = first()  # fills the kernel cache
        first(scheduler=address)  # the workers' imports
        for place in ({"jobs": 1}, {"scheduler": address}):
            solution.moments(100, **place)
        compare("Solve two_equities", solves, address)
        simulations = {f"{n:,} periods": partial(solution.moments, n) for n in PERIODS[:sizes]}
        compare("Its moments", simulations, address)


if __name__ == "__main__":
    main()
