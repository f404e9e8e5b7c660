"""Any table's source as sheets of cells."""

import os
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import is_missing, listed, plain
from expensive_mo.errors.remedies import shown
from expensive_mo.sheets.cells import Cell, tidy
from expensive_mo.sheets.delimited import delimited_rows, has_more_rows, separator_of
from expensive_mo.sheets.marks import MAX_COLUMNS, Marks, Rows, without_leftovers
from expensive_mo.sheets.shorthand import Shorthand
from expensive_mo.sheets.text import decode, read_bytes
from expensive_mo.sheets.workbooks import is_workbook, workbook_sheets
from mo_core.errors import InputError, suggest

if TYPE_CHECKING:
    from pandas import DataFrame


class Upload(NamedTuple):
    """A file's name and contents, read from disk or sent over a network."""

    name: str
    data: bytes


Source: TypeAlias = "str | os.PathLike[str] | DataFrame | Upload"

MAX_ROWS = 100_000
MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Format:
    """What the user says of a file, where it cannot be told from the file itself.

    Attributes:
        percent: The outcomes whose numbers are percentages, with or without the sign.
        blank_as_zero: The variables that are 0 where a row without a trial id has a blank or -.
        skip_incomplete: Whether a row without a trial id is skipped if it lacks a setting.
        renamed: The study's earlier names, which the table may still have.
    """

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    shorthand: Shorthand = field(default_factory=Shorthand)
    percent: tuple[str, ...] = ()
    blank_as_zero: tuple[str, ...] = ()
    skip_incomplete: bool = False
    renamed: Renaming = field(default_factory=Renaming)

    @classmethod
    def checked(
        cls,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        shorthand: object = False,
        percent: object = (),
        blank_as_zero: object = (),
        skip_incomplete: bool = False,
    ) -> Self:
        """The format for the arguments of `Study.read`."""
        names = listed(percent, "percent"), listed(blank_as_zero, "blank_as_zero")
        return cls(sheet, encoding, decimal, Shorthand.of(shorthand), *names, bool(skip_incomplete))

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")

    def check_names(self, schema: Schema) -> None:
        """Refuse a name that the study lacks."""
        for option, names, kind, known in (
            ("percent", self.percent, "outcome", schema.outcome_names),
            ("blank_as_zero", self.blank_as_zero, "variable", schema.variable_names),
        ):
            if unknown := [name for name in names if name not in known]:
                hint = suggest(unknown[0], known)
                raise InputError(f"{option} names {unknown[0]!r}, which is no {kind}. {hint}")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, each with its number. `separator` is a text file's."""

    file: str
    title: str
    rows: list[tuple[int, list[Cell]]]
    separator: str = ""
    remarks: list[str] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)


def loaded(source: Source) -> Source:
    """The source with a file's contents in place of its path."""
    if isinstance(source, str | os.PathLike):
        return Upload(str(source), read_bytes(Path(source).expanduser()))
    return source


def sheets_of(source: Any, encoding: str | None, expected: Iterable[str]) -> list[Sheet]:
    """The sheets that are not empty. `expected` words help to tell a text file's encoding."""
    if hasattr(source, "itertuples"):
        return [Sheet("The DataFrame", "", _kept(_frame_rows(source), "The DataFrame"))]
    if not isinstance(source := loaded(source), Upload):
        raise InputError(
            f"A table must be a file's path or a DataFrame, not {reprlib.repr(source)}."
        )
    name, data = shown(source.name), source.data
    if is_workbook(data):
        sheets = _from_workbook(data, name)
    else:
        if data.startswith((b"SQLite format", b"%PDF", b"\x89PNG", b"\x1f\x8b")):
            raise InputError(f"{name} is not a table. Give a CSV, TSV, xlsx, xls or ods file.")
        text, assumed = decode(data, name, encoding, expected)
        separator = separator_of(text)
        if has_more_rows(text, separator, MAX_ROWS + MOST_TITLE_ROWS):
            raise too_long(name)
        remarks = [f"{name} is not UTF-8, and was read as {assumed}."] if assumed else []
        rows = _kept(delimited_rows(text, separator, name), name)
        sheets = [Sheet(name, "", rows, separator, remarks)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{name} is empty. Check that it was saved.")
    return sheets


def too_long(name: str) -> InputError:
    """The error for a table with too many rows."""
    return InputError(f"{name} is past the limit of {MAX_ROWS:,} rows. Split or shorten it.")


def _from_workbook(data: bytes, name: str) -> list[Sheet]:
    try:
        return [
            Sheet(name, title, list(without_leftovers(_kept(rows, name), marks)), marks=marks)
            for title, rows, marks in workbook_sheets(data, name)
        ]
    except InputError:
        raise
    except Exception as error:  # the readers raise all kinds on a damaged file
        raise InputError(
            f"{name} is damaged, has a password, or is no xlsx, xls or ods workbook ({error}). "
            "Open it in a spreadsheet and save it again."
        ) from error


def _frame_rows(frame: Any) -> Rows:
    from pandas import NaT

    def cell(value: object) -> Cell:
        value = plain(value)
        if is_missing(value) or value is NaT:
            return None
        return value if isinstance(value, int | float) else tidy(str(value))

    if len(frame) > MAX_ROWS:
        raise too_long("The DataFrame")
    yield -1, [cell(name) for name in frame.columns]
    yield from enumerate([*map(cell, row)] for row in frame.itertuples(index=False, name=None))


def _kept(rows: Rows, name: str) -> list[tuple[int, list[Cell]]]:
    kept = []
    for number, cells in rows:
        if any(cell is not None for cell in cells[MAX_COLUMNS:]):
            raise InputError(f"{name} is past the limit of {MAX_COLUMNS:,} columns. Remove some.")
        if any(cell is not None for cell in cells):
            kept.append((number, cells[:MAX_COLUMNS]))
        if len(kept) > MAX_ROWS + MOST_TITLE_ROWS:
            raise too_long(name)
    return kept
