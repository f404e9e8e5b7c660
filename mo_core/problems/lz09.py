"""The LZ09 problems (Li and Zhang, 2009), in the unit-box form of jMetal, and their CPLX pairs.

That form is no rescaling of the usual printed one: the fronts are the same, the values are not.
"""

from functools import partial

import numpy as np

from mo_core.arrays import Floats
from mo_core.problems.problem import Problem, fixed, sized
from mo_core.weights import simplex_lattice

NAMES = tuple(f"lz09-f{number}" for number in range(1, 10))
_PAIRS = ((1, 2), (1, 7), (2, 4), (2, 9), (3, 6), (3, 9), (4, 5), (5, 7), (6, 9), (7, 8))
CPLX = {f"cplx{i}": [NAMES[k - 1] for k in pair] for i, pair in enumerate(_PAIRS, 1)}
# Columns of the variables 2, 3, ... whose number is even, and odd.
EVEN, ODD = slice(0, None, 2), slice(1, None, 2)


def build(name: str, n_var: int | None, n_obj: int | None) -> Problem:
    """The named problem at the given size."""
    number = int(name[-1])
    m = fixed(name, "n_obj", n_obj, 3 if number == 6 else 2)
    size = sized(name, "n_var", n_var, 10 if number in (1, 6, 7, 8) else 30, 2 * m - 1)
    values = _three_objectives if number == 6 else partial(_two_objectives, number)
    return Problem(name, np.zeros(size), np.ones(size), m, values, partial(_front, number))


def angles(X: Floats) -> Floats:
    """θ_j = 6π x_1 + jπ / D, for j from 2 on."""
    return np.asarray(6 * np.pi * X[:, :1] + np.arange(2, X.shape[1] + 1) * (np.pi / X.shape[1]))


def powers(X: Floats) -> Floats:
    """x_1 to the power (1 + 3 (j - 2) / (D - 2)) / 2, for j from 2 on."""
    return X[:, :1] ** np.linspace(0.5, 2, X.shape[1] - 1)


def squares(y: Floats) -> Floats:
    """Twice the mean square of each row."""
    return np.asarray(np.einsum("ij,ij->i", y, y) * (2 / y.shape[1]))


def rippled(y: Floats, numbers: Floats) -> Floats:
    """A Griewank-like distance, in which each column's ripples widen with its number."""
    product = np.cos(20 * np.pi * y / np.sqrt(numbers)).prod(axis=1)
    return np.asarray(4 * squares(y) + (2 - 2 * product) * (2 / y.shape[1]))


def _two_objectives(number: int, X: Floats) -> Floats:
    y = 2 * X[:, 1:] - 1 - _optimum(number, X)
    first = X[:, 0]
    second = 1 - first**2 if number == 9 else 1 - np.sqrt(first)
    return np.column_stack(
        [first + _distance(number, y[:, EVEN]), second + _distance(number, y[:, ODD])]
    )


def _optimum(number: int, X: Floats) -> Floats:
    if number in (1, 7, 8):
        return powers(X)
    theta, first = angles(X), X[:, :1]
    if number in (2, 9):
        return np.sin(theta)
    radius = 0.3 * first * (first * np.cos(4 * theta) + 2) if number == 5 else 0.8 * first
    theta[:, ODD] = np.pi / 2 + theta[:, ODD] / (
        3 if number == 4 else 1
    )  # cosines for the odd ones
    return np.asarray(radius * np.sin(theta))


def _distance(number: int, y: Floats) -> Floats:
    if number == 7:
        return np.asarray(4 * squares(y) + 2 - 2 * np.cos(8 * np.pi * y).mean(axis=1))
    return rippled(y, np.arange(1.0, y.shape[1] + 1)) if number == 8 else squares(y)


def _three_objectives(X: Floats) -> Floats:
    numbers = np.arange(3, X.shape[1] + 1)
    wave = np.sin(2 * np.pi * X[:, :1] + numbers * np.pi / X.shape[1])
    y = 4 * X[:, 2:] - 2 - 2 * X[:, 1:2] * wave
    a, b = X[:, 0] * np.pi / 2, X[:, 1] * np.pi / 2
    sphere = [np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]
    return np.column_stack([f + squares(y[:, 2 - i :: 3]) for i, f in enumerate(sphere)])


def _front(number: int) -> Floats:
    if number == 6:
        lattice = simplex_lattice(3, 43)
        return np.asarray(lattice / np.linalg.norm(lattice, axis=1, keepdims=True))
    t = np.linspace(0, 1, 500)
    return np.column_stack([t, 1 - t**2 if number == 9 else 1 - np.sqrt(t)])
