"""NSGA-II's order: non-dominated fronts, and crowding distance within each."""

import numpy as np

from evolutionary.kernels import compiled
from evolutionary.kernels.rows import copy_row
from mo_core.arrays import Floats, Indices


@compiled
def order_of(keys: Floats) -> Indices:
    """A stable argsort, compiled once for all callers."""
    return np.argsort(keys, kind="mergesort")


@compiled
def ranks_of(F: Floats, violations: Floats) -> Indices:
    """Each row's front, from 0. Infeasible rows follow all feasible ones, by their violation.

    In the order of their sums, a row can only be dominated by earlier ones. So it joins the first
    front in which none dominates it, which bisection finds (Zhang, Tian, Cheng and Jin, 2015).
    """
    n, m = F.shape
    sums = np.zeros(n)
    for i in range(n):
        for j in range(m):
            sums[i] += F[i, j]
    ranks, newest, earlier = np.empty(n, np.intp), np.empty(n, np.intp), np.empty(n, np.intp)
    fronts = 0
    for i in order_of(sums):
        if violations[i] > 0:
            continue
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            rival = newest[middle]
            while rival >= 0:
                better = worse = False  # written out, as a view of a row costs more than this
                for j in range(m):
                    better |= F[rival, j] < F[i, j]
                    worse |= F[rival, j] > F[i, j]
                if better and not worse:
                    break
                rival = earlier[rival]
            low, high = (middle + 1, high) if rival >= 0 else (low, middle)
        ranks[i], earlier[i], newest[low] = low, newest[low] if low < fronts else -1, i
        fronts = max(fronts, low + 1)
    last = 0.0
    for i in order_of(violations):
        if violations[i] > 0:
            fronts += violations[i] > last
            ranks[i], last = fronts - 1, violations[i]
    return ranks


@compiled
def least_crowded(F: Floats, rows: Indices, count: int, stepwise: bool) -> Indices:
    """`count` of the rows, by falling crowding distance.

    `stepwise` drops the most crowded one at a time and updates its neighbours, which spreads the
    rest more evenly than one cut does (Kukkonen and Deb, 2006).
    """
    n, m = len(rows), F.shape[1]
    below, above = np.empty((m, n), np.intp), np.empty((m, n), np.intp)
    scaled, room = np.empty((m, n)), np.zeros(n)
    for j in range(m):
        for i in range(n):
            scaled[j, i] = F[rows[i], j]
        order = order_of(scaled[j])
        span = max(scaled[j, order[-1]] - scaled[j, order[0]], 1e-300)
        for k in range(n):
            scaled[j, order[k]] /= span
            below[j, order[k]] = order[k - 1] if k > 0 else -1
            above[j, order[k]] = order[k + 1] if k < n - 1 else -1
        for i in range(n):
            at_end = below[j, i] < 0 or above[j, i] < 0
            room[i] += np.inf if at_end else scaled[j, above[j, i]] - scaled[j, below[j, i]]
    for _ in range(n - count if stepwise else 0):
        worst, least = 0, np.inf
        for i in range(n):
            if room[i] <= least:
                worst, least = i, room[i]
        room[worst] = np.nan  # no comparison picks it again
        for j in range(m):
            low, high = below[j, worst], above[j, worst]
            if low >= 0:
                room[low] += np.inf if high < 0 else scaled[j, high] - scaled[j, worst]
                above[j, low] = high
            if high >= 0:
                room[high] += np.inf if low < 0 else scaled[j, worst] - scaled[j, low]
                below[j, high] = low
    for i in range(n):
        room[i] = 1.0 if np.isnan(room[i]) else -room[i]
    kept = order_of(room)[:count]
    for k in range(len(kept)):
        kept[k] = rows[kept[k]]
    return kept


@compiled
def survive(pool: Floats, ranked: Floats, crowded: Floats, target: Floats, stepwise: bool) -> None:
    """Fill `target` with the best of the pool, best first.

    `ranked` and `crowded` hold the pool's objectives for the fronts and for the crowding.
    """
    violations, members = np.empty(len(pool)), np.empty(len(pool), np.intp)
    for i in range(len(pool)):
        violations[i] = pool[i, -1]
    ranks, filled, rank = ranks_of(ranked, violations), 0, 0
    while filled < len(target):
        size = 0
        for i in range(len(pool)):
            if ranks[i] == rank:
                members[size] = i
                size += 1
        for i in least_crowded(crowded, members[:size], len(target) - filled, stepwise):
            copy_row(pool[i], target[filled])
            filled += 1
        rank += 1


@compiled
def distinct_front(pool: Floats, F: Floats) -> Indices:
    """The valid rows that no other dominates, and of equal ones only the first."""
    kept, size, m = np.empty(len(pool), np.intp), 0, F.shape[1]
    stays = np.empty(len(pool), np.bool_)
    for i in range(len(pool)):
        beaten = pool[i, -1] > 0
        for k in range(0 if beaten else size):
            better = worse = False
            for j in range(m):
                better |= F[kept[k], j] < F[i, j]
                worse |= F[kept[k], j] > F[i, j]
            beaten, stays[k] = not worse, better
            if beaten:
                break
        if not beaten:
            before, size = size, 0
            for k in range(before):
                if stays[k]:
                    kept[size] = kept[k]
                    size += 1
            kept[size] = i
            size += 1
    return kept[:size]
