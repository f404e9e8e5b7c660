"""Choosing a batch by the hypervolume that it is expected to add.

The volume that a set dominates is proportional to the mean, over uniform directions u from the
reference point r, of max over its points y of (min_j (r_j - y_j) / u_j)^m.
That costs time linear in the number of objectives, and its maximum makes greedy choice cheap.
"""

import numpy as np
import torch
from numpy.random import Generator
from scipy.special import ndtri
from scipy.stats import qmc
from torch import Tensor

from mo_core.arrays import Floats, Indices

_RAYS_PER_SAMPLE = 64


def rays(samples: int, n_obj: int, rng: Generator) -> Floats:
    """Evenly spread unit vectors with no negative entry, other ones for each sample: (s, r, m)."""
    uniform = qmc.Sobol(n_obj, rng=rng).random(samples * _RAYS_PER_SAMPLE)
    normal = ndtri(0.5 + uniform / 2) + 1e-6
    unit = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    return np.asarray(unit.reshape(samples, _RAYS_PER_SAMPLE, n_obj))


def reach(gaps: Tensor, directions: Tensor) -> Tensor:
    """How far each point dominates along each ray; negative beyond the reference point.

    Args:
        gaps: The reference point minus samples of k points' objectives, shape (s, k, m).
        directions: Shape (s, r, m).

    Returns:
        Shape (k, s r), in single precision.
    """
    gaps, inverse = gaps.clamp(-1e3, 1e3).float().permute(2, 1, 0), (1 / directions).float()
    inverse = inverse.permute(2, 0, 1).contiguous()
    length = gaps[0, :, :, None].contiguous() * inverse[0]
    for j in range(1, len(gaps)):
        torch.minimum(length, gaps[j, :, :, None].contiguous() * inverse[j], out=length)
    return length.flatten(1)


def greedy_batch(reaches: Tensor, held: Tensor, n_obj: int, count: int) -> Indices:
    """Take, again and again, the candidate that adds most to what is held.

    Args:
        reaches: The candidates' `reach`, shape (k, R).
        held: The reach of the front so far, shape (R,).
        n_obj: The number of objectives.
        count: How many to take, at most.
    """
    held = held.clamp_min(0)
    unit = held.max().clamp_min(1.0)  # keeps the m-th powers within single precision
    volumes = (reaches / unit).clamp_(0, 4).pow_(n_obj)
    free = np.ones(len(reaches), dtype=bool)
    picks: list[int] = []
    while len(picks) < count and free.any():
        gain = (volumes - (held / unit) ** n_obj).clamp_min_(0).sum(1).cpu().numpy()
        if gain[free].max() <= 0:  # no sample improves: take what comes nearest
            gain = (reaches - held).amax(1).cpu().numpy()
        picks.append(pick := int(np.where(free, gain, -np.inf).argmax()))
        held = torch.maximum(held, reaches[pick])
        free[pick] = False
    return np.array(picks, dtype=np.intp)
