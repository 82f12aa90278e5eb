"""Solve rbc.yaml by dolo's fastest method; `peers` launches this with dolo's Python."""

import json
import sys
from importlib.metadata import version

import numpy as np
from dolo import improved_time_iteration, yaml_import
from measuring import HERE
from rbc_errors import Array, euler_errors
from timing import timed


def main(launched: float) -> None:
    model = yaml_import(str(HERE / "rbc.yaml"))
    result, figures = timed(
        lambda: improved_time_iteration(model, verbose=False), launched, compiles=True
    )
    if not result.x_converged:
        sys.exit("dolo did not converge.")

    def policy(z: Array, k: Array) -> tuple[Array, Array]:
        hours, investment = result.dr.eval_s(np.column_stack([z, k])).T
        return hours, investment

    print(json.dumps(figures | euler_errors(policy) | {"remark": version("dolo")}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
