"""The DTLZ problems (Deb, Thiele, Laumanns and Zitzler, 2005), for any number of objectives.

The first m - 1 variables give the position along the front, the others the distance g from it.
"""

import itertools
import math
from functools import partial

import numpy as np

from mo_core.arrays import Floats
from mo_core.errors import whole_number
from mo_core.problems.problem import Problem
from mo_core.weights import simplex_lattice

NAMES = tuple(f"dtlz{number}" for number in range(1, 8))
_FRONT_SIZE = 10_000
# Where t (1 + sin 3πt) is greater than at every smaller t, rounded inwards.
_DTLZ7_PIECES = ((0.0, 0.251411), (0.631627, 0.859400))


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem at the given size."""
    m = 3 if n_obj is None else whole_number(n_obj, f"n_obj of {name}", 2)
    if n_var is None:
        n_var = m - 1 + {"dtlz1": 5, "dtlz7": 20}.get(name, 10)
    size = whole_number(n_var, f"n_var of {name} with {m} objectives", m)
    objectives, front = partial(_objectives, name, m), partial(_front, name, m)
    return Problem(name, np.zeros(size), np.ones(size), m, objectives, front)


def _objectives(name: str, m: int, X: Floats) -> Floats:
    position = X[:, : m - 1]
    g = _distance(name, X[:, m - 1 :])
    if name == "dtlz1":
        return 0.5 * (1 + g) * _products(position, 1 - position)
    if name == "dtlz7":
        ripples = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1, keepdims=True)
        return np.hstack([position, m * (1 + g) - ripples])
    if name == "dtlz4":
        position = position**100
    elif name in ("dtlz5", "dtlz6"):
        position = np.hstack([position[:, :1], (1 + 2 * g * position[:, 1:]) / (2 + 2 * g)])
    return (1 + g) * _sphere(position)


def _distance(name: str, rest: Floats) -> Floats:
    if name in ("dtlz1", "dtlz3"):
        terms = 100 * (1 + (rest - 0.5) ** 2 - np.cos(20 * np.pi * (rest - 0.5)))
    elif name == "dtlz6":
        terms = rest**0.1
    elif name == "dtlz7":
        terms = (1 + 9 * rest) / rest.shape[1]
    else:
        terms = (rest - 0.5) ** 2
    return np.asarray(terms.sum(axis=1, keepdims=True))


def _sphere(position: Floats) -> Floats:
    return _products(np.cos(position * np.pi / 2), np.sin(position * np.pi / 2))


def _products(leading: Floats, closing: Floats) -> Floats:
    """Objective i is the product of the first m - i leading factors and the next closing one."""
    ones = np.ones((len(leading), 1))
    products: Floats = np.hstack([ones, leading]).cumprod(axis=1) * np.hstack([closing, ones])
    return products[:, ::-1]


def _front(name: str, m: int) -> Floats:
    if name in ("dtlz5", "dtlz6"):
        # The curve at g = 0. Beyond three objectives the true front has further parts; by
        # convention they are left out.
        t = np.linspace(0, 1, _FRONT_SIZE)
        position = np.full((_FRONT_SIZE, m - 1), 0.5)
        position[:, 0] = np.arctan2(t, 1 - t) * 2 / np.pi
        return _sphere(position)
    if name == "dtlz7":
        (_, end), (restart, last) = _DTLZ7_PIECES
        along = _cube_points(m - 1) * (end + last - restart)
        position = np.where(along <= end, along, along + restart - end)
        return _objectives(name, m, np.hstack([position, np.zeros((len(position), 1))]))
    divisions = next(h for h in itertools.count(1) if math.comb(h + m, m - 1) > _FRONT_SIZE)
    lattice = simplex_lattice(m, divisions)
    if name == "dtlz1":
        return lattice / 2
    return np.asarray(lattice / np.linalg.norm(lattice, axis=1, keepdims=True))


def _cube_points(dim: int) -> Floats:
    """A grid over the unit cube, or Halton points where a grid would be too coarse."""
    if dim > 4:
        from scipy.stats import qmc

        return np.asarray(qmc.Halton(dim, scramble=False).random(_FRONT_SIZE))
    side = np.linspace(0, 1, int(_FRONT_SIZE ** (1 / dim) + 1e-9))
    return np.array(list(itertools.product(side, repeat=dim)))
