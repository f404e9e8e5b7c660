"""The rows of each sheet of a workbook, as a person sees them.

An error value stays visible and a percentage keeps its sign, which a reader of bare values would
turn into a blank and a fraction.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from expensive_mo.sheets.cells import Cell, Percent, tidy
from mo_core.errors import InputError

Rows = Iterator[tuple[int, list[Cell]]]

MAX_UNPACKED, MAX_COLUMNS = 500 * 2**20, 1_000
_OLE = b"\xd0\xcf\x11\xe0"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def is_workbook(data: bytes) -> bool:
    """Tell by the contents, since a file's suffix may be wrong."""
    return data.startswith((b"PK\x03\x04", _OLE))


def workbook_sheets(data: bytes, name: str) -> Iterator[tuple[str, Rows]]:
    """The title and the rows of each sheet of an xlsx, xls or ods file."""
    if data.startswith(_OLE):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
        raise InputError(
            f"{name} is past the limit of {MAX_UNPACKED // 2**20} MB unpacked. Split it."
        )
    return _ods(archive) if "content.xml" in archive.namelist() else _xlsx(data, archive)


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> Iterator[tuple[str, Rows]]:
    from openpyxl import load_workbook

    parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that it skips
        books = [
            load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
            for computed in ([True, False] if has_formulas else [True])
        ]
        for sheets in zip(*(book.worksheets for book in books), strict=True):
            yield sheets[0].title, _xlsx_rows(sheets)


def _xlsx_rows(sheets: tuple[Any, ...]) -> Rows:
    for sheet in sheets:
        sheet.reset_dimensions()  # the declared size may be wrong
    for number, rows in enumerate(zip(*(sheet.iter_rows() for sheet in sheets), strict=True), 1):
        cells = []
        for cell, source in zip(rows[0], rows[-1], strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                cells.append(tidy("a formula that was never calculated"))
            else:
                cells.append(None if cell.value is None else _shown(cell.value, cell.number_format))
        yield number, cells


def _xls(data: bytes) -> Iterator[tuple[str, Rows]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _shown(cell.value, style.format_str if style else "")

    for sheet in book.sheets():
        yield sheet.name, enumerate(([*map(shown, row)] for row in sheet.get_rows()), 1)


def _shown(value: object, style: str) -> Cell:
    if not isinstance(value, int | float):
        return tidy(str(value))
    # A % in quotes or after a backslash is only a label, and does not scale the number.
    if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return Percent(value)
    return value


def _ods(archive: zipfile.ZipFile) -> Iterator[tuple[str, Rows]]:
    events = ElementTree.iterparse(archive.open("content.xml"), ("start", "end"))
    for event, element in events:
        if event == "start" and element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name", ""), _ods_rows(events)


def _ods_rows(events: Iterator[tuple[str, Any]]) -> Rows:
    number = 0
    for event, element in events:
        if event == "end" and element.tag == f"{_TABLE}table":
            return
        if event == "end" and element.tag == f"{_TABLE}table-row":
            cells: list[Cell] = []
            for cell in element:
                repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                cells += [_ods_cell(cell)] * min(repeats, MAX_COLUMNS + 1 - len(cells))
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if any(cell is not None for cell in cells):
                yield from ((number + 1 + i, list(cells)) for i in range(repeats))
            number += repeats
            element.clear()


def _ods_cell(cell: ElementTree.Element) -> Cell:
    kind = cell.get(f"{_CALC}value-type") or cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "currency", "percentage"):
        return _shown(float(cell.attrib[f"{_OFFICE}value"]), "%" * (kind == "percentage"))
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " " * min(int(space.get(f"{_TEXT}c", 1)), 100)
    text = "\n".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
    return tidy(text or cell.get(f"{_OFFICE}string-value", ""))
