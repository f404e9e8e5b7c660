"""Wrong results are named and left out of the model, and the user has the last word."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import qmc

import expensive_mo as emo

pytestmark = pytest.mark.filterwarnings("ignore:Suspect:expensive_mo.ExpensiveMOWarning")
XY = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
GOALS = [emo.Maximize("gain"), emo.Minimize("cost")]
POINTS = [dict(zip("xy", row, strict=True)) for row in qmc.Sobol(2, rng=1).random(32).tolist()]


def trade(p):
    return {"gain": 20 + 70 * p["x"] - 40 * (p["y"] - 0.3) ** 2, "cost": 1 + p["x"] ** 2 + p["y"]}


def filled(wrong=(), count=16, variables=XY, goals=GOALS, **options):
    study = emo.Study(variables, goals, **options)
    for i, point in enumerate(POINTS[:count]):
        study.add(point, trade(point) | dict(wrong).get(i, {}))
    return study


def points(trials):
    return np.array([list(trial.params.values()) for trial in trials])


@pytest.mark.parametrize(
    ("outcome", "value"), [("gain", 7000), ("gain", -9999), ("cost", 9999), ("cost", 0.02)]
)
def test_a_wrong_value_is_listed_with_the_range_of_the_right_one_and_left_as_it_is(outcome, value):
    study, right = filled({5: {outcome: value}}), trade(POINTS[5])[outcome]
    (row,) = study.suspects().to_dict("records")
    assert (row["trial"], row["outcome"], row["value"]) == (5, outcome, value)
    assert row["low"] < right < row["high"] < row["low"] + 0.3 * right
    assert study.trials()[outcome][5] == value
    with pytest.warns(emo.ExpensiveMOWarning, match="contradicts a result.*trial 5"):
        assert study.predict(POINTS[5])[f"{outcome}_mean"][0] == pytest.approx(right, rel=0.03)


def test_clean_results_give_an_empty_table_with_its_columns():
    for study in (filled(), filled(count=1), filled(count=0)):
        assert study.suspects().shape == (0, 6)
    assert list(study.suspects()) == ["trial", "outcome", "value", "low", "high", "reason"]


def test_tell_names_a_suspect_only_once_it_is_stored_and_pareto_keeps_and_names_it():
    study = filled()
    (trial,) = study.ask()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(emo.ExpensiveMOWarning, match="trial 16 has gain = 7000"):
            study.tell(trial.id, trade(trial.params) | {"gain": 7000})
    for view in (study.pareto, study.compromise):
        with pytest.warns(emo.ExpensiveMOWarning, match="trial 16 has gain = 7000"):
            view()
    assert 16 in set(study.pareto()["trial"])


def test_a_value_that_is_too_good_is_tested_once_and_then_steers_nothing():
    study, suspect = filled({5: {"gain": 7000}}), [list(POINTS[5].values())]
    first, second = study.ask(3), study.ask(3)
    assert (cdist(points(first), suspect) < 0.01).sum() == 1
    for trial in first + second:
        study.tell(trial.id, trade(trial.params))
    later = points(second + study.ask(3))
    assert cdist(later, suspect).min() > 0.02
    assert later[:, 1].max() < 0.35  # the front has y ≤ 0.3
    assert study.suspects()["trial"].tolist() == [5]


def test_a_value_that_is_too_bad_costs_no_evaluation():
    batch = filled({5: {"cost": 9999}}).ask(4)
    assert cdist(points(batch), [list(POINTS[5].values())]).min() > 0.02


def test_on_a_grid_the_nearest_new_point_tests_a_value():
    grid = [emo.Integer(name, 0, 8) for name in "xy"]
    study = emo.Study(grid, GOALS)
    for x in range(0, 9, 2):
        for y in range(0, 9, 3):
            told = trade({"x": x / 8, "y": y / 8}) | ({"gain": 5000} if (x, y) == (4, 6) else {})
            study.add({"x": x, "y": y}, told)
    assert cdist(points(study.ask()), [[4, 6]]).item() == 1


@pytest.mark.parametrize("seed", [0, 1])
def test_a_true_narrow_peak_is_confirmed_and_kept(seed):
    top = np.array([*POINTS[5].values()]) + 0.03

    def peaked(p):
        height = 1500 * np.exp(-np.sum((np.array([*p.values()]) - top) ** 2) / 0.05**2)
        return trade(p) | {"gain": trade(p)["gain"] + height}

    study = filled({i: peaked(p) for i, p in enumerate(POINTS)}, seed=seed)
    assert study.suspects()["trial"].tolist() == [5]
    for _ in range(3):
        for trial in study.ask(4):
            study.tell(trial.id, peaked(trial.params))
        assert 5 not in set(study.suspects()["trial"])
    height = peaked(POINTS[5])["gain"]
    assert study.predict(POINTS[5])["gain_mean"][0] == pytest.approx(height, rel=0.1)
    assert study.predicted_front()["gain_mean"].max() > 0.9 * height


def test_penalties_are_named_and_steer_the_search_as_failures_do():
    beyond = [i for i, point in enumerate(POINTS[:16]) if point["y"] > 0.7]
    study = filled({i: {"gain": -1e6, "cost": 1e6} for i in beyond})
    failed = filled({i: {"gain": None, "cost": None} for i in beyond})
    found = study.suspects()
    assert sorted(set(found["trial"])) == beyond
    assert found["reason"].str.contains("failed run").all()
    np.testing.assert_array_equal(points(study.ask(4)), points(failed.ask(4)))


def test_an_excluded_result_is_off_the_front_and_out_of_the_model_until_included(tmp_path):
    filled({5: {"gain": 7000}}, path=tmp_path / "s.db").exclude(5, "slipped decimal")
    study = emo.Study.load(tmp_path / "s.db")
    row = study.trials().iloc[5]
    assert row[["state", "gain", "excluded"]].tolist() == ["completed", 7000, "slipped decimal"]
    assert 5 not in set(study.pareto()["trial"])
    assert study.suspects().empty
    assert emo.Study(XY, GOALS, related=[study]).ask(1)[0].params != POINTS[5]

    assert study.include(5).vouched
    assert "excluded" not in study.trials()
    assert study.suspects().empty
    assert study.predict(POINTS[5])["gain_mean"][0] > 1000
    study.tell(5, trade(POINTS[5]) | {"gain": 70_000}, overwrite=True)
    assert study.suspects()["trial"].tolist() == [5]


def test_a_correction_does_not_undo_an_exclusion_silently():
    study = filled()
    study.exclude(5)
    with pytest.warns(emo.ExpensiveMOWarning, match="Trial 5 is still excluded"):
        study.tell(5, {"gain": 50, "cost": 2}, overwrite=True)
    with pytest.raises(emo.ExpensiveMOError, match="is pending, so it has no result"):
        study.exclude(study.ask()[0].id, "why not")


def test_a_variable_may_still_be_called_excluded():
    study = emo.Study([emo.Choice("excluded", ["yes", "no"])], GOALS)
    study.read(pd.DataFrame({"excluded": ["yes", "no"], "gain": [1, 2], "cost": [1, 2]}))
    study.exclude(1, "spilt")
    table = study.trials()[["excluded", "excluded_because"]]
    assert table.to_numpy().tolist() == [["yes", ""], ["no", "spilt"]]


TOML = """
[variables]
x = { low = 0, high = 1 }
y = { low = 0, high = 1 }
[objectives]
gain = { goal = "maximize" }
cost = { goal = "minimize", within = [0, inf] }
"""


def test_the_commands_name_a_suspect_and_take_the_users_word(cli):
    Path("s.toml").write_text(TOML)
    filled({5: {"gain": 7000}}).trials().iloc[:, 2:].to_csv("past.csv", index=False)
    named = "trial 5 has gain = 7000"
    assert named in cli("tell", "s.toml", "past.csv").err
    assert named in cli("status", "s.toml").out
    assert named in cli("pareto", "s.toml").err
    assert named in cli("ask", "s.toml").err
    assert cli("suspects", "s.toml").out.splitlines()[1].startswith("5,gain,7000")
    cli("report", "s.toml")
    assert "Suspect results: 1" in Path("report.html").read_text()
    status = json.loads(cli("status", "s.toml", "--json").out)
    assert [each["trial"] for each in status["suspects"]] == [5]
    assert status["reference"]["gain"] > -20  # its range does not include the suspect

    assert cli("exclude", "s.toml", 5, 6, "<b>wrong</b> unit").code == 0
    assert "Excluded:    5, 6" in cli("status", "s.toml").out
    assert "7000" not in cli("pareto", "s.toml").out
    cli("report", "s.toml")
    assert "&lt;b&gt;wrong" in Path("report.html").read_text()
    assert cli("exclude", "s.toml", 1, 99).code == cli("exclude", "s.toml", "typo").code == 2
    cli("include", "s.toml", 5)
    assert json.loads(cli("status", "s.toml", "--json").out)["excluded_ids"] == [6]
    assert "No result is doubted" in cli("suspects", "s.toml").err


def test_a_sheet_excludes_and_includes_but_does_not_undo_a_later_word():
    study = filled()
    sheet = study.trials().assign(excluded=["", "bubble", "no"] + [None] * 13)
    assert "Now excluded: trial 1." in str(study.read(sheet))
    assert study.trials()["excluded"][:3].tolist() == ["", "bubble", ""]
    assert study.read(study.trials()).unchanged == 16
    study.read(sheet.assign(excluded="no"))
    assert [trial.id for trial in study._contents()[1] if trial.vouched] == [1]
    with pytest.raises(emo.ExpensiveMOError, match="recorded with 'included', not 'bubble'"):
        study.read(sheet)


LIMITED = [emo.Maximize("gain", within=(0, 100)), emo.Minimize("cost", within=(0, None))]


def test_a_value_outside_its_limits_is_refused_by_name():
    study = filled(goals=LIMITED)
    message = "gain = 710.0 is outside its limits, 0 to 100"
    with pytest.raises(emo.ExpensiveMOError, match=message):
        study.add(POINTS[20], {"gain": 710, "cost": 1})
    with pytest.raises(emo.ExpensiveMOError, match=f"row 1: {message}"):
        study.read(pd.DataFrame(POINTS[20:22]).assign(gain=[71, 710], cost=1))
    assert len(study.trials()) == 16


def test_new_limits_wait_for_the_results_that_break_them():
    study = filled({5: {"gain": 710}})
    with pytest.raises(emo.ExpensiveMOError, match="In trial 5, gain = 710"):
        study.redefine(objectives=LIMITED)
    study.exclude(5)
    study.redefine(objectives=LIMITED)
    with pytest.raises(emo.ExpensiveMOError, match="outside its limits"):
        study.include(5)


def test_predictions_stay_within_the_limits():
    capped = {i: {"gain": min(130 * p["x"], 100)} for i, p in enumerate(POINTS)}
    free, limited = (filled(capped, 8, goals=goals) for goals in (GOALS, LIMITED))
    new = [*POINTS, {"x": 0, "y": 0}, {"x": 1, "y": 1}]
    assert free.predict(new)["gain_high"].max() > 100
    found = limited.predict(new)[["gain_low", "gain_mean", "gain_high"]].to_numpy()
    assert (found.min(), found.max()) == (0, 100)
    assert all(trial.predicted["gain"]["high"] <= 100 for trial in limited.ask(3))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: emo.Maximize("a", within=(100, 0)), "leaves no room"),
        (lambda: emo.Maximize("a", within=100), "must be a list"),
        (lambda: emo.Maximize("a", within=(0, 1, 2)), "lowest and highest"),
        (lambda: emo.Maximize("a", within=("0", 1)), "must be a number"),
        (lambda: emo.Target("a", 15, within=(0, 14)), "outside its limits"),
    ],
)
def test_bad_limits_are_named(make, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        make()


def test_a_result_just_across_a_cliff_is_not_doubted():
    study = emo.Study(XY, GOALS)
    for point in [*POINTS, {"x": 0.49, "y": POINTS[1]["y"]}, {"x": 0.51, "y": POINTS[1]["y"]}]:
        study.add(point, trade(point) | {"gain": point["y"] + 20 * (point["x"] > 0.5)})
    assert study.suspects().empty


@pytest.mark.parametrize("reason", ["no", "0", "NA", "ok", "spilt"])
def test_an_exclusion_outlives_an_export_whatever_its_reason(reason):
    study, copy = filled(count=4), emo.Study(XY, GOALS)
    study.exclude(2, reason)
    assert study.read(study.trials()).unchanged == 4
    copy.read(study.trials().drop(columns="trial"))
    assert reason in copy.trials()["excluded"][2]


@pytest.mark.parametrize("word", ["No.", "included", "keep", 0.0])
def test_a_table_of_ids_and_marks_is_enough_to_exclude_and_include(word):
    study = filled(count=4)
    marks = pd.DataFrame({"trial": [1, 2], "excluded": ["spilt", word]})
    assert study.read(marks).remarks == ("Now excluded: trial 1.",)
    assert study.read(marks.assign(excluded=word)).remarks == ("Included again: trial 1.",)


def test_a_sheet_cannot_exclude_a_trial_that_has_no_result():
    study = emo.Study(XY, GOALS)
    study.ask()
    with pytest.raises(emo.ExpensiveMOError, match="Trial 0 is pending"):
        study.read(study.trials().assign(excluded="spilt"))


def test_a_sheet_removes_a_value_only_with_the_word_erase_and_overwrite():
    study = filled({2: {"cost": 9999}}, count=4)
    row = pd.DataFrame({"trial": [2], "gain": None, "cost": "Erase"})
    assert "write 'erase'" in str(study.read(row.assign(cost="NA"), overwrite=True))
    with pytest.raises(emo.ExpensiveMOError, match="recorded with 9999"):
        study.read(row)
    assert study.read(row, overwrite=True).corrected == 1
    assert study.read(row).corrected == 0
    assert study.trials().loc[2, ["gain", "cost"]].isna().tolist() == [False, True]


def test_vouching_for_one_of_a_repeated_value_clears_all():
    study = filled({i: {"gain": 1e6, "cost": 1e6} for i in (3, 9)})
    assert set(study.suspects()["trial"]) == {3, 9}
    study.include(3)
    assert study.suspects().empty


def test_a_compromise_that_can_no_longer_be_run_says_so():
    study = filled()
    study.redefine(variables=[emo.Real("x", 0, 0.2), XY[1]])
    with pytest.warns(emo.ExpensiveMOWarning, match="does not allow the settings of trial"):
        assert study.compromise()["x"] > 0.2
    assert study.compromise(runnable=True)["x"] <= 0.2


@pytest.mark.parametrize("typo", [1.6, 1000.0], ids=["found by the model", "obvious"])
def test_a_doubted_violation_does_not_end_the_search_for_a_feasible_design(typo):
    study = emo.Study(
        XY,
        [emo.Minimize("f"), emo.Minimize("g")],
        outcomes=["load"],
        constraints=["load <= 0"],
        seed=0,
    )
    for i, (x, y) in enumerate(np.random.default_rng(0).random((30, 2)) * [0.8, 1]):
        load = typo if i == 5 else 0.9 - x + 0.05 * y
        study.add({"x": x, "y": y}, {"f": x + y, "g": x + 1 - y, "load": load})
    assert study.suspects()["trial"].tolist() == [5]
    batch = [trial.params for trial in study.ask(3)]
    assert all(0.9 - p["x"] + 0.05 * p["y"] < -0.02 for p in batch)


def test_the_models_front_names_a_suspect_that_it_drops_from_the_measured_one():
    worst = min(range(16), key=lambda i: POINTS[i]["x"] - POINTS[i]["y"])
    study = filled({worst: {"gain": 7000}})
    assert worst in study.pareto()["trial"].tolist()
    with pytest.warns(emo.ExpensiveMOWarning, match=f"Suspect: trial {worst} has gain"):
        assert worst not in study.pareto(by="model")["trial"].tolist()
