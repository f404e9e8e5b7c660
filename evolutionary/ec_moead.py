"""εC-MOEA/D (Zhang, Bi and Wang, 2018): constraints relaxed at first, and members re-matched."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from evolutionary.kernels.matching import stable_matching
from evolutionary.kernels.ranking import distinct_front, least_crowded
from evolutionary.moead import MOEADCDP, Rule, Subproblems
from evolutionary.search import FLAG, SHARE, Run, limits, options
from mo_core.arrays import Floats
from mo_core.relaxation import tolerated_violation
from mo_core.scalarizing import tchebycheff

_UNEVEN, _UNEVEN_LATER = 3, 100


@dataclass(frozen=True, kw_only=True)
class ECMOEAD(MOEADCDP):
    """MOEA/D-DE in which small violations count as none during the first 40% of the budget.

    Args:
        rematch: Every so many generations, weights and members are paired anew. 0 is the ablation.
        line: A member prefers the weight w whose line is nearest: along "1/w", where its optimum
            lies, or along "w", as the paper prints.
        rescale: Whether each objective is divided by its range in the population. The paper never
            does; by default it is done once the ranges differ much: threefold at first, or later
            a hundredfold.
        archive: Whether the answer is the best feasible members of all generations, thinned by
            crowding, or as in the paper the last generation's.
            The other settings are those of MOEADDE; the paper prints replacements=0.
    """

    name: ClassVar[str] = "ec-moead"

    crossover: float = field(default=0.9, metadata=SHARE)
    rematch: int = field(default=20, metadata=limits(0, 10**9))
    line: Literal["1/w", "w"] = field(default="1/w", metadata=options("1/w", "w"))
    rescale: bool | None = field(default=None, metadata=FLAG)
    archive: bool = field(default=True, metadata=FLAG)

    def _answer(self, run: Run, state: Subproblems, task: int) -> Floats:
        pool = np.vstack([state.archive, state.members])
        F = run.objectives(pool)
        if not self.archive or len(front := distinct_front(pool, F)) == 0:
            return state.members
        return pool[least_crowded(F, front, state.size, True)]

    def _prepare(self, run: Run, state: Subproblems, generation: int) -> Floats:
        if self.archive:
            state.archive = self._answer(run, state, 0).copy()
        F, valid = run.objectives(state.members), np.isfinite(state.members[:, -1])
        if not valid.any():
            return state.weights
        span = np.maximum(F[valid].max(axis=0) - state.ideals[0], 1e-12)
        uneven = span.max() > (_UNEVEN_LATER if generation else _UNEVEN) * span.min()
        state.rescaled |= uneven if self.rescale is None else self.rescale
        weights = state.weights / span if state.rescaled else state.weights
        if self.rematch and generation % self.rematch == 0:
            wishes = tchebycheff(F, weights, state.ideals[0]).T.argsort(axis=1)
            lines = state.weights if self.line == "w" else 1 / state.weights
            # For a given member, the nearest line is the one along which it lies farthest.
            units = lines / np.linalg.norm(lines, axis=1, keepdims=True)
            along = units @ ((F - state.ideals[0]) / span).T
            state.members[:] = state.members[stable_matching(np.ascontiguousarray(wishes), -along)]
        return weights

    def _rule(self, run: Run, state: Subproblems) -> Rule:
        progress = 1 - float(run.left[0]) / run.budget
        return tolerated_violation(state.initial_violation, progress), 0.0, False
