"""Turn raw MATLAB lines into steps: assignments and control flow are kept, the rest is flagged."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from globalsolve._reading import limits
from globalsolve._reading.commands import HARMLESS
from globalsolve._reading.effects import Inspector
from globalsolve._reading.faults import Fault
from globalsolve._reading.loads import read_load
from globalsolve._reading.matlab_lines import open_brackets, split, split_statements, targets
from globalsolve._reading.model_file import (
    Assign,
    Attempt,
    Branch,
    Command,
    Effects,
    Load,
    Loop,
    ModelFile,
    Poke,
    Step,
    Unrun,
)
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import ASSIGNED, Code, Instruction, expression
from globalsolve._support.errors import Location

_WORD = re.compile(r"([A-Za-z_][\w.]*+)?\s*(.*)", re.DOTALL | re.ASCII)
_OPENERS = ("if", "for", "parfor", "while", "switch", "try", "function")
_ARMS = ("elseif", "else", "case", "otherwise", "catch")
_ENDS = ("end", "end_try_catch", *(f"end{word}" for word in _OPENERS))
_DYNARES = ("M_", "oo_", "options_")
_TRUE, _FALSE = [Instruction("number", 0, 1.0)], [Instruction("number", 0, 0.0)]


@dataclass
class _Open:
    """A control structure whose `end` has not come yet."""

    step: Branch | Loop | Attempt
    body: list[Step]
    subject: Code = field(default_factory=list)


class MatlabReader:
    """Receives every step of a file, since Dynare's statements can sit inside MATLAB's `if`."""

    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self.opened: list[_Open] = []
        #: Whether a raw line has called `stoch_simul` itself.
        self.stopped = False
        self._unfinished: list[tuple[str, Location]] = []
        self._brackets = 0
        self._inspector = Inspector(file)
        #: Function handles that change the model. Any later line may call them.
        self._handles = Effects()
        self._loads: dict[tuple[str, str], Load | None] = {}

    def add(self, *steps: Step) -> None:
        (self.opened[-1].body if self.opened else self.file.steps).extend(steps)

    def read(self, line: str, where: Location) -> None:
        """Take a logical line. A matrix may run on over several."""
        self._unfinished.append((line, where))
        self._brackets += open_brackets(line)
        if self._brackets <= 0:
            self.flush()

    def flush(self) -> None:
        lines, self._unfinished, self._brackets = self._unfinished, [], 0
        for statement in split_statements(";".join(line for line, _ in lines)):
            self._statement(statement, lines[0][1])

    def _statement(self, text: str, where: Location) -> None:
        word, rest = _first_word(text)
        for _ in range(limits.MATLAB_DEPTH):
            if word not in ("else", "try", "otherwise") or not rest:
                break
            self._statement(word, where)
            text, (word, rest) = rest, _first_word(rest)
        sides = split(text, "=")
        if word in _OPENERS:
            self._open(word, rest, where)
        elif word in _ARMS:
            self._arm(word, rest, where)
        elif word in _ENDS:
            del self.opened[-1:]
        elif word in ("break", "continue", "return"):
            self.add(Command("leave", word, where))
        elif re.match(r"stoch_simul\s*\(", sides[-1]):
            self.add(Command("stop", text, where))
            self.stopped |= not self.opened
        elif self._load(sides, where):
            pass
        elif len(sides) == 2 and targets(text):
            self._assignment(sides[0], sides[1], where)
        elif len(sides) > 1 or not self._known_call(word, rest, where):
            self._other(text, where)

    def _load(self, sides: list[str], where: Location) -> bool:
        target = sides[0] if len(sides) > 1 else ""
        plain = len(sides) == 1 or (len(sides) == 2 and target.isidentifier())
        if _first_word(sides[-1])[0] != "load" or not plain or target in _DYNARES:
            return False
        if (key := (sides[-1], target)) not in self._loads and len(self._loads) < limits.LOADS:
            self._loads[key] = read_load(*key, Path(self.file.file).parent, where)
        if not (step := self._loads.get(key)):
            return False
        if not step.values.keys().isdisjoint(("M_", "oo_")):
            self._add_unrun(Effects.everything(where), step.text, where)
        else:
            self.add(replace(step, where=where))
        if target:
            self.file.helpers.setdefault(target, where)
        return True

    def _known_call(self, word: str, rest: str, where: Location) -> bool:
        arguments = split(rest[1:-1], ",") if rest.startswith("(") and rest.endswith(")") else []
        if self._inspector.is_program(word):
            return False
        if word in ("set_param_value", "set_shock_stderr_value") and len(arguments) == 2:
            self.side_effects(rest, where)
            name, value = (parse(argument, where) for argument in arguments)
            if word == "set_param_value":
                self.add(Poke("M_.params", [name], value, where))
            else:
                index = parse(f"strmatch({arguments[0]}, M_.exo_names, 'exact')", where)
                variance = parse(f"({arguments[1]})^2", where)
                self.add(Poke("M_.Sigma_e", [index, index], variance, where))
        elif word in ("steady", "resid"):
            self.add(Command("steady" if word == "steady" else "resid", word, where))
        elif word in ("clear", "clearvars") and re.fullmatch(r"[\w\s]*", rest):
            self.add(Command("clear", "" if rest == "all" else rest, where))
        else:
            return False
        return True

    def _other(self, text: str, where: Location) -> None:
        """A statement that we do not run. Whatever it may change becomes unknown."""
        word, rest = _first_word(text)
        effects = Effects()
        self._inspector.statement(text, where, effects)
        seen = (
            word in ("", *HARMLESS)
            or word.partition(".")[0] in ("M_", "oo_", "options_")
            or word in self.file.helpers
            or word in self.file.symbols
            or self._inspector.is_program(word)
            or effects != Effects()
        )
        if not seen and word.isidentifier() and not rest:
            effects = Effects.everything(where)  # A script from somewhere else on MATLAB's path.
        self._add_unrun(effects, text, where, seen)

    def side_effects(self, text: str, where: Location) -> None:
        """Allow for what the functions in an expression do, besides giving its value."""
        effects = Effects()
        self._inspector.calls(text, where, effects)
        if text.startswith("@"):
            self._handles.include(effects)
        if effects != Effects():
            self._add_unrun(effects, text, where)

    def _add_unrun(self, effects: Effects, text: str, where: Location, seen: bool = True) -> None:
        if "(" in text:
            effects.include(self._handles)
        for name, place in effects.helpers.items():
            self.file.helpers.setdefault(name, place)
        self.add(Unrun(effects, text, where, seen))

    def _open(self, word: str, rest: str, where: Location) -> None:
        if len(self.opened) >= limits.MATLAB_DEPTH:
            raise Fault(where, f"MATLAB blocks are nested past the limit of {limits.MATLAB_DEPTH}.")
        body: list[Step] = []
        step: Branch | Loop | Attempt
        header = rest
        if word in ("for", "parfor"):
            name, _, header = (rest[1:-1] if rest.startswith("(") else rest).partition("=")
            step = Loop(name.strip(), parse(header, where), body, where)
        elif word == "if":
            step = Branch([(parse(rest, where), body)], where)
        elif word == "while":
            step = Loop("", parse(rest, where), body, where)
        elif word == "try":
            step = Attempt(body, [], where)
        else:
            step = Branch([(_FALSE, body)], where)
        if word != "function":
            self._header(header, where)
        self.add(step)
        self.opened.append(_Open(step, body, parse(rest, where) if word == "switch" else []))

    def _header(self, text: str, where: Location) -> None:
        """In `if (a) x = 1`, nothing marks the end of the condition, so `x` is left unknown."""
        effects = Effects()
        self._inspector.statement(f"if {text}", where, effects)
        if effects != Effects():
            self._add_unrun(effects, text, where)

    def _arm(self, word: str, rest: str, where: Location) -> None:
        opened = self.opened[-1] if self.opened else None
        if opened and isinstance(opened.step, Attempt):
            opened.body = opened.step.handler
        elif opened and isinstance(opened.step, Branch):
            condition = parse(rest, where) if word in ("elseif", "case") else _TRUE
            if word == "case":
                subject = opened.subject or _unknown(rest, where)
                condition = [*subject, *condition, Instruction("call", 2, "isequal", where)]
            opened.body = []
            opened.step.arms.append((condition, opened.body))
        self._header(rest, where)

    def _assignment(self, target: str, value: str, where: Location) -> None:
        name, rest = _first_word(target)
        text = f"{target} = {value}"
        if rest in ("+", "-", "*", "/"):
            rest, value = "", f"{name} {rest} ({value})"
        self.side_effects(value, where)
        if self._handles != Effects() and "(" in value:
            self._add_unrun(Effects(), text, where)
        if name in ("M_.params", "M_.Sigma_e"):
            indices = [parse(index, where) for index in split(rest[1:-1], ",")] if rest else []
            if name == "M_.params":
                self.add(Poke("M_.params", indices, parse(value, where), where))
            else:
                self.add(Poke("M_.Sigma_e", indices, parse(value, where), where))
        elif name == "options_.homotopy_mode":
            self.add(Poke("options_.homotopy_mode", [], parse(value, where), where))
        elif name.partition(".")[0] == "options_" and name != "options_.homotopy_values":
            self.file.steady_unchecked |= name.endswith(("nocheck", "dynatol.f", "solve_tolf"))
            self.add(Command("skipped", text, where))
        elif any(each.partition(".")[0] in _DYNARES for each in targets(text)):
            effects = Effects.everything(where) if name.startswith("options_") else Effects()
            self._inspector.statement(text, where, effects)
            self._add_unrun(effects, text, where, seen=not name.startswith("M_"))
        else:
            plain = not rest and targets(text) == [name]
            code = parse(value, where) if plain else self._element(target, value, where)
            for each in targets(text):
                self.file.helpers.setdefault(each, where)
                self.add(Assign("helper", each, code, where))

    def _element(self, target: str, value: str, where: Location) -> Code:
        """The whole array after `a(i, j) = value`."""
        *indices, last = parse(target, where)
        if last.op != "call" or not 1 <= last.operands <= 2 or last.value != _first_word(target)[0]:
            return _unknown(f"{target} = {value}", where)
        before = Instruction("array", 0, last.value, where)
        store = Instruction("call", 2 + last.operands, ASSIGNED, where)
        return [before, *parse(value, where), *indices, store]


def _first_word(text: str) -> tuple[str, str]:
    match = _WORD.match(text)
    assert match is not None
    return match[1] or "", match[2]


def _unknown(text: str, where: Location) -> Code:
    return [Instruction("unknown", 0, text, where)]


def parse(text: str, where: Location) -> Code:
    """A MATLAB expression's code; one that we cannot read gives an unknown value when run."""
    scanner = Scanner.over(text, where, matlab=True)
    try:
        code = expression(scanner)
    except Fault:
        return _unknown(text, where)
    return code if scanner.kind == "end" else _unknown(text, where)
