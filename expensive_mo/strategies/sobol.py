"""The baseline that learns nothing."""

from dataclasses import dataclass
from typing import ClassVar

from acquisition.space.levels import at_level
from expensive_mo.strategies.protocol import Proposal, Request


@dataclass(frozen=True)
class Random:
    """One scrambled Sobol sequence, continued from batch to batch, at the last level."""

    name: ClassVar[str] = "random"

    def propose(self, request: Request) -> Proposal:
        """The sequence's next points."""
        from scipy.stats import qmc

        scramble = request.memory.get("scramble", int(request.rng.integers(2**32)))
        start = request.memory.get("drawn", 0)
        end = start + request.count
        # SciPy warns unless it is asked for a power of two.
        uniform = qmc.Sobol(request.domain.dim, rng=scramble).random_base2(end.bit_length())
        points = at_level(request.domain, request.observations.levels).spread(uniform[start:end])
        return Proposal(points, memory={"scramble": scramble, "drawn": end})
