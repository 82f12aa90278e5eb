"""The statements of a Ramsey problem."""

from globalsolve._reading.blocks import BlockReader, inequality
from globalsolve._reading.declarations import declare, not_a
from globalsolve._reading.faults import Fault
from globalsolve._reading.model_file import DISCOUNT, Assign, ModelFile, Step, Symbol
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import Instruction, expression


def read_objective(scanner: Scanner, file: ModelFile) -> None:
    where = scanner.where
    scanner.advance()
    code = expression(scanner)
    scanner.expect(";")
    file.policy.objective = Assign("block", "planner_objective", code, where)


def read_problem(scanner: Scanner, file: ModelFile) -> list[Step]:
    """`ramsey_model` or `ramsey_policy`. The step, if any, sets the discount factor."""
    where, discount = scanner.where, None
    file.policy.where = file.policy.where or where
    scanner.advance()
    while scanner.token != ";" and scanner.kind != "end":
        option = scanner.advance().lower()
        if option == "planner_discount":
            scanner.expect("=")
            discount = expression(scanner)
        elif option == "instruments":
            file.policy.instruments = _instruments(scanner, file)
    scanner.expect(";")
    if DISCOUNT in file.symbols and not discount:
        return []
    declare(file, DISCOUNT, Symbol("parameter", where))
    return [Assign("parameter", DISCOUNT, discount or [Instruction("number", 0, 1.0)], where)]


def _instruments(scanner: Scanner, file: ModelFile) -> list[str]:
    scanner.expect("=")
    scanner.expect("(")
    names = []
    while not scanner.accept(")"):
        where, name = scanner.where, scanner.name()
        if file.kind(name) != "variable":
            raise Fault(where, not_a(file, name, "variable"))
        names.append(name)
        scanner.accept(",")
    return names


def read_bounds(blocks: BlockReader) -> None:
    """`ramsey_constraints`."""

    def read_entry() -> None:
        blocks.file.policy.bounds.append(inequality(blocks.scanner))
        blocks.scanner.expect(";")

    blocks.entries(read_entry)
