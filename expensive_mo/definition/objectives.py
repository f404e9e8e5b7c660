"""The measured quantities that a study optimizes."""

from dataclasses import KW_ONLY, dataclass

from expensive_mo.definition.values import column_name, number
from mo_core.errors import InputError


@dataclass(frozen=True)
class _Goal:
    name: str
    _: KW_ONLY
    threshold: float | None = None

    def __post_init__(self) -> None:
        column_name(self.name)
        if self.threshold is not None:
            self._check("threshold")

    def _check(self, field: str) -> None:
        checked = number(getattr(self, field), f"Objective {self.name!r}: {field}")
        object.__setattr__(self, field, checked)


class Minimize(_Goal):
    """An outcome for which lower is better. The search focuses on values below `threshold`."""


class Maximize(_Goal):
    """An outcome for which higher is better. The search focuses on values above `threshold`."""


@dataclass(frozen=True)
class Target(_Goal):
    """An outcome that should be near `value`. The search focuses on distances below `threshold`."""

    value: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("value")
        if self.threshold is not None and self.threshold <= 0:
            raise InputError(
                f"Objective {self.name!r} has threshold={self.threshold}. For a target it is the "
                "largest distance of interest, so make it positive."
            )


Objective = Minimize | Maximize | Target
