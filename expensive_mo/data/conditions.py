"""A study's tolerances and scenarios in the engine's terms."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from acquisition.goals.conditions import Conditions, Scenarios
from expensive_mo.data.settings import numbers_at
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.tolerances import deviations
from mo_core.arrays import Floats

# On a logarithmic scale, a build keeps at least this share of its setting.
_LEAST_SHARE = 1e-3


def conditions_of(schema: Schema) -> Conditions:
    """What varies when the study's designs are built and used."""
    scenarios = None
    if scenario := schema.scenario:
        column = schema.variable_names.index(scenario.name)
        scenarios = Scenarios(column, len(scenario.choices), scenario.over == "mean")
    return Conditions(
        reliability=schema.reliability,
        tolerances=len(schema.tolerances),
        built=partial(_built, schema),
        scenarios=scenarios,
    )


def builds_of(schema: Schema, design: Params, errors: Floats) -> list[Params]:
    """The design's settings with each row of errors, (k, t), in standard deviations."""
    builds = [dict(design) for _ in errors]
    for name, own in zip(schema.tolerances, errors.T, strict=True):
        if design[name] is not None:
            values = _moved(schema, name, np.full(len(own), float(design[name])), own)
            for build, value in zip(builds, values.tolist(), strict=True):
                build[name] = float(f"{value:.6g}")  # as a table shows it
    return builds


def _built(schema: Schema, points: Floats, errors: Floats) -> Floats:
    built, inactive = points.copy(), schema.inactive(points)
    for name, own in zip(schema.tolerances, errors.T, strict=True):
        j = schema.variable_names.index(name)
        values: Sequence[float] = _moved(schema, name, numbers_at(schema, j, points[:, j]), own)  # type: ignore[assignment]
        built[:, j] = np.where(inactive[:, j], points[:, j], schema.axes[name].encode(values))
    return built


def _moved(schema: Schema, name: str, values: Floats, errors: Floats) -> Floats:
    """The values as built. An ingredient that is left out stays out."""
    moved = values + errors * deviations(schema.tolerances[name], values)
    if any(name in rule.names and (rule.support or rule.floor) for rule in schema.known_rules):
        moved = np.where(values == 0, 0.0, moved)
    logarithmic = getattr(schema.variables[schema.variable_names.index(name)], "log", False)
    return np.maximum(moved, _LEAST_SHARE * values) if logarithmic else moved
