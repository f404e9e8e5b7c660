"""Tables with scenarios, their settings, and builds."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo.sheets.inference import Corrections, guess_study
from mo_core.errors import InputError

FILE = """strategy = "random"
[variables]
R = { series = "E12", low = 1000, high = 10000, tolerance = "5%" }
turns = { low = 10, high = 50, integer = true, tolerance = 1 }
corner.scenarios.cold = { celsius = -40, rail = "low" }
corner.scenarios.hot = { celsius = 125.5, rail = "high" }
[objectives]
gain = { goal = "maximize" }
"""
HEADER = "R,turns,corner,celsius,rail,gain\n"


@pytest.fixture
def study(cli):
    Path("a.toml").write_text(FILE)
    assert cli("enqueue", "a.toml", "R=4700", "turns=20", "corner=cold").code == 0
    return emo.Study.load("a.db")


def read(study, text):
    Path("t.csv").write_text(text)
    return study.read("t.csv")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_batch_and_an_export_with_builds_read_back(cli, study, suffix):
    study.confirm(0, builds=2)
    done = cli("ask", "a.toml", "--pending", "-o", name := f"batch.{suffix}")
    assert done.code == 0
    assert "Warning" not in done.err
    sheet = pd.read_csv(name) if suffix == "csv" else pd.read_excel(name)
    assert sheet["celsius"].tolist() == [-40, 125.5] * 3
    assert sheet["build_of"].fillna(-1).tolist() == [-1, -1, 0, 0, 0, 0]
    before, sheet["gain"] = study.trials(), range(6)
    (sheet.to_csv if suffix == "csv" else sheet.to_excel)(name, index=False)
    done = study.read(name)
    assert str(done) == f"Read {name}: 6 told."
    assert not done.doubts
    kept = ["R", "turns", "celsius", "build_of"]
    assert study.trials()[kept].equals(before[kept])
    name = f"all.{suffix}"
    assert cli("export", "a.toml", "-o", name).code == 0
    done = study.read(name)
    assert str(done) == f"Read {name}: 6 already recorded."
    assert not done.doubts


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1000,10,hot,-40,high,1",
        HEADER + "1000,10,hot,125.5,low,1",
        HEADER + "1000,10,hot,warm,,1",
        "trial,celsius,gain\n0,125.5,1",
    ],
)
def test_a_cell_that_contradicts_the_scenario_is_refused(study, text):
    with pytest.raises(InputError, match=r"(?s)[Rr]ow 2.*but corner '\w+' has"):
        read(study, text)
    assert study.trials()["state"].tolist() == ["pending"]


def test_values_as_built_are_read_and_whole_numbers_stay_whole(study):
    assert study.trials()[["R", "turns"]].to_csv(index=False).split() == ["R,turns", "4700,20"]
    assert not read(study, HEADER + "4651.5,20.3,HOT,,High,1").doubts
    assert [*study.trials().loc[1, ["R", "turns", "celsius"]]] == [4651.5, 20.3, 125.5]


def test_a_build_from_elsewhere_is_not_taken_for_one_silently(study):
    with pytest.warns(UserWarning, match="build_of for trial 1"):
        read(study, "R,turns,corner,build_of,gain\n4651,20,hot,0,1")


def test_candidates_need_no_scenario_but_a_prediction_does(cli):
    Path("a.toml").write_text('candidates = "c.csv"\n' + FILE)
    Path("c.csv").write_text("R,turns\n1000,10\n2200,30\n")
    assert cli("ask", "a.toml", "-n", "4").code == 0
    study = emo.Study.load("a.db")
    assert len(study.trials().drop_duplicates(["R", "corner"])) == 4
    for i in range(4):
        study.tell(i, {"gain": i})
    with pytest.raises(InputError, match="has no column 'corner'"):
        study.predict("c.csv")
    Path("t.csv").write_text("R,turns,corner,celsius\n1000,10,hot,25\n")
    with pytest.raises(InputError, match="but corner 'hot' has"):
        study.predict("t.csv")


def runs(surfaces=(("steel", 0.8, 20), ("glass", 0.02, 12), ("PP", 3.5, 5))):
    rows = [(c, s, r, base + c / 50) for c in range(40, 90, 10) for s, r, base in surfaces]
    return pd.DataFrame(rows, columns=["cure", "surface", "roughness", "peel"])


def test_init_makes_a_column_the_scenario_with_its_settings(cli):
    runs().to_csv("t.csv", index=False)
    line = "init a.toml --from t.csv --maximize peel --over mean"
    assert "--scenario" in cli(*line.split()).err
    assert cli(*line.split(), "--scenario", "surface").code == 0
    written = tomllib.loads(Path("a.toml").read_text())
    assert "reliability" not in written
    assert list(written["variables"]) == ["cure", "surface"]
    assert written["variables"]["surface"]["over"] == "mean"
    assert cli("rename", "a.toml", "roughness", "Ra").code == 0
    assert cli("rename", "a.toml", "PP", "plastic", "--of", "surface").code == 0
    assert cli("export", "a.toml").out.splitlines()[3].startswith("2,completed,40,plastic,3.5,5.8")


def test_a_guess_names_the_option_and_doubts_what_follows_from_the_scenario():
    goals, table = {"peel": "maximize"}, runs()
    guess = guess_study(table.drop(columns="roughness"), Corrections(goals=goals))
    assert "--scenario surface" in [doubt.flag for doubt in guess.doubts]
    said = Corrections(goals=goals, roles={"surface": "scenario"})
    (column,) = (each for each in guess_study(table, said).columns if each.name == "roughness")
    assert (column.role, column.sure) == ("descriptor", False)
    for role, settings in [("descriptor", ["roughness"]), ("setting", [])]:
        roles = {"surface": "scenario", "roughness": role}
        schema = guess_study(table, Corrections(goals=goals, roles=roles)).schema()
        assert schema.scenario_settings == settings
    table.loc[4, "surface"] = None
    with pytest.raises(InputError, match="Write the scenario"):
        guess_study(table, said)
