"""Keeping workers busy until the budget or the time is spent."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from expensive_mo.definition.values import number
from expensive_mo.errors import RunError, warn
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations.ask import Order, ask
from expensive_mo.operations.tell import suspicions, tell
from expensive_mo.running.dispatch import Dispatch
from expensive_mo.running.progress import Progress
from expensive_mo.running.reports import executor_error, report_of, update_of
from expensive_mo.running.supervisor import Report, failure
from expensive_mo.storage import Storage
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.trial import FINISHED, Trial, Update
from mo_core.errors import InputError, whole_number

_MOST_WORKERS = 10_000
_MOST_LOSSES = 3
# Once a run has had a success, it puts up with this many times as many failures in a row.
_LATER_PATIENCE = 4


@dataclass
class Options:
    """The options of `Study.run`, checked."""

    workers: int | None
    executor: Any
    timeout: float | None
    retries: int
    time_limit: float | None
    learn_timeouts: bool
    patience: int
    folder: Any
    progress: bool

    def __post_init__(self) -> None:
        if not isinstance(self.learn_timeouts, bool):
            raise InputError(f"learn_timeouts must be True or False, not {self.learn_timeouts!r}.")
        self.retries = whole_number(self.retries, "retries", 0)
        self.patience = whole_number(self.patience, "patience", 1)
        if self.workers is not None:
            self.workers = whole_number(self.workers, "workers", 1, _MOST_WORKERS)
        self.timeout = _seconds(self.timeout, "timeout")
        self.time_limit = _seconds(self.time_limit, "time_limit")


@dataclass(frozen=True)
class _Attempt:
    trial: Trial
    number: int = 1
    losses: int = 0


class Runner:
    """One call of `Study.run`. A later one needs only the study and the trials' folders."""

    def __init__(
        self,
        storage: Storage,
        strategy: Strategy,
        dispatch: Dispatch,
        options: Options,
        progress: Progress,
    ) -> None:
        self._storage, self._strategy, self._dispatch = storage, strategy, dispatch
        self._options, self._progress = options, progress
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        self._running: dict[Future[Report], _Attempt] = {}
        self._streak: list[tuple[int, Report]] = []
        self._succeeded = self._nothing_left = False
        self._interrupts = 0
        with storage.records() as records:
            left = [records.trial(trial_id) for trial_id in records.ids_from("run")]
        self._waiting = [_Attempt(each) for each in left if each.state == "pending"]

    def run(self) -> None:
        """Return when the work is done; raise KeyboardInterrupt if the user cut it short."""
        announced = 0
        with self._counting_interrupts():
            while self._interrupts < 2:
                self._fill()
                if not self._running:
                    break
                if self._interrupts > announced:
                    announced = self._interrupts
                    self._progress.say(
                        f"Waiting for {len(self._running)} running trials. Ctrl-C again ends them."
                    )
                for future in wait(self._running, 0.25, FIRST_COMPLETED).done:
                    self._settle(self._running.pop(future), report_of(future))
            if self._running:
                self._end_running()
        if self._interrupts:
            raise KeyboardInterrupt
        self._raise_if_hopeless()

    def _fill(self) -> None:
        """Give each free worker a trial: first those left over, then new ones."""
        if self._interrupts:
            return
        try:
            free = self._dispatch.slots() - len(self._running)
        except (OSError, RuntimeError) as error:
            raise executor_error(error) from error
        # Failures tend to be quick, so a streak only pauses the run until the slow trials are in.
        paused = len(self._streak) >= self._patience() or time.monotonic() > self._deadline
        if (wanted := free - len(self._waiting)) > 0 and not paused and not self._nothing_left:
            batch = ask(self._storage, self._strategy, Order(wanted, origin="run"))
            self._waiting += map(_Attempt, batch)
            self._nothing_left = len(batch) < wanted
        starting = self._waiting[: max(free, 0)] if not self._interrupts else []
        for attempt in starting:
            with self._storage.records() as records:
                token = records.token(attempt.trial.id)
            try:
                self._running[self._dispatch.start(attempt.trial, token, attempt.number)] = attempt
            except InputError:
                raise
            except Exception as error:  # each executor has errors of its own
                raise executor_error(error) from error
            del self._waiting[0]
        if starting:
            self._show()

    def _settle(self, attempt: _Attempt, report: Report) -> None:
        """Record a report, or queue another attempt."""
        trial_id, number = attempt.trial.id, report.get("attempt", attempt.number)
        told: list[Trial] = []
        with self._storage.records(write=True) as records:
            if records.trial(trial_id).state in FINISHED:  # someone else has told it
                return
            try:
                if "outcomes" in report:
                    update = update_of(records.schema(), report["outcomes"])
                    told.append(tell(records, trial_id, update))
            except InputError as error:
                report = failure("error", str(error))
            again = self._another(attempt, number, report)
            if "kind" in report and again is None:
                learn = report["kind"] == "error" or (
                    report["kind"] == "timeout" and self._options.learn_timeouts
                )
                tell(records, trial_id, Update(state="failed", note=report["reason"], learn=learn))
        if again is not None:
            self._waiting.append(again)
            self._progress.say(f"Trial {trial_id} will run again: {report['reason']}")
        elif "kind" in report:
            self._streak.append((trial_id, report))
            self._progress.say(f"Trial {trial_id} failed: {report['reason']}")
        else:
            self._streak, self._succeeded = [], True
            for message in suspicions(self._storage, told):
                self._progress.say(message)
        self._show()

    def _another(self, attempt: _Attempt, number: int, report: Report) -> _Attempt | None:
        """The attempt that is to follow, if any. A loss uses up no retry."""
        if report.get("kind") == "lost":
            more = self._interrupts or attempt.losses < _MOST_LOSSES
            return replace(attempt, losses=attempt.losses + 1) if more else None
        more = "kind" in report and number <= self._options.retries
        return replace(attempt, number=number + 1) if more else None

    def _end_running(self) -> None:
        """End the trials under way. They stay pending, unless they finish in time after all."""
        for attempt in self._running.values():
            self._dispatch.stop(attempt.trial.id)
        finished, unfinished = wait(self._running, 3)
        for future in unfinished:
            future.cancel()
        for future in finished:
            self._settle(self._running.pop(future), report_of(future))

    def _raise_if_hopeless(self) -> None:
        with self._storage.records(write=bool(self._streak)) as records:
            now = Snapshot(records).status
            never = self._streak and not now.counts["completed"]
            hopeless = never or len(self._streak) >= self._patience()
            for trial_id, _ in self._streak if hopeless else ():
                if records.trial(trial_id).state == "failed":
                    tell(records, trial_id, Update(state="failed", learn=False))
        if hopeless:
            trial_id, report = self._streak[-1]
            raise RunError(
                f"The {'last' if self._succeeded else 'first'} {len(self._streak)} trials "
                f"all failed, so the run stops. Trial {trial_id}: {report['reason']}\n"
                f"{report['log']}\nIts files are in {self._dispatch.folder(trial_id)}. Mend the "
                "simulator and run again; these failures will not steer the search. If so many are "
                "to be expected, raise `patience`."
            )
        if self._nothing_left and now.spent + now.counts["pending"] < (now.budget or math.inf):
            warn("The run stops early: every point that can be proposed has been evaluated.")

    def _patience(self) -> int:
        return self._options.patience * (_LATER_PATIENCE if self._succeeded else 1)

    def _show(self) -> None:
        if self._progress.enabled:
            now = Snapshot.of(self._storage).status
            self._progress.update(now, len(self._running), self._deadline - time.monotonic())

    @contextmanager
    def _counting_interrupts(self) -> Iterator[None]:
        """Count Ctrl-C instead of raising it, which only the main thread can."""

        def count(*_: object) -> None:
            self._interrupts += 1

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGINT, count)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)


def _seconds(value: object, what: str) -> float | None:
    if value is not None and number(value, what) <= 0:
        raise InputError(f"{what} must be a positive number of seconds, not {value!r}.")
    return None if value is None else number(value, what)
