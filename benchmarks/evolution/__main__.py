"""Measure the evolutionary algorithms. Runs that the result file already holds are skipped."""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from functools import partial
from pathlib import Path

from benchmarks import run
from benchmarks.evolution import peers
from benchmarks.evolution.papers import PAPERS, Figures

RESULTS = run.RESULTS.with_name("evolution.csv")
_BESIDE = {
    "constrained": (peers.held_out, peers.CONSTRAINED),
    "many": (peers.held_out, peers.MANY),
    "race": (peers.race, peers.RACES),
    "cost": (peers.cost, peers.COSTS),
    "threads": (peers.threads, ("cheap", "large", "costly")),
}


def jobs(suite: str) -> Iterator[tuple[str, str, Callable[[int], Figures]]]:
    """Each problem and method of a suite, with the function that measures a seed."""
    if suite in _BESIDE:
        measure, names = _BESIDE[suite]
        yield from ((name, "both", partial(measure, name)) for name in names)
        return
    paper = PAPERS[suite]
    for method, algorithm in paper.methods.items():
        for name in paper.only.get(method, paper.figures):
            yield name, method, partial(paper.measure, name, algorithm)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evolution", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=[*PAPERS, *_BESIDE])
    parser.add_argument("--seeds", type=int, default=11, help="run the seeds 0 to SEEDS - 1")
    parser.add_argument("--jobs", type=int, default=1, help="processes, of one thread each")
    parser.add_argument("--output", type=Path, default=RESULTS)
    options = parser.parse_args()
    done = run.finished(options.output)
    with run.workers(options.jobs) as pool:
        futures = {
            pool.submit(measure, seed): (suite, problem, method, seed)
            for suite in options.suites
            for seed in range(options.seeds)
            for problem, method, measure in jobs(suite)
            if (suite, problem, method, str(seed)) not in done
        }
        for future in as_completed(futures):
            run.record_figures(options.output, futures[future], future.result())


if __name__ == "__main__":
    main()
