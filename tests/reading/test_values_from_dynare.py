"""`values=` and `load`: numbers from Dynare's results, and from data files beside the model."""

import contextlib
import io
import struct
import zlib

import numpy as np
import pytest
from mod_text import BODY, DATA, HEAD, faults, load_text, steady_values
from numpy.testing import assert_allclose
from scipy.io import savemat

import globalsolve as gs
from globalsolve._reading import limits

FAULTS = DATA / "faults"
# Saved by Dynare 5.3 under Octave.
OCTAVES = FAULTS / "helper_by_name_results.mat"
MODEL = """var y; varexo e; parameters level rho twice;
t = fsolve(@(x) x^3 + x - 10, 1);
level = t;
rho = 0.5;
twice = 2*rho*level;
model; y = twice + rho*y(-1) + e; end;
shocks; var e; stderr rho/10; end;
"""


def mat(**variables):
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


def results(folder, params=(2, 0.5, 2), variance=0.0025, names=("y",), **output):
    def cells(*words):
        return np.array(words, dtype=object)

    model = {"endo_names": cells(*names), "exo_names": cells("e"), "Sigma_e": variance}
    model |= {"param_names": cells("level", "rho", "twice"), "params": np.array(params, float)}
    path = folder / "m_results.mat"
    path.write_bytes(mat(M_=model, oo_=output or {"steady_state": 1.0, "dr": {"ys": 4.0}}))
    return path


def test_a_root_that_matlab_finds_is_refused_with_the_remedies():
    with pytest.raises(gs.InputError, match=r"--set level=VALUE.*--values matlab_root/Output/"):
        gs.load(FAULTS / "matlab_root")


def test_a_steady_state_program():
    with pytest.raises(gs.InputError, match="--values helper_by_name/Output/"):
        gs.load(FAULTS / "helper_by_name")
    model = gs.load(FAULTS / "helper_by_name", values=OCTAVES)
    assert model.parameters == {"chi": 16}
    path = gs.solve(model, gs.Perturbation(order=1)).simulate(innovations=[[1.0]])
    assert path["h"][0] == pytest.approx(0.25 + 0.125)


@pytest.mark.parametrize(
    "output",
    [
        {"steady_state": 1.0, "dr": {"ys": 4.0}},
        {"steady_state": 4.0, "dr": {"ys": 9.0}},
        {"steady_state": 4.0},
        {"dr": {"ys": np.log(4)}},
    ],
)
def test_the_steady_state_is_the_saved_one_that_solves_the_equations(tmp_path, output):
    model = load_text(MODEL, values=results(tmp_path, **output))
    assert model.initval == pytest.approx({"y": 4})
    (note,) = model.notes
    assert "If you set or vary a parameter, we cannot compute `level` again" in note


def test_values_from_the_end_of_the_run_are_named(tmp_path):
    saved = results(tmp_path, (2, 0.75, 2), 1.0, dr={"ys": 8.0})
    model = load_text(MODEL + "stoch_simul; rho = 0.75;", values=saved)
    assert (model.parameters["rho"], model.covariance[0, 0]) == (0.75, 1)
    assert "`rho` is 0.75, not 0.5; the shocks' covariance differs" in model.notes[0]


def test_what_is_set_on_top_is_followed_where_it_can_be(tmp_path):
    model = load_text(MODEL, values=results(tmp_path), parameters={"rho": 0.25})
    assert model.parameters == {"level": 2, "rho": 0.25, "twice": 1}
    assert_allclose(model.covariance, 0.025**2)
    assert steady_values(model)["y"] == pytest.approx(4 / 3)
    assert "we cannot compute `level` again" in model.notes[1]


def test_estimates_and_the_mean_of_a_shock(tmp_path):
    text = MODEL + "estimated_params; rho, 0.1; end; estimation; stoch_simul;"
    saved = results(tmp_path, (2, 0.75, 2), dr={"ys": 12.0}, exo_steady_state=1.0)
    model = load_text(text, values=saved)
    assert steady_values(model)["y"] == pytest.approx(12)
    assert "`rho` is 0.75, not 0.5" in model.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"names": ("x",)}, "another model than"),
        ({"dr": {"ys": 3.0}}, "its steady state does not solve"),
        ({"mean": 1.0}, "it has no steady state"),
        ({"params": (1, 2)}, "`M_.params` is missing, or not as Dynare writes it"),
        ({"variance": -1.0}, "the variance of `e` is -1"),
    ],
)
def test_results_that_do_not_fit(tmp_path, changes, message):
    assert message in faults(MODEL, values=results(tmp_path, **changes))[0]


def test_a_model_with_other_parameters_is_another_model(tmp_path):
    renamed = MODEL.replace("twice", "double")
    assert "lack the parameters `double`" in faults(renamed, values=results(tmp_path))[0]


def packed(element):
    body = zlib.compress(element)
    return mat()[:128] + struct.pack("<II", 15, len(body)) + body


def header(category, rows, name=b"M_"):
    return struct.pack("<8I", 6, 8, category, 0, 5, 8, rows, 1) + struct.pack("<HH4s", 1, 2, name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a .mat file"),
        (b"a,b\n1,2\n" * 50, "not a .mat file"),
        (b"MATLAB 7.3 MAT-file".ljust(600), "HDF5 format (-v7.3). In MATLAB or Octave, load it"),
        (b"# Created by Octave 7", "Octave's text format"),
        (mat(a=1.0), "it has no `M_`"),
        (mat(M_=1.0, oo_=1.0), "not as Dynare writes it"),
        (OCTAVES.read_bytes()[:900], "damaged"),
        (packed(struct.pack("<II", 14, 2**31) + header(6, 1)), "unpacked, it is over the limit"),
        (packed(struct.pack("<II", 14, 40) + header(1, 10**8)), "do not fit its shape"),
    ],
    ids=range(9),
)
def test_damaged_and_foreign_files(tmp_path, content, message):
    (tmp_path / "r.mat").write_bytes(content)
    (line,) = faults(MODEL, values=tmp_path / "r.mat")
    assert line.startswith("r.mat: ")
    assert message in line


def test_a_file_past_the_size_is_not_read(monkeypatch):
    monkeypatch.setattr(limits, "MAT_BYTES", 100)
    monkeypatch.setattr(type(OCTAVES), "read_bytes", None)
    assert "it is over the limit" in faults(MODEL, values=OCTAVES)[0]


def test_no_changed_byte_crashes(tmp_path):
    sound, rng = results(tmp_path).read_bytes(), np.random.default_rng(0)
    (size,) = struct.unpack_from("<I", sound, 132)
    first = np.frombuffer(zlib.decompress(sound[136 : 136 + size]), np.uint8)
    refused = 300
    for _ in range(refused):
        changed = first.copy()
        changed[rng.integers(len(first) // 4, size=2) * 4] = rng.integers(20, size=2)
        (tmp_path / "r.mat").write_bytes(packed(changed.tobytes()) + sound[136 + size :])
        with contextlib.suppress(gs.InputError):
            load_text(MODEL, values=tmp_path / "r.mat")
            refused -= 1
    assert refused > 150


FILES = {
    "p.mat": mat(t=0.5, v=[[1, 0.5]], s={"u": {"t": 0.5}}, z=1j, n=np.int8(1), a=0.5),
    "row.txt": "% values\n1, 5e-1\n2, 3\n",
    "2 b.dat": "0.5",
    "ragged.txt": "1 2\n3",
    "gap.csv": "1,,2",
    "sheet.csv": "#N/A,1\n2,3",
    "whole.mat": mat(M_={"params": 1.0}),
    "bad.mat": b"nothing",
}


@pytest.mark.parametrize(
    "statements",
    [
        "load p\na = t;",
        "t = 1;\nload p.mat v\na = t*v(2);",
        "load('p.mat', 's');\nt = s.u.t;\na = t;",
        "q = load('p');\nset_param_value('a', q.a)",
        "load p\nset_param_value('a', a)",
        "load row.txt\na = row(1, 2);",
        "w = load('row.txt', '-ascii');\na = w(3);",
        "load '2 b.dat'\na = X2_b;",
        "t = 0.5;\nsave other t\nload p v\na = t;",
        "a = 0.5;\nload bad",
    ],
)
def test_load(statements):
    assert load_text(HEAD + statements + BODY, FILES).parameters["a"] == 0.5


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("load p\na = z;", "not a small array of real numbers"),
        ("load p\na = n;", "not a small array of real numbers"),
        ("load ragged.txt\na = ragged(1);", "line 2 has another length"),
        ("load gap.csv\na = gap(2);", "line 1 is not numbers"),
        ("load sheet.csv\na = sheet(1);", "line 1 is not numbers"),
        ("load bad\na = t;", "`bad`: it is not a .mat file"),
        ("t = 1;\nsave p t\nload p\na = t;", "`save p t` may change what it finds"),
        ("cd elsewhere\nload p\na = t;", "may change what it finds"),
        ("a = 1;\nload whole", "may be changed by `load whole`"),
    ],
)
def test_loads_that_we_cannot_follow(statements, message):
    assert message in faults(HEAD + statements + BODY, FILES)[0]


def test_the_loaded_values_of_a_text_file():
    assert steady_values(gs.load(FAULTS / "loaded_values")) == {"y": pytest.approx(2)}
