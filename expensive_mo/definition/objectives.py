"""The measured quantities that a study optimizes."""

from dataclasses import dataclass

from expensive_mo.definition.values import column_name


@dataclass(frozen=True)
class _Named:
    name: str

    def __post_init__(self) -> None:
        column_name(self.name)


class Minimize(_Named):
    """An outcome for which lower is better."""


class Maximize(_Named):
    """An outcome for which higher is better."""


Objective = Minimize | Maximize
