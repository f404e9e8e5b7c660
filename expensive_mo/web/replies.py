"""What answers hold. These models only describe them: a test holds the routes to them."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from expensive_mo.trial import State
from expensive_mo.web.bodies import Bounds, Numbers, Settings, Value
from expensive_mo.web.definition_bodies import Definition


class Problem(BaseModel):
    """What is wrong with a table. Rows count as in a spreadsheet, and columns from 0."""

    row: int | None
    column: int | None
    message: str
    readings: dict[str, float] = Field(
        {}, description="For a number that reads in two ways, its value under each decimal mark."
    )


class Refusal(BaseModel):
    """Why a request was refused. `problems` is for a table."""

    detail: str
    problems: list[Problem] = []
    trials: list["Trial"] = Field([], description="Those that have moved on, as they are now.")
    cause: str | None = Field(None, description="The `detail` without its remedies.")
    remedies: list[dict[str, Any]] = Field([], description="Each has an action, a purpose, values.")


class Reply(BaseModel):
    """Every answer has the warnings that Python would give."""

    warnings: list[str]


class Interval(BaseModel):
    """What a new measurement would give."""

    mean: float | None
    std: float | None
    low: float | None
    high: float | None
    digits: int = Field(4, description="The significant digits that are worth showing.")


class Trial(BaseModel):
    """The attributes of `Trial`."""

    id: int
    params: Settings
    outcomes: Numbers
    state: State
    note: str
    sem: dict[str, float]
    learn: bool
    predicted: dict[str, Interval]
    labels: dict[str, str]
    excluded: str | None
    vouched: bool
    batch: int | None
    written: dict[str, str]
    outdated: str
    build_of: int | None
    revision: int


class OneTrial(Trial, Reply):
    """A trial, as it is on disk."""


class Enqueued(OneTrial):
    """A trial. It is not `added` if `unless_pending` has found it waiting."""

    added: bool


class Version(BaseModel):
    """What a trial was from some `time` on, and in words how it came to that."""

    trial: Trial
    time: str
    change: str


class History(Reply):
    """All that a trial has been, oldest first."""

    revisions: list[Version]


class Trials(Reply):
    """Some trials, by id."""

    trials: list[Trial]


class Page(Trials):
    """Some of a `total` of trials."""

    total: int


class Suspect(BaseModel):
    """A doubted value, and the range in which it was expected."""

    trial: int
    outcome: str
    value: float
    low: float | None
    high: float | None
    reason: str
    digits: int = Field(4, description="The significant digits that `low` and `high` are worth.")


class Suspects(Reply):
    """The doubted values."""

    suspects: list[Suspect]


class Advice(Reply):
    """Sentences on the model, the bounds, and what more trials would add."""

    advice: list[str]


class Best(BaseModel):
    """The best result of a study with one objective. `text` and `distance` are for people."""

    trial: int
    objective: str
    value: float
    text: str
    distance: str | None
    outdated: bool


class Status(Reply):
    """A study's definition as it is stored, and its progress."""

    name: str
    study_id: str | None = Field(description="It marks the study's sheets, once it has started.")
    variables: list[dict[str, Any]]
    objectives: list[dict[str, Any]]
    constraints: list[str]
    outcomes: list[str]
    measured: list[str] = Field(description="The outcomes that a result must name.")
    labels: list[str]
    renamed: dict[str, str] = Field(description="By earlier name, the present one.")
    block: str | None
    candidates: int | None = Field(description="Their number, if only listed rows are proposed.")
    can_ask: bool = Field(description="False if asking needs your own code, which is never run.")
    counts: dict[State, int]
    excluded: int = Field(description="The completed trials that are excluded.")
    at_lower_levels: int = Field(description="The others that are below the last fidelity.")
    digits: dict[str, int] = Field(description="Those worth showing, by variable and outcome.")
    best: Best | None
    basis: str = Field(description="Text that changes with the definition and the results.")
    budget: int | None
    spent: float
    spending: str
    hypervolume: float | None
    reference: Numbers | None
    front: list[Trial] = Field(
        description="With a `qualifier`, each design's first trial with the design's outcomes."
    )
    front_runs: list[int] = Field(description="The ids of all results on which the front rests.")
    qualifier: str = Field(description="With tolerances or scenarios, how designs count there.")
    reliability: float
    remarks: list[str] = Field(description="On outdated results, and the front's faults.")
    suspects: list[Suspect]
    advice: list[str] = Field(description="The last that a model gave.")
    advised_on: int | None = Field(description="The number of results that it rests on.")
    advice_is_current: bool = Field(description="False if the study has changed since.")


class Revision(Reply):
    """Text that changes whenever a trial or the TOML file does."""

    revision: str


class Summary(BaseModel):
    """A study in a list. `problem` says why it does not open."""

    name: str
    objectives: list[str]
    trials: int
    problem: str | None


class Studies(Reply):
    """The studies that are served."""

    folder: str
    studies: list[Summary]
    can_create: bool


class Change(BaseModel):
    """A trial before and after a table is read. A new one has no `before`."""

    before: Trial | None
    after: Trial


class Row(BaseModel):
    """A table's row, under its number in a spreadsheet."""

    number: int
    cells: list[Value]


class Reading(Reply):
    """What reading a table did, or in a dry run would do."""

    recorded: bool
    summary: str
    counts: dict[str, int]
    remarks: list[str]
    plan: str | None = Field(description="Stands for the changes. Send it as `reviewed`.")
    changes: list[Change] = Field(description="In a dry run, the first 500.")
    problems: list[Problem] = Field(description="In a dry run, the first 500.")
    header: list[str]
    rows: list[Row] = Field(description="The rows that have a problem.")


class Edited(Reading):
    """The same for typed rows. The first of them is row 2 of a problem."""

    trials: list[Trial] = Field(description="The trial of each row, after the change.")


class Builds(BaseModel):
    """A design's builds that have been run, and the 90% interval of the share that passes."""

    run: int
    passed: int
    low: float
    high: float


class Holding(BaseModel):
    """How surely a design holds, in a study with tolerances or scenarios."""

    pass_rate: float | None = Field(None, description="The predicted chance to meet all limits.")
    assured: Numbers = Field({}, description="What the share `reliability` of builds reaches.")
    worst: Settings = Field({}, description="By objective and constraint, its worst scenario.")
    unconfirmed: list[Value] = Field([], description="The scenarios that are only predicted.")
    builds: Builds | None = None
    digits: dict[str, int] = Field({}, description="Those worth showing, by objective or outcome.")


class HeldDesign(Holding):
    """A design, under the id of its first trial. Its `params` have no scenario."""

    trial: int
    params: Settings
    outcomes: Numbers


class Front(Trials):
    """With tolerances or scenarios, `trials` has only the first run of each of the `designs`."""

    designs: list[HeldDesign] = []


class Compromise(Holding, Reply):
    """A measured trial or design with its outcomes, or a design with its prediction."""

    trial: int | None
    params: Settings
    outcomes: Numbers
    predicted: dict[str, Interval]
    outdated: str = ""


class Predictions(Reply):
    """For each row of settings, an interval by outcome."""

    predictions: list[dict[str, Interval]]


class Figure(BaseModel):
    """A plotly figure of the report."""

    section: Literal["front", "progress", "comparisons", "checks", "influence"]
    title: str
    caption: str
    data: list[dict[str, Any]]
    layout: dict[str, Any]


class Figures(Reply):
    """The figures for which there are enough results."""

    figures: list[Figure]


class Running(BaseModel):
    """A trial under way, and for how long it has been."""

    trial: Trial
    seconds: float


class Activity(Reply):
    """What `expensive-mo run` is doing. `failed` and `completed` are the last 50, newest first."""

    has_simulator: bool
    running: list[Running]
    failed: list[Trial]
    completed: list[Trial]
    counts: dict[State, int]
    outdated: list[Trial]


class Log(Reply):
    """The last 64 kB of what a trial's simulator has printed."""

    stdout: str
    stderr: str


class Defined(Reply):
    """What a study's TOML file says."""

    definition: Definition
    version: str
    changes: list[str] = Field(description="How the file differs from the stored study.")
    recorded: list[str] | None = Field(description="The variables of the trials, if there are any.")
    past: Settings = Field(description="The value in earlier trials of each that was added later.")
    renamable: list[dict[str, Any]] = Field(description="Each `name`, with its `options` as text.")


class Redefined(Reply):
    """What a new definition changed, or in a dry run would change."""

    applied: bool
    changes: list[str]
    diff: list[str] = Field(description="The lines of the TOML file, as a unified diff.")
    notes: list[str] = Field(description="What follows for the outcomes, trials and front.")


class Shape(Reply):
    """The sections of a definition with their kinds of parts, and the keys of the whole study."""

    sections: list[dict[str, Any]]
    keys: list[dict[str, Any]]


class Column(BaseModel):
    """A table's column, and its guessed role."""

    name: str
    role: str
    reason: str
    values: str
    range: Bounds | None
    goal: str | float | None
    sure: bool


class Guess(Reply):
    """The study that a table suggests."""

    columns: list[Column]
    rules: list[str]
    doubts: list[str]
    remarks: list[str]
    candidates: bool
    sheet: str = Field(description="The title of the sheet that was read, if it has one.")
    sheets: list[str]
    unfinished: int = Field(description="The number of rows that have no result yet.")


class Created(Reply):
    """A new study."""

    name: str
    messages: list[str]
