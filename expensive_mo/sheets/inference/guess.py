"""What the user says of a table, and what is guessed from it."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self, get_args

from expensive_mo.definition.objectives import Maximize, Minimize, Objective, Target
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.variables import Variable
from expensive_mo.errors.remedies import worded
from expensive_mo.sheets.entries import ID_NAMES, OWN_TRIAL
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.headers import heading
from expensive_mo.sheets.table import TableError
from expensive_mo.shell import quoted
from mo_core.errors import InputError, suggest

Role = Literal[
    "setting",
    "objective",
    "outcome",
    "label",
    "block",
    "derived",
    "descriptor",
    "ignored",
    "scenario",
]
ROLES: tuple[Role, ...] = get_args(Role)
Goal = str | float
"""The word "maximize" or "minimize", or a target value."""

_FLAGS = {"setting": "--variable", "derived": "--ignore", "ignored": "--ignore"}
_DIRECTIONS = ("maximize", "minimize")


@dataclass(frozen=True)
class Range:
    """A correction of a setting's range. None keeps the guess, and a step of 0 means no steps."""

    low: float | None = None
    high: float | None = None
    step: float | None = None
    log: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """All that the user says of a table. The keys are names of columns.

    Attributes:
        goals: The objectives.
        only: Whether the columns that `roles` calls settings are the only ones.
        constraints: Constraints to write beside those that are found.
        rules: Whether to write the constraints and conditions that are found.
        candidates: Whether only the table's rows may be proposed; None leaves it to the guess.
        over: Whether objectives count by the worst scenario, as with None, or by the mean.
    """

    goals: Mapping[str, Goal] = field(default_factory=dict)
    roles: Mapping[str, Role] = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    only: bool = False
    constraints: Sequence[str] = ()
    rules: bool = True
    candidates: bool | None = None
    over: Literal["worst", "mean"] | None = None

    def __post_init__(self) -> None:
        for name, goal in self.goals.items():
            if isinstance(goal, str) and goal not in _DIRECTIONS:
                raise InputError(
                    f"{name!r} has the goal {goal!r}. Use 'maximize', 'minimize' or a number."
                )
        for name, role in self.roles.items():
            if role not in ROLES:
                raise InputError(f"{name!r} has the role {role!r}. {suggest(role, ROLES)}")
            if role == "objective" and name not in self.goals:
                raise InputError(f"Say whether the objective {name!r} is to be high or low.")
            if role != "objective" and name in self.goals:
                raise named_twice(name)
        for single in ("block", "scenario"):
            if len(both := [name for name, role in self.roles.items() if role == single]) > 1:
                raise InputError(f"{both[0]!r} and {both[1]!r} are both the {single}. Choose one.")
        if self.over and "scenario" not in self.roles.values():
            how = by_role("scenario", "Scenario")
            raise InputError(f"The {self.over} over scenarios needs their column. Name it {how}.")
        if self.only and "setting" not in self.roles.values():
            raise InputError("--only keeps the columns that --variable names. Name at least one.")

    @classmethod
    def of_pairs(cls, pairs: Iterable[tuple[str, Goal]]) -> Self:
        """The corrections that pair each column with a goal or a role."""
        said: dict[str, Goal] = {}
        for name, kind in pairs:
            if name in said:
                raise named_twice(name)
            said[name] = kind
        roles = {name: role for name, kind in said.items() for role in ROLES if role == kind}
        goals = {name: kind for name, kind in said.items() if name not in roles}
        return cls(goals=goals, roles=roles)


@dataclass(frozen=True)
class Column:
    """A column's role.

    Attributes:
        values: Its range, choices or goal, as text to show.
        variable: What a setting or the scenario becomes in the study.
        sure: False if a doubt concerns its role.
    """

    name: str
    role: Role
    reason: str
    values: str = ""
    variable: Variable | None = None
    goal: Goal | None = None
    sure: bool = True


@dataclass(frozen=True)
class Doubt:
    """Something that the user should check.

    Attributes:
        flag: The option of `init` that settles it, if there is one.
        columns: Those that it makes unsure.
    """

    text: str
    flag: str = ""
    columns: tuple[str, ...] = ()


class Unfinished(NamedTuple):
    """A run that has no result yet. `row` is as a spreadsheet numbers it."""

    row: int
    params: Params
    labels: dict[str, str]


class UnusableTableError(TableError):
    """A table has faults under the roles that its `columns` were given."""

    columns: tuple[Column, ...]


@dataclass(frozen=True, kw_only=True)
class Guess:
    """The study that a table suggests.

    Attributes:
        layout: How the study must read the table.
        sheet: The title of the sheet that was read, among all `sheets`.
        rules: A sentence for each constraint or condition that was found.
        remarks: How the table was read.
        results: The number of rows that have a result.
        waiting: The number of rows that have none.
        unfinished: Those rows, unless they are candidates or have another outcome.
        candidates: Whether only the table's rows are proposed.
    """

    source: Source
    layout: Format
    sheet: str
    sheets: tuple[str, ...]
    columns: tuple[Column, ...]
    constraints: tuple[str, ...]
    rules: tuple[str, ...]
    doubts: tuple[Doubt, ...]
    remarks: tuple[str, ...]
    results: int
    waiting: int
    unfinished: tuple[Unfinished, ...]
    candidates: bool

    @property
    def comments(self) -> list[str]:
        """What is not sure, as lines with which the study file starts."""
        lines = ["Check these guesses before the first batch:"] * bool(self.doubts)
        for doubt in self.doubts:
            text = "".join(sign if sign.isprintable() else " " for sign in doubt.text)
            lines += textwrap.wrap(text, 98, initial_indent="- ", subsequent_indent="  ")
        return lines

    @property
    def variables(self) -> list[Variable]:
        """The settings."""
        return [column.variable for column in self.columns if column.variable is not None]

    @property
    def goals(self) -> dict[str, Goal]:
        """The goal of each objective."""
        return {column.name: column.goal for column in self.columns if column.goal is not None}

    def named(self, *roles: Role) -> list[str]:
        """The columns that have one of these roles."""
        return [column.name for column in self.columns if column.role in roles]

    def schema(self) -> Schema:
        """The study's definition, if it has a setting and an objective."""
        if not self.goals:
            how = worded(python=": --maximize A --minimize B", page=", in the column Role")
            raise InputError(f"Say which columns are objectives{how}.")
        if not self.named("setting"):
            reasons = "".join(f"\n  {column.name}: {column.reason}" for column in self.columns)
            how = worded(python="Name them with --variable", page="Give them the role “Setting”")
            raise InputError(f"No column looks like a setting. {how}.{reasons}")
        return Schema(
            self.variables,
            [_objective(name, goal) for name, goal in self.goals.items()],
            self.named("outcome"),
            self.constraints,
            labels=list(map(label_name, self.named("label", "block"))),
            block=next(map(label_name, self.named("block")), None),
        )


def _objective(name: str, goal: Goal) -> Objective:
    if isinstance(goal, str):
        return Maximize(name) if goal == "maximize" else Minimize(name)
    return Target(name, goal)


def label_name(title: str) -> str:
    """What the study calls a column of labels."""
    return OWN_TRIAL if heading(title) in map(heading, ID_NAMES) else title


def named_twice(name: str) -> InputError:
    """The error for a column that is given two roles."""
    return InputError(f"The column {name!r} is named twice. Give it one role.")


def flag_for(role: Role, *names: str) -> str:
    """The options of `init` that give these columns a role."""
    return " ".join(option(_FLAGS.get(role, f"--{role}"), name) for name in names)


def option(flag: str, value: str) -> str:
    """An option as it is typed."""
    return f"{flag} {quoted(value)}"


def by_role(role: Role, on_page: str) -> str:
    """How a column is given a role, as in "leave it out with --ignore"."""
    return worded(python=f"with {_FLAGS.get(role, f'--{role}')}", page=f"with the role “{on_page}”")


def listing(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
