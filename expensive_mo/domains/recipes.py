"""Drawing, repairing and varying points that use a few ingredients out of many."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from expensive_mo.definition.axes import Axis
from expensive_mo.domains.box import Domain
from expensive_mo.domains.repair import Bounds, Repair
from expensive_mo.domains.supports import Supports, zero_of
from mo_core.arrays import Floats, Mask


class Recipes:
    """Chooses a support for each point, then meets the other rules within that support.

    Supports are never listed. One that cannot meet the other rules changes by one ingredient at
    a time: the one whose bounds stand most in their way.

    Attributes:
        zeros: For each axis, the coordinate that stands for exactly 0, or else NaN.
    """

    def __init__(self, axes: Sequence[Axis], supports: Supports) -> None:
        self._axes, self._box = axes, Domain(axes)
        self._supports, self._columns = supports, supports.columns
        self.zeros = np.array([zero_of(axis) for axis in axes])
        self._repair = Repair(axes, supports.others, self.zeros)
        self._movable = np.array([axes[j].size > 1 for j in self._columns])
        # Each rule may need an ingredient of its own, and displace one that another rule needs.
        self._changes = 2 * len(supports.others) + 2

    def holds(self, points: Floats) -> Mask:
        """Mark the snapped points that satisfy every rule."""
        counted = self._supports.holds(points[:, self._columns], self._active(points))
        return counted & self._repair.holds(points)

    def __call__(self, points: Floats) -> tuple[Floats, Mask]:
        """The repaired points, which keep their largest amounts, and where the repair succeeded."""
        points = self._box.snap(points)
        if (bad := ~(holds := self.holds(points))).any():
            rng = np.random.default_rng(zlib.crc32(points.tobytes()))
            claims = self._supports.claims(points[bad][:, self._columns])
            points[bad], holds[bad] = self._settled(points[bad], claims, rng, drawn=False)
        return points, holds

    def drawn(self, points: Floats, rng: Generator) -> Floats:
        """Random points of the box, each moved into a random support. Those that fail are dropped.

        The number of ingredients that a point asks for is uniform, and then cut to the counts.
        """
        claims = rng.random((len(points), len(self._columns))) - rng.random((len(points), 1))
        points, holds = self._settled(points.copy(), claims, rng, drawn=True)
        return points[holds]

    def swapped(self, points: Floats, rng: Generator) -> Floats:
        """Each point with one ingredient poured into another, which keeps their sum. Not snapped.

        Half pour all of it, which swaps or drops an ingredient. The others pour a part, which
        adds one or changes a proportion.
        """
        points, rows = points.copy(), np.arange(len(points))
        active = self._active(points)
        amounts = self._repair.numbers(points)[:, self._columns] * active
        lots = np.where(self._movable & active, rng.random((2, *amounts.shape)), -np.inf)
        giver = (lots[0] + (amounts != 0)).argmax(axis=1)
        lots[1, rows, giver] = -np.inf
        taker = lots[1].argmax(axis=1)
        poured = amounts[rows, giver] * np.minimum(rng.uniform(0, 2, len(points)), 1)
        amounts[rows, giver] -= poured
        amounts[rows, taker] += poured
        for i in np.unique([giver, taker]):
            j, changed = self._columns[i], (giver == i) | (taker == i)
            points[changed, j] = self._axes[j].place(amounts[changed, i])
        return points

    def _active(self, points: Floats) -> Mask:
        """Mark the ingredients whose `when` holds, or that have none."""
        active = np.ones((len(points), len(self._columns)), dtype=bool)
        if gates := self._supports.gates:
            names = [axis.name for axis in self._axes]
            columns = dict(zip(names, self._repair.numbers(points).T, strict=True))
            for i, gate in gates.items():
                active[:, i] = gate.compute(columns) > 0
        return active

    def _settled(
        self, starts: Floats, claims: Floats, rng: Generator, *, drawn: bool
    ) -> tuple[Floats, Mask]:
        points, holds = starts.copy(), np.zeros(len(starts), dtype=bool)
        live = np.arange(len(starts))
        for change in range(self._changes + 1):
            used = self._supports.choose(claims[live], self._active(starts[live]))
            bounds = self._bounds(starts[live], used)
            moved = (
                self._drawn_within(starts[live], bounds, rng)
                if drawn
                else self._repair(starts[live], bounds)[0]
            )
            points[live], holds[live] = moved, self.holds(moved)
            if (ok := holds[live]).all() or change == self._changes:
                break
            live, used, moved = live[~ok], used[~ok], moved[~ok]
            freed = self._repair.relaxed(moved)
            outside = np.abs(freed - np.clip(freed, bounds.lower[~ok], bounds.upper[~ok]))
            # Chance breaks ties and cycles, and decides alone if only steps or counts are unmet.
            blame = (outside[:, self._columns] + 1e-9) * rng.random(used.shape) * self._movable
            flipped = (blame * self._active(moved)).argmax(axis=1)
            latest = np.abs(claims[live]).max(axis=1) + 1
            claims[live, flipped] = np.where(used[np.arange(len(live)), flipped], -latest, latest)
            column = np.take(self._columns, flipped)
            starts[live, column] = freed[np.arange(len(live)), column]
        return points, holds

    def _bounds(self, points: Floats, used: Mask) -> Bounds:
        lower = np.zeros(points.shape)
        upper = lower + np.maximum(self._box.categories, 1)
        own = self._supports.bounds(points[:, self._columns], used)
        lower[:, self._columns], upper[:, self._columns] = own
        return Bounds(lower, upper)

    def _drawn_within(self, points: Floats, bounds: Bounds, rng: Generator) -> Floats:
        """The points with random amounts, which are scaled to meet the other rules."""
        (lower, upper), points = bounds, points.copy()
        points[:, self._columns] = rng.uniform(lower, upper)[:, self._columns]
        points = np.clip(self._box.snap(points), lower, upper)
        repaired = self._repair(points, bounds, in_proportion=True)[0]
        # Repair ends on the border of a rule such as `a + b <= 1`. In d dimensions, the share of
        # the way there that a uniform point has gone is u^(1/d).
        dimensions = (lower < upper)[:, self._columns].sum(axis=1, keepdims=True)
        share = rng.random((len(points), 1)) ** (1 / np.maximum(dimensions, 1))
        inner = repaired.copy()
        inner[:, self._columns] = (lower + share * (repaired - lower))[:, self._columns]
        inner = np.clip(self._box.snap(inner), lower, upper)
        better = (repaired != points).any(axis=1) & self._repair.holds(inner)
        return np.where(better[:, None], inner, repaired)
