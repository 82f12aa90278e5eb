"""Parse Dynare's and MATLAB's arithmetic into postfix code, which needs no recursion to run."""

from typing import Any, NamedTuple, TypeAlias

from globalsolve._reading import limits
from globalsolve._reading.faults import Fault
from globalsolve._reading.scanner import Scanner
from globalsolve._support.errors import Location


class Instruction(NamedTuple):
    """One step of postfix code, which takes `operands` values from the stack and puts one back.

    `op` is an operator, or "number", "string", "name" or "call" with `value` as its content,
    or "matrix" with the lengths of the rows, or "unknown" with text that could not be parsed.
    An "array" is a name that is assigned into, and is empty if it is new.
    """

    op: str
    operands: int = 0
    value: Any = None
    where: Location = Location("")


Code: TypeAlias = list[Instruction]

COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")
#: Functions that stand for `end` in an index, for `a(:)` and for `a(i) = x`. No file can name them.
EXTENT, COLUMN, ASSIGNED = "(end)", "(:)", "(=)"
SUM, _SIGN, _POWER = 8, 10, 11
_DYNARE = {"==": 5, "!=": 5, "<": 6, ">": 6, "<=": 6, ">=": 6, "+": SUM, "-": SUM}
_DYNARE |= {"*": 9, "/": 9, "^": _POWER}
_MATLAB = _DYNARE | {"||": 1, "&&": 2, "|": 3, "&": 4, "==": 6, "!=": 6, "~=": 6, ":": 7}
_MATLAB |= {"\\": 9, ".*": 9, "./": 9, ".^": _POWER}
_SPELLINGS = {"~=": "!="}
_BINARY = {symbol: Instruction(_SPELLINGS.get(symbol, symbol), 2) for symbol in _MATLAB}
_NEGATE, _NOT = Instruction("negate", 1), Instruction("not", 1)
_TYPE_SUFFIXES = ("e", "x", "p")


def expression(scanner: Scanner, lowest: int = 0, in_list: bool = False) -> Code:
    """Read one expression, stopping at any operator whose precedence is below `lowest`.

    In a list, `1 -2` is two expressions.
    """
    parser = _Parser(scanner)
    parser.expression(lowest, in_list)
    return parser.code


class _Parser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.precedence = _MATLAB if scanner.matlab else _DYNARE
        self.code: Code = []
        self.depth = 0

    def expression(self, lowest: int = 0, in_matrix: bool = False) -> None:
        scanner, code = self.scanner, self.code
        self.depth += 1
        if self.depth > limits.NESTING:
            message = f"brackets are nested past the limit of {limits.NESTING}."
            raise Fault(scanner.where, f"{message} Name the inner parts with `#`.")
        waiting: list[tuple[int, Instruction]] = []
        while True:
            if scanner.kind == "symbol":
                self.signs(waiting)
            self.operand(in_matrix)
            level = self.precedence.get(scanner.token, -1)
            if level < lowest or (in_matrix and self.starts_element()):
                break
            while waiting and waiting[-1][0] > level:
                code.append(waiting.pop()[1])
            waiting.append((level, self.operator(level, waiting)))
        code.extend(instruction for _, instruction in reversed(waiting))
        self.depth -= 1

    def operator(self, level: int, waiting: list[tuple[int, Instruction]]) -> Instruction:
        scanner = self.scanner
        if waiting and waiting[-1][0] == level:
            if level == _POWER and not scanner.matlab:
                raise Fault(scanner.where, "`a^b^c` is ambiguous. Write `(a^b)^c` or `a^(b^c)`.")
            before = waiting.pop()[1]
            if before == _BINARY[":"]:
                scanner.advance()
                return Instruction(":", 3)
            self.code.append(before)
        return _BINARY[scanner.advance()]

    def signs(self, waiting: list[tuple[int, Instruction]]) -> None:
        scanner = self.scanner
        # MATLAB reads `a^-b^c` as `(a^-b)^c`, and Dynare as `a^-(b^c)`.
        tight = scanner.matlab and waiting and waiting[-1][0] == _POWER
        while scanner.token in ("-", "+") or (scanner.matlab and scanner.token in ("~", "!")):
            sign = scanner.advance()
            if sign != "+":
                waiting.append((_POWER + 1 if tight else _SIGN, _NEGATE if sign == "-" else _NOT))

    def starts_element(self) -> bool:
        """Whether a sign opens a new element, as in `[1 -2]`."""
        scanner = self.scanner
        after = scanner.text[scanner.stop : scanner.stop + 1]
        spaced = scanner.previous_stop < scanner.start
        return scanner.token in "+-" and spaced and not after.isspace()

    def operand(self, in_matrix: bool) -> None:
        scanner = self.scanner
        if scanner.kind == "name":
            self.named(in_matrix)
        elif scanner.kind == "number":
            text = scanner.advance().lower().replace("d", "e")
            self.code.append(Instruction("number", 0, float(text)))
        elif scanner.kind == "string":
            where = scanner.where
            self.code.append(Instruction("string", 0, scanner.advance()[1:-1], where))
        elif scanner.accept("("):
            self.expression()
            scanner.expect(")")
        elif scanner.token == "[":
            self.matrix()
        else:
            raise scanner.unexpected("a number, a name or `(`")
        while scanner.matlab and scanner.token in ("'", ".'"):
            self.code.append(Instruction("call", 1, "transpose", scanner.where))
            scanner.advance()

    def named(self, in_matrix: bool) -> None:
        scanner = self.scanner
        where, name = scanner.where, scanner.advance()
        while scanner.token == "." and scanner.peek().isidentifier() and len(name) < 1000:
            name += scanner.advance() + scanner.advance()
        if scanner.token == "|" and not scanner.matlab and scanner.peek() in _TYPE_SUFFIXES:
            name += scanner.advance() + scanner.advance()
        if scanner.token != "(" or (in_matrix and scanner.previous_stop < scanner.start):
            self.code.append(Instruction("name", 0, name, where))
            return
        scanner.advance()
        if scanner.matlab and scanner.token == ":" and scanner.peek() == ")":
            scanner.advance()
            scanner.advance()
            self.code += [Instruction("name", 0, name, where), Instruction("call", 1, COLUMN)]
            return
        count = self.arguments(Instruction("name", 0, name, where))
        if name.lower() == "expectation" and scanner.accept("("):
            self.expression()
            scanner.expect(")")
            count += 1
        self.code.append(Instruction("call", count, name, where))

    def arguments(self, array: Instruction) -> int:
        """Read up to the closing bracket. They may be indices, with `:` and `end`, of `array`."""
        scanner, code, starts = self.scanner, self.code, list[int]()
        while scanner.token != ")" and (not starts or scanner.accept(",")):
            starts.append(len(code))
            if scanner.matlab and scanner.accept(":"):
                code += [Instruction("number", 0, 1.0), array._replace(value="end"), _BINARY[":"]]
            else:
                self.expression()
        scanner.expect(")")
        if scanner.matlab:
            for axis in range(len(starts), 0, -1):
                start, stop = starts[axis - 1], starts[axis] if axis < len(starts) else len(code)
                number = Instruction("number", 0, float(axis if len(starts) > 1 else 0))
                extent = [array, number, Instruction("call", 2, EXTENT)]
                code[start:stop] = [
                    new
                    for old in code[start:stop]
                    for new in (extent if (old.op, old.value) == ("name", "end") else [old])
                ]
        return len(starts)

    def matrix(self) -> None:
        scanner = self.scanner
        where, rows = scanner.where, [0]
        scanner.advance()
        while not scanner.accept("]"):
            if scanner.accept(";"):
                rows.append(0)
            elif not scanner.accept(","):
                self.expression(in_matrix=True)
                rows[-1] += 1
        self.code.append(Instruction("matrix", sum(rows), [n for n in rows if n], where))
