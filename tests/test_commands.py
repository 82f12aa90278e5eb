"""The command line, as a user types it."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._bundled import bundled_models
from globalsolve._cli.main import main

GROWTH = bundled_models()["growth"].read_text("utf-8")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return command


def test_help_and_models_import_nothing_heavy():
    code = (
        "import sys; from globalsolve._cli.main import main; main(['--help']); main(['models']);"
        "assert not {'numpy', 'numba', 'pandas', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "two_equities" in done.stdout


def test_the_summary_of_a_portfolio_model(run):
    printed = run("solve two_equities")
    for expected in ("time-iteration, because", "knots", "Converged", "theta_h", "0.2667"):
        assert expected in printed
    assert "Home buys Foreign equity" in printed


@pytest.mark.parametrize("name", bundled_models())
def test_every_bundled_model_checks(run, name):
    report = json.loads(run(f"check {name} --json"))
    assert report["states"]
    assert run(f"models {name}").startswith("// ")


def test_json_and_overrides(run):
    result = json.loads(run("solve growth --set gamma=1 --set delta=1 --json"))
    assert (result["method"], result["converged"]) == ("time-iteration", True)
    assert result["stochastic_steady_state"]["k"] == pytest.approx((0.35 * 0.99) ** (1 / 0.65))
    assert -16 <= result["euler_errors"]["mean"] <= result["euler_errors"]["max"] < -6


@pytest.mark.parametrize(
    ("flags", "method"),
    [("--degree 2", "eds"), ("--order 1", "perturbation"), ("--chain 3", "time-iteration")],
)
def test_settings_imply_their_method(run, flags, method):
    assert json.loads(run(f"solve growth {flags} --json"))["method"] == method


def test_commands_on_a_saved_solution_agree_with_python(run, tmp_path):
    run("solve growth --out g.npz")
    solution = gs.load_solution("g.npz")
    path = pd.read_csv(io.StringIO(run("simulate g.npz --periods 30 --seed 4")), index_col=0)
    assert_allclose(path, solution.simulate(30, seed=4))
    (tmp_path / "u.csv").write_text("Shocks\nperiod;e\n1;0,01\n2;-0,02\n")
    given = json.loads(run("simulate g.npz --innovations u.csv --start steady_state --json"))
    assert_allclose(given["z"], [0.01, 0.95 * 0.01 - 0.02])
    run("moments g.npz --periods 1e4 --out m.csv")
    assert_allclose(pd.read_csv("m.csv", index_col=0), solution.moments(10_000))
    assert_allclose(json.loads(run("irf g.npz --shock e --json"))["k"], solution.irf("e")["k"])
    errors = json.loads(run("accuracy g.npz --seed 2 --json"))["euler_errors"]
    assert errors["mean"] == pytest.approx(solution.euler_errors(seed=2)["mean"].max())


def test_labels_stay_text_in_csv(run, tmp_path):
    (tmp_path / "m.mod").write_text(GROWTH.replace("'Production'", "'=1+1'"), encoding="utf-8")
    run("accuracy m.mod --out errors.csv")
    assert "'=1+1" in pd.read_csv("errors.csv")["equation"].tolist()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve grwoth", "Did you mean `growth`"),
        ("solve growth --set gama=2", "Did you mean `gamma`"),
        ("solve growth --set gamma", "NAME=VALUE"),
        ("solve growth --set gamma=two", "not a number"),
        ("solve growth --method newton", "not a method"),
        ("solve growth --method eds --chain 3", "`chain` must be a CSV file"),
        ("solve growth --points 2", "at least 4"),
        ("solve growth --out missing/g.npz", "does not exist"),
        ("solve growth --out g.mod", "must not replace a model"),
        ("simulate missing.npz", "cannot be read"),
        ("solve growth --pionts 5", "No such option"),
    ],
)
def test_bad_input_exits_2(run, line, message):
    assert message in run(line, status=2)


def test_damaged_and_foreign_files_are_refused(run, tmp_path):
    run("solve growth --order 1 --out g.npz")
    whole = (tmp_path / "g.npz").read_bytes()
    flipped = bytes([*whole[:100], whole[100] ^ 0xFF, *whole[101:]])
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], dtype=object))
    for content in (
        b"",
        whole[: len(whole) // 2],
        flipped,
        (tmp_path / "pickled.npz").read_bytes(),
    ):
        (tmp_path / "bad.npz").write_bytes(content)
        assert "truncated or damaged" in run("moments bad.npz", status=2)


def test_a_later_format_asks_for_an_upgrade(run):
    run("solve growth --order 1 --out g.npz")
    arrays = dict(np.load("g.npz"))
    header = json.loads(arrays["header"].tobytes()) | {"version": 999}
    np.savez("g.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    assert "Upgrade globalsolve" in run("irf g.npz", status=2)


@pytest.mark.parametrize("command", ["simulate", "moments", "irf", "accuracy", "plot"])
def test_jobs_limits_the_solve_of_a_model_too(run, monkeypatch, command):
    def solve(*_, jobs, **__):
        raise gs.InputError(f"solving on {jobs}")

    monkeypatch.setattr(gs, "solve", solve)
    assert "solving on 3" in run(f"{command} growth --jobs 3", status=2)


@pytest.mark.parametrize("command", ["simulate", "moments", "irf", "plot"])
def test_a_mistyped_variable_is_refused_before_the_solve(run, monkeypatch, command):
    monkeypatch.setattr(gs, "solve", lambda *_, **__: pytest.fail("it was solved first"))
    assert "`kk` is not a variable" in run(f"{command} growth --variables kk", status=2)
