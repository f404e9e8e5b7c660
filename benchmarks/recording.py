"""What the project's own measurements share: their files, and processes of one thread."""

import csv
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

RESULTS = Path(__file__).parent / "results"
_KEY = ("suite", "problem", "method", "seed")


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
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
