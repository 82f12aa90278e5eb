"""Results go to standard output; progress and messages to standard error."""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from globalsolve._support.errors import ConvergenceError, Error, GridWarning, InputWarning
from globalsolve._support.exports import to_csv, with_distinct_index, write_table
from globalsolve._support.history import Attempt, as_rows

#: In a log, work this short goes unreported, and longer work is reported this often.
_LOG_INTERVAL = 3.0
_WIDTH = 100


@dataclass(frozen=True)
class Console:
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="No progress and no notes.")] = False

    def say(self, message: str) -> None:
        if not self.quiet:
            print(printable(message), file=sys.stderr, flush=True)

    def notes(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.say(f"Note: {note}")

    def history(self, attempts: Sequence[Attempt]) -> None:
        rows = [("", "Method", "Grid", "Error", "Seconds", "Outcome")] * bool(attempts)
        for k, x in enumerate(attempts, 1):
            error = "" if math.isnan(x.error) else f"{x.error:.1e}"
            rows.append((str(k), x.method, x.grid, error, f"{x.seconds:.2f}", x.outcome))
        with redirect_stdout(sys.stderr):
            print_columns(rows, "><<>><") if rows else None

    @contextmanager
    def working(self, clues: Iterable[str] = ()) -> Iterator[Callable[[str], None]]:
        """Gives a function that reports progress, and passes on warnings as notes.

        `clues` are notes that may explain a failure, and are shown if there is one.
        """
        with self._display() as progress, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", GridWarning)
            warnings.simplefilter("always", InputWarning)
            try:
                with _compilation(self):
                    yield progress
            except Error as error:
                self.notes(clues)
                if self.as_json and isinstance(error, ConvergenceError):
                    history = as_rows(error._attempts)
                    print_json({"converged": False, "error": str(error), "history": history})
                raise
        self.notes(dict.fromkeys(str(warning.message) for warning in caught))

    @contextmanager
    def _display(self) -> Iterator[Callable[[str], None]]:
        status: Any = None
        if not self.quiet and sys.stderr.isatty():
            from rich.console import Console as Terminal
            from rich.text import Text

            status = Terminal(stderr=True).status("Working")
        last = [time.monotonic()]

        def progress(message: str) -> None:
            if status:
                status.update(Text(printable(message)))
            elif time.monotonic() - last[0] > _LOG_INTERVAL:
                last[0] = time.monotonic()
                self.say(message)

        with status or nullcontext():
            yield progress

    def table(self, table: Any, out: Path | None, orient: str) -> None:
        """A DataFrame to `out`, or to standard output as CSV or JSON."""
        table = with_distinct_index(table)
        if out:
            write_table(table, out)
            self.say(f"Wrote {out}.")
        if self.as_json:
            print_json((table.reset_index() if orient == "list" else table).to_dict(orient))
        elif not out:
            sys.stdout.write(to_csv(table))
            sys.stdout.flush()


@contextmanager
def _compilation(console: Console) -> Iterator[None]:
    """Say when kernels are being compiled, and have a spare core help."""
    try:
        from numba.core import event
    except ImportError:  # numba has moved it; kernels then compile as they are met
        yield
        return

    class Listener(event.Listener):  # type: ignore[misc]
        heard = False

        def on_start(self, _: Any) -> None:
            if not self.heard:
                from globalsolve._analysis.compilation import compiling_ahead

                self.heard = True
                console.say("Compiling numerical kernels, once for each kind of model and method.")
                stack.enter_context(compiling_ahead())

        def on_end(self, _: Any) -> None: ...

    with ExitStack() as stack, event.install_listener("numba:compile", Listener()):
        yield


def print_json(content: Any) -> None:
    print(json.dumps(_finite(content), allow_nan=False), flush=True)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {str(key): _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Labels from a file must not drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def print_wide(rows: Sequence[str], headings: Sequence[str], values: Any, spec: str) -> None:
    """A matrix with its labels, in as many blocks of columns as the line's width needs."""
    cells = [[f"{x:{spec}}" for x in row] for row in values]
    widest = max(len(text) for row in (headings, *cells) for text in row) + 2
    count = max((_WIDTH - max(map(len, rows)) - 2) // widest, 1)
    for first in range(0, len(headings), count):
        part = slice(first, first + count)
        lines = [(f"  {name}", *row[part]) for name, row in zip(rows, cells, strict=True)]
        print("\n" * bool(first), end="")
        print_columns([("", *headings[part]), *lines], "<" + ">" * len(headings[part]))


def print_columns(rows: Sequence[Sequence[str]], align: str) -> None:
    """`align` has "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{a}{width}}" for cell, a, width in zip(row, align, widths, strict=True))
        print(printable("  ".join(cells).rstrip()))
