"""An objective that is at its worst in most of the space."""

from dataclasses import replace

import numpy as np
import pytest

import expensive_mo as emo
from acquisition.data.data import Columns, Data
from acquisition.data.slopes import with_slopes
from tests.helpers import box

CUBE = [emo.Real(name, 0, 1) for name in "abcd"]
LINE = box(CUBE[:1])
X = np.linspace(0, 1, 6)[:, None]


@pytest.mark.parametrize("sign", [1, -1])
def test_stand_ins_worsen_with_the_distance_from_what_responds(sign):
    Y = sign * np.array([[-3.0], [0], [0], [0], [np.nan], [0]])
    data = replace(Data.plain(X, Y), columns=Columns.plain(1)._replace(signs=np.array([sign])))
    sloped = with_slopes(data, np.array([True]), LINE)
    rises = 3 * np.array([0, 1, 2, np.nan, 4]) / 1.75
    np.testing.assert_allclose(sloped.Y[:, 0], sign * np.r_[-3, rises])
    np.testing.assert_allclose(sloped.sem[:, 0], np.nan_to_num(np.r_[0, rises / 2]))


@pytest.mark.parametrize("y", [[0, 0, 0, 0, 0, 0], [-3, -2, -1, 0, 0, 0], [0, 0, 0, 0, 0, 3]])
def test_without_a_plateau_at_the_worst_value_nothing_changes(y):
    assert with_slopes(Data.plain(X, np.array(y, float)[:, None]), np.array([True]), LINE) is None


def test_once_the_other_objective_is_solved_the_whole_batch_looks_for_a_response():
    study = emo.Study(CUBE, [emo.Maximize("crop"), emo.Minimize("cost")])
    for x in [*np.random.default_rng(0).random((12, 4)), np.zeros(4)]:
        study.add(dict(zip("abcd", x, strict=True)), {"crop": 0, "cost": x.sum()})
    with pytest.warns(emo.ExpensiveMOWarning, match="same value"):
        batch = study.ask(4)
    assert min(sum(trial.params.values()) for trial in batch) > 0.6


def test_the_search_climbs_from_one_response_and_predictions_keep_the_plateau():
    def measured(p):
        crop = max(p["a"] + p["b"] - p["c"] - 1.4, 0) / 0.6
        return {"crop": crop, "cost": p["a"] + p["d"]}

    study = emo.Study(CUBE, [emo.Maximize("crop"), emo.Minimize("cost")])
    rows = [dict(zip("abcd", x, strict=True)) for x in np.random.default_rng(0).random((200, 4))]
    flat = [row for row in rows if measured(row)["crop"] == 0][:19]
    for row in [*flat, {"a": 0.8, "b": 0.85, "c": 0.2, "d": 0.5}]:
        study.add(row, measured(row))
    for _ in range(3):
        for trial in study.ask(4):
            study.tell(trial.id, measured(trial.params))
    assert study.trials()["crop"].max() > 0.8
    assert study.predict(flat)["crop_mean"].abs().max() < 0.1
    assert study.suspects().empty
