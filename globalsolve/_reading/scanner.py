"""Tokens of Dynare's language, read on demand because raw MATLAB lines may come between them."""

import re
from bisect import bisect_right
from itertools import accumulate

from globalsolve._reading.faults import Fault, quoted
from globalsolve._reading.macros import Source
from globalsolve._support.errors import Location

_NUMBER = r"(?P<number>(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)"
_NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_DYNARE = re.compile(
    r"(?:\s++|(?://|%)[^\n]*+|/\*.*?\*/)*+(?:(?P<perpendicular>_\|_|⟂|⊥)"
    rf"""|(?P<name>{_NAME})|{_NUMBER}|(?P<string>'[^']*+'|"[^"\n]*+")|(?P<tex>\$[^$]*+\$)"""
    r"|(?P<comment>/\*.*)|(?P<symbol>[<>=!]=|.)|(?P<end>))",
    re.DOTALL,
)
_MATLAB = re.compile(
    rf"\s*+(?:(?P<name>{_NAME}(?:\.{_NAME})*+)|{_NUMBER}"
    r"""|(?P<string>(?<![\w)\]}.'])'[^']*+'|"[^"]*+")"""
    r"|(?P<symbol>[<>=!~]=|&&|\|\||\.[*/^']|.)|(?P<end>))",
    re.DOTALL,
)
_COMMENT = re.compile(r"(//|%)[^\n]*|/\*.*?(\*/|$)", re.DOTALL)
_LONGEST_EXCERPT = 300
_LOOK_ALIKES = {"−": "-", "–": "-", "—": "-", "×": "*", "·": "*", "‘": "'", "’": "'", "“": "'"}
_HABITS = {
    "*": "Is an operand missing? Powers are written with `^`.",
    "[": "Leads and lags take round brackets, as in `x(-1)`.",
    ",": "Decimals take a point, and statements end with `;`.",
    "=": "A statement has one `=`. Is a `;` missing before it?",
}


class Scanner:
    """A cursor: `token` is the current token's text, and `kind` its group in the patterns above."""

    def __init__(self, source: Source, *, matlab: bool = False) -> None:
        self.text, self.matlab = source.text, matlab
        self._origins = source.origins
        self._line_ends = list(accumulate(len(line) + 1 for line in self.text.split("\n")))
        self._match = (_MATLAB if matlab else _DYNARE).match
        self.token = self.kind = ""
        self.start = self.stop = self.previous_stop = 0
        self.advance()

    @classmethod
    def over(cls, text: str, where: Location, *, matlab: bool = False) -> "Scanner":
        """A scanner of a fragment that stands at one place."""
        return cls(Source(text, [where]), matlab=matlab)

    def advance(self) -> str:
        """Move to the next token, and return the one left."""
        left = self.token
        match = self._match(self.text, self.stop)
        assert match is not None and match.lastgroup is not None
        self.previous_stop = self.stop
        self.kind = kind = match.lastgroup
        self.start, self.stop = match.span(kind)
        self.token = match[kind]
        return left

    def jump(self, offset: int) -> None:
        self.stop = offset
        self.advance()

    def peek(self) -> str:
        """The token after the current one."""
        match = self._match(self.text, self.stop)
        assert match is not None and match.lastgroup is not None
        return match[match.lastgroup]

    def text_since(self, offset: int) -> str:
        """The beginning of what was read from there on, on one line and without comments."""
        text = self.text[offset : min(self.previous_stop, offset + _LONGEST_EXCERPT)]
        return " ".join(_COMMENT.sub(" ", text).split())

    def locate(self, offset: int) -> Location:
        return self._origins[min(bisect_right(self._line_ends, offset), len(self._origins) - 1)]

    @property
    def where(self) -> Location:
        return self.locate(self.previous_stop if self.kind == "end" else self.start)

    def accept(self, token: str) -> bool:
        """Step over the token, or keyword in any case, if it is the current one."""
        if self.token.lower() != token:
            return False
        self.advance()
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(f"`{token}`")

    def name(self) -> str:
        if self.kind != "name":
            raise self.unexpected("a name")
        return self.advance()

    def unexpected(self, wanted: str) -> Fault:
        """The syntax error to raise at the current token."""
        if self.kind == "comment":
            return Fault(self.where, "this comment is never closed. Add `*/`.")
        found = "the end of the file" if self.kind == "end" else quoted(self.token)
        message = f"syntax error: expected {wanted}, found {found}."
        if self.token in _LOOK_ALIKES:
            return Fault(self.where, f"{message} Type `{_LOOK_ALIKES[self.token]}` in its place.")
        if not self.token.isascii() and self.kind == "symbol":
            return Fault(self.where, f"{message} Outside comments and labels, use ASCII only.")
        if wanted == "`;`" and self.on_new_line:
            return Fault(self.locate(self.previous_stop), f"{message} End this line with `;`.")
        if wanted in ("`;`", "`)`") and (self.kind in ("name", "number") or self.token == "("):
            return Fault(self.where, f"{message} Is an operator such as `*` missing before it?")
        if self.token in _HABITS:
            return Fault(self.where, f"{message} {_HABITS[self.token]}")
        if wanted == "`)`" or self.token == ")":
            return Fault(self.where, f"{message} Check that the parentheses balance.")
        return Fault(self.where, message)

    @property
    def on_new_line(self) -> bool:
        return "\n" in self.text[self.previous_stop : self.start]

    def skip_statement(self) -> list[str]:
        """Move past the next `;`, and return the tokens before it."""
        tokens = []
        while self.token != ";" and self.kind != "end":
            if self.kind == "comment":
                raise self.unexpected("`;`")
            tokens.append(self.advance())
        self.advance()
        return tokens
