"""What known constraints leave of a box that is too large to write out."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.space.fss import distinct
from acquisition.space.protocol import distances
from expensive_mo.definition.axes import Axis
from expensive_mo.definition.constraints import Rule
from expensive_mo.domains.box import Domain
from expensive_mo.domains.polytope import Polytope
from expensive_mo.domains.recipes import Recipes
from expensive_mo.domains.repair import Repair
from expensive_mo.domains.supports import Supports
from mo_core.arrays import Floats

_POOL = 1024
# Rejection is exact and keeps log scales, so it is used wherever it keeps this share of the draws.
_WORTH_REJECTING = 0.02
# Draws in a row that may bring no new point before the domain counts as used up.
_PATIENCE = 6


class Constrained(Domain):
    """Samples by rejection where that works; else by a walk within the linear rules, and by
    repair for the others. Under counts and floors of ingredients, it first chooses which of them
    a point uses. Its `size` is 0 if no point was found.
    """

    is_box = False

    def __init__(self, axes: Sequence[Axis], rules: Sequence[Rule]) -> None:
        super().__init__(axes)
        supports = Supports(axes, rules)
        self.has_ingredients = bool(supports.columns)
        self._recipes = Recipes(axes, supports) if self.has_ingredients else None
        self._box, self._repair = Domain(axes), self._recipes or Repair(axes, rules)
        numeric = {a.name for a in axes if a.size == 1 or not (a.categories or a.labels)}
        numeric -= {axes[j].name for j in supports.columns}  # a walk would use them all at once
        linear = [rule for rule in rules if rule.linear and numeric.issuperset(rule.names)]
        self._round = Repair(axes, linear)
        self._polytope: Polytope | None = None
        self._walkers = np.empty((0, 0))
        self._walked = [j for j, a in enumerate(axes) if any(a.name in r.names for r in linear)]
        rng = np.random.default_rng(0)  # a study's domain is the same whenever it is built
        if self._round.holds(self._box.sample(_POOL, rng)).mean() < _WORTH_REJECTING:
            self._polytope = self._polytope_of(linear)
            if self._polytope is None:
                self.size = 0
                return
            self._walkers = self._polytope.sample(_POOL, rng)
        if self._recipes:
            self._anchors = self._recipes.drawn(self._draw(_POOL // 4, rng), rng)
            self._share = len(self._anchors) / (_POOL // 4)
        else:
            self._share = float(self._repair.holds(self._draw(_POOL, rng)).mean())
            self._anchors = self._found(_POOL // 4, rng)
            if len(self._anchors) == 0:
                self._anchors = self._found(_POOL, rng)
        if len(self._anchors) == 0:
            self.size = 0

    def snap(self, points: Floats) -> Floats:
        repaired, holds = self._repair(points)
        if not holds.all():
            nearest = distances(repaired[~holds], self._anchors, self.categories).argmin(axis=1)
            repaired[~holds] = self._anchors[nearest]
        return repaired

    def spread(self, uniform: Floats) -> Floats:
        """The design's points that can be run, and random ones in place of the others."""
        points = self._box.spread(uniform)
        bad = ~self._repair.holds(points)
        rng = np.random.default_rng(zlib.crc32(points.tobytes()))
        points[bad] = self.sample(int(bad.sum()), rng)
        return points

    def sample(self, count: int, rng: Generator) -> Floats:
        found = self._found(count, rng)
        return np.vstack([found, rng.choice(self._anchors, count - len(found))])

    def sample_new(self, count: int, taken: Floats, rng: Generator) -> Floats:
        return drawn_new(self, count, taken, rng)

    def swapped(self, points: Floats, rng: Generator) -> Floats:
        """Each point with some or all of one ingredient given to another. Not snapped."""
        return self._recipes.swapped(points, rng) if self._recipes else points

    def donors(self, count: int, rng: Generator) -> Floats:
        """Random points out of a stock: far cheaper than `sample`, but they repeat."""
        return rng.choice(self._anchors, count)

    def _settings(self, points: Floats) -> list[dict[str, Any]]:
        settings = super()._settings(points)
        if self._recipes:
            for row, j in np.argwhere((points == self._recipes.zeros) & np.isinf(self.sizes)):
                settings[row][self._axes[j].name] = 0.0
        return settings

    def _found(self, count: int, rng: Generator) -> Floats:
        """Up to `count` random points that can be run."""
        if self._recipes:
            tries = int(1.1 * count / max(self._share, 0.25)) + 8
            return self._recipes.drawn(self._draw(tries, rng), rng)[:count]
        least = _WORTH_REJECTING if self._polytope is None else 0.25  # walking costs more
        points = self._draw(int(1.1 * count / max(self._share, least)) + 8, rng)
        holds = self._repair.holds(points)
        if (missing := count - int(holds.sum())) <= 0:
            return points[holds][:count]
        repaired, mended = self._repair(points[~holds][: 2 * missing + 8])
        return np.vstack([points[holds], repaired[mended]])[:count]

    def _draw(self, count: int, rng: Generator) -> Floats:
        """Random points of the box, which are held to the linear rules if chance rarely is."""
        points = self._box.sample(count, rng)
        if self._polytope is None:
            return points
        unit = self._polytope.walk(rng.choice(self._walkers, count), 6, rng)
        for j, column in zip(self._walked, unit.T, strict=True):
            points[:, j] = self._axes[j].place(self._round.low[j] + self._round.span[j] * column)
        return self._round(points)[0]

    def _polytope_of(self, linear: Sequence[Rule]) -> Polytope | None:
        names = [self._axes[j].name for j in self._walked]
        forms = [rule.linear or {} for rule in linear]
        A = np.array([[form.get(name, 0) for name in names] for form in forms], dtype=np.float64)
        b = -np.array([form.get("", 0) for form in forms]) - A @ self._round.low[self._walked]
        A = A * self._round.span[self._walked]
        norms = np.abs(A).max(axis=1)
        norms[norms == 0] = 1
        A, b, equal = A / norms[:, None], b / norms, np.array([rule.is_equality for rule in linear])
        return Polytope.of(A[~equal], b[~equal], A[equal], b[equal])


def drawn_new(domain: Domain, count: int, taken: Floats, rng: Generator) -> Floats:
    """`sample_new` for a domain of unknown size: draw until enough are found, or none are new."""
    found, idle = np.empty((0, domain.dim)), 0
    while len(found) < count and idle < _PATIENCE:
        more = np.vstack([found, domain.sample(count * 2 + _POOL * idle, rng)])
        more = more[distinct(more, taken)]
        found, idle = more, 0 if len(more) > len(found) else idle + 1
    return found[:count]
