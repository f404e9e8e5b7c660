"""How often nominal 90% intervals hold results that the model has not seen."""

from pathlib import Path

import numpy as np
import pandas as pd

import expensive_mo as emo
from expensive_mo.benchmark import methods
from expensive_mo.benchmark.suites import SUITES

PROBLEMS = tuple(SUITES["practical"])
METHODS = ("ammcs",)
_SETTINGS = ("t_res", "temperature", "catalyst_loading")


def measure(name: str, method: str, seed: int) -> dict[str, float]:
    """Coverage of the objectives at 200 random points, after 16, 40 and 80 results of a run; and at
    the run's own proposals, as they were predicted when they were made.
    """
    case = SUITES["practical"][name]()
    study = methods.finished_study(emo.strategies.AMMCS(), case, seed)
    done = study._contents()[1]
    X = np.array([list(trial.params.values()) for trial in done])
    F, goals = case.evaluate(X), [f"f{j}" for j in range(len(done[0].outcomes) - case.constraints)]
    unseen = np.random.default_rng([seed, 5]).random((200, case.dim))
    truth = pd.DataFrame(case.evaluate(unseen)[:, : len(goals)], columns=goals)
    figures = {}
    for count in (16, 40, 80):
        early = methods.started_study(X[:count], F[:count], case.constraints)
        found = early.predict(pd.DataFrame(unseen, columns=list(done[0].params)))
        figures[f"after {count}"] = _covered(truth, found)
    own = [
        p["low"] <= (trial.outcomes[goal] or 0) <= p["high"]
        for trial in done
        for goal, p in trial.predicted.items()
        if goal in goals
    ]
    return figures | {"proposals": float(np.mean(own))}


def measure_table(path: Path, seed: int) -> dict[str, float]:
    """Coverage on reizman_suzuki_case_1.csv (Reizman et al., 2016), trained on random rows."""
    table = pd.read_csv(path, skiprows=[1]).sample(frac=1, random_state=seed)
    figures = {}
    for count in (16, 40, 80):
        study = emo.Study(
            [emo.Choice("catalyst", sorted(set(table["catalyst"])))]
            + [emo.Real(name, table[name].min(), table[name].max()) for name in _SETTINGS],
            [emo.Maximize("yld"), emo.Maximize("ton")],
        )
        study.read(table[:count])
        figures[f"after {count}"] = _covered(
            table[count:][["yld", "ton"]], study.predict(table[count:])
        )
    return figures


def _covered(truth: pd.DataFrame, found: pd.DataFrame) -> float:
    return float(np.mean([truth[n].between(found[f"{n}_low"], found[f"{n}_high"]) for n in truth]))
