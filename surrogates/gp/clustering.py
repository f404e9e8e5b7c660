"""Which outputs share a model: Pearson correlation proposes, and the evidence decides."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from scipy import stats
from scipy.sparse.csgraph import connected_components
from torch import Tensor

from surrogates.gaps import complements
from surrogates.gp.coregional import Cluster, CoregionalGP
from surrogates.gp.fit import fit_gp
from surrogates.gp.follower import Follower, evidence, fit_follower, one_output
from surrogates.gp.model import FittedGP
from surrogates.gp.settings import GPSettings
from surrogates.protocol import Surrogate, TrainingSet

# A correlation is not worth a fit if chance gives one like it more often, among all on offer.
_SIGNIFICANCE = 0.1
# The least gain in log likelihood for each leader: the price of a parameter in Akaike's criterion.
_LEAST_GAIN = 1.0
_MOST_LEADERS = 3
# The cost of a cluster grows with the cube of the number of its values.
_MOST_VALUES = 1200


def fit_multitask(
    data: TrainingSet, memory: Mapping[str, Any], settings: GPSettings | None = None
) -> tuple[FittedGP | CoregionalGP, dict[str, Any]]:
    """`fit_gp`, with a joint model for the correlated outputs that were measured at other points.

    The least measured output chooses first. An output that leads follows no other.
    """
    model, memory = fit_gp(data, memory, settings)
    measured = ~data.Y.isnan().cpu().numpy()
    counts, useful = measured.sum(axis=0), complements(data.X.cpu().numpy(), measured)
    useful = (useful | useful.T) & (counts[:, None] <= counts)
    if not useful.any():
        return model, memory
    involved = np.flatnonzero((useful | useful.T).any(axis=0)).tolist()
    parts = {j: one_output(model, j) for j in involved}
    mixing, followers = np.eye(len(counts)), set[int]()
    for j in np.argsort(counts, kind="stable").tolist():
        if np.count_nonzero(mixing[:, j]) > 1:
            continue
        offered = {i: parts[i] for i in np.flatnonzero(useful[j]).tolist() if i not in followers}
        if offered and (found := _leaders_of(parts[j], offered)):
            linked = mixing.copy()
            linked[j, found[0]] = found[1].weights.tolist()
            if max(counts[each].sum() for each in _clusters(linked)) <= _MOST_VALUES:
                mixing, parts[j] = linked, found[1].own
                followers.add(j)
    clusters = [
        Cluster(each, [parts[j] for j in each], data.X.new_tensor(mixing[np.ix_(each, each)]))
        for each in _clusters(mixing)
    ]
    return (CoregionalGP(model, clusters) if clusters else model), memory


def independent(model: Surrogate | None) -> FittedGP:
    """Of a model from `fit_multitask` or `fit_gp`, the GPs that treat each output by itself."""
    found = model.independent if isinstance(model, CoregionalGP) else model
    if not isinstance(found, FittedGP):
        raise TypeError(f"{type(model).__name__} is not one of the built-in GPs.")
    return found


def _leaders_of(
    alone: FittedGP, offered: Mapping[int, FittedGP]
) -> tuple[list[int], Follower] | None:
    """Add leaders by their partial correlation, for as long as each raises the evidence."""
    expected = {i: each.means(alone.data.X) for i, each in offered.items()}
    chosen, best, to_beat = list[int](), None, evidence(alone.gp, alone.theta)
    while len(chosen) < min(len(offered), _MOST_LEADERS):
        given = torch.hstack([torch.ones_like(alone.data.Y), *(expected[i] for i in chosen)])
        chances = {
            i: _chance(alone.targets.values.T, expected[i], given)
            for i in offered
            if i not in chosen
        }
        leader = min(chances, key=chances.__getitem__)
        if chances[leader] * len(chances) > _SIGNIFICANCE:
            break
        fitted = fit_follower(alone, [offered[i] for i in (*chosen, leader)])
        if fitted is None or fitted.evidence < to_beat + _LEAST_GAIN:
            break
        chosen, best, to_beat = [*chosen, leader], fitted, fitted.evidence
    return None if best is None else (chosen, best)


def _chance(a: Tensor, b: Tensor, given: Tensor) -> float:
    """The two-sided p of Pearson's correlation between two columns, apart from the `given` ones."""
    both, known = torch.hstack([a, b]).cpu().numpy(), given.cpu().numpy()
    rest = both - known @ np.linalg.lstsq(known, both)[0]
    sizes, degrees = np.linalg.norm(rest, axis=0), len(known) - known.shape[1] - 1
    if degrees < 2 or sizes.min() < 1e-9:
        return 1.0
    square = min((rest[:, 0] @ rest[:, 1] / sizes.prod()) ** 2, 1.0)
    return float(stats.beta.sf(square, 0.5, degrees / 2))


def _clusters(mixing: Any) -> list[list[int]]:
    """The groups of two or more outputs that the weights connect."""
    count, labels = connected_components(mixing != 0, directed=False)
    groups = (np.flatnonzero(labels == label).tolist() for label in range(count))
    return [group for group in groups if len(group) > 1]
