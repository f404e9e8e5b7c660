"""Two-objective problems on which neither the centre nor a bound is a good guess.

Each moves the origin to a point off the centre and rotates the variables about it, so that all
are coupled. The first rotated coordinate gives the position t along the front, and the others,
z, give the distance from it: f = shape(t) + landscape(z, t). Every landscape is 0 at its best.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import special_ortho_group

from expensive_mo.benchmark.case import Case, missed_volume_of
from mo_core.arrays import Floats
from mo_core.dominance import nondominated

Shape = Callable[[Floats], Floats]
Landscape = Callable[[Floats, Floats], Floats]


def convex(t: Floats) -> Floats:
    return np.column_stack([t**2, (1 - t) ** 2])


def concave(t: Floats) -> Floats:
    return np.column_stack([np.sin(t * np.pi / 2), np.cos(t * np.pi / 2)])


def broken(t: Floats) -> Floats:
    """A front in four pieces."""
    return np.column_stack([t, 1 - t + 0.15 * np.sin(5 * np.pi * t) ** 2 * np.sin(np.pi * t)])


def bowl(z: Floats, t: Floats) -> Floats:
    return np.asarray(2 * (z**2).sum(axis=1))


def ellipsoid(z: Floats, t: Floats) -> Floats:
    """Thirty times as steep in one direction as in another."""
    return np.asarray(z**2 @ np.geomspace(0.2, 6, z.shape[1]))


def valley(z: Floats, t: Floats) -> Floats:
    """A narrow valley that bends, so that the best designs lie on a curve."""
    return np.asarray(8 * (z[:, 0] - 0.1 * np.sin(2 * np.pi * t)) ** 2 + bowl(z[:, 1:], t))


def ripples(z: Floats, t: Floats) -> Floats:
    """A bowl with a local front about every third of the range, in every direction."""
    return np.asarray((z**2 + 0.1 * (1 - np.cos(6 * np.pi * z))).sum(axis=1))


def wells(z: Floats, t: Floats) -> Floats:
    """A narrow well that holds the true front, and two wide ones that hold local fronts."""
    decoys = 0.4 * np.eye(z.shape[1])[:2] * [[1], [-1]]
    depths = [np.exp(-(z**2).sum(axis=1) / 0.08)]
    for depth, centre in zip((0.8, 0.7), decoys, strict=True):
        depths.append(depth * np.exp(-((z - centre) ** 2).sum(axis=1) / 0.2))
    return np.asarray(1 - np.max(depths, axis=0))


def placement(dim: int, seed: int) -> tuple[Floats, Floats, float]:
    """The origin, the rotation, and the longest Pareto set that stays well inside the cube."""
    rng = np.random.default_rng(seed)
    origin = 0.5 + rng.choice([-1, 1], dim) * rng.uniform(0.1, 0.25, dim)
    rotation = special_ortho_group.rvs(dim, random_state=rng)
    room = (0.4 - np.abs(origin - 0.5)) / np.abs(rotation[0])
    return origin, rotation, 2 * room.min()


class Coupled(NamedTuple):
    """A front and a landscape, placed by `seed`."""

    dim: int
    shape: Shape
    landscape: Landscape
    seed: int
    noise: float = 0.0

    def case(self) -> Case:
        """The problem with its protocol."""
        origin, rotation, length = placement(self.dim, self.seed)

        def evaluate(X: Floats) -> Floats:
            rotated = (X - origin) @ rotation.T
            along = 0.5 + rotated[:, 0] / length
            t = np.clip(along, 0, 1)
            distance = self.landscape(rotated[:, 1:], t) + 2 * (length * (along - t)) ** 2
            return self.shape(t) + distance[:, None]

        curve = self.shape(np.linspace(0, 1, 10_000))
        score = missed_volume_of(curve[nondominated(curve)])
        return Case(self.dim, evaluate, score, initial=12, batch=4, budget=60, noise=self.noise)


PROBLEMS = {
    "bowl": Coupled(6, convex, bowl, seed=1),
    "ellipsoid": Coupled(6, concave, ellipsoid, seed=2),
    "valley": Coupled(5, convex, valley, seed=3),
    "broken": Coupled(5, broken, bowl, seed=4),
    "ripples": Coupled(4, convex, ripples, seed=5),
    "wells": Coupled(4, concave, wells, seed=6),
    "noisy-bowl": Coupled(5, convex, bowl, seed=7, noise=0.05),
    "noisy-wells": Coupled(4, convex, wells, seed=9, noise=0.05),
}
CASES: dict[str, Callable[[], Case]] = {name: problem.case for name, problem in PROBLEMS.items()}
