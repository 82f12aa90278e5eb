"""Solve rbc.mod, with the settings given in JSON; `peers` launches this."""

import json
import sys
import warnings
from functools import partial

from measuring import HERE
from rbc_errors import Array, euler_errors
from timing import timed

import globalsolve as gs


def main(launched: float, changed: str = "", **settings: int) -> None:
    """With a parameter `changed`, it times `resolve` from a solution at which that is 1% lower."""
    model = gs.load(HERE / "rbc.mod")
    method = gs.TimeIteration(**settings) if settings else None
    task = partial(gs.solve, model, method, jobs=1)
    if changed:
        value = model.parameters[changed]
        first = gs.solve(gs.load(HERE / "rbc.mod", parameters={changed: value / 1.01}), method)
        task = partial(first.resolve, {changed: value}, jobs=1)
    solution, figures = timed(task, launched)
    warnings.simplefilter("ignore", gs.GridWarning)  # errors count only within dolo's grid

    def policy(z: Array, k: Array) -> tuple[Array, Array]:
        values = solution({"z": z, "k(-1)": k})
        return values["n"].to_numpy(), values["i"].to_numpy()

    print(json.dumps(figures | euler_errors(policy)))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
