"""Optuna's jobs take turns to propose, so that each sees the others' points.

Processes may be on different machines and share only the storage, which offers no lock. So each
draws a ticket and keeps it with its trial, and the lowest goes first: Lamport's bakery algorithm.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from optuna.exceptions import UpdateFinishedTrialError
from optuna.storages import InMemoryStorage
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from expensive_mo.errors import warn

_TICKET = "expensive_mo:ticket"
# Lower than any ticket, so that all wait for a job that is still drawing its own.
_DRAWING = 0
# A proposal takes seconds. A job that keeps the turn for this long has probably been killed.
_PATIENCE_SECONDS = 60.0
# Short beside a proposal, and long beside a query.
_POLL_SECONDS = 0.1
# It is not in the sampler, which users pickle.
_THREADS = threading.Lock()


@contextmanager
def turn(study: Study, trial: FrozenTrial) -> Iterator[None]:
    """Wait until no other thread or process is proposing for this study."""
    with _THREADS:
        if isinstance(study._storage, InMemoryStorage):
            yield
            return
        try:
            _set_ticket(study, trial._trial_id, _DRAWING)
            ticket = 1 + max((each for each, _ in _queue(study)), default=_DRAWING)
            _set_ticket(study, trial._trial_id, ticket)
            _wait(study, (ticket, trial._trial_id))
            yield
        finally:
            _set_ticket(study, trial._trial_id, None)


def _wait(study: Study, place: tuple[int, int]) -> None:
    """Return when nobody is ahead of this place in the queue."""
    first_since: dict[tuple[int, int], float] = {}
    while (first := min(_queue(study), default=place)) < place:
        now = time.monotonic()
        if now - first_since.setdefault(first, now) < _PATIENCE_SECONDS:
            time.sleep(_POLL_SECONDS)
            continue
        _set_ticket(study, first[1], None)
        number = study._storage.get_trial_number_from_id(first[1])
        warn(
            f"Trial {number} has not chosen its point in {_PATIENCE_SECONDS:g} s, so the others go "
            "on and may choose a similar one. If its process has ended, mark it as failed with "
            f"study.tell({number}, state=optuna.trial.TrialState.FAIL)."
        )


def _queue(study: Study) -> list[tuple[int, int]]:
    """The ticket and id of each trial that has or wants the turn."""
    running = study._storage.get_all_trials(
        study._study_id, deepcopy=False, states=(TrialState.RUNNING,)
    )
    tickets = [(each.system_attrs.get(_TICKET), each._trial_id) for each in running]
    return [(ticket, trial_id) for ticket, trial_id in tickets if ticket is not None]


def _set_ticket(study: Study, trial_id: int, ticket: int | None) -> None:
    with suppress(UpdateFinishedTrialError):  # a finished trial has left the queue anyway
        study._storage.set_trial_system_attr(trial_id, _TICKET, ticket)
