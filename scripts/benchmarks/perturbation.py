"""Time perturbation on `coeurdacier_gourinchas`, beside Dynare on the same machine.

    python scripts/benchmarks/perturbation.py [--dynare FOLDER]

Each time is the best of several, with kernels compiled and the file read. The exit status is 1 if
a target is missed.
"""

import argparse
import re
import resource
import shutil
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

import globalsolve as gs
import perturb
from globalsolve._local.translation import Translation

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "checks"))
from dynare_auxiliary_reference import expanded, with_devices
from dynare_reference import run

MODEL = "coeurdacier_gourinchas"
PSI = {"s_h": 1e-4, "s_f": 1e-4, "b_h": 0.1, "b_f": 0.1}
REPEATS = 5

# Dynare gets the paper's advantages: symmetry leaves two unknowns, and no observables.
STEADY_STATE = """
steady_state_model;
  eps = 0; s_h = s_h_bar; s_f = s_f_bar; b_h = b_h_bar; b_f = b_f_bar;
  w = delta/(1 - beta); zs_h = log(beta*w); zs_f = zs_h; zb_h = log(beta); zb_f = zb_h;
end;
s_h_bar = 0.5; s_f_bar = 0.5; b_h_bar = 0; b_f_bar = 0;
"""
TIMING = f"""
stoch_simul(order=3, irf=0, nomoments, nocorr, nofunctions, noprint, nograph);
verbatim;
times = zeros({REPEATS}, 2);
settings = optimset('TolX', 1e-10, 'TolFun', 1e-14);
for repeat = 1:{REPEATS}
  options_.order = 2; options_.k_order_solver = false;
  tic; x = fsolve(@drift, [0.5; 0], settings); times(repeat, 1) = toc;
  options_.order = 3; options_.k_order_solver = true;
  tic; [dr, info] = resol(0, M_, options_, oo_); times(repeat, 2) = toc;
  assert(info(1) == 0 && isfield(dr, 'g_3'));
end
dlmwrite('times.txt', [min(times), x'], 'precision', 12);
end;
"""
DRIFT = """
function residual = drift(x)
  global M_ options_ oo_
  set_param_value('s_h_bar', x(1)); set_param_value('s_f_bar', 1 - x(1));
  set_param_value('b_h_bar', x(2)); set_param_value('b_f_bar', -x(2));
  dr = resol(0, M_, options_, oo_);
  row = @(name) dr.inv_order_var(strcmp(M_.endo_names, name));
  rows = [row('s_h'); row('b_h')];
  i = row('eps') - M_.nstatic;
  residual = (dr.ghs2(rows) + dr.ghxx(rows, (i - 1)*M_.nspred + i))/2;
end
"""


def best(task, repeats: int = REPEATS) -> float:
    return min(timeit.repeat(task, number=1, repeat=repeats))


def time_dynare(home: str) -> np.ndarray | None:
    """The seconds for the search and for order 3, and the two holdings found."""
    if not (
        shutil.which("octave-cli") and shutil.which("dynare-preprocessor") and Path(home).is_dir()
    ):
        print("Dynare or Octave is not installed, so Dynare is not timed.")
        return None
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        text = with_devices(expanded(MODEL, {}, folder), PSI)
        text = re.sub(r"(?s)// Observables, from.*?\n;", ";", text)
        text = re.sub(
            r"(?s)// Observables\n.*?\nend;\s*initval;.*?\nend;", "end;" + STEADY_STATE, text
        )
        text = re.sub(r"(?m)^\s*# (equity|bonds)_bought.*", "", text)
        (folder / "timed.mod").write_text(text + TIMING)
        (folder / "drift.m").write_text(DRIFT)
        run(["octave-cli", "--path", home, "--eval", "dynare timed nolog"], folder)
        return np.loadtxt(folder / "times.txt", delimiter=",")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="its `matlab` folder")
    home, model = parser.parse_args().dynare, gs.load(MODEL)
    translation = Translation(model)
    agnostic = translation.for_perturb(translation.steady_state(model))
    found = perturb.solve(agnostic, 2, psi=PSI)
    placed = perturb.Model(**{**vars(agnostic), "steady_state": found.steady_state})

    search = best(lambda: perturb.solve(agnostic, 2, psi=PSI, check_psi=False))
    third = best(lambda: perturb.solve(placed, 3, psi=PSI, search=False))
    whole = best(lambda: gs.solve(model, gs.Perturbation(order=3)))
    fifth = best(lambda: gs.solve(model, gs.Perturbation(order=5, sss_order=2)), 1)
    fifth_sought = best(lambda: gs.solve(model, gs.Perturbation(order=5)), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**30 if sys.platform == "darwin" else 2**20
    )
    dynare = time_dynare(home)
    theirs = [np.nan] * 2 if dynare is None else dynare[:2]
    rows = [
        ("Search for the stochastic steady state (s)", search, 0.15, theirs[0]),
        ("Order 3 at that point (s)", third, 0.08, theirs[1]),
        ("Both, and the checks on ψ (s)", whole, np.nan, np.nan),
        ("Search, and order 5 (s)", fifth, 10, np.nan),
        ("Search at order 5, and order 5 (s)", fifth_sought, 10, np.nan),
        ("Peak memory (GB)", peak, 1, np.nan),
    ]
    print(f"{MODEL:44}{'ours':>9}{'target':>9}{'Dynare':>9}")
    for name, *values in rows:
        cells = "".join(" " * 9 if np.isnan(value) else f"{value:9.3g}" for value in values)
        print(f"{name:44}{cells}{'  MISSED' if values[0] > values[1] else ''}".rstrip())
    if dynare is not None:
        ours = [found.steady_state[name] for name in ("s_h", "b_h")]
        print(f"The holdings differ from Dynare's by {np.abs(dynare[2:] - ours).max():.1g}.")
    return int(any(value > target for _, value, target, _ in rows))


if __name__ == "__main__":
    sys.exit(main())
