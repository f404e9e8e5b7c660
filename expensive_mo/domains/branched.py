"""A domain with conditional variables. A branch is one set of active variables."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.space.fss import distinct
from acquisition.space.protocol import has_ingredients
from expensive_mo.definition.schema import Schema
from expensive_mo.domains.box import Domain
from expensive_mo.domains.constrained import Constrained, drawn_new
from mo_core.arrays import Floats, Indices

_POOL, _LARGEST_LISTED = 1024, 4096


class Branched(Domain):
    """Another domain's points, with each inactive variable at its one resting coordinate.

    So designs that differ only in inactive values are one point, for the kernel and for all else.
    """

    is_box = False

    def __init__(self, inner: Domain, schema: Schema) -> None:
        super().__init__(inner._axes)
        self._inner, self._schema, self.size = inner, schema, inner.size
        self.has_ingredients = has_ingredients(inner)
        axes = schema.axes.items()
        self._resting = np.hstack([a.encode([None]) if n in schema.gates else 0 for n, a in axes])
        if 0 < inner.size <= _LARGEST_LISTED:
            self.size = float(len(self._pool))

    def snap(self, points: Floats) -> Floats:
        return self._rested(self._inner.snap(points))

    def spread(self, uniform: Floats) -> Floats:
        points = self._inner.spread(uniform)
        if isinstance(self._inner, Constrained):
            # Rejection would starve a branch whose rules are hard to meet by chance.
            free = super().spread(uniform)
            changed = np.asarray(self._schema.inactive(points) != self._schema.inactive(free))
            if (moved := changed.any(axis=1)).any():
                points[moved] = self._inner.snap(free[moved])
        return self._rested(points)

    def sample_new(self, count: int, taken: Floats, rng: Generator) -> Floats:
        if self._inner.size <= _LARGEST_LISTED:
            return rng.permutation(self._pool[distinct(self._pool, taken)])[:count]
        return drawn_new(self, count, taken, rng)

    def swapped(self, points: Floats, rng: Generator) -> Floats:
        """As for `Mixtures`."""
        return self._inner.swapped(points, rng) if has_ingredients(self._inner) else points

    def donors(self, count: int, rng: Generator) -> Floats:
        """As for `Mixtures`."""
        return rng.choice(self._pool, count)

    def with_every_branch(self, design: Floats, taken: Floats, rng: Generator) -> Floats:
        """The design, with points moved from the fullest branches to those that have none."""
        design, points = design.copy(), np.vstack([design, taken, self._pool])
        branches = np.unique(self._schema.inactive(points), axis=0, return_inverse=True)[1].ravel()
        own, known, pool = np.split(branches, [len(design), len(design) + len(taken)])
        for branch in rng.permutation(np.setdiff1d(pool, np.hstack([own, known]))):
            crowding: Indices = np.bincount(np.hstack([own, known]))[own]
            if crowding.max(initial=0) < 2:
                break
            row = crowding.argmax()
            design[row], own[row] = rng.choice(self._pool[pool == branch]), branch
        return design

    def never_active(self) -> list[str]:
        """The conditional variables that no point was found to need."""
        ends = self.snap(
            self._inner.spread(
                np.random.default_rng(0).choice([0, 0.5, 1 - 1e-12], (_POOL, self.dim))
            )
        )
        never = np.asarray(self._schema.inactive(np.vstack([self._pool, ends])).all(axis=0))
        return [
            name for name in self._schema.gates if never[self._schema.variable_names.index(name)]
        ]

    @cached_property
    def _pool(self) -> Floats:
        rng = np.random.default_rng(0)
        if self._inner.size > _LARGEST_LISTED:
            return np.unique(self.sample(_POOL, rng), axis=0)
        points = self._inner.sample_new(_LARGEST_LISTED, np.empty((0, self.dim)), rng)
        return np.unique(self._rested(points), axis=0)

    def _rested(self, points: Floats) -> Floats:
        return np.where(self._schema.inactive(points), self._resting, points)

    def _settings(self, points: Floats) -> list[dict[str, Any]]:
        return self._schema.settled(self._inner._settings(points))
