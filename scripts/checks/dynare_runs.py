"""Run model files through Dynare under Octave, and compare its first-order paths with ours.

A `stoch_simul.m` of our own, put beside the file, records the model as it stands at the first
simulation, and ends the run there. It saves the results as Dynare leaves them, and then refines
the steady state with Newton's method on Dynare's own equations, for the paths.
"""

import subprocess
import warnings
from pathlib import Path

import numpy as np
import scipy.io

DYNARE = "/usr/lib/dynare/matlab"
RESULTS, PATHS = "first_results.mat", "first_paths.mat"
# Dynare accepts a steady state with residuals of 1e-5, and we refine it.
TOLERANCE = 1e-5

_RECORDER = f"""function [info, oo_, options_, M_] = stoch_simul(M_, options_, oo_, var_list)
folder = fileparts(mfilename('fullpath'));
if exist(fullfile(folder, 'reached'), 'file'), error('recorded'); end
fclose(fopen(fullfile(folder, 'reached'), 'w'));
options_.order = 1; options_.k_order_solver = false; options_.loglinear = false;
if isempty(options_.qz_criterium), options_.qz_criterium = 1 + 1e-6; end
oo_.dr = set_state_space(oo_.dr, M_, options_);
if options_.discretionary_policy
    [~, info, M_, oo_] = discretionary_policy_1(options_.instruments, M_, options_, oo_);
else
    [~, info, M_, oo_] = resol(0, M_, options_, oo_);
end
if info(1), error('Dynare finds no solution: code %d', info(1)); end
save('-v7', fullfile(folder, '{RESULTS}'), 'M_', 'oo_');
if ~options_.steadystate_flag && ~options_.discretionary_policy
    tight = options_; tight.solve_tolf = 1e-12; tight.solve_tolx = 1e-15;
    start = oo_; start.steady_state = oo_.dr.ys;
    try
        for step = 1:3*~options_.ramsey_policy
            exogenous = [oo_.exo_steady_state; oo_.exo_det_steady_state];
            [r, slopes] = feval([M_.fname '.static'], start.steady_state, exogenous, M_.params);
            start.steady_state = start.steady_state - pinv(full(slopes))*r;
        end
        [~, info, ~, refined] = resol(0, M_, tight, start);
        if ~info(1), oo_ = refined; end
    end
end
randn('state', 0);
covariance = M_.Sigma_e;
scale = real(sqrtm(covariance));
if ~any(scale(:)), scale = 0.01*eye(M_.exo_nbr); end
innovations = randn(20, M_.exo_nbr)*scale;
dr = oo_.dr;
states = M_.nstatic + (1:M_.nspred);
y = zeros(M_.endo_nbr, 1);
paths = zeros(20, M_.endo_nbr);
for t = 1:20
    y = dr.ghx*y(states, :) + dr.ghu*innovations(t, :)';
    paths(t, dr.order_var) = y';
end
paths = paths(:, 1:M_.orig_endo_nbr);
steady = dr.ys(1:M_.orig_endo_nbr);
variables = strjoin(M_.endo_names(1:M_.orig_endo_nbr)', ' ');
shocks = strjoin(M_.exo_names', ' ');
save('-v7', fullfile(folder, '{PATHS}'), 'paths', 'steady', 'variables', 'shocks', ...
     'innovations', 'covariance');
error('recorded');
"""


def run_dynare(files: list[Path], seconds: float, dynare: str = DYNARE) -> None:
    """Run files, each in a scratch folder of its own, in one process; logs go beside them."""
    lines = ["warning('off', 'all');"]
    for path in files:
        (path.parent / "stoch_simul.m").write_text(_RECORDER)
        folder, name = (str(text).replace("'", "''") for text in (path.parent, path.name))
        lines.append(
            f"clear all; cd('{folder}'); try, dynare('{name}', 'nolog', 'nograph', 'nostrict'); "
            "catch failure, log = fopen('failure.txt', 'w'); fputs(log, failure.message); "
            "fclose(log); end"
        )
    script = files[0].parent / "run_these_files.m"
    script.write_text("\n".join(lines))
    with (files[0].parent / "octave.log").open("w") as log:
        try:
            subprocess.run(
                ["octave-cli", "--path", dynare, str(script)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                timeout=seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            log.write("\nOut of time.\n")


def judged(path: Path, recorded: Path) -> tuple[str, str]:
    """The verdict on a file; if we refuse it, that with the values that Dynare saved."""
    direct, reason = verdict(path, recorded)
    if direct != "refused":
        return direct, reason
    second, why = verdict(path, recorded, values=recorded / RESULTS)
    return f"{second} with --values", reason if second == "equal" else why


def verdict(path: Path, recorded: Path, **options: object) -> tuple[str, str]:
    """ "equal", "different" or "refused", and the reason. `recorded` is the folder of the run."""
    import globalsolve as gs

    theirs = scipy.io.loadmat(recorded / PATHS)
    variables, shocks = ("".join(theirs[key]).split() for key in ("variables", "shocks"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = gs.load(path, **options)
            if list(model.shocks) != shocks:
                return "different", "the shocks"
            solution = gs.solve(model, gs.Perturbation(order=1))
            ours = solution.simulate(innovations=theirs["innovations"], start="steady_state")
    except gs.Error as error:
        return "refused", str(error).splitlines()[0]
    if not np.allclose(model.covariance, theirs["covariance"], rtol=TOLERANCE, atol=1e-300):
        return "different", "the covariance"
    steady, deviations = theirs["steady"].ravel(), theirs["paths"]
    our_steady = solution.steady_state[variables].to_numpy()
    size = np.abs(deviations).max(axis=0) + 1e-2 * np.abs(deviations).max() + 1e-12
    gaps = np.maximum(
        np.abs(our_steady - steady) / np.maximum(np.abs(steady), 1),
        np.abs(ours[variables].to_numpy() - our_steady - deviations).max(axis=0) / size,
    )
    worst = int(np.argmax(gaps))
    result = "equal" if gaps[worst] <= TOLERANCE else "different"
    return result, f"{variables[worst]} by {gaps[worst]:.1e}"
