"""Problems in which copies of one optimal set are laid out on a grid.

SYM-PART is from Rudolph, Naujoks and Preuss (2007), with the constants of CEC 2019; Omni-test from
Deb and Tiwari (2005); and Polygon from Ishibuchi, Akedo and Nojima (2011), in the scalable form of
Peng and Ishibuchi (2020).
"""

import itertools
from functools import partial

import numpy as np

from mo_core.arrays import Floats
from mo_core.errors import InputError
from mo_core.problems.problem import Problem, fixed, sized

NAMES = ("sym-part", "omni-test", "polygon", "polygon1")
_POINTS, _SPACING = 10_000, 5


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem at the given size."""
    m = fixed(name, "n_obj", n_obj, 6 if "polygon" in name else 2)
    if name == "sym-part":
        bound = np.full(fixed(name, "n_var", n_var, 2), 20.0)
        return Problem(name, -bound, bound, m, _sym_part, _sym_part_front, _set=_sym_part_set)
    if name == "omni-test":
        size = sized(name, "n_var", n_var, 3, 1)
        front, optimal = partial(_omni_front, size), partial(_omni_set, size)
        return Problem(name, np.zeros(size), np.full(size, 6.0), m, _omni, front, _set=optimal)
    if (size := sized(name, "n_var", n_var, 2, 2)) % 2:
        raise InputError(f"{name} needs an even number of variables, not n_var={size}.")
    side, bound = 2 if name == "polygon" else 3, np.full(size, 100.0)
    front, optimal = partial(_polygon_front, size), partial(_polygon_set, side, size)
    return Problem(name, -bound, bound, m, partial(_polygon, side), front, _set=optimal)


def _sym_part(X: Floats) -> Floats:
    a, b = np.where(np.abs(X) > 5, X - 10 * np.sign(X), X).T
    return np.column_stack([(a + 1) ** 2 + b**2, (a - 1) ** 2 + b**2])


def _segment(count: int) -> Floats:
    return np.linspace([-1.0, 0.0], [1.0, 0.0], count)


def _sym_part_front() -> Floats:
    return _sym_part(_segment(_POINTS))


def _sym_part_set() -> Floats:
    return _copies(_segment(_POINTS // 9), [-10, 0, 10], 2)


def _omni(X: Floats) -> Floats:
    return np.column_stack([np.sin(np.pi * X).sum(axis=1), np.cos(np.pi * X).sum(axis=1)])


def _omni_front(size: int) -> Floats:
    return _omni(np.linspace(np.ones(size), 1.5, _POINTS))


def _omni_set(size: int) -> Floats:
    if size > 8:
        raise InputError(
            f"omni-test has 3^{size} optimal segments, too many to list. Use n_var=8 at most."
        )
    return _copies(np.linspace(np.zeros(size), 0.5, max(_POINTS // 3**size, 2)), [1, 3, 5], size)


def _polygon(side: int, X: Floats) -> Floats:
    """The distance to the nearest copy of each vertex, repeated over all pairs of variables."""
    pairs = X.reshape(len(X), -1, 2)
    middle, turns = pairs.mean(axis=1), np.arange(1, 7) * np.pi / 3
    scatter = np.square(pairs - middle[:, None]).sum(axis=(1, 2))
    offsets = middle[:, :, None] - [np.sin(turns), np.cos(turns)]
    offsets -= _SPACING * np.rint(offsets / _SPACING).clip(0, side - 1)
    return np.asarray(np.sqrt(scatter[:, None] + pairs.shape[1] * np.square(offsets).sum(axis=1)))


def _hexagon() -> Floats:
    a, b = np.abs(grid := _copies(np.zeros((1, 2)), np.linspace(-1, 1, 61).tolist(), 2)).T
    return np.asarray(grid[(a <= np.sqrt(0.75)) & (b + a / np.sqrt(3) <= 1)])


def _polygon_front(size: int) -> Floats:
    return _polygon(1, np.tile(_hexagon(), size // 2))


def _polygon_set(side: int, size: int) -> Floats:
    return np.tile(_copies(_hexagon(), [_SPACING * k for k in range(side)], 2), size // 2)


def _copies(points: Floats, places: list[float], dim: int) -> Floats:
    return np.vstack([points + centre for centre in itertools.product(places, repeat=dim)])
