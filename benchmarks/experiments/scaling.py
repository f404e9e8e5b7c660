"""Time and memory of a first `ask`, as objectives, batch size and results grow.

Each measurement runs in a process of its own, on DTLZ2 with 20 variables and random results.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

import expensive_mo as emo
from expensive_mo.benchmark.engine import Rows
from expensive_mo.benchmark.measurement import provenance
from expensive_mo.benchmark.methods import started_study

_VARIABLES, _REPEATS = 20, 3
COLUMNS = ["objectives", "results", "batch", "cpu_seconds", "peak_mb", "closest_pair"]
COLUMNS += ["hardware", "versions"]


class Size(NamedTuple):
    objectives: int
    results: int
    batch: int


SIZES = [Size(3, 200, 4), Size(3, 200, 96), Size(3, 2000, 4), Size(3, 300, 8), Size(10, 300, 8)]


def first_ask(size: Size, seed: int) -> tuple[float, float]:
    """CPU seconds, and the smallest distance between two points of the batch."""
    problem = emo.problems.get("dtlz2", n_var=_VARIABLES, n_obj=size.objectives)
    X = np.random.default_rng(seed).random((size.results, _VARIABLES))
    study = started_study(X, problem.evaluate(X)[0], seed=seed)
    start = time.process_time()
    batch = study.ask(size.batch)
    seconds = time.process_time() - start
    return seconds, pdist([list(trial.params.values()) for trial in batch]).min()


def peak_bytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        import psutil

        peak: float = psutil.Process().memory_info().peak_wset
    else:
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform in ("win32", "darwin") else 1024 * peak


def measure(size: Size) -> Rows:
    """One row: medians over seeds, and the peak memory of the whole process."""
    first_ask(Size(2, 50, 2), 0)  # imports
    seconds, closest = np.median([first_ask(size, seed) for seed in range(_REPEATS)], axis=0)
    row = size._asdict() | {
        "cpu_seconds": f"{seconds:.2f}",
        "peak_mb": round(peak_bytes() / 2**20),
        "closest_pair": f"{closest:.3f}",
        **provenance(),
    }
    return [row]
