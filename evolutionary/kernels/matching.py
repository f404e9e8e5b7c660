"""Pairing weights with members, one to one."""

import numpy as np

from evolutionary.kernels import compiled
from mo_core.arrays import Floats, Indices


@compiled
def stable_matching(wishes: Indices, costs: Floats) -> Indices:
    """Each suitor's partner, by deferred acceptance (Gale and Shapley).

    Args:
        wishes: For each suitor, the partners from best to worst.
        costs: For each suitor and partner, how little that partner wants that suitor.
    """
    n = len(wishes)
    held, tried = np.full(n, -1, np.intp), np.zeros(n, np.intp)
    for first in range(n):
        suitor = first
        while suitor >= 0:
            partner = wishes[suitor, tried[suitor]]
            tried[suitor] += 1
            if held[partner] < 0 or costs[suitor, partner] < costs[held[partner], partner]:
                held[partner], suitor = suitor, held[partner]
    for partner in range(n):
        tried[held[partner]] = partner
    return tried
