"""Data goes to standard output or a file, and messages to standard error."""

import errno
import sys
from pathlib import Path
from typing import Any

from expensive_mo.errors import FileError
from expensive_mo.operations.tables import check_target
from expensive_mo.running.progress import printable
from expensive_mo.sheets.writing import Grid, as_csv, check_name, frame_grid, write
from expensive_mo.study import Study


def say(message: object) -> None:
    """Show a message."""
    print(printable(message), file=sys.stderr, flush=True)


def show(grid: Grid, path: Path | None = None) -> None:
    """Write a file, or print aligned columns on a terminal and CSV when piped."""
    if path is not None:
        write(grid, path)
    elif sys.stdout.isatty():
        rows = [[_cell(value) for value in row] for row in [grid.header, *grid.rows]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.rjust, row, widths)))
    else:
        print_csv(grid)


def print_csv(grid: Grid) -> None:
    """Print CSV."""
    print_text(as_csv(grid))


def print_text(text: str) -> None:
    """Print data, in UTF-8 whatever the locale."""
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode("utf-8", "replace"))
        sys.stdout.buffer.flush()
    except OSError as error:
        # That is how Windows reports a reader that has left. typer ends quietly only on EPIPE.
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error
        raise


def _cell(value: object) -> str:
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    return " ".join(printable(text).split())


def show_frame(study: Study, frame: Any, output: Path | None) -> None:
    """`show` one of a study's tables, without overwriting anything that could be lost."""
    of_trials = "state" in frame
    if output is not None and of_trials:
        check_target(output, study._storage)
    elif output is not None:
        check_name(output)
        if output.exists():  # it cannot be told from a table of the user's own
            raise FileError(f"{output} exists, and was left as it is. Choose another name.")
    show(frame_grid(study._contents()[0], frame), output)
    if output is not None:
        say(f"Wrote {len(frame)} {'trials' if of_trials else 'rows'} to {output}.")
