"""Replay a campaign on a table that holds every result: 8 random rows, then batches of 4, to 48.

The table is arylation_yield_cost.csv of Garrido Torres et al. (JACS, 2022), from the EDBO+ project.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import expensive_mo as emo
from expensive_mo.benchmark.engine import Rows
from expensive_mo.benchmark.measurement import provenance
from expensive_mo.benchmark.results import KEY
from expensive_mo.strategies.registry import BUILT_IN

_CHOICES, _LEVELS = ["base", "ligand", "solvent"], ["concentration", "temperature"]
_INITIAL, _BATCH, _BUDGET = 8, 4, 48


def replay(table: pd.DataFrame, method: str, seed: int, budget: int = _BUDGET) -> pd.DataFrame:
    """The trials of one campaign."""
    names, kind = _CHOICES + _LEVELS, BUILT_IN[method]
    study = emo.Study(
        [emo.Choice(name, sorted(set(table[name]))) for name in _CHOICES]
        + [emo.Ordinal(name, sorted(set(table[name]))) for name in _LEVELS],
        [emo.Maximize("yield"), emo.Minimize("cost")],
        candidates=table,
        strategy=kind() if method == "random" else kind(initial_points=_INITIAL),
        seed=seed,
    )
    study.read(table.iloc[np.random.default_rng(seed).choice(len(table), _INITIAL, replace=False)])
    results = table.set_index(names)[["yield", "cost"]].to_dict("index")
    for _ in range(_INITIAL, budget, _BATCH):
        for trial in study.ask(_BATCH):
            told = results[tuple(trial.params.values())]
            study.tell(trial.id, {"yield": told["yield"], "cost": told["cost"]})
    return study.trials()


def missed(trials: pd.DataFrame, table: pd.DataFrame) -> float:
    """The share of the table's hypervolume above its medians that the trials miss."""
    found, known = (frame[["yield", "cost"]].to_numpy() * [-1, 1] for frame in (trials, table))
    medians = np.median(known, axis=0)
    return 1 - emo.metrics.hypervolume(found, medians) / emo.metrics.hypervolume(known, medians)


def measure(path: Path, method: str, seed: int) -> Rows:
    """One run's row, without the time of imports and compilation."""
    table = pd.read_csv(path)
    replay(table, method, seed, _INITIAL + 1)
    start = time.process_time()
    trials = replay(table, method, seed)
    seconds = time.process_time() - start
    row = {
        **dict(zip(KEY, ("arylation", method, seed), strict=True)),
        "variables": len(_CHOICES + _LEVELS),
        "initial": _INITIAL,
        "batch": _BATCH,
        "evaluations": len(trials),
        "metric": "missed hypervolume",
        "score": round(missed(trials, table), 8),
        "cpu_seconds": round(seconds, 2),
        **provenance(),
    }
    return [row]
