"""Run a model file's steps up to its first `stoch_simul`."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from globalsolve._reading import limits
from globalsolve._reading.faults import Faults, quoted
from globalsolve._reading.model_file import (
    Assign,
    Attempt,
    Branch,
    Command,
    Effects,
    Homotopy,
    Load,
    Loop,
    ModelFile,
    Poke,
    ShockPath,
    Shocks,
    Step,
    Unrun,
    nested,
)
from globalsolve._reading.remarks import Remarks
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.shock_paths import Paths
from globalsolve._reading.syntax import Code
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import Location, ModelError


class Run:
    """One pass through the steps. Afterwards `space` holds the values, and `notes` the remarks.

    Where we cannot tell whether a step is reached, `doubt` says why, and is what it assigns.
    """

    def __init__(
        self,
        file: ModelFile,
        overrides: Mapping[str, float],
        faults: Faults,
        saved: Mapping[str, float] | None = None,
    ) -> None:
        self.file, self.faults = file, faults
        self.space = Workspace(file, overrides, faults, saved)
        self.paths = Paths(self.space)
        self._remarks = Remarks(file.file, from_dynare=saved is not None)
        #: The `steady` and `resid` commands whose results nothing has asked for yet.
        self._due: list[Command] = []
        self._shifted: Location | None = None
        self._homotopy: dict[str, Any] = {}
        self._homotopy_where: Location | None = None
        #: The values at each `stoch_simul` that may or may not be reached.
        self._perhaps_final: dict[Location, dict[Any, Any]] = {}
        self._simulates = any(
            isinstance(step, Command) and step.kind == "stop" for step in nested(file.steps)
        )
        self._solved = False
        #: The statements so far that may have changed what `load` finds.
        self._saves: dict[str, None] = {}
        self._work = 0
        #: Counts the steps that MATLAB might have failed at.
        self._risks = 0
        with np.errstate(all="ignore"):
            self._run(file.steps, None)
            self._finish()

    @property
    def notes(self) -> list[str]:
        return self._remarks.sentences()

    def _finish(self) -> None:
        if _feeds_on_itself(self.file):
            self._compute_steady_state()
        for where, values in self._perhaps_final.items():
            why = "we cannot tell whether this `stoch_simul` is reached, and the value changes"
            self.space.forget_changes(values, Unknown(where, f"{why} after it"))
        if self._homotopy_where:
            self._remarks.note(
                self._homotopy_where,
                "`homotopy_setup` has no effect, as in Dynare 5: only `steady(homotopy_mode=1)`, "
                "2 or 3 applies it.",
            )

    def _run(self, steps: list[Step], doubt: Unknown | None) -> str:
        """Return what ended the run early: "stop", "break", "continue", "return" or nothing.

        "doubt" is a `break` or a `continue` that may or may not be reached.
        """
        outcome = ""
        for step in steps:
            self._work += 1 + len(getattr(step, "code", ()))
            if not isinstance(step, Command):
                self._compute_steady_state()
            ending = self._step(step, doubt)
            if doubt and (outcome or ending == "doubt"):
                outcome = "doubt"
            elif ending:
                return ending
        return outcome

    def _step(self, step: Step, doubt: Unknown | None) -> str:
        match step:
            case Assign():
                self._assign(step, doubt)
            case Shocks():
                self._risks += 1
                self.space.covariances.set_block(step, self.space.dynare, doubt)
            case ShockPath():
                self._work += len(step.spells)
                self.paths.add(step, doubt)
            case Poke():
                self._risks += self.space.poke(step, doubt)
            case Homotopy():
                self._set_up_homotopy(step, doubt)
            case Unrun():
                self._unrun(step)
            case Load():
                self._load(step, doubt)
            case Branch():
                return self._branch(step, doubt)
            case Loop():
                return self._loop(step, doubt)
            case Attempt():
                return self._attempt(step, doubt)
            case Command():
                return self._command(step, doubt)
        return ""

    def _assign(self, step: Assign, doubt: Unknown | None) -> None:
        space, name = self.space, step.name
        if step.scope == "helper":
            value = doubt or space.matlab(step.code, step.where)
            space.set_helper(name, value)
            if isinstance(value, Unknown):
                self._remarks.skip(step.where, f"{name} = ...")
            if self.file.kind(name) == "parameter":
                self._remarks.note(
                    step.where,
                    f"`{name}` is assigned in a raw MATLAB line, which, as in Dynare, leaves the "
                    "parameter as it was. To set it, start a line with it after its declaration.",
                )
        elif self.file.kind(name) == "parameter":
            value = doubt or space.dynare(step.code, step.where)
            space.helpers[name] = space.set_parameter(name, value)
        else:
            value = self._set_level(step, doubt)
        self._risks += isinstance(value, Unknown)

    def _set_level(self, step: Assign, doubt: Unknown | None) -> Any:
        space, name = self.space, step.name
        value = doubt or space.dynare(step.code, step.where)
        if self.file.kind(name) == "variable":
            space.set_guess(name, value, doubt or space.guess(step.code, step.where))
            if isinstance(guess := space.levels[name], Unknown):
                self._remarks.lose_guess(guess)
            return value
        if step.scope == "endval" and value != space.levels.get(name, 0.0):
            self._shifted = step.where
            self._remarks.note(step.where, f"`{name}` stays at its `endval`, as in Dynare.")
        space.levels[name] = value
        return value

    def _set_up_homotopy(self, step: Homotopy, doubt: Unknown | None) -> None:
        ends = {end.name: self.space.dynare(end.code, end.where) for end in step.ends}
        self._homotopy = dict.fromkeys(self._homotopy | ends, doubt) if doubt else ends
        self._homotopy_where = step.where

    def _steady(self, step: Command, doubt: Unknown | None) -> None:
        space, mode = self.space, self.space.homotopy_mode
        if step.kind == "steady" and not (isinstance(mode, float) and mode == 0):
            self._homotopy_where = None
            unsure = doubt or (mode if isinstance(mode, Unknown) else None)
            for name, end in self._homotopy.items():
                if self.file.kind(name) == "parameter":
                    space.set_parameter(name, unsure or end)
                else:
                    space.levels[name] = unsure or end
        space.forget_external_parameters()
        if doubt:
            self._compute_steady_state()
            space.forget(Effects(steady_state=True), doubt)
        else:
            self._due.append(step)

    def _compute_steady_state(self) -> None:
        """What `steady;` leaves behind for later statements to use."""
        space = self.space
        due, self._due = self._due, []
        for step in due:
            self._work += len(self.file.steady_block) + len(self.file.symbols)
            values = space.run_steady_block()
            if self.file.policy.where:
                why = "it uses the planner's steady state, which this line computes"
                space.forget(Effects(steady_state=True), Unknown(step.where, why))
            elif step.kind == "steady" and not self.file.steady_where:
                why = "it uses the steady state that this line computes"
                space.outdate(Unknown(step.where, why))
            elif step.kind == "steady":
                for name in filter(self.file.kind, values):
                    space.set_guess(name, values[name], values[name])

    def _condition(self, code: Code, where: Location) -> bool | None:
        self._work += len(code)
        value = self.space.matlab(code, where)
        if isinstance(value, float) and value == value:
            return bool(value)
        self._risks += 1
        return None

    def _branch(self, step: Branch, doubt: Unknown | None) -> str:
        endings = set()
        for condition, body in step.arms:
            # In a loop that we cannot follow, a name may have other values in later rounds.
            varies = doubt and any(each.op in ("name", "call") for each in condition)
            holds = None if varies else self._condition(condition, step.where)
            if holds is None and not doubt:
                doubt = Unknown(step.where, "it is set under a condition that we cannot evaluate")
            if holds is not False:
                endings.add(self._run(body, doubt))
            if holds:
                break
        else:
            endings.add("")
        return endings.pop() if len(endings) == 1 else "doubt" if "doubt" in endings else ""

    def _attempt(self, step: Attempt, doubt: Unknown | None) -> str:
        """The handler is skipped only if we can run all of the body."""
        done = 0
        while not doubt and done < len(step.body):
            risks = self._risks
            if ending := self._run([step.body[done]], None):
                return ending
            if self._risks > risks:
                doubt = Unknown(step.where, "it depends on whether MATLAB fails in this `try`")
            # Part of a compound step may not have run.
            done += not (doubt and isinstance(step.body[done], Branch | Loop | Attempt))
        if not doubt:
            return ""
        endings = self._run(step.body[done:], doubt), self._run(step.handler, doubt)
        return "doubt" if "doubt" in endings else ""

    def _loop(self, step: Loop, doubt: Unknown | None) -> str:
        ending = "doubt" if doubt else ""
        for known in () if doubt else self._rounds(step):
            self._work += 1 + len(step.code)
            if self._work > limits.MATLAB_STEPS:
                raise ModelError(
                    f"{step.where}: MATLAB loops are over the limit of {limits.MATLAB_STEPS:,} "
                    "steps. Put their results in the file as numbers."
                )
            ending = self._run(step.body, None) if known else "doubt"
            if ending not in ("", "continue"):
                break
        if ending == "doubt":
            inner = Unknown(step.where, "it is set in a MATLAB loop that we cannot follow")
            self._risks += 1
            self.space.helpers[step.name] = inner
            self._run(step.body, doubt or inner)
        return ending if ending in ("stop", "return") else ""

    def _rounds(self, step: Loop) -> Iterator[bool]:
        """Set up each round of a loop; False if we cannot tell whether there is another."""
        if not step.name:
            while (holds := self._condition(step.code, step.where)) is not False:
                yield bool(holds)
            return
        values = self.space.matlab(step.code, step.where)
        if not isinstance(values, float | np.ndarray) or len(np.atleast_2d(values)) != 1:
            yield False
        self.space.helpers[step.name] = np.zeros((1, 0))
        for value in np.ravel(values):
            self.space.helpers[step.name] = value
            yield True

    def _command(self, step: Command, doubt: Unknown | None) -> str:
        self._risks += step.kind not in ("stop", "leave", "note")
        match step.kind:
            case "stop":
                if doubt:
                    self._perhaps_stop(step.where)
                return "stop"
            case "leave" if step.text == "return" and doubt:
                self._remarks.note(
                    step.where, "we cannot tell whether this `return` is reached; we read on."
                )
            case "leave":
                return "doubt" if doubt else step.text
            case "steady" | "resid":
                self._steady(step, doubt)
            case "check":
                # An old steady-state file writes to Dynare's data itself.
                self.space.forget_external_parameters()
            case "clear":
                self.space.clear(step.text.split(), doubt)
            case "note":
                self._remarks.note(step.where, step.text)
            case "transition" | "estimation" | "computation":
                self._computation(step)
            case _ if not (step.text == "planner_objective" and self.file.policy.where):
                self._remarks.skip(step.where, step.text)
        return ""

    def _perhaps_stop(self, where: Location) -> None:
        self._compute_steady_state()
        self._work += len(self.file.symbols) + len(self.space.shocks) ** 2 // 100
        values = self.space.snapshot()
        earlier = self._perhaps_final.setdefault(where, values)
        # In a loop it may be reached in any round, so a value that varied matches nothing.
        earlier |= {key: None for key in earlier | values if earlier.get(key) != values.get(key)}

    def _computation(self, step: Command) -> None:
        """One of Dynare's commands that we do not run, and that may leave values behind."""
        space, where, name = self.space, step.where, step.text
        self._compute_steady_state()
        self._solved = True
        effects = Effects(steady_state=True)
        if name == "occbin_solver":
            self._remarks.note(where, f"`{name}` is not run; `--method piecewise-linear` is ours.")
        elif step.kind == "transition":
            lost = ", so there is no transition from `initval`" if self._shifted else ""
            self._remarks.note(where, f"`{name}` (perfect foresight) is not run{lost}.")
        elif step.kind == "computation":
            self._remarks.skip(where, name)
        else:
            self._remarks.caveat(
                where,
                f"`{name}` is not run. Dynare would go on with the values that it finds; "
                "we keep those that the file assigns. Pass its results with --values to use them.",
            )
            chosen = self.file.optimised if name == "osr" else self.file.estimated
            effects.parameters = dict.fromkeys(chosen, where)
            effects.covariance = not chosen.isdisjoint(("stderr", "corr"))
        if self._simulates:
            space.forget(effects, Unknown(where, f"`{name}` may change it, and we do not run that"))

    def _load(self, step: Load, doubt: Unknown | None) -> None:
        space, failure = self.space, step.failure
        self._work += len(step.values) + len(self._saves)
        for text in self._saves:
            if step.stem in text or not re.match(r"save( +[\w.]+( |$)| *\('[\w.]+'[,)])", text):
                failure = f"{quoted(text)} may change what it finds"
        source = f"{quoted(step.text)}, which we cannot follow ({failure})"
        lost = Unknown(step.where, f"it comes from {source}")
        if step.target:
            space.set_helper(step.target, lost)
        if not failure:
            for name, value in step.values.items():
                space.set_helper(name, doubt or value)
            return
        self._risks += 1
        space.forget(Effects(every_helper=not step.target), lost, source)
        space.set_helper(step.target or step.stem, lost)
        self._remarks.caveat(step.where, f"passed over {source}.")

    def _unrun(self, step: Unrun) -> None:
        self._risks += 1
        text, effects = quoted(step.text), step.effects
        self._work += len(effects.helpers) + len(self.file.symbols) * (effects != Effects())
        if effects.saves:
            self._saves[step.text] = None
        if effects.simulates:
            self._perhaps_stop(step.where)
        if not self._simulates and (self._solved or not step.inspected):
            # Dynare has no more use for the values either.
            effects = Effects(helpers=effects.helpers, every_helper=effects.every_helper)
        source = f"{text}, which we cannot run"
        self.space.forget(effects, Unknown(step.where, f"it may be changed by {source}"), source)
        if step.effects.touches_model or step.effects.runs_code or not step.inspected:
            self._remarks.caveat(
                step.where,
                f"{text} is MATLAB that we do not run, and it could change the model. "
                "If it sets parameters, pass them with --set, or Dynare's results with --values.",
            )
        else:
            self._remarks.skip(step.where, step.text)


def _feeds_on_itself(file: ModelFile) -> bool:
    """Whether `steady_state_model` reads a parameter before it sets it, so that each run counts."""
    later = {step.name for step in file.steady_block if file.kind(step.name) == "parameter"}
    for step in file.steady_block:
        if any(each.op == "name" and each.value in later for each in step.code):
            return True
        later.discard(step.name)
    return False
