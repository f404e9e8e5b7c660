"""Trials as tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.variables import Choice, Integer, Real, Variable
from expensive_mo.trial import Trial

if TYPE_CHECKING:
    from pandas import DataFrame


def trial_table(schema: Schema, trials: Sequence[Trial]) -> "DataFrame":
    """One row for each trial, in the user's names, units and signs."""
    from pandas import DataFrame, Series

    columns = {
        "trial": Series([trial.id for trial in trials], dtype="int64"),
        "state": Series([trial.state for trial in trials], dtype="str"),
    }
    columns |= _variable_columns(schema, [trial.params for trial in trials])
    for name in schema.outcome_names:
        columns[name] = Series([trial.outcomes.get(name) for trial in trials], dtype="float64")
    for name in schema.outcome_names:
        if any(name in trial.sem for trial in trials):
            errors = Series([trial.sem.get(name) for trial in trials], dtype="float64")
            columns.setdefault(f"{name}_sem", errors)
    columns["note"] = Series([trial.note for trial in trials], dtype="str")
    return DataFrame(columns)


def settings_table(schema: Schema, rows: Sequence[Params]) -> "DataFrame":
    """One row for each design."""
    from pandas import DataFrame

    return DataFrame(_variable_columns(schema, rows))


def _variable_columns(schema: Schema, rows: Sequence[Params]) -> dict[str, Any]:
    from pandas import Series

    return {
        v.name: Series(
            [row[v.name] for row in rows], dtype=_dtype(v, schema.former_choices.get(v.name, ()))
        )
        for v in schema.variables
    }


def _dtype(variable: Variable, former: Sequence[object]) -> str | None:
    if isinstance(variable, Choice) and len(set(map(type, (*variable.choices, *former)))) > 1:
        return "object"  # or pandas would turn the choice None into NaN, and 1 into 1.0
    if isinstance(variable, Real):
        return "float64"
    return "int64" if isinstance(variable, Integer) else None
