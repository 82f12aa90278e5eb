"""A file's steps as the reader of format 1 listed them, for the fingerprints of its sweeps."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from globalsolve._reading.matlab import parse
from globalsolve._reading.model_file import (
    Assign,
    Attempt,
    Branch,
    Command,
    Homotopy,
    Load,
    Loop,
    ModelFile,
    Poke,
    ShockPath,
    Step,
    Unrun,
)
from globalsolve._reading.syntax import Instruction

_KINDS = {"check": "steady", "estimation": "note"}
_KINDS |= dict.fromkeys(("resid", "computation", "clear"), "skipped")
_WERE_SKIPPED = ("identification", "dynare_sensitivity", "sensitivity")
_HARMLESS = """
    addpath annotation area assert axes axis bar beep box cd clc clear clearvars clf close
    colorbar colormap contour datatomfile delete diary disp display drawnow dynare_version
    dyntable error exportgraphics fclose figure fill fopen format fprintf global grid hist
    histogram hold legend line mesh mkdir more orient pause pkg plot print printf rand randn
    rmpath rng save saveas scatter set set_dynare_seed sgtitle skipline sprintf subplot surf
    text tic title toc warning xlabel xlim xticks ylabel ylim yticks zlabel collect_latex_files
    write_latex_definitions write_latex_parameter_table write_latex_prior_table
    generate_trace_plots send_endogenous_variables_to_workspace
"""
_TRUE = [Instruction("number", 0, 1.0)]


def released_steps(file: ModelFile) -> list[Step]:
    harmless = {*_HARMLESS.split(), *file.helpers}

    def command(kind: Any, step: Step) -> Command:
        return Command(kind, "", step.where)

    def released(steps: list[Step]) -> Iterator[Step]:
        for step, following in zip(steps, [*steps[1:], None], strict=False):
            match step:
                case Command():
                    kind = _KINDS.get(step.kind, step.kind)
                    yield command("skipped" if step.text in _WERE_SKIPPED else kind, step)
                case Unrun():
                    word = re.split(r"[^\w.]", step.text)[0]
                    skipped = word in harmless or word.startswith("options_")
                    kind = "load" if word == "load" else "skipped" if skipped else "opaque"
                    yield command(kind, step)
                case Poke(target="options_.homotopy_mode"):
                    if not (isinstance(following, Command) and following.where == step.where):
                        yield command("skipped", step)
                case Poke(target="M_.params") if step.where.file != file.file and _is_saved(step):
                    yield Assign("parameter", step.indices[0][0].value, step.code, step.where)
                case Load(target=""):
                    yield command("load", step)
                case Load():
                    yield Assign("helper", step.target, parse(step.text, step.where), step.where)
                case ShockPath():
                    pass
                case Homotopy():
                    yield from step.ends
                case Attempt():
                    arms = [step.body, step.handler] if step.handler else [step.body]
                    yield Branch([(_TRUE, list(released(arm))) for arm in arms], step.where)
                case Branch():
                    yield replace(step, arms=[(c, list(released(arm))) for c, arm in step.arms])
                case Loop():
                    yield replace(step, body=list(released(step.body)))
                case _:
                    yield step

    return list(released(file.steps))


def _is_saved(step: Poke) -> bool:
    """Whether it is a line of the file that `load_params_and_steady_state` reads."""
    return not step.where.file.endswith((".mod", ".inc", ".m"))
