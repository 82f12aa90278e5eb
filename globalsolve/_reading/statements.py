"""Read a model file, statement by statement."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from globalsolve._reading import commands, declarations, edits, limits, policy
from globalsolve._reading.blocks import BlockReader
from globalsolve._reading.companions import read_saved_values, scan_external_steady_state
from globalsolve._reading.decoding import read_text
from globalsolve._reading.faults import Fault, Faults, quoted, suggestion
from globalsolve._reading.macros import expand
from globalsolve._reading.matlab import MatlabReader, parse
from globalsolve._reading.matlab_lines import read_line
from globalsolve._reading.model_file import Assign, Command, ModelFile, Poke, Step
from globalsolve._reading.reporting import read_reporting
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.shock_blocks import ShocksReader
from globalsolve._reading.syntax import expression
from globalsolve._support.errors import Location, ModelError

_VERBATIM_END = re.compile(r"\bend[ \t]*;", re.IGNORECASE)
_PRIOR = re.compile(
    r"(?:(?:std|corr)\([\w, ]+\)|\[[\w, ]+\]|(\w+))\.(\w+\.)?(prior|options|subsamples)\b"
)
_OURS = {
    *declarations.KINDS,
    *commands.SECTIONS,
    *(
        "change_type",
        "verbatim",
        "steady",
        "check",
        "resid",
        "mshocks",
        "model_remove",
        "model_replace",
        "var_remove",
        "planner_objective",
        "ramsey_constraints",
        "ramsey_model",
        "ramsey_policy",
        "occbin_constraints",
        "homotopy_setup",
        "load_params_and_steady_state",
    ),
}
_KEYWORDS = _OURS.union(
    commands.SKIPPED,
    commands.SKIPPED_BLOCKS,
    commands.TRANSITIONS,
    commands.ESTIMATIONS,
    commands.NOTED,
    commands.REFUSED,
)


def read_model_file(path: Path, macros: Mapping[str, object] | None, faults: Faults) -> ModelFile:
    """Parse a file. Faults in macros are raised; the others are added to `faults`."""
    source = expand(read_text(path, limits.MODEL_BYTES, ModelError), path, macros)
    file = ModelFile(os.fspath(path))
    _Reader(Scanner(source), file, faults).read()
    scan_external_steady_state(file)
    return file


class _Reader:
    def __init__(self, scanner: Scanner, file: ModelFile, faults: Faults) -> None:
        self.scanner, self.file, self.faults = scanner, file, faults
        self.blocks = BlockReader(scanner, file, faults)
        self.shocks = ShocksReader(self.blocks)
        self.matlab = MatlabReader(file)
        #: After the first `stoch_simul`, only what Dynare compiles into the model still counts.
        self.stopped = False
        self.observed: set[str] = set()

    def read(self) -> None:
        scanner = self.scanner
        while scanner.kind != "end":
            start = scanner.start
            try:
                self.statement()
            except Fault as fault:
                self.faults.record(fault)
                self.file.damaged = True
                self.recover(start)
        self.matlab.flush()
        self.shocks.check_measurement_errors(self.observed)

    def recover(self, start: int) -> None:
        """Move on to what is likely the next statement."""
        scanner = self.scanner
        while scanner.kind != "end" and not scanner.accept(";"):
            opens = scanner.token.lower() in _KEYWORDS or scanner.peek() == "="
            if opens and scanner.on_new_line and scanner.start > start:
                return
            scanner.advance()

    def add(self, *steps: Step) -> None:
        if not self.stopped:
            self.matlab.add(*steps)

    def statement(self) -> None:
        scanner = self.scanner
        word = scanner.token.lower()
        if scanner.kind == "comment":
            raise scanner.unexpected("a statement")
        if scanner.accept(";"):
            return
        if word in _KEYWORDS and scanner.peek() not in ("=", "."):
            self.matlab.flush()
            self.keyword(word, scanner.where)
        elif (prior := _PRIOR.match(scanner.text, scanner.start)) and (
            not prior[1] or self.file.kind(prior[1])
        ):
            self.pass_over(scanner.where)
        elif self.file.kind(scanner.token) not in (None, "local") and not self.stopped:
            self.matlab.flush()
            self.assignment()
        elif scanner.token == "Sigma_e" and scanner.peek() == "=" and not self.stopped:
            self.covariance_matrix()
        else:
            self.raw_line()

    def keyword(self, word: str, where: Location) -> None:
        if word in declarations.KINDS:
            declarations.read_declaration(self.scanner, self.file, self.faults)
        elif word == "predetermined_variables":
            declarations.read_predetermined(self.scanner, self.file, self.faults)
        elif word == "change_type":
            declarations.read_change_type(self.scanner, self.file, self.faults)
        elif word == "model":
            self.blocks.model()
        elif word == "steady_state_model":
            self.blocks.steady_state_model()
        elif word == "occbin_constraints":
            self.blocks.occbin_constraints()
        elif word == "model_replace":
            edits.replace_equations(self.blocks)
        elif word == "model_remove":
            edits.remove_equations(self.scanner, self.file)
        elif word == "var_remove":
            edits.remove_names(self.scanner, self.file)
        elif word == "planner_objective" or word.startswith("ramsey_"):
            self.ramsey(word, where)
        elif word == "verbatim":
            self.verbatim(where)
        elif word in commands.REFUSED:
            self.refuse(word, where)
        elif (
            word in ("initval", "endval", "shocks", "mshocks", "homotopy_setup")
            or word in commands.SKIPPED_BLOCKS
        ):
            self.block(word, where)
        else:
            self.command(word, where)

    def block(self, word: str, where: Location) -> None:
        if self.stopped or word in commands.SKIPPED_BLOCKS:
            entries = self.blocks.skip()
            names = {name for tokens, _ in entries for name in tokens[:1]}
            if word.startswith("estimated_params") or word == "matched_moments":
                self.file.estimation_blocks.setdefault(word, []).extend(entries)
            self.file.estimated |= names if word in ("estimated_params", "priors") else set()
            self.add(Command("skipped", word, where))
            if word == "shock_paths":
                self.add(Command("note", "the paths in `shock_paths` are left out.", where))
        elif word in ("shocks", "mshocks"):
            self.add(*self.shocks.read())
        elif word == "homotopy_setup":
            self.add(self.blocks.homotopy())
        else:
            self.add(*self.blocks.values("initval" if word == "initval" else "endval"))

    def ramsey(self, word: str, where: Location) -> None:
        if word == "planner_objective":
            policy.read_objective(self.scanner, self.file)
            self.add(Command("skipped", word, where))
        elif word == "ramsey_constraints":
            policy.read_bounds(self.blocks)
        else:
            self.add(*policy.read_problem(self.scanner, self.file))
        if word == "ramsey_policy":
            self.stop(word, where)

    def stop(self, word: str, where: Location) -> None:
        self.add(Command("stop", word, where))
        self.stopped |= not self.matlab.opened

    def refuse(self, word: str, where: Location) -> None:
        self.arguments()
        if word in commands.STRUCTURAL or not self.stopped:
            self.faults.add_once(where, f"`{word}`: {commands.REFUSED[word]}")
            self.file.damaged = True

    def arguments(self) -> list[str]:
        """The rest of a command. A missing `;` must not swallow the statement that follows."""
        scanner = self.scanner
        scanner.advance()
        tokens, depth = [], 0
        while not scanner.accept(";") and scanner.kind != "end":
            opens = scanner.token.lower() in commands.SECTIONS or scanner.peek() == "="
            if depth <= 0 and opens and scanner.on_new_line and not self.stopped:
                raise scanner.unexpected("`;`")
            depth += (scanner.token == "(") - (scanner.token == ")")
            tokens.append(scanner.advance())
        return tokens

    def command(self, word: str, where: Location) -> None:
        tokens = self.arguments()
        if word in commands.WITH_HORIZON and not self.stopped:
            periods = re.search(r"\b(?:simul_)?periods = (\d{1,9})\b", " ".join(tokens), re.ASCII)
            self.file.horizon = int(periods[1]) if periods else self.file.horizon
        if word == "stoch_simul":
            for option in map(str.lower, tokens):
                if effect := commands.REPORTING_OPTIONS.get(option):
                    self.add(Command("note", f"the option `{option}` is ignored: {effect}.", where))
            if not (self.stopped or self.matlab.opened):
                self.file.reporting = read_reporting(tokens, self.file.names("variable"))
            self.stop(word, where)
        elif word in ("steady", "check", "resid"):
            self.steady_state_command(word, [token.lower() for token in tokens], where)
        elif word == "load_params_and_steady_state" and not self.stopped:
            self.add(*read_saved_values(self.file, "".join(tokens).strip("()'\""), where))
        elif word in commands.NOTED:
            self.add(Command("note", commands.NOTED[word], where))
        elif word in commands.ESTIMATIONS:
            self.add(Command("estimation", word, where))
            if word == "osr":  # It ends by simulating the rule that it found.
                self.stop(word, where)
        elif word in commands.TRANSITIONS:
            self.add(Command("transition", word, where))
        else:
            self.observed.update(tokens if word == "varobs" else ())
            self.file.external_functions.update(tokens if word == "external_function" else ())
            self.file.optimised.update(tokens if word == "osr_params" else ())
            kind = word in commands.COMPUTATIONS
            self.add(Command("computation" if kind else "skipped", word, where))

    def steady_state_command(self, word: str, options: list[str], where: Location) -> None:
        scanner = self.scanner
        self.file.steady_unchecked |= not {"nocheck", "tolf"}.isdisjoint(options)
        if "homotopy_mode" in options[:-2]:
            mode = parse(options[options.index("homotopy_mode") + 2], where)
            self.add(Poke("options_.homotopy_mode", [], mode, where))
        if word == "check":
            self.add(Command("check", word, where))
        else:
            self.add(Command("steady" if word == "steady" else "resid", word, where))
        sets = self.file.kind(scanner.token) == "parameter" and not scanner.on_new_line
        if word == "resid" and sets and not self.stopped:
            raise Fault(
                where,
                f"after `resid` on the same line, Dynare 6 sets `{scanner.token}` and Dynare 5 "
                "does not. Give the assignment a line of its own.",
            )

    def pass_over(self, where: Location) -> None:
        self.add(Command("skipped", "".join(self.scanner.skip_statement()), where))

    def assignment(self) -> None:
        scanner = self.scanner
        where, name = scanner.where, scanner.advance()
        if self.file.kind(name) != "parameter":
            raise Fault(
                where,
                f"`{name}` is a {self.file.kind(name)}, so it cannot start a statement here. "
                "Equations go in the `model` block, and guesses in `initval`.",
            )
        scanner.expect("=")
        start, code = scanner.start, expression(scanner)
        if any(step.op == "call" for step in code):
            self.matlab.side_effects(scanner.text[start : scanner.previous_stop], where)
        scanner.expect(";")
        self.add(Assign("parameter", name, code, where))

    def covariance_matrix(self) -> None:
        """The old spelling `Sigma_e = [...];`, which gives one triangle."""
        scanner = self.scanner
        where = scanner.where
        scanner.advance()
        scanner.advance()
        code = expression(scanner)
        scanner.expect(";")
        if code[-1].op == "matrix":
            code[-1] = code[-1]._replace(op="triangle")
        self.add(Poke("M_.Sigma_e", [], code, where))

    def raw_line(self) -> None:
        scanner = self.scanner
        where, word = scanner.where, scanner.token
        line, stop = read_line(scanner.text, scanner.start)
        scanner.jump(stop)
        if self.stopped:
            return
        if re.match(r"\w{5,30}(\s+\w+[\s,]|\s*;)", line) and word not in self.file.helpers:
            self.check_spelling(word, where)
        self.matlab.read(line, where)
        self.stopped = self.matlab.stopped

    def check_spelling(self, word: str, where: Location) -> None:
        """A keyword that is one slip away would otherwise pass for a MATLAB script."""
        close = [keyword for keyword in commands.SECTIONS if _one_slip(word.lower(), keyword)]
        if close:
            raise Fault(where, f"{quoted(word)} is not a statement.{suggestion(word, close)}")

    def verbatim(self, where: Location) -> None:
        scanner = self.scanner
        scanner.advance()
        if scanner.token != ";":
            raise scanner.unexpected("`;`")
        end = _VERBATIM_END.search(scanner.text, scanner.stop)
        if end is None:
            scanner.jump(len(scanner.text))
            if self.stopped:
                return
            raise Fault(where, "the `verbatim` block is not closed. Add `end;`.")
        base, text = scanner.stop, scanner.text[scanner.stop : end.start()]
        scanner.jump(end.end())
        offset, in_comment = 0, False
        while offset < len(text) and not self.stopped:
            line, stop = read_line(text, offset)
            marker = text[offset:stop].strip()
            in_comment = marker == "%{" or (in_comment and marker != "%}")
            if not in_comment:
                self.matlab.read(line, scanner.locate(base + offset))
            offset = stop


def _one_slip(word: str, keyword: str) -> bool:
    """Whether one letter was dropped, or two neighbours swapped."""
    return word != keyword and any(
        word
        in (
            keyword[:i] + keyword[i + 1 :],
            keyword[:i] + keyword[i : i + 2][::-1] + keyword[i + 2 :],
        )
        for i in range(len(keyword))
    )
