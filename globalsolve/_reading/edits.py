"""`model_remove`, `model_replace` and `var_remove`, which change what the file has declared."""

from globalsolve._reading.blocks import BlockReader
from globalsolve._reading.declarations import read_tags, undeclared
from globalsolve._reading.faults import Fault, listed, suggestion
from globalsolve._reading.model_file import ModelFile, WrittenEquation
from globalsolve._reading.scanner import Scanner


def replace_equations(blocks: BlockReader) -> None:
    """The new equations come after all others, as in Dynare."""
    scanner, start = blocks.scanner, blocks.scanner.start
    try:
        _take_out(scanner, blocks.file)
    except Fault as fault:
        blocks.faults.record(fault)
        blocks.file.damaged = True
    scanner.jump(start)
    blocks.model()


def remove_equations(scanner: Scanner, file: ModelFile) -> None:
    """Each equation's variable becomes a shock if another still uses it, and else goes too."""
    removed = _take_out(scanner, file)
    scanner.expect(";")
    names, used = [_determined(equation, file) for equation in removed], file.used()
    for name, equation in zip(names, removed, strict=True):
        if names.count(name) > 1:
            raise Fault(equation.where, f"two of the equations removed determine `{name}`.")
        if name in used:
            file.symbols[name].kind = "shock"
        else:
            del file.symbols[name]


def remove_names(scanner: Scanner, file: ModelFile) -> None:
    where, used = scanner.where, file.used()
    for name in scanner.skip_statement()[1:]:
        if name in used:
            message = f"`{name}` is used in the model, so it cannot be removed."
            raise Fault(where, f"{message} Remove its equations first.")
        if name != "," and not file.symbols.pop(name, None):
            raise Fault(where, undeclared(file, name))


def _take_out(scanner: Scanner, file: ModelFile) -> list[WrittenEquation]:
    """Read `keyword('name', tag='value', [tag='a', other='b'])`, and remove what it selects."""
    where, removed = scanner.where, []
    scanner.advance()
    scanner.expect("(")
    selections = [_selection(scanner)]
    while scanner.accept(","):
        selections.append(_selection(scanner))
    scanner.expect(")")
    equations = [entry for entry in file.model if isinstance(entry, WrittenEquation)]
    for tags in selections:
        if not (found := [e for e in equations if tags.items() <= e.tags.items()]):
            key, value = next(iter(tags.items()), ("", ""))
            remedy = suggestion(value, [e.tags[key] for e in equations if key in e.tags])
            written = listed(f"{key}='{value:.60}'" for key, value in tags.items())
            raise Fault(where, f"no equation before this line is tagged {written}.{remedy}")
        removed += found
    by_identity = {id(equation): equation for equation in removed}
    file.model[:] = [entry for entry in file.model if id(entry) not in by_identity]
    return list(by_identity.values())


def _selection(scanner: Scanner) -> dict[str, str]:
    if scanner.accept("[") and (tags := read_tags(scanner, "]")):
        return tags
    key = "name"
    if scanner.kind == "name":
        key = scanner.advance().lower()
        scanner.expect("=")
    if scanner.kind != "string":
        raise scanner.unexpected("an equation's name in quotes")
    return {key: scanner.advance()[1:-1]}


def _determined(equation: WrittenEquation, file: ModelFile) -> str:
    on_left = {s.value for s in equation.lhs if s.op in ("name", "call")}
    names = {equation.tags["endogenous"]} if "endogenous" in equation.tags else on_left
    variables = [name for name in names if file.kind(name) == "variable"]
    if len(variables) != 1:
        raise Fault(
            equation.where,
            "`model_remove` needs to know which variable this equation determines. Put it alone "
            "on the left, or tag the equation `endogenous='...'`.",
        )
    return variables[0]
