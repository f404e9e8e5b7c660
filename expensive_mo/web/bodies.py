"""What requests hold. The study checks its own arguments, so that its messages reach the user."""

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from expensive_mo.web import limits

Value = bool | int | float | str | None
Settings = dict[str, Value]
Numbers = dict[str, float | None]


class Body(BaseModel):
    """A misspelled key is refused, and "no" is not true."""

    model_config = ConfigDict(extra="forbid", strict=True)


_SEEN = "The trial's revision that you saw. If it has changed since, the answer is 409."
_REVIEWED = "The `plan` of a dry run. If other changes would follow now, the answer is 409."


class Seen(Body):
    """A change that may apply to one revision of its trial only."""

    revision: int | None = Field(None, ge=0, description=_SEEN)


class MaybeSeen(Seen):
    """The same for a route that has always taken any body, and so still ignores other keys."""

    model_config = ConfigDict(extra="ignore")


class Ask(Body):
    """The arguments of `Study.ask`."""

    n: SkipValidation[int] = Field(1, description=f"At most {limits.POINTS:,}.")
    fixed: SkipValidation[Settings | None] = None
    shared: SkipValidation[list[str]] = []
    replicates: SkipValidation[int] = 1


class Measured(Body):
    """What a run gave. An outcome that is null was not measured."""

    outcomes: SkipValidation[Numbers]
    sem: SkipValidation[Numbers | None] = None
    note: SkipValidation[str | None] = None
    labels: SkipValidation[dict[str, str] | None] = None


class Result(Measured, Seen):
    """The arguments of `Study.tell`."""

    params: SkipValidation[Settings | None] = None
    overwrite: bool = False


class Addition(Measured):
    """The arguments of `Study.add`."""

    params: SkipValidation[Settings]


class Design(Body):
    """The arguments of `Study.enqueue`."""

    params: SkipValidation[Settings]
    unless_pending: bool = False


class Confirmation(Body):
    """The arguments of `Study.confirm`."""

    design: int | Settings = Field(description="A trial's id, or a design's settings.")
    builds: SkipValidation[int] = 0


class Undo(Seen):
    """The arguments of `Study.undo`."""

    to: int | None = Field(None, ge=0)


class Exclusion(Seen):
    """The arguments of `Study.exclude`."""

    reason: str = ""


class Failure(Exclusion):
    """The arguments of `Study.fail`."""

    learn: bool = True
    overwrite: bool = False


class Preferences(Body):
    """The arguments of `Study.compromise`."""

    weights: SkipValidation[dict[str, float] | None] = None
    limits: SkipValidation[dict[str, float] | None] = None
    predicted: bool = False
    runnable: bool = False
    fixed: SkipValidation[Settings | None] = None


class Question(Body):
    """The arguments of `Study.predict`."""

    # Checked here, since the study would take text for a file's path.
    settings: list[Settings] = Field(min_length=1, max_length=limits.POINTS)
    level: SkipValidation[float] = 0.9


class Cells(BaseModel):
    """How the text of cells is read, and whether it is recorded."""

    model_config = ConfigDict(extra="forbid")

    dry_run: bool = False
    reviewed: str | None = Field(None, description=_REVIEWED)
    decimal: str | None = None
    shorthand: bool = False
    read_as: list[str] = Field([], description="TEXT=VALUE, such as n.d.=0.")
    percent: list[str] = []


class Reading(Cells):
    """The arguments of `Study.read`. They are in the query, as the body is the file."""

    filename: str = Field("the table", max_length=255, description="Only for messages.")
    overwrite: bool = False
    replicates: bool = False
    sheet: str | None = None
    encoding: str | None = None
    blank_as_zero: list[str] = []
    skip_incomplete: bool = False


class Edit(Seen):
    """What was changed in one row. Without a `trial`, it is a run that was not asked for."""

    trial: int | None = Field(None, ge=0)
    cells: dict[str, str] = Field({}, description='By name, or "note". An empty text clears.')
    failed: bool | None = None


class Edits(Cells, Body):
    """Rows that were typed into a grid of trials."""

    rows: list[Edit] = Field(min_length=1, max_length=limits.POINTS)


class Bounds(Body):
    """A setting's range. A part that is null stays as guessed, and a step of 0 is none."""

    low: float | None = None
    high: float | None = None
    step: float | None = None
    log: bool | None = None
