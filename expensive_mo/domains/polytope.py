"""Uniform points under linear constraints, however small a share of the box they leave."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from mo_core.arrays import Floats

_FLAT = 1e-9


@dataclass(frozen=True)
class Polytope:
    """The points u with `normals` u ≤ `offsets` that lie in the affine hull of `corners`."""

    normals: Floats
    offsets: Floats
    corners: Floats

    @classmethod
    def of(cls, A: Floats, b: Floats, C: Floats, d: Floats) -> Self | None:
        """The part of the unit cube where A u ≤ b and C u = d; None if there is none.

        It finds the two extreme corners along one direction after another, each at right angles to
        all that was explored before. So the corners span the polytope, even one that inequalities
        alone have made flat.
        """
        from scipy.linalg import null_space
        from scipy.optimize import linprog

        dim = A.shape[1]
        corners: list[Floats] = []
        explored = np.empty((0, dim))
        for _ in range(dim):
            direction = null_space(explored)[:, 0] if len(explored) else np.eye(dim)[0]
            ends = [linprog(sign * direction, A, b, C, d, bounds=(0, 1)).x for sign in (1, -1)]
            if ends[0] is None or ends[1] is None:
                return None
            across = ends[1] - ends[0]
            wide = direction @ across > _FLAT
            explored = np.vstack([explored, across / np.linalg.norm(across) if wide else direction])
            corners += ends
        normals = np.vstack([A, np.eye(dim), -np.eye(dim)])
        offsets = np.concatenate([b, np.ones(dim), np.zeros(dim)])
        unique = np.unique(np.round(corners, 10), axis=0, return_index=True)[1]
        return cls(normals, offsets, np.array(corners)[unique])

    def sample(self, count: int, rng: Generator) -> Floats:
        """Nearly independent and uniform points, each the end of a walk from the centre."""
        centre = np.tile(self.corners.mean(axis=0), (count, 1))
        return self.walk(centre, 20 * len(self.corners), rng)

    def walk(self, points: Floats, steps: int, rng: Generator) -> Floats:
        """Hit-and-run: move each point to a uniform place on a chord through it, again and again.

        Chords run parallel to lines between corners, so they suit a thin or flat shape too.
        """
        for _ in range(steps):
            ends = self.corners[rng.integers(len(self.corners), size=(2, len(points)))]
            direction = ends[0] - ends[1]
            rate = direction @ self.normals.T
            room = np.maximum(self.offsets - points @ self.normals.T, 0)
            moving = np.abs(rate) > 1e-13
            reach = room / np.where(moving, rate, 1)
            ahead = np.where(moving & (rate > 0), reach, np.inf).min(axis=1)
            behind = np.where(moving & (rate < 0), reach, -np.inf).max(axis=1)
            length = rng.uniform(np.maximum(behind, -1e9), np.minimum(ahead, 1e9))
            points = points + np.where(moving.any(axis=1), length, 0)[:, None] * direction
        return points
