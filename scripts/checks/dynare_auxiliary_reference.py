"""Store Dynare's paths for the bundled models that have an auxiliary model, at orders 1 to 3.

    python scripts/checks/dynare_auxiliary_reference.py [--out FOLDER] [--dynare FOLDER]

Dynare expands each model at the stochastic steady state found here, and simulates it at ε = 1,
unpruned and pruned. A model with `holding` tags gets its devices written out first. This needs
Octave and Dynare; the tests need only the JSON file that it writes.
"""

import argparse
import json
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from dynare_reference import PROLOGUE, ROOT, run, up_to_first_simulation

import globalsolve as gs

PERIODS = 8
CASES: list[tuple[str, dict[str, int], dict[str, float]]] = [
    ("growth", {"LOGS": 1}, {"gamma": 20, "eta": 0.025}),
    ("growth", {"AUXILIARY": 1}, {"gamma": 20, "eta": 0.025}),
    ("small_open_economy", {"MEXICO": 1}, {}),
    ("small_open_economy", {"UZAWA": 1}, {}),
    ("one_bond", {}, {}),
    ("devereux_sutherland", {}, {}),
    ("devereux_sutherland", {"WEALTH": 1}, {}),
    ("coeurdacier_gourinchas", {}, {}),
]

SIMULATE = """
stoch_simul(order={order}, irf=0, nomoments, nocorr, nofunctions, noprint, nograph);
reference_start = oo_.dr.ys + strcmp(M_.endo_names, 'eps');
options_.pruning = {pruning};
reference_y = simult_(M_, options_, reference_start, oo_.dr, load('draws.txt'), {order});
options_.pruning = 0;
dlmwrite('{stem}.txt', reference_y(1:M_.orig_endo_nbr, end-{last}:end)', 'precision', 17);
"""
RUNS = {"1": (1, 0), "2": (2, 0), "3": (3, 0), "2 pruned": (2, 1), "3 pruned": (3, 1)}


def expanded(name: str, macros: Mapping[str, int], folder: Path) -> str:
    """A bundled file after Dynare's macro processor."""
    source = folder / "source" / f"{name}.mod"
    source.parent.mkdir()
    defines = "".join(f"@#define {key} = {value}\n" for key, value in macros.items())
    source.write_text(defines + (ROOT / "models" / f"{name}.mod").read_text())
    return up_to_first_simulation(source, folder)


def with_devices(text: str, psi: Mapping[str, float]) -> str:
    """Write out the auxiliary model of symmetric countries, with `a_bar` to locate each `a`."""

    def device(tagged: re.Match[str]) -> str:
        sign, name = tagged["sign"] or "+", tagged["name"]
        factor = f"(1 {sign} (1 - eps^2)*{psi[name]!r}*({name} - {name}_bar))"
        return f"{tagged['tags']}({tagged['cost']})*{factor} ="

    tag = r"(?P<tags>holding='(?P<sign>-?)(?P<name>\w+)'[^\]]*\]\s*)(?P<cost>[^=]*)="
    declared = f"var eps; parameters {' '.join(f'{name}_bar' for name in psi)};"
    return re.sub(tag, device, text).replace("\nmodel;", f"\n{declared}\nmodel;\neps = eps(-1);")


def reference(
    name: str, macros: dict[str, int], parameters: dict[str, float], dynare: str
) -> dict[str, object]:
    rule = gs.Perturbation(order=2).solve(gs.load(name, macros=macros, parameters=parameters))
    model, values = rule.model, dict(rule.model.parameters)
    point = dict(zip(model.variables, rule.steady_state.tolist(), strict=True))
    draws = np.random.default_rng(0).multivariate_normal(
        np.zeros(len(model.shocks)), model.covariance, PERIODS, method="cholesky"
    )
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        text = expanded(name, macros, folder)
        if psi := rule.details.get("psi"):
            psi = psi if isinstance(psi, Mapping) else dict.fromkeys(model.holdings, psi)
            text = with_devices(text, psi)
            values |= {f"{holding}_bar": point[holding] for holding in psi}
        settings = "".join(f"{key} = {value!r};\n" for key, value in values.items())
        guess = "".join(f"{key} = {value!r};\n" for key, value in point.items() if key != "eps")
        text = text.replace("\nshocks;", f"\n{settings}initval;\n{guess}end;\nshocks;")
        for stem, (order, pruning) in RUNS.items():
            text += SIMULATE.format(order=order, pruning=pruning, stem=stem, last=PERIODS - 1)
        np.savetxt(folder / "draws.txt", draws)
        (folder / "reference.mod").write_text(PROLOGUE + text)
        run(["octave-cli", "--path", dynare, "--eval", "dynare reference nolog"], folder)
        paths = {stem: np.loadtxt(folder / f"{stem}.txt", delimiter=",") for stem in RUNS}
    return {
        "model": name,
        "macros": macros,
        "parameters": parameters,
        "innovations": draws.tolist(),
        "paths": {
            stem: path[:, : model.declared].round(11).tolist() for stem, path in paths.items()
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=ROOT / "tests/local")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="its `matlab` folder")
    arguments = parser.parse_args()
    if not (shutil.which("octave-cli") and shutil.which("dynare-preprocessor")):
        parser.error("this needs `octave-cli` and `dynare-preprocessor` on the PATH")
    lines = []
    for name, macros, parameters in CASES:
        found = reference(name, macros, parameters, arguments.dynare)
        lines.append(json.dumps(found, separators=(",", ":")))
        print(f"{name} {macros}: done", flush=True)
    (arguments.out / "dynare_auxiliary.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
