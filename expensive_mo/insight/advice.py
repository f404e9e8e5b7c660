"""Advice from evidence: whether the model predicts, where bounds bind, what more would add."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from acquisition import hypervolume
from acquisition.outcome_model import OutcomeModel
from expensive_mo.data.observations import objectives_of
from expensive_mo.data.pareto import eligible
from expensive_mo.data.status import provisional_reference, reference_point_of
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.insight.predicted_front import predicted_front
from expensive_mo.insight.predictions import margins, predicts
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated

# Below this share of the variance explained, the model is of no use.
USELESS = 0.1
_FEWEST_RESULTS = 6
# A batch that is to add less than this share of the hypervolume may not be worth running.
_LITTLE = 0.01
_USUAL_BATCH = 4
_SAMPLES, _MOST_POINTS = 64, 128


def fresh_advice(now: Snapshot) -> dict[str, Any]:
    """Advice for a next batch from the pending trials, the predicted front and random points."""
    pool = [trial.params for trial in now.trials if trial.state == "pending"]
    count = max(len(pool), _USUAL_BATCH)
    if predicts(now):
        fresh = now.domain.sample_new(64, now.model.X, np.random.default_rng(0))
        pool = [*pool[:32], *predicted_front(now), *now.domain._settings(fresh)]
    return advise(now, now.model, pool, count)


def advise(
    now: Snapshot, model: OutcomeModel, pool: Sequence[Params], count: int
) -> dict[str, Any]:
    """The advice as it is stored. The next batch would be the best `count` points of the pool."""
    schema, seen = now.schema, now.observations
    if len(now.done) < _FEWEST_RESULTS:
        lines = [f"Advice needs at least {_FEWEST_RESULTS} results."]
    else:
        lines = _on_the_model(schema, model)
        if len(rows := np.flatnonzero(eligible(seen))):
            front, doubted = rows[nondominated(seen.F[rows])], bool(lines)
            reference = now.get("reference") or provisional_reference(schema, now.done)[0]
            point = reference_point_of(schema, reference)
            gain = expected_gain(now, model, front, point, pool, count)
            lines += _on_bounds(schema, model, front) + _on_stopping(gain, count, doubted)
    at = datetime.now(UTC).isoformat(timespec="seconds")
    return {"at": at, "results": len(now.done), "lines": lines}


def skill(model: OutcomeModel) -> Floats:
    """For each outcome, 1 less its squared leave-one-out error over that of the others' mean."""
    errors = np.square(model.leave_one_out()[0] - model.Y)
    shares = np.full(model.Y.shape[1], np.nan)
    for j in np.flatnonzero(model.modelled):
        y = model.Y[~np.isnan(errors[:, j]), j]
        plain = y.var() * (len(y) / max(len(y) - 1, 1)) ** 2
        shares[j] = 1 - np.nanmean(errors[:, j]) / max(plain, 1e-300)
    return shares


def expected_gain(
    now: Snapshot,
    model: OutcomeModel,
    front: Indices,
    reference_point: Floats,
    pool: Sequence[Params],
    count: int,
) -> float:
    """The share by which the best `count` of the pool should raise the front's hypervolume."""
    schema, rng, pool = now.schema, np.random.default_rng(0), pool[:_MOST_POINTS]
    rows = rng.permutation(front)[: 3 * _MOST_POINTS]
    params = [*pool, *(now.done[row].params for row in rows)]
    Y = model.sample(schema.encode(params), _SAMPLES, rng)
    gaps = reference_point - objectives_of(schema, Y)
    if not pool or np.isnan(gaps).any():
        return np.nan
    gaps /= np.maximum(np.abs(gaps[:, len(pool) :].mean(axis=0)).max(axis=0), 1e-300)
    gaps[:, : len(pool)][(margins(schema, model, params, Y)[:, : len(pool)] > 0).any(axis=-1)] = -1
    m = len(reference_point)
    reach = hypervolume.reach(model.tensor(gaps), model.tensor(hypervolume.rays(_SAMPLES, m, rng)))
    held = reach[len(pool) :].amax(0).clamp_min(0)
    picks = hypervolume.greedy_batch(reach[: len(pool)], held, m, count)
    before = held.double().pow(m).sum().item()
    after = held.maximum(reach[picks].amax(0)).double().pow(m).sum().item()
    return after / before - 1 if before > 0 else np.nan


def _on_the_model(schema: Schema, model: OutcomeModel) -> list[str]:
    return [
        f"The model predicts {name} no better than its mean, so proposals are little more than "
        "guesses about it. It may be noisy, depend on something that is not a variable, or "
        "need more results."
        for name, share in zip(schema.required, skill(model), strict=True)
        if name in schema.deciding and share < USELESS
    ]


def _on_bounds(schema: Schema, model: OutcomeModel, front: Indices) -> list[str]:
    """A bound binds if half of the front lies on it, and a step inwards would make that worse."""
    X, lines = model.X[front], []
    extent = np.nanstd(objectives_of(schema, model.Y), axis=0)
    for j, axis in enumerate(schema.axes.values()):
        if axis.categories or axis.size <= 3:
            continue
        for end, side in ((0.0, "lower"), (1.0, "upper")):
            at = X[(X[:, j] - end) * (2 * end - 1) > -0.01]
            if 2 * len(at) < len(X):
                continue
            inwards = at[:_MOST_POINTS] + (0.1 - 0.2 * end) * (np.arange(X.shape[1]) == j)
            here = objectives_of(schema, model.medians(at[:_MOST_POINTS]))
            there = objectives_of(schema, model.medians(inwards))
            if ((there - here).mean(axis=0) > 0.02 * extent).any():
                bound = axis.decode(axis.snap(np.array([end])))[0]
                many = f", with {len(at)} of its {len(X)} designs" * (len(X) > 1)
                lines.append(
                    f"The front presses against the {side} bound of {axis.name} ({bound}){many}. "
                    "Widen the range if you can."
                )
    return lines


def _on_stopping(gain: float, count: int, doubted: bool) -> list[str]:
    if np.isnan(gain):
        return []
    share = "less than 0.1%" if gain < 1e-3 else f"about {gain:.{int(gain < 0.1)}%}"
    verdict = " That is little: consider stopping." if gain < _LITTLE and not doubted else ""
    return [f"A further batch of {count} is expected to add {share} to the hypervolume.{verdict}"]
