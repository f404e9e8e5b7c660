"""Whether more runs are worth making: the model's belief, checked against the record.

The belief alone is wrong about half of the time on real tables, since a model knows of no better
region that no result hints at. docs/results.md measures the rule here.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquisition.model.outcomes import Model
from acquisition.round.gain import Gain, rays
from expensive_mo.data.status import volume_of
from expensive_mo.definition.schema import Params
from expensive_mo.insight.judge import Judge
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated
from surrogates.threads import one_thread

# Gains are compared for a batch of this size, which the benchmarks use.
USUAL_BATCH = 4
# A batch that is to add less than this share of the hypervolume may not be worth running.
LITTLE = 0.02
# As many as the search draws.
_SAMPLES = 64
# The cost of a joint sample grows with the cube of their sum.
_MOST_CANDIDATES, _MOST_ON_FRONT = 128, 384
# The early results are this share of all, but at least a small initial design. The search has not
# yet crowded them at the front.
_EARLY_SHARE, _FEWEST_EARLY = 1 / 4, 8
# The near reference point lies this share of the way to the far one, so that a median result adds.
_PAST_MEDIAN = 0.1


class _Record(NamedTuple):
    """What must hold before a small expected gain is believed.

    Attributes:
        results: The fewest results.
        skill: The least share of variation that the model explains.
        part: The share of the results, counted from the last, that must have been quiet.
        promised: The most that the model expected of a usual batch in that time, on average.
        delivered: The most that all those results added to the hypervolume.
    """

    results: int
    skill: float
    part: float
    promised: float
    delivered: float


# Any one is enough. They were set on replays of real tables, where 24 results are four batches
# past an initial design, and a skill of 0.1 is the least that the advice calls useful.
_A_GOOD_MODEL = _Record(results=24, skill=0.8, part=1 / 3, promised=0.03, delivered=0.05)
_MANY_RESULTS = _Record(results=40, skill=0.5, part=1 / 3, promised=LITTLE, delivered=0.10)
_A_LONG_QUIET = _Record(results=24, skill=0.1, part=1 / 2, promised=LITTLE, delivered=LITTLE)
_ENOUGH = _A_GOOD_MODEL, _MANY_RESULTS, _A_LONG_QUIET


def near_point(F: Floats, far: Floats) -> Floats:
    """A reference point a little beyond the median of the early results, which may be good ones.

    From the `far` one, a gain among the good results looks smaller than it is to a user.
    """
    median = np.median(F[: max(_FEWEST_EARLY, int(_EARLY_SHARE * len(F)))], axis=0)
    return np.asarray(np.minimum(median + _PAST_MEDIAN * (far - median), far))


def expected_gains(
    now: Snapshot,
    model: Model,
    front: Indices,
    references: Sequence[Floats],
    pool: Sequence[Params],
    count: int,
) -> list[float]:
    """For each reference point, the share of hypervolume that `count` of the pool should add."""
    rng, candidates = np.random.default_rng(0), now.schema.encode(pool[:_MOST_CANDIDATES])
    points = np.vstack([candidates, now.campaign.X[rng.permutation(front)[:_MOST_ON_FRONT]]])
    (F, excess), k = Judge(now, model).sample(points, _SAMPLES, rng), len(candidates)
    if not pool or np.isnan(F[:, k:]).all(axis=(0, 1)).any():
        return [np.nan] * len(references)
    directions = rays(_SAMPLES, F.shape[-1], rng)

    def share(gaps: Floats) -> float:
        undefined = np.isnan(gaps)  # by a formula: such a sample adds to no front
        gaps[undefined] = 0
        gaps /= np.maximum(np.abs(gaps[:, k:].mean(axis=0)).max(axis=0), 1e-300)
        gaps[undefined] = -1
        gaps[:, :k][excess[:, :k] > 0] = -1
        with one_thread():
            gain = Gain(gaps, k, directions)
            added = gain.added(gain.best(count)).sum(axis=0).mean()
        return float(added / gain.held) if gain.held > 0 else np.nan

    return [share(reference - F) for reference in references]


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
    return _reason(*earlier) and "the front has only just stopped improving"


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
