"""The MMF problems (Yue, Qu and Liang, 2018; MMF1_z from CEC 2019), whose optimal designs form
two or four curves. MMF3 and MMF6 are in the form that PlatEMO has.
"""

from functools import partial

import numpy as np

from mo_core.arrays import Floats, Mask
from mo_core.problems.problem import Problem, fixed

# The range of each variable, and how far the upper copy of the optimal curve lies above the lower.
_SHAPES = {
    "mmf1": ((1, 3), (-1, 1), 0.0),
    "mmf1-z": ((1, 3), (-1, 1), 0.0),
    "mmf2": ((0, 1), (0, 2), 1.0),
    "mmf3": ((0, 1), (0, 1.5), 0.5),
    "mmf4": ((-1, 1), (0, 2), 1.0),
    "mmf5": ((1, 3), (-1, 3), 2.0),
    "mmf6": ((1, 3), (-1, 2), 1.0),
    "mmf7": ((1, 3), (-1, 1), 0.0),
}
NAMES = tuple(_SHAPES)


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem."""
    fixed(name, "n_var", n_var, 2)
    lower, upper = np.array(_SHAPES[name][:2], dtype=np.float64).T
    m, values = fixed(name, "n_obj", n_obj, 2), partial(_values, name)
    return Problem(name, lower, upper, m, values, partial(_front, name), _set=partial(_set, name))


def _values(name: str, X: Floats) -> Floats:
    u, curve = _curve(name, X[:, 0])
    y = X[:, 1] - curve - _SHAPES[name][2] * _upper(name, X[:, 0], X[:, 1])
    if name in ("mmf2", "mmf3"):
        distance = 8 * y**2 - 4 * np.cos(20 * np.pi * y / np.sqrt(2)) + 4
    else:
        distance = y**2 if name == "mmf7" else 2 * y**2
    return np.column_stack([u, _trade_off(name, u) + distance])


def _curve(name: str, x: Floats) -> tuple[Floats, Floats]:
    """The first objective, and the optimal second variable on the lower curve."""
    if name in ("mmf2", "mmf3"):
        return x, np.sqrt(x)
    if name == "mmf4":
        return np.abs(x), np.sin(np.pi * np.abs(x))
    u = np.abs(x - 2)
    wave = -np.sin(np.pi * u * (np.where(x < 2, 6, 2) if name == "mmf1-z" else 6))
    return u, wave * (0.3 * u**2 * np.cos(24 * np.pi * u) + 0.6 * u) if name == "mmf7" else wave


def _upper(name: str, x: Floats, y: Floats) -> Mask:
    """Mark the points that are measured from the upper curve."""
    if name == "mmf3":
        return (y >= 1) | ((y > 0.5) & (x <= 0.25))
    if name == "mmf6":
        sixth = np.maximum(np.ceil(6 * x), 7)
        return np.asarray((y > 1) | ((y > 0) & ((sixth % 2 == 0) == (sixth <= 12))))
    return y >= 1 if name == "mmf4" else y > 1


def _trade_off(name: str, u: Floats) -> Floats:
    return 1 - u**2 if name == "mmf4" else 1 - np.sqrt(u)


def _front(name: str) -> Floats:
    u = np.linspace(0, 1, 10_000)
    return np.column_stack([u, _trade_off(name, u)])


def _set(name: str) -> Floats:
    (low, high), _, step = _SHAPES[name]
    offsets = sorted({0.0, step})
    x = np.linspace(low, high, 10_000 // len(offsets))
    return np.vstack([np.column_stack([x, _curve(name, x)[1] + offset]) for offset in offsets])
