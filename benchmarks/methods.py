"""Running one method on one case, through the interface that its users have."""

import dataclasses
from typing import Any

import numpy as np

import expensive_mo as emo
from acquisition.published import published_task_count
from benchmarks.ablations import ABLATIONS
from benchmarks.case import Case
from benchmarks.peers import PEERS
from expensive_mo.strategies.registry import BUILT_IN
from mo_core.arrays import Floats

METHODS = [*BUILT_IN, *PEERS, *ABLATIONS]


def run(method: str, case: Case, seed: int) -> Floats:
    """Every point that the method evaluates within the case's budget."""
    if method in PEERS:
        return PEERS[method](case, seed)
    if method in ABLATIONS:
        with ABLATIONS[method]():
            return _run_study(emo.strategies.AMMCS(), case, seed)
    return _run_study(BUILT_IN[method](), case, seed)


def started_study(X: Floats, F: Floats, constraints: int = 0, **options: Any) -> emo.Study:
    """A study on the unit cube that holds these results, whose last columns are constraints."""
    outcomes = list(_named("f", F[0]))
    goals = outcomes[: len(outcomes) - constraints]
    study = emo.Study(
        [emo.Real(name, 0, 1) for name in _named("x", X[0])],
        [emo.Minimize(name) for name in goals],
        constraints=[f"{name} <= 0" for name in outcomes[len(goals) :]],
        outcomes=outcomes[len(goals) :],
        **options,
    )
    for x, f in zip(X, F, strict=True):
        study.add(_named("x", x), _named("f", f))
    return study


def _named(prefix: str, values: Floats) -> dict[str, float]:
    return {f"{prefix}{j}": value for j, value in enumerate(values.tolist())}


def _run_study(strategy: Any, case: Case, seed: int) -> Floats:
    return finished_study(strategy, case, seed).trials().iloc[:, 2 : 2 + case.dim].to_numpy()


def finished_study(strategy: Any, case: Case, seed: int) -> emo.Study:
    """The study after the case's budget."""
    observe, design = case.observer(seed), case.design(seed)
    results, size = observe(design), case.batch
    if hasattr(strategy, "initial_points"):
        strategy = dataclasses.replace(strategy, initial_points=case.initial)
    for_tasks = published_task_count(results.shape[1])
    published = {"ammcs-paper": for_tasks, "gcs-moe": for_tasks, "parego": 1, "sms-ego": 1}
    size = (published | dict.fromkeys(["moead-ego", "krvea", "csea"], 5)).get(strategy.name, size)
    study = started_study(
        design, results, case.constraints, strategy=strategy, seed=seed, budget=case.budget
    )
    for done in range(case.initial, case.budget, size):
        batch = study.ask(min(size, case.budget - done))
        results = observe(np.array([list(trial.params.values()) for trial in batch]))
        for trial, f in zip(batch, results, strict=True):
            study.tell(trial.id, _named("f", f))
    return study
