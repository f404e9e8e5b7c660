"""Writing a table, so that its text stays text and no unread result is lost."""

import csv
import errno
import io
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from expensive_mo.definition.digits import ESTIMATED, digits_of, written
from expensive_mo.definition.renaming import names_in
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import is_missing, plain
from expensive_mo.errors import FileError
from expensive_mo.sheets.cells import FORMULA_SIGNS
from expensive_mo.trial import Trial
from mo_core.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SUFFIXES = (".xlsx", ".csv", ".tsv", ".txt")
# Windows replaces no file that is open, and a virus scanner opens each new one for a moment.
_RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4)


@dataclass(frozen=True)
class Grid:
    """A header and rows, in which None is a blank cell. `to_fill` names the user's columns."""

    header: list[str]
    rows: list[list[Any]]
    to_fill: Sequence[str] = ()
    texts: Sequence[str] = ()  # columns in which a spreadsheet must convert nothing


def batch_grid(
    schema: Schema, trials: Iterable[Trial], study_id: str, *, predictions: bool = False
) -> Grid:
    """The sheet that goes to the lab."""
    trials, of_scenario = list(trials), schema.scenario_settings
    has_builds = any(t.build_of is not None for t in trials) and "build_of" not in names_in(schema)
    blanks, to_fill = [None] * len(schema.told), [*schema.told, *schema.labels, "note"]
    shown = [
        (name, part) for name in schema.deciding for part in ("mean", "low", "high") if predictions
    ]

    def expected(trial: Trial, name: str, part: str) -> float | None:
        if (found := trial.predicted.get(name)) is None:
            return None
        return float(written(found[part], digits_of([found["low"], found["high"]], ESTIMATED)))

    rows = [
        [
            t.id,
            *_settings(schema, t),
            *map(t.params.get, of_scenario),
            *[t.build_of] * has_builds,
            *blanks,
            *map(t.labels.get, schema.labels),
            t.note or None,
            *(expected(t, *column) for column in shown),
            study_id,
        ]
        for t in trials
    ]
    header = ["trial", *schema.variable_names, *of_scenario, *["build_of"] * has_builds]
    header += [*to_fill, *map("_".join, shown), "study_id"]
    return Grid(header, rows, to_fill, schema.labels)


def frame_grid(schema: Schema, frame: Any) -> Grid:
    """One of a study's DataFrames."""
    header = list(frame.columns)

    def cell(name: str, value: Any) -> Any:
        if name in schema.gates:
            return None if is_missing(plain(value)) else value
        if name in schema.axes:
            return "None" if value is None else value
        return None if is_missing(plain(value)) or value != value or value == "" else value

    rows = frame.astype(object).itertuples(index=False, name=None)
    return Grid(header, [[cell(*pair) for pair in zip(header, row, strict=True)] for row in rows])


def as_csv(grid: Grid, separator: str = ",") -> str:
    """Text that starts like a formula gets a leading ', which reading takes off again."""

    def guarded(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_SIGNS)
        return f"'{value.lstrip(' ')}" if risky else value

    text = io.StringIO()
    # The writer quotes a cell only for the line ends that it uses itself.
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    for row in [grid.header, *grid.rows]:
        writer.writerow(guarded(re.sub("\r\n?", "\n", v) if isinstance(v, str) else v) for v in row)
    return text.getvalue()


def check_name(path: Path, suffixes: Sequence[str] = _SUFFIXES) -> None:
    """Raise an error unless a file of such a kind can be written there."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}. Let its name end in {' or '.join(suffixes[:3])}.")
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise FileError(f"Cannot write {path}: it is a folder, or its folder does not exist.")
    if not os.access(path if path.exists() else path.absolute().parent, os.W_OK):
        raise FileError(f"Cannot write {path}: it is read-only. Choose another place.")


def write(grid: Grid, path: Path) -> None:
    """Write a table in the format that its suffix names."""
    write_whole(contents(grid, path), path)


def contents(grid: Grid, path: Path) -> bytes:
    """What a file of this name would hold."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        try:
            return _as_workbook(grid)
        except OSError as error:  # openpyxl writes each sheet to a temporary file first
            raise unwritable(f"{path}, which needs a temporary file", error) from None
    text = as_csv(grid, "," if suffix == ".csv" else "\t")
    # Without the mark Excel takes UTF-8 for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def unwritable(what: object, error: OSError) -> FileError:
    """The error for a write that failed, with advice that fits its cause."""
    advice = "Check the place, or choose another."
    if isinstance(error, PermissionError):
        advice = "Close it if it is open in another program."
    elif error.errno in NO_ROOM:
        advice = "Free some space, or choose another place."
    return FileError(f"Cannot write {what}: {error.strerror}. {advice}")


def write_whole(data: bytes, path: Path) -> None:
    """Write a file whole or not at all. One that it replaces keeps its permissions."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there is no such file yet, or the file system has no modes
            shutil.copymode(path, draft)
        _replace(draft, path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise unwritable(path, error) from None


def _replace(draft: Path, path: Path) -> None:
    for seconds in _RETRY_SECONDS:
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(seconds)
    draft.replace(path)


def _settings(schema: Schema, trial: Trial) -> list[Any]:
    values = ((name, trial.params[name]) for name in schema.variable_names)
    return [
        "None" if value is None and name not in schema.gates else value for name, value in values
    ]


def _as_workbook(grid: Grid) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "trials", "B2"
    bold, dark = Font("Calibri", bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3864")
    pale, line = PatternFill("solid", fgColor="FFF8DC"), Side("thin", color="D0D0D0")
    box, centred = Border(line, line, line, line), Alignment("center")
    for j, column in enumerate(zip(grid.header, *grid.rows, strict=True), 1):
        for i, value in enumerate(column, 1):
            cell = sheet.cell(i, j)
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", value.startswith(FORMULA_SIGNS)
            if column[0] in grid.texts:
                cell.number_format = "@"
            if column[0] != "note":
                cell.alignment = centred
            if i == 1:
                cell.font, cell.fill = bold, dark
            elif column[0] in grid.to_fill:
                cell.fill, cell.border = pale, box
        longest = max(len(str(value)[: 12 if isinstance(value, float) else 50]) for value in column)
        width = max(longest + 3, 30 if column[0] == "note" else 10)
        sheet.column_dimensions[get_column_letter(j)].width = width
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
