"""The AMMCS paper's rivals as strategies. Their steps are in `acquisition.rivals`."""

from dataclasses import dataclass
from typing import ClassVar

from expensive_mo.strategies.ammcs import AMMCSPaper
from expensive_mo.strategies.model_based import Job, PublishedDesign
from expensive_mo.strategies.protocol import Proposal


@dataclass(frozen=True, kw_only=True)
class _Rival(PublishedDesign):
    def _from_model(self, job: Job) -> Proposal:
        from acquisition.rivals import RIVALS

        rival = RIVALS[self.name](job.seen, job.space, job.memory, job.rng, job.budget)
        return Proposal(rival.propose(job.count), memory=rival.memory)


@dataclass(frozen=True, kw_only=True)
class ParEGO(_Rival):
    """Expected improvement on a random scalarization, one point at a time.

    `initial_points` is as for `AMMCSPaper`.
    """

    name: ClassVar[str] = "parego"


@dataclass(frozen=True, kw_only=True)
class MOEADEGO(_Rival):
    """Expected improvement on all subproblems, five points at a time.

    `initial_points` is as for `AMMCSPaper`.
    """

    name: ClassVar[str] = "moead-ego"


@dataclass(frozen=True, kw_only=True)
class KRVEA(_Rival):
    """Reference vectors on kriging models, five points at a time.

    `initial_points` is as for `AMMCSPaper`.
    """

    name: ClassVar[str] = "krvea"


@dataclass(frozen=True, kw_only=True)
class SMSEGO(_Rival):
    """The hypervolume that an optimistic prediction adds, one point at a time.

    `initial_points` is as for `AMMCSPaper`.
    """

    name: ClassVar[str] = "sms-ego"


@dataclass(frozen=True, kw_only=True)
class CSEA(_Rival):
    """A neural network that tells good points from bad ones.

    `initial_points` is as for `AMMCSPaper`.
    """

    name: ClassVar[str] = "csea"


@dataclass(frozen=True, kw_only=True)
class GCSMOE(PublishedDesign):
    """A reconstruction, from what the AMMCS paper says of it: tasks fixed by the distance between
    weights, and a multi-task GP. All else is as in AMMCSPaper.
    """

    name: ClassVar[str] = "gcs-moe"

    def _from_model(self, job: Job) -> Proposal:
        return AMMCSPaper(adaptive_tasks=False)._from_model(job)
