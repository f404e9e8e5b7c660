"""The sheets of an xlsx workbook.

openpyxl's quick reader gives cells alone, so what is merged or hidden comes from the XML.
"""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from expensive_mo.sheets.cells import UNCALCULATED, Cell
from expensive_mo.sheets.marks import MAX_COLUMNS, Marks, Merge, Rows
from expensive_mo.sheets.xlsx_parts import mended

_TRUE = rb"""=["'](?:1|true)["']"""
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN = re.compile(rb"<(?:\w+:)?(row|col)(\s[^>]*?\bhidden" + _TRUE + rb"[^>]*)>")
_STALE = re.compile(rb"fullCalcOnLoad" + _TRUE + rb"""|calcOnSave=["'](?:0|false)""")


def xlsx_sheets(data: bytes, archive: zipfile.ZipFile) -> Iterator[tuple[str, Rows, Marks]]:
    """Each sheet's title, rows and marks."""
    saved = {name: archive.read(name) for name in archive.namelist() if _is_xml(name)}
    parts = {name: mended(part) for name, part in saved.items()}
    book_part = next(path for kind, path in _links(parts, "").values() if kind == "officeDocument")
    links = _links(parts, book_part)
    texts = {
        sheet.get("name"): parts.get(links.get(link, ("", ""))[1], b"")
        for sheet in ElementTree.fromstring(parts[book_part]).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    has_formulas = any(map(_FORMULA.search, texts.values()))
    styles = [parts.get(path, b"") for kind, path in links.values() if kind == "styles"]
    has_strikes = any(b"strike" in part for part in styles)
    data = data if parts == saved else _packed(parts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that it skips
        books = [
            load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
            for computed in ([True, False] if has_formulas else [True])
        ]
        for sheets in zip(*(book.worksheets for book in books), strict=True):
            marks = _marks(texts[sheets[0].title])
            marks.hidden = sheets[0].sheet_state != "visible"
            marks.stale = _STALE.search(parts[book_part]) is not None
            yield sheets[0].title, _rows(sheets, marks, has_strikes), marks


def _is_xml(name: str) -> bool:
    return name.lower().endswith((".xml", ".rels"))


def _links(parts: dict[str, bytes], source: str) -> dict[str, tuple[str, str]]:
    """By id, the kind and the path of each part that this one refers to."""
    folder, name = posixpath.split(source)
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in ElementTree.fromstring(parts[posixpath.join(folder, "_rels", f"{name}.rels")])
    }


def _packed(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


def _marks(text: bytes) -> Marks:
    marks = Marks()
    for cells in _MERGE.findall(text):
        left, top, right, bottom = (end or 0 for end in range_boundaries(cells.decode()))
        marks.merged.append(Merge(range(top, bottom + 1), range(left - 1, right)))
    for tag, attributes in _HIDDEN.findall(text) if b"hidden" in text else ():
        found = {key: int(n) for key, n in re.findall(rb"""\s(\w+)=["'](\d+)["']""", attributes)}
        if tag == b"row":
            marks.hidden_rows.add(found.get(b"r", 0))
        else:
            marks.hidden_columns.update(range(found[b"min"] - 1, min(found[b"max"], MAX_COLUMNS)))
    return marks


def _rows(sheets: tuple[Any, ...], marks: Marks, has_strikes: bool) -> Rows:
    """`sheets` are the sheet with its results and, if there are any, with its formulas."""
    for sheet in sheets:
        sheet.reset_dimensions()  # the declared size may be wrong
    for number, rows in enumerate(zip(*(sheet.iter_rows() for sheet in sheets), strict=True), 1):
        cells: list[Cell] = []
        for j, (cell, source) in enumerate(zip(rows[0], rows[-1], strict=True)):
            is_formula = source.data_type == "f"
            if cell.value is None:
                cells.append(UNCALCULATED if is_formula and cell.data_type == "n" else None)
                continue
            cells.append(marks.shown(number, j, cell.value, cell.number_format))
            if is_formula:
                marks.note_formula(number, j, cells[-1])
            if has_strikes and cell.font.strike:
                marks.struck[j].add(number)
        yield number, cells
