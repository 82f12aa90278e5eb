"""Cut raw MATLAB text into statements, minding strings, transposes, comments and `...`."""

import re
from collections.abc import Iterator

STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_LINE_PIECE = re.compile(
    rf"(?P<keep>{STRING}|[^'\"%/.\n]++)|(?P<gap>\.\.\.[^\n]*+\n?|/\*(?s:.*?)(?:\*/|\Z))"
    r"|(?P<last>(?:(?:%|//)[^\n]*+)?(?:\n|\Z))|(?P<other>.)"
)
_STATEMENT_PIECE = re.compile(rf"{STRING}|[<>=~!]=|[(\[{{)\]}};,=]")
_TARGET = re.compile(
    r"(?<![\w.])([A-Za-z_]\w*+(?:\.\w++){0,50}+)(?:\s*+(?:\(\)|\.\w*+))*+", re.ASCII
)
_STEP = re.compile(r"(?:\+\+|--)\s*+([\w.]++)|([\w.]++)\s*+(?:\(.*\))?\s*+(?:\+\+|--)")


def read_line(text: str, start: int) -> tuple[str, int]:
    """The logical line at `start` without its comments, and the offset after it."""
    pieces: list[str] = []
    for match in _LINE_PIECE.finditer(text, start):
        if match.lastgroup == "last":
            return "".join(pieces), match.end()
        pieces.append(" " if match.lastgroup == "gap" else match[0])
    raise AssertionError("the pattern matches at the end of any text")


def open_brackets(line: str) -> int:
    """How many more `[` and `{` the line opens than it closes."""
    pieces = _STATEMENT_PIECE.findall(line)
    return sum((piece in "[{") - (piece in "]}") for piece in pieces)


def split(line: str, separators: str) -> list[str]:
    """Split at any of the separators that stands outside brackets and strings."""
    parts, start, depth = [], 0, 0
    for match in _STATEMENT_PIECE.finditer(line):
        piece = match[0]
        if len(piece) > 1:
            continue
        depth += (piece in "([{") - (piece in ")]}")
        if depth <= 0 and piece in separators:
            parts.append(line[start : match.start()].strip())
            start = match.end()
    return [*parts, line[start:].strip()]


def without_strings(text: str) -> str:
    return re.sub(STRING, "''", text)


def split_statements(line: str) -> list[str]:
    """A logical line's statements, up to any comment in Octave's style."""
    found = []
    for statement in filter(None, split(line, ";,")):
        if statement.startswith("#"):
            break
        found.append(statement)
    return found


def statements(text: str) -> Iterator[tuple[str, int]]:
    """The statements of a MATLAB file, each with the number of its line."""
    offset, number, first, brackets, in_comment = 0, 1, 1, 0, False
    lines: list[str] = []
    while offset < len(text):
        line, stop = read_line(text, offset)
        marker = text[offset:stop].strip()
        in_comment = marker == "%{" or (in_comment and marker != "%}")
        if not in_comment:
            first = first if lines else number
            lines.append(line)
            brackets += open_brackets(line)
        if lines and (brackets <= 0 or stop >= len(text)):
            yield from ((each, first) for each in split_statements(";".join(lines)))
            lines, brackets = [], 0
        number += text.count("\n", offset, stop)
        offset = stop


def targets(statement: str) -> list[str]:
    """The names that a statement assigns to, without their indices: `s.a` for `s.a(2).b = 1`."""
    found = re.findall(r"^(?:par)?for\s*\(\s*(\w+)", statement)
    if step := _STEP.fullmatch(statement):
        found.append(step[1] or step[2])
    for side in split(statement, "=")[:-1]:
        side = _without_indices(side)
        if side.endswith("]"):
            found += _TARGET.findall(side.rpartition("[")[2])
        else:
            found += _TARGET.findall(side)[-1:]
    return found


def _without_indices(text: str) -> str:
    kept, depth = [], 0
    for piece in re.findall(r"[(){}]|[^(){}]+", without_strings(text)):
        depth += piece in "({"
        if depth <= 0 or (depth == 1 and piece in "(){}"):
            kept.append({"{": "(", "}": ")"}.get(piece, piece))
        depth -= piece in ")}"
    return "".join(kept)
