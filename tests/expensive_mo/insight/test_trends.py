"""Correct results that a model alone would doubt, and predictions that contradict a result."""

import numpy as np
import pytest

import expensive_mo as emo
from expensive_mo.trial import Update

CUBE = [emo.Real(name, 0, 1) for name in "abc"]
TRENDS = {
    "sag": lambda a, b, c: -1 / ((0.3 + a) ** 3 * (0.5 + b) * (2 + c)),
    "rate": lambda a, b, c: np.exp(-5 * a - 2 * b + 0.3 * c),
    "stress": lambda a, b, c: 40 / ((0.25 + a) ** 2 * (0.4 + b)) + c,
}


def filled(function, corner=1.0):
    """A search has crowded one half of the space. The first result lies in the other's corner."""
    study = emo.Study(CUBE, [emo.Minimize("f", formula="abs(y)")])
    points = np.random.default_rng(0).uniform([0.3, 0.1, 0], 1, (30, 3))
    for x in points:
        study.add(dict(zip("abc", x, strict=True)), {"y": function(*x)})
    study.add({"a": 0.05, "b": 0.1, "c": 0.5}, {"y": corner * function(0.05, 0.1, 0.5)})
    return study


@pytest.mark.parametrize("name", TRENDS)
def test_a_result_that_ends_a_smooth_trend_is_kept(name):
    study = filled(TRENDS[name])
    assert study.suspects().empty
    found = study.predict({"a": 0.05, "b": 0.1, "c": 0.5})["y_mean"].item()
    assert found == pytest.approx(TRENDS[name](0.05, 0.1, 0.5), rel=0.05)


@pytest.mark.parametrize("name", TRENDS)
@pytest.mark.parametrize("slip", [10, -10])
def test_a_slip_at_the_end_of_a_trend_is_found(name, slip):
    with pytest.warns(emo.ExpensiveMOWarning, match="Suspect"):
        study = filled(TRENDS[name], slip)
    assert study.suspects()["trial"].tolist() == [30]


def with_a_jump(size, origin):
    study = emo.Study(CUBE[:2], [emo.Minimize("f")])
    for a, b in np.random.default_rng(0).random((24, 2)):
        study.add({"a": a, "b": b}, {"f": a + b})
    trial = study.enqueue({"a": 0.5, "b": 0.5})
    study._tell(trial.id, Update(outcomes={"f": 1 + size}, origin=origin), overwrite=False)
    return study


@pytest.mark.filterwarnings("ignore:Suspect:expensive_mo.ExpensiveMOWarning")
@pytest.mark.parametrize(("size", "doubted"), [(1.5, False), (12, False), (1e6, True)])
def test_a_value_that_a_program_recorded_is_doubted_only_if_it_is_extreme(size, doubted):
    assert len(with_a_jump(size, {}).suspects()) == 1
    assert len(with_a_jump(size, {"by": "function"}).suspects()) == doubted


def test_a_prediction_that_contradicts_a_result_says_so():
    study = with_a_jump(1.5, {})
    study.predict({"a": 0.6, "b": 0.5})
    with pytest.warns(emo.ExpensiveMOWarning, match="trial 24 measured f = 2.5, where.*`include`"):
        study.predict({"a": 0.5, "b": 0.5})
