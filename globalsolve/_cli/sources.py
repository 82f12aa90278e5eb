"""The solution that a command works on: a saved one, or a model solved with the flags given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import globalsolve as gs
from globalsolve._bundled import bundled_models
from globalsolve._cli.console import Console
from globalsolve._cli.options import MethodOptions, ModelOptions, SolveOptions, comma_separated
from globalsolve._support.errors import InputError
from globalsolve._support.exports import check_table_format
from globalsolve._support.files import check_writable, same_file


def _table_name(out: Path | None) -> Path | None:
    if out:
        check_table_format(out)
    return out


SolutionArgument = Annotated[
    str, Argument(help="A file from `solve --out`; or a model, which is then solved.")
]
Out = Annotated[Path | None, Option(help="Write a .csv or .mat file.", callback=_table_name)]
Variables = Annotated[
    list[str] | None, Option("--variables", metavar="NAME,...", help="The variables to show.")
]


@dataclass(frozen=True)
class Source:
    name: str
    reading: ModelOptions
    solving: SolveOptions = field(default_factory=SolveOptions)
    settings: MethodOptions = field(default_factory=MethodOptions)
    #: Whether the solution must be able to follow the file's own path of shocks.
    shock_path: bool = False
    jobs: int | None = None
    #: Those of --variables, which are checked before a solve that may be long.
    variables: list[str] | None = None

    def open(
        self, console: Console, progress: Callable[[str], None], out: Path | None = None
    ) -> "gs.Solution":
        """`out` is checked first."""
        if out:
            check_writable(out)
            if same_file(out, self.name):
                raise InputError(f"{out}: the output must not replace the input.")
        bundled = self.name in bundled_models() and not Path(self.name).is_file()
        if bundled or self.name.lower().endswith(".mod"):
            model, method = self.reading.load(self.name), self.settings.build(self.solving.method)
            chosen(model, self.variables)
            if self.shock_path and method is None:
                method = _method_for_path(model, console)
            solution = gs.solve(
                model,
                method,
                accuracy=self.solving.accuracy,
                time_budget=self.solving.time_budget,
                jobs=self.jobs,
                progress=progress,
            )
            console.notes(solution.notes)
            return solution
        changes = self.reading != ModelOptions() or self.solving != SolveOptions()
        if changes or self.settings.settings():
            raise InputError(
                f"{self.name}: a saved solution cannot be changed. Give --set, --define, --values, "
                "--scale-shocks and a method's flags to `solve`, or name the model file here."
            )
        return gs.load_solution(self.name)


def _method_for_path(
    model: "gs.Model", console: Console
) -> "gs.Perturbation | gs.PiecewiseLinear | None":
    """A global solution holds only the shocks that have a variance."""
    from globalsolve._model.constraints import has_constraints

    path = model.shock_path
    if path is None or not path[:, model.covariance.diagonal() == 0].any():
        return None
    kind = "piecewise linear" if has_constraints(model) else "of first order"
    console.notes([f"The solution is {kind}, as a shock on the path has no variance."])
    return gs.PiecewiseLinear() if has_constraints(model) else gs.Perturbation(order=1)


def chosen(model: "gs.Model", items: list[str] | None) -> list[str]:
    """The variables of --variables, or all."""
    from globalsolve._analysis.lineup import chosen_variables

    names = comma_separated(items)
    return list(chosen_variables(model, names) if names else model.declared_variables)


def offer(console: Console, **flags: object) -> None:
    """Say what the file's `stoch_simul` asks for, where that is not what the command does."""
    asked = [
        f"--{name} {','.join(value) if isinstance(value, tuple) else f'{value:g}'}"
        for name, value in flags.items()
        if value
    ]
    if asked:
        console.notes([f"For what the file's `stoch_simul` asks, add {' '.join(asked)}."])
