"""Replay a campaign on a table that holds every result: 8 random rows, then batches of 4, to 48.

The table is arylation_yield_cost.csv of Garrido Torres et al. (JACS, 2022), from the EDBO+ project.
Runs that the result file already holds are skipped.
"""

import argparse
import time
from concurrent.futures import as_completed
from pathlib import Path

import numpy as np
import pandas as pd

import expensive_mo as emo
from benchmarks.recording import RESULTS, workers
from expensive_mo.benchmark.measuring import provenance
from expensive_mo.benchmark.results import KEY, ResultFile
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


def measure(path: Path, method: str, seed: int) -> dict[str, object]:
    """One run's row, without the time of imports and compilation."""
    table = pd.read_csv(path)
    replay(table, method, seed, _INITIAL + 1)
    start = time.process_time()
    trials = replay(table, method, seed)
    seconds = time.process_time() - start
    return {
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


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replay", description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("methods", nargs="+", choices=BUILT_IN)
    parser.add_argument("--seeds", type=int, default=20, help="run the seeds 0 to SEEDS - 1")
    parser.add_argument("--output", type=Path, default=RESULTS / "runs.csv")
    options = parser.parse_args()
    file = ResultFile(options.output)
    done = set(file.runs[KEY].itertuples(index=False, name=None))
    with workers(1) as pool:
        futures = [
            pool.submit(measure, options.table, method, seed)
            for seed in range(options.seeds)
            for method in options.methods
            if ("arylation", method, seed) not in done
        ]
        for future in as_completed(futures):
            file.add(future.result())


if __name__ == "__main__":
    main()
