"""The sweeps and checkpoints that are stored in each format, and how each was asked for."""

from pathlib import Path

import globalsolve as gs

DATA = Path(__file__).parent / "data"
GAMMAS = [1.5, 2.0, 3.0, 5.0]

#: A model and the arguments of `sweep`. The interrupted one has two of its four points.
SWEEPS = {
    "finished": (
        "equities",
        {"method": gs.Perturbation(order=2), "vary": {"gamma": GAMMAS[1:3]}, "seed": 3},
    ),
    "read_otherwise": (
        "one_line_if",
        {
            "method": gs.TimeIteration(points=15, nodes=5),
            "vary": {"gamma": GAMMAS[:2]},
            "moments": ["std(c)"],
            "periods": 20_000,
        },
    ),
    "interrupted": (
        "saving",
        {
            "method": gs.TimeIteration(points=9, nodes=3),
            "vary": {"gamma": GAMMAS},
            "moments": ["std(c)", "mean(k)"],
            "periods": 20_000,
            "keep_solutions": True,
        },
    ),
}

#: A model, a method, and the number of steps after which the solve was interrupted.
CHECKPOINTS = {
    "collocation": ("saving", gs.TimeIteration(points=11, nodes=3, newton=False, tol=1e-7), 30),
    "eds": ("saving", gs.EDS(degree=2), 2),
}


def model(name):
    return gs.load(DATA / "stored_models" / f"{name}.mod")


#: Settings whose fingerprints of format 1 are stored.
METHODS = {
    "none": None,
    "chain": gs.TimeIteration(points=21, chain=3, tol=1e-7),
    "eds": gs.EDS(degree=3, symmetry={"a": "b"}),
    "perturbation": gs.Perturbation(order=3, pruning="standard", skewness={"e": 0.5}),
    "ds": gs.DevereuxSutherland(update_wealth=True),
    "bifurcation": gs.Bifurcation(),
}
