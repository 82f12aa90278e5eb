"""The simulated method of moments, against the closed forms of an autoregression."""

import json

import numpy as np
import pandas as pd
import pytest

import globalsolve as gs
from globalsolve._cli.main import main

AUTOREGRESSION = """var y x f; varexo e; parameters mu rho sigma idle twin;
mu = 1; rho = 0.5; sigma = 0.01; idle = 1; twin = 1;
model;
  x = rho*x(-1) + twin*e;
  y = mu + x;
  [name='floor'] f = max(y, 0.98);
end;
initval; y = 1; f = 1; end;
shocks; var e; stderr sigma; end;
"""
FREE = {"rho": (0.0, 0.95), "sigma": (0.001, 0.05)}
QUICK = {"method": gs.Perturbation(order=1), "periods": 100_000, "jobs": 1}


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "m.mod").write_text(AUTOREGRESSION)
    return path


def sample(periods, seed=0):
    from scipy.signal import lfilter

    draws = 0.02 * np.random.default_rng(seed).standard_normal(periods + 100)
    return pd.DataFrame({"y": 1 + lfilter([1], [1, -0.7], draws)[100:]})


def test_known_parameters_are_recovered_alike_on_any_number_of_threads(file):
    targets = {"std(y)/mean(y)": 0.02 / 0.6 / 2, "autocorrelation(y)": 0.8, "mean(y)": 2.0}
    arguments = {"targets": targets, "free": FREE | {"mu": (1, 3)}}
    found = gs.match_moments(gs.load(file), **arguments, **QUICK)
    assert found.parameters == pytest.approx({"rho": 0.8, "sigma": 0.02, "mu": 2}, rel=0.01)
    assert found.table["model"].tolist() == pytest.approx(list(targets.values()), rel=1e-4)
    assert found.solution.model.parameters["rho"] == found.parameters["rho"]
    assert found.standard_errors is None and not found.notes
    shared = gs.match_moments(gs.load(file), **arguments, **QUICK | {"jobs": 2})
    assert shared.parameters == found.parameters


def test_a_binding_share_and_a_shocks_deviation(file):
    found = gs.match_moments(
        gs.load(file),
        targets={"binding(floor)": 0.158655},
        free={"stderr e": (0.001, 0.1)},
        **QUICK,
    )
    assert found.parameters["stderr e"] == pytest.approx(0.02 * 0.75**0.5, rel=0.02)


def test_filtered_moments_of_a_global_solution():
    model, method = gs.load("growth"), gs.TimeIteration(points=9, nodes=3)
    truth = gs.solve(gs.load("growth", scale_shocks=1.3), method).moments(200_000, hp=1600)
    targets, free = {"std(c)": truth["std"]["c"]}, {"stderr e": (0.001, 0.05)}
    found = gs.match_moments(model, method, targets=targets, free=free, hp=1600, periods=100_000)
    assert found.parameters["stderr e"] == pytest.approx(1.3 * model.covariance[0, 0] ** 0.5, 0.02)


def test_data_bring_the_standard_errors_of_least_squares_and_a_j_test(file):
    targets, data = ["std(y)", "autocorrelation(y)", "corr(y,y(-2))"], sample(1_000)
    found = gs.match_moments(
        gs.load(file), targets=targets, data=data, free=FREE, starts=1, **QUICK
    )
    theory = {"rho": (0.51 / 1_000) ** 0.5, "sigma": 0.02 / 2_000**0.5}
    assert found.standard_errors == pytest.approx(theory, rel=0.2)
    assert abs(found.parameters["rho"] - 0.7) < 3 * theory["rho"]
    assert found.j_test["degrees"] == 1 and found.j_test["p_value"] > 0.01
    data["y"] += 0.03 * np.random.default_rng(1).standard_normal(len(data))
    wrong = gs.match_moments(
        gs.load(file), targets=targets, data=data, free=FREE, starts=1, **QUICK
    )
    assert wrong.j_test["p_value"] < 0.01


@pytest.mark.parametrize(("other", "lost"), [("idle", ("idle",)), ("twin", ("sigma", "twin"))])
def test_parameters_that_are_not_identified_are_named(file, other, lost):
    targets, free = {"std(y)": 0.02, "std(x)": 0.02}, {"sigma": FREE["sigma"], other: (0.5, 2)}
    with pytest.warns(UserWarning, match=f"do not identify.*`{other}`"):
        assert (
            gs.match_moments(gs.load(file), targets=targets, free=free, **QUICK).unidentified
            == lost
        )


def test_points_without_a_solution_are_stepped_back_from(file):
    found = gs.match_moments(
        gs.load(file, parameters={"rho": 0.9}),
        targets={"std(y)": 0.05},
        free={"rho": (0, 3)},
        **QUICK,
    )
    assert found.failures > 0 and "stepped back" in found.notes[-1]
    assert found.parameters["rho"] == pytest.approx(0.96**0.5, abs=0.003)


def test_an_interrupted_search_resumes(file, tmp_path):
    targets, path, heard = {"std(y)": 0.03, "autocorrelation(y)": 0.9}, tmp_path / "c.json", []
    arguments = {"targets": targets, "free": FREE, "checkpoint": path, **QUICK}

    def interrupt(message):
        if message.startswith("Last"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gs.match_moments(gs.load(file), **arguments, progress=interrupt)
    found = gs.match_moments(gs.load(file), **arguments, progress=heard.append)
    assert heard[0].startswith("Resuming") and not any("First" in line for line in heard)
    assert found.table["model"].tolist() == pytest.approx([0.03, 0.9], rel=1e-4)
    with pytest.raises(gs.InputError, match="other targets"):
        gs.match_moments(gs.load(file), **arguments, hp=1600)
    path.write_text(path.read_text()[:-20])
    with pytest.raises(gs.InputError, match="damaged"):
        gs.match_moments(gs.load(file), **arguments)


def run(capsys, file, *words):
    status = main(["match", str(file), "--order", "1", "--periods", "5e4", *map(str, words)])
    return status, *capsys.readouterr()


def test_the_command_reads_dynares_blocks(file, tmp_path, capsys):
    blocks = """estimated_params; rho, 0.3, 0, 0.95; stderr e, 0.01; end;
    estimated_params_bounds; stderr e, 1e-3, 5*sigma; end;
    matched_moments; x^2; x*x(-1); end;"""
    file.write_text(AUTOREGRESSION + blocks)
    (sample(4_000) - 1).rename(columns={"y": "x"}).to_csv(tmp_path / "d.csv")
    status, out, _ = run(capsys, file, "--data", tmp_path / "d.csv", "--json", "--starts", 1)
    assert status == 0
    assert json.loads(out)["parameters"] == pytest.approx({"rho": 0.7, "stderr e": 0.02}, rel=0.06)


def test_a_search_that_misses_exits_3_and_keeps_its_best_point(file, tmp_path, capsys):
    (tmp_path / "t.csv").write_text("moment,value\nstd(y),0.5\n")
    files = (
        "--targets",
        tmp_path / "t.csv",
        "--out",
        tmp_path / "s.npz",
        "--plot",
        tmp_path / "f.svg",
    )
    status, out, err = run(capsys, file, "--free", "sigma=0.001:0.02", *files)
    assert status == 3 and "Widen the bounds of `sigma`" in err and "std(y)" in out
    assert gs.load_solution(tmp_path / "s.npz").model.parameters["sigma"] == pytest.approx(
        0.02, 1e-3
    )
    assert (tmp_path / "f.svg").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--target std(yy)=1 --free rho=0:1", "Did you mean `y`"),
        ("--target skew(y)=1 --free rho=0:1", "a target is mean(x)"),
        ("--target binding(cap)=0.1 --free rho=0:1", "They are `floor`"),
        ("--target corr(x,y)=2 --free rho=0:1", "from -1 to 1"),
        ("--target std(y)=1 --free roh=0:1", "no parameter `roh`"),
        ("--target std(y)=1 --free rho=0:1 --free mu=0:2", "more parameters (2) than targets (1)"),
        ("--target std(y)=1 --free rho=0.6:1", "outside its bounds"),
        ("--target std(y) --free rho=0:1", "no values"),
        ("--target std(y) --free rho=0:1 --data empty.csv", "empty.csv:5: column `y` is empty"),
        ("--target std(y) --free rho=0:1 --data skips.csv", "skips.csv:5: the data have a gap"),
        ("--target std(y)=1", "no parameter to choose"),
    ],
)
def test_bad_input_exits_2_with_the_cause(file, capsys, monkeypatch, words, cause):
    monkeypatch.chdir(file.parent)
    data = sample(30).rename_axis("year")
    data.drop(3).to_csv("skips.csv")
    data.drop(3).reindex(data.index).to_csv("empty.csv")
    status, _, err = run(capsys, file, *words.split())
    assert status == 2 and cause in err
