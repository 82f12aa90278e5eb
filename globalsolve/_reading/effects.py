"""Bound what MATLAB code may change, by looking at it and at the user's files that it calls."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from globalsolve._reading import limits
from globalsolve._reading.commands import SETS_EVERYTHING
from globalsolve._reading.decoding import read_text
from globalsolve._reading.matlab_lines import (
    STRING,
    split,
    statements,
    targets,
    without_strings,
)
from globalsolve._reading.model_file import Effects, ModelFile
from globalsolve._support.errors import InputError, Location

_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*+", re.ASCII)
_QUOTED_NAME = re.compile(r"""['"]([A-Za-z]\w*+)(?:\.m)?['"]""", re.ASCII)
_COMMAND = re.compile(r"(?!(?:else|elseif|if|for|while|switch|case|try|catch)\b)(\w++) ++\w")
_WRITES_FILES = (
    "save",
    "cd",
    "copyfile",
    "movefile",
    "fopen",
    "csvwrite",
    "dlmwrite",
    "writematrix",
)
_FUNCTION = re.compile(r"function\b")
#: Stands for the part of a command that `eval` only learns when it runs.
HOLE = "computed_text"


class Inspector:
    """Knows the folders in which MATLAB would find the user's scripts and functions."""

    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self._folder = Path(file.file).parent
        self._programs: dict[str, Path] = {}
        self._inspected: dict[str, Effects] = {}
        self._depth = 0
        self._add_programs(self._folder, "*.m")

    def _add_programs(self, folder: Path, pattern: str) -> None:
        try:
            for path in islice(folder.glob(pattern), limits.PROGRAMS):
                # A program named after the model is what Dynare 4 made of it.
                if path.stem != Path(self.file.file).stem:
                    self._programs.setdefault(path.stem, path)
        except (OSError, ValueError):
            pass

    def is_program(self, name: str) -> bool:
        return name in self._programs

    def statement(self, text: str, where: Location, effects: Effects) -> None:
        """Add all that a statement may do."""
        for target in targets(text):
            self._assigned(target, text, where, effects)
        self.calls(text, where, effects)

    def calls(self, text: str, where: Location, effects: Effects) -> None:
        """Add what the functions and scripts in a statement may do."""
        # In `hold on` and `addpath folder`, the words after the first are text.
        command = _COMMAND.match(text)
        code = {command[1]} if command else set(_NAME.findall(without_strings(text)))
        if code & {"addpath", "cd", "run"}:
            self._extend_path(text, "genpath" in code)
        names_files = re.match(r"(load|save)\b", text)
        for name in sorted(code | set(_QUOTED_NAME.findall(text))):
            if name in self._programs and name not in self.file.helpers and not names_files:
                self.file.programs.add(name)
                effects.include(self._program(name))
                effects.runs_code = True
            elif name in code or not code.isdisjoint(("feval", "cellfun", "str2func")):
                self._library_call(name, text, where, effects)

    def _extend_path(self, text: str, deep: bool) -> None:
        for word in [*re.findall(r"""['"]([^'"]+)['"]""", text), *text.split()[1:], ""][:20]:
            word = word.replace("\\", "/")
            inside = self._folder / word.lstrip("/")
            for folder in (inside, self._folder / word):
                below = Path(os.path.abspath(folder)).is_relative_to(os.path.abspath(self._folder))
                self._add_programs(folder, "**/*.m" if deep and below else "*.m")

    def _library_call(self, name: str, text: str, where: Location, effects: Effects) -> None:
        if name == "set_param_value":
            named = re.findall(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,""", text)
            effects.parameters |= dict.fromkeys(named, where)
            if len(named) < text.count(name) or HOLE in named:
                self._indexed_write(text, where, effects)
        elif name == "set_shock_stderr_value":
            effects.covariance = True
        elif name in ("steady", "resid") and text.startswith(name) and not targets(text):
            effects.steady_state = True
        elif name == "stoch_simul":
            effects.simulates = True
        elif name in ("eval", "evalc", "evalin"):
            self._evaluated(name, text, where, effects)
        elif name in ("load", "clear", "clearvars") and re.match(rf"{name}\b(?!\s*=)", text):
            words = text.split()[1:]
            if name != "load" and words and "all" not in words and "".join(words).isidentifier():
                effects.helpers |= dict.fromkeys(words, where)
            elif name != "load" or not targets(text):
                effects.every_helper = True
            if "_results" in text:
                effects.include(Effects.everything(where))
        elif name in _WRITES_FILES:
            effects.saves = True
        elif name == "assignin":
            effects.every_helper = effects.reaches_caller = True
            if re.search(r"""['"](M_|oo_)['"]""", text):
                effects.include(Effects.everything(where))
        elif (name in SETS_EVERYTHING and text.startswith(name) and not targets(text)) or (
            name == "feval" and re.search(r"feval\s*\(\s*\w", text)
        ):
            effects.include(Effects.everything(where))

    def _assigned(self, target: str, text: str, where: Location, effects: Effects) -> None:
        if target == HOLE:
            effects.every_helper = True
        elif target.partition(".")[0] not in ("M_", "oo_"):
            effects.helpers.setdefault(target, where)
        if target == "M_.params":
            self._indexed_write(text, where, effects)
        if target == "M_":
            effects.every_parameter = where
        effects.covariance |= target in ("M_", "M_.Sigma_e")
        effects.steady_state |= target in ("oo_", "oo_.steady_state")
        effects.means |= target in ("oo_", "oo_.exo_steady_state", "oo_.exo_det_steady_state")

    def _indexed_write(self, text: str, where: Location, effects: Effects) -> None:
        """A write to the vector of parameters."""
        if name := self.element(split(text, "=")[0]):
            effects.parameters.setdefault(name, where)
        else:
            effects.every_parameter = where

    def element(self, text: str) -> str | None:
        """The parameter that `M_.params(3)` or `params(strcmp('a', names))` certainly is."""
        match = re.fullmatch(r"[\w.]+\s*\((.{1,200})\)", text)
        index, names = match[1].strip() if match else "", self.file.names("parameter")
        if number := re.fullmatch(r"([1-9]\d{0,5})(\s*,\s*1)?", index):
            return names[int(number[1]) - 1] if int(number[1]) <= len(names) else None
        quoted = [name for name in _QUOTED_NAME.findall(index) if name != "exact"]
        if len(quoted) == 1 and re.fullmatch(r"(find\()?str(cmp|match)\s*\([^:+*-]*\)", index):
            longer = [name for name in names if name.startswith(quoted[0])]
            if quoted[0] in names and ("strcmp" in index or "exact" in index or len(longer) == 1):
                return quoted[0]
        return None

    def _evaluated(self, name: str, text: str, where: Location, effects: Effects) -> None:
        """`eval` of text whose outline is written out does what that outline can."""
        effects.runs_code = True
        effects.reaches_caller |= name == "evalin"
        argument = text.partition(name)[2].strip()
        if name == "evalin":
            argument = "(" + argument.partition(",")[2]
        outline = _outline(argument)
        if self._depth >= limits.PROGRAM_DEPTH:
            outline = HOLE
        self._depth += 1
        for part in filter(None, split(outline, ";,")):
            if part == HOLE and targets(text):
                continue  # Only its value is taken.
            if re.match(rf"{HOLE}\s*($|\()", part) and not targets(part):
                effects.include(Effects.everything(where))
            else:
                self.statement(part, where, effects)
        self._depth -= 1

    def _program(self, name: str) -> Effects:
        """What calling a script or a function of the user's does to the caller."""
        if name not in self._inspected:
            self._inspected[name] = Effects()  # A call to itself adds nothing.
            self._inspected[name] = self._inspect(self._programs[name])
        return self._inspected[name]

    def _inspect(self, path: Path) -> Effects:
        try:
            lines = list(self.program_statements(path))
        except InputError:
            return Effects.everything(Location(str(path)))
        if self._depth >= limits.PROGRAM_DEPTH:
            return Effects.everything(Location(str(path)))
        is_function = bool(lines and _FUNCTION.match(lines[0][0]))
        shared = {w for text, _ in lines if text.startswith("global ") for w in text.split()}
        effects = Effects()
        self._depth += 1
        for text, where in lines:
            if _FUNCTION.match(text):
                continue
            for target in targets(text):
                if not is_function or target.partition(".")[0] in shared or target == HOLE:
                    self._assigned(target, text, where, effects)
            self.calls(text, where, effects)
        self._depth -= 1
        if is_function and not effects.reaches_caller:
            names = shared if effects.every_helper else effects.helpers
            kept = [n for n in names if n.partition(".")[0] in shared - {"global", "M_", "oo_"}]
            effects.helpers = dict.fromkeys(sorted(kept), Location(str(path)))
            effects.every_helper = False
        return effects

    @staticmethod
    def program_statements(path: Path) -> Iterator[tuple[str, Location]]:
        for text, line in statements(read_text(path, limits.MODEL_BYTES)):
            yield text, Location(str(path), line)


def _outline(argument: str) -> str:
    """The text in `(['a(' int2str(i) ') = 1'])`, with a hole for each computed part."""
    pieces, depth, end = [], 0, 0
    formatted = "sprintf" in argument
    top = 2 if re.match(r"\(\s*(sprintf|strcat|horzcat)\b", argument) else 1
    for match in re.finditer(rf"{STRING}|[()]|\w+", argument):
        piece = match[0]
        depth += (piece == "(") - (piece == ")")
        if depth <= 0:
            break
        if piece[0] in "'\"" and depth == top:
            text = piece[1:-1].replace("''", "'")
            pieces.append(re.sub(r"%[\d.]*[a-z]", HOLE, text) if formatted else text)
            end = len(pieces)
            if formatted:
                break
        elif piece[0] not in "()" and depth == top and len(pieces) == end:
            pieces.append(HOLE)
    return re.sub(rf"\w*{HOLE}\w*", HOLE, "".join(pieces)) or HOLE
