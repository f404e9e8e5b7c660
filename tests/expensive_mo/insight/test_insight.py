import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import expensive_mo as emo
from expensive_mo.insight import effects, stopping
from expensive_mo.insight.snapshot import Snapshot

XY = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
GOALS = [emo.Maximize("gain"), emo.Minimize("cost")]


def trade(x, y):
    return {"gain": 100 * x - 50 * (y - 0.3) ** 2, "cost": x**2 + (y - 0.3) ** 2}


def filled(function=trade, count=32, variables=XY, goals=GOALS, **options):
    study = emo.Study(variables, goals, **options)
    for point in qmc.Sobol(len(variables), rng=0).random(count):
        study.add({v.name: u for v, u in zip(variables, point, strict=True)}, function(*point))
    return study


def test_intervals_hold_new_noisy_measurements_as_often_as_they_say():
    rng = np.random.default_rng(0)

    def noisy(x, y):
        return trade(x, y) | {"gain": trade(x, y)["gain"] + rng.normal(0, 5, np.shape(x))}

    study, table = filled(noisy, 64), pd.DataFrame(rng.random((1000, 2)), columns=["x", "y"])
    for level in (0.5, 0.9):
        found = study.predict(table, level)
        inside = noisy(table["x"], table["y"])["gain"].between(
            found["gain_low"], found["gain_high"]
        )
        assert inside.mean() == pytest.approx(level, abs=0.08)
    assert found["gain_std"].median() == pytest.approx(5, rel=0.25)


@pytest.mark.filterwarnings("ignore:.*1.5 lies outside y:expensive_mo.ExpensiveMOWarning")
def test_every_form_of_table_gives_the_same_predictions(tmp_path):
    study, rows = filled(), [{"x": 0.5, "y": 0.25}, {"x": 0.75, "y": 1.5}]
    frame = pd.DataFrame(rows, index=["p", "q"])
    frame.to_csv(tmp_path / "t.csv", sep=";", decimal=",")
    wanted = study.predict(frame)
    assert list(wanted.index) == ["p", "q"]
    assert list(wanted)[:4] == ["gain_mean", "gain_std", "gain_low", "gain_high"]
    assert wanted["gain_mean"]["p"] == pytest.approx(trade(0.5, 0.25)["gain"], abs=0.5)
    for table in (rows, frame.to_dict("list"), tmp_path / "t.csv"):
        np.testing.assert_allclose(study.predict(table), wanted)
    assert study.predict(frame[:0]).shape == (0, 8)


def test_constant_and_unmeasured_outcomes_are_not_invented():
    study = filled(
        lambda x, y: trade(x, y) | {"ph": 7, "colour": None}, 8, outcomes=["ph", "colour"]
    )
    row = study.predict({"x": 0.5, "y": 0.5}).iloc[0]
    assert row[["ph_mean", "ph_std", "ph_high"]].tolist() == [7, 0, 7]
    assert row[["colour_mean", "colour_std"]].isna().all()


def test_a_proposal_carries_its_prediction_for_good(tmp_path):
    study = filled(path=tmp_path / "s.db")
    trial = study.ask(2)[1]
    assert trial.predicted["gain"]["mean"] == pytest.approx(trade(**trial.params)["gain"], abs=1)
    assert (
        emo.Study.load(tmp_path / "s.db").tell(trial.id, trade(**trial.params)).predicted
        == trial.predicted
    )


def test_the_predicted_front_is_the_true_one_within_the_constraints():
    limits = ["x >= 0.2", "heat <= 0.8"]
    with pytest.warns(emo.ExpensiveMOWarning, match="break 'x >= 0.2'"):
        study = filled(lambda x, y: trade(x, y) | {"heat": x}, constraints=limits)
    front = study.predicted_front()
    assert front["y"].tolist() == pytest.approx([0.3] * len(front), abs=0.08)
    assert [front["x"].min(), front["x"].max()] == pytest.approx([0.2, 0.8], abs=0.02)
    assert len(front) > 15


def test_a_check_that_only_passes_or_fails_bounds_the_predicted_front():
    study = filled(lambda x, y: trade(x, y) | {"gelled": int(x > 0.6)}, constraints=["gelled == 0"])
    assert study.predicted_front()["x"].max() == pytest.approx(0.6, abs=0.05)
    assert "consider stopping" not in " ".join(study.advice())


def test_a_compromise_follows_weights_and_limits():
    study = emo.Study(XY, GOALS)
    for gain in range(11):
        study.add({"x": gain / 10, "y": 0}, {"gain": gain, "cost": 1000 * gain})
    choices = [{}, {"weights": {"gain": 4}}, {"limits": {"cost": 3500}}, {"limits": {"gain": 9}}]
    assert [study.compromise(**options)["gain"] for options in choices] == [5, 8, 3, 9]
    with pytest.raises(emo.ExpensiveMOError, match="at best gain reaches 10"):
        study.compromise(limits={"gain": 11})


def test_importance_equals_the_known_sobol_indices():
    study = filled(
        lambda x, y, z: {"f": 2 * x + y}, 32, [*XY, emo.Real("z", 0, 1)], [emo.Minimize("f")]
    )
    now = Snapshot.of(study._storage)
    assert effects.importance(now)[:, 0] == pytest.approx([0.8, 0.2, 0], abs=0.08)
    assert np.ptp(effects.effect(now, 0)[1]) == pytest.approx(2, abs=0.05)


def test_the_expected_gain_of_a_sure_model_is_the_real_gain():
    now, best = Snapshot.of(filled()._storage), [{"x": x, "y": 0.3} for x in (0.1, 0.35, 0.6, 0.97)]
    F = now.fitted.Y * [-1, 1]
    more = np.array([list(trade(**p).values()) for p in best]) * [-1, 1]
    before, after = (emo.metrics.hypervolume(each, [0, 1.2]) for each in (F, np.vstack([F, more])))
    model, references = now.fitted.model, [np.array([0, 1.2])]
    (gain,) = stopping.expected_gains(now, model, np.arange(32), references, best, 4)
    assert gain == pytest.approx(after / before - 1, rel=0.2)


def test_advice_names_only_what_the_evidence_shows():
    rng = np.random.default_rng(0)
    noise = " ".join(filled(lambda x, y: trade(x, y) | {"cost": rng.random()}).advice())
    assert "predicts cost no better" in noise
    assert "predicts gain" not in noise
    assert "consider stopping" not in noise

    study = filled(lambda x, y: {"gain": x + y, "cost": x**2}, 16)
    for x in np.linspace(0, 1, 40):
        study.add({"x": x, "y": 1}, {"gain": x + 1, "cost": x**2})
    bound, stop = study.advice()
    assert "upper bound of y (1.0)" in bound
    assert "consider stopping" in stop


def two_valleys(x, y):
    distance = 8 * min(abs(y - 0.2), abs(y - 0.8)) ** 2
    return {"gain": x - distance, "cost": x**2 + distance}


def test_alternatives_are_grouped_by_valley():
    study = filled(two_valleys, 64)
    for x in np.linspace(0, 1, 9):
        for y in (0.2, 0.8):
            study.add({"x": x, "y": y}, two_valleys(x, y))
    found = study.alternatives()
    assert sorted(found.groupby("group")["y"].mean()) == pytest.approx([0.2, 0.8], abs=0.03)
    assert (
        set(study.alternatives(tolerance=0)["trial"])
        == set(study.pareto()["trial"])
        < set(found["trial"])
    )
    assert list(emo.Study(XY, GOALS).alternatives())[:3] == ["trial", "state", "group"]


def test_the_search_for_alternatives_finds_segments_that_the_default_leaves():
    problem, counts = emo.problems.get("sym-part"), []
    for wanted in (False, True):
        variables = [emo.Real(name, -20, 20) for name in "xy"]
        study = emo.Study(variables, map(emo.Minimize, "fg"), alternatives=wanted)
        for _ in range(12):
            for trial in study.ask(10):
                F, _ = problem.evaluate(list(trial.params.values()))
                study.tell(trial.id, dict(zip("fg", F[0], strict=True)))
        counts.append(len((study.alternatives()[["x", "y"]] / 10).round().drop_duplicates()))
    assert counts[1] >= 8
    assert counts[1] > counts[0]


def test_the_commands_predict_choose_advise_and_report(cli):
    Path("past.csv").write_text(
        filled(lambda x, y: trade(x, y) | {"waste": 3 * x + y / 9}, outcomes=["waste"])
        .trials()
        .to_csv(index=False)
    )
    cli(
        "init",
        "s.toml",
        "--from",
        "past.csv",
        "--maximize",
        "gain",
        "--minimize",
        "cost",
        "--minimize",
        "waste",
    )
    assert cli("ask", "s.toml", "-n", 2, "--predict", "-o", "b.csv").code == 0
    sheet = pd.read_csv("b.csv")
    assert (sheet["gain_low"] <= sheet["gain_high"]).all()
    sheet.assign(gain=1, cost=2, waste=3).to_csv("b.csv", index=False)
    assert cli("tell", "s.toml", "b.csv").err == "Read b.csv: 2 told.\n"

    status = cli("status", "s.toml").out
    for text in (
        "agree, and improve together: cost, waste",
        "gain and waste (-0.",
        "a moment ago, on 32 results",
        "34 now",
    ):
        assert text in status
    assert cli("report", "s.toml", "-o", "r.html").code == 0
    assert json.loads(cli("status", "s.toml", "--json").out)["advice"]["results"] == 34
    for arguments, column in (
        (("predict", "s.toml", "past.csv", "--level", 0.5), "waste_high"),
        (("compromise", "s.toml", "--weight", "gain=3", "--limit", "cost=0.5"), "trial"),
        (("pareto", "s.toml", "--predicted"), "gain_mean"),
        (("alternatives", "s.toml"), "group"),
    ):
        header, first, *_ = cli(*arguments).out.splitlines()
        assert column in header.split(",")
        assert first.count(",") == header.count(",")
    assert cli("predict", "s.toml", "past.csv", "-o", "past.csv").code == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: filled(count=2).predict({"x": 0, "y": 0}), "at least 3 results"),
        (lambda: emo.Study(XY, GOALS).predict({"x": 0, "y": 0}), "at least 3 results"),
        (lambda: emo.Study(XY, GOALS).predicted_front(), "at least 3 results"),
        (lambda: emo.Study(XY, GOALS).compromise(), "no trial is completed"),
        (lambda: filled().predict({"x": 0, "y": 0}, level=90), "level is 90"),
        (lambda: filled().predict(pd.DataFrame({"x": [0.5]})), "'y'"),
        (lambda: filled().compromise(weights={"gian": 2}), "Did you mean 'gain'"),
        (lambda: filled().compromise(weights={"gain": -1}), "negative"),
        (lambda: emo.Study(XY, GOALS, alternatives=True, strategy="ammcs-paper"), "alternatives"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        call()


@pytest.mark.parametrize(("low", "way"), [(0, "you could leave it out"), (1, "Widen the range")])
def test_no_one_is_told_to_widen_a_range_below_zero(low, way):
    study = emo.Study([emo.Real("additive", low, 5)], [emo.Minimize("cost")])
    for amount in np.linspace(low, 5, 8):
        study.add({"additive": amount}, {"cost": 3 + amount})
    (line,) = [line for line in study.advice() if "lower bound of additive" in line]
    assert way in line
    assert ("Widen" in line) == (low > 0)
