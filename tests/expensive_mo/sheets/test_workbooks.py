"""A workbook reads as a person sees it, or a message says where it may not."""

import datetime
import io
import itertools
import zipfile
from dataclasses import dataclass

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf import style, table, text
from odf.opendocument import OpenDocumentSpreadsheet

import expensive_mo as emo
from expensive_mo.sheets.files import Upload

HEADER = ["glue", "heat", "peel", "cost"]
ROWS = [["A", 40, 1, 5], ["A", 50, 2, 6], ["B", 50, 3, 7]]


@dataclass
class Sheet:
    """Places count from 0. A merge is its first and last row, then its first and last column."""

    rows: list
    merged: tuple = ()
    hidden: bool = False
    hidden_row: int | None = None
    hidden_column: int | None = None
    struck: tuple = ()

    def cells(self):
        for i, row in enumerate(self.rows):
            yield from ((i, j, value) for j, value in enumerate(row) if value is not None)


@dataclass
class Raised:
    """A text that ends in a superscript."""

    base: str
    top: str


def xlsx(*sheets):
    book = xlsxwriter.Workbook(data := io.BytesIO(), {"default_date_format": "d.m"})
    for number, each in enumerate(sheets):
        sheet = book.add_worksheet(f"s{number}")
        for top, bottom, left, right in each.merged:
            sheet.merge_range(top, left, bottom, right, None)
        for i, j, value in each.cells():
            if isinstance(value, Raised):
                up = book.add_format({"font_script": 1})
                sheet.write_rich_string(i, j, value.base, up, value.top)
            else:
                struck = book.add_format({"font_strikeout": 1}) if (i, j) == each.struck else None
                sheet.write(i, j, value, struck)
        sheet.hide() if each.hidden else sheet.activate()
        if each.hidden_row is not None:
            sheet.set_row(each.hidden_row, options={"hidden": True})
        if each.hidden_column is not None:
            sheet.set_column(each.hidden_column, each.hidden_column, options={"hidden": True})
    book.close()
    return data.getvalue()


def xls(*sheets):
    book = xlwt.Workbook()
    for number, each in enumerate(sheets):
        sheet = book.add_sheet(f"s{number}", cell_overwrite_ok=True)
        for merge in each.merged:
            sheet.merge(*merge)
        for i, j, value in each.cells():
            if isinstance(value, Raised):
                up = xlwt.easyfont("escapement superscript")
                sheet.write_rich_text(i, j, [value.base, (value.top, up)])
            else:
                shape = "d.m" if isinstance(value, datetime.date) else "General"
                look = xlwt.easyxf("font: struck_out on" * ((i, j) == each.struck), shape)
                sheet.write(i, j, value, look)
        sheet.visibility = int(each.hidden)
        if each.hidden_row is not None:
            sheet.row(each.hidden_row).hidden = True
        if each.hidden_column is not None:
            sheet.col(each.hidden_column).hidden = True
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods_cell(value, **options):
    line = text.P(text=str(getattr(value, "base", value)))
    if isinstance(value, Raised):
        line.addElement(text.Span(stylename="up", text=value.top))
    if isinstance(value, datetime.date):
        options |= {"valuetype": "date", "datevalue": value.isoformat()}
        line = text.P(text=f"{value.day}.{value.month}")
    if isinstance(value, int | float):
        options |= {"valuetype": "float", "value": value}
    if str(value).startswith("="):
        return table.TableCell(formula=f"of:{value}")
    cell = table.TableCell(**options)
    if value is not None:
        cell.addElement(line)
    return cell


def ods(*sheets):
    book = OpenDocumentSpreadsheet()
    for name, family, part in (
        ("hidden", "table", style.TableProperties(display="false")),
        ("struck", "table-cell", style.TextProperties(textlinethroughstyle="solid")),
        ("up", "text", style.TextProperties(textposition="super 58%")),
    ):
        book.automaticstyles.addElement(look := style.Style(name=name, family=family))
        look.addElement(part)
    for number, each in enumerate(sheets):
        sheet = table.Table(name=f"s{number}", stylename="hidden" if each.hidden else "shown")
        spans = {
            (a, c): {"numberrowsspanned": b - a + 1, "numbercolumnsspanned": d - c + 1}
            for a, b, c, d in each.merged
        }
        for j in range(max(map(len, each.rows))):
            shown = "collapse" if j == each.hidden_column else "visible"
            sheet.addElement(table.TableColumn(visibility=shown))
        for i, values in enumerate(each.rows):
            row = table.TableRow(visibility="filter" if i == each.hidden_row else "visible")
            for j, value in enumerate(values):
                look = "struck" if (i, j) == each.struck else "plain"
                row.addElement(ods_cell(value, stylename=look, **spans.get((i, j), {})))
            sheet.addElement(row)
        book.spreadsheet.addElement(sheet)
    book.save(data := io.BytesIO())
    return data.getvalue()


def csv(sheet):
    return pd.DataFrame(sheet.rows, dtype=object).to_csv(index=False, header=False).encode()


def study():
    variables = [emo.Choice("glue", ["A", "B"]), emo.Real("heat", 30, 110)]
    return emo.Study(variables, [emo.Maximize("peel"), emo.Minimize("cost")], strategy="random")


def read(data, into=None, **options):
    (into := into or study()).read(Upload("t", data), **options)
    return into.trials()[HEADER].to_numpy().tolist()


def with_cell(value, row=1, column=2):
    rows = [list(each) for each in [HEADER, *ROWS]]
    rows[row][column] = value
    return rows


kinds = pytest.mark.parametrize("save", [xlsx, xls, ods])
_ = None
MERGED = {
    "down": Sheet(
        [HEADER, ["A", 40, 1, 5], [_, 50, 2, 6], ["B", _, 3, 7]], [(1, 2, 0, 0), (2, 3, 1, 1)]
    ),
    "over an old value": Sheet(with_cell(99, 3, 1), [(2, 3, 1, 1)]),
    "tall rows": Sheet(
        [HEADER, ROWS[0], [], *ROWS[1:]], [(1, 2, j, j) for j in range(len(HEADER))]
    ),
    "wide columns": Sheet(
        [[*row[:3], _, row[3]] for row in [HEADER, *ROWS]], [(i, i, 2, 3) for i in range(4)]
    ),
    "title and footnote": Sheet(
        [["peel"], HEADER, *ROWS, ["by hand"]], [(0, 0, 0, 3), (5, 5, 0, 3)]
    ),
}
TWO_ROWS = {
    "a group": Sheet(
        [["glue", "heat", "Results", _], [_, _, "peel", "cost"], *ROWS],
        [(0, 1, 0, 0), (0, 1, 1, 1), (0, 0, 2, 3)],
    ),
    "two groups": Sheet(
        [["Settings", _, "Results", _], HEADER, *ROWS], [(0, 0, 0, 1), (0, 0, 2, 3)]
    ),
    "units": Sheet([HEADER, [_, "°C", "N", "€"], *ROWS], [(0, 1, 0, 0)]),
    "the mean comes second": Sheet(
        [["glue", "heat", "peel", _, "cost", _], [_, "°C", "sd", "mean", "sd", "mean"]]
        + [[*row[:2], 0.1, row[2], 0.2, row[3]] for row in ROWS],
        [(0, 1, 0, 0), (0, 0, 2, 3), (0, 0, 4, 5)],
    ),
}


@kinds
@pytest.mark.parametrize("case", MERGED)
def test_a_merged_cell_holds_for_all_that_it_covers(save, case):
    assert read(save(MERGED[case])) == ROWS


@pytest.mark.parametrize("save", [xlsx, xls, ods, csv])
@pytest.mark.parametrize("case", TWO_ROWS)
def test_a_header_may_have_two_rows(save, case):
    assert read(save(TWO_ROWS[case])) == ROWS


def test_a_heading_over_several_results_is_not_taken_for_the_first():
    rows = [["glue", "heat", "cost", "peel", _], [_, _, _, "wet", "dry"], ["A", 40, 5, 1, 2]]
    with pytest.raises(ValueError, match=r"no column 'peel'. Did you mean 'peel (wet|dry)'"):
        read(csv(Sheet(rows)))
    with pytest.warns(emo.ExpensiveMOWarning, match="not the unnamed column after it"):
        read(xlsx(Sheet([rows[0], rows[2]], [(0, 0, 3, 4)])))


def test_a_merged_setting_edits_each_of_its_trials():
    plate = study()
    for heat in (73, 74, 76):
        plate.enqueue({"glue": "A", "heat": heat})
    rows = [["trial", "heat", "peel", "cost"], [0, 75, 1, 1], [1, _, 2, 1], [2, _, 3, 1]]
    assert [row[1] for row in read(xlsx(Sheet(rows, [(1, 3, 1, 1)])), plate)] == [75] * 3


@kinds
@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"hidden_row": 2}, "row 3: hidden or filtered out"),
        ({"hidden_column": 2}, r"column C \('peel'\) is hidden"),
        ({"struck": (3, 2)}, "row 4: struck through"),
    ],
)
def test_what_is_hidden_or_struck_through_is_read_with_one_warning(save, marks, message):
    data, into = save(Sheet([HEADER, *ROWS], **marks)), study()
    with pytest.warns(emo.ExpensiveMOWarning, match=message):
        assert read(data, into) == ROWS
    assert into.read(Upload("t", data)).doubts == ()


@kinds
def test_a_merged_result_is_read_for_each_row_with_a_warning(save):
    with pytest.warns(emo.ExpensiveMOWarning, match="row 3: a merged cell"):
        found = read(save(Sheet(with_cell(None, 2), [(1, 2, 2, 2)])))
    assert [row[2] for row in found] == [1, 1, 3]


@kinds
def test_a_hidden_sheet_is_read_only_by_name(save):
    data = save(Sheet(with_cell(9), hidden=True), Sheet([HEADER, *ROWS]))
    assert "hidden sheet 's0'" in str((into := study()).read(Upload("t", data)))
    assert into.trials()["peel"][0] == 1
    assert read(data, sheet="s0")[0][2] == 9


@pytest.mark.parametrize(
    ("save", "value", "message"),
    [
        *itertools.product([xlsx, xls, ods], [datetime.date(2026, 5, 1)], ["made a date"]),
        *itertools.product([xlsx, xls, ods], [Raised("85", "1")], ["'85¹' is not a number"]),
        *itertools.product([xlsx, ods], ["=B2*2"], ["never calculated"]),
        (xlsx, datetime.timedelta(hours=1.5), "a date or a time"),
        (csv, "1-May", "made a date"),
        (csv, "10³", "is not a number"),
        (csv, "#REF!", "Correct the formula"),
    ],
)
def test_a_cell_that_only_looks_like_a_number_is_refused(save, value, message):
    with pytest.raises(ValueError, match=f"row 2, column C.*{message}"):
        read(save(Sheet(with_cell(value))))


@kinds
def test_a_raised_power_of_ten_is_read(save):
    assert read(save(Sheet(with_cell(Raised("1.5×10", "-1")))))[0][2] == 0.15


def test_results_that_were_stored_with_their_formulas_are_trusted_but_for_zeros():
    book = xlsxwriter.Workbook(data := io.BytesIO())
    sheet = book.add_worksheet()
    for i, row in enumerate([HEADER, *ROWS]):
        sheet.write_row(i, 0, row)
    sheet.write_formula("C2", "=B2/10", value=4)
    sheet.write_formula("C3", "=B3/10")
    sheet.write_formula("F2", "=B2")  # no one needs it
    book.close()
    with pytest.warns(emo.ExpensiveMOWarning, match="row 3, column C.*formula gives 0"):
        assert read(data.getvalue())[0][2] == 4


@pytest.mark.parametrize(
    ("formats", "message"),
    [
        (['0 "mN"', '0 "N"'], "row 3.*in 'N', and other values of 'peel' are in 'mN'"),
        (['0 "N"', '0.0"N"'], None),
        (["0_%", '0"%"'], None),
        (['0.0,"k"', '0.0,,"M"'], None),
    ],
)
def test_a_number_format_changes_no_value_and_may_not_mix_units(formats, message):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Sheet([HEADER, *ROWS]))))
    book.active["C2"].number_format, book.active["C3"].number_format = formats
    book.save(data := io.BytesIO())
    if message is None:
        assert read(data.getvalue()) == ROWS
    else:
        with pytest.raises(ValueError, match=message):
            read(data.getvalue())


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("x,B,50,7", "row 3: it ends early"),
        ("Mean,B,50,3,7,", "row 3: it was recorded as a run, but may be a summary"),
        ("x,B,50,0,7,failed", "row 3: it is marked as failed, but has a number"),
    ],
)
def test_a_row_that_may_be_no_result_is_named(last, message):
    with pytest.warns(emo.ExpensiveMOWarning, match=message):
        read(f"id,glue,heat,peel,cost,note\nw,A,40,1,5,\n{last}\ny,A,50,2,6,\n".encode())


def rewritten(data, *changes):
    """The workbook with these bytes replaced in its parts."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for before, after in changes:
                part = part.replace(before, after)
            new.writestr(name, part)
    return out.getvalue()


def formula_stored_as_zero(shown):
    cell = b'office:value="1234"><text:p>1234<'
    stored = b'table:formula="of:=[.F1]" office:value="0"><text:p>%s<' % shown.encode()
    return rewritten(ods(Sheet(with_cell(1234))), (cell, stored))


@pytest.mark.parametrize("shown", ["#DIV/0!", "#WERT!", "Err:502"])
def test_an_error_that_is_stored_as_zero_is_refused(shown):
    with pytest.raises(emo.ExpensiveMOError, match=f"'{shown}' is not a number"):
        read(formula_stored_as_zero(shown))


@pytest.mark.filterwarnings("ignore::expensive_mo.ExpensiveMOWarning")
@pytest.mark.parametrize(("shown", "value"), [("#N/A", None), ("", None), ("0,0", 0), ("-", 0)])
def test_a_stored_zero_counts_only_if_it_is_shown(shown, value):
    found = read(formula_stored_as_zero(shown))[0][2]
    assert pd.isna(found) if value is None else found == value


@pytest.mark.parametrize("number", [27, 31, 36, 50, 58, 71])
def test_a_date_in_a_built_in_asian_format_is_no_number(number):
    data = xlsx(Sheet(with_cell(datetime.date(2026, 5, 1))))
    data = rewritten(data, (b'<xf numFmtId="164"', b'<xf numFmtId="%d"' % number))
    with pytest.raises(emo.ExpensiveMOError, match=r"2026-05-01.* is not a number"):
        read(data)


def test_a_strict_workbook_reads_as_a_usual_one():
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    data = rewritten(
        xlsx(Sheet([HEADER, *ROWS])),
        (usual + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main"),
        (usual + b"officeDocument/2006/relationships", strict + b"officeDocument/relationships"),
    )
    assert read(data) == ROWS


@pytest.mark.parametrize(
    ("typed", "note"), [("a\r\nb", "a\nb"), ("a\rb\x0bc", "a\nb c"), ("f_x000D_", "f_x000D_")]
)
def test_an_escaped_character_in_a_note_is_read_as_itself(typed, note):
    read(xlsx(Sheet([[*HEADER, "note"], [*ROWS[0], typed]])), into := study())
    assert into.trials()["note"].item() == note
