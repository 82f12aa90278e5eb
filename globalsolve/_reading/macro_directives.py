"""Split a file into text and directives, nested by `@#if` and `@#for`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from globalsolve._reading import limits
from globalsolve._reading.faults import Faults, quoted, suggestion
from globalsolve._support.errors import Location

_DIRECTIVE = re.compile(r"[ \t]*@#[ \t]*([A-Za-z]*)(.*)")
_CONTINUED = re.compile(r"\\\\[ \t]*+(?://|$)")
_CLOSER = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_BRANCHES = ("elseif", "else")
_SIMPLE = ("define", "include", "includepath", "error", "echo", "echomacrovars", "line")


@dataclass
class Line:
    """A directive, or text if `keyword` is empty. `others` are an `if`'s further branches."""

    keyword: str
    text: str
    where: Location
    body: list["Line"] = field(default_factory=list)
    others: list["Line"] = field(default_factory=list)


def _lines(text: str, file: str) -> Iterator[Line]:
    numbered = enumerate(text.split("\n"), 1)
    for number, line in numbered:
        match = _DIRECTIVE.match(line)
        if not match:
            yield Line("", line, Location(file, number))
            continue
        parts = [match[2]]
        while continued := _CONTINUED.search(parts[-1]):
            parts[-1:] = parts[-1][: continued.start()], next(numbered, (0, ""))[1]
        yield Line(match[1].lower() or "#", " ".join(parts), Location(file, number))


def nest(text: str, file: str, faults: Faults) -> list[Line]:
    """The file's top-level lines."""
    top: list[Line] = []
    opened: list[Line] = []
    for line in _lines(text, file):
        keyword = line.keyword
        if not keyword or keyword in _SIMPLE or keyword in _CLOSER:
            ((opened[-1].others or opened)[-1].body if opened else top).append(line)
            if keyword in _CLOSER:
                opened.append(line)
        else:
            _continue_block(line, opened, faults)
        if len(opened) > limits.MACRO_DEPTH:
            faults.add(line.where, f"directives are nested past the limit of {limits.MACRO_DEPTH}.")
            return []
    for line in opened:
        faults.add(
            line.where, f"`@#{line.keyword}` is not closed. Add `@#{_CLOSER[line.keyword]}`."
        )
    return top


def _continue_block(line: Line, opened: list[Line], faults: Faults) -> None:
    keyword = line.keyword
    closer = _CLOSER[opened[-1].keyword] if opened else None
    if keyword not in (*_BRANCHES, "endif", "endfor"):
        remedy = suggestion(keyword, [*_SIMPLE, *_CLOSER, *_BRANCHES, "endif", "endfor"])
        faults.add(line.where, f"{quoted(keyword)} is not a macro directive.{remedy}")
    elif keyword == closer:
        opened.pop()
    elif keyword not in _BRANCHES or closer != "endif":
        opener = "for" if keyword == "endfor" else "if"
        faults.add(line.where, f"`@#{keyword}` has no matching `@#{opener}`.")
    elif opened[-1].others and opened[-1].others[-1].keyword == "else":
        faults.add(line.where, f"`@#{keyword}` cannot follow `@#else`.")
    elif keyword == "else" and re.match(r"\s*if\b", line.text):
        faults.add(line.where, "write `@#elseif` as one word.")
    else:
        opened[-1].others.append(line)
