"""DTLZ problems with constraints on their objectives (Jain and Deb, 2014)."""

from functools import partial

import numpy as np

from mo_core.arrays import Floats
from mo_core.problems import dtlz
from mo_core.problems.problem import Problem, sized

NAMES = ("c1-dtlz1", "c2-dtlz2", "c3-dtlz1", "c3-dtlz4")


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem at the given size."""
    m = sized(name, "n_obj", n_obj, 3, 2)
    plain = dtlz.build(
        name[3:], sized(name, "n_var", n_var, m + (9 if name == "c2-dtlz2" else 4), m), m
    )
    values, front = partial(_values, name, plain), partial(_front, name, plain)
    return Problem(
        name, plain.lower, plain.upper, m, values, front, n_con=m if name[1] == "3" else 1
    )


def _values(name: str, plain: Problem, X: Floats) -> Floats:
    F = plain._values(X)
    return np.column_stack([F, _constraints(name, F)])


def _constraints(name: str, F: Floats) -> Floats:
    total, squares, m = F.sum(axis=1, keepdims=True), (F**2).sum(axis=1, keepdims=True), F.shape[1]
    if name == "c1-dtlz1":
        G = F[:, -1:] / 0.6 + (total - F[:, -1:]) / 0.5 - 1
    elif name == "c2-dtlz2":
        # The squared distance to the nearest of the unit vectors and the sphere's middle.
        nearest = squares + 1 - 2 * np.maximum(F.max(axis=1, keepdims=True), total / np.sqrt(m))
        G = nearest - {2: 0.2, 3: 0.4}.get(m, 0.5) ** 2
    else:
        G = 1 - total - F if name == "c3-dtlz1" else 1 - squares + 0.75 * F**2
    return np.asarray(G)


def _front(name: str, plain: Problem) -> Floats:
    F = plain.reference_front()
    if name == "c2-dtlz2":
        return F[_constraints(name, F)[:, 0] <= 0]
    if name == "c3-dtlz1":
        return np.asarray(F / (0.5 + F.min(axis=1, keepdims=True)))
    return F if name == "c1-dtlz1" else F / np.sqrt(1 - 0.75 * F.max(axis=1, keepdims=True) ** 2)
