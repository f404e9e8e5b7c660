"""Data goes to standard output or a file, and messages to standard error."""

import sys
from pathlib import Path

from expensive_mo.running.progress import printable
from expensive_mo.sheets.writing import Grid, as_csv, write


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
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode("utf-8", "replace"))
    sys.stdout.buffer.flush()


def _cell(value: object) -> str:
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    return " ".join(printable(text).split())
