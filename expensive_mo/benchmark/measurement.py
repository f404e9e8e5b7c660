"""One run of one method on one case, with its score, its CPU time and where it was measured."""

import platform
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from expensive_mo.benchmark.case import Case
from expensive_mo.benchmark.methods import evaluated
from expensive_mo.benchmark.results import CHECKPOINTS, checkpoints
from mo_core.arrays import Floats

_PACKAGES = ("expensive-mo", "torch", "botorch", "optuna", "numpy", "scipy")
_warmed_up: set[str] = set()


def measure(label: str, method: Any, case: Case, seed: int) -> dict[str, object]:
    """A run's figures. Its time leaves out imports, compilation and the problem's own time."""
    evaluating = 0.0

    def timed(X: Floats) -> Floats:
        nonlocal evaluating
        start = time.process_time()
        F = case.evaluate(X)
        evaluating += time.process_time() - start
        return F

    if label not in _warmed_up:
        evaluated(method, replace(case, budget=case.initial + 1), seed)
        _warmed_up.add(label)
    start = time.process_time()
    X = evaluated(method, replace(case, evaluate=timed), seed)
    seconds = time.process_time() - start - evaluating
    values = case.scored(X)
    scores = [case.score(case.front(values[:n])) for n in checkpoints(case.initial, case.budget)]
    return {
        "score": scores[-1],
        "hypervolume": case.volume(case.front(values)) if case.volume else np.nan,
        "cpu_seconds": round(seconds, 2),
        **dict(zip(CHECKPOINTS, scores, strict=False)),
        **provenance(),
    }


@cache
def provenance() -> dict[str, str]:
    """The processor, and the versions of Python and of the packages that do the work."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = [f"python {platform.python_version()}"]
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    return {
        "hardware": f"{models[0] if models else platform.processor()} {platform.machine()}",
        "versions": "; ".join(versions),
    }
