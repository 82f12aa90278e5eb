import pytest
from mod_text import faults, load_text

TEXT = """// Modèle – “test”
var x (long_name='coût €'); varexo e; parameters a;
a = 0.5;
model; x = a*x(-1) + e; end;
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_encoding_gives_the_same_model(encoding, newline):
    model = load_text(TEXT.replace("\n", newline).encode(encoding))
    assert model.long_names == {"x": "coût €"}
    assert model.equations[0].where.line == 4


def test_pasted_spaces_and_an_end_of_file_mark_are_harmless():
    assert load_text(TEXT.replace("a = ", "a\u00a0=\u200b ") + "\x1a").parameters == {"a": 0.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04abc", "a spreadsheet or a zip archive"),
        (bytes(range(256)), "a binary file"),
        (b"", "there is no `model` block"),
        (b" " * 2_000_001, "over the limit of 2 MB"),
        (TEXT.replace("(-1)", "(−1)"), "Type `-` in its place"),
        (TEXT.replace("a*x", "β*x"), "use ASCII only"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_what_is_not_a_model_file(content, message):
    assert message in faults(content)[0]
