"""Quality indicators for a set of objective vectors, all objectives minimized."""

import math

import moocore
import numpy as np
from numpy.typing import ArrayLike

from mo_core.arrays import Floats, as_points
from mo_core.errors import InputError

__all__ = ["gd", "hypervolume", "igd", "igd_plus", "igd_rss", "igdx", "maximum_spread", "spacing"]


def igd(F: ArrayLike, reference_front: ArrayLike) -> float:
    """Mean Euclidean distance from each reference point to its nearest row of F.

    Lower is better; an empty F scores infinity. Objectives are not rescaled.
    """
    points, front = _with_front(F, reference_front)
    return float(moocore.igd(points, front)) if len(points) else math.inf


def igd_plus(F: ArrayLike, reference_front: ArrayLike) -> float:
    """IGD that counts only the objectives in which a row of F is worse than the reference."""
    points, front = _with_front(F, reference_front)
    return float(moocore.igd_plus(points, front)) if len(points) else math.inf


def igd_rss(F: ArrayLike, reference_front: ArrayLike) -> float:
    """The other published form of IGD: the root of the summed squared distances, over their number.

    It shrinks as the reference grows, so compare only values for one reference.
    """
    points, front = _with_front(F, reference_front)
    return _root_sum_of_squares(front, points) if len(points) else math.inf


def igdx(X: ArrayLike, reference_set: ArrayLike) -> float:
    """IGD among the designs: it is low only if every set of optimal designs was found."""
    return igd(X, reference_set)


def gd(F: ArrayLike, reference_front: ArrayLike) -> float:
    """How far the rows of F are from the front: √(Σ d²) / n (Van Veldhuizen and Lamont)."""
    points, front = _with_front(F, reference_front)
    return _root_sum_of_squares(points, front) if len(points) else math.inf


def spacing(F: ArrayLike) -> float:
    """The sample deviation of each row's L1 distance to its nearest other (Schott). 0 is even."""
    from scipy.spatial import KDTree

    if len(points := as_points(F, "F")) < 2:
        raise InputError(f"F has {len(points)} rows, and spacing needs at least 2.")
    return float(KDTree(points).query(points, k=2, p=1)[0][:, 1].std(ddof=1))


def maximum_spread(F: ArrayLike, reference_front: ArrayLike) -> float:
    """The root mean square of the share of the front's range that F covers in each objective."""
    points, front = _with_front(F, reference_front)
    if len(points) == 0:
        return 0.0
    overlap = np.minimum(points.max(0), front.max(0)) - np.maximum(points.min(0), front.min(0))
    span = np.ptp(front, axis=0)
    shares = np.divide(overlap.clip(0), span, out=(overlap >= 0) * 1.0, where=span > 0)
    return float(np.sqrt(np.square(shares).mean()))


def hypervolume(F: ArrayLike, reference_point: ArrayLike) -> float:
    """Exact volume that the rows of F dominate, up to the reference point. Higher is better."""
    reference = as_points(reference_point, "reference_point")
    if len(reference) != 1:
        raise InputError(f"reference_point holds {len(reference)} points. Pass exactly one.")
    points = as_points(F, "F", reference.shape[1])
    return float(moocore.hypervolume(points, ref=reference[0])) if len(points) else 0.0


def _root_sum_of_squares(sources: Floats, targets: Floats) -> float:
    from scipy.spatial import KDTree

    return float(np.linalg.norm(KDTree(targets).query(sources)[0]) / len(sources))


def _with_front(F: ArrayLike, reference_front: ArrayLike) -> tuple[Floats, Floats]:
    front = as_points(reference_front, "reference_front")
    if len(front) == 0:
        raise InputError("reference_front is empty. Pass at least one point of the true front.")
    return as_points(F, "F", front.shape[1]), front
