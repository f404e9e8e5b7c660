"""Moving points to nearby ones that satisfy the known constraints, steps and levels included."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from expensive_mo.definition.axes import Axis
from expensive_mo.definition.constraints import Rule
from expensive_mo.definition.formulas import Comparison
from expensive_mo.domains.box import Domain
from mo_core.arrays import Floats, Indices, Mask

_NEWTON_STEPS, _DIFFERENCE = 12, 1e-6
# A projected point ends this far inside an inequality, so that rounding cannot put it outside.
_INSET = 1e-9
# A few rounding errors, as a share of an axis's range.
_ROUNDED = 1e-15


class Bounds(NamedTuple):
    """For each point, the least and greatest snapped coordinates that it may be given."""

    lower: Floats
    upper: Floats

    def of(self, rows: Indices) -> Self:
        """The bounds of some of the points."""
        return self._replace(lower=self.lower[rows], upper=self.upper[rows])


class Repair:
    """Judges and repairs points of a box under some rules.

    `zeros` gives a coordinate for each axis, or NaN, that stands for exactly 0. In a range that
    starts below 0, rounding may leave no coordinate that does so by itself.
    """

    def __init__(
        self, axes: Sequence[Axis], rules: Sequence[Rule], zeros: Floats | None = None
    ) -> None:
        self._axes, self._rules, self._box, self._zeros = axes, rules, Domain(axes), zeros
        named = {name for rule in rules for name in rule.names}
        used = [j for j, axis in enumerate(axes) if axis.name in named and axis.size > 1]
        self._numeric = [j for j in used if not axes[j].labels and not axes[j].categories]
        self._continuous = [j for j in self._numeric if np.isinf(axes[j].size)]
        self._discrete = [j for j in used if np.isfinite(axes[j].size)]
        ends = self.numbers(self._box.snap(np.outer([0.0, 1.0], np.ones(len(axes)))))
        self.low, self.span = ends[0], ends[1] - ends[0]
        self._equalities = np.array([rule.is_equality for rule in rules], dtype=bool)
        spread = self._margins(self.numbers(self._box.sample(64, np.random.default_rng(0))))[1]
        self._scales = np.where(np.ptp(spread, axis=0) > 0, spread.std(axis=0), 1.0)

    def holds(self, points: Floats) -> Mask:
        """Mark the snapped points that satisfy every rule."""
        return np.asarray(self._margins(self.numbers(points))[0].all(axis=1))

    def __call__(
        self, points: Floats, bounds: Bounds | None = None, *, in_proportion: bool = False
    ) -> tuple[Floats, Mask]:
        """The repaired points, and for which of them the repair succeeded.

        Numbers are first projected as if they had no steps. Rounding them may break a rule again,
        which the continuous ones then make up for, or else moves of one step at a time.

        Args:
            points: Shape (n, dim).
            bounds: Narrower bounds than those of the box.
            in_proportion: Whether each number moves in proportion to its height above its lower
                bound. Few then end on that bound, which suits random points.
        """
        points = self._box.snap(points)
        if bounds:
            points = np.clip(points, *bounds)
        if len(bad := np.flatnonzero(~self.holds(points))) == 0:
            return points, np.ones(len(points), dtype=bool)
        aims = self._projected(points[bad], self._numeric, bounds and bounds.of(bad), in_proportion)
        points[bad] = self._box.snap(aims)
        for mend in (self._slide, self._step, self._slide) if self._discrete else ():
            left = ~self.holds(points[bad])
            bad, aims = bad[left], aims[left]
            if len(bad):
                points[bad] = mend(points[bad], aims, bounds and bounds.of(bad))
        return points, self.holds(points)

    def relaxed(self, points: Floats) -> Floats:
        """The points projected onto the rules as if numbers had no steps."""
        return self._projected(points, self._numeric, None)

    def numbers(self, points: Floats) -> Floats:
        """What the rules see of the points."""
        found = np.column_stack([axis.numbers(points[:, j]) for j, axis in enumerate(self._axes)])
        return found if self._zeros is None else np.where(points == self._zeros, 0, found)

    def _slide(self, points: Floats, _: Floats, bounds: Bounds | None) -> Floats:
        return self._projected(points, self._continuous, bounds)

    def _step(self, points: Floats, aims: Floats, bounds: Bounds | None) -> Floats:
        """Repeat the move that lessens the violation most; of equal ones, that nearest the aim."""
        live, violation = np.arange(len(points)), self._violation(points)
        ordered = np.equal(self._box.categories, 0)
        for _ in range(4 * len(self._discrete) + 8):
            moves = self._moves(points[live])
            after, allowed = np.full(moves.shape[:2], np.inf), np.ones(moves.shape[:2], dtype=bool)
            if bounds:
                allowed = (moves == np.clip(moves, *bounds.of(live))).all(axis=-1)
            after[allowed] = self._violation(moves[allowed])
            gaps = np.square(np.where(ordered, moves - aims[live], moves != aims[live])).sum(-1)
            best = np.where(after <= after.min(axis=0) * (1 + 1e-9), gaps, np.inf).argmin(axis=0)
            rows = np.flatnonzero(after.min(axis=0) < violation[live] * (1 - 1e-9))
            live = live[rows]
            points[live], violation[live] = moves[best[rows], rows], after[best[rows], rows]
            if len(live := live[violation[live] > 0]) == 0:
                break
        return points

    def _moves(self, points: Floats) -> Floats:
        """Each point with one discrete variable changed, in every way: shape (moves, n, dim)."""
        moves = []
        for j in self._discrete:
            axis, own = self._axes[j], points[:, j]
            if axis.categories:
                columns = [(own + k) % axis.size for k in range(1, min(int(axis.size), 32))]
            else:
                columns = [axis.shifted(own, steps) for steps in (-1, 1)]
            moves += [
                np.where(np.arange(len(self._axes)) == j, c[:, None], points) for c in columns
            ]
        return np.array(moves)

    def _violation(self, points: Floats) -> Floats:
        holds, margins = self._margins(self.numbers(points))
        return np.asarray(np.where(holds, 0, np.abs(margins) / self._scales + 1e-6).sum(axis=1))

    def _projected(
        self, points: Floats, free: list[int], bounds: Bounds | None, in_proportion: bool = False
    ) -> Floats:
        """Gauss-Newton steps of least length onto the violated rules, moving only `free` axes."""
        if not free:
            return points
        numbers, low, span = self.numbers(points), self.low[free], self.span[free]
        lower, upper = np.zeros((len(points), len(free))), np.ones((len(points), len(free)))
        if bounds:
            lower, upper = ((self.numbers(each)[:, free] - low) / span for each in bounds)
        active = np.tile(self._equalities, (len(points), 1))
        live: Indices = np.arange(len(points))
        for _ in range(_NEWTON_STEPS):
            holds, margins = self._margins(numbers[live])
            unsolved = ~holds.all(axis=1)
            if len(live := live[unsolved]) == 0:
                break
            holds, margins = holds[unsolved], margins[unsolved]
            unit = (numbers[live][:, free] - low) / span
            # A rule stays active while the point is at its border, or two would undo each other.
            at_border = active[live] & (margins > -1e-6 * self._scales)
            active[live] = self._equalities | ~holds | at_border
            slopes = self._slopes(numbers[live], margins, free) * active[live, :, None]
            wanted = -margins / self._scales - _INSET * ~self._equalities
            ease = np.sqrt(np.abs(unit - lower[live]) + _DIFFERENCE) if in_proportion else 1.0
            slopes, within = slopes / self._scales[:, None], Bounds(lower, upper).of(live)
            stepped = _bounded_step(unit, slopes, wanted * active[live], within, ease)
            numbers[live[:, None], free] = low + span * stepped
            # Within narrow bounds, many points cannot move at all.
            if bounds and len(live := live[(stepped != unit).any(axis=1)]) == 0:
                break
        moved = points.copy()
        for j in free:
            moved[:, j] = self._axes[j].place(numbers[:, j])
        if bounds is None:
            return moved
        # A number that ended on a bound or on 0 takes that one's own coordinate, free of rounding.
        unit = (numbers[:, free] - low) / span
        for end, coordinates in zip((lower, upper), bounds, strict=True):
            on_it = np.abs(unit - end) < _ROUNDED
            moved[:, free] = np.where(on_it, coordinates[:, free], moved[:, free])
        if self._zeros is not None:
            zeros = self._zeros[free]
            on_it = (np.abs(numbers[:, free]) < _ROUNDED * span) & np.isfinite(zeros)
            moved[:, free] = np.where(on_it, zeros, moved[:, free])
        return np.clip(moved, *bounds)

    def _slopes(self, numbers: Floats, margins: Floats, free: list[int]) -> Floats:
        """The margins' derivatives by differences, per range of each axis: (n, rules, free)."""
        inward = np.where(numbers - self.low > self.span / 2, -_DIFFERENCE, _DIFFERENCE)
        nudged = numbers + np.eye(len(self._axes))[free, None] * inward * self.span
        after = self._margins(nudged.reshape(-1, len(self._axes)))[1].reshape(-1, *margins.shape)
        return np.asarray((after - margins).transpose(1, 2, 0) / inward[:, None, free])

    def _margins(self, numbers: Floats) -> tuple[Mask, Floats]:
        """Whether each point meets each rule, and a finite margin, signed for an equality."""
        columns = {axis.name: numbers[:, j] for j, axis in enumerate(self._axes)}
        holds = np.empty((len(numbers), len(self._rules)), dtype=bool)
        margins = np.empty(holds.shape)
        for i, rule in enumerate(self._rules):
            holds[:, i], margins[:, i] = rule.judge(columns)
            if rule.is_equality and isinstance(rule.condition, Comparison):
                with np.errstate(all="ignore"):
                    margins[:, i] = rule.condition.excess.compute(columns)[0]
        finite = np.nan_to_num(margins, nan=0, posinf=0, neginf=0)
        return holds, finite.clip(-1e100, 1e100)


def _bounded_step(
    unit: Floats, slopes: Floats, wanted: Floats, bounds: Bounds, ease: Floats | float
) -> Floats:
    """Solve slopes · step = wanted with least |step / ease|, holding whatever reaches a bound."""
    free = bounds.lower < bounds.upper
    for _ in range(unit.shape[1]):
        inverse = np.linalg.pinv(slopes * (free * ease)[:, None], rcond=1e-7)
        moved = unit + np.einsum("nvr,nr->nv", inverse, wanted) * free * ease
        clipped = moved.clip(*bounds)
        wanted = wanted - np.einsum("nrv,nv->nr", slopes, clipped - unit)
        unit, free = clipped, free & (moved == clipped)
        if (moved == clipped).all():
            break
    return unit
