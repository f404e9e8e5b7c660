"""What every strategy with a model does around it: the initial design, and recovery."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from acquisition.data.data import FEWEST_RESULTS
from acquisition.goals.campaign import Campaign
from acquisition.observations import campaign_of
from acquisition.space.design import farthest, initial_design, spread_out
from acquisition.space.levels import at_level
from acquisition.space.protocol import Space
from expensive_mo.domains.branched import Branched
from expensive_mo.errors import warn
from expensive_mo.strategies.protocol import Proposal, Request, Setup
from mo_core.arrays import Floats, Mask
from mo_core.errors import InputError, whole_number
from surrogates.threads import one_thread

FORMULAS, LEVELS = "objectives by formula", "levels of fidelity"
CONDITIONS = "tolerances or scenarios"
_LARGEST_DESIGN = 10_000


@dataclass(frozen=True, eq=False)
class Job:
    """A `Request` in the engine's terms. It is `exploring` if an objective is constant."""

    seen: Campaign
    space: Space
    count: int
    rng: Generator
    budget: int | None
    memory: Mapping[str, Any]
    alternatives: bool
    exploring: bool = False

    def after(self, points: Floats) -> "Job":
        """The rest of the job, once these points are chosen."""
        return replace(self, seen=self.seen.waiting_for(points), count=self.count - len(points))


@dataclass(frozen=True, kw_only=True)
class ModelBased(ABC):
    """Fills the space until the initial design is complete, then lets a model choose."""

    name: ClassVar[str]
    _takes_partial_results: ClassVar[bool] = False
    _handles: ClassVar[tuple[str, ...]] = ()

    initial_points: int | None = None

    def __post_init__(self) -> None:
        self._check_count("initial_points", _LARGEST_DESIGN)

    def check(self, setup: Setup) -> None:
        """Refuse what the strategy would have to ignore."""
        asked = {
            "constraints on outcomes": setup.n_constraints,
            "related studies": setup.n_related,
            "alternatives": setup.alternatives,
            FORMULAS: setup.n_formulas,
            LEVELS: setup.n_levels,
            CONDITIONS: setup.n_tolerances + setup.n_scenarios,
        }
        self._refuse(asked)

    def _refuse(self, asked: Mapping[str, int]) -> None:
        if lacking := [f for f, wanted in asked.items() if wanted and f not in self._handles]:
            raise InputError(f"The strategy {self.name!r} cannot handle {lacking[0]}. Use 'ammcs'.")

    def propose(self, request: Request) -> Proposal:
        """Choose the next batch."""
        seen = request.observations
        self._refuse({FORMULAS: seen.formulas is not None, LEVELS: seen.levels is not None})
        rest = request.count, request.rng, request.budget, request.memory, request.alternatives
        return self._propose(Job(campaign_of(seen).split(), request.domain, *rest))

    def _propose(self, job: Job) -> Proposal:
        seen, space, count, placed = job.seen, job.space, job.count, job.seen.placed
        size = self.initial_points or self._design_size(space.dim, job.budget)
        whole = self._usable(seen.F)
        owed = min(count, max(size - len(placed), 0)) if whole >= FEWEST_RESULTS else count
        if whole < FEWEST_RESULTS <= len(seen.X) and len(seen.X) >= size:
            warn(
                f"Only {whole} of {len(seen.X)} results have every objective, and a model needs "
                f"{FEWEST_RESULTS}, so this batch only explores the space."
            )
        design = placed[:0]
        if seen.data.related:  # every other point of the design comes from their fronts
            half = (len(placed) + owed + 1) // 2 - (len(placed) + 1) // 2
            fronts = np.vstack([each.leaders for each in seen.related])
            design = farthest(space, fronts, half, seen.taken, job.rng)
        placed = np.vstack([placed, design])
        own = initial_design(space, owed - len(design), size, placed, job.rng)
        if isinstance(space, Branched) and len(own):
            own = space.with_every_branch(own, placed, job.rng)
        design = np.vstack([design, own])
        if owed == count:
            return Proposal(design, memory=job.memory)
        proposal = self._try_model(replace(job.after(design), count=count - owed))
        return replace(proposal, points=np.vstack([design, proposal.points]))

    @abstractmethod
    def _from_model(self, job: Job) -> Proposal:
        """Propose, given some complete results and only the objectives that vary."""

    def _usable(self, values: Floats) -> int:
        """How many results a model would have for each of these columns, at least."""
        measured = ~np.isnan(values)
        if self._takes_partial_results:
            return int(measured.sum(axis=0).min())
        return int(measured.all(axis=1).sum())

    def _design_size(self, dim: int, budget: int | None) -> int:
        """Two points for each variable and two more, but at most a quarter of the budget."""
        size = max(2 * dim + 2, 6)
        return size if budget is None else max(min(size, budget // 4), FEWEST_RESULTS)

    def _try_model(self, job: Job) -> Proposal:
        """The model's proposal, or an empty one, which the study fills, if there is no model."""
        from surrogates.errors import NUMERICAL_ERRORS

        seen, nothing = job.seen, np.empty((0, job.space.dim))
        own, space = seen.at_last_level(), at_level(job.space, seen.levels)
        varies = np.nanmin(own.signed, axis=0) < np.nanmax(own.signed, axis=0)
        if not varies.any():
            warn("All results so far are equal, so this batch only explores the space.")
            return Proposal(spread_out(space, job.count, seen.taken, job.rng), memory=job.memory)
        share, done = self._exploring_share(own, ~varies), len(seen.taken)
        for j in np.flatnonzero(~varies):
            rest = (
                "a part of this batch looks for a change in it"
                if share
                else "only the others guide this batch"
            )
            warn(
                f"Objective {j + 1} of {len(varies)} has had the same value in every result, "
                f"so {rest}."
            )
        count = round(share * (done + job.count)) - round(share * done)
        explored = spread_out(space, count, seen.taken, job.rng)
        if len(explored) == job.count:
            return Proposal(explored, memory=job.memory)
        job, learned = replace(job.after(explored), exploring=share > 0), self._learnable(own)
        if seen.levels is not None:  # a classifier learns from the verdicts of all levels
            learned |= seen.verdicts
        if ((own.G > 0).any(axis=0) & ~(own.G <= 0).any(axis=0) & ~learned).any():
            warn(
                "No result satisfies a constraint, and none shows where it might be satisfied, "
                "so this batch only explores the space."
            )
            return Proposal(nothing, memory=job.memory)
        try:
            with one_thread():
                found = self._from_model(replace(job, seen=job.seen.keeping(varies, learned)))
            return replace(found, points=np.vstack([explored, found.points]))
        except NUMERICAL_ERRORS as error:
            warn(f"The model could not be fitted, so this batch only explores the space: {error}")
            return Proposal(nothing)  # without the memory, whose warm start may be the cause

    def _exploring_share(self, seen: Campaign, constant: Mask) -> float:
        """How much of a batch only explores, given which objectives have never changed."""
        return 0.0

    def _learnable(self, seen: Campaign) -> Mask:
        """Mark the constraints that vary, and have been measured often enough for a model."""
        learned = np.zeros(seen.G.shape[1], dtype=bool)
        for j, column in enumerate(seen.G.T):
            columns = np.column_stack([seen.F, seen.G[:, learned], column])
            if self._usable(columns) >= FEWEST_RESULTS:
                learned[j] = np.nanmin(column) < np.nanmax(column)
        return learned

    def _check_count(self, setting: str, most: int) -> None:
        """Check a setting that is None or a whole number, and make it a plain int."""
        if (value := getattr(self, setting)) is not None:
            object.__setattr__(self, setting, whole_number(value, setting, 1, most))


@dataclass(frozen=True, kw_only=True)
class PublishedDesign(ModelBased):
    """The papers' initial design: 11 d - 1 points, but at most half of the budget."""

    def _design_size(self, dim: int, budget: int | None) -> int:
        return 11 * dim - 1 if budget is None else min(11 * dim - 1, budget // 2)
