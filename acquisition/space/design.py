"""Points chosen to cover the space, for when there is no model to ask."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from acquisition.space.protocol import Space, clearance
from mo_core.arrays import Floats

_TRIES = 8


def initial_design(space: Space, count: int, size: int, placed: Floats, rng: Generator) -> Floats:
    """The next `count` points of a design of `size` points, some already `placed`."""
    if space.is_box or count == 0:
        return latin_hypercube(space, count, size, placed, rng)
    return _best_of_few(space, count, placed, rng, lambda _: np.inf)


def spread_out(space: Space, count: int, placed: Floats, rng: Generator) -> Floats:
    """Points that look for a small region of interest. Near a bound, a point covers less."""
    open_ = np.equal(space.categories, 0) & np.greater(space.sizes, 3)

    def room(points: Floats) -> Floats:
        gaps = np.minimum(points, 1 - points)[:, open_].min(axis=1, initial=np.inf)
        return np.asarray(2 * np.sqrt(2 * space.dim) * gaps + 1e-3)

    return _best_of_few(space, count, placed, rng, room) if count else placed[:0]


def _best_of_few(
    space: Space, count: int, placed: Floats, rng: Generator, most: Callable[[Floats], ArrayLike]
) -> Floats:
    """Each point is the best of a few random ones, by its distance from those before it, which
    counts up to `most`. The farthest of many would always be a corner.
    """
    pool, points = space.sample_new(_TRIES * count, placed, rng), placed
    for tries in np.array_split(pool, max(min(count, len(pool)), 1)):
        if len(tries):
            gaps = np.minimum(clearance(tries, points, space.categories), most(tries))
            points = np.vstack([points, tries[gaps.argmax()]])
    return points[len(placed) :]


def latin_hypercube(space: Space, count: int, size: int, placed: Floats, rng: Generator) -> Floats:
    """The next `count` points of a Latin hypercube of `size` points, some already `placed`.

    Each placed point uses up the free stratum nearest to it along every axis, so results from
    elsewhere count, and a design asked for in several batches is still one Latin hypercube. Each
    new point is the best of a few tries, by its distance from those before it.
    """
    if count == 0:
        return np.empty((0, space.dim))
    size = max(size, len(placed) + count)
    strata = np.tile(np.arange(size)[:, None], space.dim)
    centres, axes = space.spread((strata + 0.5) / size), np.arange(space.dim)
    for point in placed:
        centres[np.abs(centres - point).argmin(axis=0), axes] = np.inf
    free = strata.T[np.isfinite(centres.T)].reshape(space.dim, -1).T
    values = space.spread((free + rng.random(free.shape)) / size)
    points = placed
    for left in range(len(values), len(values) - count, -1):
        rows = rng.integers(left, size=(_TRIES, space.dim))
        best = rows[clearance(values[rows, axes], points, space.categories).argmax()]
        points = np.vstack([points, values[best, axes]])
        values[best, axes] = values[left - 1]
    return points[len(placed) :]


def fill(space: Space, batch: Floats, count: int, taken: Floats, rng: Generator) -> Floats:
    """Top a batch up to `count` with new points, each far from all others, while any are left."""
    if len(batch) >= count:
        return batch
    known = np.vstack([taken, batch])
    pool = space.sample_new(4 * (count - len(batch)) + 64, known, rng)
    gaps = clearance(pool, known, space.categories)
    picks: list[int] = []
    for _ in range(min(count - len(batch), len(pool))):
        picks.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, clearance(pool, pool[picks[-1:]], space.categories))
    return np.vstack([batch, pool[picks]])


def farthest(space: Space, pool: Floats, count: int, taken: Floats, rng: Generator) -> Floats:
    """Up to `count` new points of the pool, snapped, each far from those before it."""
    pool, picks = rng.permutation(pool)[:256], taken[:0]
    pool = space.snap(pool) if count > 0 and len(pool) else picks
    for _ in range(min(count, len(pool))):
        gaps = clearance(pool, np.vstack([taken, picks]), space.categories)
        if gaps.max() > 0:
            picks = np.vstack([picks, pool[gaps.argmax()]])
    return picks
