"""One round of asking: stored trials in, checked proposals stored as pending."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from acquisition.design import fill
from acquisition.fss import distinct
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.domains.box import Domain
from expensive_mo.domains.building import Candidates, checked_domain, domain_of
from expensive_mo.observing import observe
from expensive_mo.relating import related_trials
from expensive_mo.standing import settle_reference
from expensive_mo.storage import Storage
from expensive_mo.strategies.ammcs import AMMCS
from expensive_mo.strategies.protocol import Proposal, Request, Strategy
from expensive_mo.trial import Trial
from mo_core.arrays import as_points
from mo_core.errors import InputError, suggest

_SHARED_TRIES = 16


@dataclass(frozen=True)
class Order:
    """What the user asks for: `count` points, each to be run `replicates` times.

    An order whose `origin` is "run" is cut to what the budget leaves.
    """

    count: int
    fixed: Mapping[str, Any] = field(default_factory=dict)
    shared: Sequence[str] = ()
    replicates: int = 1
    origin: str = "ask"


def ask(storage: Storage, strategy: Strategy, order: Order) -> list[Trial]:
    """Propose and store up to `order.count` new points.

    Asks take turns, but the database is free while the strategy thinks. Should the definition
    change meanwhile, or a result arrive at one of the new points, the round starts again.
    """
    with storage.lease():
        while (batch := _round(storage, strategy, order)) is None:
            pass
    return batch


def _round(storage: Storage, strategy: Strategy, order: Order) -> list[Trial] | None:
    with storage.records() as records:
        schema, trials, table = records.schema(), records.trials(), records.text("candidates")
        seed, budget, memory, copies = map(records.get, ("seed", "budget", "memory", "related"))
        alternatives, warm, reference = map(records.get, ("alternatives", "model", "reference"))
        count = order.count
        if order.origin == "run" and budget is not None:
            under_way = sum(trials[i].state == "pending" for i in records.ids_from("run"))
            spent = sum(trial.state in ("completed", "failed") for trial in trials)
            count = max(0, min(count, budget - spent - under_way))
    fixed = schema.check_fixed(order.fixed)
    related = tuple(observe(schema, results) for results in related_trials(schema, copies))
    request = Request(
        domain=_domain(schema, table, tuple(fixed.items())),
        observations=replace(observe(schema, trials), related=related),
        count=count,
        rng=np.random.default_rng([seed, len(trials)]),
        budget=budget,
        memory=memory or {},
        alternatives=bool(alternatives),
    )
    if shared := _check_shared(schema, order.shared, fixed):
        request = _sharing(schema, json.loads(table), strategy, request, fixed, shared)
    settings, memory = propose(schema, strategy, request)
    if not settings:
        return []
    learned, expected = {"memory": memory}, [dict[str, Any]() for _ in settings]
    if isinstance(strategy, AMMCS) and "theta" in memory:
        from expensive_mo.insight import advice, proposals

        model = proposals.model_after(schema, trials, copies, warm, memory)
        learned["model"], expected = model.warm, proposals.expectations(model, settings)
        if storage.path is not None:  # for `status`, which fits no model
            learned["advice"] = advice.advise(model, reference, settings, len(settings))
    with storage.records(write=True) as records:
        meanwhile = [records.trial(i).params for i in range(len(trials), records.count())]
        redefined = (records.schema().to_data(), records.text("candidates")) != (
            schema.to_data(),
            table,
        )
        if redefined or any(params in meanwhile for params in settings):
            return None
        repeated = [
            p for p in zip(settings, expected, strict=True) for _ in range(order.replicates)
        ]
        batch = [
            Trial(id=i, params=dict(params), outcomes={}, state="pending", predicted=predicted)
            for i, (params, predicted) in enumerate(repeated, records.count())
        ]
        for trial in batch:
            records.insert(trial, order.origin)
        for key, value in learned.items():
            records.set(key, value)
        settle_reference(records)
    return batch


@lru_cache(maxsize=4)
def _domain(schema: Schema, table: str, fixed: tuple[tuple[str, Any], ...]) -> Domain:
    return checked_domain(schema, json.loads(table), dict(fixed))


def _check_shared(schema: Schema, shared: Sequence[object], fixed: Params) -> list[str]:
    for name in shared:
        if not isinstance(name, str) or name not in schema.axes:
            raise InputError(
                f"There is no variable {name!r} to share. {suggest(name, schema.axes)}"
            )
    return [name for name in schema.axes if name in shared and name not in fixed]


def _sharing(
    schema: Schema,
    candidates: Candidates | None,
    strategy: Strategy,
    request: Request,
    fixed: Params,
    shared: Sequence[str],
) -> Request:
    """The request with the shared variables held where the most promising point has them.

    If too few new points are left there, other values are tried, and the roomiest win.
    """
    domain, taken = request.domain, request.observations.taken
    leader = propose(schema, strategy, replace(request, count=1))[0]
    others = domain._settings(domain.sample_new(_SHARED_TRIES, taken, request.rng))
    most = 0
    for params in leader + others:
        held = domain_of(schema, candidates, fixed | {name: params[name] for name in shared})
        room = len(held.sample_new(request.count, taken, request.rng)) if held.size else 0
        if room > most:
            request, most = replace(request, domain=held), room
        if most == request.count:
            break
    return request if most else replace(request, count=0)


def propose(schema: Schema, strategy: Strategy, request: Request) -> tuple[list[Params], Any]:
    """The strategy's points, made runnable and new, and topped up to the count."""
    domain, taken = request.domain, request.observations.taken
    if request.count == 0 or len(domain.sample_new(1, taken, np.random.default_rng(0))) == 0:
        return [], request.memory
    proposal = strategy.propose(request)
    who = f"The strategy {strategy.name!r}"
    if not isinstance(proposal, Proposal):
        raise InputError(f"{who} returned {type(proposal).__name__}. Return Proposal(points).")
    try:
        json.dumps(proposal.memory)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{who} returned a memory that cannot be stored: {error}. "
            "Use only dicts, lists, text and numbers; arrays have .tolist()."
        ) from None
    points = domain.snap(as_points(proposal.points, f"{who}'s proposal", domain.dim))
    # Through the user's values and back, so that points are compared as they will be run.
    points = points[distinct(schema.encode(domain._settings(points)), taken)][: request.count]
    return domain._settings(
        fill(domain, points, request.count, taken, request.rng)
    ), proposal.memory
