"""Finding the table in a file: its sheet, its header, and the rows that hold data."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from expensive_mo.errors.remedies import EXCLUDE, OVERWRITE, SHEET
from expensive_mo.sheets.cells import (
    AmbiguousNumberError,
    Cell,
    as_text,
    is_broken,
    is_failure,
    is_unmeasured,
    looks_numeric,
    word,
)
from expensive_mo.sheets.decimals import decimal_mark, usage_in
from expensive_mo.sheets.files import MAX_ROWS, Format, Sheet, Source, sheets_of, too_long
from expensive_mo.sheets.headers import NOTE_NAMES, Header, header_of, matches
from expensive_mo.sheets.headers import heading as heading
from expensive_mo.sheets.marks import Marks
from expensive_mo.sheets.renamed import apply_renaming
from expensive_mo.sheets.shorthand import Shorthand, usual_reading
from mo_core.errors import InputError, suggest

_SUMMARIES = re.compile(
    r"(grand )?(totals?|sum|summe|mean|average|avg|median|min|max|std|stdev|sd):?"
)
_MOST_SHOWN = 20


class Fault(NamedTuple):
    """What is wrong with a cell, or with a whole row.

    Attributes:
        row: As a spreadsheet numbers it.
        readings: For a number that can be read in two ways, its value under each decimal mark.
    """

    row: int
    column: int | None
    message: str
    readings: Mapping[str, float]


class TableError(InputError):
    """A table has faults. Nothing was read."""

    table: "Table"


@dataclass
class Table:
    """Rows of cells under a header, each row as long as the header.

    Attributes:
        name: The file, with the sheet if it has several.
        sheet: The sheet's title, if it has one.
        sheets: The titles of all sheets that are not empty.
        numbers: The number of each row, as a spreadsheet shows it.
        remarks: What was assumed or skipped in reading it.
        faults: What is wrong with it so far.
        units: By column, what a row under the header says.
        lengths: By its number, how many cells each row of a text file has.
        copied: By column, the numbers of the rows that have their value from a merged cell.
    """

    name: str
    sheet: str
    sheets: list[str]
    header: list[str]
    rows: list[list[Cell]]
    numbers: list[int]
    remarks: list[str]
    separator: str
    layout: Format
    marks: Marks
    units: dict[int, str]
    lengths: dict[int, int]
    copied: dict[int, set[int]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    @property
    def alone(self) -> bool:
        """Whether the file has no other sheet."""
        return len(self.sheets) == 1

    def find(self, names: Sequence[str]) -> dict[str, int]:
        """The column of each name that has one."""
        found = matches(self.header, names)
        for name, columns in found.items():
            if len(columns) > 1:
                both = " and ".join(self.label(column) for column in columns[:2])
                raise InputError(
                    f"{self.name}: {both} could both be {name!r}. Rename or remove one."
                )
        return {name: columns[0] for name, columns in found.items()}

    def column(self, column: int) -> list[Cell]:
        """The cells of a column."""
        return [row[column] for row in self.rows]

    def decimal(self, column: int) -> str | None:
        """The column's decimal mark, or None if the table does not show it."""
        return self.layout.decimal or self._decimal_marks[column]

    def doubts(self, columns: Collection[int], numbers: Iterable[int] | None = None) -> list[str]:
        """Where these columns may not hold what a person sees, in all rows or those so numbered."""
        marks, used = self.marks, set(self.numbers if numbers is None else numbers)
        advice = EXCLUDE.to("keep a result out").sentence
        found = ["the sheet is hidden, and was read."] * (marks.hidden and not self.layout.sheet)
        if hidden := marks.hidden_rows & used:
            found.append(f"{rows_named(hidden)}: hidden or filtered out, and read. {advice}")
        if struck := {row for j in columns for row in marks.struck.get(j, ())} & used:
            found.append(f"{rows_named(struck)}: struck through, and read. {advice}")
        for j in sorted(columns):
            zeros, cells = marks.zeros.get(j, set()) & used, self.column(j)
            if j in marks.hidden_columns:
                found.append(f"{self.label(j)} is hidden, and was read.")
            if zeros and (marks.stale or (len(zeros) > 1 and j not in marks.calculated)):
                found.append(
                    f"{rows_named(zeros)}, {self.label(j)}: each formula gives 0. If the workbook "
                    "was not calculated, recalculate it. "
                    f"{OVERWRITE.to('replace what was read').sentence}"
                )
            if self._is_spanned(j + 1) and self.column(j + 1) != cells:
                found.append(f"{self.label(j)} was read, but not the unnamed column after it.")
        return [f"{self.name}, {text}" for text in found]

    def complain(self, row: int, column: int | None, problem: object) -> None:
        """Note a problem with a cell, or with a whole row."""
        readings = problem.readings if isinstance(problem, AmbiguousNumberError) else {}
        self.faults.append(Fault(self.numbers[row], column, str(problem), readings))

    def raise_problems(self) -> None:
        """Raise one error for all problems, if there are any. Equal ones share a line."""
        if not self.faults:
            return
        lines = [f"Nothing was read from {self.name}:"]
        alike: dict[tuple[int | None, str], set[int]] = {}
        for fault in self.faults:
            alike.setdefault((fault.column, fault.message), set()).add(fault.row)
        for (column, message), rows in list(alike.items())[:_MOST_SHOWN]:
            where = "" if column is None else f", {self.label(column)}"
            lines.append(f"{self.name}, {rows_named(rows)}{where}: {message}")
        if (more := len(alike) - _MOST_SHOWN) > 0:
            lines.append(f"... and {more:,} more")
        error = TableError("\n  ".join(lines))
        error.table = self
        raise error

    @cached_property
    def _decimal_marks(self) -> list[str | None]:
        usages = [usage_in(self.column(column)) for column in range(len(self.header))]
        shown = {
            mark
            for title, usage in zip(self.header, usages, strict=True)
            if heading(title) not in NOTE_NAMES
            for mark in usage.decimal
        }
        return [decimal_mark(usage, shown, self.separator) for usage in usages]

    def _is_spanned(self, column: int) -> bool:
        """Whether a column holds numbers, and the heading before it is merged over it."""
        return (
            column < len(self.header)
            and not self.header[column]
            and any(
                {column - 1, column} <= set(columns) and len(columns) < len(self.header)
                for rows, columns in self.marks.merged
                if self.numbers and rows.start < self.numbers[0]
            )
            and any(map(looks_numeric, self.column(column)))
        )

    def label(self, column: int) -> str:
        """A column as a message names it."""
        letters, number = "", column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"column {letters} ({self.header[column]!r})"


def read_table(
    source: Source, layout: Format, names: Sequence[str], options: Iterable[object] = ()
) -> Table:
    """The table whose header has most of the `names`. Its cells may hold the texts `options`."""
    words = [option for option in options if isinstance(option, str)]
    sheets = sheets_of(source, layout.encoding, [*names, *words])
    titles = [sheet.title for sheet in sheets]
    if layout.sheet is not None and any(titles):
        if not (chosen := [sheet for sheet in sheets if word(sheet.title) == word(layout.sheet)]):
            raise InputError(
                f"{sheets[0].file} has no sheet {layout.sheet!r}. {suggest(layout.sheet, titles)}"
            )
        sheets = chosen
    sheet, header, remarks = _best_sheet(sheets, [*names, *layout.renamed.names])
    table = _table(sheet, header, titles, layout)
    table.remarks += remarks
    _fill_merged(table)
    apply_renaming(layout.renamed, names, table.header, table.rows, table.units)
    _drop_other_rows(table, {word(option) for option in words})
    if len(table.rows) > MAX_ROWS:
        raise too_long(table.name)
    return table


def rows_named(numbers: Iterable[int]) -> str:
    """Some rows, as a message names them."""
    ordered = sorted(numbers)
    more = f" and {len(ordered) - _MOST_SHOWN:,} more" * (len(ordered) > _MOST_SHOWN)
    return f"row{'s' * (len(ordered) > 1)} {', '.join(map(str, ordered[:_MOST_SHOWN]))}{more}"


def is_summary(cell: Cell) -> bool:
    """Whether a last row that starts with this cell would be taken for totals or means."""
    return _SUMMARIES.fullmatch(word(cell)) is not None


def _best_sheet(sheets: Sequence[Sheet], names: Sequence[str]) -> tuple[Sheet, Header, list[str]]:
    """The sheet whose header has most of the names, and remarks on the others."""
    pairs = [(sheet, header_of(sheet, names)) for sheet in sheets]
    ranks = [(header.found, not sheet.marks.hidden) for sheet, header in pairs]
    best = [pair for pair, rank in zip(pairs, ranks, strict=True) if rank == max(ranks)]
    sheet, header = best[0]
    if header.found == 0:
        shown = ", ".join(repr(text[:40]) for text in header.texts[:40] if text)
        wanted = f"none of the columns {', '.join(map(repr, names[:12]))}" if names else "no header"
        raise InputError(f"{sheet.file} has {wanted}. Its header seems to be {shown}.")
    if len(best) > 1:
        raise InputError(
            f"{sheet.file} has such a table on the sheets "
            f"{', '.join(repr(s.title) for s, _ in best)}.",
            SHEET.to("read one"),
        )
    remarks = [
        f"The {'hidden ' * other.marks.hidden}sheet {other.title!r} has a similar table, which was "
        f"not read. {SHEET.to('read it').sentence}"
        for other, its in pairs
        if other is not sheet and 2 * its.found > header.found
    ]
    return sheet, header, remarks


def _table(sheet: Sheet, head: Header, titles: list[str], layout: Format) -> Table:
    tops, body = [sheet.rows[i][1] for i in head.rows], sheet.rows[head.rows.stop :]
    body = [(number, cells) for number, cells in body if cells not in tops]  # as joined files have
    top, width = head.texts, max(len(cells) for _, cells in sheet.rows[head.rows.start :])
    rows = [cells + [None] * (width - len(cells)) for _, cells in body]
    table = Table(
        name=sheet.file if len(titles) == 1 else f"{sheet.file}, sheet {sheet.title!r}",
        sheet=sheet.title,
        sheets=titles,
        header=top + [""] * (width - len(top)),
        rows=rows,
        numbers=[number for number, _ in body],
        remarks=list(sheet.remarks),
        separator=sheet.separator,
        layout=layout,
        marks=sheet.marks,
        units=dict(head.units),
        lengths={number: len(cells) for number, cells in body if sheet.separator},
    )
    longer = [row for row, (_, cells) in enumerate(body) if len(cells) > len(top)]
    padded = len(longer) == len(body) and not any(any(rows[row][len(top) :]) for row in longer)
    # With commas between cells, a decimal comma is one cell more, so even a blank one is suspect.
    for row in longer if sheet.separator and not (padded and len(body) > 1) else ():
        if sheet.separator == "," or any(rows[row][len(top) :]):
            table.complain(
                row,
                None,
                f"it has {len(body[row][1])} cells, and the header {len(top)}. Put a cell that "
                f"holds {sheet.separator!r} in quotes, or give the extra column a name.",
            )
    table.raise_problems()
    return table


def _fill_merged(table: Table) -> None:
    """Give a merged cell's value to all of its rows, and to all of its columns that have a name."""
    for numbers, columns in table.marks.merged:
        first, end = (bisect_left(table.numbers, n) for n in (numbers.start, numbers.stop))
        if first == end or table.numbers[first] != numbers.start:
            continue
        cells, left = table.rows[first], columns.start
        if left >= len(cells) or (value := cells[left]) is None:
            continue
        # A text that is alone in its row and spans columns is a title or a footnote.
        if len(columns) > 1 and isinstance(value, str) and cells.count(None) == len(cells) - 1:
            continue
        for j in range(left, min(columns.stop, len(cells))):
            for row in range(first + (j == left), end) if j == left or table.header[j] else ():
                table.rows[row][j] = value
                table.copied.setdefault(j, set()).add(table.numbers[row])


def _drop_other_rows(table: Table, options: set[str]) -> None:
    """Remove rows of units or types under the header, and rows of totals at the end."""
    for _ in range(2):
        if not table.rows or any(_is_result(c, table.layout.shorthand) for c in table.rows[0]):
            break
        if _is_units(table.rows[0], table.rows[1:200], options):
            table.remarks.append(f"Row {table.numbers.pop(0)} was taken for units or types.")
            row = table.rows.pop(0)
            if len(set(row)) > 1:  # one word in all columns is a type
                units = {j: as_text(cell) for j, cell in enumerate(row) if not is_unmeasured(cell)}
                table.units = units | table.units
    while table.rows:
        first = next(cell for cell in table.rows[-1] if cell is not None)
        if not is_summary(first) or word(first) in options:
            break
        if any(first in row for row in table.rows[:-1]):
            break
        table.remarks.append(f"Row {table.numbers.pop()} was taken for a summary ({first}).")
        del table.rows[-1]


def _is_result(cell: Cell, shorthand: Shorthand) -> bool:
    """Whether a text is such as >99, trace or n.d. One such as 1/s or nm may be a unit."""
    if is_broken(cell) or shorthand.is_own(cell) or word(cell).replace(".", "") == "nd":
        return True
    reading = usual_reading(cell, ".")
    return reading is not None and reading.value is not None and not reading.unit


def _is_units(row: list[Cell], below: list[list[Cell]], options: set[str]) -> bool:
    """Whether a row has no number and no known text, and stands over columns of numbers."""
    over_numbers = False
    for j, cell in enumerate(row):
        if cell is None:
            continue
        if looks_numeric(cell) or is_failure(cell) or word(cell) == "pending":
            return False
        values = [other[j] for other in below if not is_unmeasured(other[j])]
        if word(cell) != "-" and (word(cell) in options or cell in values):
            return False
        over_numbers |= 2 * sum(map(looks_numeric, values)) >= len(values)
    return over_numbers
