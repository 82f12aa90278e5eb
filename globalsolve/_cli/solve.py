"""The commands that take a model: `models`, `check` and `solve`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import globalsolve as gs
from globalsolve._bundled import bundled_models
from globalsolve._cli.cluster import ClusterOptions
from globalsolve._cli.console import Console, print_columns, print_json
from globalsolve._cli.options import (
    Jobs,
    MethodOptions,
    ModelArgument,
    ModelOptions,
    Seed,
    SolveOptions,
    grouped,
)
from globalsolve._support.errors import InputError, did_you_mean
from globalsolve._support.exports import check_format, check_table_format, write_table
from globalsolve._support.files import check_writable, same_file


@grouped
def models(
    console: Console,
    name: Annotated[str | None, Argument(help="Print this model's file.")] = None,
) -> None:
    """List the bundled models, or print one."""
    texts = {key: path.read_text(encoding="utf-8") for key, path in bundled_models().items()}
    if name is None:
        titles = {key: text.partition("\n")[0].lstrip("/ ") for key, text in texts.items()}
        print_json(titles) if console.as_json else print_columns(list(titles.items()), "<<")
    elif (key := name.removesuffix(".mod")) in texts:
        print_json({key: texts[key]}) if console.as_json else print(texts[key], end="")
    else:
        raise InputError(
            f"`{name}` is not a bundled model.{did_you_mean(name, texts)} `globalsolve models` "
            "lists them."
        )


@grouped
def check(model: ModelArgument, reading: ModelOptions, console: Console) -> None:
    """Show a model's states, steady state, determinacy and method."""
    loaded = reading.load(model)
    from globalsolve._analysis.checking import check as inspect
    from globalsolve._analysis.roots import roots_if_indeterminate
    from globalsolve._cli.printing import print_check, print_eigenvalues

    try:
        with console.working(loaded.notes):
            report = inspect(loaded)
    except gs.ModelError:
        if not console.as_json and (roots := roots_if_indeterminate(loaded)):
            print_eigenvalues(roots)
        raise
    console.notes(report["notes"])
    print_json(report) if console.as_json else print_check(report, loaded)


@grouped
def solve(
    model: ModelArgument,
    reading: ModelOptions,
    solving: SolveOptions,
    settings: MethodOptions,
    cluster: ClusterOptions,
    console: Console,
    out: Annotated[Path | None, Option(help="Save the solution here (.npz).")] = None,
    coefficients: Annotated[
        Path | None, Option(help="Write a local solution's policy table here (.csv or .mat).")
    ] = None,
    start: Annotated[Path | None, Option(help="Start from this saved solution.")] = None,
    checkpoint: Annotated[
        Path | None, Option(help="Keep progress in this file, and resume from it.")
    ] = None,
    checkpoint_every: Annotated[
        float, Option(metavar="SECONDS", help="How often to write the checkpoint.")
    ] = 60.0,
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="List every attempt, and why it ended.")
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Solve a model, and report its accuracy."""
    loaded = reading.load(model)
    if out:
        check_writable(out)
        if out.suffix.lower() == ".mod" or same_file(out, model):
            raise InputError(f"{out}: a solution must not replace a model file. Use a .npz name.")
        check_format(out, "a solution", "npz")
    if coefficients:
        if isinstance(settings.build(solving.method), gs.TimeIteration | gs.EDS | None):
            raise InputError("--coefficients needs a local method. Add --order N.")
        check_table_format(coefficients)
        check_writable(coefficients)
    if out and checkpoint and out.resolve() == checkpoint.resolve():
        raise InputError(f"{out}: --out and --checkpoint need a file each.")
    from globalsolve._analysis.summary import summarise
    from globalsolve._cli.printing import policy_as_json, print_policy, print_summary
    from globalsolve._local.rule import RuleWithPolynomial

    with (
        _resumable(checkpoint, console),
        _history_on_failure(console, verbose),
        cluster.chosen(console) as scheduler,
        console.working(loaded.notes) as progress,
    ):
        solution = gs.solve(
            loaded,
            settings.build(solving.method),
            start=gs.load_solution(start) if start else None,
            accuracy=solving.accuracy,
            time_budget=solving.time_budget,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            checkpoint_every=checkpoint_every,
            progress=progress,
        )
        summary = summarise(solution)
    if verbose:
        console.history(solution._attempts)
    if out:
        solution.save(out)
    is_polynomial = isinstance(solution._rule, RuleWithPolynomial)
    if console.as_json:
        print_json(summary | ({"coefficients": policy_as_json(solution)} if is_polynomial else {}))
    else:
        print_summary(summary, solution.model)
        if is_polynomial:
            print_policy(solution)
    console.notes(summary["notes"])
    if out:
        console.say(f"Saved to {out}.")
    if coefficients:
        write_table(solution.coefficients(), coefficients)
        console.say(f"Wrote {coefficients}.")
    if not solution.converged:
        raise Exit(3)


@contextmanager
def _history_on_failure(console: Console, verbose: bool) -> Iterator[None]:
    try:
        yield
    except gs.ConvergenceError as error:
        if verbose:
            console.history(error._attempts)
        elif len(error._attempts) > 1:
            console.say(
                f"Note: --verbose lists the {len(error._attempts)} attempts that were made."
            )
        raise


@contextmanager
def _resumable(checkpoint: Path | None, console: Console) -> Iterator[None]:
    if checkpoint and checkpoint.is_file():
        console.say(f"Resuming from {checkpoint}.")
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        if checkpoint and checkpoint.is_file():
            console.say(f"Stopped. Repeat this command to resume from {checkpoint}.")
        raise
