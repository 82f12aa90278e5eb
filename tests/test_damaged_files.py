"""An edited file is refused with its cause: it neither overruns an array nor gives other values."""

import copy
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from stored_work import CHECKPOINTS, model

import globalsolve as gs
from globalsolve._cli.main import main
from globalsolve._storage.container import FORMAT_VERSION, checksum
from globalsolve._storage.schema import SCHEMA

DATA = Path(__file__).parent / "data"
SOLUTIONS = pytest.mark.parametrize(
    "file", sorted(DATA.glob("solutions/*/*.npz")), ids=lambda f: f"{f.parent.name}/{f.stem}"
)
RESHAPINGS = [
    lambda a: a[:-1],
    lambda a: a[..., :-1],
    lambda a: np.concatenate([a, a[:1]]),
    lambda a: np.concatenate([a, a[..., :1]], axis=-1),
    lambda a: a[None],
    lambda a: a.astype(np.float32),
]
ODD_VALUES = [None, -1, 0, 1, 2, 7, 10**6, 10**30, 0.5, float("nan"), True, "", "k", [], {}]


def opened(file):
    with np.load(file) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").tobytes()), arrays


def saved(path, header, arrays):
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return path


def signed(path, header, arrays):
    """With a checksum that fits, so that only the checks stand between an edit and the kernels."""
    return saved(path, header | {"checksum": checksum(header, arrays)}, arrays)


def places(tree):
    """Each container in a JSON tree, with each of its keys."""
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


def edited(header, rng):
    header = copy.deepcopy(header)
    found = list(places(header[rng.choice(["content"] * 4 + ["nodes"])]))
    (holder, key), (other, its_key) = (found[k] for k in rng.integers(len(found), size=2))
    change = rng.integers(4)
    if change == 0:
        del holder[key]
    elif change == 1:
        holder[key] = copy.deepcopy(other[its_key])
    elif change == 2 and type(holder[key]) is int:
        holder[key] += int(rng.choice([-1, 1]))
    else:
        holder[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
    return header


@SOLUTIONS
def test_every_array_of_another_shape_or_type_is_refused(file, tmp_path):
    header, arrays = opened(file)
    rng = np.random.default_rng(0)
    for name, array in arrays.items():
        for k in rng.choice(len(RESHAPINGS), 2 * bool(array.size), replace=False):
            path = signed(tmp_path / "s.npz", header, arrays | {name: RESHAPINGS[k](array)})
            with pytest.raises(gs.InputError, match="is damaged: "):
                gs.load_solution(path)


@SOLUTIONS
def test_an_edited_header_is_refused_or_harmless(file, tmp_path, edits=20):
    (header, arrays), rng, refused = opened(file), np.random.default_rng(1), 0
    for _ in range(edits):
        try:
            solution = gs.load_solution(signed(tmp_path / "s.npz", edited(header, rng), arrays))
            with warnings.catch_warnings(action="ignore"):
                assert len(solution.simulate(3, jobs=1)) == 3 and len(solution({})) == 1
        except gs.Error:
            refused += 1
    assert refused > edits / 3


def test_a_changed_number_is_noticed(capsys, tmp_path):
    gs.load_solution(DATA / "solutions/format_1/splines.npz").save(tmp_path / "s.npz")
    header, arrays = opened(tmp_path / "s.npz")
    assert header["version"] == FORMAT_VERSION
    gs.load_solution(saved(tmp_path / "s.npz", header, arrays))
    for name in (name for name, array in arrays.items() if array.dtype == float):
        path = saved(tmp_path / "s.npz", header, arrays | {name: arrays[name] + 1e-9})
        assert main(["simulate", str(path)]) == 2
        assert "changed after it was written" in capsys.readouterr().err


def test_a_checkpoint_whose_unknowns_do_not_fit_is_refused_and_kept(tmp_path):
    header, arrays = opened(DATA / "checkpoints/format_1/collocation.npz")
    name = next(name for name, array in arrays.items() if array.ndim == 2)
    for reshaped in RESHAPINGS:
        path = saved(tmp_path / "c.npz", header, arrays | {name: reshaped(arrays[name])})
        before = path.read_bytes()
        with pytest.raises(gs.InputError, match=r"is damaged: .*left as it is"):
            gs.solve(model("saving"), CHECKPOINTS["collocation"][1], checkpoint=path)
        assert path.read_bytes() == before


def test_the_schema_declares_every_field_of_its_classes():
    assert {name: r.mismatched for name, r in SCHEMA.records.items() if r.mismatched} == {}
