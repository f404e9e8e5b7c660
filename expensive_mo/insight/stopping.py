"""Whether more runs are worth making: the model's belief, checked against the record.

The belief alone is wrong about half of the time on real tables, since a model knows of no better
region that no result hints at. docs/results.md measures the rule here.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquisition import hypervolume
from acquisition.outcome_model import OutcomeModel
from expensive_mo.data.observations import objectives_of
from expensive_mo.data.status import volume_of
from expensive_mo.definition.schema import Params
from expensive_mo.insight.predictions import margins
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated

USUAL_BATCH = 4
# A batch that is to add less than this share of the hypervolume may not be worth running.
LITTLE = 0.02
_SAMPLES = 64
_MOST_POINTS = 128


class _Record(NamedTuple):
    """What the last `part` of at least so many `results` must show, for a model of this `skill`."""

    results: int
    skill: float
    part: float
    promised: float  # by a usual batch, on average
    delivered: float  # by all of them


# Any one is enough. A model that predicts less well needs more results or a quieter record.
_ENOUGH = (
    _Record(24, 0.8, 1 / 3, 0.03, 0.05),
    _Record(40, 0.5, 1 / 3, 0.02, 0.10),
    _Record(24, 0.1, 1 / 2, 0.02, 0.02),
)


def near_point(F: Floats, far: Floats) -> Floats:
    """A reference point a little beyond the median of the early results, which may be good ones.

    From the `far` one, a gain among the good results looks smaller than it is to a user.
    """
    median = np.median(F[: max(8, len(F) // 4)], axis=0)
    return np.asarray(np.minimum(median + 0.1 * (far - median), far))


def expected_gains(
    now: Snapshot,
    model: OutcomeModel,
    front: Indices,
    references: Sequence[Floats],
    pool: Sequence[Params],
    count: int,
) -> list[float]:
    """For each reference point, the share of hypervolume that `count` of the pool should add."""
    schema, rng, pool = now.schema, np.random.default_rng(0), pool[:_MOST_POINTS]
    rows = rng.permutation(front)[: 3 * _MOST_POINTS]
    params = [*pool, *(now.done[row].params for row in rows)]
    Y = model.sample(schema.encode(params), _SAMPLES, rng)
    F, m = objectives_of(schema, Y), len(schema.objectives)
    if not pool or np.isnan(F[:, len(pool) :]).all(axis=(0, 1)).any():
        return [np.nan] * len(references)
    infeasible = (margins(schema, model, params, Y)[:, : len(pool)] > 0).any(axis=-1)
    rays = model.tensor(hypervolume.rays(_SAMPLES, m, rng))

    def gain(gaps: Floats) -> float:
        undefined = np.isnan(gaps)  # by a formula: such a sample adds to no front
        gaps[undefined] = 0
        gaps /= np.maximum(np.abs(gaps[:, len(pool) :].mean(axis=0)).max(axis=0), 1e-300)
        gaps[undefined] = -1
        gaps[:, : len(pool)][infeasible] = -1
        reach = hypervolume.reach(model.tensor(gaps), rays)
        held = reach[len(pool) :].amax(0).clamp_min(0)
        picks = hypervolume.greedy_batch(reach[: len(pool)], held, m, count)
        before = held.double().pow(m).sum().item()
        after = held.maximum(reach[picks].amax(0)).double().pow(m).sum().item()
        return after / before - 1 if before > 0 else np.nan

    return [gain(reference - F) for reference in references]


def per_usual_batch(gain: float, count: int) -> float:
    """A small batch's gain, scaled up. Each further point adds less than the one before."""
    return float(gain * np.sqrt(max(USUAL_BATCH / count, 1)))


def reason_to_go_on(
    F: Floats, rows: Indices, references: Sequence[Floats], promises: Floats, skill: float
) -> str | None:
    """Why a small expected gain should not be believed, or None if the record bears it out.

    Args:
        F: The objectives of all results, in order.
        rows: Those that may be on the front.
        references: Points to measure from, in the order of preference.
        promises: For each batch so far, the number of results before it and its expected gain.
        skill: The share of variation that the model explains, in the outcome where it is least.
    """
    if reason := _reason(F, rows, references, promises, skill):
        return reason
    # Advice is taken after each batch, so a record that passes just once may do so by chance.
    count = len(F) - USUAL_BATCH
    earlier = F[:count], rows[rows < count], references, promises[promises[:, 0] <= count], skill
    return _reason(*earlier) and "the record has only just become quiet"


def _reason(
    F: Floats, rows: Indices, references: Sequence[Floats], promises: Floats, skill: float
) -> str | None:
    if len(F) < min(each.results for each in _ENOUGH):
        return f"{len(F)} results are too few to be sure of that"

    def volume(part: Indices, reference: Floats) -> float:
        return volume_of(F[part][nondominated(F[part])], reference)

    reference = next((each for each in references if volume(rows, each) > 0), references[-1])
    reasons = []
    for needed in (each for each in _ENOUGH if skill >= each.skill and len(F) >= each.results):
        start = int(len(F) * (1 - needed.part))
        before, promised = (
            volume(rows[rows < start], reference),
            promises[promises[:, 0] >= start, 1],
        )
        if volume(rows, reference) > (1 + needed.delivered) * before:
            reasons.append(f"the last {len(F) - start} results have still improved the front")
        elif len(promised) and promised.mean() > needed.promised:
            reasons.append("the model has lately promised much more, so it has not settled")
        else:
            return None
    return reasons[0] if reasons else "the model predicts too poorly to be believed"
