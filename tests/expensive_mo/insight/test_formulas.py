"""Objectives by formula, in the search and in all that a model says."""

import numpy as np
import pytest
from scipy.stats import norm

import expensive_mo as emo
from acquisition.data.data import Data
from acquisition.goals.forecast import Forecast
from acquisition.goals.goals import Goal
from acquisition.model.outcomes import Fitting, OutcomeModel
from expensive_mo.insight.snapshot import Snapshot

SQUARE = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
COST = emo.Minimize("cost", formula="3 * x + 12 * y")
RATE = emo.Maximize("rate", formula="mass / (1 + x)")
PARTS = ("mean", "std", "low", "high")


def mass(x, y):
    return 1 + np.sin(2 * x) + y


def filled(goals, measure=mass, count=12, **options):
    study = emo.Study(SQUARE, goals, seed=0, **options)
    for x, y in np.random.default_rng(0).random((count, 2)):
        study.add({"x": x, "y": y}, {"mass": measure(x, y)} if measure else {})
    return study


def noisy(size):
    rng = np.random.default_rng(1)
    return lambda x, y: mass(x, y) + size * rng.normal()


def test_only_measured_outcomes_are_fitted_and_the_search_shares_the_fit():
    study = filled([RATE, COST])
    trial = study.ask(1)[0]
    now, cost = Snapshot.of(study._storage), 3 * trial.params["x"] + 12 * trial.params["y"]

    assert list(now.get("model")) == ["mass"]
    assert now.get("memory")["theta"] == [now.get("model")["mass"]]
    assert trial.predicted["cost"] == {"mean": cost, "std": 0, "low": cost, "high": cost}


def test_a_scaled_outcome_has_the_scaled_prediction():
    study = filled([RATE, COST], noisy(0.1))
    with pytest.warns(emo.ExpensiveMOWarning, match="1.2 lies outside x"):
        table = study.predict({"x": [0.1, 0.9, 1.2], "y": [0.5, 0.1, 0.3]})
    for part in PARTS:
        expected = table[f"mass_{part}"] / [1.1, 1.9, 2.2]
        assert table[f"rate_{part}"].tolist() == pytest.approx(expected.tolist(), rel=0.015)


def test_a_difference_has_the_spread_and_the_chance_of_two_independent_normals():
    rng = np.random.default_rng(0)
    X = rng.random((14, 2))
    Y = X + 0.1 * rng.normal(size=X.shape)
    gap = Goal((0, 1), lambda _, v: v[..., 0] - v[..., 1])
    above = Goal((0, 1), lambda _, v: np.where(v[..., 0] > v[..., 1], 1.0, np.nan))
    space = Snapshot.of(filled([COST], None, 0)._storage).domain
    goals = [Goal.of_column(0), Goal.of_column(1), gap, above]
    model = Forecast(OutcomeModel(Data.plain(X, Y), space, {}, Fitting()), goals, np.copy)

    found, log_chance = model.predict(np.array([[0.5, 0.45], [0.5, 0.5], [0.45, 0.5]]))

    spread = (found.high - found.low) / 2
    mean, std = found.median[:, 0] - found.median[:, 1], np.hypot(*spread.T[:2])
    assert spread[:, 2] == pytest.approx(std, rel=0.2)
    assert np.exp(log_chance) == pytest.approx(norm.cdf(mean / std), abs=0.08)


def test_exact_formulas_alone_are_optimized_without_a_model():
    goals = [
        emo.Minimize("f", formula="(x - 0.3) ** 2 + (y - 0.6) ** 2"),
        emo.Target("g", 0.9, formula="x + y", threshold=0.5),
    ]
    study = filled(goals, None, 6)
    best = min(study.ask(2), key=lambda trial: trial.predicted["f"]["mean"])
    assert list(best.params.values()) == pytest.approx([0.3, 0.6], abs=0.03)
    assert study.predicted_front()["f_mean"].min() < 1e-3
    assert study.advice()


def test_an_input_that_is_an_objective_and_constrained_is_fitted_once():
    goals = [emo.Maximize("mass", within=(0, 5)), emo.Minimize("f", formula="mass * (1 + x)")]
    study = filled(goals, constraints=["mass >= 1.8", "f <= 3"])
    for trial in study.ask(3):
        made = mass(**trial.params)
        assert made > 1.75
        assert made * (1 + trial.params["x"]) < 3.05
    assert len(Snapshot.of(study._storage).get("memory")["theta"]) == 1


@pytest.mark.filterwarnings("ignore:.*undefined:expensive_mo.ExpensiveMOWarning")
def test_proposals_and_the_predicted_front_keep_to_where_a_formula_is_defined(tmp_path):
    study = filled([emo.Maximize("root", formula="sqrt(mass - 2)"), COST], count=16)
    assert all(mass(**trial.params) > 1.98 for trial in study.ask(3))
    front = study.predicted_front()
    assert len(front) > 3
    assert (mass(front["x"], front["y"]) > 1.95).all()
    assert np.isnan(study.predict({"x": 0.05, "y": 0.05})["root_mean"][0])
    assert any("further batch" in line for line in study.advice())
    study.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "what matters for root" in page
    assert "predictions of cost" not in page


@pytest.mark.filterwarnings("ignore:Suspect:expensive_mo.ExpensiveMOWarning")
def test_only_the_measured_value_is_a_suspect():
    study = filled([RATE, emo.Minimize("cost", formula="y + 1e6 * (x > 0.98)")], count=16)
    study.add({"x": 0.99, "y": 0.5}, {"mass": mass(0.99, 0.5)})
    wrong = study.add({"x": 0.4, "y": 0.4}, {"mass": 250})
    assert study.suspects()[["trial", "outcome"]].to_numpy().tolist() == [[wrong.id, "mass"]]
    assert study.ask(2)[-1].predicted["rate"]["high"] < 3


def test_the_front_by_the_model_computes_formulas_from_the_smoothed_outcomes():
    front = filled([RATE, COST], noisy(0.2)).pareto(by="model")
    assert front["rate"].tolist() == pytest.approx((front["mass"] / (1 + front["x"])).tolist())
    assert front["cost"].tolist() == pytest.approx((3 * front["x"] + 12 * front["y"]).tolist())


def test_a_related_study_lends_its_measurements_and_not_its_prices():
    old = filled([RATE, emo.Minimize("cost", formula="100 - y")])
    study = filled([RATE, COST], count=6, related=[old])
    trial = study.ask(1)[0]
    assert trial.predicted["mass"]["mean"] == pytest.approx(mass(**trial.params), abs=0.15)
    with pytest.raises(ValueError, match=r"none of \['weight'\]"):
        emo.Study(SQUARE, [emo.Maximize("rate", formula="weight / 2")], related=[old])


def test_a_model_sees_the_settings_of_runs_that_cannot_be_proposed():
    variables = [emo.Real("a", 1, 100, log=True), emo.Real("b", 0, 1, step=0.25)]
    variables += [emo.Ordinal("c", [1, 10, 100]), emo.Choice("d", [2, 3, 7])]
    study = emo.Study(variables, [emo.Minimize("f", formula="a + b * c + d")])
    study.add({"a": 150, "b": 0.6, "c": 40, "d": 7}, {})
    study.redefine(variables=[*variables[:3], emo.Choice("d", [2, 3])])
    now = Snapshot.of(study._storage)
    assert now.outcomes.medians(now.campaign.X).item() == pytest.approx(150 + 0.6 * 40 + 7)


@pytest.mark.parametrize("formula", ["1 / mass", "mass ** -1", "1 / twice * 2"])
def test_a_divisor_that_has_always_been_positive_stays_so(formula):
    rng = np.random.default_rng(0)
    goals = [emo.Maximize("f", formula=formula), emo.Maximize("twice", formula="2 * mass")]
    study = filled(goals, lambda x, y: rng.uniform(0.2, 3), count=8)
    row = study.predict({"x": 0.5, "y": 0.5}, level=0.99).iloc[0]
    assert row["mass_low"] < 0 < row["f_low"]
    assert row["f_high"] == pytest.approx(2 / study.trials()["mass"].min())
