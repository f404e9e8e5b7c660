from pathlib import Path

import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo import config
from expensive_mo.definition.schema import Schema

STUDY = """
results = "past.csv"
[variables]
x = { low = 0, high = 1 }
[objectives]
f = { goal = "minimize" }
"""


def test_loading_a_study_returns_its_messages_and_prints_nothing(tmp_path, capsys):
    (tmp_path / "past.csv").write_text("x,f\n0.5,1\n")
    (path := tmp_path / "s.toml").write_text(STUDY)
    _, messages = config.open_study(config.read_study_file(path), False, None)
    assert messages == [f"Read {tmp_path / 'past.csv'}: 1 added."]

    path.write_text(STUDY.replace("[objectives]", "y = { levels = [1, 2] }\n[objectives]"))
    study, (message, note) = config.open_study(config.read_study_file(path), True, ["y=2"])
    assert message.startswith("The study was redefined.\n  variables:")
    assert note == "Note: In trial 0, y is set to 2."
    assert study.trials()["y"].tolist() == [2]
    assert capsys.readouterr() == ("", "")


def test_results_that_have_grown_are_named_until_they_are_told(cli):
    Path("s.toml").write_text(STUDY)
    (past := Path("past.csv")).write_text("x,f\n0.5,1\n")
    assert cli("enqueue", "s.toml", "x=1").code == 0
    past.write_text("x;f\n0,5;1\n")
    assert "Note" not in cli("pareto", "s.toml").err
    past.write_text("x,f\n0.5,1\n0.25,0\n")
    for command in ("pareto", "status"):
        said = cli(command, "s.toml").err
        assert "1 new or changed row" in said
        assert "expensive-mo tell s.toml past.csv" in said
    assert "1 added" in cli("tell", "s.toml", "past.csv").err
    assert "Note" not in cli("pareto", "s.toml").err
    past.write_text("x,f\n0.5,3\n")
    assert "has changed since it was read" in cli("pareto", "s.toml").err
    past.unlink()
    assert cli("pareto", "s.toml").err == ""


def test_a_tables_sheet_is_remembered_for_that_file_alone(cli):
    table = '{ file = "runs.xlsx", sheet = "May" }'
    Path("s.toml").write_text(STUDY.replace('"past.csv"', f"{table}\ncandidates = {table}"))
    with pd.ExcelWriter("runs.xlsx") as book:
        for sheet, x in (("April", [0.1, 0.2]), ("May", [0.3, 0.4])):
            pd.DataFrame({"x": x, "f": [1, None]}).to_excel(book, sheet_name=sheet, index=False)
    assert cli("ask", "s.toml", "-o", "plate.xlsx").code == 0
    assert emo.Study.load("s.db").trials()["x"].tolist() == [0.3, 0.4]
    assert "1 already recorded" in cli("tell", "s.toml", "runs.xlsx").err
    assert cli("tell", "s.toml", "plate.xlsx").code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('results = { sheet = "May" }', "Write it as"),
        ('results = { file = "a.csv", shet = "May" }', "Did you mean 'sheet'"),
        ('results = { file = "a.csv", decimal = ";" }', "decimal mark"),
        ('shorthand = "yes"', "shorthand is 'yes'"),
        ('blank_as_zero = ["f"]', "no variable"),
    ],
)
def test_a_bad_option_for_tables_is_explained(line, message):
    with pytest.raises(ValueError, match=message):
        config.parse_study_file(Path("s.toml"), STUDY.replace('results = "past.csv"', line))


def test_a_slipped_decimal_is_named_by_its_row_and_status_says_where_advice_is(cli):
    Path("s.toml").write_text(STUDY)
    results = [61.5, 68.2, 65.1, 645, 70.4, 66.3]
    rows = "".join(f"{i / 10},{f}\n" for i, f in enumerate(results))
    Path("past.csv").write_text(f"x,f\n{rows}")
    done = cli("status", "s.toml")
    assert "Trial 3 is from past.csv, row 5." in done.err
    assert "see `report`" in done.out


def test_a_fixed_variable_is_named_as_loosely_as_a_column():
    variables = [emo.Integer(name, 1, 90) for name in ("Age (d)", "time (h)", "time (min)")]
    schema = Schema(variables, [emo.Minimize("f")])
    assert config.assignments(["age=28"], schema, "--fixed") == {"Age (d)": 28}
    with pytest.raises(ValueError, match="NAME=VALUE, not 'time=2'"):
        config.assignments(["time=2"], schema, "--fixed")
