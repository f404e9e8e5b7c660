"""BoTorch's method for several objectives, as a strategy."""

from dataclasses import dataclass
from typing import ClassVar

from expensive_mo.strategies.model_based import Job, ModelBased
from expensive_mo.strategies.protocol import Proposal


@dataclass(frozen=True, kw_only=True)
class QLogNEHVI(ModelBased):
    """Log noisy expected hypervolume improvement on BoTorch's default GP.

    With one objective it is qLogNEI. Its cost grows steeply beyond three objectives.

    Args:
        initial_points: The size of the initial design, results already added included.
    """

    name: ClassVar[str] = "qlognehvi"
    _handles: ClassVar[tuple[str, ...]] = ("constraints on outcomes",)

    def _from_model(self, job: Job) -> Proposal:
        from acquisition.rivals.nehvi import propose_by_nehvi

        return Proposal(propose_by_nehvi(job.seen, job.space, job.count, job.rng))
