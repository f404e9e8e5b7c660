"""Array types, and the check that turns a caller's table of numbers into one."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mo_core.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def as_points(values: ArrayLike, what: str, width: int | None = None) -> Floats:
    """Return finite numbers of shape (n, width); a single point becomes one row."""
    try:
        points = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be rows of numbers of equal length, not {reprlib.repr(values)}."
        ) from None
    if points.shape == (0,):
        return np.empty((0, width or 0))
    points = np.atleast_2d(points)
    if points.ndim != 2 or width not in (None, points.shape[1]):
        raise InputError(
            f"{what} has shape {np.shape(values)}, but shape (n, {width or 'm'}) is needed: "
            "one row for each point."
        )
    if not np.isfinite(points).all():
        row, column = np.argwhere(~np.isfinite(points))[0]
        raise InputError(
            f"{what} holds {points[row, column]} in row {row}, column {column}. "
            "Pass finite numbers only."
        )
    return points
