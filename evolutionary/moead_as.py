"""MOEA/D-AS (Li, Song and Hua, 2022) and its rival MOEA/D-MM (Peng and Ishibuchi, 2020).

Both keep different designs that have equal objectives. Distances are taken in the unit cube.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from evolutionary.kernels import niches as kernels
from evolutionary.search import SHARE, SIZE, Algorithm, Batch, Run, limits, weights_and_neighbours
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated
from mo_core.errors import InputError

_ARCHIVE = 128


class Niches:
    """For each weight a few members, and an archive of up to `capacity` that had to leave."""

    def __init__(self, run: Run, population: int, start: int, largest: int, capacity: int) -> None:
        count, self._run = max(population // start, 2), run
        self.weights, self.neighbours = weights_and_neighbours(count, run.m, max(count // 10, 2))
        self.rows = run.random(count * (largest + 1)).reshape(count, largest + 1, -1)
        self.sizes: Indices = np.zeros(count, dtype=np.intp)
        self.archives, self.stored = np.empty((count, capacity, run.width)), self.sizes.copy()
        self.ideal = np.full(run.m, np.inf)

    def members(self) -> Floats:
        """All members."""
        return self.rows[np.arange(self.rows.shape[1]) < self.sizes[:, None]]

    def enter(self, rows: Floats, owners: Indices) -> Iterator[Batch]:
        """Evaluate rows as far as the budget goes, and add each to its niche, one to a niche."""
        part = self._run.take(rows)
        if len(rows := part[1]):
            yield Batch([part])
            owners = owners[: len(rows)]
            self.rows[owners, self.sizes[owners]] = rows
            self.sizes[owners] += 1
            self.ideal = np.minimum(self.ideal, self._run.objectives(rows).min(axis=0))

    def fill(self, wanted: Indices) -> Iterator[Batch]:
        """Add random members to the niches that are too small."""
        while self._run.left[0] and len(short := np.flatnonzero(self.sizes < wanted)):
            yield from self.enter(self._run.random(len(short)), short)

    def generation(self, radius: float) -> Iterator[Batch]:
        """Give each niche a child, for which one of its members leaves."""
        run, sizes, children = self._run, self.sizes.copy(), np.empty_like(self.rows[:, 0])
        kernels.breed(self.rows, sizes, self.neighbours, children, run.d, run.rng)
        yield from self.enter(children, np.arange(len(children)))
        self.settle(sizes, radius)

    def settle(self, wanted: Indices, radius: float) -> None:
        """Move members to the archives, or back from them."""
        state = self.rows, self.sizes, self.archives, self.stored
        kernels.settle(*state, wanted, self.weights, self.ideal, self._run.d, radius)

    def survey(self) -> Floats:
        """Each niche's mean distance between members, and their mean value."""
        return kernels.survey(self.rows, self.sizes, self.weights, self.ideal, self._run.d)


@dataclass(frozen=True, kw_only=True)
class MOEADAS(Algorithm):
    """The niches that are wide and good get more members, from their archives.

    Args:
        population: The members of all niches, and the most that the answer has.
        smallest: The size U_min of the worse half of the niches.
        largest: The size U_max of the better half. Equal sizes are the ablation.
        balance: The weight c of a niche's values, against 1 - c for its width.
        narrowest: The clearing radius is the mean width of this many of the narrowest niches, c_1.
    """

    name: ClassVar[str] = "moead-as"

    population: int = field(default=300, metadata=SIZE)
    smallest: int = field(default=2, metadata=limits(2, 100))
    largest: int = field(default=4, metadata=limits(2, 100))
    balance: float = field(default=0.3, metadata=SHARE)
    narrowest: int = field(default=2, metadata=limits(1, 10_000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.smallest > self.largest:
            raise InputError(f"smallest={self.smallest} exceeds largest={self.largest}. Swap them.")

    def _batches(self, run: Run) -> Iterator[Batch]:
        start = (self.smallest + self.largest) // 2
        niches = Niches(run, self.population, start, self.largest, _ARCHIVE)
        run.members = lambda _: self._answer(run, niches)
        wanted = np.full_like(niches.sizes, start)
        yield from niches.fill(wanted)
        while run.left[0]:
            radius = self._radius(niches)
            yield from niches.generation(radius)
            means = niches.survey()
            means -= means.min(axis=1, keepdims=True)
            widths, values = means / np.maximum(means.max(axis=1, keepdims=True), 1e-300)
            order = np.argsort(self.balance * values - (1 - self.balance) * widths, kind="stable")
            wanted[order[: len(order) // 2]], wanted[order[len(order) // 2 :]] = (
                self.largest,
                self.smallest,
            )
            niches.settle(wanted, radius)
            yield from niches.fill(wanted)

    def _radius(self, niches: Niches) -> float:
        narrowest = np.sort(niches.survey()[0])[: self.narrowest]
        return float(narrowest.sum() / len(narrowest))

    def _answer(self, run: Run, niches: Niches) -> Floats:
        """The front of all niches at their largest, thinned where designs are closest."""
        from scipy.spatial.distance import cdist

        grown = copy.deepcopy(niches, {id(run): run})
        grown.settle(np.full_like(grown.sizes, self.largest), self._radius(niches))
        rows = grown.members()
        rows = rows[nondominated(run.objectives(rows))]
        gaps, kept = cdist(rows[:, : run.d], rows[:, : run.d]), np.ones(len(rows), dtype=bool)
        np.fill_diagonal(gaps, np.inf)
        for _ in range(len(rows) - self.population):
            dropped = gaps.argmin() // len(rows)
            kept[dropped], gaps[dropped], gaps[:, dropped] = False, np.inf, np.inf
        return rows[kept]


@dataclass(frozen=True, kw_only=True)
class MOEADMM(Algorithm):
    """Niches of one `size` without archives. The clearing radius is the mean distance within which
    a member has a tenth of the population.
    """

    name: ClassVar[str] = "moead-mm"

    population: int = field(default=300, metadata=SIZE)
    size: int = field(default=4, metadata=limits(1, 100))

    def _batches(self, run: Run) -> Iterator[Batch]:
        from scipy.spatial.distance import cdist

        niches = Niches(run, self.population, self.size, self.size, 0)
        run.members = lambda _: niches.members()
        yield from niches.fill(np.full_like(niches.sizes, self.size))
        while run.left[0]:
            X = niches.members()[:, : run.d]
            rank = max(len(X) // 10, 1)
            yield from niches.generation(float(np.partition(cdist(X, X), rank)[:, rank].mean()))
