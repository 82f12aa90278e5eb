"""Tables that users give and get: none is read as another, and no file is lost."""

import csv
import json
import os
import warnings

import numpy as np
import pytest
from mod_text import DATA, load_text
from numpy.testing import assert_allclose
from scipy.io import loadmat

import globalsolve as gs
from globalsolve._cli.main import main
from globalsolve._comparison.latex import escape, is_harmless
from globalsolve._shocks.chain_file import read_chain
from globalsolve._support.files import replacing

FAULTS = DATA / "faults"
GROWTH = gs.load(FAULTS / "growth_for_chain.mod")
VALUES = [-0.03, 0.0, 0.03]
MOVES = np.array([[0.7, 0.2, 0.1], [0.25, 0.6, 0.15], [0.05, 0.4, 0.55]])
NAMES = ["low", "middle", "high"]


@pytest.fixture(scope="module")
def noise():
    """Its variables are its shocks."""
    text = """var z r s; varexo e_z e_r; model; z = e_z; r = e_r; s = 0.5*s(-1) + z; end;
    shocks; var e_z = 1; var e_r = 1; end;"""
    return gs.solve(load_text(text), gs.Perturbation(order=1))


def chain_file(path, labels, headings, rows, columns):
    lines = [["state"] * bool(labels) + ["z"] + [headings[j] for j in columns]]
    lines += [[*labels[i : i + 1], VALUES[i], *MOVES[i, columns]] for i in rows]
    with open(path / "chain.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(lines)
    return path / "chain.csv"


@pytest.mark.parametrize(
    ("labels", "headings"),
    [
        (NAMES, ["to low", "to middle", "to high"]),
        (NAMES, ["P(Low)", "P(Middle)", "P(High)"]),
        (NAMES, ["pL", "pM", "pH"]),
        (NAMES, ["plo", "pmid", "phi"]),
        (["bust", "calm", "boom"], ["chance of a bust", "stays calm", "→BOOM"]),
        (["from low", "from very low", "from high"], ["low'", "very_low'", "high'"]),
        (["state 1", "state 2", "state 10"], ["to s1", "to s2", "to s10"]),
        (["1", "2", "3"], ["1", "2", "3"]),
        (["1", "2", "3"], ["to-01", "to-02", "to-03"]),
        (["0", "1", "2"], ["p1", "p2", "p3"]),
        (["a a", "a b", "b b"], ["p_aa", "p_ab", "p_bb"]),
        ([], ["z'=-0.03", "z'=0", "z'=0.03"]),
        ([], ["-0.03", "0", "0.03"]),
        ([], NAMES),
    ],
)
def test_a_chains_columns_go_by_their_headings(tmp_path, labels, headings):
    rng = np.random.default_rng(0)
    for _ in range(6):
        rows, columns = rng.permutation(3), rng.permutation(3)
        with warnings.catch_warnings(action="error"):
            chain = read_chain(chain_file(tmp_path, labels, headings, rows, columns), GROWTH)
        assert_allclose(chain.transitions, MOVES[np.ix_(rows, rows)])


def test_headings_that_count_the_rows_say_nothing_or_contradict(tmp_path):
    counted = chain_file(tmp_path, [], ["p1", "p2", "p3"], range(3), [2, 0, 1])
    assert_allclose(read_chain(counted, GROWTH).transitions, MOVES)
    with pytest.warns(UserWarning, match="in the order of the rows"):
        chain = read_chain(chain_file(tmp_path, NAMES, "mxl", range(3), [0, 1, 2]), GROWTH)
    assert_allclose(chain.transitions, MOVES)
    with pytest.raises(gs.InputError, match="do not say for certain"):
        read_chain(chain_file(tmp_path, NAMES, ["high", "x", "y"], range(3), [0, 1, 2]), GROWTH)
    (tmp_path / "c.csv").write_text("z,p0,p1\n1,0.2,0.8\n0,0.9,0.1\n")
    with pytest.raises(gs.InputError, match="do not say for certain"):
        read_chain(tmp_path / "c.csv", GROWTH)


def test_sorted_rows_keep_their_autocorrelation():
    solution = gs.solve(GROWTH, gs.TimeIteration(points=9, chain=FAULTS / "rows_sorted.csv"))
    with warnings.catch_warnings(action="ignore"):
        assert solution.moments(50_000).loc["z", "autocorrelation"] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,e_z,e_r\n2008-01-01,1,0\n2008-04-01,2,0\nTotal,3,0\n", "`Total` is no data"),
        ("year,e_z,e_r\n2008,1,0\n2008 Total,1,0\n2009,2,0\nMean,1.5,0\n", "is no data"),
        ("t,e_z,e_r\n1,1,0\n2,2,0\n,3,0\n", "holds the sums"),
        ("e_z\n1\n2\n", "no column for `e_r`"),
        ("Year,e_z,e_r\n2009,1,0\n2008,2,0\n", "not in rising order"),
        ("e_z;e_r;Year;Quarter\n1,0;0;2008;4\n2,0;0;2009;1\n", None),
        ("quarter;e_z;e_r\n2008.1;1,0;0\n2008.2;2,0;0\n", None),
    ],
)
def test_only_periods_and_shocks_are_innovations(noise, tmp_path, text, note):
    (tmp_path / "e.csv").write_text(text)
    with pytest.warns(UserWarning, match=note) if note else warnings.catch_warnings(action="error"):
        path = noise.simulate(innovations=tmp_path / "e.csv")
    assert_allclose(path[["z", "r"]], [[1, 0], [2, 0]], atol=1e-14)


def test_the_command_notes_a_row_of_totals(noise, tmp_path, capsys):
    noise.save(tmp_path / "s.npz")
    line = ["simulate", str(tmp_path / "s.npz"), "--json", "--innovations"]
    for name, periods in (("total", 4), ("year", 2)):
        assert main([*line, str(FAULTS / f"innovations_{name}.csv")]) == 0
        out, err = capsys.readouterr()
        assert len(json.loads(out)["z"]) == periods and ("Note:" in err) == (name == "total")


def test_labels_keep_their_text(tmp_path):
    options = {"calibrations": FAULTS / "sweep_labels.csv", "out": tmp_path, "jobs": 1}
    table = gs.sweep(gs.load("growth"), gs.Perturbation(order=1), **options)
    labels = ["007", "1.10", "1.1", "2024-1", "12345678901234567891"]
    written = (tmp_path / "results.csv").read_text().splitlines()[1:]
    assert table["label"].tolist() == labels == [line.split(",")[0] for line in written]


def test_a_variable_may_be_called_period(tmp_path, capsys):
    line = ["simulate", str(FAULTS / "variable_named_period.mod"), "--periods", "3"]
    assert main([*line, "--json", "--out", str(tmp_path / "p.mat")]) == 0
    printed, saved = json.loads(capsys.readouterr().out), loadmat(tmp_path / "p.mat")
    assert list(printed) == ["period_", "period", "z"] and printed["period_"] == [0, 1, 2]
    assert {name: saved[name][:, 0].tolist() for name in printed} == printed


@pytest.mark.parametrize(
    "line", ["simulate --out x.xlsx", "moments --out x.json", "solve --out x.mat"]
)
def test_a_format_that_we_do_not_write_is_refused(line, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([*line.split(), "growth"]) == 2
    assert "cannot be written as" in capsys.readouterr().err and not os.listdir()


@pytest.mark.skipif(os.name != "posix", reason="descriptors and modes are POSIX's")
def test_a_log_is_appended_to_and_a_replaced_file_keeps_its_mode(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with open(log, "a") as appending:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{appending.fileno()}")
        with replacing(tmp_path / "stdout") as file:
            file.write(b"later\n")
    assert log.read_text() == "earlier\nlater\n"
    log.chmod(0o640)
    with replacing(log) as file:
        file.write(b"new")
    assert (log.read_text(), log.stat().st_mode & 0o777) == ("new", 0o640)


def test_greek_letters_become_formulas():
    assert escape("Δc, β² ≥ é") == r"$\Delta$c, $\beta$${}^{2}$ $\geq$ é"


def test_a_tex_name_is_kept_only_if_it_compiles():
    sound = [r"\hat{\beta}_{t+1}^*", r"\frac{c}{y}", r"k'", r"\log y", r"r^\mathrm{f}", r"\bar k"]
    faulty = [r"\frac{c}", r"\hat\log", r"x^a_b^c", r"x^a'", r"\mathrm\bar x", "x_", "{x", "x}"]
    assert all(map(is_harmless, sound)) and not any(map(is_harmless, faulty))
