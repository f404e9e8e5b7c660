"""What a strategy receives and returns. Later releases may add fields to what it receives."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from expensive_mo.definition.domain import Domain
from mo_core.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """A study's trials as arrays, each in the order of the trials' ids.

    Attributes:
        X: Completed points, shape (n, dim).
        F: Their objectives, shape (n, m): lower is better, and NaN is unmeasured.
        pending: Points that await a result, shape (p, dim).
        failed: Points that ran and gave nothing, shape (f, dim).
    """

    X: Floats
    F: Floats
    pending: Floats
    failed: Floats

    @property
    def taken(self) -> Floats:
        """Every point that must not be proposed again."""
        return np.vstack([self.X, self.pending, self.failed])


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """Everything that a strategy may use to propose a batch.

    Attributes:
        domain: The points that can be proposed.
        observations: What is known so far.
        count: How many points are wanted.
        rng: The only source of randomness that keeps a study reproducible.
        budget: The planned number of evaluations, if the user gave one.
        memory: The memory of the previous proposal; empty at first.
    """

    domain: Domain
    observations: Observations
    count: int
    rng: Generator
    budget: int | None
    memory: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A strategy's answer.

    Attributes:
        points: Shape (count, dim). The study snaps them to the domain, and replaces any that are
            missing or taken with points far from all others.
        memory: Plain data, stored with the study and handed back in the next request.
    """

    points: ArrayLike
    _: KW_ONLY
    memory: Mapping[str, Any] = field(default_factory=dict)


class Strategy(Protocol):
    """A way to choose points. It keeps nothing between calls except through `Proposal.memory`.

    It may also have a method `check(domain, n_objectives)`, which is called when a study is made
    and raises an error if the strategy cannot handle that study.
    """

    @property
    def name(self) -> str:
        """What the study's file calls this strategy."""

    def propose(self, request: Request) -> Proposal:
        """Choose the next batch."""
