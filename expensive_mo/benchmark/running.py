"""Making the runs that a result file lacks."""

import multiprocessing
import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import Any

import cloudpickle
import pandas as pd

from expensive_mo.benchmark.results import COLUMNS, KEY, PROTOCOL, ResultFile, check_labels, read
from expensive_mo.definition.values import number
from expensive_mo.errors import RunError
from expensive_mo.progress import printable
from expensive_mo.sheets.cells import as_text
from mo_core.errors import InputError, whole_number

_MOST_RUNS, _MOST_JOBS, _MOST_EVALUATIONS = 100_000, 1024, 10_000


def run(
    strategies: Any,
    problems: Any,
    *,
    seeds: int = 10,
    path: str | os.PathLike[str] | None = None,
    budget: int | None = None,
    initial: int | None = None,
    batch: int | None = None,
    reference: Sequence[float] | None = None,
    jobs: int = 1,
    executor: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run every strategy on every problem, and return a row for each run.

    Args:
        strategies: Names, import paths or objects, or a dict from labels to them.
        problems: The same; a suite's name stands for its problems.
        seeds: Run the seeds 0 to `seeds` - 1. All strategies share a seed's initial design.
        path: A CSV file. Each run is added as it ends, and runs that it holds are skipped.
        budget: Evaluations in a run, in place of the problem's own protocol.
        initial: The size of the initial design, likewise.
        batch: The batch size, likewise, and in place of each published method's own.
        reference: Score by the hypervolume at this point, for problems without a known front.
        jobs: Local processes, of one thread each.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, in place of `jobs`.
        progress: Whether to print a line for each run to standard error.
    """
    seeds, jobs = whole_number(seeds, "seeds", 1), whole_number(jobs, "jobs", 1, _MOST_JOBS)
    plan = _plan(strategies, problems, budget, initial, batch, reference)
    if seeds * len(plan) > _MOST_RUNS:
        raise InputError(f"That is past the limit of {_MOST_RUNS:,} runs. Take fewer seeds.")
    for labels in () if path is None else plan:
        check_labels(*labels)
    file = None if path is None else ResultFile(path)
    held = pd.DataFrame(columns=COLUMNS) if file is None else file.runs
    _check_protocols(held, plan, path)
    done = set(held[KEY].itertuples(index=False, name=None))
    wanted = [(*pair, seed) for seed in range(seeds) for pair in plan]
    missing = [key for key in wanted if key not in done]
    work = ((key, (key[1], *plan[key[:2]], key[2])) for key in missing)
    rows, failures = [], {}
    for count, (key, outcome) in enumerate(_outcomes(work, jobs, executor), 1):
        if isinstance(outcome, str):
            failures[key[:2]] = outcome
        else:
            rows.append(dict(zip(KEY, key, strict=True)) | _protocol(plan[key[:2]][1]) | outcome)
            if file is not None:
                file.add(rows[-1])
            outcome = f"{outcome['score']:.4g} in {outcome['cpu_seconds']} s"
        if progress:
            line = f"[{count}/{len(missing)}] {key[0]}, {key[1]}, seed {key[2]}: {outcome}"
            print(printable(line), file=sys.stderr, flush=True)
    if failures:
        lines = [f"{s} on {p}: {reason}" for (p, s), reason in islice(failures.items(), 10)]
        kept = f" The others are in {path}, and the same command tries these again." * bool(file)
        raise RunError("\n  ".join([f"{len(missing) - len(rows)} runs failed.{kept}", *lines]))
    runs = pd.DataFrame(rows, columns=COLUMNS) if file is None else read(file.path)
    return runs.set_index(KEY).loc[wanted].reset_index()


def _plan(
    strategies: Any,
    problems: Any,
    budget: int | None,
    initial: int | None,
    batch: int | None,
    reference: Sequence[float] | None,
) -> dict[tuple[str, str], tuple[Any, Any]]:
    """The method and the case of each problem and strategy."""
    from expensive_mo.benchmark import methods, naming

    for name, size in {"budget": budget, "initial": initial, "batch": batch}.items():
        if size is not None:
            whole_number(size, name, 1, _MOST_EVALUATIONS)
    point = None if reference is None else [float(number(x, "reference")) for x in reference]
    named, plan = naming.methods_of(strategies), {}
    for problem, case in naming.cases_of(problems, point).items():
        total = budget or case.budget
        start = initial or max(min(case.initial, total // 2), 1)
        if start >= total:
            raise InputError(
                f"The initial design of {start} points uses up the budget of {total} on "
                f"{problem}. Make it smaller."
            )
        n_obj = case.evaluate(case.design(0)[:1]).shape[1] - case.constraints
        for label, method in named.items():
            size = batch or methods.published_batch(method, n_obj) or case.batch
            plan[problem, label] = method, replace(case, budget=total, initial=start, batch=size)
    return plan


def _protocol(case: Any) -> dict[str, Any]:
    values = case.dim, case.initial, case.batch, case.budget, case.metric
    return dict(zip(PROTOCOL, values, strict=True))


def _check_protocols(held: pd.DataFrame, plan: dict[Any, Any], path: object) -> None:
    """Runs of one problem must be comparable; only the batch size is each strategy's own."""
    for old in held.drop_duplicates(["problem", "strategy", *PROTOCOL]).to_dict("records"):
        for (problem, label), (_, case) in plan.items():
            for name, value in _protocol(case).items() if problem == old["problem"] else ():
                applies = name != "batch" or label == old["strategy"]
                if applies and pd.notna(old[name]) and old[name] not in (value, ""):
                    raise InputError(
                        f"{path} holds runs of {problem} with {name} {as_text(old[name])}, and "
                        f"these would have {value}. Use another file, or label the new ones."
                    )


def _measure(job: Any) -> dict[str, Any] | str:
    """A run's figures, or why it failed: one method's fault must not end the others' runs."""
    try:
        from expensive_mo.benchmark.measuring import measure

        figures = measure(*(cloudpickle.loads(job) if isinstance(job, bytes) else job))
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return {k: float(f"{v:.6g}") if isinstance(v, float) else v for k, v in figures.items()}


def _packed(job: Any, key: tuple[str, str, int]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:  # pickling raises all kinds
        raise InputError(
            f"{key[1]} or {key[0]} cannot be sent to another process ({error}). Use one job."
        ) from error


def _outcomes(work: Iterator[tuple[Any, Any]], jobs: int, executor: Any) -> Iterator[Any]:
    if executor is None and jobs == 1:
        yield from ((key, _measure(job)) for key, job in work)
        return
    running: dict[Future[Any], Any] = {}
    with ExitStack() as stack:
        ahead = _MOST_JOBS
        if executor is None:
            pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
            executor, ahead = stack.enter_context(pool), jobs
        elif hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        stack.callback(lambda: [future.cancel() for future in running])
        while True:
            for key, job in islice(work, ahead - len(running)):
                running[executor.submit(_measure, _packed(job, key))] = key
            if not running:
                return
            ended = wait(running, return_when=FIRST_COMPLETED).done
            yield from ((running.pop(f), f.result()) for f in ended if not f.exception())
            for error in filter(None, (future.exception() for future in ended)):
                raise RunError(
                    f"A worker was lost ({error}). Run the same again to go on. A script that "
                    "uses several jobs must call this under `if __name__ == '__main__':`."
                )
