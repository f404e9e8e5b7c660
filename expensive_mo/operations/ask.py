"""One round of asking: stored trials in, checked proposals stored as pending."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from acquisition.observations import view_of
from acquisition.space.design import fill
from acquisition.space.fss import distinct
from acquisition.space.levels import at_level
from expensive_mo.data.levels import affordable, cost_of, left_of, levels_of, most_trials
from expensive_mo.data.pareto import AS_RUN, runnable, unreachable_equalities
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import listed
from expensive_mo.domains.box import Domain
from expensive_mo.domains.factory import Candidates, checked_domain, domain_of
from expensive_mo.errors import warn
from expensive_mo.insight.predictions import expectations
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.storage import Records, Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.own_model import needs_factory
from expensive_mo.strategies.protocol import Modelled, Proposal, Request, Strategy
from expensive_mo.trial import Trial
from mo_core.arrays import as_points
from mo_core.errors import InputError, suggest, whole_number

MAX_BATCH = 10_000
_SHARED_TRIES = 16

Answer = tuple[list[Params], Proposal]
"""The settings to run, and the proposal that they came from."""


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
    # The most that the batch may cost, in evaluations at the last level.
    allowance: float = math.inf
    # Called in the transaction that stores the batch. If it raises an error, nothing is stored.
    on_store: Callable[[Records, list[Trial]], None] | None = None

    @classmethod
    def checked(cls, n: object, fixed: Any, shared: object, replicates: object) -> Self:
        """The order for the arguments of `Study.ask`."""
        count = whole_number(n, "The number of points", 0, MAX_BATCH)
        copies = whole_number(replicates, "replicates", 1)
        whole_number(count * copies, "The number of trials", 0, MAX_BATCH)
        return cls(count, {} if fixed is None else fixed, listed(shared, "shared"), copies)


def stored_strategy(storage: Storage, given: Strategy | None) -> Strategy:
    """The study's strategy. The object that the user gave serves, if it is that one."""
    with storage.records() as records:
        stored = records.get("strategy")
    if given is not None and registry.to_data(given) == stored:
        return given
    if (strategy := registry.from_data(stored)) is None:
        if registry.has_own_model(stored):
            raise InputError(needs_factory(stored))
        raise InputError(
            "This study uses a strategy of your own, and a study file holds no code. "
            "Open it with Study.load(path, strategy=...) to ask."
        )
    return strategy


def ask(storage: Storage, strategy: Strategy, order: Order) -> list[Trial]:
    """Propose and store up to `order.count` new points.

    Asks take turns, but the database is free while the strategy thinks. Should the definition
    change meanwhile, or a result arrive at one of the new points, the round starts again.
    """
    with storage.lease():
        while True:
            with storage.records() as records:
                now, runs = (
                    Snapshot(records, strategy=strategy),
                    records.ids_from("run") + records.ids_from("enqueue"),
                )
            settings, proposal = _within_allowance(now, strategy, _limited(now, runs, order))
            if not settings:
                return []
            learned, expected = {"memory": proposal.memory}, [dict[str, Any]() for _ in settings]
            if now.reference[1]:
                learned["reference"] = now.reference[0]
            if isinstance(proposal, Modelled):
                more, expected = _insight(now, proposal, settings, order)
                learned |= more
            for message in unreachable_equalities(now.schema, now.done) if now.done else ():
                warn(message)
            with storage.records(write=True) as records:
                if not _overtaken(records, now, settings):
                    return _store(records, order, zip(settings, expected, strict=True), learned)


def _limited(now: Snapshot, runs: Sequence[int], order: Order) -> Order:
    """A run's order with what the budget leaves. `runs` are the trials that the run evaluates."""
    if order.origin != "run" or (budget := now.get("budget")) is None:
        return order
    own = set(runs)
    charged = [trial for trial in now.trials if trial.state != "pending" or trial.id in own]
    return replace(order, allowance=left_of(now.schema, budget, charged))


def _within_allowance(now: Snapshot, strategy: Strategy, order: Order) -> Answer:
    """The proposals that the order can pay for. Those at the last level replace any others."""
    schema, request = now.schema, _request(now, strategy, order)
    if (levels := request.observations.levels) is None or order.allowance == math.inf:
        return propose(schema, strategy, request)
    last, seen = _domain_at(now, schema.last_level), request.observations
    if len(last.sample_new(1, seen.taken, np.random.default_rng(0))) == 0:
        return [], Proposal([], memory=request.memory)  # nothing could be confirmed any more
    settings, first = propose(schema, strategy, request)
    kept = affordable(schema, settings, order.allowance)
    left = round(order.allowance - cost_of(schema, kept), 9)
    pending = np.vstack([seen.pending, schema.encode(kept)])
    seen = replace(seen, pending=pending, levels=replace(levels, left=left))
    count = min(len(settings) - len(kept), int(left))
    rest = replace(request, domain=last, observations=seen, count=count, memory=first.memory)
    more, second = propose(schema, strategy, rest)
    return kept + more, second if more else first


def _request(now: Snapshot, strategy: Strategy, order: Order) -> Request:
    """What the strategy is asked."""
    schema, count, budget = now.schema, order.count, now.get("budget")
    left = None if budget is None else left_of(schema, budget, now.trials) / order.replicates
    if order.allowance < math.inf:
        count, left = min(count, most_trials(schema, order.allowance)), order.allowance
    fixed = schema.check_fixed(order.fixed)
    design = {name: value for name, value in fixed.items() if name not in schema.of_the_run}
    seen = view_of(now.campaign.with_levels(levels_of(schema, left)))
    request = Request(
        domain=_domain_at(now, fixed),
        observations=replace(seen, runnable=runnable(schema, seen.X, design, AS_RUN)),
        count=count,
        rng=np.random.default_rng([now.get("seed"), len(now.trials)]),
        budget=budget,
        memory=now.get("memory") or {},
        alternatives=bool(now.get("alternatives")),
    )
    if shared := _check_shared(schema, order.shared, fixed):
        return _sharing(schema, now.get("candidates"), strategy, request, fixed, shared)
    return request


def _insight(
    now: Snapshot, proposal: Modelled, settings: Sequence[Params], order: Order
) -> tuple[dict[str, Any], list[Any]]:
    """From the strategy's fit: the values to store, and each point's prediction."""
    from expensive_mo.insight.advice import advise

    needed = now.campaign.deciding | now.campaign.helping
    memory = {key: value for key, value in proposal.memory.items() if key in ("fitted", "rows")}
    fitted = now.fit(memory, needed, proposal.model)
    # A batch with held values says nothing of what a free one would add.
    free = () if order.fixed or order.shared else settings
    advice, promises = advise(now, fitted, free, len(settings)), now.get("promises") or []
    promises += [(int(now.last_level.sum()), advice.promise)] if np.isfinite(advice.promise) else []
    values = now.stored_fit(fitted) | {"advice": advice.stored, "promises": promises}
    return values, expectations(now.schema, fitted.outcomes, settings)


def _overtaken(records: Records, before: Snapshot, settings: Sequence[Params]) -> bool:
    """Whether the study was redefined meanwhile, or given a trial at one of these settings."""
    added = [records.trial(i).params for i in range(len(before.trials), records.count())]
    return (
        records.schema().to_data() != before.schema.to_data()
        or records.text("candidates") != before.texts.get("candidates", "null")
        or any(params in added for params in settings)
    )


def _store(
    records: Records, order: Order, points: Iterable[tuple[Params, Any]], values: Mapping[str, Any]
) -> list[Trial]:
    """Store the pending trials, each with its prediction, and these values of the study."""
    repeated = [point for point in points for _ in range(order.replicates)]
    first = records.count()
    batch = [
        Trial(id=i, params=dict(p), outcomes={}, state="pending", predicted=expected, batch=first)
        for i, (p, expected) in enumerate(repeated, first)
    ]
    for trial in batch:
        records.insert(trial, order.origin)
    for key, value in values.items():
        records.set(key, value)
    if order.on_store is not None:
        order.on_store(records, batch)
    return batch


def _domain_at(now: Snapshot, fixed: Params) -> Domain:
    return _domain(now.schema, now.texts.get("candidates", "null"), tuple(fixed.items()))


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


def propose(schema: Schema, strategy: Strategy, request: Request) -> Answer:
    """The strategy's points, made runnable and new, and topped up to the count."""
    domain, taken = request.domain, request.observations.taken
    if request.count == 0 or len(domain.sample_new(1, taken, np.random.default_rng(0))) == 0:
        return [], Proposal([], memory=request.memory)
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
    # A point that no model chose is sure to count only at the last level.
    for space in dict.fromkeys([at_level(domain, request.observations.levels), domain]):
        points = fill(space, points, request.count, taken, request.rng)
    return schema.settled(domain._settings(points)), proposal
