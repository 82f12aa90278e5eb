"""Turn raw MATLAB lines into steps: assignments and control flow are kept, the rest is flagged."""

import os
import re
from dataclasses import dataclass, field

from globalsolve._reading import limits
from globalsolve._reading.commands import HARMLESS
from globalsolve._reading.faults import Fault
from globalsolve._reading.matlab_lines import open_brackets, split
from globalsolve._reading.model_file import Assign, Branch, Command, Loop, ModelFile, Poke, Step
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import ASSIGNED, Code, Instruction, expression
from globalsolve._support.errors import Location

_WORD = re.compile(r"([A-Za-z_][\w.]*+)?\s*(.*)", re.DOTALL | re.ASCII)
_OPENERS = ("if", "for", "parfor", "while", "switch", "try", "function")
_ARMS = ("elseif", "else", "case", "otherwise", "catch")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_WRITES_MODEL = re.compile(r"M_(\..*)?|oo_(\.(exo_)?steady_state)?")
_EVALUATORS = ("eval", "evalc", "evalin", "feval")
_TRUE, _FALSE = [Instruction("number", 0, 1.0)], [Instruction("number", 0, 0.0)]


@dataclass
class _Open:
    """A control structure whose `end` has not come yet."""

    step: Branch | Loop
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
        for statement in filter(None, split(";".join(line for line, _ in lines), ";,")):
            self._statement(statement, lines[0][1])

    def _statement(self, text: str, where: Location) -> None:
        word, rest = _first_word(text)
        if word in ("else", "try", "otherwise") and rest:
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
        elif len(sides) == 2:
            self._assignment(sides[0], sides[1], where)
        elif word == "set_param_value" and len(arguments := split(rest[1:-1], ",")) == 2:
            name, value = (parse(argument, where) for argument in arguments)
            self.add(Poke("M_.params", [name], value, where))
        elif word == "load":
            self.add(Command("load", text, where))
        else:
            harmless = word in HARMLESS or word in self.file.helpers or word.startswith("options_")
            self.add(Command("skipped" if harmless else "opaque", text, where))

    def _open(self, word: str, rest: str, where: Location) -> None:
        if len(self.opened) >= limits.MATLAB_DEPTH:
            raise Fault(where, f"MATLAB blocks are nested past the limit of {limits.MATLAB_DEPTH}.")
        body: list[Step] = []
        step: Branch | Loop
        if word in ("for", "parfor"):
            name, _, values = (rest[1:-1] if rest.startswith("(") else rest).partition("=")
            step = Loop(name.strip(), parse(values, where), body, where)
        elif word == "if":
            step = Branch([(parse(rest, where), body)], where)
        elif word == "while":
            step = Loop("", parse(rest, where), body, where)
        else:
            step = Branch([(_TRUE if word == "try" else _FALSE, body)], where)
        self.add(step)
        self.opened.append(_Open(step, body, parse(rest, where) if word == "switch" else []))
        if word == "if" and len(split(rest, "=")) > 1:
            self._trailing_assignment(rest, where)

    def _trailing_assignment(self, text: str, where: Location) -> None:
        """In `if (a) x = 1`, nothing marks the end of the condition, so `x` is left unknown."""
        for name in re.findall(r"\w+", split(text, "=")[0])[-1:]:
            self.add(Assign("helper", name, _unknown(text, where), where))

    def _arm(self, word: str, rest: str, where: Location) -> None:
        if not self.opened or not isinstance(branch := self.opened[-1].step, Branch):
            return
        condition = parse(rest, where) if word in ("elseif", "case") else _TRUE
        if word == "case":
            subject = self.opened[-1].subject or _unknown(rest, where)
            condition = [*subject, *condition, Instruction("call", 2, "isequal", where)]
        self.opened[-1].body = []
        branch.arms.append((condition, self.opened[-1].body))

    def _assignment(self, target: str, value: str, where: Location) -> None:
        name, rest = _first_word(target)
        text = f"{target} = {value}"
        if rest in ("+", "-", "*", "/"):
            rest, value = "", f"{name} {rest} ({value})"
        if name in ("M_.params", "M_.Sigma_e"):
            indices = [parse(index, where) for index in split(rest[1:-1], ",")] if rest else []
            if name == "M_.params":
                self.add(Poke("M_.params", indices, parse(value, where), where))
            else:
                self.add(Poke("M_.Sigma_e", indices, parse(value, where), where))
        elif name.startswith("options_"):
            self.file.steady_unchecked |= name.endswith(("nocheck", "dynatol.f", "solve_tolf"))
            self.add(Command("skipped", text, where))
        else:
            names = [name] if name else [_first_word(t)[0] for t in re.split(r"[\[, ]+", target)]
            code = parse(value, where) if name and not rest else self._element(target, value, where)
            if any(map(_WRITES_MODEL.fullmatch, names)) or self._runs_other_code(value):
                self.add(Command("opaque", text, where))
            for each in filter(None, names):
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

    def _runs_other_code(self, text: str) -> bool:
        """A function of the user's own can reach Dynare's global data."""
        folder = os.path.dirname(self.file.file)
        called = set(re.findall(r"\b(\w++)\s*+\(", text))
        return any(
            n in _EVALUATORS or os.path.isfile(os.path.join(folder, f"{n}.m")) for n in called
        )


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
