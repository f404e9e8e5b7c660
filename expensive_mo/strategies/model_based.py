"""What every strategy with a model does around it: the initial design, and recovery."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from acquisition.design import latin_hypercube
from acquisition.evidence import Evidence
from expensive_mo.errors import warn
from expensive_mo.strategies.protocol import Proposal, Request
from mo_core.errors import whole_number

# A model of fewer results than this says only which of two points was better.
_FEWEST_RESULTS = 3
_LARGEST_DESIGN = 10_000


@dataclass(frozen=True, kw_only=True)
class ModelBased(ABC):
    """Fills the space until the initial design is complete, then lets a model choose."""

    initial_points: int | None = None

    def __post_init__(self) -> None:
        self._check_count("initial_points", _LARGEST_DESIGN)

    def propose(self, request: Request) -> Proposal:
        """Choose the next batch."""
        seen, count = request.observations, request.count
        size = self.initial_points or self._design_size(request.domain.dim, request.budget)
        placed = np.vstack([seen.X, seen.pending])
        whole = int((~np.isnan(seen.F)).all(axis=1).sum())
        owed = min(count, max(size - len(placed), 0)) if whole >= _FEWEST_RESULTS else count
        if whole < _FEWEST_RESULTS <= len(seen.X) and len(seen.X) >= size:
            warn(
                f"Only {whole} of {len(seen.X)} results have every objective, and a model needs "
                f"{_FEWEST_RESULTS}, so this batch only explores the space."
            )
        design = latin_hypercube(request.domain, owed, size, placed, request.rng)
        if owed == count:
            return Proposal(design, memory=request.memory)
        rest = replace(seen, pending=np.vstack([seen.pending, design]))
        proposal = self._try_model(replace(request, observations=rest, count=count - owed))
        return replace(proposal, points=np.vstack([design, proposal.points]))

    @abstractmethod
    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        """Propose, given some complete results and only the objectives that vary."""

    def _design_size(self, dim: int, budget: int | None) -> int:
        """Two points for each variable and two more, but at most a quarter of the budget."""
        size = max(2 * dim + 2, 6)
        return size if budget is None else max(min(size, budget // 4), _FEWEST_RESULTS)

    def _try_model(self, request: Request) -> Proposal:
        """The model's proposal, or an empty one, which the study fills, if there is no model."""
        from surrogates.errors import NUMERICAL_ERRORS

        seen, nothing = request.observations, np.empty((0, request.domain.dim))
        varies = np.nanmin(seen.F, axis=0) < np.nanmax(seen.F, axis=0)
        if not varies.any():
            warn("All results so far are equal, so this batch only explores the space.")
            return Proposal(nothing, memory=request.memory)
        for j in np.flatnonzero(~varies):
            warn(
                f"Objective {j + 1} of {len(varies)} has had the same value in every result, "
                "so only the others guide this batch."
            )
        evidence = Evidence(request.domain, seen.X, seen.F[:, varies], seen.pending, seen.failed)
        try:
            with _one_thread():
                return self._from_model(evidence, request)
        except NUMERICAL_ERRORS as error:
            warn(f"The model could not be fitted, so this batch only explores the space: {error}")
            return Proposal(nothing)  # without the memory, whose warm start may be the cause

    def _check_count(self, setting: str, most: int) -> None:
        """Check a setting that is None or a whole number, and make it a plain int."""
        if (value := getattr(self, setting)) is not None:
            object.__setattr__(self, setting, whole_number(value, setting, 1, most))


@contextmanager
def _one_thread() -> Iterator[None]:
    """Compute on one thread, then restore the caller's settings.

    The matrices are too small to share out, NumPy's and torch's pools get in each other's way,
    and rounding, hence proposals, would otherwise depend on the number of cores.
    """
    import torch
    from threadpoolctl import threadpool_limits

    threads = torch.get_num_threads()
    try:
        with threadpool_limits(1, user_api="blas"), torch.enable_grad():
            torch.set_num_threads(1)
            yield
    finally:
        torch.set_num_threads(threads)
