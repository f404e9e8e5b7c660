"""A number that can be read in two ways is read as the table shows, or else is asked about."""

from pathlib import Path

import pytest

import expensive_mo as emo
from expensive_mo.sheets.files import Upload
from expensive_mo.sheets.table import TableError


def densities(rows, separator, **options):
    """Each row is a yield, a density and a note."""
    study = emo.Study([emo.Real("x", 0, 9)], [emo.Maximize("yield"), emo.Minimize("density")])
    lines = [["x", "yield", "density", "note"], *([i, *row] for i, row in enumerate(rows))]
    text = "\n".join(separator.join(f'"{cell}"' for cell in line) for line in lines)
    study.read(Upload("t.csv", text.encode()), shorthand=True, **options)
    return study.trials()["density"].tolist()


@pytest.mark.parametrize(
    ("rows", "separator", "expected"),
    [
        ([["71", "1.163", ""]], ",", [1.163]),
        ([["71", "12.125", "1,5"]], ",", [12.125]),
        ([["71.5", "1.163", ""]], ";", [1.163]),
        ([["71,5", "1,163", ""]], ",", [1.163]),
        ([["71,5", "1.163", ""], ["70", "0.998", ""]], ";", [1.163, 0.998]),
        ([["71", "1.163", ""], ["70", "1.200,5", ""]], ";", [1163, 1200.5]),
        ([["71", "1,163", ""], ["70", "2,000,000", ""]], ",", [1163, 2e6]),
    ],
)
def test_a_mark_that_the_table_shows_is_used(rows, separator, expected):
    assert densities(rows, separator) == expected


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "rows",
    [
        [["71,5", "1.163", ""]],
        [["71,5", "1.163 ± 0", ""]],
        [["71.5", "1,163", ""]],
        [["71", "1,163", "1,5"]],
        [["1.200,5", "1.163", ""]],
        [["71", "1.163", ""], ["70", "0,998", ""]],
    ],
)
def test_a_mark_sets_off_thousands_only_if_its_own_column_or_the_user_says_so(rows, separator):
    with pytest.raises(TableError, match=r"row 2, column C.*could be") as refusal:
        densities(rows, separator)
    (fault,) = refusal.value.table.faults
    assert sorted(fault.readings.values()) == [1.163, 1163]
    for mark, value in fault.readings.items():
        assert densities(rows, separator, decimal=mark)[0] == value


@pytest.mark.parametrize(
    "name", ["point.csv", "point.ods", "comma.csv", "comma.ods", "comma.xls", "comma.xlsx"]
)
def test_a_table_that_libreoffice_saved_reads_alike_under_either_mark(name):
    """Saved by LibreOffice 7.4 in the locales en-US and de-DE. The workbooks show 1200 grouped."""
    variables = [emo.Real("speed", 100, 5000), emo.Real("loading", 0, 9)]
    study = emo.Study(variables, [emo.Maximize("yield"), emo.Minimize("density")])
    study.read(Path(__file__).parent / "libreoffice" / name)
    assert study.trials()[["speed", "loading", "yield", "density"]].to_numpy().tolist() == [
        [1200, 0.5, 71.5, 1.163],
        [800, 1.25, 64, 1.204],
        [2500, 2.5, 12.125, 1.311],
        [800, 2.5, 88.2, 1.05],
        [1200, 0.5, 40.7, 1.122],
        [2500, 1.25, 55.1, 0.998],
    ]
