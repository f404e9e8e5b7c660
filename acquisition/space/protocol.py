"""What the search needs to know of a domain, and distances in one."""

from collections.abc import Sequence
from typing import Protocol, TypeGuard

import numpy as np
from numpy.random import Generator

from mo_core.arrays import Floats

_MOST_DESCRIPTORS = 4


class Space(Protocol):
    """Points are rows; a coordinate lies in [0, 1], or is the index of an unordered option."""

    dim: int
    categories: tuple[int, ...]
    sizes: tuple[float, ...]
    size: float
    descriptors: tuple[Floats | None, ...]
    is_box: bool
    is_table: bool  # its points are rows that the user listed
    has_ingredients: bool  # it is `Mixtures`

    def snap(self, points: Floats) -> Floats:
        """The nearest points that can really be run."""

    def spread(self, uniform: Floats) -> Floats:
        """Turn a design in [0, 1)^dim into points that can be run."""

    def sample(self, count: int, rng: Generator) -> Floats:
        """Independent random points that can be run."""

    def sample_new(self, count: int, taken: Floats, rng: Generator) -> Floats:
        """Distinct random points that are not in `taken`; fewer only if no more exist."""


class Mixtures(Space, Protocol):
    """A space whose points use a few ingredients, and leave the others at 0."""

    def swapped(self, points: Floats, rng: Generator) -> Floats:
        """Each point with some or all of one ingredient given to another. Not snapped."""

    def donors(self, count: int, rng: Generator) -> Floats:
        """Random points out of a stock: far cheaper than `sample`, but they repeat."""


def has_ingredients(space: Space) -> TypeGuard[Mixtures]:
    """Whether the space offers swaps."""
    return space.has_ingredients


def distances(A: Floats, B: Floats, categories: Sequence[int]) -> Floats:
    """Euclidean distances, shape (len(A), len(B)); any two options of a choice are 1 apart."""
    from scipy.spatial.distance import cdist

    ordered = np.equal(categories, 0)
    squared = cdist(A[:, ordered], B[:, ordered], "sqeuclidean")
    for j in np.flatnonzero(~ordered):
        squared += A[:, j, None] != B[:, j]
    return np.asarray(np.sqrt(squared))


def clearance(A: Floats, B: Floats, categories: Sequence[int]) -> Floats:
    """The distance from each row of A to the nearest row of B; infinite if B is empty."""
    nearest = np.full(len(A), np.inf)
    for start in range(0, len(B), 1024):  # in slices, to bound the memory
        nearest = np.minimum(nearest, distances(A, B[start : start + 1024], categories).min(axis=1))
    return nearest


def described(points: Floats, descriptors: Sequence[Floats | None]) -> Floats:
    """The points, followed by the descriptors of their options, scaled to [0, 1].

    A few results cannot tell which of many descriptors matter, so many are replaced by their
    leading principal components.
    """
    columns = [points]
    for j, table in enumerate(descriptors):
        if table is not None:
            table = table[:, np.ptp(table, axis=0) > 0]
            if table.shape[1] > _MOST_DESCRIPTORS:
                standard = (table - table.mean(axis=0)) / table.std(axis=0)
                components, strengths, _ = np.linalg.svd(standard, full_matrices=False)
                table = components[:, strengths > 1e-6][:, :_MOST_DESCRIPTORS]
            scaled = (table - table.min(axis=0)) / np.ptp(table, axis=0)
            columns.append(scaled[points[:, j].round().astype(np.intp)])
    return np.hstack(columns)
