"""Run a model file's steps up to its first `stoch_simul`."""

from collections.abc import Iterator, Mapping

import numpy as np

from globalsolve._reading import limits
from globalsolve._reading.commands import DETERMINISTIC
from globalsolve._reading.faults import Faults, quoted
from globalsolve._reading.model_file import (
    Assign,
    Branch,
    Command,
    Loop,
    ModelFile,
    Poke,
    Shocks,
    Step,
)
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import Location, ModelError

_MOST_NOTES = 10


class Run:
    """One pass through the steps. Afterwards `space` holds the values, and `notes` the remarks.

    Where we cannot tell whether a step is reached, `doubt` says why, and is what it assigns.
    """

    def __init__(self, file: ModelFile, overrides: Mapping[str, float], faults: Faults) -> None:
        self.file, self.faults = file, faults
        self.space = Workspace(file, overrides, faults)
        self._notes: dict[str, None] = {}
        self._skipped: dict[Location, str] = {}
        self._steady_due: Location | None = None
        self._shifted: Location | None = None
        self._work = 0
        with np.errstate(all="ignore"):
            self._run(file.steps, None)

    @property
    def notes(self) -> list[str]:
        notes = list(self._notes)
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"{self.file.file}: {len(notes) - _MOST_NOTES} more such notes."]
        if self._skipped:
            where, text = next(iter(self._skipped.items()))
            more = f" and {len(self._skipped) - 1} more" if len(self._skipped) > 1 else ""
            notes.append(
                f"{where}: passed over {quoted(text)}{more}; the model does not need this."
            )
        return notes

    def _note(self, where: Location, text: str) -> None:
        self._notes[f"{where}: {text}"] = None

    def _run(self, steps: list[Step], doubt: Unknown | None) -> str:
        """Return what ended the run early: "stop", "break", "continue", "return" or nothing."""
        for step in steps:
            self._work += 1 + len(getattr(step, "code", ()))
            if self._steady_due and not isinstance(step, Command):
                self._compute_steady_state(self._steady_due)
            if ending := self._step(step, doubt):
                return ending
        return ""

    def _step(self, step: Step, doubt: Unknown | None) -> str:
        match step:
            case Assign():
                self._assign(step, doubt)
            case Shocks():
                self.space.set_shocks(step, doubt)
            case Poke():
                self.space.poke(step, doubt)
            case Branch():
                return self._branch(step, doubt)
            case Loop():
                return self._loop(step, doubt)
            case Command():
                return self._command(step, doubt)
        return ""

    def _assign(self, step: Assign, doubt: Unknown | None) -> None:
        space, name = self.space, step.name
        if step.scope == "helper":
            value = doubt or space.matlab(step.code, step.where)
            space.helpers[name] = space.overrides.get(name, value)
            if isinstance(value, Unknown):
                self._skipped.setdefault(step.where, f"{name} = ...")
            if self.file.kind(name) == "parameter":
                self._note(
                    step.where,
                    f"`{name}` is assigned in a raw MATLAB line, which, as in Dynare, leaves the "
                    "parameter as it was. To set it, start a line with it after its declaration.",
                )
        elif self.file.kind(name) == "parameter":
            value = doubt or space.dynare(step.code, step.where)
            space.helpers[name] = space.set_parameter(name, value)
        else:
            self._set_level(step, doubt)

    def _set_level(self, step: Assign, doubt: Unknown | None) -> None:
        space = self.space
        # For a guess, earlier guesses serve as well as the steady state that replaced them.
        stale, space.stale = space.stale, None
        value = doubt or space.dynare(step.code, step.where)
        space.stale = stale
        is_shock = self.file.kind(step.name) != "variable"
        if step.scope == "endval" and is_shock and value != space.levels.get(step.name, 0.0):
            self._shifted = step.where
            self._note(step.where, f"`{step.name}` stays at its `endval`, as in Dynare.")
        space.levels[step.name] = value

    def _compute_steady_state(self, where: Location) -> None:
        """What `steady;` leaves behind for later statements to use."""
        self._steady_due = None
        if self.file.steady_where:
            values = self.space.run_steady_block()
            self.space.levels |= {n: v for n, v in values.items() if n in self.file.symbols}
        else:
            self.space.stale = Unknown(where, "it uses the steady state that this line computes")

    def _branch(self, step: Branch, doubt: Unknown | None) -> str:
        inner = doubt
        for condition, body in step.arms:
            self._work += len(condition)
            value = self.space.matlab(condition, step.where)
            if not isinstance(value, float):
                inner = Unknown(step.where, "it is set under a condition that we cannot evaluate")
            elif not value:
                continue
            ending = self._run(body, inner)
            if ending == "stop" or (isinstance(value, float) and inner is doubt):
                return ending
            if ending:
                return "doubt"
            if isinstance(value, float):
                break
        return ""

    def _loop(self, step: Loop, doubt: Unknown | None) -> str:
        ending = ""
        for known in self._rounds(step):
            self._work += 1 + len(step.code)
            if self._work > limits.MATLAB_STEPS:
                raise ModelError(
                    f"{step.where}: MATLAB loops are over the limit of {limits.MATLAB_STEPS:,} "
                    "steps. Put their results in the file as numbers."
                )
            if (ending := self._run(step.body, doubt) if known else "doubt") not in (
                "",
                "continue",
            ):
                break
        if ending == "doubt":
            inner = Unknown(step.where, "it is set in a MATLAB loop that we cannot follow")
            self.space.helpers[step.name] = inner
            return "stop" if self._run(step.body, inner) == "stop" else ""
        return ending if ending in ("stop", "return") else ""

    def _rounds(self, step: Loop) -> Iterator[bool]:
        """Set up each round of a loop; False if we cannot tell whether there is another."""
        if not step.name:
            while not isinstance(value := self.space.matlab(step.code, step.where), float) or value:
                yield isinstance(value, float)
            return
        values = self.space.matlab(step.code, step.where)
        if not isinstance(values, float | np.ndarray) or len(np.atleast_2d(values)) != 1:
            yield False
        for value in np.ravel(values):
            self.space.helpers[step.name] = value
            yield True

    def _command(self, step: Command, doubt: Unknown | None) -> str:
        match step.kind:
            case "stop":
                return "stop"
            case "leave" if step.text == "return" and doubt:
                self._note(
                    step.where, "we cannot tell whether this `return` is reached; we read on."
                )
            case "leave":
                return step.text
            case "steady":
                self._steady_due = step.where
            case "note":
                self._note(step.where, step.text)
            case "refuse":
                self.faults.add(step.where, step.text)
            case "transition" if self._shifted:
                self.faults.add(step.where, f"`{step.text}` after `endval`: {DETERMINISTIC}")
            case "transition":
                self._note(step.where, f"`{step.text}` (perfect foresight) is not run.")
            case "opaque" | "load":
                self._opaque(step)
            case _:
                self._skipped.setdefault(step.where, step.text)
        return ""

    def _opaque(self, step: Command) -> None:
        space = self.space
        space.opaque = Unknown(step.where, f"{quoted(step.text)}, which we cannot run")
        self._note(
            step.where,
            f"{quoted(step.text)} is MATLAB that we do not run, and it could change the model. "
            "If it sets parameters, assign them in the file or pass them with --set.",
        )
        if step.kind == "load":
            space.helpers = dict(space.overrides)
