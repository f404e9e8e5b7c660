"""One round of asking: stored trials in, checked proposals stored as pending."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from acquisition.design import fill
from acquisition.fss import distinct
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.storage import Storage
from expensive_mo.strategies.protocol import Observations, Proposal, Request, Strategy
from expensive_mo.trial import Trial
from mo_core.arrays import as_points
from mo_core.errors import InputError


def ask(storage: Storage, schema: Schema, strategy: Strategy, count: int) -> list[Trial]:
    """Propose and store up to `count` new trials.

    The database is not held while the strategy thinks. If trials were added meanwhile, the
    proposals might repeat them, so the round starts again.
    """
    while True:
        with storage.records() as records:
            trials = records.trials()
            request = Request(
                domain=schema.domain,
                observations=observe(schema, trials),
                count=count,
                rng=np.random.default_rng([records.get("seed"), len(trials)]),
                budget=records.get("budget"),
                memory=records.get("memory") or {},
            )
        settings, memory = _propose(schema, strategy, request)
        batch = [
            Trial(id=trial_id, params=params, outcomes={}, state="pending")
            for trial_id, params in enumerate(settings, len(trials))
        ]
        with storage.records(write=True) as records:
            if records.count() == len(trials):
                for trial in batch:
                    records.insert(trial, "ask")
                records.set("memory", memory)
                return batch


def observe(schema: Schema, trials: Sequence[Trial]) -> Observations:
    """What a strategy is shown of the trials."""
    X = schema.encode([trial.params for trial in trials])
    states = np.array([trial.state for trial in trials], dtype=str)
    return Observations(
        X=X[states == "completed"],
        F=schema.minimized([trial.outcomes for trial in trials if trial.state == "completed"]),
        pending=X[states == "pending"],
        failed=X[states == "failed"],
    )


def _propose(schema: Schema, strategy: Strategy, request: Request) -> tuple[list[Params], Any]:
    """The strategy's points, made runnable and new, and topped up to the count."""
    domain, taken = request.domain, request.observations.taken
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
    points = as_points(proposal.points, f"{who}'s proposal", domain.dim)
    # Through the user's values and back, so that points are compared as they will be run.
    points = schema.encode(schema.decode(points))
    points = points[distinct(points, taken)][: request.count]
    return schema.decode(fill(domain, points, request.count, taken, request.rng)), proposal.memory
