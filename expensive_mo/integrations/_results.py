"""What a result means, as Xopt or libEnsemble hands it over."""

import math
import reprlib
import sys
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from expensive_mo.definition.schema import Outcomes, Params, Schema
from expensive_mo.definition.values import LARGEST_NUMBER, integer, is_missing, is_number, plain
from expensive_mo.integrations._vocs import is_bad_side
from expensive_mo.trial import Update
from mo_core.errors import InputError

Zeros = Literal["result", "failure"] | None

_SINGLE = 1e-6  # more than single precision loses
_ZEROS = (
    "Every outcome is exactly 0, which is also what libEnsemble passes on for a task that failed. "
    "It is recorded as a {taken}. Have the simulator return NaN for every outcome of a failed "
    "task, and give AMMCSGenerator zeros='result'; or give it zeros='failure'."
)


class Result(NamedTuple):
    """A checked result.

    Attributes:
        trial_id: The trial that it names, if any.
        outcomes: Empty for a failure.
        note: The reason for a failure.
        doubt: What the user should hear when it is recorded.
    """

    trial_id: int | None
    params: Params
    outcomes: Outcomes
    note: str | None = None
    doubt: str | None = None

    @property
    def update(self) -> Update:
        """The same as a report on a trial."""
        if not self.outcomes:
            return Update(state="failed", params=self.params, note=self.note)
        return Update(params=self.params, outcomes=self.outcomes)


def read(row: Any, schema: Schema, vocs: Any, zeros: Zeros) -> Result:
    """Check a row, and tell a failure from a measurement."""
    if not hasattr(row, "items"):
        raise InputError(
            f"A result must be a dict of settings and outcomes, not {reprlib.repr(row)}. "
            "Pass a list of dicts, or give a DataFrame to add_data."
        )
    params = schema.check_params({name: row[name] for name in schema.axes if name in row})
    own = {name: plain(row[name]) for name in schema.scenario_settings if name in row}
    if other := {name: v for name, v in own.items() if not _is_setting(v, params[name])}:
        schema.check_params(params | other)  # which says that the scenario has another value
    failure = Result(_trial_id(row), params, {})
    values = {name: plain(row[name]) for name in schema.required if name in row}
    if reason := _xopt_error(row) or _bad_infinity(values, vocs):
        return failure._replace(note=reason)
    outcomes = schema.check_outcomes(values)
    if all(value is None for value in outcomes.values()):
        return failure
    measured = failure._replace(outcomes=outcomes)
    if zeros == "result" or any(value != 0 for value in values.values()):
        return measured
    failure = failure._replace(note="every outcome was 0")
    if zeros == "failure":
        return failure
    if not _from_libensemble(row, schema):
        return measured
    if len(values) == 1:  # one outcome alone is often 0, and that is often the optimum
        return measured._replace(doubt=_ZEROS.format(taken="result"))
    return failure._replace(doubt=_ZEROS.format(taken="failure"))


def _is_setting(given: Any, setting: Any) -> bool:
    """Whether a row agrees with its scenario, perhaps after single precision or with a blank."""
    if is_number(given) and is_number(setting) and math.isclose(given, setting, rel_tol=_SINGLE):
        return True
    return is_missing(given) or bool(given == setting)


def _trial_id(row: Mapping[str, Any]) -> int | None:
    """Xopt never changes a point, so its rows need no id, and theirs may be another study's."""
    given = plain(row.get("_id"))
    return None if "xopt_error" in row or is_missing(given) else integer(given, "_id")


def _xopt_error(row: Mapping[str, Any]) -> str | None:
    """The last line of the traceback that Xopt has caught, if there is one."""
    flag, text = plain(row.get("xopt_error")), plain(row.get("xopt_error_str"))
    if is_missing(flag) or not flag:
        return None
    reason = text.strip().rpartition("\n")[2] if isinstance(text, str) else ""
    if "unexpected keyword argument '_id'" in reason:
        raise InputError(
            f"The function does not take the `_id` that each point has ({reason}). "
            "Give AMMCSGenerator returns_id=False."
        )
    return reason or "the evaluation raised an error"


def _bad_infinity(values: Mapping[str, Any], vocs: Any) -> str | None:
    """The infinite value that marks a bad point, if there is one."""
    infinite = {n: v for n, v in values.items() if is_number(v) and abs(v) > LARGEST_NUMBER}
    if not infinite:
        return None
    for name, value in infinite.items():
        if is_bad_side(vocs, name, value):
            return f"{name} = {value}"
    name, value = infinite.popitem()
    raise InputError(
        f"{name} = {value} would be better than any result, and cannot be modelled. Return a "
        f"finite value, or {-value} to mark a bad point."
    )


def _from_libensemble(row: Mapping[str, Any], schema: Schema) -> bool:
    """libEnsemble does not mark its rows, but it takes them from a NumPy array."""
    from_array = all(isinstance(row[name], np.generic) for name in schema.required)
    return from_array and "libensemble" in sys.modules
