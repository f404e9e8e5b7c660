"""Designs as tables: a row for each, with how surely it holds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from expensive_mo.data.designs import in_scenario, scenarios_of
from expensive_mo.data.frames import settings_table, trial_table
from expensive_mo.definition.schema import Schema
from expensive_mo.insight.holding import Design
from expensive_mo.insight.predictions import prediction_table
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.trial import PREDICTED

if TYPE_CHECKING:
    from pandas import DataFrame


def held_table(schema: Schema, designs: Sequence[Design]) -> "DataFrame":
    """See `Study.pareto`. Without scenarios, a row starts as that of the design's first trial."""
    table = trial_table(schema, [each.trial for each in designs if each.trial])
    if schema.scenario:
        table = table[["trial", *schema.design_of(dict.fromkeys(schema.axes))]].copy()
    for name in schema.required:
        table[name] = np.array([each.outcomes[name] for each in designs], dtype=float)
    note = table.pop("note") if not schema.scenario else None
    table = _with_holding(schema, table, designs)
    return table if note is None else table.assign(note=note)


def predicted_table(now: Snapshot, designs: Sequence[Design], level: object) -> "DataFrame":
    """See `Study.predicted_front`. An outcome is predicted in the scenario that is worst for it."""
    schema, scenarios = now.schema, scenarios_of(now.schema)
    runs = [in_scenario(schema, each.params, one) for each in designs for one in scenarios]
    table = settings_table(schema, runs[:: len(scenarios)])
    table = table[list(schema.design_of(dict.fromkeys(schema.axes)))].copy()
    predictions = prediction_table(now, runs, level)
    for name in schema.required:
        for column in (f"{name}_{part}" for part in PREDICTED):
            values = predictions[column].to_numpy().reshape(len(designs), len(scenarios))
            own = zip(designs, values, strict=True)
            found = [row[d.shown[name]] if name in d.shown else row.mean() for d, row in own]
            table.insert(table.shape[1], column, np.array(found, float), allow_duplicates=True)
    sure = all(each.pass_rate >= schema.reliability for each in designs)
    return table if sure and not schema.varies else _with_holding(schema, table, designs)


def _with_holding(schema: Schema, table: "DataFrame", designs: Sequence[Design]) -> "DataFrame":
    """The table with the columns on holding. A name that the user has taken gets a prefix."""
    from pandas import Series

    def add(name: str, values: Sequence[Any], kind: str = "float64") -> None:
        while name in table or name in schema.axes:
            name = f"design_{name}"
        table[name] = Series(values, dtype=kind)

    goals = [goal.name for goal in schema.objectives]
    for name in goals if schema.tolerances else ():
        add(f"{name}_assured", [each.assured[name] for each in designs])
    add("pass_rate", [each.pass_rate for each in designs])
    if any(each.builds for each in designs):
        builds = [each.builds for each in designs]
        ends = [(b.passed / b.run, *b.interval) if b else (np.nan,) * 3 for b in builds]
        add("builds", [each.run if each else 0 for each in builds], "int64")
        for j, name in enumerate(("built_pass_rate", "built_low", "built_high")):
            add(name, [each[j] for each in ends])
    if schema.scenario:
        for key in [*goals, *dict.fromkeys(rule.text for rule in schema.learned_rules)]:
            add(f"worst: {key}", [worst_text(each, key) for each in designs], "str")
        if all(each.trial for each in designs):
            add("unconfirmed", [", ".join(map(str, each.unconfirmed)) for each in designs], "str")
    return table


def worst_text(design: Design, key: str) -> str:
    """The worst scenario of an objective or a constraint, which says so if it was not run."""
    worst, is_mean = design.worst[key], key in design.outcomes and key not in design.shown
    if worst in design.unconfirmed:
        return f"{worst} (predicted)"
    return f"{worst}{' (the mean is partly predicted)' * (is_mean and bool(design.unconfirmed))}"
