"""The `globalsolve` command. Heavy imports wait until a command needs them."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from globalsolve._cli import analyse, compare, match, moments, solve, sweep
from globalsolve._support.errors import ConvergenceError, Error
from globalsolve._version import __version__

BAD_INPUT, NOT_CONVERGED = 2, 3
_OBJECTS_PER_COLLECTION = 100_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    solve.models,
    solve.check,
    solve.solve,
    analyse.simulate,
    moments.moments,
    analyse.irf,
    analyse.accuracy,
    compare.plot,
    compare.compare,
    sweep.sweep,
    match.match,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"globalsolve {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Global solutions of DSGE models, from Dynare files. Try: globalsolve solve two_equities"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 2 bad input, 3 not converged."""
    if arguments is None:  # the process is ours: collecting what imports made took a fifth of a run
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy terminal may lack Greek letters
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="globalsolve")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else int(done.code is not None)
    except Error as error:
        print(error, file=sys.stderr)
        return NOT_CONVERGED if isinstance(error, ConvergenceError) else BAD_INPUT
    except MemoryError:
        print("Out of memory. Take a smaller grid, or fewer periods.", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python fails again, flushing at exit
        print(f"{error.filename or 'Output'}: {error.strerror or error}.", file=sys.stderr)
        return BAD_INPUT
    return 0
