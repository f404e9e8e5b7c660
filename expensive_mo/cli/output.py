"""Data goes to standard output or a file, and messages to standard error."""

import errno
import shutil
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
_SHARES = ("pass_rate", "built_pass_rate", "built_low", "built_high")


def say(message: object) -> None:
    """Show a message."""
    print(printable(message), file=sys.stderr, flush=True)


def show(grid: Grid, path: Path | None = None) -> None:
    """Write a file, or print aligned columns on a terminal and CSV when piped."""
    if path is not None:
        write(grid, path)
    elif sys.stdout.isatty():
        _print_columns(_columns(grid))
    else:
        print_csv(grid)


def _columns(grid: Grid) -> list[list[str]]:
    """Each column's heading and cells, as text of one width."""
    digits = _digits(grid)
    rows = [[*map(_cell, row, digits)] for row in [grid.header, *grid.rows]]
    return [*map(_aligned, zip(*rows, strict=True))]


def _aligned(cells: Sequence[str]) -> list[str]:
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _print_columns(columns: Sequence[Sequence[str]]) -> None:
    for row in zip(*columns, strict=True):
        print("  ".join(row))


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


def show_designs(study: Study, frame: Any, output: Path | None) -> None:
    """`show_frame` for a front. Designs have many columns, so a terminal gets them in parts."""
    schema = study._contents()[0]
    if output is not None or not schema.varies or not sys.stdout.isatty() or frame.empty:
        show_frame(study, frame, output)
        return
    grid = frame_grid(schema, frame)
    theirs = {*schema.axes, *schema.scenario_settings, *schema.outcome_names, *schema.labels}
    columns = {}
    for j, (name, column) in enumerate(zip(grid.header, _columns(grid), strict=True)):
        values = [row[j] for row in grid.rows]
        ours = "" if name in theirs else name.removeprefix("design_")
        if ours in _SHARES:
            columns[name] = _aligned([name, *("" if v is None else f"{v:.1%}" for v in values)])
        elif ours == "unconfirmed":
            columns[name] = _aligned([name, *(cell.strip() or "none" for cell in column[1:])])
        elif ours != "state" and any(value is not None for value in values):
            columns[name] = column
    if len(frame) == 1:
        width = max(len(heading.strip()) for heading, _ in columns.values())
        for heading, cell in columns.values():
            print(f"{heading.strip():<{width}}  {cell.strip()}")
        return
    key = columns.pop("trial", None) or _aligned(["row", *map(str, range(1, len(frame) + 1))])
    part, room = [key], shutil.get_terminal_size().columns
    for column in columns.values():
        if len(part) > 1 and sum(len(each[0]) + 2 for each in part) + len(column[0]) > room:
            _print_columns(part)
            print()
            part = [key]
        part.append(column)
    _print_columns(part)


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
