"""How often the 95% intervals of `match_moments` cover the truth, and its J test rejects it.

python scripts/checks/match_coverage.py [--samples 100] [--length 400] [--periods 110000]
"""

import argparse

import numpy as np

import globalsolve as gs

TRUTH = {"rho": 0.8, "stderr e": 0.012}
FREE = {"rho": (0.3, 0.98), "stderr e": (0.002, 0.05)}
TARGETS = ["std(z)", "autocorrelation(z)", "std(k)"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--length", type=int, default=400)
    parser.add_argument("--periods", type=int, default=110_000)
    options = parser.parse_args()
    model, method = gs.load("growth"), gs.Perturbation(order=1)
    truth, scores, rejected = gs.solve(model, method).resolve(TRUTH), [], 0
    for seed in range(options.samples):
        data = truth.simulate(options.length, burn=1_000, seed=seed)
        sizes = {"periods": options.periods, "starts": 1, "seed": seed, "jobs": 1}
        found = gs.match_moments(model, method, targets=TARGETS, data=data, free=FREE, **sizes)
        scores.append(
            [(found.parameters[n] - x) / found.standard_errors[n] for n, x in TRUTH.items()]
        )
        rejected += found.j_test["p_value"] < 0.05
    for name, covered in zip(TRUTH, (np.abs(scores) < 1.96).sum(axis=0), strict=True):
        print(f"{name}: covered in {covered} of {options.samples} samples")
    print(f"The J test rejects at 5% in {rejected}")


if __name__ == "__main__":
    main()
