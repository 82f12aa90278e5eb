"""Load models from text, for the tests of the reader."""

import tempfile
from pathlib import Path

import pytest

from globalsolve._model.loading import load
from globalsolve._model.steady.steady_state import steady_state
from globalsolve._support.errors import InputError

DATA = Path(__file__).parent / "data"
HEAD = "var x; varexo e; parameters a b;\n"
BODY = "\nmodel; x = a*x(-1) + e; end; shocks; var e = 1; end;\n"


def load_text(text, files=(), **options):
    """`files` are others to put beside the model, by name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {"m.mod": text, **dict(files)}.items():
            path = Path(folder, name)
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(Path(folder, "m.mod"), **options)


def faults(text, files=(), **options):
    """The lines of the error, with the file's folder removed."""
    with pytest.raises(InputError) as caught:
        steady_state(load_text(text, files, **options))
    return [without_folder(line) for line in str(caught.value).splitlines()]


def without_folder(line):
    place, colon, message = line.partition(": ")
    return Path(place).name + colon + message


def steady_values(model, guess=None):
    return dict(zip(model.variables, steady_state(model, guess).values, strict=True))
