"""The blocks that end with `end;`: the model, its constraints, its steady state and guesses."""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from globalsolve._reading.commands import SECTIONS
from globalsolve._reading.declarations import declare, not_a, read_tags
from globalsolve._reading.faults import Fault, Faults, quoted
from globalsolve._reading.model_file import (
    Assign,
    Homotopy,
    Inequality,
    Kind,
    ModelFile,
    Step,
    Symbol,
    WrittenConstraint,
    WrittenEquation,
)
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import SUM, Code, Instruction, expression
from globalsolve._support.errors import Location

_DECLARING_TAGS: dict[str, Kind] = {
    "endogenous": "variable",
    "exogenous": "shock",
    "parameter": "parameter",
}
_CONSTRAINT_PARTS = ("bind", "relax", "error_bind", "error_relax")
_SUFFIXES: dict[str, Kind] = {"e": "variable", "x": "shock", "p": "parameter"}


class BlockReader:
    """A block's method starts at a block's keyword and leaves the scanner after its `end;`."""

    def __init__(self, scanner: Scanner, file: ModelFile, faults: Faults) -> None:
        self.scanner, self.file, self.faults = scanner, file, faults

    def entries(self, read_entry: Callable[[], object], lenient: bool = False) -> list[str]:
        """Read a whole block, going on after a faulty entry; return the header's options."""
        scanner = self.scanner
        where, keyword = scanner.where, scanner.advance()
        options = []
        if scanner.token == "(":
            options = [token.lower() for token in scanner.skip_statement()]
        elif not scanner.accept(";"):
            self.faults.record(scanner.unexpected("`;`"))
        while not scanner.accept("end"):
            if scanner.kind == "end" or self._at_section(keyword.lower(), lenient):
                self.faults.add(where, f"the `{keyword}` block is not closed. Add `end;`.")
                return options
            try:
                if not scanner.accept(";"):
                    read_entry()
            except Fault as fault:
                self.faults.record(fault)
                self.file.damaged = True
                while scanner.kind != "end" and scanner.token.lower() not in (";", "end"):
                    scanner.advance()
        scanner.accept(";")
        return options

    def _at_section(self, block: str, lenient: bool) -> bool:
        word = self.scanner.token.lower()
        if word == "var" and (lenient or block in ("shocks", "mshocks")):
            return False
        return word in SECTIONS and self.scanner.token not in self.file.symbols

    def skip(self) -> list[tuple[list[str], Location]]:
        """Pass over a block, and return each entry's tokens and place."""
        found: list[tuple[list[str], Location]] = []

        def keep() -> None:
            where = self.scanner.where
            found.append((self.scanner.skip_statement(), where))

        self.entries(keep, lenient=True)
        return found

    def value(self) -> Code:
        code = expression(self.scanner)
        self.scanner.expect(";")
        return code

    def model(self) -> None:
        self.file.model_where = self.file.model_where or self.scanner.where
        self.entries(self._model_entry)

    def _model_entry(self) -> None:
        scanner = self.scanner
        if scanner.accept("#"):
            where, name = scanner.where, scanner.name()
            declare(self.file, name, Symbol("local", where))
            scanner.expect("=")
            self.file.model.append(Assign("block", name, self._declaring(self.value()), where))
            return
        tags: dict[str, str] = {}
        tags_where = scanner.where
        while scanner.accept("["):
            tags |= read_tags(scanner, "]")
        for tag in tags.keys() & _DECLARING_TAGS.keys():
            declare(self.file, tags[tag], Symbol(_DECLARING_TAGS[tag], tags_where))
        where, start, lhs = scanner.where, scanner.start, self._declaring(expression(scanner))
        rhs = self._declaring(expression(scanner)) if scanner.accept("=") else None
        text = scanner.text_since(start)
        condition = self._condition(tags, tags_where)
        scanner.expect(";")
        self.file.model.append(WrittenEquation(lhs, rhs, tags, condition, where, text))

    def _declaring(self, code: Code) -> Code:
        """Declare the names that an equation types in place: `c|e`, `u|x`, `beta|p`."""
        for i, step in enumerate(code):
            if step.op in ("name", "call") and "|" in step.value:
                name, suffix = step.value.split("|")
                declare(self.file, name, Symbol(_SUFFIXES[suffix], step.where))
                code[i] = step._replace(value=name)
            elif step.op == "call" and step.value.lower() == "adl":
                self._declare_coefficients(code[:i], step.where)
        return code

    def _declare_coefficients(self, before: Code, where: Location) -> None:
        """`adl(x, 'b', lags)` declares `b_lag_1` and so on."""
        numbers: list[float] = []
        for step in reversed(before):
            if step.op == "string":
                counted = range(1, int(min(max(numbers, default=1), 1000)) + 1)
                for lag in reversed(numbers) if before[-1].op == "matrix" else counted:
                    declare(self.file, f"{step.value}_lag_{lag:g}", Symbol("parameter", where))
                return
            if step.op == "number":
                numbers.append(step.value)

    def _condition(self, tags: dict[str, str], where: Location) -> Inequality | None:
        if self.scanner.kind == "perpendicular":
            if "mcp" in tags:
                raise Fault(where, "this equation has both an `mcp` tag and `⟂`. Keep one.")
            self.scanner.advance()
            return inequality(self.scanner)
        if "mcp" not in tags:
            return None
        with suppress(Fault):
            scanner = Scanner.over(tags["mcp"], where)
            condition = inequality(scanner)
            if scanner.kind == "end":
                return condition
        raise Fault(where, "an `mcp` tag must read `x > low`, `x < high` or `low < x < high`.")

    def steady_state_model(self) -> None:
        if self.file.steady_where:
            self.faults.add(self.scanner.where, "there are two `steady_state_model` blocks.")
        self.file.steady_where = self.scanner.where
        self.entries(self._steady_entry)

    def _steady_entry(self) -> None:
        scanner = self.scanner
        where, names = scanner.where, []
        if scanner.accept("["):
            while not scanner.accept("]"):
                names.append(scanner.name())
                scanner.accept(",")
        else:
            names.append(scanner.name())
        scanner.expect("=")
        code = self.value()
        if len(names) > 1:
            code = [Instruction("unknown", 0, f"{code[-1].value}(...)", where)]
        for name in names:
            if self.file.kind(name) in ("shock", "fixed shock"):
                message = f"`steady_state_model` cannot set the shock `{name}`. Use `initval`."
                self.faults.add(where, message)
            self.file.steady_block.append(Assign("block", name, code, where))

    def values(self, scope: Literal["initval", "endval"]) -> list[Step]:
        steps: list[Step] = []

        def read_entry() -> None:
            where, name = self.scanner.where, self.scanner.name()
            self.scanner.expect("=")
            steps.append(Assign(scope, name, self.value(), where))
            if self.file.kind(name) not in ("variable", "shock", "fixed shock"):
                self.faults.add(where, not_a(self.file, name, "variable"))

        self.entries(read_entry)
        return steps

    def homotopy(self) -> Homotopy:
        start, steps = self.scanner.where, list[Assign]()

        def read_entry() -> None:
            where, name = self.scanner.where, self.scanner.name()
            self.scanner.expect(",")
            code = expression(self.scanner)
            code = expression(self.scanner) if self.scanner.accept(",") else code
            self.scanner.expect(";")
            if self.file.kind(name) not in ("parameter", "shock", "fixed shock"):
                raise Fault(where, not_a(self.file, name, "parameter"))
            scope = self.file.kind(name) == "parameter"
            steps.append(Assign("parameter" if scope else "initval", name, code, where))

        self.entries(read_entry)
        return Homotopy(steps, start)

    def occbin_constraints(self) -> None:
        scanner, constraints = self.scanner, self.file.constraints
        read: list[WrittenConstraint] = []

        def read_entry() -> None:
            where, word = scanner.where, scanner.token.lower()
            if scanner.accept("name"):
                if scanner.kind != "string":
                    raise scanner.unexpected("a name in quotes")
                read.append(WrittenConstraint(scanner.advance()[1:-1].strip(), {}, where))
                if constraints.setdefault(read[-1].name, read[-1]) is not read[-1]:
                    raise Fault(where, f"two constraints are named {quoted(read[-1].name)}.")
                scanner.expect(";")
            elif read and word in _CONSTRAINT_PARTS and word not in read[-1].parts:
                scanner.advance()
                read[-1].parts[word] = self.value()
            else:
                raise scanner.unexpected("`name '...';`, and then one `bind` and one `relax`")

        self.entries(read_entry)


def inequality(scanner: Scanner) -> Inequality:
    where, sides, directions = scanner.where, [expression(scanner, SUM)], set()
    while scanner.token in ("<", "<=", ">", ">="):
        directions.add(scanner.advance()[0])
        sides.append(expression(scanner, SUM))
    if len(directions) != 1 or len(sides) > 3:
        raise Fault(where, "a bound must read `x > low`, `x < high` or `low < x < high`.")
    return Inequality(sides if directions == {"<"} else sides[::-1], where)
