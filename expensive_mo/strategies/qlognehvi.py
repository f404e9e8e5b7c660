"""BoTorch's method for several objectives, as a strategy."""

from dataclasses import dataclass
from typing import ClassVar

from expensive_mo.strategies.model_based import ModelBased
from expensive_mo.strategies.protocol import Proposal, Request


@dataclass(frozen=True, kw_only=True)
class QLogNEHVI(ModelBased):
    """Log noisy expected hypervolume improvement on BoTorch's default GP.

    With one objective it is qLogNEI. Its cost grows steeply beyond three objectives.

    Args:
        initial_points: The size of the initial design, results already added included.
    """

    name: ClassVar[str] = "qlognehvi"
    _handles: ClassVar[tuple[str, ...]] = ("constraints on outcomes",)

    def _from_model(self, request: Request) -> Proposal:
        from acquisition.nehvi import propose_by_nehvi

        seen = request.observations
        return Proposal(propose_by_nehvi(seen, request.domain, request.count, request.rng))
