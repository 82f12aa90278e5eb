"""A formula that the user gives beside a model, read as the model block would read it."""

from __future__ import annotations

from globalsolve._expressions import Expr, dated, leaves
from globalsolve._model.model import Model
from globalsolve._model.translation import Translator
from globalsolve._reading.faults import Fault, Faults, quoted
from globalsolve._reading.model_file import ModelFile, Symbol
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import expression
from globalsolve._support.errors import InputError, Location, ModelError


def read_formula(model: Model, what: str, text: str | float) -> Expr:
    """In the model's parameters, and its variables today and one period ago."""
    source = " ".join(str(text).split())
    where, faults = Location(f"{what} {quoted(source)}"), Faults()
    file = ModelFile(model.file)
    file.symbols |= {name: Symbol("parameter", where) for name in model.parameters}
    file.symbols |= {name: Symbol("variable", where) for name in model.declared_variables}
    translator = Translator(file, (), faults)
    try:
        scanner = Scanner.over(source, where)
        code = expression(scanner)
        if scanner.kind != "end":
            raise scanner.unexpected("an operator")
        formula = translator.translate(code)
        faults.raise_if_any()
    except Fault as fault:
        raise InputError(f"{where}: {fault.message}") from None
    except ModelError as error:
        raise InputError(str(error)) from None
    if translator.expectations or any(x.lag not in (0, -1) for x in dated(formula)):
        raise InputError(f"{where}: it may use variables of today and of one period ago only.")
    return formula


def names_in(*formulas: Expr) -> set[str]:
    """The variables and shocks, at any date."""
    return {leaf.name for leaf in leaves(*formulas) if leaf.op == "variable"}
