"""Run methods on a suite and append each finished run to one result file.

Runs that the file already holds are skipped, so the same command resumes.
"""

import argparse
import csv
import dataclasses
import multiprocessing
import os
import platform
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from benchmarks import methods
from benchmarks.suites import SUITES
from mo_core.arrays import Floats

RESULTS = Path(__file__).parent / "results" / "runs.csv"
_KEY = ("suite", "problem", "method", "seed")
_PACKAGES = ("expensive-mo", "torch", "botorch", "optuna", "numpy", "scipy")
_warmed_up: set[str] = set()


def hardware() -> str:
    """The processor's name and architecture."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{models[0] if models else platform.processor()} {platform.machine()}"


def versions() -> str:
    """The versions of Python and of the packages that do the work."""
    packages = (f"{name} {version(name)}" for name in _PACKAGES)
    return "; ".join([f"python {platform.python_version()}", *packages])


def measure(suite: str, problem: str, method: str, seed: int) -> dict[str, object]:
    """One run's row. Its CPU time leaves out imports, compilation and the problem's own time."""
    case = SUITES[suite][problem]()
    if method not in _warmed_up:
        methods.run(method, dataclasses.replace(case, budget=case.initial + 1), seed)
        _warmed_up.add(method)
    evaluating = 0.0

    def timed(X: Floats) -> Floats:
        nonlocal evaluating
        start = time.process_time()
        F = case.evaluate(X)
        evaluating += time.process_time() - start
        return F

    start = time.process_time()
    X = methods.run(method, dataclasses.replace(case, evaluate=timed), seed)
    seconds = time.process_time() - start - evaluating
    return row((suite, problem, method, seed), len(X), case.judge(X), seconds)


def row(
    key: tuple[object, ...], evaluations: int, score: float, seconds: float
) -> dict[str, object]:
    """A row of the result file, for a suite, problem, method and seed."""
    return dict(zip(_KEY, key, strict=True)) | {
        "evaluations": evaluations,
        "score": f"{score:.6g}",
        "cpu_seconds": f"{seconds:.2f}",
        "hardware": hardware(),
        "versions": versions(),
    }


def finished(path: Path) -> set[tuple[str, ...]]:
    """The runs that a result file holds."""
    if not path.exists():
        return set()
    with path.open(newline="", encoding="utf-8") as file:
        return {tuple(row[column] for column in _KEY) for row in csv.DictReader(file)}


def append(path: Path, *rows: dict[str, object]) -> None:
    """Add rows to a result file, in one write."""
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        if file.tell() == 0:
            writer.writeheader()
        writer.writerows(rows)


def record(path: Path, run: dict[str, object]) -> None:
    """Add a run to a result file, and show it."""
    append(path, run)
    print(*(run[column] for column in (*_KEY, "score", "cpu_seconds")), flush=True)


def record_figures(path: Path, key: tuple[object, ...], figures: dict[str, float]) -> None:
    """Add a run that has several figures to a result file, a row for each, and show it."""
    run = dict(zip(_KEY, key, strict=True))
    append(path, *(run | {"figure": k, "value": f"{v:.6g}"} for k, v in figures.items()))
    print(*key, *(f"{k}={v:.4g}" for k, v in figures.items()), flush=True)


@contextmanager
def workers(count: int) -> Iterator[ProcessPoolExecutor]:
    """Fresh processes of one thread each. Leaving early cancels the work not yet started."""
    for library in ("OMP", "MKL", "OPENBLAS"):  # read by the workers as they start
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # BoTorch builds its fast qLogNEHVI kernel only if it finds ninja, which lies beside Python.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("methods", nargs="+", choices=methods.METHODS)
    parser.add_argument("--seeds", type=int, default=10, help="run the seeds 0 to SEEDS - 1")
    parser.add_argument("--problems", nargs="+", help="only these problems of the suite")
    parser.add_argument("--jobs", type=int, default=1, help="processes, of one thread each")
    parser.add_argument("--output", type=Path, default=RESULTS)
    options = parser.parse_args()
    problems = options.problems or list(SUITES[options.suite])
    if unknown := set(problems) - set(SUITES[options.suite]):
        parser.error(f"no problem {unknown.pop()!r}; choose from {list(SUITES[options.suite])}")

    done = finished(options.output)
    runs = [
        (options.suite, problem, method, seed)
        for seed in range(options.seeds)
        for problem in problems
        for method in options.methods
        if (options.suite, problem, method, str(seed)) not in done
    ]
    options.output.parent.mkdir(parents=True, exist_ok=True)
    with workers(options.jobs) as pool:
        for future in as_completed([pool.submit(measure, *run) for run in runs]):
            record(options.output, future.result())


if __name__ == "__main__":
    main()
