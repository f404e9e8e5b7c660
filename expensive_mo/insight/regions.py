"""The designs that are about as good as the front, by connected region."""

import numpy as np

from acquisition.focus.normalizer import normalizer_of
from acquisition.space.protocol import distances
from expensive_mo.data.goals import objectives_of
from expensive_mo.data.pareto import eligible
from expensive_mo.errors import warn
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.trial import Trial
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated, shortfall

_NEIGHBOURS, _STOPS, _PATHS = 6, 7, 24
# A path may rise this share of the front's extent above the line between its ends, or the user's
# tolerance if that is more.
_LEAST_HILL = 0.15


def alternatives(now: Snapshot, tolerance: float) -> list[tuple[int, Trial]]:
    """Each near-optimal trial with its group, by group. The largest group is number 0."""
    seen, nominal = now.campaign, np.array([t.build_of is None for t in now.done], dtype=bool)
    if now.schema.varies:
        how = ["each in its own scenario"] * bool(now.schema.scenario)
        how += ["at their nominal values"] * bool(now.schema.tolerances)
        warn(
            f"`alternatives` compares single runs, {' and '.join(how)}, so a listed design may "
            "not hold. For those that do, see `pareto`."
        )
    if len(rows := np.flatnonzero(eligible(seen) & nominal)) == 0:
        return []
    F = seen.F[rows]
    scale = normalizer_of(F, np.median(F, axis=0), np.full(F.shape[1], np.inf))
    rows = rows[shortfall(scale(F), scale(F[nondominated(F)])) <= tolerance]
    labels = _connected(now, seen.X[rows], max(tolerance, _LEAST_HILL) * scale.span)
    groups = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
    return [(int(groups[i]), now.done[rows[i]]) for i in np.argsort(groups, kind="stable")]


def _connected(now: Snapshot, X: Floats, hill: Floats) -> Indices:
    """Join near designs with the same choices, unless the model sees a hill between them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

    categories = [axis.categories for axis in now.schema.axes.values()]
    gaps = distances(X, X, categories) + 1e-6
    near = np.argsort(gaps, axis=1)[:, : _NEIGHBOURS + 1]
    linked = minimum_spanning_tree(gaps).toarray() > 0
    np.put_along_axis(linked, near, True, axis=1)
    a, b = np.nonzero(np.triu(linked | linked.T, 1))
    same = (X[a] == X[b])[:, np.not_equal(categories, 0)].all(axis=1)
    a, b, t = a[same], b[same], np.linspace(0, 1, _STOPS + 2)[:, None, None]
    joined, labels, rng = (X[a] == X[b]).all(axis=1), np.arange(len(X)), np.random.default_rng(0)
    for attempt in range(_PATHS):  # the straight one, then arcs, since a region may bend
        left = np.flatnonzero(labels[a] != labels[b])
        start, step = X[a[left]], X[b[left]] - X[a[left]]
        bend = rng.normal(size=step.shape) * np.equal(categories, 0) * (attempt > 0)
        bend *= gaps[a[left], b[left], None] * rng.random() / np.sqrt(X.shape[1])
        paths = (start + t * step + 2 * t * (1 - t) * bend).clip(X.min(initial=0), X.max(initial=1))
        F = objectives_of(now.schema, now.outcomes.medians(paths.reshape(-1, X.shape[1])))
        F = F.reshape(len(t), len(left), len(hill))
        joined[left] |= (F[0] + t * (F[-1] - F[0]) + hill >= F).all(axis=(0, 2))
        graph = coo_array((np.ones(joined.sum()), (a[joined], b[joined])), shape=gaps.shape)
        labels = connected_components(graph, directed=False)[1]
    return labels
