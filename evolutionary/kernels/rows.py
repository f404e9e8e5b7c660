"""Small operations on the rows of a population."""

import numpy as np
from numpy.random import Generator

from evolutionary.kernels import WORST, compiled
from mo_core.arrays import Floats


@compiled
def pick(count: int, rng: Generator) -> int:
    """A uniform integer below `count`."""
    return int(rng.random() * count)


@compiled
def copy_row(source: Floats, target: Floats) -> None:
    """As target[:] = source, which takes numba seconds to compile."""
    for j in range(len(source)):
        target[j] = source[j]


@compiled
def record(rows: Floats, values: Floats, d: int, m: int, n_obj: int) -> int:
    """Write the values of evaluated members into their rows, and count those that are not finite.

    The table has room for m objectives. A task with fewer has zeros in the others.
    """
    invalid = 0
    for i in range(len(rows)):
        violation, finite = 0.0, True
        for j in range(m):
            rows[i, d + j] = 0.0
        for j in range(values.shape[1]):
            value = values[i, j]
            finite &= np.isfinite(value)
            rows[i, d + (j if j < n_obj else m + j - n_obj)] = value
            violation += max(value, 0.0) if j >= n_obj else 0.0
        rows[i, -1] = violation if finite else np.inf
        if not finite:
            invalid += 1
            for j in range(m):
                rows[i, d + j] = WORST
    return invalid


@compiled
def lower_ideal(row: Floats, d: int, ideal: Floats) -> None:
    """Keep the lowest value of each objective."""
    for j in range(len(ideal)):
        ideal[j] = min(ideal[j], row[d + j])


@compiled
def tchebycheff(row: Floats, d: int, weights: Floats, ideal: Floats) -> float:
    """max_j w_j (f_j - z_j)."""
    value = 0.0
    for j in range(len(weights)):
        value = max(value, weights[j] * (row[d + j] - ideal[j]))
    return value


@compiled
def covers(a: Floats, b: Floats, start: int, stop: int) -> bool:
    """Whether a is no worse than b in any of these columns."""
    for j in range(start, stop):  # noqa: SIM110  (numba has no generator expressions)
        if a[j] > b[j]:
            return False
    return True


@compiled
def dominates(a: Floats, b: Floats, start: int, stop: int) -> bool:
    """Whether it is also better in one."""
    return covers(a, b, start, stop) and not covers(b, a, start, stop)


@compiled
def distance(a: Floats, b: Floats, d: int) -> float:
    """The Euclidean distance between two members' variables."""
    total = 0.0
    for j in range(d):
        total += (a[j] - b[j]) ** 2
    return float(np.sqrt(total))
