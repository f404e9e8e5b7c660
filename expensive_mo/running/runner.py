"""Keeping workers busy until the budget or the time is spent."""

import math
import re
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from expensive_mo.data.levels import at_last_level, last_level_text, left_of, level_of
from expensive_mo.data.pareto import why_no_front
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.errors import RunError, warn
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations.ask import Order, ask
from expensive_mo.operations.tell import suspicions, tell
from expensive_mo.origin import REREAD, Origin
from expensive_mo.running.dispatch import Dispatch
from expensive_mo.running.findings import findings
from expensive_mo.running.options import Options
from expensive_mo.running.presence import Announce
from expensive_mo.running.progress import Progress
from expensive_mo.running.reports import executor_error, origin_of, report_of, update_of
from expensive_mo.running.supervisor import Report, failure
from expensive_mo.storage import Storage
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.trial import FINISHED, Trial, Update
from mo_core.errors import InputError

_MOST_LOSSES = 3
# Once a run has had a success, it puts up with this many times as many failures in a row.
_LATER_PATIENCE = 4
# In seconds: a delay doubles up to the first, and a trial waits for an outage up to the second.
_LONGEST_DELAY, _LONGEST_OUTAGE = 600, 86_400
# While nothing else happens, a free worker looks for enqueued trials after so many seconds.
_LOOK_AGAIN = 1.0
_LICENCE = re.compile(
    r"(?is)^(?=.*licen[cs])"
    r"(?=.*(busy|in use|unavail|unable|fail|error|denied|expired|reached|cannot|\bnot?\b))"
)


@dataclass(frozen=True)
class _Attempt:
    trial: Trial
    number: int = 1
    losses: int = 0
    excused: int = 0  # earlier attempts that found the simulator unavailable
    outage: float | None = None  # since when it is, by the monotonic clock
    due: float = 0.0
    reason: str = ""  # why it has to run again


@dataclass
class _Streak:
    """The trials of one kind that have failed since its last success, with their reports."""

    failures: list[tuple[int, Report]] = field(default_factory=list)
    after_success: bool = False

    def is_too_long(self, patience: int) -> bool:
        licence = self.failures and _LICENCE.search(self.failures[-1][1]["reason"])
        factor = _LATER_PATIENCE if self.after_success and not licence else 1
        return len(self.failures) >= factor * patience


def _kinds_of(schema: Schema, params: Params) -> list[str]:
    """In words, the streaks that a run belongs to.

    Successes on a coarse mesh must not hide that every fine one fails. Nor must those in other
    scenarios hide one in which no design can be run.
    """
    level = "" if (value := level_of(schema, params)) is None else f"at the level {value!r} "
    if schema.scenario is None:
        return [level]
    return [level, f"{level}in the scenario {params[schema.scenario.name]!r} "]


class Runner:
    """One call of `Study.run`. A later one needs only the study and the trials' folders."""

    def __init__(
        self,
        storage: Storage,
        strategy: Strategy,
        dispatch: Dispatch,
        options: Options,
        progress: Progress,
        announce: Announce,
    ) -> None:
        self._storage, self._strategy, self._dispatch = storage, strategy, dispatch
        self._options, self._progress, self._announce = options, progress, announce
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        self._running: dict[Future[Report], _Attempt] = {}
        self._streaks: dict[str, _Streak] = defaultdict(_Streak)
        self._nothing_left, self._next_look = False, -math.inf
        self._interrupts = 0
        self._ask_error: Exception | None = None
        with storage.records() as records:
            left = [records.trial(trial_id) for trial_id in records.ids_from("run")]
        self._waiting = [_Attempt(each) for each in left if each.state == "pending"]
        self._enqueued: set[int] = set()
        self._origin: Origin = {}
        self._found: set[str] = set()

    def run(self) -> None:
        """Return when the work is done; raise KeyboardInterrupt if the user cut it short."""
        if (launcher := self._dispatch.launcher) is not None:
            self._adopt(launcher.origin())
        announced = 0
        with self._counting_interrupts():
            while self._interrupts < 2:
                self._fill()
                if not self._running and (self._interrupts or not self._waiting):
                    break
                if self._interrupts > announced:
                    announced = self._interrupts
                    self._progress.say(
                        f"Waiting for {len(self._running)} running trials. Ctrl-C again ends them."
                    )
                if self._running:
                    self._announce("running", "")
                else:
                    self._announce("waiting", self._waiting[0].reason)
                time.sleep(0 if self._running else 0.05)
                for future in wait(self._running, 0.25, FIRST_COMPLETED).done:
                    self._settle(self._running.pop(future), report_of(future))
            if self._running:
                self._end_running()
        if self._interrupts:
            raise KeyboardInterrupt
        if self._ask_error is not None:
            raise self._ask_error
        self._raise_if_hopeless()
        self._warn_if_unfinished()

    def _fill(self) -> None:
        """Give each free worker a trial: first those left over, then new ones."""
        try:
            free = self._dispatch.slots() - len(self._running)
            if time.monotonic() > self._deadline:
                self._leave_unstarted()
        except Exception as error:  # each executor has errors of its own
            raise executor_error(error) from error
        if self._interrupts:
            return
        if free > 0 and time.monotonic() >= self._next_look:
            self._take_enqueued()
        # Failures tend to be quick, so a streak only pauses the run until the slow trials are in.
        paused = any(s.is_too_long(self._options.patience) for s in self._streaks.values())
        paused |= time.monotonic() > self._deadline
        if (wanted := free - len(self._waiting)) > 0 and not paused and not self._nothing_left:
            self._announce("running" if self._running else "choosing", "")
            try:
                batch = ask(self._storage, self._strategy, Order(wanted, origin="run"))
            except Exception as error:  # the user's strategy or model may raise anything
                batch, self._ask_error = [], error
                if self._running:
                    self._progress.say(f"No new trial starts, and those running finish: {error}")
            self._waiting += map(_Attempt, batch)
            self._nothing_left = not batch
        due = [attempt for attempt in self._waiting if attempt.due <= time.monotonic()]
        starting = due[: max(free, 0)] if not self._interrupts else []
        for attempt in starting:
            with self._storage.records() as records:
                token = records.token(attempt.trial.id)
            job = self._dispatch.job(attempt.trial, token, attempt.number, attempt.excused)
            self._adopt(job["origin"])
            try:
                self._running[self._dispatch.start(job)] = attempt
            except Exception as error:
                raise executor_error(error) from error
            self._waiting.remove(attempt)
        if starting:
            self._show()

    def _adopt(self, origin: Origin) -> None:
        """Store what a command is now. A file that it copies may also change during the run."""
        if self._dispatch.launcher is None or origin == self._origin:
            return
        self._origin = origin
        with self._storage.records(write=True) as records:
            records.set("origin", origin)
        self._warn_of_findings()

    def _warn_of_findings(self) -> None:
        """Each once, and at once, since the rest of the run may take days."""
        if self._dispatch.launcher is None:
            return
        with self._storage.records() as records:
            schema, trials = records.schema(), records.trials()
        for key, message in findings(self._dispatch.launcher.command, schema, trials).items():
            if key not in self._found:
                self._found.add(key)
                warn(message)

    def _take_enqueued(self) -> None:
        """The user's own trials go first, also those that come in while the run is on."""
        self._next_look = time.monotonic() + _LOOK_AGAIN
        with self._storage.records() as records:
            new = [records.trial(i) for i in records.ids_from("enqueue") if i not in self._enqueued]
        if time.monotonic() <= self._deadline:
            self._enqueued.update(trial.id for trial in new)
            self._waiting[:0] = [_Attempt(trial) for trial in new if trial.state == "pending"]

    def _leave_unstarted(self) -> None:
        """When the time is up, wait neither for a licence nor for a cluster's first worker."""
        left = [attempt for attempt in self._waiting if attempt.outage is not None]
        self._waiting = [attempt for attempt in self._waiting if attempt.outage is None]
        if self._dispatch.cluster is not None and not self._dispatch.cluster.threads():
            futures = [future for future in self._running if not future.done() and future.cancel()]
            left += [*map(self._running.pop, futures), *self._waiting]
            self._waiting = []
        for attempt in left:
            self._progress.say(f"The time is up, and trial {attempt.trial.id} stays pending.")

    def _settle(self, attempt: _Attempt, report: Report) -> None:
        """Record a report, or queue another attempt."""
        self._next_look = -math.inf
        if report.get("kind") == "postponed":
            self._progress.say(f"Trial {attempt.trial.id} stays pending: {report['reason']}.")
            return
        # The report may be one from before a restart.
        trial_id, number = attempt.trial.id, report.get("attempt", attempt.number)
        attempt = replace(attempt, number=number, excused=report.get("excused", attempt.excused))
        told: list[Trial] = []
        # A lost worker's report has no digests, and neither has one from an earlier release.
        origin = {"by": "command" if self._dispatch.launcher else "function"} | origin_of(report)
        with self._storage.records(write=True) as records:
            if (trial := records.trial(trial_id)).state in FINISHED:  # someone else has told it
                return
            kinds = _kinds_of(records.schema(), trial.params)
            try:
                if "outcomes" in report:
                    update = update_of(records.schema(), report["outcomes"])
                    told.append(tell(records, trial_id, replace(update, origin=origin)))
            except InputError as error:
                report = report | failure("error", str(error))
            again = self._another(attempt, report)
            if "kind" in report and again is None:
                learn = report["kind"] == "error" or (
                    report["kind"] == "timeout" and self._options.learn_timeouts
                )
                learn = learn and not _LICENCE.search(report["reason"])
                update = Update("failed", note=report["reason"], learn=learn, origin=origin)
                tell(records, trial_id, update)
        if message := self._dispatch.intrusion():
            self._progress.say(f"Warning: {message}")
        if again is not None:
            wait_for = f" in {math.ceil(again.due - time.monotonic())} s" * (again.due > 0)
            reason = "; ".join(filter(None, [report["reason"], report.get("unavailable")]))
            self._waiting.append(
                replace(again, reason=f"Trial {trial_id} will run again: {reason}")
            )
            self._progress.say(f"Trial {trial_id} will run again{wait_for}: {reason}")
        elif "kind" in report:
            for kind in kinds:
                self._streaks[kind].failures.append((trial_id, report))
            self._progress.say(f"Trial {trial_id} failed: {report['reason']}")
        else:
            self._streaks |= {kind: _Streak(after_success=True) for kind in kinds}
            # A licence has just come free.
            self._waiting = [replace(a, due=0) if a.outage else a for a in self._waiting]
            for message in suspicions(self._storage, told):
                self._progress.say(message)
        self._show()
        self._warn_of_findings()

    def _another(self, attempt: _Attempt, report: Report) -> _Attempt | None:
        """The attempt that is to follow, if any. Neither a loss nor an outage uses up a retry."""
        if "kind" not in report:
            return None
        if report["kind"] == "lost":
            more = self._interrupts or attempt.losses < _MOST_LOSSES
            return replace(attempt, losses=attempt.losses + 1, due=0) if more else None
        now, first = time.monotonic(), self._options.retry_delay
        delay = min(first * 2 ** min(attempt.number - 1, 30), max(first, _LONGEST_DELAY))
        again = replace(attempt, number=attempt.number + 1, due=now + delay, outage=None)
        if not report.get("unavailable"):
            return again if attempt.number - attempt.excused <= self._options.retries else None
        if now - (since := attempt.outage or now) > _LONGEST_OUTAGE:
            raise RunError(
                f"The simulator has been unavailable for a day: {report['unavailable']}\nAll "
                "results are kept, and the waiting trials are pending. Run again when it is back."
            )
        return replace(again, excused=attempt.excused + 1, outage=since)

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
        if not (streaks := {kind: s for kind, s in self._streaks.items() if s.failures}):
            return
        with self._storage.records(write=True) as records:
            if records.recent(1):  # some trial has a result
                streaks = {
                    k: s for k, s in streaks.items() if s.is_too_long(self._options.patience)
                }
            for trial_id, _ in (each for streak in streaks.values() for each in streak.failures):
                if records.trial(trial_id).state == "failed":
                    tell(records, trial_id, Update(state="failed", learn=False))
        if streaks:
            kind, streak = max(streaks.items(), key=lambda each: len(each[1].failures))
            trial_id, report = streak.failures[-1]
            mended = f" If only a rule for results is wrong, mend it and {REREAD}."
            readable = self._dispatch.launcher and report.get("read")
            raise RunError(
                f"The {'last' if streak.after_success else 'first'} {len(streak.failures)} trials "
                f"{kind}all failed, so the run stops. Trial {trial_id}: {report['reason']}\n"
                f"{report['log']}\nIts files are in {self._dispatch.folder(trial_id)}. Mend the "
                "simulator and run again; these failures will not steer the search. They count "
                "against the budget, which you may need to raise. If so many are to be expected, "
                "raise `patience`. To wait for a licence, set `unavailable`."
                + (mended if readable else "")
            )

    def _warn_if_unfinished(self) -> None:
        now = Snapshot.of(self._storage)
        left = left_of(now.schema, now.get("budget") or math.inf, now.trials)
        if self._nothing_left and left >= 1:
            warn(
                "The run stops early: every point that can be proposed has been "
                f"evaluated{last_level_text(now.schema)}."
            )
        if now.done and not at_last_level(now.schema, now.done):
            warn(why_no_front(now.schema, now.trials))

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
