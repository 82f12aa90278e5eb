"""The `shocks` and `mshocks` blocks: variances, and paths over given periods."""

from typing import Literal

from globalsolve._reading.blocks import BlockReader
from globalsolve._reading.declarations import not_a
from globalsolve._reading.faults import Fault, listed
from globalsolve._reading.model_file import Moment, ShockPath, Shocks, Spell, Step
from globalsolve._reading.syntax import Code, Instruction, expression
from globalsolve._support.errors import Location


class ShocksReader:
    def __init__(self, blocks: BlockReader) -> None:
        self.blocks, self.scanner = blocks, blocks.scanner
        self.file, self.faults = blocks.file, blocks.faults
        self._measurement_errors: list[Moment] = []

    def read(self) -> list[Step]:
        where, keyword = self.scanner.where, self.scanner.token.lower()
        moments: dict[tuple[frozenset[str], bool], Moment] = {}
        spells: list[Spell] = []

        def read_entry() -> None:
            entry = self._entry()
            if isinstance(entry, list):
                spells.extend(entry)
                return
            names, skew = frozenset(entry.names), entry.kind == "skew"
            if moments.setdefault((names, skew), entry) is not entry:
                what = "skewness" if skew else "variance" if len(names) == 1 else "covariance"
                message = f"this block gives the {what} of {listed(sorted(names))} twice."
                self.faults.add(entry.where, f"{message} Keep one.")

        options = self.blocks.entries(read_entry)
        overwrite = "overwrite" in options
        kind: Literal["surprise", "factor", "level"] = "factor" if keyword == "mshocks" else "level"
        if "surprise" in options:
            kind = "surprise"
            for moment in moments.values():
                self.faults.add(moment.where, "`shocks(surprise)` takes `periods` and `values`.")
        if "learnt_in" in options:
            news = [Instruction("unknown", 0, "learnt_in", where)]
            spells = [spell._replace(code=news) for spell in spells]
        steps: list[Step] = []
        if kind == "level" and "learnt_in" not in options:
            steps.append(Shocks(list(filter(self._on_shocks, moments.values())), overwrite, where))
        if spells or overwrite:
            steps.append(ShockPath(kind, spells, overwrite, where))
        return steps

    def _entry(self) -> Moment | list[Spell]:
        scanner, value = self.scanner, self.blocks.value
        where, correlation = scanner.where, scanner.accept("corr")
        if not correlation and scanner.accept("skew"):
            return self._skew(where)
        if not correlation and not scanner.accept("var"):
            raise scanner.unexpected("`var e; stderr 0.01;`, `var e = ...;` or `corr e, u = ...;`")
        name = scanner.name()
        if correlation or scanner.token == ",":
            scanner.expect(",")
            names = name, scanner.name()
            scanner.expect("=")
            return Moment("correlation" if correlation else "covariance", names, value(), where)
        if scanner.accept("="):
            return Moment("variance", (name, name), value(), where)
        scanner.expect(";")
        if scanner.accept("periods"):
            return self._spells(name, where)
        scanner.expect("stderr")
        return Moment("stderr", (name, name), value(), where)

    def _skew(self, where: Location) -> Moment:
        names = [self.scanner.name()]
        while self.scanner.accept(","):
            names.append(self.scanner.name())
        if len(set(names)) > 1:
            raise Fault(
                where,
                "a co-skewness is not supported. Give one shock a `skew`, and let it enter the "
                "equations of the others.",
            )
        self.scanner.expect("=")
        return Moment("skew", (names[0], names[0]), self.blocks.value(), where)

    def _spells(self, name: str, where: Location) -> list[Spell]:
        """What follows `periods`, as in `1:4, 8; values 0.1, (2*a);`."""
        scanner = self.scanner
        if self.file.kind(name) not in ("shock", "fixed shock"):
            self.faults.add(where, not_a(self.file, name, "shock"))
        periods = " ".join(scanner.skip_statement()).replace(" : ", ":").replace(",", " ").split()
        ends = [period.split(":") for period in periods]
        plain = all(len(e) <= 2 and all(n.isascii() and n.isdigit() for n in e) for e in ends)
        if scanner.token.lower() in ("add", "multiply") or not plain or len("".join(periods)) > 1e6:
            # Dates, and revisions of a path that was expected.
            written = " ".join([*periods, *scanner.skip_statement()])
            return [Spell(name, 1, 1, [Instruction("unknown", 0, written, where)], where)]
        scanner.expect("values")
        values = []
        while not scanner.accept(";"):
            values.append(self._path_value())
            scanner.accept(",")
        if len(values) != len(periods):
            counts = f"{len(periods)} periods or ranges, and {len(values)} values"
            raise Fault(where, f"`{name}` has {counts}. Give one value for each.")
        spans = [(int(e[0][:18]), int(e[-1][:18])) for e in ends]
        if any(first > last for first, last in spans):
            raise Fault(where, f"a range of `{name}`'s periods ends before it starts.")
        return [Spell(name, *span, code, where) for span, code in zip(spans, values, strict=True)]

    def _path_value(self) -> Code:
        scanner = self.scanner
        if scanner.accept("("):
            code = expression(scanner)
            scanner.expect(")")
            return code
        return expression(scanner, in_list=True)

    def _on_shocks(self, moment: Moment) -> bool:
        """False for a measurement error, which only estimation uses, and for a faulty name."""
        if all(self.file.kind(name) == "variable" for name in moment.names):
            self._measurement_errors.append(moment)
            return False
        others = [name for name in moment.names if self.file.kind(name) != "shock"]
        for name in others:
            self.faults.add(moment.where, not_a(self.file, name, "shock"))
        return not others

    def check_measurement_errors(self, observed: set[str]) -> None:
        for moment in self._measurement_errors:
            for name in set(moment.names) - observed:
                self.faults.add(
                    moment.where,
                    f"`{name}` is a variable, and only one in `varobs` can have a variance, as its "
                    "measurement error. Name the shock that drives it.",
                )
