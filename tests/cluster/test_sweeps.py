"""Sweeps in this process: their results, their folder and their refusals."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import globalsolve as gs
from globalsolve._sweep import task as tasks

LINEAR = gs.Perturbation(order=1)
AR = """
var {x}; varexo e; parameters {a} b; {a} = 0.5; b = {b};
model; {x} = b + {a}*{x}(-1) + e; end;
shocks; var e; stderr 0.1; end;
"""


def autoregression(folder, x="x", a="a", b="1", name="m.mod"):
    (folder / name).write_text(AR.format(x=x, a=a, b=b))
    return gs.load(folder / name)


def sweep(model, out=None, method=LINEAR, **options):
    options.setdefault("vary", {"a": [0.0, 0.5, 0.75]})
    return gs.sweep(model, method, out=out, **{"jobs": 1, **options})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_grid_matches_the_closed_form(tmp_path):
    vary = {"a": [0.0, 0.5], "b": [1, 2, 3]}
    table = sweep(autoregression(tmp_path), vary=vary, moments=["std(x)"], periods=200_000)
    assert table[["a", "b"]].to_numpy().tolist() == [[a, b] for a in vary["a"] for b in vary["b"]]
    assert_allclose(table["x"], table["b"] / (1 - table["a"]), rtol=1e-12)
    # The standard error is 0.2%.
    assert_allclose(table["std(x)"], 0.1 / np.sqrt(1 - table["a"] ** 2), rtol=0.01)


@pytest.mark.parametrize("method", [None, gs.EDS(degree=2), gs.Perturbation(order=2)])
def test_a_point_is_what_solve_gives(growth, tmp_path, method):
    options = {"moments": ["c"], "periods": 2_000, "keep_solutions": True, "seed": 3}
    row = sweep(growth, tmp_path, method, vary={"gamma": [4]}, **options).iloc[0]
    alone = gs.solve(gs.load("growth", parameters={"gamma": 4}), method, seed=3, jobs=1)
    rest = alone.stochastic_steady_state
    assert row[rest.index].tolist() == rest.tolist()
    assert row["euler_max"] == alone.euler_errors()["max"].max()
    assert row["std(c)"] == alone.moments(2_000, seed=3).loc["c", "std"]
    assert gs.load_solution(tmp_path / row["solution"]).stochastic_steady_state.equals(rest)


def test_portfolio_errors_and_calibrated_parameters_are_reported():
    model = gs.load("two_equities")
    method = gs.Perturbation(targets={"theta_h": 0.3}, free=["corr_kl"])
    row = sweep(model, None, method, vary={"sd_f": [0.025]}, portfolio_errors=True).iloc[0]
    alone = gs.solve(gs.load("two_equities", parameters={"sd_f": 0.025}), method)
    assert row["corr_kl"] == alone.model.parameters["corr_kl"] != model.parameters["corr_kl"]
    assert row["portfolio_error"] == alone.portfolio_errors()["mean"].max()


def test_a_failed_point_has_its_reason_and_spoils_no_other(cli, tmp_path):
    autoregression(tmp_path)
    line = ["sweep", tmp_path / "m.mod", "--order", 1, "--jobs", 1, "--out", tmp_path / "out"]
    status, out, err = cli(*line, "--vary", "a=0.5,2,0.75", "--json")
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert status == 0 and "At a = 2: " in err and json.loads(out)["failed"] == 1
    assert table["converged"].tolist() == [True, False, True]
    assert_allclose(table["x"], [2, np.nan, 4])
    assert "stable" in table["reason"][1].lower()
    status, _, err = cli(*line, "--vary", "a=2:3:2")
    assert status == 3 and "0 of 2 points converged" in err


def test_only_missing_and_damaged_points_are_solved_again(cli, tmp_path):
    autoregression(tmp_path)
    out = tmp_path / "out"
    line = ["sweep", tmp_path / "m.mod", "--order", 1, "--jobs", 1, "--out", out, "--json"]

    def reused(*more):
        return json.loads(cli(*line, *more)[1])["reused"]

    assert reused("--vary", "a=0.1:0.7:3") == 0
    assert reused("--vary", "a=0.1:0.7:7") == 3
    assert reused("--vary", "a=0.1:0.7:7", "--keep-solutions") == 0
    whole = (out / "results.csv").read_bytes()
    first, second, third, *_ = sorted((out / "points").iterdir())
    first.write_bytes(first.read_bytes()[:50])
    second.write_text(second.read_text().replace('"rest(x)": ', '"rest(x)": 1'))
    (out / f"solutions/{third.stem}.npz").write_bytes(b"PK")
    assert reused("--vary", "a=0.1:0.7:7", "--keep-solutions") == 4
    assert (out / "results.csv").read_bytes() == whole


def test_failures_are_tried_again_only_if_that_may_help(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError("no room")

    model, out, vary = autoregression(tmp_path), tmp_path / "out", {"a": [0.5, 2]}
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "solve", exhausted)
        assert set(sweep(model, out, vary=vary)["reason"]) == {"MemoryError: no room"}
    reused = [sweep(model, out, vary=vary, time_budget=t).attrs["reused"] for t in (60, 60, 90)]
    assert reused == [0, 2, 1]


def test_a_folder_follows_its_model_but_no_other(tmp_path):
    model, out = autoregression(tmp_path, b="2*a"), tmp_path / "out"
    sweep(model, out)
    before = contents(out)
    moved = tmp_path / "renamed.mod"
    moved.write_text("// A comment\n\n" + (tmp_path / "m.mod").read_text())
    assert sweep(gs.load(moved), out).attrs["reused"] == 3
    # These two agree at the file's own value of `a`, and nowhere else.
    for other, options, fault in [
        (autoregression(tmp_path, b="a + 0.5"), {}, "model"),
        (gs.load(moved, scale_shocks=2), {}, "model"),
        (model, {"method": gs.Perturbation(order=2)}, "method"),
        (model, {"seed": 1}, "seed"),
        (model, {"vary": {"b": [1]}}, "choice of parameters"),
        (model, {"moments": ["x"]}, "choice of moments"),
    ]:
        with pytest.raises(gs.InputError, match=f"another {fault}"):
            sweep(other, out, **options)
    assert contents(out) == before


def test_strange_folders_are_left_alone(tmp_path):
    model, out = autoregression(tmp_path), tmp_path / "out"
    sweep(model, out)
    manifest = json.loads((out / "sweep.json").read_text())
    for text, fault in [(json.dumps(manifest | {"version": 99}), "Upgrade"), ("{", "damaged")]:
        (out / "sweep.json").write_text(text)
        with pytest.raises(gs.InputError, match=fault):
            sweep(model, out)
    (out / "sweep.json").unlink()
    before = contents(out)
    with pytest.raises(gs.InputError, match=r"it has `results.csv`"):
        sweep(model, out)
    assert contents(out) == before
    with pytest.raises(gs.InputError, match="this is a file"):
        sweep(model, tmp_path / "m.mod")
    shutil.rmtree(out)
    with pytest.raises(gs.InputError, match="another sweep is writing"):
        sweep(model, out, progress=lambda _: sweep(model, out))


def test_a_full_disk_stops_the_sweep_and_keeps_what_was_done(tmp_path, fill_disk, monkeypatch):
    model, out = autoregression(tmp_path), tmp_path / "out"
    sweep(model, out, vary={"a": [0.5]})
    before = contents(out)
    fill_disk()
    with pytest.raises(gs.InputError, match="No space left on device"):
        sweep(model, out)
    assert contents(out) == before
    monkeypatch.undo()
    assert_frame_equal(sweep(model, out), sweep(model))


def test_colliding_names_are_all_kept(tmp_path):
    model = autoregression(tmp_path, x="converged", a="reason")
    row = sweep(model, vary={"reason": [0.75]}).iloc[0]
    assert (row["reason"], row["converged"], row["reason_"]) == (0.75, True, "")
    assert row["converged_"] == pytest.approx(4)


def test_calibrations_come_from_a_file_or_a_table(tmp_path):
    model, file = autoregression(tmp_path), tmp_path / "cases.csv"
    file.write_text("a;Remark\n0,25;=low\n0,5;high\n", encoding="utf-8-sig")
    table = sweep(model, tmp_path / "out", calibrations=file, vary={"b": [3, 6]})
    assert table["label"].tolist() == ["=low", "=low", "high", "high"]
    assert_allclose(table["x"], [4, 8, 6, 12])
    assert (tmp_path / "out/results.csv").read_text().splitlines()[1].startswith("'=low,0.25,3.0")
    frame = pd.DataFrame({"a": [0.25, 0.5]}, index=["=low", "high"])
    assert_frame_equal(sweep(model, calibrations=frame, vary={"b": [3, 6]}), table)
    for text, fault in [
        ("aa,b\n0.1,1\n", "no parameter `aa`"),
        ("a,b\n0.1,\n0.2,1\n", "cases.csv:2: column `b` is empty"),
        ("0.1,0.5\n", "no header"),
    ]:
        file.write_text(text)
        with pytest.raises(gs.InputError, match=fault):
            sweep(model, calibrations=file, vary=None)


def test_plots_show_each_point(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("globalsolve._figures.style.save_figure", lambda f, _: figures.append(f))
    model = autoregression(tmp_path)
    sweep(model, vary={"a": [0.5, 0, 2], "b": [1, 2]}, plot=tmp_path / "grid.png")
    sweep(model, vary=None, calibrations={"a": [0.5, 0], "b": [1, 3]}, plot=tmp_path / "rows.png")
    grid, rows = ([line.get_xydata() for line in figure.axes[0].lines] for figure in figures)
    assert_allclose(grid, [[[0, b], [0.5, 2 * b], [2, np.nan]] for b in (1, 2)])
    assert_allclose(rows, [[[1, 2], [2, 3]]])
    first, second = (line.get_linewidth() for line in figures[0].axes[0].lines)
    assert first < 2 * second  # neither is drawn broad, as a comparison's reference is


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("", "nothing to sweep"),
        ("--vary gama=1:2:3", "Did you mean `gamma`?"),
        ("--vary k=1:2:3", "only parameters"),
        ("--vary gamma=1:2", "LOW:HIGH:COUNT"),
        ("--vary gamma=1:2:0", "COUNT must be from 1"),
        ("--vary gamma=1:2:2.5", "not a whole number"),
        ("--vary gamma=1,nan", "not a number"),
        ("--vary gamma=1 --vary gamma=2", "twice"),
        ("--vary gamma=1:2:2000 --vary beta=0:1:2000", "4,000,000 points"),
        ("--vary gamma=1 --moments median(c)", "the statistics are"),
        ("--vary gamma=1 --moments kk", "not a variable"),
        ("--vary gamma=1 --plot statics.doc", ".png"),
        ("--vary gamma=1 --jobs 0", "`jobs` must be"),
        ("--vary gamma=1 --portfolio-errors", "no `holding`"),
        ("--vary gamma=1 --chain missing.csv", "missing.csv"),
        ("--vary gamma=1 --queue short", "a setting of --slurm"),
        ("--vary gamma=1 --slurm --scheduler tcp://127.0.0.1:1", "not both"),
        ("--vary gamma=1 --slurm --walltime soon", "--walltime takes"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, fault):
    status, _, err = cli("sweep", "growth", "--out", tmp_path / "out", *arguments.split())
    assert status == 2 and fault in err
    assert not (tmp_path / "out").exists()


def test_a_locked_table_does_not_end_a_sweep(tmp_path, monkeypatch):
    def unless_locked(source, target, replace=os.replace):
        if target.name == "results.csv":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    model, out = autoregression(tmp_path), tmp_path / "out"
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="close it"):
        patch.setattr("globalsolve._sweep.sweeping._TABLE_INTERVAL", 0.0)
        patch.setattr(os, "replace", unless_locked)
        assert sweep(model, out)["converged"].sum() == 3
    spare = (out / "results.unlocked.csv").read_text()
    assert sweep(model, out).attrs["reused"] == 3
    assert [file.read_text() for file in out.glob("*.csv")] == [spare]
