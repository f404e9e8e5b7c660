"""MFEA/D (Yao, Dong and Wang, 2021): several tasks at once, which hand each other children."""

from dataclasses import dataclass, field
from typing import ClassVar

from evolutionary.moead import MOEADDE
from evolutionary.search import MAX_POPULATION, SHARE, limits


@dataclass(frozen=True, kw_only=True)
class MFEAD(MOEADDE):
    """MOEA/D-DE for each task, in one unit cube of which a task reads its first variables.

    Args:
        transfer: The chance, rmp, that a child is evaluated on another task and competes with all
            of that task's members. 0 is the ablation. The other settings are those of MOEADDE.
    """

    name: ClassVar[str] = "mfea-d"
    _handles: ClassVar[tuple[str, ...]] = ("several tasks",)

    neighbours: int = field(default=10, metadata=limits(2, MAX_POPULATION))
    crossover: float = field(default=0.9, metadata=SHARE)
    transfer: float = field(default=0.1, metadata=limits(0.0, 0.99))

    def _transfer(self) -> float:
        return self.transfer
