"""Solve rbc.mod, with the settings given in JSON; `peers` launches this."""

import json
import sys

from measuring import HERE
from rbc_errors import Array, euler_errors
from timing import timed

import globalsolve as gs


def main(launched: float, **settings: int) -> None:
    model = gs.load(HERE / "rbc.mod")
    method = gs.TimeIteration(**settings) if settings else None
    solution, figures = timed(lambda: gs.solve(model, method, jobs=1), launched)

    def policy(z: Array, k: Array) -> tuple[Array, Array]:
        values = solution({"z": z, "k(-1)": k})
        return values["n"].to_numpy(), values["i"].to_numpy()

    print(json.dumps(figures | euler_errors(policy)))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
