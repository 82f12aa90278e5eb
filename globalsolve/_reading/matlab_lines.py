"""Cut raw MATLAB text into statements, minding strings, transposes, comments and `...`."""

import re

_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_LINE_PIECE = re.compile(
    rf"(?P<keep>{_STRING}|[^'\"%/.\n]++)|(?P<gap>\.\.\.[^\n]*+\n?|/\*(?s:.*?)(?:\*/|\Z))"
    r"|(?P<last>(?:(?:%|//)[^\n]*+)?(?:\n|\Z))|(?P<other>.)"
)
_STATEMENT_PIECE = re.compile(rf"{_STRING}|[<>=~!]=|[(\[{{)\]}};,=]")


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
