"""Bringing measured values to a common scale."""

import numpy as np
from numpy.typing import NDArray


def unit_scaled(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Map each column's range to [0, 1]. A constant column becomes 0, and NaN stays NaN."""
    low = np.nanmin(values, axis=0)
    span = np.nanmax(values, axis=0) - low
    return np.asarray((values - low) / np.where(span > 0, span, 1.0))
