"""The commands and figures that stand in for `check` and `stoch_simul`."""

import json

import numpy as np
import pytest
from mod_text import DATA
from numpy.testing import assert_allclose
from scipy.io import loadmat

import globalsolve as gs
from globalsolve._cli.main import main

FILE = str(DATA / "irreversible.mod")
pytestmark = pytest.mark.filterwarnings("ignore::globalsolve.GridWarning")


@pytest.fixture
def cli(capsys):
    def run(line, file=FILE):
        command, *flags = line.split()
        return main([command, file, *flags]), *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def compared():
    methods = [gs.TimeIteration(points=21, nodes=9), gs.Perturbation(order=1)]
    return gs.compare(gs.load(FILE), methods, periods=20_000, paths=10)


@pytest.fixture(scope="module")
def solution(compared):
    return compared.solutions[compared.reference]


def test_check_lists_the_eigenvalues_and_does_so_when_they_are_wrong(cli):
    report = json.loads(cli("check --json")[1])
    rho, stable, unstable, *infinite = (root["modulus"] for root in report["eigenvalues"])
    assert (rho, stable * unstable) == pytest.approx((0.9, 1 / 0.96))  # as in any growth model
    assert infinite == [None] * 2 and report["unstable"] == report["forward_looking"] == 3
    status, out, _ = cli("check --set phi_pi=0.5", str(DATA / "models/linear_nk.mod"))
    assert status == 2 and "1 eigenvalue(s) larger than 1 in modulus, for 2 forward" in out


def test_a_local_solve_shows_its_policy_table_and_unnamed_equations(cli, tmp_path):
    out = cli(f"solve --order 2 --coefficients {tmp_path}/p.mat")[1]
    assert "equation 4, line 11: y = exp(z)*k(-1)^alpha" in out
    assert out.partition("Policy functions")[2].splitlines()[1].split() == ["y", "c", "i"]
    saved, printed = loadmat(tmp_path / "p.mat"), json.loads(cli("solve --order 2 --json")[1])
    terms = [cell.item() for cell in saved["term"][:, 0]]
    assert saved["z"][terms.index("z(-1)"), 0] == printed["coefficients"]["z(-1)"]["z"]
    assert printed["coefficients"]["z(-1)"]["z"] == pytest.approx(0.9)


def test_the_files_options_are_defaults_only_for_the_further_tables(cli):
    linear = gs.solve(gs.load(FILE), gs.Perturbation(order=1))
    _, out, err = cli("moments --order 1 --periods 1000 --json")
    assert json.loads(out)["k"]["std"] == linear.moments(1_000).loc["k", "std"]
    assert "add --variables y,c,i --hp 100." in err and "--exact" in err
    table = json.loads(cli("moments --order 1 --correlations --lags 2 --decompose --json")[1])
    assert list(table) == ["y", "c", "i"] and table["c"]["share(e)"] == pytest.approx(1)
    assert table["y"]["corr(c)"] == pytest.approx(linear.correlations(hp=100).loc["y", "c"])
    table = json.loads(cli("moments --order 1 --lags 2 --hp 0 --variables z --json")[1])
    assert table["z"]["autocorrelation(2)"] == pytest.approx(0.81)
    assert "Shares of variance" in cli("moments --order 1 --decompose")[1]
    _, out, err = cli("irf --order 1 --deviations -2 --percent --json")
    assert_allclose(json.loads(out)["y"][0], -2.6)
    assert len(json.loads(out)["k"]) == 40 and "add --periods 20 --variables y,c,i." in err
    assert "-2 standard deviations (-0.026 in its own units)" in err


def test_a_sweep_shows_its_moments_and_a_missed_accuracy(cli, tmp_path):
    flags = "--vary gamma=2 --moments std(c),kurtosis(k) --periods 1000 --points 5 --nodes 3"
    _, out, err = cli(f"sweep {flags} --accuracy 1e-12 --jobs 1 --out {tmp_path}", "growth")
    head, row = (line.split() for line in out.splitlines())
    assert head[-4:] == ["std(c)", "kurtosis(k)", "euler_mean", "accuracy"] and row[-1] == "missed"
    assert "missed the accuracy of 1e-12" in err


def test_policies_hold_other_states_and_mark_where_the_constraint_binds(solution):
    (ax,) = solution.plot(variables=["i"], at={"z": [-0.04, 0.04]}, periods=5_000).axes
    low, high, mark, *_ = ax.lines
    assert_allclose(high.get_ydata(), solution({"k(-1)": high.get_xdata(), "z": 0.04})["i"])
    assert_allclose([low.get_ydata(), mark.get_ydata()], solution.model.parameters["floor"])
    (ax,) = solution.plot(variables=["mu"], state="z", periods=5_000).axes
    (shade,), (z, mu) = ax.patches, ax.lines[0].get_data()
    edge = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 0].max()
    assert np.array_equal(z < edge, mu > 1e-12)
    for options, fault in [({"at": {"c": 1}}, "can be held"), ({"percent": True}, "figure `irf`")]:
        with pytest.raises(gs.InputError, match=fault):
            solution.plot(periods=5_000, **options)


def test_the_figure_of_a_response_is_the_response(solution):
    options = {"deviations": -2, "percent": True, "start": {"k(-1)": 3.6}}
    figure = solution.plot("irf", variables=["i"], generalised=True, paths=50, length=60, **options)
    assert_allclose(
        figure.axes[0].lines[0].get_ydata(), solution.irf("e", 60, paths=50, **options)["i"]
    )


def test_mass_at_a_bound_is_no_part_of_the_density(compared, solution):
    (ax,) = compared.plot("distribution", variables=["i"]).axes
    (x, density), ((bound, _), (_, mass)) = ax.lines[0].get_data(), ax.lines[-1].get_data()
    path = solution.simulate(20_000)["i"]
    assert bound == pytest.approx(path.min()) and len(ax.texts) == 1  # the linear rule has none
    assert mass == pytest.approx(np.isclose(path, bound, rtol=1e-9).mean(), abs=0.05)
    assert density.sum() * (x[1] - x[0]) + mass == pytest.approx(1, abs=0.01)


def test_an_episode_parts_the_methods(compared, solution, tmp_path):
    (ax,) = compared.plot("episode", variables=["i"]).axes
    ours, linear = (line.get_ydata()[9:13] for line in ax.lines[:2])
    floor = solution.model.parameters["floor"]
    assert ours[0] > floor and np.allclose(ours[1:], floor) and linear.min() < floor - 1e-3
    compared.save_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "An episode in which a constraint binds" in page and "equation 1, line 8: c^" in page
