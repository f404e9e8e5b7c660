"""Whether a value lies where a smooth trend of the other results leads.

A GP falls back towards the mean beyond its results, so it doubts the far end of a steep trend,
such as the sag of the thinnest part. A polynomial of the value or of its logarithm goes on.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from mo_core.arrays import Floats

# A trend counts if it predicts this share of the variance of results that it has not seen.
_LEAST_SKILL = 0.9
# A value is on the trend within so many of its standard errors.
_ERRORS = 4.0
# Its errors understate the doubt beyond the results. There a value is also on the trend if the
# two lie equally far from the bulk, within this factor. A slip of the decimal mark is far outside.
_LEEWAY = 2.0
# With fewer results to spare, a polynomial may fit them by chance.
_SPARE_RESULTS = 4
# Products of settings are so many that the cost of a fit is limited to the nearest results.
_MOST_RESULTS = 400
# Keeps a fit defined when settings are tied, as in a mixture.
_RIDGE = 1e-6


class Trend(NamedTuple):
    """What the trend allows at one point, from `low` to `high`, and the range of the results."""

    low: float
    centre: float
    high: float
    lowest: float
    highest: float

    def ends_at(self, value: float) -> bool:
        """Whether the value is on the trend, and both lie beyond the bulk of the results."""
        edge = self.highest if value > self.highest else self.lowest
        if self.lowest <= value <= self.highest or self.lowest <= self.centre <= self.highest:
            return False
        share = (self.centre - edge) / (value - edge)
        return share > 0 and (self.low <= value <= self.high or 1 / _LEEWAY <= share <= _LEEWAY)


def trend_at(X: Floats, y: Floats, point: Floats, categories: Sequence[int]) -> Trend:
    """The polynomial that best predicts each y from the others, at the point. NaN is unmeasured."""
    rows = np.flatnonzero(~np.isnan(y))
    rows = rows[np.argsort(np.square(X[rows] - point).sum(axis=1))[:_MOST_RESULTS]]
    y, best, least = y[rows], Trend(-np.inf, np.nan, np.inf, np.nan, np.nan), np.inf
    sign = np.sign(y[0]) if len(y) and (np.sign(y) == np.sign(y[0])).all() else 0
    for terms in _polynomials(np.vstack([X[rows], point]), categories, len(y) - _SPARE_RESULTS):
        found = [_extrapolated(terms, y)]
        with np.errstate(over="ignore"):
            if sign:
                found.append(sign * np.exp(_extrapolated(terms, np.log(sign * y))))
            for values in found:
                if (error := np.square(values[3:] - y).mean()) < least:
                    low, centre, high = np.sort(values[:3])
                    best, least = Trend(low, centre, high, *np.quantile(y, [0.1, 0.9])), error
    return best


def _polynomials(X: Floats, categories: Sequence[int], most: int) -> Iterator[Floats]:
    """The terms of a plane, with squares, and with all products, if they are at `most` so many."""
    x = 2 * X[:, np.equal(categories, 0)] - 1
    options = [X[:, [j]] == np.arange(1, count) for j, count in enumerate(categories) if count]
    plane = np.hstack([np.ones((len(X), 1)), x, *options])
    squares = [(j, j) for j in range(x.shape[1])]
    for pairs in ([], squares, list(combinations_with_replacement(range(x.shape[1]), 2))):
        if plane.shape[1] + len(pairs) <= most:
            yield np.column_stack([plane, *(x[:, a] * x[:, b] for a, b in pairs)])


def _extrapolated(terms: Floats, y: Floats) -> Floats:
    """Least squares: the low end, centre and high end at the last row of terms.

    Each y follows, as the others predict it. All are NaN if the fit is poor.
    """
    A, at = terms[:-1], terms[-1]
    inverse = np.linalg.inv(A.T @ A + _RIDGE * np.eye(A.shape[1]))
    centred = y - y.mean()
    weights = inverse @ (A.T @ centred)
    leverage = np.einsum("ij,ij->i", A @ inverse, A)
    misses = (centred - A @ weights) / np.maximum(1 - leverage, _RIDGE)
    error = np.square(misses).mean()
    if not error < (1 - _LEAST_SKILL) * y.var():
        return np.full(3 + len(y), np.nan)
    reach = _ERRORS * np.sqrt(error * (1 + at @ inverse @ at))
    return np.concatenate([y.mean() + at @ weights + np.array([-reach, 0, reach]), y - misses])
