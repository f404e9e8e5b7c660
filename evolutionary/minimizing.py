"""Running an algorithm in one call."""

import reprlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, overload

from evolutionary.optimizer import Optimizer, Result
from evolutionary.search import Algorithm
from mo_core.errors import InputError
from mo_core.problems import Problem

_SNAPSHOTS = 100
# A run that is over sooner shows no bar.
_BAR_AFTER_SECONDS = 0.5


@overload
def minimize(
    problem: Problem,
    algorithm: str | Algorithm = ...,
    *,
    evaluations: int,
    seed: int = ...,
    callback: Callable[[Optimizer], object] | None = ...,
    history: bool = ...,
    progress: bool = ...,
) -> Result: ...
@overload
def minimize(
    problem: Sequence[Problem],
    algorithm: str | Algorithm = ...,
    *,
    evaluations: int,
    seed: int = ...,
    callback: Callable[[Optimizer], object] | None = ...,
    history: bool = ...,
    progress: bool = ...,
) -> list[Result]: ...
def minimize(
    problem: Any,
    algorithm: str | Algorithm = "nsga2",
    *,
    evaluations: int,
    seed: int = 0,
    callback: Callable[[Optimizer], object] | None = None,
    history: bool = False,
    progress: bool = True,
) -> Result | list[Result]:
    """Minimize every objective of a problem, or of each in a list, with `evaluations` for each.

    Args:
        problem: A Problem or a pymoo problem, or a list of them.
        algorithm: A name, or an object with settings.
        evaluations: The budget of each problem. It is spent exactly, unless the callback stops.
        seed: The same seed gives the same result.
        callback: Gets the Optimizer after each batch of evaluations, and returns True to stop.
        history: Whether to keep a result for each hundredth of the budget.
        progress: Whether a long run shows a bar, on a terminal or in a notebook.
    """
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {reprlib.repr(callback)}.")
    optimizer = Optimizer(problem, algorithm, evaluations=evaluations, seed=seed)
    tasks = range(len(optimizer._tasks))
    total, earlier, kept = evaluations * len(tasks), list[list[Result]](), 0
    with _bar(total, enabled=progress) as show:
        while not optimizer.done:
            optimizer._step()
            show(optimizer.evaluations)
            if history and (reached := _SNAPSHOTS * optimizer.evaluations // total) > kept:
                earlier.append([optimizer._result(k) for k in tasks])
                kept = reached
            if callback is not None and callback(optimizer):
                break
    results = [replace(optimizer._result(k), history=[each[k] for each in earlier]) for k in tasks]
    return results if optimizer._several else results[0]


@contextmanager
def _bar(total: int, *, enabled: bool) -> Iterator[Callable[[int], None]]:
    bar: Any = None
    due = time.monotonic() + _BAR_AFTER_SECONDS

    def show(done: int) -> None:
        nonlocal bar, due
        if not enabled or (time.monotonic() < due and (bar is None or done < total)):
            return
        if bar is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            hidden = not (console.is_terminal or console.is_jupyter)
            bar = Progress(console=console, redirect_stdout=False, disable=hidden)
            bar.add_task(f"{total:,} evaluations", total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)
        due = time.monotonic() + 0.1

    try:
        yield show
    finally:
        if bar is not None and not bar.disable:
            bar.stop()
