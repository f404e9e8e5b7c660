"""Trials as tables."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from expensive_mo.definition.renaming import names_in
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.variables import Choice, Integer, Real, Variable
from expensive_mo.trial import Trial, written_column

if TYPE_CHECKING:
    from pandas import DataFrame

REVISION = "trial_revision"
_MARKED = "trial_marks"
# The columns that say how the study sees a trial. The user's own names go first.
MARKS = ("outdated", "build_of", _MARKED, REVISION)


def trial_table(
    schema: Schema, trials: Sequence[Trial], marks: Mapping[int, str] | None = None
) -> "DataFrame":
    """One row for each trial, in the user's names, units and signs.

    With `marks`, by trial, it also has those and each trial's revision.
    """
    from pandas import DataFrame, Series

    columns = {
        "trial": Series([trial.id for trial in trials], dtype="int64"),
        "state": Series([trial.state for trial in trials], dtype="str"),
    }
    settings = settings_table(schema, [trial.params for trial in trials])
    columns |= {name: settings[name] for name in schema.variable_names}
    for name in schema.scenario_settings:
        columns[name] = Series([trial.params.get(name) for trial in trials])
    for name in schema.outcome_names:
        columns[name] = Series([trial.outcomes.get(name) for trial in trials], dtype="float64")
    for name in schema.outcome_names:
        if any(name in trial.sem for trial in trials):
            errors = Series([trial.sem.get(name) for trial in trials], dtype="float64")
            columns.setdefault(f"{name}_sem", errors)
    for name in (*schema.variable_names, *schema.outcome_names):
        column = written_column(name)
        if column not in schema.labels and any(name in trial.written for trial in trials):
            texts = Series([trial.written.get(name, "") for trial in trials], dtype="str")
            columns.setdefault(column, texts)
    for name in dict.fromkeys([*schema.labels, *(name for t in trials for name in t.labels)]):
        columns.setdefault(name, Series([t.labels.get(name, "") for t in trials], dtype="str"))
    if any(trial.excluded is not None for trial in trials):
        columns[excluded_column(schema)] = Series([t.excluded or "" for t in trials], dtype="str")
    if any(trial.outdated for trial in trials):
        columns.setdefault("outdated", Series([trial.outdated for trial in trials], dtype="str"))
    if any(trial.build_of is not None for trial in trials):
        columns.setdefault("build_of", Series([t.build_of for t in trials], dtype="Int64"))
    if marks is not None:
        columns.setdefault(_MARKED, Series([marks[trial.id] for trial in trials], dtype="str"))
        columns.setdefault(REVISION, Series([trial.revision for trial in trials], dtype="int64"))
    columns["note"] = Series([trial.note for trial in trials], dtype="str")
    return DataFrame(columns)


def excluded_column(schema: Schema) -> str:
    """The column that says why a trial is excluded. The user's own names go first."""
    taken = {name.strip().casefold() for name in names_in(schema)}
    return "excluded_because" if "excluded" in taken else "excluded"


def settings_table(schema: Schema, rows: Sequence[Params]) -> "DataFrame":
    """One row for each design."""
    from pandas import DataFrame, Series

    columns = {}
    for variable in schema.variables:
        values = [row[variable.name] for row in rows]
        former = schema.former_choices.get(variable.name, ())
        columns[variable.name] = Series(values, dtype=_dtype(variable, former, values))
    return DataFrame(columns)


def _dtype(variable: Variable, former: Sequence[object], values: Sequence[Any]) -> str | None:
    if isinstance(variable, Choice) and len(set(map(type, (*variable.choices, *former)))) > 1:
        return "object"  # or pandas would turn the choice None into NaN, and 1 into 1.0
    if isinstance(variable, Real):
        return "float64"
    if variable.when is not None:
        return "object"
    if isinstance(variable, Integer):  # a build may lie between whole numbers
        return "float64" if any(value % 1 for value in values) else "int64"
    return None
