"""What the default does around its model in a study with levels of fidelity."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acquisition.ammcs.level_design import design_sizes, level_design, placed_at
from acquisition.data.data import FEWEST_RESULTS, Columns
from acquisition.goals.campaign import Campaign
from acquisition.round.spending import Spending
from acquisition.space.levels import AtLevel, Levels, offered_levels
from expensive_mo.domains.branched import Branched
from expensive_mo.strategies.model_based import Job
from expensive_mo.strategies.protocol import Proposal
from mo_core.arrays import Floats, Mask

# How far the lower levels are trusted before the last has results to judge them by.
_UNTESTED = 0.5


def propose_with_levels(
    job: Job, plain: int, total: int | None, model: Callable[[Job], Proposal]
) -> Proposal:
    """The points that the initial design still lacks, and then the model's.

    Args:
        job: Its campaign has levels.
        plain: The size of the initial design if there were no levels.
        total: The size of the whole initial design, if the user gave one.
        model: Proposes, given enough results at the last level.
    """
    batch = _Batch(job)
    levels, offered = batch.levels, offered_levels(job.space, batch.levels)
    held = offered[0] if len(offered) == 1 else None
    sizes = design_sizes(levels, plain, job.space.dim - 1, total)
    for level in offered:
        size = sizes[level]
        if level == levels.last and not any(
            len(placed_at(batch.seen, levels, k)) for k in range(level)
        ):
            size = total or plain  # there is no cheaper level to lean on
        owed = size - len(placed_at(batch.seen, levels, level))
        if held is None and level < levels.last:
            owed = _fitting(batch.spending.unreserved, levels.costs[level], owed)
        batch.design(level, owed, size)
    if batch.missing and _modelled(batch.seen, levels.last).all():
        batch.add(model(batch.rest))
    # Until the last level has a model, a lower one guides the cheap runs.
    while batch.missing and not _modelled(batch.seen, levels.last).all():
        before = batch.missing
        level, count = _next_level(batch, offered[0]) if held is None else (held, before)
        if level < levels.last:
            batch.guide(level, count, model)
        batch.design(level, count - (before - batch.missing), 0)
        if batch.missing == before:
            break
    return Proposal(batch.points, memory=batch.memory)


def _next_level(batch: "_Batch", cheapest: int) -> tuple[int, int]:
    """Without a model of the last level: the level of the next points, and their number."""
    spending, levels = batch.spending, batch.levels
    if spending.confirmations == 0:
        return cheapest, batch.missing
    cheap = _fitting(spending.allowance(_UNTESTED), levels.costs[cheapest], batch.missing)
    lacking = FEWEST_RESULTS - np.sum(levels.of(batch.seen.pending) == levels.last)
    usable = (~np.isnan(batch.seen.at_last_level().F)).sum(axis=0).min()
    return (cheapest, cheap) if cheap and usable >= lacking else (levels.last, 1)


def _fitting(budget: float, cost: float, most: int) -> int:
    return math.floor(min(budget / cost, most))


def _modelled(seen: Campaign, level: int) -> Mask:
    """Mark the objectives that have enough results at this level."""
    assert seen.levels is not None
    measured = ~np.isnan(seen.F[seen.levels.of(seen.X) == level])
    return np.asarray(measured.sum(axis=0) >= FEWEST_RESULTS)


class _Batch:
    """The points chosen so far, which count as pending for the next."""

    def __init__(self, job: Job) -> None:
        assert job.seen.levels is not None
        self._job, self.memory = job, job.memory
        self.levels: Levels = job.seen.levels
        self.points: Floats = job.seen.X[:0]

    @property
    def missing(self) -> int:
        return self._job.count - len(self.points)

    @property
    def spending(self) -> Spending:
        return Spending(self.levels, self._job.seen.taken, self.points)

    @property
    def seen(self) -> Campaign:
        seen, left = self._job.seen, self.spending.left
        # A budget that this batch has used up must not pass for one that was spent before.
        levels = replace(self.levels, left=max(left, 1e-6) if left < math.inf else None)
        return seen.waiting_for(self.points).with_levels(levels)

    @property
    def rest(self) -> Job:
        return replace(self._job, seen=self.seen, count=self.missing, memory=self.memory)

    def add(self, proposal: Proposal) -> None:
        self.points, self.memory = np.vstack([self.points, proposal.points]), proposal.memory

    def design(self, level: int, count: int, size: int) -> None:
        """Add up to `count` points of a level's design."""
        seen, domain, rng = self.seen, self._job.space, self._job.rng
        if (count := min(count, self.missing)) > 0:
            points = level_design(domain, seen, level, count, size, rng)
            if isinstance(domain, Branched) and len(points) and level == 0:
                points = domain.with_every_branch(points, placed_at(seen, self.levels, 0), rng)
            self.points = np.vstack([self.points, self.levels.moved(points, level)])

    def guide(self, level: int, count: int, model: Callable[[Job], Proposal]) -> None:
        """Add up to `count` points at a lower level, guided by the highest that has a model."""
        seen, levels = self.seen, self.levels
        known = [each for each in range(levels.last) if _modelled(seen, each).any()]
        if not known:
            return
        top, above = known[-1], levels.of(seen.X) > known[-1]
        pending, failed = (
            levels.moved(each, np.minimum(levels.of(each), top))
            for each in (np.vstack([seen.pending, seen.X[above]]), seen.failed)
        )
        lower = Levels(levels.column, levels.costs[: top + 1])
        seen = seen.take(~above).keeping(_modelled(seen, top))
        # Thresholds and limits are meant for the last level, whose scale may be another.
        columns = seen.data.columns._replace(limits=Columns.plain(seen.data.Y.shape[1]).limits)
        free = tuple(replace(goal, limits=(-np.inf, np.inf)) for goal in seen.goals.objectives)
        seen = replace(
            seen,
            data=replace(seen.data, levels=lower, columns=columns),
            goals=replace(seen.goals, objectives=free),
            thresholds=np.full(len(free), np.inf),
            pending=pending,
            failed=failed,
        )
        space = AtLevel(self._job.space, levels, min(level, top))
        found = model(replace(self.rest, space=space, seen=seen, count=count))
        self.add(replace(found, points=levels.moved(np.asarray(found.points), level)))
