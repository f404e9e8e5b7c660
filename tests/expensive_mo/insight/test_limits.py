"""Limits on outcomes: however one is written, the outcomes are what is modelled."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from acquisition.goals.goals import values_of
from expensive_mo.data.goals import goals_of
from expensive_mo.definition.schema import Schema

SQUARE = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
ROWS = np.random.default_rng(0).random((12, 2))


def measured(x, y):
    return {"f": (x - 0.9) ** 2 + y, "a": x + 0.2 * y, "b": 1 - y + 0.1 * x}


def filled(constraints, **options):
    study = emo.Study(SQUARE, [emo.Minimize("f")], constraints=constraints, **options)
    for x, y in ROWS:
        values = measured(x, y)
        study.add({"x": x, "y": y}, {name: values[name] for name in study._now().schema.told})
    return study


@pytest.mark.parametrize(
    ("short", "written_out"),
    [
        ("abs(a - 0.5) <= 0.125", ["a <= 0.625", "a >= 0.375"]),
        ("max(a, b) <= 0.75", ["a <= 0.75", "b <= 0.75"]),
        ("0.25 <= min(a, b)", ["a >= 0.25", "b >= 0.25"]),
        ("4 * abs(a - b) <= 1", ["a - b <= 0.25", "b - a <= 0.25"]),
        ("not abs(a / 2 - x / 4) > 0.125", ["a / 2 - x / 4 <= 0.125", "x / 4 - a / 2 <= 0.125"]),
    ],
)
def test_a_limit_gets_the_proposals_of_the_same_limit_written_out(short, written_out):
    first, second = ([t.params for t in filled(each).ask(2)] for each in ([short], written_out))
    assert first == second


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "x", "0.5", "a * b"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["abs({})", "max({}, {})", "min({}, {})", "({} - {})", "({} + {})", "-2 * {}", "{} / 4"]
        ),
        inner,
        inner,
    ),
    max_leaves=8,
)


@given(EXPRESSIONS, EXPRESSIONS)
def test_the_parts_of_a_limit_hold_exactly_where_it_does(left, right):
    text = f"{left} + a <= {right}"
    goals = goals_of(Schema(SQUARE, [emo.Minimize("f")], ["a", "b"], [text]))
    settings, Y = np.hsplit(np.random.default_rng(0).normal(size=(200, 5)), [2])
    names = {"x": settings[:, 0], "a": Y[:, 1], "b": Y[:, 2], "max": np.maximum, "min": np.minimum}
    excess = eval(f"{left} + a - {right}", names)
    holds = (values_of(goals.split().constraints, settings, Y) <= 0).all(axis=1)
    clear = np.abs(excess) > 1e-9
    np.testing.assert_array_equal(holds[clear], (excess < 0)[clear])


def test_a_narrow_limit_with_no_parts_is_met():
    study = filled(["(a - 0.5) ** 2 + (b - 0.6) ** 2 <= 0.03 ** 2"])
    assert study._now().front == []
    found = [measured(**trial.params) for trial in study.ask(2)]
    assert min(np.hypot(each["a"] - 0.5, each["b"] - 0.6) for each in found) < 0.03


def test_an_outcome_has_one_model_however_many_goals_use_it():
    study = filled(["0.3 <= f <= 2", "f * a <= 5", "a + x <= 3"])
    assert all(trial.predicted["f"]["mean"] > 0.28 for trial in study.ask(2))
    assert len(study._now().get("memory")["theta"]) == 2


def test_a_strategy_still_gets_one_margin_for_each_rule():
    class Capture:
        name = "capture"

        def propose(self, request):
            self.G = request.observations.G
            return emo.strategies.Proposal(request.domain.sample(1, request.rng))

    filled(["abs(a - 0.5) <= 0.1"], strategy=(capture := Capture())).ask()
    np.testing.assert_allclose(capture.G[:, 0], np.abs(measured(*ROWS.T)["a"] - 0.5) - 0.1)
    assert capture.G.shape == (12, 1)


@pytest.mark.parametrize("rule", ["gel == 0", "gel <= 0", "gel < 0.5", "gel != 1", "gel * 3 == 0"])
def test_an_outcome_that_passes_or_fails_has_a_modelled_and_a_predicted_front(rule):
    study = emo.Study([emo.Real("x", 0, 1)], [emo.Maximize("y")], constraints=[rule])
    for i in range(10):
        study.add({"x": i / 10}, {"y": i, "gel": int(i > 6)})
    assert study.pareto(by="model")["trial"].tolist() == [6]
    assert 0.3 < study.predicted_front()["x"].item() <= 0.6


def test_a_count_that_must_be_zero_is_a_verdict_too():
    study = emo.Study([emo.Real("x", 0, 1)], [emo.Maximize("y")], constraints=["cracks == 0"])
    for i in range(10):
        study.add({"x": i / 10}, {"y": i, "cracks": max(i - 6, 0)})
    assert study.pareto(by="model")["trial"].tolist() == [6]
    assert 0.3 < study.predicted_front()["x"].item() <= 0.6


def test_the_predicted_best_meets_its_limit_by_the_mean_that_is_shown():
    rng = np.random.default_rng(0)
    study = emo.Study(SQUARE[:1], [emo.Maximize("f")], constraints=["heat <= 5"])
    for x in np.linspace(0, 1, 12):
        study.add({"x": x}, {"f": x, "heat": np.exp(3 * x + 0.2 * rng.normal())})
    assert 4.9 < study.predicted_front()["heat_high"].item() <= 5
    study.redefine(reliability=0.5)
    assert 4.9 < study.predicted_front()["heat_mean"].item() <= 5


def test_an_equality_on_a_continuous_outcome_offers_a_band_or_a_target():
    offer = r"'abs\(a - 0.6\) <= 0.006', or make a an objective with the Target 0.6"
    with pytest.warns(emo.ExpensiveMOWarning, match=offer):
        emo.Study(SQUARE, [emo.Minimize("f")], constraints=["a == 0.6"])
    for rule in ("a == 1", "a == b"):  # only the results show that these are no counts
        study = filled([rule])
        for call in (study.ask, study.pareto):
            with pytest.warns(emo.ExpensiveMOWarning, match="Allow a band.*Target"):
                call()


def test_a_prediction_outside_the_space_says_so():
    study = filled(["x + y <= 1.9"])
    study.predict(pd.DataFrame({"x": [0, 1], "y": [1, 0]}))
    with pytest.warns(emo.ExpensiveMOWarning, match="-5 lies outside x"):
        study.predict({"x": -5, "y": 0.5})
    with pytest.warns(emo.ExpensiveMOWarning, match=r"break 'x \+ y <= 1.9'"):
        study.predict({"x": 1, "y": 1})


def test_a_chain_of_formulas_takes_one_step_for_each_link(monkeypatch):
    calls = []
    monkeypatch.setitem(
        emo.definition.builder._FUNCTIONS, "sin", lambda x: calls.append(1) or np.sin(x)
    )
    goals = [emo.Minimize("f0", formula="sin(x)")]
    goals += [emo.Minimize(f"f{i}", formula=f"f{i - 1} + f{i - 1}") for i in range(1, 15)]
    formula = Schema(SQUARE, goals).formulas["f14"]
    assert formula.compute({"x": np.array([0.5])}) == pytest.approx(2**14 * np.sin(0.5))
    assert len(calls) == 1


def test_a_chain_of_deep_formulas_can_be_computed_and_searched():
    goals = [emo.Minimize("f0", formula="x + m")]
    goals += [emo.Minimize(f"f{i}", formula=f"f{i - 1}" + " * 1" * 140) for i in range(1, 11)]
    study = emo.Study(SQUARE, goals, constraints=["f10" + " * 1" * 140 + " <= 5"])
    assert study.add({"x": 0.5, "y": 0}, {"m": 2}).outcomes["f10"] == 2.5
    assert len(study.pareto()) == 1


def test_a_predicted_front_keeps_clear_of_a_check_and_its_predictions_are_possible():
    def gelled(x, y):
        return (x - y > 0.2) | (x > 0.7)

    goals = [emo.Minimize("cost", formula="x + y"), emo.Maximize("gain", formula="x")]
    study = emo.Study(SQUARE, goals, constraints=["gelled == 0"], seed=2)
    for _ in range(6):
        for trial in study.ask(4):
            study.tell(trial.id, {"gelled": int(gelled(**trial.params))})
    front, row = study.predicted_front(), study.predict({"x": 0.9, "y": 0.1}).iloc[0]
    assert gelled(front["x"], front["y"]).mean() < 0.1
    assert 0.5 < row["gelled_mean"] <= row["gelled_high"] <= 1
    assert row["gelled_std"] <= 0.5
