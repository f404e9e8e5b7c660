"""Advice from evidence: whether the model predicts, where bounds bind, what more would add."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from acquisition.model.outcomes import left_out
from expensive_mo.data.goals import objectives_of
from expensive_mo.data.levels import last_level_text
from expensive_mo.data.pareto import AS_RUN, eligible, runnable
from expensive_mo.data.status import basis_of, reference_point_of
from expensive_mo.definition.digits import ESTIMATED, written
from expensive_mo.definition.objectives import Target
from expensive_mo.definition.schema import Params
from expensive_mo.insight import stopping
from expensive_mo.insight.holding import held_front
from expensive_mo.insight.judge import Judge
from expensive_mo.insight.lower_levels import on_lower_levels
from expensive_mo.insight.predicted_front import predicted_front
from expensive_mo.insight.predictions import predicts
from expensive_mo.insight.snapshot import Fitted, Snapshot
from mo_core.arrays import Floats, Indices, Mask
from mo_core.dominance import nondominated

# Below this share of the variance explained, the model is of no use.
USELESS = 0.1
_FEWEST_RESULTS = 6
_MOST_POINTS = 128
# A smaller share of the hypervolume is within the noise of its estimate.
_LEAST_SHARE = 1e-3


class Advice(NamedTuple):
    """The advice as it is stored, and the gain that it expects of a usual batch, or NaN."""

    stored: dict[str, Any]
    promise: float


def fresh_advice(now: Snapshot) -> dict[str, Any]:
    """Advice for a next batch from the pending trials, the predicted front and random points."""
    pool = [trial.params for trial in now.trials if trial.state == "pending"]
    count = max(len(pool), stopping.USUAL_BATCH)
    if predicts(now) and not now.schema.varies:
        fresh = now.domain.sample_new(64, now.campaign.X, np.random.default_rng(0))
        fresh = fresh[Judge(now, now.fitted.model).log_chances(fresh).sum(axis=0) >= np.log(0.5)]
        front = [each.params for each in predicted_front(now)]
        pool = [*pool[:32], *front, *now.domain._settings(fresh)]
    advice = advise(now, now.fitted, pool, count).stored
    if now.schema.varies and now.last_level.sum() >= _FEWEST_RESULTS:
        advice["lines"] += _on_holding(now)
    return advice


def _on_holding(now: Snapshot) -> list[str]:
    """How many designs hold, and what is left to confirm."""
    front, messages = held_front(now, now.done)
    if not front:
        return messages
    designs = f"{len(front)} designs that hold" if len(front) > 1 else "1 design that holds"
    line = f"The front has {designs} with the chance {now.schema.reliability:.4g}."
    if any(each.unconfirmed for each in front):
        line += " Some scenarios are only predicted, so `confirm` the design that you choose."
    elif now.schema.tolerances and not any(each.builds for each in front):
        line += " Pass rates are predicted, so `confirm` the design that you choose, with builds."
    return [line, *messages]


def advise(now: Snapshot, fitted: Fitted, pool: Sequence[Params], count: int) -> Advice:
    """The advice, if the next batch were the best `count` points of the pool at the last level."""
    schema, seen, promise = now.schema, now.campaign, np.nan
    suspect = np.isin([trial.id for trial in now.done], [each.trial for each in fitted.suspects])
    rows = np.flatnonzero(eligible(seen) & ~suspect & runnable(schema, seen.X, {}, AS_RUN))
    where, pool = last_level_text(schema), [params | schema.last_level for params in pool]
    if now.last_level.sum() < _FEWEST_RESULTS:
        lines = [f"Advice needs at least {_FEWEST_RESULTS} results{where}."]
    elif schema.varies:  # single runs do not show which bounds bind, or what a batch would add
        lines = _on_the_model(now, fitted)
    elif len(rows) == 0:
        none = f"No result{where} is yet feasible, complete and allowed by today's definition."
        lines = [*_on_the_model(now, fitted), none]
    else:
        more, promise = _on_stopping(now, fitted, rows, pool, count)
        front = rows[nondominated(seen.F[rows])]
        lines = _on_the_model(now, fitted) + _on_bounds(now, fitted, front) + more
    if now.last_level.sum() >= _FEWEST_RESULTS:
        lines = on_lower_levels(schema, fitted.model) + lines
    at = datetime.now(UTC).isoformat(timespec="seconds")
    basis = {"results": len(now.done), "basis": basis_of(schema, now.done)}
    return Advice({"at": at, **basis, "lines": lines}, promise)


def skill(fitted: Fitted, rows: Mask | None = None) -> Floats:
    """For each of `schema.required`, 1 less its squared leave-one-out error over the plain mean's.

    Only these `rows` count, since an offset between levels would pass for explained variation. It
    is NaN for an outcome that has no model of its own.
    """
    model, Y = fitted.model, fitted.model.data.Y
    errors = np.square(left_out(model, model.intervals(None))[0] - Y)
    if rows is not None:
        errors[~rows] = np.nan
    shares = np.full(Y.shape[1], np.nan)
    for j in np.flatnonzero(model.modelled & ~np.isnan(errors).all(axis=0)):
        y = Y[~np.isnan(errors[:, j]), j]
        plain = y.var() * (len(y) / max(len(y) - 1, 1)) ** 2
        shares[j] = 1 - np.nanmean(errors[:, j]) / max(plain, 1e-300)
    return np.array([shares[g.needs[0]] if g.line else np.nan for g in fitted.outcomes.goals])


def _on_the_model(now: Snapshot, fitted: Fitted) -> list[str]:
    schema = now.schema
    return [
        f"The model predicts {name} no better than its mean, so proposals are little more than "
        "guesses about it. It may be noisy, depend on something that is not a variable, or "
        "need more results."
        for name, share in zip(schema.required, skill(fitted, now.last_level), strict=True)
        if name in schema.deciding and share < USELESS
    ]


def _on_bounds(now: Snapshot, fitted: Fitted, front: Indices) -> list[str]:
    """A bound binds if half of the front lies on it, and a step inwards would make that worse."""
    schema, X, lines = now.schema, now.campaign.X[front], []
    mixing = [rule for rule in schema.known_rules if rule.support or rule.floor or rule.is_equality]
    amounts = {name for rule in mixing for name in rule.names}
    extent = np.nanstd(objectives_of(schema, fitted.Y[now.last_level]), axis=0)
    for j, axis in enumerate(schema.axes.values()):
        if axis.categories or axis.size <= 3:
            continue
        for end, side in ((0.0, "lower"), (1.0, "upper")):
            at = X[(X[:, j] - end) * (2 * end - 1) > -0.01]
            unused = axis.name in amounts and axis.decode(np.array([end])) == [0]
            if unused or 2 * len(at) < len(X):
                continue
            inwards = at[:_MOST_POINTS] + (0.1 - 0.2 * end) * (np.arange(X.shape[1]) == j)
            here = objectives_of(schema, fitted.outcomes.medians(at[:_MOST_POINTS]))
            there = objectives_of(schema, fitted.outcomes.medians(inwards))
            if ((there - here).mean(axis=0) > 0.02 * extent).any():
                bound = axis.decode(axis.snap(np.array([end])))[0]
                many = f", with {len(at)} of its {len(X)} designs" * (len(X) > 1)
                place = f"the {side} bound of {axis.name} ({bound}){many}"
                if side == "lower" and bound == 0:  # most such variables cannot be negative
                    way = "If it is an amount, you could leave it out."
                    lines.append(f"The front lies at {place}. {way}")
                else:
                    lines.append(f"The front presses against {place}. Widen the range if you can.")
    return lines


def _on_stopping(
    now: Snapshot, fitted: Fitted, rows: Indices, pool: Sequence[Params], count: int
) -> tuple[list[str], float]:
    """A line on what the next batch should add to the front of these rows, and that promise."""
    schema, F, model = now.schema, now.campaign.F, fitted.model
    far = reference_point_of(schema, now.reference[0])
    references = stopping.near_point(F[rows], far), far
    gains = stopping.expected_gains(
        now, model, rows[nondominated(F[rows])], references, pool, count
    )
    if np.isnan(gain := gains[1]):
        if (F[rows] < now.campaign.thresholds).all(axis=1).any():
            return [], np.nan
        return ["No result meets all thresholds yet, so the search aims as near as it can."], np.nan
    promise = stopping.per_usual_batch(np.nanmax(gains), count)
    batch, effect = (
        f"{count}{last_level_text(schema)}",
        _effect(now, gain, far - F[rows].min(axis=0)),
    )
    line = f"A further batch of {batch} is expected to {effect}."
    if promise >= stopping.LITTLE:
        return [line], promise
    # The record is that of the last level alone.
    F, rows = F[now.last_level], np.searchsorted(np.flatnonzero(now.last_level), rows)
    promises = np.reshape([*(now.get("promises") or ()), (len(F), promise)], (-1, 2))
    least = np.nanmin(
        skill(fitted, now.last_level)[np.isin(schema.required, schema.deciding)], initial=1
    )
    reason = stopping.reason_to_go_on(F, rows, references, promises, least)
    if {each.trial for each in fitted.suspects} & {trial.id for trial in now.front}:
        reason = "a result on the front is still in doubt"
    verdict = f"But {reason}." if reason else "Recent results agree: consider stopping."
    return [f"{line} {verdict}"], promise


def _effect(now: Snapshot, share: float, extent: Floats) -> str:
    """A share of the hypervolume in words. With one objective, that is a share of its `extent`."""
    if len(now.schema.objectives) > 1:
        amount = "less than 0.1%" if share < _LEAST_SHARE else f"about {share:.{int(share < 0.1)}%}"
        return f"add {amount} to the hypervolume"
    (goal,) = now.schema.objectives
    size = written(float(f"{max(share, _LEAST_SHARE) * extent[0]:.2g}"), ESTIMATED)
    amount = f"{'less than' if share < _LEAST_SHARE else 'about'} {size}"
    if isinstance(goal, Target):
        return f"bring {goal.name} {amount} nearer to its target"
    return f"improve the best {goal.name} by {amount}"
