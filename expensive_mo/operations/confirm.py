"""Queuing the runs that show whether a design holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from expensive_mo.data.conditions import builds_of
from expensive_mo.data.designs import in_scenario, scenarios_of
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import is_missing, plain
from expensive_mo.operations.ask import MAX_BATCH
from expensive_mo.operations.revisions import trial_of
from expensive_mo.operations.tell import check_runnable, unrecorded
from expensive_mo.storage import Records
from expensive_mo.trial import Trial
from mo_core.errors import InputError, whole_number


def confirm(records: Records, design: object, builds: object) -> list[Trial]:
    """Store a design's missing scenarios, and that many copies with random errors, as pending."""
    schema, trials, scenarios = records.schema(), records.trials(), scenarios_of(records.schema())
    count = whole_number(builds, "builds", 0, MAX_BATCH // len(scenarios))
    if count and not schema.tolerances:
        raise InputError(
            f"builds is {count}, but no variable has a tolerance, so all would be alike. Give the "
            "variables their tolerances, or leave builds out."
        )
    params = design_from(records, design)
    nominal = [in_scenario(schema, params, each) for each in scenarios]
    own = [trial for trial in trials if trial.params in nominal and trial.build_of is None]
    covered = [trial.params for trial in own if _covers(schema, trial)]
    queued = [(run, None) for run in nominal if run not in covered]
    first = own[0].id if own else len(trials)
    rng = np.random.default_rng([records.get("seed"), len(trials)])
    copies = builds_of(schema, params, rng.normal(size=(count, len(schema.tolerances))))
    runs = [*queued, *((in_scenario(schema, c, each), first) for c in copies for each in scenarios)]
    batch = [
        replace(unrecorded(i), params=run, build_of=of, batch=len(trials))
        for i, (run, of) in enumerate(runs, len(trials))
    ]
    for trial in batch:
        records.insert(trial, "enqueue")
    return batch


def design_from(records: Records, design: Any) -> Params:
    """The settings at the last level, from a trial's id or a mapping such as a row of a front."""
    schema = records.schema()
    if getattr(design, "ndim", 0) == 2:
        raise InputError("A whole table cannot be confirmed. Give one row, such as table.iloc[0].")
    if not hasattr(design, "items"):
        trial = trial_of(records, getattr(design, "id", design))
        trial = trial if trial.build_of is None else records.trial(trial.build_of)
        return schema.design_of(trial.params | schema.last_level)
    given = {name: plain(value) for name, value in design.items()}
    if given.keys() - {*schema.axes, *schema.scenario_settings} and not _is_row(schema, given):
        schema.check_params(given)  # which names the unknown key
    values = {k: None if is_missing(v) else v for k, v in given.items() if k in schema.axes}
    values |= schema.last_level
    if schema.scenario:
        values[schema.scenario.name] = scenarios_of(schema)[0]
    return schema.design_of(check_runnable(schema, values))


def _is_row(schema: Schema, given: Params) -> bool:
    """Whether it comes from one of the study's own tables, which have further columns."""
    return "trial" in given or f"{schema.required[0]}_mean" in given


def _covers(schema: Schema, trial: Trial) -> bool:
    """Whether a run is due, or has given all that decides."""
    whole = all(trial.outcomes.get(name) is not None for name in schema.deciding)
    return trial.state == "pending" or (whole and trial.excluded is None)
