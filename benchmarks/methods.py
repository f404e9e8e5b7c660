"""Running one method on one case, through the interface that its users have."""

import dataclasses
from typing import Any

import numpy as np

import expensive_mo as emo
from acquisition.published import published_task_count
from benchmarks.case import Case
from expensive_mo.strategies.registry import BUILT_IN
from mo_core.arrays import Floats

METHODS: dict[str, Any] = {name: kind() for name, kind in BUILT_IN.items()}
PEER = "gpsampler"


def run(method: str, case: Case, seed: int) -> Floats:
    """Every point that the method evaluates within the case's budget."""
    return _run_optuna(case, seed) if method == PEER else run_study(METHODS[method], case, seed)


def run_study(strategy: Any, case: Case, seed: int) -> Floats:
    """Drive a Study from the case's initial design."""
    observe, design = case.observer(seed), case.design(seed)
    results = observe(design)
    names = [f"x{j}" for j in range(case.dim)]
    goals = [f"f{j}" for j in range(results.shape[1])]
    if hasattr(strategy, "initial_points"):
        strategy = dataclasses.replace(strategy, initial_points=case.initial)
    study = emo.Study(
        [emo.Real(name, 0, 1) for name in names],
        [emo.Minimize(goal) for goal in goals],
        strategy=strategy,
        seed=seed,
        budget=case.budget,
    )
    for x, f in zip(design, results, strict=True):
        study.add(dict(zip(names, x, strict=True)), dict(zip(goals, f, strict=True)))
    size = case.batch
    if isinstance(strategy, emo.strategies.AMMCSPaper):  # as published: a point for each task
        size = strategy.tasks or published_task_count(len(goals))
    for done in range(case.initial, case.budget, size):
        batch = study.ask(min(size, case.budget - done))
        results = observe(np.array([list(trial.params.values()) for trial in batch]))
        for trial, f in zip(batch, results, strict=True):
            study.tell(trial.id, dict(zip(goals, f, strict=True)))
    return study.trials()[names].to_numpy()


def _run_optuna(case: Case, seed: int) -> Floats:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    observe, design = case.observer(seed), case.design(seed)
    results = observe(design)
    space: dict[str, Any] = {
        f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(case.dim)
    }
    sampler = optuna.samplers.GPSampler(seed=seed, n_startup_trials=case.initial)
    study = optuna.create_study(directions=["minimize"] * results.shape[1], sampler=sampler)
    for x, f in zip(design.tolist(), results.tolist(), strict=True):
        params = dict(zip(space, x, strict=True))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=space, values=f))
    for done in range(case.initial, case.budget, case.batch):
        # GPSampler takes running trials into account, so a batch is several asks.
        batch = [study.ask(space) for _ in range(min(case.batch, case.budget - done))]
        results = observe(np.array([[trial.params[name] for name in space] for trial in batch]))
        for trial, f in zip(batch, results.tolist(), strict=True):
            study.tell(trial, f)
    return np.array([[trial.params[name] for name in space] for trial in study.trials])
