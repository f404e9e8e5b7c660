"""The ZDT problems (Zitzler, Deb and Thiele, 2000): f2 = g h(f1, g), on the front at g = 1."""

from functools import partial

import numpy as np

from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.problems.problem import Problem, fixed, sized

_DEFAULT_SIZES = {"zdt1": 30, "zdt2": 30, "zdt3": 30, "zdt4": 10, "zdt6": 10}
NAMES = tuple(_DEFAULT_SIZES)


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem at the given size."""
    fixed(name, "n_obj", n_obj, 2)
    size = sized(name, "n_var", n_var, _DEFAULT_SIZES[name], 2)
    lower, upper = np.zeros(size), np.ones(size)
    if name == "zdt4":
        lower[1:], upper[1:] = -5, 5
    return Problem(name, lower, upper, 2, partial(_objectives, name), partial(_front, name))


def _objectives(name: str, X: Floats) -> Floats:
    f1, rest = X[:, 0], X[:, 1:]
    if name == "zdt4":
        g = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
    elif name == "zdt6":
        f1, g = _zdt6_first(f1), 1 + 9 * rest.mean(axis=1) ** 0.25
    else:
        g = 1 + 9 * rest.mean(axis=1)
    return _pair(name, f1, g)


def _zdt6_first(x: Floats) -> Floats:
    return np.asarray(1 - np.exp(-4 * x) * np.sin(6 * np.pi * x) ** 6)


def _pair(name: str, f1: Floats, g: Floats) -> Floats:
    ratio = f1 / g
    h = 1 - ratio**2 if name in ("zdt2", "zdt6") else 1 - np.sqrt(ratio)
    if name == "zdt3":
        h -= ratio * np.sin(10 * np.pi * f1)
    return np.column_stack([f1, g * h])


def _front(name: str) -> Floats:
    # ZDT6's first objective is lowest where tan(6πx) = 9π.
    least = _zdt6_first(np.arctan(9 * np.pi) / (6 * np.pi)) if name == "zdt6" else 0.0
    f1 = np.linspace(float(least), 1, 10_000)
    curve = _pair(name, f1, np.ones_like(f1))
    return curve[nondominated(curve)]
