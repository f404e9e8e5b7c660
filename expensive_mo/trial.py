"""A trial, and the rules for changing one."""

from dataclasses import dataclass, field, replace
from typing import Literal

from expensive_mo.definition.schema import Outcomes, Params
from mo_core.errors import InputError

State = Literal["pending", "completed", "failed", "abandoned"]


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
    """

    id: int
    params: Params
    outcomes: Outcomes
    state: State
    note: str = ""
    sem: dict[str, float] = field(default_factory=dict)
    learn: bool = True
    predicted: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)


def run_at(trial: Trial, params: Params, overwrite: bool) -> Trial:
    """The trial with the settings that were really run."""
    if trial.state in ("completed", "failed") and not overwrite:
        _check_unchanged(trial, trial.params, params, "{}")
    return replace(trial, params=trial.params | params)


def told(
    trial: Trial, outcomes: Outcomes, sem: dict[str, float], note: str | None, overwrite: bool
) -> Trial:
    """The trial with a result. Only `overwrite` can change what is already known."""
    note = trial.note if note is None else note
    if all(value is None for value in outcomes.values()):
        return failed(trial, note, overwrite)
    if not overwrite:
        if trial.state == "failed":
            raise InputError(
                f"Trial {trial.id} is recorded as failed. Pass overwrite=True to give it a result."
            )
        known = {name: value for name, value in trial.outcomes.items() if value is not None}
        given = {name: value for name, value in outcomes.items() if value is not None}
        _check_unchanged(trial, known, given, "{}")
        _check_unchanged(trial, trial.sem, sem, "a standard error of {}")
        outcomes, sem = outcomes | known, sem | trial.sem
    sem = {name: error for name, error in sem.items() if outcomes[name] is not None}
    return replace(trial, outcomes=outcomes, sem=sem, state="completed", note=note, learn=True)


def failed(trial: Trial, reason: str, overwrite: bool, *, learn: bool = True) -> Trial:
    """The trial as one that ran and gave nothing."""
    if trial.state == "completed" and not overwrite:
        raise InputError(
            f"Trial {trial.id} already has the result {trial.outcomes}. "
            "Pass overwrite=True to record it as failed instead."
        )
    return replace(
        trial, outcomes={}, sem={}, state="failed", note=reason or trial.note, learn=learn
    )


def abandoned(trial: Trial) -> Trial:
    """The trial as one that never ran."""
    if trial.state in ("completed", "failed"):
        raise InputError(
            f"Trial {trial.id} is {trial.state}, and only one that never ran can be abandoned. "
            "To correct its result, use tell() or fail() with overwrite=True."
        )
    return replace(trial, state="abandoned")


def _check_unchanged(trial: Trial, known: Params, given: Params, what: str) -> None:
    for name, value in known.items():
        if given.get(name, value) != value:
            raise InputError(
                f"Trial {trial.id} already has {what.format(name)} = {value!r}, not "
                f"{given[name]!r}. "
                "Pass overwrite=True to correct it, or use add() to record a repeat."
            )
