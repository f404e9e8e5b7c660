"""What a strategy receives and returns. Later releases may add fields to what it receives."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from numpy.random import Generator
from numpy.typing import ArrayLike

from acquisition.observations import Observations
from expensive_mo.domains.box import Domain

if TYPE_CHECKING:
    from acquisition.model.outcomes import Model


@dataclass(frozen=True, kw_only=True, eq=False)
class Setup:
    """What kind of study a strategy is about to serve.

    Attributes:
        domain: The points that can be proposed.
        n_objectives: The number of objectives.
        n_constraints: The number of constraints on outcomes.
        n_related: The number of related studies.
        alternatives: Whether the user wants distinct designs with equal objectives.
        n_formulas: The number of objectives that are given by a formula.
        n_levels: The number of levels of fidelity, or 0 if the study has no `Fidelity`.
        n_tolerances: The number of variables that have a tolerance.
        n_scenarios: The number of scenarios, or 0 if the study has no `Scenario`.
    """

    domain: Domain
    n_objectives: int
    n_constraints: int
    n_related: int = 0
    alternatives: bool = False
    n_formulas: int = 0
    n_levels: int = 0
    n_tolerances: int = 0
    n_scenarios: int = 0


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
        alternatives: Whether the user wants distinct designs with equal objectives.
    """

    domain: Domain
    observations: Observations
    count: int
    rng: Generator
    budget: int | None
    memory: Mapping[str, Any]
    alternatives: bool = False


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


@dataclass(frozen=True, eq=False)
class Modelled(Proposal):
    """A proposal whose memory is that of the study's own model, and that model if it was fitted.

    The study goes on from that fit, and stores its predictions and its advice with the batch.
    """

    model: "Model | None" = field(default=None, kw_only=True)


class Strategy(Protocol):
    """A way to choose points. It keeps nothing between calls except through `Proposal.memory`.

    It may also have a method `check(setup)`, which is called when a study is made or redefined
    and raises an error if the strategy cannot handle that study.
    """

    @property
    def name(self) -> str:
        """What the study's file calls this strategy."""

    def propose(self, request: Request) -> Proposal:
        """Choose the next batch."""
