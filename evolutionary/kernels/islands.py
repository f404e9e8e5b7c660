"""POD's islands, each of which minimizes a group of objectives and a summary of the others."""

import numpy as np

from evolutionary.kernels import compiled
from evolutionary.kernels.ranking import distinct_front, least_crowded, survive
from evolutionary.kernels.rows import copy_row, covers
from mo_core.arrays import Floats, Indices, Mask


@compiled
def subproblem(rows: Floats, d: int, own: Mask, shift: Floats) -> Floats:
    """The group's objectives, then √(Σ f²) over the others, divided by their number.

    The sum assumes f ≥ 0, which subtracting `shift` ensures.
    """
    size = 0
    for j in range(len(own)):
        size += own[j]
    values = np.zeros((len(rows), size + (size < len(own))))
    for i in range(len(rows)):
        place, rest = 0, 0.0
        for j in range(len(own)):
            if own[j]:
                values[i, place] = rows[i, d + j]
                place += 1
            else:
                rest += (rows[i, d + j] - shift[j]) ** 2
        if size < len(own):
            values[i, size] = np.sqrt(rest) / (len(own) - size)
    return values


@compiled
def admit(island: Floats, arrivals: Floats, d: int, own: Mask, shift: Floats) -> None:
    """Keep the best of an island's residents and the arrivals, best first."""
    pool = _stacked(island, arrivals)
    values = subproblem(pool, d, own, shift)
    survive(pool, values, values, island, False)


@compiled
def migrate(islands: Floats, count: int, d: int, groups: Mask, shift: Floats) -> None:
    """Offer each island's best `count` to every other."""
    total = len(islands)
    arrivals = np.empty((total, (total - 1) * count, islands.shape[2]))
    for k in range(total):
        for i in range((total - 1) * count):
            copy_row(islands[(k + 1 + i // count) % total, i % count], arrivals[k, i])
    for k in range(total):
        admit(islands[k], arrivals[k], d, groups[k], shift)


@compiled
def update_archive(
    archive: Floats,
    origins: Indices,
    size: int,
    islands: Floats,
    d: int,
    judges: Mask,
    shift: Floats,
) -> int:
    """Merge each island into the entries that came from it, then thin all by crowding.

    `judges` has the objectives by which each island's entries are compared. Returns the new size.
    """
    m = judges.shape[1]
    pool = np.empty((size + islands.shape[0] * islands.shape[1], archive.shape[1]))
    sources, own, total = np.empty(len(pool), np.intp), np.empty_like(archive), 0
    for k in range(len(islands)):
        count = 0
        for i in range(size):
            if origins[i] == k:
                copy_row(archive[i], own[count])
                count += 1
        merged, others = _stacked(own[:count], islands[k]), total
        for i in distinct_front(merged, subproblem(merged, d, judges[k], shift)):
            row, repeated = merged[i], False
            for other in range(others):  # a migrant may be on two islands' fronts
                repeated = repeated or (
                    covers(pool[other], row, d, d + m) and covers(row, pool[other], d, d + m)
                )
            if not repeated:
                copy_row(row, pool[total])
                sources[total] = k
                total += 1
    if total == 0:
        return 0
    F = subproblem(pool[:total], d, np.ones(m, np.bool_), shift)
    kept = least_crowded(F, np.arange(total), len(archive), True)
    for place in range(len(kept)):
        copy_row(pool[kept[place]], archive[place])
        origins[place] = sources[kept[place]]
    return len(kept)


@compiled
def _stacked(top: Floats, bottom: Floats) -> Floats:
    rows = np.empty((len(top) + len(bottom), top.shape[1]))
    for i in range(len(rows)):
        copy_row(top[i] if i < len(top) else bottom[i - len(top)], rows[i])
    return rows
