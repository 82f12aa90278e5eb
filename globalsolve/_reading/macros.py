"""Dynare's macro processor. It runs before comments are removed, and keeps each line's origin."""

import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from globalsolve._reading import limits
from globalsolve._reading.decoding import read_text
from globalsolve._reading.faults import Faults, quoted, suggestion
from globalsolve._reading.macro_directives import Line, nest
from globalsolve._reading.macro_evaluation import Environment
from globalsolve._reading.macro_syntax import MacroParser, Node
from globalsolve._reading.macro_values import MacroError, MacroLimit, Value, show, truth
from globalsolve._support.errors import InputError, Location, ModelError

_SUBSTITUTION = re.compile(r'@\{((?:[^}"]++|"[^"]*+")*+)(\}|.*)')
_FIRST_LINE_OPTIONS = re.compile(r"\s*//\s*--\+\s*options:(.*)\+--")


@dataclass(frozen=True)
class Source:
    """Text free of macros, and where each of its lines came from."""

    text: str
    origins: list[Location]


def expand(text: str, path: Path, macros: Mapping[str, object] | None = None) -> Source:
    """Run the directives in `text`, which was read from `path`.

    A name in `macros` is defined from the start, and replaces the file's own `@#define` of it.
    """
    processor = _Processor(path, {name: _given(name, v) for name, v in (macros or {}).items()})
    processor.read_options(text)
    processor.run(processor.nested(text, path))
    processor.faults.raise_if_any()
    for name in processor.given:
        if name not in processor.mentioned:
            remedy = suggestion(str(name), processor.environment.variables.keys() - {name})
            raise InputError(f"{path}: the file uses no macro variable `{name}`.{remedy}")
    return Source("\n".join(processor.output), processor.origins or [Location(str(path))])


def _given(name: str, value: object, top: bool = True) -> Value:
    """A macro value from Python's; a string that spells a value, as "10" does, is read as one."""
    if isinstance(value, str):
        try:
            return Environment().evaluate(MacroParser(value).whole()) if top else value
        except MacroError:
            return value
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        items = [_given(name, item, top=False) for item in value]
        return tuple(items) if isinstance(value, tuple) and not top else items
    raise InputError(f"The macro `{name}` must be a number, a boolean, a string or a list.")


class _Processor:
    def __init__(self, path: Path, given: dict[str, Value]) -> None:
        self.given = given
        self.environment = Environment()
        self.environment.variables.update(given)
        self.folders = [path.parent]
        self.faults = Faults()
        self.output: list[str] = []
        self.origins: list[Location] = []
        self.mentioned: set[str] = set()
        self.parsed: dict[str, Node] = {}
        self.characters = self.includes = self.depth = 0

    def read_options(self, text: str) -> None:
        """Take `-D` and `-I` from a first line of the form `// --+ options: ... +--`."""
        match = _FIRST_LINE_OPTIONS.match(text[:2000])
        for option in re.split(r"[ ,]+", match[1]) if match else ():
            name, _, value = option[2:].partition("=")
            if option.startswith("-D"):
                self.environment.variables.setdefault(name, _given(name, value or "1"))
            elif option.startswith("-I"):
                self.folders.append(self.folders[0] / option[2:])

    def nested(self, text: str, path: Path) -> list[Line]:
        if self.given:
            uses = re.findall(r"@#(?:.*\\\\\s*\n)*.*|@\{[^}\n]*", text)
            self.mentioned.update(re.findall(r"\w+", " ".join(uses)))
        lines = nest(text, str(path), self.faults)
        self.faults.raise_if_any()
        return lines

    def run(self, lines: list[Line]) -> None:
        self.depth += 1
        for line in lines:
            try:
                if self.depth > limits.MACRO_DEPTH + 1:
                    raise MacroLimit(
                        f"includes and directives are nested past the limit of "
                        f"{limits.MACRO_DEPTH}. Does a file include itself?"
                    )
                self.count(len(line.text) + 1)
                self.run_line(line)
            except MacroError as error:
                self.faults.add(line.where, str(error))
                if isinstance(error, MacroLimit):
                    raise ModelError(str(self.faults)) from None
        self.depth -= 1

    def count(self, characters: int) -> None:
        self.environment.spend()
        self.characters += characters
        if self.characters > limits.EXPANDED_CHARACTERS:
            raise MacroLimit(
                f"macro expansion is over the limit of {limits.EXPANDED_CHARACTERS:,} characters. "
                "Check the ranges of the loops."
            )

    def run_line(self, line: Line) -> None:
        match line.keyword:
            case "":
                self.output.append(_SUBSTITUTION.sub(self.substitute, line.text))
                self.origins.append(line.where)
            case "if" | "ifdef" | "ifndef":
                self.run(next((arm.body for arm in (line, *line.others) if self.holds(arm)), []))
            case "for":
                parser = MacroParser(line.text)
                loop = parser.loop()
                parser.expect("")
                for _ in self.environment.iterate(*loop):
                    self.run(line.body)
            case "define":
                self.define(MacroParser(line.text))
            case "include":
                self.include(line)
            case "includepath":
                self.folders.append(self.folders[0] / show(self.value(line.text)))
            case "error":
                raise MacroLimit(f"the file stops with `@#error`: {show(self.value(line.text))}")

    def value(self, text: str) -> Value:
        if text not in self.parsed:
            self.parsed[text] = MacroParser(text).whole()
        return self.environment.evaluate(self.parsed[text])

    def substitute(self, match: re.Match[str]) -> str:
        if match[2] != "}":
            raise MacroError("`@{` is not closed on its line. Add `}`.")
        text = show(self.value(match[1]))
        self.count(len(text))
        return text

    def holds(self, line: Line) -> bool:
        if line.keyword in ("ifdef", "ifndef"):
            return self.environment.defines(MacroParser(line.text).name()) == (
                line.keyword == "ifdef"
            )
        self.count(len(line.text))
        try:
            return line.keyword == "else" or truth(self.value(line.text))
        except MacroError as error:
            self.faults.add(line.where, str(error))
            raise ModelError(str(self.faults)) from None

    def define(self, parser: MacroParser) -> None:
        name = parser.name()
        if parser.accept("("):
            arguments = parser.items(")")
            if any(argument.kind != "name" for argument in arguments):
                raise MacroError("a macro function's arguments must be names.")
            parser.expect("=")
            self.environment.functions[name] = tuple(a.label for a in arguments), parser.whole()
        elif name in self.given and name not in parser.tokens[1:]:
            return
        elif parser.accept("="):
            self.environment.variables[name] = self.environment.evaluate(parser.whole())
        else:
            parser.expect("")
            self.environment.variables[name] = 1.0

    def include(self, line: Line) -> None:
        name = show(self.value(line.text)).replace("\\", "/")
        self.includes += 1
        if self.includes > limits.INCLUDES:
            raise MacroLimit(f"includes are over the limit of {limits.INCLUDES:,}.")
        folders = (*self.folders, Path(line.where.file).parent)
        path = next((f / name for f in folders if os.path.isfile(f / name)), None)
        if path is None:
            raise MacroLimit(
                f"the included file {quoted(name)} was not found. Put it beside the model file, "
                "or name its folder with `@#includepath`."
            )
        text = read_text(path, limits.MODEL_BYTES, ModelError)
        self.environment.spend(text.count("\n") + len(text) // 20)
        self.run(self.nested(text, path))
