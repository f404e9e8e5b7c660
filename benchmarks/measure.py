"""Run the benchmarks that give several figures. Runs that the result file holds are skipped."""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import branches, coverage, needle, recording, transfer, unattended
from benchmarks.evolution import peers
from benchmarks.evolution.papers import PAPERS

RESULTS = recording.RESULTS / "figures.csv"
_GRIDS: dict[str, Any] = {
    "transfer": transfer,
    "branches": branches,
    "needle": needle,
    "coverage": coverage,
}
_LISTS: dict[str, tuple[Callable[[str, int], Any], Any]] = {
    "constrained": (peers.held_out, peers.CONSTRAINED),
    "many": (peers.held_out, peers.MANY),
    "race": (peers.race, peers.RACES),
    "cost": (peers.cost, peers.COSTS),
    "threads": (peers.threads, ("cheap", "large", "costly")),
    "crashes": (unattended.crashes, unattended.BORDERS),
    "durability": (unattended.durability, ("kills", "sharing")),
    "uneven": (unattended.uneven, ("sleeping",)),
}


def jobs(suite: str, table: Path | None) -> Iterator[tuple[str, str, Callable[[int], Any]]]:
    """Each problem and method of a suite, with the function that measures a seed."""
    if suite in _LISTS:
        measure, names = _LISTS[suite]
        yield from ((name, "both", partial(measure, name)) for name in names)
    elif suite in _GRIDS:
        grid = _GRIDS[suite]
        yield from (
            (p, m, partial(grid.measure, p, m)) for p in grid.PROBLEMS for m in grid.METHODS
        )
    else:
        paper = PAPERS[suite]
        for method, algorithm in paper.methods.items():
            for name in paper.only.get(method, paper.figures):
                yield name, method, partial(paper.measure, name, algorithm)
    if suite == "coverage" and table is not None:
        yield "reizman", "ammcs", partial(coverage.measure_table, table)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.measure", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=[*PAPERS, *_LISTS, *_GRIDS])
    parser.add_argument("--seeds", type=int, default=10, help="run the seeds 0 to SEEDS - 1")
    parser.add_argument("--jobs", type=int, default=1, help="processes, of one thread each")
    parser.add_argument("--table", type=Path, help="for coverage: reizman_suzuki_case_1.csv")
    parser.add_argument("--output", type=Path, default=RESULTS)
    options = parser.parse_args()
    done = recording.finished(options.output)
    with recording.workers(options.jobs) as pool:
        futures = {
            pool.submit(measure, seed): (suite, problem, method, seed)
            for suite in options.suites
            for seed in range(options.seeds)
            for problem, method, measure in jobs(suite, options.table)
            if (suite, problem, method, str(seed)) not in done
        }
        for future in as_completed(futures):
            recording.record_figures(options.output, futures[future], future.result())


if __name__ == "__main__":
    main()
