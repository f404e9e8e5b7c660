"""What a run withstands: kills, other processes, a crashing simulator, uneven run times."""

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import expensive_mo as emo
from mo_core.arrays import Floats

_VARIABLES = [emo.Real(name, 0, 1) for name in "abcd"]
_GOALS = [emo.Minimize("f"), emo.Minimize("g")]
_OPTIMUM = [0.3, 0.6, 0.45]

_SIMULATOR = """
import json, sys, time
x = json.load(open(sys.argv[1]))["x"]
time.sleep(float(sys.argv[3]) * x)
json.dump({"f": x, "g": 1 - x}, open(sys.argv[2], "w"))
with open(sys.argv[4], "a") as log:
    print(x, file=log)
"""
_STUDY = """
budget = {budget}
strategy = "random"
[variables]
x = {{ low = 0, high = 1 }}
[objectives]
f = {{ goal = "minimize" }}
g = {{ goal = "minimize" }}
[simulator]
command = {command}
"""

BORDERS = {
    "plane": lambda x: x[0] > 2 / 3,
    "oblique": lambda x: x[0] + 0.6 * x[1] > 0.967,
    "ball": lambda x: (x[0] - 0.6) ** 2 + (x[1] - 0.4) ** 2 < 1 / (3 * np.pi),
}


def objectives(x: Floats) -> tuple[float, float]:
    """A convex front along the first variable, with the others' best values off centre."""
    distance = float(((x[1:] - _OPTIMUM) ** 2).sum())
    return x[0] + distance, 1 - np.sqrt(x[0]) + distance


def kills(folder: Path, count: int = 100, seconds: float = 0.6, seed: int = 0) -> dict[str, int]:
    """Kill `expensive-mo run` at random moments, reading the study after each, then
    let it finish.
    """
    log, budget = folder / "finished.txt", 10**6
    (folder / "sim.py").write_text(_SIMULATOR)
    simulator = [sys.executable, "-S", "sim.py", "{input}", "{output}", str(seconds), str(log)]
    command = [sys.executable, "-m", "expensive_mo", "run", str(folder / "s.toml"), "--workers=3"]

    def start() -> "subprocess.Popen[bytes]":
        (folder / "s.toml").write_text(_STUDY.format(budget=budget, command=json.dumps(simulator)))
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    def results() -> dict[int, float]:
        table = emo.Study.load(folder / "s.db").trials().query("state == 'completed'")
        return dict(zip(table["trial"], table["f"], strict=True))

    rng, known, lost, began = np.random.default_rng(seed), dict[int, float](), 0, time.monotonic()
    process = start()
    while not log.exists() and process.poll() is None:  # how long it takes to get going here
        time.sleep(0.02)
    warm_up = time.monotonic() - began
    for _ in range(count):
        process.kill()
        process.wait()
        lost += len(known.items() - (now := results()).items())
        known, budget = now, len(now) + 40
        process = start()
        time.sleep(rng.uniform(0.3, 1.3) * warm_up)
    process.kill()
    process.wait()
    budget = len(emo.Study.load(folder / "s.db").trials()) + 3
    code = start().wait()
    lost += len(known.items() - (now := results()).items())
    runs = Counter(map(float, log.read_text().split()))
    return {
        "kills": count + 1,
        "exit code": code,
        "budget": budget,
        "completed": len(now),
        "lost": lost + len(set(runs) - set(now.values())),
        "run twice": sum(times > 1 for times in runs.values()),
    }


def _ask_and_tell(path: Path, count: int) -> None:
    study = emo.Study([_VARIABLES[0]], _GOALS, strategy="random", path=path)
    for _ in range(count):
        (trial,) = study.ask(1)
        study.tell(trial.id, {"f": trial.params["a"], "g": 0})


def sharing(folder: Path, processes: int = 8, each: int = 50) -> dict[str, int]:
    """Let several processes make one study, and ask and tell on it."""
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_ask_and_tell, [folder / "s.db"] * processes, [each] * processes))
    table = emo.Study.load(folder / "s.db").trials()
    told = int((table["f"] == table["a"]).sum())
    return {"trials": len(table), "distinct": table["a"].nunique(), "completed": told}


def crashes(border: str, seed: int, budget: int = 80) -> dict[str, float]:
    """Optimize with a third of the space failing. The design has 10 points, and batches 4."""

    def simulate(x: Floats) -> tuple[float, float]:
        return (np.nan, np.nan) if BORDERS[border](x) else objectives(x)

    result = emo.minimize(
        simulate, [(0, 1)] * 4, budget=budget, batch_size=4, seed=seed, progress=False
    )
    grid = np.array(
        [[a, b, *_OPTIMUM[1:]] for a in np.linspace(0, 1, 301) for b in np.linspace(0, 1, 101)]
    )
    unsafe = np.array([BORDERS[border](x) for x in grid])
    best = emo.metrics.hypervolume([objectives(x) for x in grid[~unsafe]], [1.1, 1.1])
    gaps = np.linalg.norm(result.pareto_X[:, None, :2] - grid[unsafe, :2], axis=-1)
    return {
        "failed": float(np.isnan(result.F[10:, 0]).mean()),
        "gap to the border": float(gaps.min()),
        "missed": 1 - emo.metrics.hypervolume(result.pareto_F, [1.1, 1.1]) / best,
    }


def uneven(_problem: str, seed: int, budget: int = 64, count: int = 8) -> dict[str, float]:
    """Run trials that sleep 5 to 50 s, and the same study in synchronous batches."""

    def simulate(params: dict[str, Any]) -> dict[str, float]:
        start = time.time()
        time.sleep(np.random.default_rng(int(1e9 * sum(params.values()))).uniform(5, 50))
        return outcomes(params) | {"start": start, "end": time.time()}

    def outcomes(params: dict[str, Any]) -> dict[str, float]:
        """`objectives` again: naming that would make each trial import this module, and torch."""
        a, *rest = params.values()
        distance = sum((x - best) ** 2 for x, best in zip(rest, _OPTIMUM, strict=True))
        return {"f": a + distance, "g": 1 - a**0.5 + distance}

    def missed(study: emo.Study) -> float:
        return 1 - emo.metrics.hypervolume(study.pareto()[["f", "g"]], [1.1, 1.1]) / (1.21 - 1 / 3)

    study = emo.Study(_VARIABLES, _GOALS, outcomes=["start", "end"], budget=budget, seed=seed)
    began = time.time()
    study.run(simulate, workers=count, progress=False)
    table = study.trials()
    last = table["start"].max()
    busy = (table["end"].clip(upper=last) - table["start"]).sum() / (count * (last - began))
    batches = emo.Study(_VARIABLES, _GOALS, budget=budget, seed=seed)
    for _ in range(budget // count):
        for trial in batches.ask(count):
            batches.tell(trial.id, outcomes(trial.params))
    return {"busy": float(busy), "missed": missed(study), "missed in batches": missed(batches)}


def durability(name: str, seed: int) -> dict[str, int]:
    """`kills` or `sharing`, in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        return kills(Path(folder), seed=seed) if name == "kills" else sharing(Path(folder))
