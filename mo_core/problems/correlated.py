"""Problems whose objectives agree or conflict to a chosen degree."""

from functools import partial
from numbers import Real

import numpy as np

from mo_core.arrays import Floats
from mo_core.errors import InputError, whole_number
from mo_core.problems import dtlz
from mo_core.problems.problem import Problem, fixed, sized


def correlated_dtlz2(n_var: int | None, n_obj: int | None, correlation: float | None) -> Problem:
    """Six-objective DTLZ2 with a share of each of the first three mixed into one of the others
    (Ishibuchi, Akedo and Nojima, 2015).
    """
    name, share = "correlated-dtlz2", _checked(correlation, 0.5, 0)
    plain = dtlz.build("dtlz2", sized(name, "n_var", n_var, 15, 6), fixed(name, "n_obj", n_obj, 6))
    values, front = partial(_mixed_values, plain, share), partial(_mixed_front, plain, share)
    return Problem(name, plain.lower, plain.upper, 6, values, front)


def motsp(
    n_var: int | None, n_obj: int | None, correlation: float | None, seed: int | None
) -> Problem:
    """A round trip through random cities, in which each objective's distances lean on those of the
    one before (Corne and Knowles, 2007).
    """
    cities, m = sized("motsp", "n_var", n_var, 30, 3), sized("motsp", "n_obj", n_obj, 6, 1)
    lean = _checked(correlation, 0.0, -1)
    rng = np.random.default_rng(whole_number(seed or 0, "seed", 0))
    return round_trip(rng.random((m, cities, cities)), lean)


def round_trip(draws: Floats, lean: float) -> Problem:
    """The problem for uniform draws (objectives, cities, cities), whose lower half counts."""
    distances, (m, cities, _) = np.tril(draws, -1), draws.shape
    for j in range(1, m):
        distances[j] = lean * distances[j - 1] + (1 - lean) * distances[j]
    table = np.ascontiguousarray((distances + distances.transpose(0, 2, 1)).transpose(1, 2, 0))
    upper = np.full(cities, cities - 1.0)
    return Problem("motsp", 0 * upper, upper, m, partial(_lengths, table), permutation=True)


def _checked(correlation: object, default: float, least: float) -> float:
    if correlation is None:
        return default
    if not isinstance(correlation, Real) or not least <= float(correlation) <= 1:
        raise InputError(f"correlation must be a number from {least} to 1, not {correlation!r}.")
    return float(correlation)


def _mixed(F: Floats, share: float) -> Floats:
    return np.hstack([F[:, :3], share * F[:, :3] + (1 - share) * F[:, 3:]])


def _mixed_values(plain: Problem, share: float, X: Floats) -> Floats:
    return _mixed(plain._values(X), share)


def _mixed_front(plain: Problem, share: float) -> Floats:
    """Only a part of the mixed sphere is not dominated."""
    if share == 1:
        return np.zeros((1, 6))
    if share >= 0.5:
        last = dtlz.build("dtlz2", None, 3).reference_front()
        return _mixed(np.hstack([0 * last, last]), share)
    F, ratio = plain.reference_front(), share / (1 - share)
    kept = (F[:, :3] == 0) | (2 * ratio * F[:, 3:] < (1 - ratio**2) * F[:, :3])
    return _mixed(F[kept.all(axis=1)], share)


def _lengths(table: Floats, X: Floats) -> Floats:
    tours = X.astype(np.intp)
    return np.asarray(table[tours, np.roll(tours, -1, axis=1)].sum(axis=1))
