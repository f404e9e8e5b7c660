"""Which row of a sheet is its header, and which of its columns bears a name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from expensive_mo.sheets.cells import Cell, as_text, is_unmeasured, looks_numeric, word
from expensive_mo.sheets.files import MOST_TITLE_ROWS, Sheet

NOTE_NAMES = ("note", "notes", "comment", "comments", "remark", "remarks")

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$|[/,]\s*(\S+)$|(%)$")
# Under a heading that spans several columns, these say nothing by themselves.
_MAIN_PART = re.compile(r"mean|average|avg\.?|value")
_PART = re.compile(r"s\.?[de]\.?|sem|std|stdev|min|max|error|±|n|(rep(licate)?|run|test)\.? ?\w")
_ROWS_BELOW = 200


class Header(NamedTuple):
    """A header's texts, and the places of its one or two rows among the sheet's.

    Attributes:
        found: How many of the wanted names it has.
        units: By column, what a second row says under a heading of the first.
    """

    texts: list[str]
    rows: range
    found: int
    units: dict[int, str]


def header_of(sheet: Sheet, names: Sequence[str]) -> Header:
    """The header with most of the names, and then with most texts."""
    rows = [cells for _, cells in sheet.rows[: MOST_TITLE_ROWS + _ROWS_BELOW]]
    headers = []
    for i, row in enumerate(rows[:MOST_TITLE_ROWS]):
        texts, units, height = [as_text(cell) for cell in row], dict[int, str](), 1
        if i + 2 < len(rows) and _continues(row, rows[i + 1], rows[i + 2 :]):
            (texts, units), height = _joined(row, rows[i + 1], names), 2
        headers.append(Header(texts, range(i, i + height), len(matches(texts, names)), units))
    return max(headers, key=lambda each: (each.found, sum(map(_is_text, each.texts))))


def heading(text: str) -> str:
    """A column's name, without what people vary in writing it."""
    return re.sub(r"[\s_\-()\[\]]+", "", word(text))


def unit_in(text: str) -> str:
    """The unit at the end of a heading, as in "time (h)" or "time / h"."""
    found = _UNIT.search(text)
    return "".join(found.groups("")).strip() if found else ""


def matches(header: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Match to the letter first, then loosely, and then without a unit in brackets."""

    def without_unit(text: str) -> str:
        return heading(_UNIT.sub("", word(text)))

    found: dict[str, list[int]] = {}
    for of_cell, of_name in ((str, str.strip), (heading, heading), (without_unit, heading)):
        used = {column for columns in found.values() for column in columns}
        cells = {j: of_cell(text) for j, text in enumerate(header) if text and j not in used}
        keys = {name: of_name(name) for name in names if name not in found}
        for name, key in keys.items():
            columns = [j for j, text in cells.items() if text == key]
            if columns and list(keys.values()).count(key) == 1:
                found[name] = columns
    return found


def _is_text(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(cell) and not looks_numeric(cell)


def _at(row: Sequence[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else None


def _continues(upper: list[Cell], lower: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether two rows are one header: each names columns that the other leaves open."""
    texts = [cell for cell in lower if cell is not None]
    if sum(map(_is_text, upper)) < 2 or not all(map(_is_text, texts)):
        return False
    gaps = any(cell is not None and _at(lower, j) is None for j, cell in enumerate(upper))
    if not gaps and len(set(texts)) == len(texts):
        return False
    over_numbers = False
    for j, cell in enumerate(lower):
        values = [value for row in below if not is_unmeasured(value := _at(row, j))]
        if cell is not None and cell in values and _at(upper, j) is not None:
            return False  # it is a run, whose settings are all texts
        if cell is not None and _at(upper, j) is None:
            over_numbers |= 2 * sum(map(looks_numeric, values)) > len(values)
    return over_numbers


def _joined(
    upper: list[Cell], lower: list[Cell], names: Sequence[str]
) -> tuple[list[str], dict[int, str]]:
    """Each column's name, and the units that the lower row gives."""
    width = max(len(upper), len(lower))
    tops, subs = ([as_text(_at(row, j)) for j in range(width + 1)] for row in (upper, lower))
    texts, units, group = [], dict[int, str](), ""
    for j, (top, sub) in enumerate(zip(tops[:width], subs, strict=False)):
        spans = bool(sub and subs[j + 1] and not tops[j + 1])
        group = top if top or not sub else group
        if top and not spans:
            is_name = bool(matches([sub], names)) and not matches([top], names)
            texts.append(sub if is_name else top)
            units |= {j: sub} if sub and not is_name else {}
        elif group and _MAIN_PART.fullmatch(word(sub)) and not matches([f"{group} {sub}"], names):
            texts.append(group)
        elif group and (
            subs.count(sub) > 1
            or _PART.fullmatch(word(sub))
            or (matches([group, f"{group} {sub}"], names) and not matches([sub], names))
        ):
            texts.append(f"{group} {sub}")
        else:
            texts.append(sub)
    return texts, units
