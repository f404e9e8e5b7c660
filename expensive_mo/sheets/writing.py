"""Writing a table, so that its text stays text and no unread result is lost."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.errors import FileError
from expensive_mo.sheets.cells import FORMULA_SIGNS
from expensive_mo.sheets.entries import Results
from expensive_mo.sheets.files import Format
from expensive_mo.sheets.importing import plan
from expensive_mo.storage import Storage
from expensive_mo.trial import Trial
from mo_core.errors import ExpensiveMOError, InputError

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True)
class Grid:
    """A header and rows, in which None is a blank cell. `to_fill` names the user's columns."""

    header: list[str]
    rows: list[list[Any]]
    to_fill: Sequence[str] = ()


def batch_grid(schema: Schema, trials: Iterable[Trial], study_id: str) -> Grid:
    """The sheet that goes to the lab."""
    blanks = [None] * len(schema.required)
    rows = [[t.id, *_settings(schema, t), *blanks, t.note or None, study_id] for t in trials]
    to_fill = [*schema.required, "note"]
    return Grid(["trial", *schema.variable_names, *to_fill, "study_id"], rows, to_fill)


def frame_grid(schema: Schema, frame: Any) -> Grid:
    """One of a study's DataFrames."""
    header = list(frame.columns)

    def cell(name: str, value: Any) -> Any:
        if name in schema.axes:
            return "None" if value is None else value
        return None if value != value or value == "" else value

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


def check_target(path: Path, storage: Storage) -> None:
    """Raise an error unless a table can be written there without a loss."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot write {path}. Let its name end in .xlsx, .csv or .tsv.")
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise FileError(f"Cannot write {path}: it is a folder, or its folder does not exist.")
    if not os.access(path if path.exists() else path.absolute().parent, os.W_OK):
        raise FileError(f"Cannot write {path}: it is read-only. Choose another place.")
    if not path.exists() or path.stat().st_size == 0:
        return
    advice = "It was left as it is. Choose another name"
    try:
        with storage.records() as records:
            results = Results(path, Format(), records.schema(), records.trials())
            found = plan(records, results)
    except ExpensiveMOError:
        raise FileError(f"{path} holds something that the study does not have. {advice}.") from None
    if found.changed or found.new:
        raise FileError(f"{path} holds results or edits not yet read. {advice}, or tell it first.")
    foreign = [name for name in results.unused if not name.endswith("_mean")]
    numbered = sum(entry.id is not None for entry in results.entries)
    if foreign or not results.table.alone or numbered < len(results.table.rows):
        raise FileError(f"{path} holds rows, columns or sheets of your own. {advice}.")


def write(grid: Grid, path: Path) -> None:
    """Write the file whole or not at all, in the format that its suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        data = _as_workbook(grid)
    else:
        text = as_csv(grid, "," if suffix == ".csv" else "\t")
        # Without the mark Excel takes UTF-8 for the local code page.
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise FileError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open in a spreadsheet."
        ) from None


def _settings(schema: Schema, trial: Trial) -> list[Any]:
    values = (trial.params[name] for name in schema.variable_names)
    return ["None" if value is None else value for value in values]


def _as_workbook(grid: Grid) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "trials", "B2"
    bold, dark = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3864")
    pale, line = PatternFill("solid", fgColor="FFF8DC"), Side("thin", color="D0D0D0")
    box = Border(line, line, line, line)
    for j, column in enumerate(zip(grid.header, *grid.rows, strict=True), 1):
        for i, value in enumerate(column, 1):
            cell = sheet.cell(i, j)
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", value.startswith(FORMULA_SIGNS)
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
