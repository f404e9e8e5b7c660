"""Asking for trials, and reporting on them."""

from collections.abc import Iterable
from typing import Annotated

from fastapi import Body, Header, Query

from expensive_mo.operations import revisions, tell
from expensive_mo.operations.ask import Order
from expensive_mo.operations.confirm import confirm as queue_confirmation
from expensive_mo.operations.requests import Keyed, ask_once, make_once
from expensive_mo.operations.tables import warn_of_ruled_out
from expensive_mo.shell import suggested
from expensive_mo.storage import Records
from expensive_mo.trial import State, Trial, Update
from expensive_mo.web import bodies, limits, replies
from expensive_mo.web.routing import Data, Routes, TheStudy, with_digits
from mo_core.errors import InputError, whole_number

routes = Routes("Trials")

_REPEATED = "A request that is repeated with the same key gives the same trials."
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description=_REPEATED,
        min_length=1,
        max_length=limits.KEY_CHARACTERS,
    ),
]
MaybeSeen = Annotated[bodies.MaybeSeen, Body(default_factory=bodies.MaybeSeen)]


def trial_data(trial: Trial) -> Data:
    """A trial as an answer holds it."""
    data = {name: getattr(trial, name) for name in replies.Trial.model_fields}
    return data | {"predicted": {name: with_digits(p) for name, p in trial.predicted.items()}}


def trials_data(trials: Iterable[Trial]) -> list[Data]:
    """The same for several."""
    return [*map(trial_data, trials)]


@routes.add("POST", "/ask", replies.Trials, "ask")
def ask(
    served: TheStudy, body: Annotated[bodies.Ask, Body(default_factory=bodies.Ask)], key: Key = None
) -> Data:
    """Propose a batch, and record it as pending."""
    order = Order.checked(body.n, body.fixed, body.shared, body.replicates)
    whole_number(order.count, "The number of points", 0, limits.POINTS)
    if served.names_model():
        raise InputError(
            "This study uses a model of your own, and the server never imports your code. Ask with "
            f"`{suggested('ask', served.path.name)}`. Its results can still be told here."
        )
    study = served.study(proposes=True)
    return {"trials": trials_data(ask_once(study._storage, key, order, study._ask))}


@routes.add("POST", "/trials/{id}/result", replies.OneTrial)
def tell_result(served: TheStudy, id: int, body: bodies.Result) -> Data:
    """Record a trial's result. Telling the same again does nothing."""
    return trial_data(served.study().tell(id, **dict(body)))


@routes.add("POST", "/trials/{id}/failure", replies.OneTrial)
def fail(
    served: TheStudy, id: int, body: Annotated[bodies.Failure, Body(default_factory=bodies.Failure)]
) -> Data:
    """Record that a trial ran and gave nothing."""
    return trial_data(served.study().fail(id, **dict(body)))


@routes.add("POST", "/trials/{id}/abandon", replies.OneTrial)
def abandon(served: TheStudy, id: int, body: MaybeSeen) -> Data:
    """Record that a trial never ran."""
    return trial_data(served.study().abandon(id, **dict(body)))


@routes.add("POST", "/trials/{id}/exclude", replies.OneTrial)
def exclude(
    served: TheStudy,
    id: int,
    body: Annotated[bodies.Exclusion, Body(default_factory=bodies.Exclusion)],
) -> Data:
    """Keep a result on record, but off the front and out of the model."""
    return trial_data(served.study().exclude(id, **dict(body)))


@routes.add("POST", "/trials/{id}/include", replies.OneTrial)
def include(served: TheStudy, id: int, body: MaybeSeen) -> Data:
    """Vouch for a result: it counts again, and is no longer doubted."""
    return trial_data(served.study().include(id, **dict(body)))


@routes.add("POST", "/trials/{id}/undo", replies.OneTrial)
def undo(
    served: TheStudy, id: int, body: Annotated[bodies.Undo, Body(default_factory=bodies.Undo)]
) -> Data:
    """Take back a trial's last change, or go back to a revision.

    Send `revision` too, so that a repeated request does not go back twice.
    """
    return trial_data(served.study().undo(id, **dict(body)))


@routes.add("GET", "/trials/{id}/history", replies.History)
def history(served: TheStudy, id: int) -> Data:
    """All that a trial has been."""
    with served.study(writes=False)._storage.records() as records:
        found = records.history(id)
    pairs = zip(found, revisions.changes_of(found), strict=True)
    return {
        "revisions": [
            {"trial": trial_data(r.trial), "time": r.time, "change": text} for r, text in pairs
        ]
    }


@routes.add("POST", "/trials", replies.OneTrial)
def add(served: TheStudy, body: bodies.Addition, key: Key = None) -> Data:
    """Record a result that the study did not ask for."""
    study, request = served.study(), Keyed.of(key, "add", dict(body))
    new = make_once(study._storage, request, lambda r: tell.add(r, Update(**dict(body))))
    return trial_data(study._checked(new))


@routes.add("POST", "/enqueue", replies.Enqueued)
def enqueue(served: TheStudy, body: bodies.Design, key: Key = None) -> Data:
    """Add a pending trial of your own choosing."""
    next_id = None

    def make(records: Records) -> Trial:
        nonlocal next_id
        next_id = records.count()
        return tell.enqueue(records, body.params, unless_pending=body.unless_pending)

    trial = make_once(served.study()._storage, Keyed.of(key, "enqueue", body.params), make)
    return trial_data(trial) | {"added": trial.id == next_id or not body.unless_pending}


@routes.add("POST", "/confirm", replies.Trials)
def confirm(served: TheStudy, body: bodies.Confirmation, key: Key = None) -> Data:
    """Add pending trials: a design's missing scenarios, and builds of it with random errors."""
    request = Keyed.of(key, "confirm", body.design, body.builds)
    with served.study()._storage.records(write=True) as records:
        if (trials := request.answer(records)) is None:
            request.store(records, trials := queue_confirmation(records, body.design, body.builds))
    return {"trials": trials_data(trials)}


@routes.add("GET", "/trials", replies.Page, "read")
def list_trials(
    served: TheStudy,
    state: State | None = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int | None, Query(ge=0)] = None,
) -> Data:
    """All trials, or those in one state."""
    with served.study(writes=False)._storage.records() as records:
        trials, total = records.page(state, offset, limit)
        if state == "pending":
            warn_of_ruled_out(records, trials)
    return {"trials": trials_data(trials), "total": total}


@routes.add("GET", "/trials/{id}", replies.OneTrial)
def get_trial(served: TheStudy, id: int) -> Data:
    """One trial."""
    with served.study(writes=False)._storage.records() as records:
        return trial_data(records.trial(id))
