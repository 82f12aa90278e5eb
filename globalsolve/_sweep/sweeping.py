"""`sweep`: solve the points that a folder lacks, and gather them all."""

from __future__ import annotations

import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from globalsolve._cluster.connection import Scheduler, connect
from globalsolve._cluster.signals import exiting_on_sigterm
from globalsolve._cluster.tasks import as_finished
from globalsolve._global.strategy.budget import DEFAULT_SECONDS
from globalsolve._model.model import Model
from globalsolve._solution import Solution
from globalsolve._solve import Method, check_arguments
from globalsolve._storage.fingerprints import chain_of_method
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.errors import InputError, InputWarning
from globalsolve._support.files import check_writable, same_file
from globalsolve._support.threads import available_cores
from globalsolve._sweep.folder import Folder, opened
from globalsolve._sweep.points import Points, points_of
from globalsolve._sweep.results import Results
from globalsolve._sweep.task import Task, chosen_moments, failure

if TYPE_CHECKING:
    import pandas as pd

#: While a sweep runs, results.csv is brought up to date this often, in seconds.
_TABLE_INTERVAL = 30.0
_KILLED = "The worker died each time that it took this point, most likely for lack of memory."


def sweep(
    model: Model,
    method: Method | None = None,
    *,
    vary: Mapping[str, Iterable[float]] | None = None,
    calibrations: Any = None,
    out: str | os.PathLike[str] | None = None,
    moments: Sequence[str] = (),
    periods: int = 10**6,
    portfolio_errors: bool = False,
    keep_solutions: bool = False,
    plot: str | os.PathLike[str] | None = None,
    start: Solution | None = None,
    resolve: bool = False,
    accuracy: float = 1e-6,
    time_budget: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Solve a model at many calibrations, each as `solve` would by itself.

    Parameters
    ----------
    model, method, start, accuracy, time_budget, seed, progress
        As for `solve`, and the same at every point.
    vary
        The values of each parameter; the points are all their combinations.
    calibrations
        A CSV file or a table, with a column a parameter and a row a point. Columns of text
        label the rows. With `vary` too, each row is taken at each combination.
    out
        A folder for `results.csv`. Points that it holds already are not solved again.
    moments
        Such as "std(c)", or "c" for every column of `Solution.moments`; over `periods` periods.
    portfolio_errors
        Whether to report the mean error of the least accurate holding, which takes a simulation.
    keep_solutions
        Whether to save each solution in `out`.
    plot
        A .png, .svg or .pdf file for the comparative statics.
    resolve
        Whether to solve the model as it is first, and each point from that by `Solution.resolve`.
        It is quicker, and results are smooth in the parameters.
    jobs
        Processes; by default one for each core that this process may use.
    scheduler
        The address of a Dask scheduler, or a Dask client or cluster, to use instead.

    Returns
    -------
    DataFrame
        A row a point: its parameters, `converged`, each variable's stochastic steady state, the
        moments, and the worst equation's `euler_mean` and `euler_max` in log10. A point that fails
        has its `reason`. `attrs["reused"]` counts the points that were found in `out`.

    Raises
    ------
    InputError
        If an argument is at fault, `out` has another sweep, or the disk or the cluster fails.
    """
    check_arguments(model, method, start, accuracy, time_budget, seed)
    refuse(whole_number("periods", periods, 2), whole_number("jobs", jobs, 1))
    _check(model, out, portfolio_errors, keep_solutions)
    points, chain = points_of(model, vary, calibrations), chain_of_method(method, model)
    task = Task(
        model=model,
        method=method,
        chain=Path(chain.path).read_bytes() if chain else None,
        start=start,
        accuracy=accuracy,
        time_budget=time_budget,
        seed=seed,
        moments=chosen_moments(model, moments),
        periods=periods,
        portfolio_errors=bool(portfolio_errors),
        keep_solution=bool(keep_solutions),
        resolve=bool(resolve),
    )
    if plot is not None:
        from globalsolve._figures.style import figure_format, save_figure
        from globalsolve._sweep.statics import draw_statics

        figure_format(plot)
    with _place(out) as path, opened(path, task, points.names) as folder, exiting_on_sigterm():
        _check_files(folder, plot, calibrations)
        results = _found(task, points, folder)
        reused = int(results.done.sum())
        with _keeping_table(results, folder):
            _solve_missing(task, points, results, folder, jobs, scheduler, progress)
        file = _write_table(results, folder)
    if plot is not None and results.converged.any():
        save_figure(draw_statics(task, points, results), plot)
    table = results.table()
    table.attrs["reused"] = reused
    if out is not None:
        table.attrs["file"] = str(file)
    return table


def _check(model: Model, out: object, portfolio_errors: bool, keep_solutions: bool) -> None:
    faults = {
        "This model was saved with a solution. Load its file to sweep it.": model.recipe is None,
        f"`out` must be a folder's name, not {out!r}.": not isinstance(
            out, str | os.PathLike | None
        ),
        "`keep_solutions` needs a folder, `out`.": keep_solutions and out is None,
        "The model has no `holding`, so no portfolio errors.": portfolio_errors
        and not model.holdings,
    }
    refuse([fault for fault, found in faults.items() if found])


def _check_files(folder: Folder, plot: str | os.PathLike[str] | None, calibrations: Any) -> None:
    if plot is not None:
        check_writable(plot)
    tables = folder.results, folder.spare_results
    if isinstance(calibrations, str | os.PathLike) and any(
        same_file(table, calibrations) for table in tables
    ):
        raise InputError(f"{calibrations}: the results must not replace the calibrations.")


@contextmanager
def _place(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    if out is not None:
        yield Path(out)
        return
    with tempfile.TemporaryDirectory(prefix="globalsolve-") as scratch:
        yield Path(scratch)


def _found(task: Task, points: Points, folder: Folder) -> Results:
    """The points that need no more work."""
    results = Results(task, points)
    for row in range(len(points.values)):
        parameters = points.parameters(row)
        if record := folder.record(parameters):
            solution = folder.solution(parameters, record)
            if record["converged"]:
                complete = bool(solution) or not task.keep_solution
            else:
                complete = record["time_budget"] >= (task.time_budget or DEFAULT_SECONDS)
            if complete:
                results.add(row, record, solution)
    return results


@contextmanager
def _keeping_table(results: Results, folder: Folder) -> Iterator[None]:
    """If the sweep fails, the table has what is done; but none gives way to no new result."""
    before = results.done.sum()
    try:
        yield
    except BaseException:
        if results.done.sum() > before:
            with suppress(InputError):
                results.write(folder.results)
        raise


def _write_table(results: Results, folder: Folder) -> Path:
    """A spreadsheet that has results.csv open locks it. The table then goes beside it."""
    try:
        results.write(folder.results)
    except InputError as locked:
        try:
            results.write(folder.spare_results)
        except InputError:
            raise locked from None
        message = f"{locked} If a program has it open, close it. The results are in"
        warnings.warn(f"{message} {folder.spare_results}.", InputWarning, stacklevel=3)
        return folder.spare_results
    with suppress(OSError):
        folder.spare_results.unlink()
    return folder.results


def _solve_missing(
    task: Task,
    points: Points,
    results: Results,
    folder: Folder,
    jobs: int | None,
    scheduler: Scheduler | None,
    progress: Callable[[str], None] | None,
) -> None:
    missing = np.flatnonzero(~results.done)
    if not missing.size:
        return
    task = task.with_base()
    items = ((row, points.parameters(row)) for row in missing.tolist())
    processes, written = jobs or available_cores(), time.monotonic()
    report = progress or (lambda _: None)
    with connect(scheduler, progress) as cluster:
        processes = min(processes, max(len(missing), 2))
        report(_count(results))
        with closing(as_finished(lambda item: task(item[1]), items, cluster, processes)) as answers:
            for (row, parameters), answer in answers:
                record, solution = answer or (failure(_KILLED, 0.0), None)
                results.add(row, record, folder.add(parameters, record, solution))
                if time.monotonic() - written > _TABLE_INTERVAL:
                    with suppress(InputError):  # it may be open in a spreadsheet
                        results.write(folder.results)
                    written = time.monotonic()
                report(_count(results))


def _count(results: Results) -> str:
    done, failed = results.done.sum(), (results.done & ~results.converged).sum()
    return f"{done:,} of {len(results.done):,} points" + (f", {failed:,} failed" if failed else "")
