"""Data goes to standard output or a file, and messages to standard error."""

import errno
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from expensive_mo.definition.digits import digits_of, written
from expensive_mo.errors import FileError
from expensive_mo.operations.tables import check_target
from expensive_mo.running.progress import printable
from expensive_mo.sheets.writing import Grid, as_csv, check_name, frame_grid, write
from expensive_mo.study import Study

_LEAST_DIGITS = 6  # a terminal's table may be all that its reader copies settings from


def say(message: object) -> None:
    """Show a message."""
    print(printable(message), file=sys.stderr, flush=True)


def show(grid: Grid, path: Path | None = None) -> None:
    """Write a file, or print aligned columns on a terminal and CSV when piped."""
    if path is not None:
        write(grid, path)
    elif sys.stdout.isatty():
        digits = _digits(grid)
        rows = [[*map(_cell, row, digits)] for row in [grid.header, *grid.rows]]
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
        data = memoryview(text.encode("utf-8", "replace"))
        while data:  # an unbuffered stream may take only a part
            data = data[sys.stdout.buffer.write(data) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        # That is how Windows reports a reader that has left. typer ends quietly only on EPIPE.
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error
        raise


def _digits(grid: Grid) -> list[int]:
    """For each column. Those of a prediction also have the digits of its narrowest interval."""
    columns = {name: [row[j] for row in grid.rows] for j, name in enumerate(grid.header)}

    def of(name: str) -> int:
        stem, _, part = name.rpartition("_")
        groups: list[Sequence[object]] = [columns[name]]
        if part in ("mean", "low", "high"):
            ends = columns.get(f"{stem}_low", ()), columns.get(f"{stem}_high", ())
            groups += zip(*ends, strict=False)
        return max(digits_of(values, _LEAST_DIGITS) for values in groups)

    return [*map(of, grid.header)]


def _cell(value: object, digits: int) -> str:
    text = "" if value is None else written(value, digits)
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
