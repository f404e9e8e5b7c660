"""The AMMCS paper's rivals as strategies. Their steps are in `acquisition.rivals`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from acquisition.evidence import Evidence
from expensive_mo.strategies.ammcs import AMMCSPaper
from expensive_mo.strategies.model_based import PublishedDesign
from expensive_mo.strategies.protocol import Proposal, Request

if TYPE_CHECKING:
    from acquisition.rivals.rival import Rival


def _proposal(rival: "Rival", request: Request) -> Proposal:
    return Proposal(rival.propose(request.count), memory=rival.memory)


@dataclass(frozen=True, kw_only=True)
class ParEGO(PublishedDesign):
    """Expected improvement on a random scalarization, one point at a time."""

    name: ClassVar[str] = "parego"

    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        from acquisition.rivals import parego

        return _proposal(parego.ParEGO(evidence, request.memory, request.rng), request)


@dataclass(frozen=True, kw_only=True)
class MOEADEGO(PublishedDesign):
    """Expected improvement on all subproblems, five points at a time."""

    name: ClassVar[str] = "moead-ego"

    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        from acquisition.rivals import moead_ego

        return _proposal(moead_ego.MOEADEGO(evidence, request.memory, request.rng), request)


@dataclass(frozen=True, kw_only=True)
class KRVEA(PublishedDesign):
    """Reference vectors on kriging models, five points at a time."""

    name: ClassVar[str] = "krvea"

    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        from acquisition.rivals import krvea

        return _proposal(krvea.KRVEA(evidence, request.memory, request.rng), request)


@dataclass(frozen=True, kw_only=True)
class SMSEGO(PublishedDesign):
    """The hypervolume that an optimistic prediction adds, one point at a time."""

    name: ClassVar[str] = "sms-ego"

    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        from acquisition.rivals import sms_ego

        rival = sms_ego.SMSEGO(evidence, request.memory, request.rng)
        rival.left = max((request.budget or 0) - len(evidence.taken), 0)
        return _proposal(rival, request)


@dataclass(frozen=True, kw_only=True)
class CSEA(PublishedDesign):
    """A neural network that tells good points from bad ones."""

    name: ClassVar[str] = "csea"

    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        from acquisition.rivals import csea

        return _proposal(csea.CSEA(evidence, request.memory, request.rng), request)


@dataclass(frozen=True, kw_only=True)
class GCSMOE(PublishedDesign):
    """A reconstruction, from what the AMMCS paper says of it: tasks fixed by the distance between
    weights, and a multi-task GP. All else is as in AMMCSPaper.
    """

    name: ClassVar[str] = "gcs-moe"

    def _from_model(self, evidence: Evidence, request: Request) -> Proposal:
        return AMMCSPaper(adaptive_tasks=False)._from_model(evidence, request)
