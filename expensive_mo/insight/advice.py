"""Advice from evidence: whether the model predicts, where bounds bind, what more would add."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import torch

from acquisition import volume
from expensive_mo.definition.schema import Params
from expensive_mo.insight.model import Model
from expensive_mo.observing import eligible, objectives_of, observe
from expensive_mo.standing import corner_of, provisional_reference
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated

# Below this share of the variance explained, the model is of no use.
USELESS = 0.1
_FEWEST, _LITTLE, _DRAWS, _MOST_POINTS = 6, 0.01, 64, 128


def advise(
    model: Model, reference: Mapping[str, float] | None, pool: Sequence[Params], count: int
) -> dict[str, Any]:
    """The advice as it is stored. The next batch would be the best `count` points of the pool."""
    lines, seen = list[str](), observe(model.schema, model.done)
    if len(model.done) < _FEWEST:
        lines.append(f"Advice needs at least {_FEWEST} results.")
    else:
        lines += _on_the_model(model)
        if len(rows := np.flatnonzero(eligible(seen))):
            front = rows[nondominated(seen.F[rows])]
            corner = corner_of(
                model.schema, reference or provisional_reference(model.schema, model.done)[0]
            )
            doubted = bool(lines)
            lines += _on_bounds(model, front)
            lines += _on_stopping(expected_gain(model, front, corner, pool, count), count, doubted)
    at = datetime.now(UTC).isoformat(timespec="seconds")
    return {"at": at, "results": len(model.done), "lines": lines}


def skill(model: Model) -> Floats:
    """For each outcome, 1 less its squared leave-one-out error over that of the others' mean."""
    errors = np.square(model.cross_validated()[0] - model.Y)
    shares = np.full(len(model.names), np.nan)
    for j in np.flatnonzero(model.modelled):
        y = model.Y[~np.isnan(errors[:, j]), j]
        plain = y.var() * (len(y) / max(len(y) - 1, 1)) ** 2
        shares[j] = 1 - np.nanmean(errors[:, j]) / max(plain, 1e-300)
    return shares


def expected_gain(
    model: Model, front: Indices, corner: Floats, pool: Sequence[Params], count: int
) -> float:
    """The share by which the best `count` of the pool should raise the front's hypervolume."""
    schema, rng, pool = model.schema, np.random.default_rng(0), pool[:_MOST_POINTS]
    params = [
        *pool,
        *(model.done[row].params for row in rng.permutation(front)[: 3 * _MOST_POINTS]),
    ]
    Y = model.draws(schema.encode(params), _DRAWS, rng)
    gaps = corner - objectives_of(schema, Y)
    if not pool or np.isnan(gaps).any():
        return np.nan
    gaps /= np.maximum(np.abs(gaps[:, len(pool) :].mean(axis=0)).max(axis=0), 1e-300)
    gaps[:, : len(pool)][(model.margins(params, Y)[:, : len(pool)] > 0).any(axis=-1)] = -1
    m = len(corner)
    lengths = volume.reach(torch.as_tensor(gaps), torch.as_tensor(volume.rays(_DRAWS, m, rng)))
    held = lengths[len(pool) :].amax(0).clamp_min(0)
    picks = volume.greedy_batch(lengths[: len(pool)], held, m, count)
    before, after = (
        each.double().pow(m).sum().item() for each in (held, held.maximum(lengths[picks].amax(0)))
    )
    return after / before - 1 if before > 0 else np.nan


def _on_the_model(model: Model) -> list[str]:
    return [
        f"The model predicts {name} no better than its mean, so proposals are little more than "
        "guesses about it. It may be noisy, depend on something that is not a variable, or "
        "need more results."
        for name, share in zip(model.names, skill(model), strict=True)
        if name in model.schema.deciding and share < USELESS
    ]


def _on_bounds(model: Model, front: Indices) -> list[str]:
    """A bound binds if half of the front lies on it, and a step inwards would make that worse."""
    schema, X, lines = model.schema, model.X[front], []
    extent = np.nanstd(objectives_of(schema, model.Y), axis=0)
    for j, axis in enumerate(schema.axes.values()):
        for end, side in (
            ((0.0, "lower"), (1.0, "upper")) if not axis.categories and axis.size > 3 else ()
        ):
            at = X[(X[:, j] - end) * (2 * end - 1) > -0.01]
            if 2 * len(at) < len(X):
                continue
            inwards = at[:_MOST_POINTS] + (0.1 - 0.2 * end) * (np.arange(X.shape[1]) == j)
            here, there = (
                objectives_of(schema, model.medians(P)) for P in (at[:_MOST_POINTS], inwards)
            )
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
    share = (
        "less than 0.1%"
        if gain < 1e-3
        else f"about {gain:.1%}"
        if gain < 0.1
        else f"about {gain:.0%}"
    )
    verdict = " That is little: consider stopping." if gain < _LITTLE and not doubted else ""
    return [f"A further batch of {count} is expected to add {share} to the hypervolume.{verdict}"]
