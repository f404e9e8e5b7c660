"""Sending trials to wherever they are evaluated."""

import json
import reprlib
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.errors import FileError, warn
from expensive_mo.running import worker
from expensive_mo.running.activity import trial_folder
from expensive_mo.running.cluster import Cluster
from expensive_mo.running.command import Command
from expensive_mo.running.launcher import Launcher
from expensive_mo.running.options import Options
from expensive_mo.running.supervisor import Job, Report, stop_file
from expensive_mo.trial import Trial
from mo_core.errors import InputError


class Dispatch:
    """Starts attempts at trials, on threads of its own, an Executor or a Dask Client.

    Args:
        simulate: A function or a Command.
        place: Where each trial gets a folder, `within` one of this name.

    Attributes:
        launcher: That of a Command.
    """

    def __init__(
        self, simulate: Any, schema: Schema, place: Path, options: Options, *, within: str = ""
    ) -> None:
        self._folder, self._workers, self._timeout = (
            place / within,
            options.workers,
            options.timeout,
        )
        self._names, self._unavailable = list(schema.told), options.unavailable
        executor = options.executor
        self.cluster = Cluster(executor) if hasattr(executor, "get_executor") else None
        # Otherwise Dask would take a second attempt for the first, and not run it.
        self._executor = executor.get_executor(pure=False) if self.cluster else executor
        if not isinstance(self._executor, Executor | None):
            raise InputError(
                f"executor is {reprlib.repr(executor)}. "
                "Give a concurrent.futures.Executor or a Dask Client."
            )
        # A task may wait in a cluster's queue until the time is up.
        limited = self.cluster and options.time_limit
        self._start_by = time.time() + (options.time_limit or 0) if limited else None
        self.launcher: Launcher | None = None
        self._task: tuple[Any, ...] = (worker.run_command,)
        if isinstance(simulate, list | tuple | str):
            simulate = Command(simulate)
        if isinstance(simulate, Command):
            local = executor is None or isinstance(executor, ThreadPoolExecutor)
            self.launcher = Launcher(simulate, schema, place, local=local)
            self._unavailable = self._unavailable or simulate.unavailable
        elif callable(simulate):
            self._task = self._task_for(simulate)
        else:
            raise InputError(
                f"simulate must be a function or a Command, not {reprlib.repr(simulate)}."
            )

    def slots(self) -> int:
        """How many trials should be under way. A cluster's size may change at any time."""
        if self.cluster is not None:
            self.cluster.check()
            return self._workers or self.cluster.slots()
        return self._workers or int(getattr(self._executor, "_max_workers", 1))

    def folder(self, trial_id: int) -> Path:
        """Where a trial runs."""
        return trial_folder(self._folder, trial_id)

    def job(self, trial: Trial, token: str, attempt: int = 1, excused: int = 0) -> Job:
        """An attempt, of which so many before were `excused` as the simulator was unavailable."""
        folder = self.folder(trial.id)
        job: Job = {"files": {}, "copies": {}, "results": {}, "stdin": None, "cwd": None}
        job |= {"output": "output.json", "folder": str(folder), "names": self._names}
        job |= {"token": token, "attempt": attempt, "excused": excused, "timeout": self._timeout}
        job |= {"unavailable": self._unavailable, "start_by": self._start_by}
        job |= {"fail_on": None, "origin": {"by": "function"}}
        job |= self.launcher.fill(trial.params, trial.id, folder) if self.launcher else {}
        return job | {"files": {"input.json": json.dumps(trial.params)} | job["files"]}

    def start(self, job: Job) -> "Future[Report]":
        """Start an attempt, or collect it if it was started before."""
        stop_file(Path(job["folder"])).unlink(missing_ok=True)
        submit: Any = _on_a_thread if self._executor is None else self._executor.submit
        future: Future[Report] = submit(self._task[0], job, *self._task[1:])
        return future

    def intrusion(self) -> str | None:
        """A message if the simulator seems to write among the user's files."""
        return self.launcher.intrusion() if self.launcher else None

    def prepare(self) -> None:
        """Make the folder, so that a place which cannot be written costs no trial."""
        try:
            stop_file(self.folder(0)).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(
                f"Cannot make {self._folder}: {error.strerror}. Choose another folder."
            ) from None

    def stop(self, trial_id: int) -> None:
        """Ask a trial's supervisor to end it."""
        stop_file(self.folder(trial_id)).touch()

    def _task_for(self, function: Callable[..., Any]) -> tuple[Any, ...]:
        """Only a process of its own can be timed out, or crash without taking the study along."""
        if isinstance(self._executor, ThreadPoolExecutor) and self._timeout is None:
            return worker.call_here, function
        try:
            packed = _packed(function)
        except Exception as error:  # pickling runs the user's own code
            problem = f"simulate cannot be sent to another process ({error})"
            if self._executor is not None or self._timeout is not None:
                raise InputError(
                    f"{problem}. Make what it needs inside it, or use a Command."
                ) from None
            warn(f"{problem}, so it runs on threads, and a hard crash would end the run.")
            return worker.call_here, function
        apart = self._executor is None or self._timeout is not None
        return worker.call_apart if apart else worker.call_here, packed


def _packed(function: Callable[..., Any]) -> bytes:
    """The function for the way to a worker; with its code, if the worker could not import that."""
    import cloudpickle

    name = getattr(getattr(function, "func", function), "__module__", None) or "__main__"
    module = sys.modules.get(name)
    by_value = (
        module is not None
        and name not in cloudpickle.list_registry_pickle_by_value()
        and PathFinder.find_spec(name.partition(".")[0]) is None
    )
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _on_a_thread(task: Callable[..., Report], *arguments: Any) -> "Future[Report]":
    """Unlike a pool's threads, this one does not keep the program from ending."""
    future: Future[Report] = Future()

    def run() -> None:
        try:
            future.set_result(task(*arguments))
        except BaseException as error:
            future.set_exception(error)

    future.set_running_or_notify_cancel()
    threading.Thread(target=run, daemon=True).start()
    return future
