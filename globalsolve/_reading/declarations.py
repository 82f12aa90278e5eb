"""Declarations: `var`, `varexo`, `parameters` and their relatives."""

from collections.abc import Iterator

from globalsolve._reading.commands import REFUSED, SECTIONS
from globalsolve._reading.faults import Fault, Faults, quoted, suggestion
from globalsolve._reading.model_file import Command, Kind, ModelFile, Symbol
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import Code, expression
from globalsolve._support.errors import Location

KINDS: dict[str, Kind] = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "fixed shock",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
    "model_local_variable": "local",
}
_TRENDS = ("deflator", "log_deflator", "growth_factor", "log_growth_factor")
_VAR_LOG = (
    "`var(log)` is ignored: Dynare would approximate these variables in logarithms, "
    "but they keep the units of the model block."
)


def declare(file: ModelFile, name: str, symbol: Symbol) -> Symbol:
    """Add a name; declaring it again as the same kind is harmless."""
    known = file.symbols.setdefault(name, symbol)
    if known.kind != symbol.kind:
        raise Fault(
            symbol.where,
            f"`{name}` is declared as a {symbol.kind}, but is already a {known.kind} "
            f"({known.where}). Rename one of them.",
        )
    return known


def read_declaration(scanner: Scanner, file: ModelFile, faults: Faults) -> None:
    where, kind = scanner.where, KINDS[scanner.advance().lower()]
    trend, log_trend = _options(scanner, file) if scanner.token == "(" else (None, False)
    if kind == "trend" and trend is None:
        raise Fault(where, "a trend needs its growth: `trend_var(growth_factor=g) A;`.")
    for name, where in _names(scanner, faults):
        symbol = Symbol(kind, where, trend=trend, log_trend=log_trend)
        try:
            symbol = declare(file, name, symbol)
        except Fault as fault:
            faults.record(fault)
        if scanner.kind == "tex":
            symbol.tex = scanner.advance()[1:-1]
        if scanner.accept("("):
            symbol.attributes |= read_tags(scanner, ")")


def _options(scanner: Scanner, file: ModelFile) -> tuple[Code | None, bool]:
    trend, log_trend = None, False
    scanner.expect("(")
    while not scanner.accept(")"):
        where, option = scanner.where, scanner.name().lower()
        if option in _TRENDS:
            scanner.expect("=")
            trend, log_trend = expression(scanner), option.startswith("log")
        elif option == "log":
            file.steps.insert(0, Command("note", _VAR_LOG, where))
        elif option == "heterogeneity":
            raise Fault(where, REFUSED["heterogeneity_dimension"])
        else:
            remedy = suggestion(option, _TRENDS)
            raise Fault(where, f"{quoted(option)} is not an option of a declaration.{remedy}")
        scanner.accept(",")
    return trend, log_trend


def _names(scanner: Scanner, faults: Faults) -> Iterator[tuple[str, Location]]:
    """Yield each name up to the `;`, leaving the scanner just after the name."""
    while not scanner.accept(";"):
        ran_on = scanner.token.lower() in SECTIONS or scanner.peek() == "="
        if ran_on and scanner.on_new_line:
            faults.record(scanner.unexpected("`;`"))
            return
        if not scanner.accept(","):
            where = scanner.where
            yield scanner.name(), where


def read_tags(scanner: Scanner, closing: str) -> dict[str, str]:
    """`key='value', flag, ...` and the closing bracket."""
    tags: dict[str, str] = {}
    while not scanner.accept(closing):
        where, key, value = scanner.where, scanner.name().lower(), ""
        if scanner.accept("="):
            if scanner.kind != "string":
                raise scanner.unexpected(f"a value in quotes, as in `{key}='...'`")
            value = scanner.advance()[1:-1]
        if key in tags:
            raise Fault(where, f"the tag {quoted(key)} is given twice. Keep one.")
        tags[key] = value
        if scanner.token != closing and not scanner.accept(","):
            raise scanner.unexpected(f"`,` or `{closing}`")
    return tags


def read_predetermined(scanner: Scanner, file: ModelFile, faults: Faults) -> None:
    scanner.advance()
    for name, where in _names(scanner, faults):
        if file.kind(name) == "variable":
            file.symbols[name].predetermined = True
        else:
            faults.add(where, not_a(file, name, "variable"))


def read_change_type(scanner: Scanner, file: ModelFile, faults: Faults) -> None:
    scanner.advance()
    scanner.expect("(")
    if scanner.token.lower() not in ("var", "varexo", "varexo_det", "parameters"):
        raise scanner.unexpected("`var`, `varexo`, `varexo_det` or `parameters`")
    kind = KINDS[scanner.advance().lower()]
    scanner.expect(")")
    for name, where in _names(scanner, faults):
        if name in file.symbols:
            file.symbols[name].kind = kind
        else:
            faults.add(where, undeclared(file, name))


def undeclared(file: ModelFile, name: str) -> str:
    """The message for a name that no declaration gives."""
    if name in file.helpers:
        remedy = " It is only a MATLAB variable: add it to `parameters`, before its assignment."
    else:
        remedy = suggestion(name, file.symbols, "Add it to `var`, `varexo` or `parameters`.")
    return f"{quoted(name)} is not declared.{remedy}"


def not_a(file: ModelFile, name: str, wanted: Kind) -> str:
    """The message for a name that is not of the kind that its place needs."""
    if name in file.symbols:
        return f"`{name}` is a {file.kind(name)}, but a {wanted} is needed here."
    remedy = suggestion(name, file.names(wanted), f"Declare it as a {wanted}.")
    return f"{quoted(name)} is not declared.{remedy}"
