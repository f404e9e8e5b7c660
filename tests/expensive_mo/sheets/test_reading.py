"""However a table was saved, it reads as the clean one does, or the error names the cause."""

import codecs
import io
import tracemalloc
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.sheets.cells import to_number
from expensive_mo.sheets.files import Upload

HEADER = ["température", "base", "yield", "cost", "note"]
ROWS = [
    [30.5, "None", 71.25, 1234.5, "très bien, 25 °C"],
    [110, "NA", 0, 0.125, None],
    [55, "Cs₂CO₃", 3.5, 20, 'a "b"; c'],
]


def study():
    variables = [
        emo.Real("température", 30, 110),
        emo.Choice("base", ["None", "NA", "Cs₂CO₃", "007"]),
    ]
    return emo.Study(variables, [emo.Maximize("yield"), emo.Minimize("cost")])


def text(separator=",", header=HEADER, rows=ROWS, decimal="."):
    return pd.DataFrame(rows, columns=header).to_csv(index=False, sep=separator, decimal=decimal)


def read(tmp_path, data, name="t.csv", **options):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    found = study()
    found.read(tmp_path / name, **options)
    return found.trials()[HEADER].replace({"note": {"": None}}).to_numpy().tolist()


def under_header(line):
    return text().replace("\n", f"\n{line}\n", 1)


def workbook(*sheets, styles=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, style in styles:
        sheet[cell].number_format = style
    book.save(data)
    return data.getvalue()


def old_workbook(rows, style="General"):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str=style if j == 2 else "General"))
    book.save(data)
    return data.getvalue()


def open_document():
    data = io.BytesIO()
    pd.DataFrame(ROWS, columns=HEADER).to_excel(
        data, engine="odf", index=False, startrow=2, startcol=1
    )
    return data.getvalue()


WESTERN = text().replace("₂", "2").replace("₃", "3")
ORDINARY = {
    "plain": text(),
    "bom": codecs.BOM_UTF8 + text().encode(),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 without mark": text().encode("utf-16-be"),
    "cp1252": WESTERN.encode("cp1252"),
    "mac roman": WESTERN.replace("\n", "\r").encode("mac_roman"),
    "crlf": text().replace("\n", "\r\n"),
    "decimal comma": text(";", decimal=","),
    "quoted decimal comma": text(",", decimal=","),
    "thousands": text().replace("1234.5", '"1,234.5"'),
    "thousands points": text(";", decimal=",").replace("1234", "1.234"),
    "thousands spaces": text(";", decimal=",").replace("1234", "1\xa0234"),
    "separator line": "sep=|\n" + text("|"),
    "case and spaces": text(header=[f" {name.upper()} " for name in HEADER]).replace("NA", " na "),
    "decomposed": text(header=[unicodedata.normalize("NFD", name) for name in HEADER]),
    "units in the header": text(
        header=["Température (°C)", "Base", "Yield [%]", "cost / $", "Notes"]
    ),
    "titles": "Suzuki screen\n\nby, the, lab\n" + text(),
    "units row": under_header("°C,-,%,EUR,"),
    "types row": under_header("DATA,DATA,DATA,DATA,DATA"),
    "blank rows": under_header(",,,,\n  ") + "\n,,,,\n",
    "unfinished rows": under_header("60,NA,PENDING,pending,\n61,NA,,,\n62,NA,n/a,NaN,"),
    "totals": text() + "Total,,74.75,1254.625,\n",
    "joined files": under_header(",".join(HEADER)),
    "reordered and extra": pd.DataFrame(ROWS, columns=HEADER)
    .assign(vial="A1")
    .iloc[:, ::-1]
    .to_csv(),
    "xlsx": workbook([["read me"]], [["Plate 1"], [], HEADER, *ROWS]),
    "xlsx of text": workbook(
        [HEADER, *([v if v is None else str(v) for v in row] for row in ROWS)]
    ),
    "xls": old_workbook([HEADER, *ROWS]),
    "ods": open_document(),
}


@pytest.mark.parametrize("variant", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(variant, tmp_path):
    found = read(tmp_path, ORDINARY[variant])
    assert [[None if v != v else v for v in row] for row in found] == ROWS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            text().replace("3.5", "ca. 3"),
            r"t.csv, row 4, column C \('yield'\): 'ca. 3' is not a number",
        ),
        (
            text().replace("71.25", "<1").replace("NA", "KOH"),
            r"(?s)row 2, column C.*row 3, column B.*'KOH'",
        ),
        (text().replace("71.25", "inf"), "'inf' is not a number"),
        (text().replace("71.25", "1e999"), "finite"),
        (text().replace("71.25", "71,25"), "row 2: it has 6 cells"),
        (text().replace("0.125", "0,125"), "row 3: it has 6 cells"),
        (text().replace("55.0", ""), "row 4, column A.*blank"),
        (text().replace("yield", "yeild"), "no column 'yield'. Did you mean 'yeild'"),
        (text().replace("base", "x"), "no column 'base'"),
        (text().replace("note", "Cost").replace("cost", "COST"), "could both be 'cost'"),
        ("température;base;yield;cost\n40;NA;1,234;2\n", "could be 1234 or 1.234.*decimal="),
        (text().replace("NA", '"NA'), "row 3 cannot be read"),
        (
            "temperature,base,yield,cost,note\n40,NA,1,2,привет".encode("cp1251"),
            "'привет' in cp1251.*encoding=",
        ),
        ("a,b\n1,2\n", "none of the columns.*'a', 'b'"),
        ("", "is empty"),
        (workbook([HEADER, [40, "NA", "#DIV/0!", 1]]), "'#DIV/0!' is not a number"),
        (workbook([HEADER, [40, "NA", "=1+1", 1]]), "never calculated"),
        (
            workbook([HEADER, [40, "NA", 46000, 1]], styles=[("C2", "d-mmm")]),
            "2025-12-09.* is not a number",
        ),
        (workbook([HEADER, *ROWS], [HEADER, ROWS[0]]), "sheet="),
        (workbook([HEADER, *ROWS])[:900], "damaged"),
        (",".join(HEADER) + "\n" + "40,NA,1,2,\n" * 100_100, "limit of 100,000 rows"),
        ("x," * 1001 + "\n1,2", "limit of 1,000 columns"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "file",
)
def test_a_file_that_cannot_be_trusted_is_explained_and_adds_nothing(data, message, tmp_path):
    (tmp_path / "t.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    found = study()
    with pytest.raises(emo.ExpensiveMOError, match=message):
        found.read(tmp_path / "t.csv")
    assert found.trials().empty


def test_options_settle_what_a_file_leaves_open(tmp_path):
    data = "TEMPÉRATURE;base;yield;cost;note\n40;7;1,234;2;x\n"
    assert read(tmp_path, data, decimal=",") == [[40, "007", 1.234, 2, "x"]]
    assert read(tmp_path, data, decimal=".")[0][2] == 1234
    assert (
        read(
            tmp_path, data.replace("x", "привет").encode("gb18030"), encoding="gb18030", decimal="."
        )[0][4]
        == "привет"
    )
    assert len(read(tmp_path, workbook([HEADER, *ROWS], [HEADER, ROWS[0]]), sheet="sheet2")) == 1


@pytest.mark.parametrize(("other", "expected"), [(0.4, 0.712), (40, 71.2)])
def test_a_percentage_takes_the_scale_of_the_plain_values(other, expected, tmp_path):
    first, second = [40, "NA", 0.712, 1], [50, "NA", other, 1]
    files = [
        workbook([HEADER, first, second], styles=[("C2", "0.0%")]),
        text(rows=[[40, "NA", "71.2 %", 1, None], [*second, None]]),
        old_workbook([HEADER, first, [50, "NA", str(other), 1]], "0.0%"),
    ]
    for data in files:
        assert [row[2] for row in read(tmp_path, data)] == pytest.approx([expected, other])


@pytest.mark.parametrize(("high", "expected"), [(1, 0.25), (100, 25)])
def test_a_setting_in_percent_takes_the_scale_of_its_bounds(high, expected):
    found = emo.Study([emo.Real("water", 0, high)], [emo.Minimize("f")])
    found.read(pd.DataFrame({"water": ["25%"], "f": [1]}))
    assert found.trials()["water"].item() == expected


def test_files_past_the_size_limits_are_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(101 * 2**20)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("part", b"0")
        archive.getinfo("part").file_size = 2**30
    for name, message in (
        ("huge.csv", "100 MB"),
        ("packed.xlsx", "500 MB unpacked"),
        ("no.csv", "no file"),
    ):
        with pytest.raises(emo.ExpensiveMOError, match=message):
            study().read(tmp_path / name)


@given(
    st.floats(-1e12, 1e12),
    st.sampled_from(["{:.4f}", "{:,.2f}", "{:,.0f}", "{:.3E}", "{!r}"]),
    st.booleans(),
)
def test_a_formatted_number_reads_back(value, style, european):
    written = style.format(value)
    shown = written.translate(str.maketrans(".,", ",.")) if european else written
    assert to_number(shown, "," if european else ".") == float(written.replace(",", ""))


def test_too_many_rows_are_refused_before_their_cells_are_kept():
    data = (",".join(HEADER) + "\r\n" + "40.5,NA,1.5,2.5,a note\r\n" * 101_000).encode()
    found = study()
    tracemalloc.start()
    with pytest.raises(emo.ExpensiveMOError, match="limit of 100,000 rows"):
        found.read(Upload("t.csv", data))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * len(data)
