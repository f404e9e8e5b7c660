"""Reading what programs really print."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.running import outputs, printed


def read(folder, text, **results):
    (folder / "stdout.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    rules = emo.Command(["solver"], results=results).results
    found = outputs.read(folder, "output.json", ["f", "g"], rules)
    return {name: found[name][0] for name in "fg" if name in found}


@pytest.mark.parametrize(
    "text",
    [
        '{"f": 9, "g": 9}\n {"f": 1.0D+03, "g": .5, "residual": -nan(ind), "id": "1D3"}\ndone',
        'start\n{\n  "f": 1000.,\n  "steps": [\n    {"f": 7}\n  ],\n  "g": [0.5]\n}\n',
        '{"f": 1000, "g": 0.5}\n{\n  "threads": 4\n}\nsolvers\n{\n  p PCG;\n}\n',
        'RESULT {"f": 1000, "g": 0.5}',
        '{"step": 1}\nf = 3\n f = 1.0E+03 kg\ng: +.5\nself = 2\n',
        "f = 0\ng = 0\ni f g\n1 1000 0.5\nElapsed 12 34\n3 warnings found\n",
        "f = 0\ng = 0\n\x1b[1mf = 1000\ng = 0.5\x1b[0m\n",
        '{"f": 1, "g": 1}\nINFO result: {"f": 1000, "g": 0.5}',
        "step = 3, f = 1d3, g = 0.5;\r\n",
        "progress 1%\rf=1000 g=5.0-001\n",
        'time,"f",g,residual\n0,1,2,3\nWarning: slow\n1,1000,0.5,nan\ndone in 3 s\n',
        "f,g,note\n1000,0.5,\n",
        "f;g;\n1000;0,5;\n",
        "# Forces\n# Time \tf \tg\n1\t2\t3\n2\t1.0e+03\t0.5\n",
        "  step    f      g\n  ----  ---  ---\n     1  1000.   .5\ndone after 1\n",
        "f = 1000\ng = 0.5".encode("utf-16"),
        b"x\0\n\xe9\nf = 1000\ng = 0.5",
    ],
)
def test_each_usual_form_gives_the_last_values(tmp_path, text):
    assert read(tmp_path, text) == {"f": 1000, "g": 0.5}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('{"f": 1, "g": 2}\n{\n "f": 3,\n "g":', "last JSON object is broken"),
        ("f = 1\ng = 2\nf = *******\n", "'*******' is no number"),
        ("f = 1,5\ng = 2\n", "'1,5' is no number"),
        ("f = 1.5k\ng = 2\n", "'1.5k' is no number"),
        ("f = 12-345\ng = 2\n", "'12-345' is no number"),
        ("f = 1\ng = 2\nf =\n", "'' is no number"),
        ("f = 1.5 E-03\ng = 2", "'1.5 E-03' is no number"),
        ("f = 1 234.5 kg\ng = 2", "'1 234.5' is no number"),
        ("f = 1\ng = 2\nFinal f = 5", "'Final f = 5' follows the last f"),
        ("f = 1\ng = 2\nf = 3\n *** ERROR diverged", "followed by '*** ERROR diverged'"),
        ("i f g\n1 3 4\n2 ***** *****", "'*****' is no number"),
        ("i f g\n1 3 4\n2 5.0E+00-6.0E+00", "does not fit the headings"),
        ("t,f,g\n1,2,3\n2,3", "does not fit the headings"),
        ("f,f,g\n1,2,3\n", "two columns 'f'"),
    ],
)
def test_a_broken_last_value_is_not_replaced_by_an_earlier_one(tmp_path, text, reason):
    with pytest.raises(printed.UnreadableError) as error:
        read(tmp_path, text)
    assert reason in str(error.value)


@given(st.floats(allow_nan=False))
def test_a_number_reads_the_same_however_it_is_printed(value):
    for word in (repr(value), json.dumps(value), f"{value:.17E}".replace("E", "D")):
        assert printed.number(word) == value


@pytest.mark.parametrize(
    ("take", "value"),
    [("last", 3), ("first", 2), ("max", 3), ("min", -8), ("absmax", 8), ("mean", -1), ("sum", -3)],
)
def test_a_pattern_or_a_column_takes_one_value_of_many(tmp_path, take, value):
    (tmp_path / "a.csv").write_text("t,C d\n1,2\n2,-8\n3,3\n")
    f, g = {"pattern": r"^S (\S+)$", "take": take}, {"file": "a.csv", "column": "C d", "take": take}
    assert read(tmp_path, "S 2\r\nS -8.0\r\nS .3D1\r\n", f=f, g=g) == {"f": value, "g": value}


def test_a_nan_is_not_lost_in_a_maximum_and_other_outcomes_are_read_as_usual(tmp_path):
    found = read(tmp_path, "S 2\nS nan\ng = 4", f={"pattern": r"S (\S+)", "take": "max"})
    assert (math.isnan(found["f"]), found["g"]) == (True, 4)


def test_a_pattern_cannot_hang(tmp_path, monkeypatch):
    monkeypatch.setattr(printed, "PATIENCE", 0.05)
    with pytest.raises(TimeoutError):
        read(tmp_path, "a" * 5000 + "!", f={"pattern": r"^(a|aa)+$"})


def test_a_pattern_does_not_cut_off_an_exponent(tmp_path):
    assert read(tmp_path, "M=2.5e-03\ng = 1", f={"pattern": "M=([0-9.]+)"})["f"] == 0.0025
