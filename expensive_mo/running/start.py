"""Checking the options of a run, and setting it up."""

import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from expensive_mo.definition.values import number
from expensive_mo.running.dispatch import Dispatch
from expensive_mo.running.progress import show_progress
from expensive_mo.running.runner import Policy, Runner
from expensive_mo.storage import Storage
from expensive_mo.strategies.protocol import Strategy
from mo_core.errors import InputError, whole_number

MAX_WORKERS = 10_000


def run(
    storage: Storage,
    strategy: Strategy,
    simulate: Any,
    *,
    workers: int | None,
    executor: Any,
    timeout: float | None,
    retries: int,
    time_limit: float | None,
    learn_timeouts: bool,
    patience: int,
    folder: Any,
    progress: bool,
) -> None:
    """See `Study.run`."""
    if not isinstance(learn_timeouts, bool):
        raise InputError(f"learn_timeouts must be True or False, not {learn_timeouts!r}.")
    policy = Policy(
        whole_number(retries, "retries", 0),
        _seconds(time_limit, "time_limit"),
        learn_timeouts,
        whole_number(patience, "patience", 1),
    )
    with storage.records() as records:
        schema, budget = records.schema(), records.get("budget")
    if budget is None and time_limit is None:
        raise InputError(
            "The run would never end. Give the study a budget, or the run a time limit."
        )
    example = {name: axis.decode(np.zeros(1))[0] for name, axis in schema.axes.items()}
    if folder is not None:
        place = Path(folder).expanduser().absolute()
    elif storage.path is not None:
        place = storage.path.with_suffix(".runs")
    else:
        place = Path(tempfile.gettempdir(), f"expensive-mo-{uuid.uuid4().hex}")
    count = None if workers is None else whole_number(workers, "workers", 1, MAX_WORKERS)
    dispatch = Dispatch(simulate, example, place, executor, count, _seconds(timeout, "timeout"))
    dispatch.prepare()
    temporary = folder is None and storage.path is None
    with show_progress(enabled=progress) as shown:
        if not callable(simulate):
            shown.say(f"Each trial runs in a folder under {place}")
        Runner(storage, strategy, dispatch, policy, shown).run()
    if temporary and callable(simulate):
        shutil.rmtree(place, ignore_errors=True)


def _seconds(value: object, what: str) -> float | None:
    if value is None:
        return None
    if (seconds := number(value, what)) <= 0:
        raise InputError(f"{what} must be a positive number of seconds, not {value!r}.")
    return seconds
