"""A trial, and a report on one."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from expensive_mo.definition.schema import Outcomes, Params

State = Literal["pending", "completed", "failed", "abandoned"]
# The states of a trial that has run, and so counts against the budget.
FINISHED = ("completed", "failed")
PREDICTED = ("mean", "std", "low", "high")


def written_column(name: str) -> str:
    """The column in which a study's tables show the shorthand that a value was read from."""
    return f"{name}_written"


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One evaluation, as it stood when the study returned it.

    Attributes:
        id: Counts from 0, in the order in which the study asked or was given its trials.
        params: The value of each variable.
        outcomes: The value of each outcome, or None if unmeasured. Empty unless completed.
        state: "pending", "completed", "failed" or "abandoned".
        note: The user's remark, or the reason for a failure.
        sem: The standard errors of those outcomes for which the user gave one.
        learn: False for a failure that says nothing about its point.
        predicted: What the model expected when it proposed the point: by outcome, its mean, std,
            and the low and high end of a 90% interval. Empty if no model proposed it.
        labels: The texts that were given for the study's labels.
        excluded: Why the user has taken it off the front and out of the model, or None.
        vouched: Whether the user has said that its result is right, so that it is not doubted.
        batch: The id of the first trial that was asked for with it, or None if it was added.
        written: By variable or outcome, a table's own text, such as ">99", where a value was read
            from lab shorthand.
        origin: Digests of what produced its result, by part, if `run` recorded it. It is emptied
            when every outcome has been corrected by hand.
        outdated: What has changed in the simulator since `run` recorded it, such as "the template
            deck". Empty if nothing has, or nothing is known.
        build_of: If `confirm` made it as a copy with random errors, the first trial of its design.
        revision: How often it has changed. A change that names it is refused if it has moved on.
    """

    id: int
    params: Params
    outcomes: Outcomes
    state: State
    note: str = ""
    sem: dict[str, float] = field(default_factory=dict)
    learn: bool = True
    predicted: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    labels: dict[str, str] = field(default_factory=dict)
    excluded: str | None = None
    vouched: bool = False
    batch: int | None = field(default=None, repr=False)
    written: dict[str, str] = field(default_factory=dict, repr=False)
    origin: dict[str, str] = field(default_factory=dict, repr=False)
    outdated: str = field(default="", repr=False, compare=False)
    build_of: int | None = field(default=None, repr=False)
    revision: int = field(default=0, repr=False, compare=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        # Earlier releases pickled none of these.
        vars(self).update({"labels": {}, "written": {}, "origin": {}, **state})


class Revision(NamedTuple):
    """What a trial was from some time on. An undo `restores` an earlier revision."""

    trial: Trial
    time: str
    restores: int | None


@dataclass(frozen=True)
class Update:
    """What someone reports of a trial, not yet checked. `operations.tell` has the rules.

    Attributes:
        state: None keeps the state, the settings and the result.
        params: The settings that were run, where they differ from those on record.
        outcomes: Every outcome, if the state is "completed".
        note: None keeps the note on record.
        counts: False excludes the trial, for this `reason`. True includes it, and vouches for it.
        written: The texts from which some of the values were read.
        origin: Digests of what produced the result. If empty, those on record stay for the values
            that are not corrected.
        revision: The trial's revision on which this is based. None applies to any.
    """

    state: State | None = "completed"
    params: object = field(default_factory=dict)
    outcomes: object = None
    sem: object = None
    note: object = None
    learn: bool = True
    labels: object = None
    counts: bool | None = None
    reason: object = None
    written: dict[str, str] = field(default_factory=dict)
    origin: dict[str, str] = field(default_factory=dict)
    revision: int | None = None
