"""Run the experiments on the benchmark engine. Runs that the result file holds are skipped."""

import argparse
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import RESULTS
from benchmarks.experiments import (
    assays,
    branches,
    coverage,
    doubts,
    fidelities,
    fidelity_peer,
    formulas,
    needle,
    recipes,
    regions,
    release,
    replay,
    scaling,
    serving,
    signoff,
    table_median,
    transfer,
    trees,
    unattended,
)
from benchmarks.experiments.evolution import peers
from benchmarks.experiments.evolution.papers import PAPERS
from benchmarks.experiments.holding import campaigns, mars, problems, substrates
from expensive_mo import benchmark
from expensive_mo.benchmark.engine import Key, Rows, execute
from expensive_mo.benchmark.mishaps import BENCHES
from expensive_mo.benchmark.names import cases_of
from expensive_mo.benchmark.results import ResultFile
from mo_core.errors import ExpensiveMOError, InputError

Work = dict[Key, Callable[[], Rows]]

_COLUMNS = ["suite", "problem", "method", "seed", "figure", "value"]
_GRIDS: dict[str, Any] = {
    "transfer": transfer,
    "assays": assays,
    "fidelities": fidelities,
    "fidelity-peer": fidelity_peer,
    "branches": branches,
    "regions": regions,
    "needle": needle,
    "trees": trees,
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
    "days": (doubts.days, BENCHES),
    "formulas": (formulas.measure, formulas.PROBLEMS),
    "recipes": (recipes.measure, recipes.PROBLEMS),
    "fidelity-speed": (fidelities.seconds, ("offcentre-dtlz2",)),
    "uneven": (unattended.uneven, ("sleeping",)),
    "server-kills": (serving.measure, ("kills",)),
    "server-speed": (serving.measure, ("speed",)),
    "noisy-limits": (campaigns.noisy, ("plane", "spring", "beam")),
    "signoff": (signoff.measure, signoff.PROBLEMS),
    "holding-speed": (campaigns.speed, ("bowls",)),
}
_HOLDING: dict[str, Any] = {
    "tolerances": (campaigns.tolerances, problems.PARTS),
    "scenarios": (campaigns.scenarios, problems.PRODUCTS),
}
_ON_TABLES: dict[str, Any] = {"suspects": doubts.suspects, "stopping": doubts.stopping}


def jobs(suite: str, table: Path | None) -> Iterator[tuple[str, str, Callable[[int], Any]]]:
    """Each problem and method of a suite, with the function that measures a seed."""
    if suite in _LISTS:
        measure, names = _LISTS[suite]
        yield from ((name, "both", partial(measure, name)) for name in names)
    elif suite in _ON_TABLES:
        yield from ((n, "ammcs", partial(_ON_TABLES[suite], table, n)) for n in doubts.TABLES)
    elif suite == "table-median" and table is not None:
        pairs = itertools.product(replay.TABLES, table_median.METHODS)
        yield from ((n, m, partial(table_median.measure, table, n, m)) for n, m in pairs)
    elif suite == "substrates" and table is not None:
        yield from ((n, "stated", partial(substrates.measure, table, n)) for n in substrates.TABLES)
    elif suite == "mars":
        yield from ((n, "mars", partial(mars.measure, n)) for n in problems.PARTS)
    elif suite in _HOLDING:
        measure, names = _HOLDING[suite]
        yield from ((n, m, partial(measure, n, m)) for n in names for m in campaigns.METHODS)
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


def figure_work(suite: str, options: argparse.Namespace, file: ResultFile) -> Work:
    """The runs of a suite that the file lacks. Each gives a row for each of its figures."""

    def rows(key: Key, measure: Callable[[int], Any]) -> Rows:
        found = [(*key, name, float(value)) for name, value in measure(key[-1]).items()]
        return [dict(zip(_COLUMNS, row, strict=True)) for row in found]

    done = set(file.runs[_COLUMNS[:4]].itertuples(index=False, name=None))
    return {
        key: partial(rows, key, measure)
        for seed in range(options.seeds)
        for problem, method, measure in jobs(suite, options.table)
        if (key := (suite, problem, method, seed)) not in done
    }


def run(suite: str, options: argparse.Namespace) -> None:
    """Measure one suite."""
    name = {"replay": "runs", "scaling": "scaling", "release": "release"}.get(suite, "figures")
    output = options.output or RESULTS / f"{name}.csv"
    if suite == "replay":
        tables = replay.problems(options.table, options.only)
        benchmark.run(
            options.strategies, tables, seeds=options.seeds, path=output, jobs=options.jobs
        )
        return
    columns = {"scaling": scaling.COLUMNS, "release": release.COLUMNS}.get(suite, _COLUMNS)
    if not set(columns) <= set((file := ResultFile(output, columns)).runs):
        raise InputError(f"{output} holds results of another kind. Give another --output.")
    if suite == "scaling":
        done = set(file.runs[columns[:3]].itertuples(index=False, name=None))
        work = {(suite, s, 0): partial(scaling.measure, s) for s in scaling.SIZES if s not in done}
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:  # for each one's peak memory
            execute(work, file, lambda rows: f"{rows[0]['cpu_seconds']} s", executor=fresh)
    elif suite == "release":
        cases = cases_of(["engineering"], None) | cases_of(replay.problems(options.table), None)
        done = set(file.runs[columns[:3]].itertuples(index=False, name=None))
        runs = release.jobs(options.checkout, cases, options.seeds)
        work = {key: job for key, job in runs.items() if key not in done}
        execute(work, file, lambda rows: f"{rows[0]['score']:.4g}")
    else:
        execute(figure_work(suite, options, file), file, _described, jobs=options.jobs)


def _described(rows: Rows) -> str:
    return ", ".join(f"{row['figure']} {row['value']:.4g}" for row in rows)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.measure", description=__doc__)
    on_tables = [*_ON_TABLES, "table-median", "substrates", "replay", "release"]
    suites = [*PAPERS, *_LISTS, *_GRIDS, *_HOLDING, "mars", *on_tables, "scaling"]
    parser.add_argument("suites", nargs="+", choices=suites)
    parser.add_argument("--seeds", type=int, default=10, help="run the seeds 0 to SEEDS - 1")
    parser.add_argument("--jobs", type=int, default=1, help="processes, of one thread each")
    parser.add_argument("--table", type=Path, help="a table of real results, or a folder of them")
    parser.add_argument("--strategies", nargs="+", default=["ammcs"], help="or peers, for replay")
    parser.add_argument("--only", nargs="+", default=[*replay.TABLES], choices=replay.TABLES)
    parser.add_argument("--checkout", type=Path, help="the code of release 0.1, for release")
    parser.add_argument("--output", type=Path, help="by default, the file in benchmarks/results")
    options = parser.parse_args()
    if "release" in options.suites and not (options.checkout and options.checkout.is_dir()):
        parser.error("release needs --checkout with a folder that holds the commit c0ae6f9")
    on_tables = [suite for suite in options.suites if suite in on_tables]
    if on_tables and not (options.table and options.table.is_dir()):
        parser.error(f"{on_tables[0]} needs --table with the folder of the six tables")
    try:
        for suite in options.suites:
            run(suite, options)
    except ExpensiveMOError as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
