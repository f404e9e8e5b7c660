"""Running a benchmark's jobs: here, in other processes or on an executor, one thread each."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from typing import Any

import cloudpickle

from expensive_mo.benchmark.results import ResultFile
from expensive_mo.errors import RunError
from expensive_mo.running.progress import printable
from mo_core.errors import InputError
from surrogates.threads import one_thread

MOST_JOBS = 1024
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more there
_WAKE_SECONDS = 0.5  # on Windows, Ctrl-C does not end a wait

Key = tuple[Any, ...]
"""A run's labels, then its seed."""
Rows = list[dict[str, Any]]


def execute(
    work: Mapping[Key, Callable[[], Rows]],
    file: ResultFile | None,
    describe: Callable[[Rows], str] | None,
    *,
    jobs: int = 1,
    executor: Any = None,
) -> Rows:
    """Make the runs, and add the rows of each to the file as it ends.

    A run that fails does not end the others; one error at the end names all such runs. `describe`
    gives the end of a run's line of progress, and with None there is no such line.
    """
    rows, failures, failed = Rows(), dict[Key, str](), 0
    for count, (key, outcome) in enumerate(_outcomes(iter(work.items()), jobs, executor), 1):
        if isinstance(outcome, str):
            failures[key[:-1]], failed = outcome, failed + 1
        else:
            rows += outcome
            if file is not None:
                file.add(*outcome)
        if describe is not None:
            labels = ", ".join(map(str, key[:-1]))
            text = outcome if isinstance(outcome, str) else describe(outcome)
            line = f"[{count}/{len(work)}] {labels}, seed {key[-1]}: {text}"
            print(printable(line), file=sys.stderr, flush=True)
    if failures:
        lines = [f"{key[-1]} on {key[-2]}: {why}" for key, why in islice(failures.items(), 10)]
        kept = file and f" The others are in {file.path}, and the same command tries these again."
        raise RunError("\n  ".join([f"{failed} runs failed.{kept or ''}", *lines]))
    return rows


def _attempt(job: Any) -> Rows | str:
    """A run's rows, or why it failed."""
    try:
        with one_thread():
            rows = (cloudpickle.loads(job) if isinstance(job, bytes) else job)()
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return [
        {k: float(f"{v:.6g}") if isinstance(v, float) else v for k, v in r.items()} for r in rows
    ]


def _packed(job: Any, key: Key) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:  # pickling raises all kinds
        raise InputError(
            f"{key[-2]} or {key[-3]} cannot be sent to another process ({error}). Use one job."
        ) from error


def _outcomes(work: Iterator[tuple[Any, Any]], jobs: int, executor: Any) -> Iterator[Any]:
    if executor is None and jobs == 1:
        yield from ((key, _attempt(job)) for key, job in work)
        return
    running: dict[Future[Any], Any] = {}
    with ExitStack() as stack:
        ahead = MOST_JOBS
        if executor is None:
            if sys.platform == "win32":
                jobs = min(jobs, _MOST_ON_WINDOWS)
            pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
            executor, ahead = stack.enter_context(pool), jobs
        elif hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        stack.callback(lambda: [future.cancel() for future in running])
        while True:
            for key, job in islice(work, ahead - len(running)):
                running[executor.submit(_attempt, _packed(job, key))] = key
            if not running:
                return
            ended = wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done
            yield from ((running.pop(f), f.result()) for f in ended if not f.exception())
            if errors := [future.exception() for future in ended if future.exception()]:
                raise RunError(
                    f"A worker was lost ({errors[0]}). Run the same again to go on. A script that "
                    "uses several jobs must call this under `if __name__ == '__main__':`."
                )
