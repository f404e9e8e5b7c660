"""From the designs that the five steps have chosen, to runs in the scenarios that decide."""

import numpy as np

from acquisition.round.designs import ScenarioRound
from acquisition.space.fss import distinct
from acquisition.space.protocol import Space
from mo_core.arrays import Floats

# The last runs of a budget go to the front's designs, since a new design could not be settled.
_CONFIRMING_SHARE = 0.2


def confirmations(
    now: ScenarioRound, space: Space, taken: Floats, count: int, budget: int | None
) -> Floats:
    """Those of the next `count` runs that confirm the front. Without a budget there are none."""
    if budget is None or len(taken) >= budget:
        return taken[:0]
    due = min(len(taken) + count - int((1 - _CONFIRMING_SHARE) * budget), count)
    return runs_of(now, now.front, space, taken, due, each=False) if due > 0 else taken[:0]


def runs_of(
    now: ScenarioRound, designs: Floats, space: Space, taken: Floats, count: int, *, each: bool
) -> Floats:
    """Up to `count` new runs of these designs, in the scenarios that decide most.

    No design gets a second run before all have one, since the first may make it needless. With
    `each`, the designs keep their order. Otherwise those with most to decide come first.
    """
    if len(designs) == 0:
        return designs
    conditions, levels = now.seen.goals.conditions, now.seen.levels
    runs = conditions.runs(designs)
    worth = now.decisiveness(designs if levels is None else levels.moved(designs, levels.last))
    free = distinct(runs, taken) & (np.abs(space.snap(runs) - runs).max(axis=1) < 1e-9)
    worth[~free.reshape(worth.shape)] = -np.inf
    turns = np.argsort(np.argsort(-worth, axis=1, kind="stable"), axis=1).ravel()
    order = np.lexsort((np.arange(len(runs)) if each else -worth.ravel(), turns))
    return np.asarray(runs[order[free[order]][:count]])
