"""Trials as the engine's arrays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.data.data import Data
from acquisition.goals.campaign import Campaign
from expensive_mo.data.goals import columns_of, goals_of, signs
from expensive_mo.data.levels import levels_of
from expensive_mo.definition.constraints import Rule
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import label_key
from expensive_mo.origin import is_typed
from expensive_mo.trial import Trial
from mo_core.arrays import Floats, Indices, Mask

# Parts weighed out as 33.3, 33.3 and 33.3 do sum to 100: an equality among the settings of a past
# run holds within this share of the size of its terms, which is just over 1% of a mixture's total.
_AS_RUN = 0.0051


def observe(
    schema: Schema, trials: Sequence[Trial], related: Sequence[Sequence[Trial]] = ()
) -> Campaign:
    """The study as the engine sees it. The rows of its data are the `results_of` the trials."""
    # An excluded trial only keeps its point from being proposed again.
    failed = [trial for trial in trials if trial.state == "failed" or trial.excluded is not None]
    pending = [t for t in trials if t.state == "pending" and t.excluded is None]
    thresholds = [
        np.nan if goal.threshold is None else goal.threshold for goal in schema.objectives
    ]
    data = data_of(schema, results_of(trials))
    return Campaign(
        data=replace(data, related=tuple(data_of(schema, each) for each in related)),
        goals=goals_of(schema),
        thresholds=np.nan_to_num(thresholds * signs(schema), nan=np.inf),
        pending=schema.encode([trial.params for trial in pending]),
        failed=schema.encode([trial.params for trial in failed]),
        telling=np.array([trial.learn and trial.excluded is None for trial in failed], dtype=bool),
    )


def data_of(schema: Schema, done: Sequence[Trial]) -> Data:
    """What was measured in these results, with a column for each of `schema.told`."""
    params, shape = [trial.params for trial in done], (len(done), len(schema.told))
    settings, allowed = schema.columns(params), np.ones(len(done), dtype=bool)
    for rule in schema.known_rules:
        allowed &= allows(rule, settings)
    return Data(
        X=schema.encode(params),
        settings=np.column_stack(list(settings.values())),
        Y=np.array([[t.outcomes.get(n) for n in schema.told] for t in done], float).reshape(shape),
        sem=np.array([[t.sem.get(n, 0) for n in schema.told] for t in done], float).reshape(shape),
        vouched=np.array([trial.vouched for trial in done], dtype=bool),
        typed=np.array([is_typed(trial) for trial in done], dtype=bool),
        outdated=np.array([bool(trial.outdated) for trial in done], dtype=bool),
        allowed=allowed,
        runnable=np.ones(len(done), dtype=bool),
        columns=columns_of(schema),
        blocks=blocks_of(schema, done),
        levels=levels_of(schema),
    )


def results_of(trials: Sequence[Trial]) -> list[Trial]:
    """The completed trials that the user has not excluded."""
    return [trial for trial in trials if trial.state == "completed" and trial.excluded is None]


def blocks_of(schema: Schema, done: Sequence[Trial]) -> Indices | None:
    """A number for each trial's block: by its label, or else by the ask that it came from."""
    if schema.block is None:
        return None
    numbers: dict[object, int] = {}
    keys = [label_key(trial.labels.get(schema.block, "")) or trial.batch for trial in done]
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def named_columns(schema: Schema, trials: Sequence[Trial]) -> dict[str, Floats]:
    """Each variable's and outcome's values, as constraints see them."""
    columns = schema.columns([trial.params for trial in trials])
    for name in schema.required:
        columns[name] = np.array([trial.outcomes.get(name) for trial in trials], dtype=np.float64)
    # A related study may have stored another formula's value under the same name, or none.
    return columns | {name: each.compute(columns) for name, each in schema.formulas.items()}


def allows(rule: Rule, columns: dict[str, Floats]) -> Mask:
    """Mark the past runs whose settings satisfy a rule."""
    return (rule.judge(columns, _AS_RUN) if rule.linear else rule.judge(columns))[0]
