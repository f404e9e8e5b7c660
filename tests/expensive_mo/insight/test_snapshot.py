"""The search, `Trial.predicted` and `predict` have one model."""

import numpy as np
import pytest

import expensive_mo as emo
from expensive_mo.insight.snapshot import Snapshot

GOALS = [emo.Minimize("flat", within=(1, 2)), emo.Maximize("gain"), emo.Target("ph", 7)]
LIMITS = ["purity >= 90", "heat <= 2", "waste + x <= 3"]
NAMES = ["gain", "ph", "purity", "heat", "waste"]


def measured(p):
    x, y = p["x"], p["y"]
    values = np.exp(2 * x) - y, 6 + 2 * y, 100 - 20 * x * y, np.exp(x + y), 3 * y**2
    return dict(zip(NAMES, values, strict=True)) | {"flat": 1}


def filled(count, **options):
    variables = [emo.Real(name, 0, 1) for name in "xy"]
    study = emo.Study(variables, GOALS, constraints=LIMITS, **options)
    for x, y in np.random.default_rng(count).random((count, 2)):
        study.add({"x": x, "y": y}, measured({"x": x, "y": y}), sem={"purity": 0.1})
    return study


def ask(study):
    with pytest.warns(emo.ExpensiveMOWarning, match="same value in every result"):
        return study.ask(2)


@pytest.mark.parametrize(("count", "related"), [(12, 0), (12, 1), (410, 0)])
def test_after_an_ask_predictions_come_from_the_fit_of_the_search(count, related):
    study = filled(count, related=[filled(9)] * related)
    trial = ask(study)[0]

    now = Snapshot.of(study._storage)
    assert now.fitted.model.memory["theta"] == now.get("memory")["theta"]
    assert now.fitted.model.memory["rows"] == now.get("memory")["rows"]
    row = study.predict(trial.params).iloc[0]
    for name in NAMES:
        again = {part: row[f"{name}_{part}"] for part in trial.predicted[name]}
        assert again == pytest.approx(trial.predicted[name], rel=1e-6)


def test_after_new_results_predictions_come_from_the_fit_that_the_next_ask_makes():
    study = filled(12)
    for trial in ask(study):
        study.tell(trial.id, measured(trial.params))
    stale, before = (Snapshot.of(study._storage) for _ in range(2))
    ask(study)

    searched = Snapshot.of(study._storage).get("memory")["theta"][0]
    assert before.fitted.model.memory["theta"][0] == pytest.approx(searched, abs=1e-3)
    assert stale.get("memory")["theta"][0] != pytest.approx(searched, abs=1e-3)
