"""The AMMCS paper's rivals as strategies. Their steps are in `acquisition.rivals`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from expensive_mo.strategies.ammcs import AMMCSPaper
from expensive_mo.strategies.model_based import PublishedDesign
from expensive_mo.strategies.protocol import Proposal, Request

if TYPE_CHECKING:
    from acquisition.rivals.rival import Rival


def _proposal(kind: "type[Rival]", request: Request) -> Proposal:
    rival = kind(request.observations, request.domain, request.memory, request.rng, request.budget)
    return Proposal(rival.propose(request.count), memory=rival.memory)


@dataclass(frozen=True, kw_only=True)
class ParEGO(PublishedDesign):
    """Expected improvement on a random scalarization, one point at a time."""

    name: ClassVar[str] = "parego"

    def _from_model(self, request: Request) -> Proposal:
        from acquisition.rivals import parego

        return _proposal(parego.ParEGO, request)


@dataclass(frozen=True, kw_only=True)
class MOEADEGO(PublishedDesign):
    """Expected improvement on all subproblems, five points at a time."""

    name: ClassVar[str] = "moead-ego"

    def _from_model(self, request: Request) -> Proposal:
        from acquisition.rivals import moead_ego

        return _proposal(moead_ego.MOEADEGO, request)


@dataclass(frozen=True, kw_only=True)
class KRVEA(PublishedDesign):
    """Reference vectors on kriging models, five points at a time."""

    name: ClassVar[str] = "krvea"

    def _from_model(self, request: Request) -> Proposal:
        from acquisition.rivals import krvea

        return _proposal(krvea.KRVEA, request)


@dataclass(frozen=True, kw_only=True)
class SMSEGO(PublishedDesign):
    """The hypervolume that an optimistic prediction adds, one point at a time."""

    name: ClassVar[str] = "sms-ego"

    def _from_model(self, request: Request) -> Proposal:
        from acquisition.rivals import sms_ego

        return _proposal(sms_ego.SMSEGO, request)


@dataclass(frozen=True, kw_only=True)
class CSEA(PublishedDesign):
    """A neural network that tells good points from bad ones."""

    name: ClassVar[str] = "csea"

    def _from_model(self, request: Request) -> Proposal:
        from acquisition.rivals import csea

        return _proposal(csea.CSEA, request)


@dataclass(frozen=True, kw_only=True)
class GCSMOE(PublishedDesign):
    """A reconstruction, from what the AMMCS paper says of it: tasks fixed by the distance between
    weights, and a multi-task GP. All else is as in AMMCSPaper.
    """

    name: ClassVar[str] = "gcs-moe"

    def _from_model(self, request: Request) -> Proposal:
        return AMMCSPaper(adaptive_tasks=False)._from_model(request)
