"""The constrained problems CF1 to CF7 (Zhang, Zhou, Zhao, Suganthan, Liu and Tiwari, CEC 2009)."""

from functools import partial

import numpy as np

from mo_core.arrays import Floats
from mo_core.problems.lz09 import EVEN, ODD, angles, powers, rippled, squares
from mo_core.problems.problem import Problem, fixed, sized

NAMES = tuple(f"cf{number}" for number in range(1, 8))


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem at the given size."""
    number, size = int(name[-1]), sized(name, "n_var", n_var, 10, 4)
    low, high = {1: (0, 1), 2: (-1, 1)}.get(number, (-2, 2))
    lower, upper = np.r_[0.0, [low] * (size - 1)], np.r_[1.0, [high] * (size - 1)]
    values = partial(_on_objectives if number <= 3 else _on_variables, number)
    m, front = fixed(name, "n_obj", n_obj, 2), partial(_front, number)
    return Problem(name, lower, upper, m, values, front, n_con=2 if number >= 6 else 1)


def _offsets(number: int, X: Floats) -> Floats:
    """How far the variables from the second on lie from the unconstrained optimum."""
    if number == 1:
        return X[:, 1:] - powers(X)
    theta = angles(X)
    if number not in (3, 4):  # cosines for one half
        theta[:, EVEN if number == 2 else ODD] += np.pi / 2
    return np.asarray(X[:, 1:] - np.sin(theta) * (0.8 * X[:, :1] if number in (5, 6) else 1))


def _on_objectives(number: int, X: Floats) -> Floats:
    x, y = X[:, 0], _offsets(number, X)
    numbers, power = np.arange(2.0, X.shape[1] + 1), {1: 1, 2: 0.5, 3: 2}[number]
    odd, even = (
        rippled(y[:, s], numbers[s]) if number == 3 else squares(y[:, s]) for s in (ODD, EVEN)
    )
    f1, f2 = x + odd, 1 - x**power + even
    wave = np.sin((10 if number == 1 else 2) * np.pi * (f1**power - f2 + 1))
    g = 1 - f2 - f1**power + (np.abs(wave) if number == 1 else wave)
    return np.column_stack([f1, f2, _damped(g) if number == 2 else g])


def _on_variables(number: int, X: Floats) -> Floats:
    x, y = X[:, 0], _offsets(number, X)
    terms = 2 * y**2 - np.cos(4 * np.pi * y) + 1 if number in (5, 7) else y**2
    y2, y4, rest = y[:, 0], y[:, 2], 1 - x
    if number <= 5:
        terms[:, 0] = np.where(y2 < 1.5 * (1 - np.sqrt(0.5)), np.abs(y2), 0.125 + (y2 - 1) ** 2)
        g = 0.5 * x - 0.25 - y2
        shape, G = rest, [_damped(g) if number == 4 else g]
    else:
        terms[:, 0], terms[:, 2] = y2**2, y4**2
        shape = rest**2
        G = [_root(0.5 * rest - shape) - y2, _root(0.25 * np.sqrt(rest) - 0.5 * rest) - y4]
    return np.column_stack([x + terms[:, ODD].sum(axis=1), shape + terms[:, EVEN].sum(axis=1), *G])


def _damped(t: Floats) -> Floats:
    return np.asarray(t / (1 + np.exp(4 * np.abs(t))))


def _root(t: Floats) -> Floats:
    return np.asarray(np.sign(t) * np.sqrt(np.abs(t)))


def _front(number: int) -> Floats:
    t = np.linspace(0, 1, 21 if number == 1 else 1000)
    if number == 1:
        f2 = 1 - t
    elif number <= 3:
        # As in the competition's files, the isolated point carries a third of the weight.
        ends = (
            [(0, 0), (1 / 16, 1 / 4), (9 / 16, 1)]
            if number == 2
            else [(0, 0), (0.5, 0.5**0.5), (0.75**0.5, 1)]
        )
        t = np.concatenate([np.linspace(start, end, 333) for start, end in ends])
        f2 = 1 - t ** (0.5 if number == 2 else 2)
    else:
        pieces = (
            [1 - t, 0.75 - t / 2, 1.125 - t]
            if number <= 5
            else [(1 - t) ** 2, (1 - t) / 2, np.sqrt(1 - t) / 4]
        )
        f2 = np.select([t <= 0.5, t <= 0.75, t <= 1], pieces)
    return np.column_stack([t, f2])
