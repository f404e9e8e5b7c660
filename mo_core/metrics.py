"""Quality indicators for a set of objective vectors, all objectives minimized."""

import math

import moocore
from numpy.typing import ArrayLike

from mo_core.arrays import Floats, as_points
from mo_core.errors import InputError

__all__ = ["hypervolume", "igd", "igd_plus"]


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


def hypervolume(F: ArrayLike, reference_point: ArrayLike) -> float:
    """Exact volume that the rows of F dominate, up to the reference point. Higher is better."""
    reference = as_points(reference_point, "reference_point")
    if len(reference) != 1:
        raise InputError(f"reference_point holds {len(reference)} points. Pass exactly one.")
    points = as_points(F, "F", reference.shape[1])
    return float(moocore.hypervolume(points, ref=reference[0])) if len(points) else 0.0


def _with_front(F: ArrayLike, reference_front: ArrayLike) -> tuple[Floats, Floats]:
    front = as_points(reference_front, "reference_front")
    if len(front) == 0:
        raise InputError("reference_front is empty. Pass at least one point of the true front.")
    return as_points(F, "F", front.shape[1]), front
