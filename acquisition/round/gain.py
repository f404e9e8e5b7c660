"""The one estimator of the hypervolume that points are expected to add.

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
# A sample that reaches farther than this many fronts counts as that far, so that no rare one rules.
_FARTHEST = 4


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


class Gain:
    """What k candidates add to a baseline, in s joint samples.

    Args:
        gaps: The reference point less the objectives, in units of about the front's extent. Shape
            (s, k + b, m): the candidates, and then the b points of the baseline.
        count: k.
        directions: `rays`, shape (s, r, m).
        device: Where torch computes.
    """

    def __init__(self, gaps: Floats, count: int, directions: Floats, device: str = "cpu") -> None:
        self.count, self._samples, self._power = count, len(gaps), gaps.shape[-1]
        lengths = reach(*(torch.as_tensor(each, device=device) for each in (gaps, directions)))
        self._lengths, self._held = lengths[:count], lengths[count:].amax(0).clamp_min(0)
        self._unit = self._held.max().clamp_min(1.0)  # keeps the powers within single precision

    @property
    def held(self) -> float:
        """The baseline's expected volume, in the unit of `added`."""
        return float(self._volumes(self._held).mean().double() * self._unit.double() ** self._power)

    def best(self, count: int) -> Indices:
        """Take, again and again, the candidate that adds most, up to `count` of them."""
        held, volumes = self._held, self._volumes(self._lengths)
        free = np.ones(self.count, dtype=bool)
        picks: list[int] = []
        while len(picks) < count and free.any():
            gain = (volumes - (held / self._unit) ** self._power).clamp_min_(0).sum(1).cpu().numpy()
            if gain[free].max() <= 0:  # no sample improves: take what comes nearest
                gain = (self._lengths - held).amax(1).cpu().numpy()
            picks.append(pick := int(np.where(free, gain, -np.inf).argmax()))
            held = torch.maximum(held, self._lengths[pick])
            free[pick] = False
        return np.array(picks, dtype=np.intp)

    def added(self, picks: Indices) -> Floats:
        """What each of these adds to the baseline and to those before it: (len(picks), s)."""
        so_far = self._volumes(torch.vstack([self._held, self._lengths[picks]])).cummax(0).values
        steps = so_far.diff(dim=0).view(len(picks), self._samples, -1).mean(2).double()
        return np.asarray(steps.cpu().numpy() * float(self._unit) ** self._power)

    def _volumes(self, lengths: Tensor) -> Tensor:
        return (lengths / self._unit).clamp_(0, _FARTHEST).pow_(self._power)
