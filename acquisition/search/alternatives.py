"""Looking for other designs that are as good as those on the front.

As in MOEA/D-AS, a design competes only with those near it: a point is worth the chance that it
matches the front, times its squared distance from the nearest design that is known to. That
covers the regions that the model sees. `basins` looks for those that it does not see.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import stdtr

from acquisition.goals.forecast import Prediction
from acquisition.search.basins import descents, empty_radii
from acquisition.space.protocol import Space, clearance, distances
from acquisition.space.variation import by_mutation, by_redrawing
from mo_core.arrays import Floats
from mo_core.dominance import shortfall

_STARTS = 512  # random points, from which the search starts and the gaps are filled
_NICHES = 64  # the points that survive a generation
_GENERATIONS = 12
# A design matches the front if it is at most this share of the front's extent behind it.
_TOLERANCE = 0.02
# Lagging behind the front by this share costs as much as halving the distance to a known design.
_LAG = 0.002
_POWER = 2  # of that distance
_DEGREES = 2  # of Student's t
_REPEAT = 1e-3  # points nearer than this count as one
# A point in a gap of radius r is worth as much as a sure match at the distance _GAP r / d from a
# known design. With more variables d, such a point is less likely to meet a small basin.
_GAP = 0.3
# Few basins fit into a gap below this share of the cube's diagonal, so its worth falls steeply.
_NARROW = 0.1
_STEEPNESS = 6
# The largest share of the points that descends into basins, and likewise that fills gaps.
_MOST = 0.6


def other_designs(
    space: Space,
    predict: Callable[[Floats], tuple[Prediction, Floats]],
    front: Floats,
    known: Floats,
    waiting: Floats,
    count: int,
    rng: Generator,
) -> Floats:
    """`count` points, or fewer if none is left.

    Args:
        space: Where to look.
        predict: Gives points' normalized objectives, and the log of their chance to be feasible.
        front: The normalized objectives to match.
        known: The points that have results.
        waiting: Pending and failed points, near which nothing more is to be tried for now.
        count: How many to find.
        rng: The source of all variation.
    """

    def log_chance(F: Prediction, feasible: Floats) -> Floats:
        median, better = shortfall(F.median, front), shortfall(F.low, front)
        z = (_TOLERANCE - median) / np.maximum(median - better, 1e-9)
        # Student's tails, since a model is often too sure of where it has not looked.
        return np.asarray(np.log(stdtr(_DEGREES, z.clip(-1e3, None))) + feasible)

    def log_promise(points: Floats) -> Floats:
        """Distance alone would push points to the edge of the tolerance, so lagging costs too."""
        F, feasible = predict(points)
        hoped = 3 * F.low - 2 * F.median
        lag = (hoped[:, None] - front).min(axis=2).max(axis=1)
        return np.asarray(log_chance(F, feasible) - _POWER * np.log1p(lag.clip(0, None) / _LAG))

    def hope(points: Floats) -> Floats:
        F, feasible = predict(points)
        return np.where(feasible > np.log(0.5), shortfall(F.low, front), np.inf)

    F, feasible = predict(known)
    matches = log_chance(F, feasible) > np.log(0.5)
    behind = np.where(feasible > np.log(0.5), shortfall(F.median, front), np.inf)
    most = int(_MOST * count + rng.random())  # rounded at random, for batches of one
    picks = descents(space, hope, known, np.where(matches, 0, behind), waiting, rng)[:most]
    held = np.vstack([known[matches], waiting, picks])

    def worth(points: Floats, chances: Floats, held: Floats) -> Floats:
        gaps = np.minimum(clearance(points, held, space.categories), space.dim)
        repeats = clearance(points, np.vstack([known, held]), space.categories) < _REPEAT
        return np.where(repeats, -np.inf, chances + _POWER * np.log(np.maximum(gaps, 1e-9)))

    fresh = space.sample_new(_STARTS, known, rng)
    points = np.vstack([fresh, by_mutation(space, known, rng)])
    gap_chances = predict(points)[1][: len(fresh)]
    chances = log_promise(points)
    for _ in range(_GENERATIONS):
        kept = _cleared(space, points, worth(points, chances, held), held)
        children = _children(space, points[kept], np.vstack([points[kept], held]), rng)
        points = np.vstack([points[kept], children])
        chances = np.hstack([chances[kept], log_promise(children)])
    while len(picks) < count:
        values = worth(points, chances, np.vstack([held, picks]))
        gaps = gap_chances + _gap_worth(space, fresh, np.vstack([known, waiting, picks]))
        if most and gaps.max(initial=-np.inf) > values.max():
            picks, most = np.vstack([picks, fresh[gaps.argmax()]]), most - 1
        elif values.max() > -np.inf:
            picks = np.vstack([picks, points[values.argmax()]])
        else:
            break
    return picks


def _gap_worth(space: Space, points: Floats, taken: Floats) -> Floats:
    """The log of what each point is worth for the gap that it fills."""
    radii = np.maximum(empty_radii(space, points, taken), _REPEAT)
    width = np.minimum(radii / (_NARROW * np.sqrt(space.dim)), 1)
    values = _POWER * np.log(_GAP * radii / space.dim) + _STEEPNESS * np.log(width)
    return np.where(radii > _REPEAT, values, -np.inf)


def _cleared(space: Space, points: Floats, values: Floats, held: Floats) -> list[int]:
    """The best points, each of which clears those nearer to it than half its way to a held one."""
    radii = np.minimum(clearance(points, held, space.categories) / 2, 0.1 * np.sqrt(space.dim))
    apart, free = distances(points, points, space.categories), np.ones(len(points), dtype=bool)
    kept: list[int] = []
    for i in np.argsort(-values, kind="stable"):
        if free[i] and len(kept) < _NICHES:
            kept.append(int(i))
            free &= apart[i] > radii[i]
    return kept


def _children(space: Space, parents: Floats, others: Floats, rng: Generator) -> Floats:
    """Steps of all sizes, and mixes with other designs: good regions often share coordinates."""
    steps = rng.normal(size=parents.shape) * 10 ** rng.uniform(-2.5, -1, (len(parents), 1))
    moved = np.clip(parents + steps, 0, 1)
    mixed = np.where(rng.random(parents.shape) < 0.5, parents, rng.choice(others, len(parents)))
    local = np.where(np.equal(space.categories, 0), moved, parents)
    return np.vstack([space.snap(np.vstack([local, mixed])), by_redrawing(space, parents, rng)])
