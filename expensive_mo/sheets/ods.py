"""The sheets of an OpenDocument workbook."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from expensive_mo.sheets.cells import UNCALCULATED, Cell, Percent, tidy
from expensive_mo.sheets.marks import MAX_COLUMNS, RAISED, Marks, Merge, Rows

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
# In the language of whoever saved it: #DIV/0!, #NV, Err:502 or Fehler:502.
_ERROR = re.compile(r"#[^\W\d]\S*|[^\W\d]+ ?: ?[57]\d\d")


@dataclass
class _Styles:
    """The names of the styles that hide a sheet, strike through a cell, or raise some text."""

    hidden: set[str] = field(default_factory=set)
    struck: set[str] = field(default_factory=set)
    raised: set[str] = field(default_factory=set)

    def add(self, style: Element) -> None:
        name = style.get(f"{_STYLE}name", "")
        for part in style:
            if part.get(f"{_TABLE}display") == "false":
                self.hidden.add(name)
            if part.get(f"{_STYLE}text-line-through-style", "none") != "none":
                self.struck.add(name)
            if re.match("super|[1-9]", part.get(f"{_STYLE}text-position", "")):
                self.raised.add(name)


def ods_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, Rows, Marks]]:
    """Each sheet's title, rows and marks."""
    events, styles = ElementTree.iterparse(archive.open("content.xml"), ("start", "end")), _Styles()
    for event, element in events:
        if event == "end" and element.tag == f"{_STYLE}style":
            styles.add(element)
        if event == "start" and element.tag == f"{_TABLE}table":
            marks = Marks(hidden=element.get(f"{_TABLE}style-name") in styles.hidden)
            yield element.get(f"{_TABLE}name", ""), _rows(events, styles, marks), marks


def _rows(events: Iterator[tuple[str, Any]], styles: _Styles, marks: Marks) -> Rows:
    number, defaults = 1, list[str]()  # the style of each column's cells
    for element in (element for event, element in events if event == "end"):
        if element.tag == f"{_TABLE}table":
            return
        hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
        if element.tag == f"{_TABLE}table-column":
            count = min(_count(element, "columns-repeated"), MAX_COLUMNS - len(defaults))
            if hidden:
                marks.hidden_columns.update(range(len(defaults), len(defaults) + count))
            defaults += [element.get(f"{_TABLE}default-cell-style-name", "")] * count
        if element.tag == f"{_TABLE}table-row":
            numbers = range(number, number + _count(element, "rows-repeated"))
            for each in numbers:
                cells = _row(element, each, defaults, styles, marks)
                if all(cell is None for cell in cells):
                    break
                if hidden:
                    marks.hidden_rows.add(each)
                yield each, cells
            number = numbers.stop
            element.clear()


def _row(
    row: Element, number: int, defaults: list[str], styles: _Styles, marks: Marks
) -> list[Cell]:
    cells: list[Cell] = []
    for cell in row:
        first, value = len(cells), _cell(cell, styles)
        cells += [value] * min(_count(cell, "columns-repeated"), MAX_COLUMNS + 1 - first)
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        for j in range(first, len(cells)) if value is not None else ():
            if height * width > 1:
                marks.merged.append(Merge(range(number, number + height), range(j, j + width)))
            if f"{_TABLE}formula" in cell.attrib:
                marks.note_formula(number, j, value)
            if cell.get(f"{_TABLE}style-name", "".join(defaults[j : j + 1])) in styles.struck:
                marks.struck[j].add(number)
            if unit := _unit(cell):
                marks.units[j][number] = unit
    return cells


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _cell(cell: Element, styles: _Styles) -> Cell:
    kind = cell.get(f"{_CALC}value-type") or cell.get(f"{_OFFICE}value-type")
    # Without LibreOffice's own attribute, an error or an empty text is stored as the number 0.
    if f"{_TABLE}formula" in cell.attrib and f"{_CALC}value-type" not in cell.attrib:
        shown, is_zero = _text(cell).strip(), float(cell.get(f"{_OFFICE}value", "nan")) == 0
        if _ERROR.fullmatch(shown) or (is_zero and not shown):
            return tidy(shown)
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        return Percent(value) if kind == "percentage" else value
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    if kind == "date":  # as shown, the first of May could be 1.5
        day, _, time = cell.attrib[f"{_OFFICE}date-value"].partition("T")
        return f"{day} {time or '00:00:00'}"
    if kind == "time" and ":" not in _text(cell):
        return cell.attrib[f"{_OFFICE}time-value"]
    if kind is None and f"{_TABLE}formula" in cell.attrib and len(cell) == 0:
        return UNCALCULATED
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " " * min(int(space.get(f"{_TEXT}c", 1)), 100)
    for span in cell.iter(f"{_TEXT}span"):
        if span.get(f"{_TEXT}style-name") in styles.raised:
            span.text = (span.text or "").translate(RAISED)
    return tidy(_text(cell) or cell.get(f"{_OFFICE}string-value", ""))


def _text(cell: Element) -> str:
    return "\n".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))


def _unit(cell: Element) -> str:
    """What a number's format shows after it."""
    is_number = cell.get(f"{_OFFICE}value-type") == "float"
    found = re.search(r"\d\s*((?:°|[^\W\d])\D*)$", _text(cell)) if is_number else None
    return found[1].strip() if found else ""
