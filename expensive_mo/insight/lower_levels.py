"""What the lower levels of a Fidelity say about the last one."""

import numpy as np

from acquisition.model.levels import agreement
from acquisition.model.outcomes import Model
from acquisition.space.levels import USEFUL
from expensive_mo.data.levels import levels_of
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import Value


def correlations(schema: Schema, model: Model) -> dict[Value, dict[str, float]]:
    """By lower level and deciding outcome, the rank correlation with the last level, if known."""
    if schema.fidelity is None or (levels := levels_of(schema)) is None:
        return {}
    rows = agreement(model, levels).tolist()
    return {
        level: {
            name: rho
            for name, rho in zip(schema.told, row, strict=True)
            if name in schema.deciding and not np.isnan(rho)
        }
        for level, row in zip(schema.fidelity.levels, rows, strict=False)
    }


def on_lower_levels(schema: Schema, model: Model) -> list[str]:
    """A sentence or two on each lower level that has a model."""
    found = correlations(schema, model)
    return [_verdict(schema, level, known) for level, known in found.items() if known]


def _verdict(schema: Schema, level: Value, known: dict[str, float]) -> str:
    ((name, last),) = schema.last_level.items()
    figures = ", ".join(f"{outcome} {round(rho, 2) + 0:.2f}" for outcome, rho in known.items())
    subject, evidence = f"The level {name} = {level!r}", f"(rank correlation: {figures})"
    weak = [outcome for outcome, rho in known.items() if abs(rho) < USEFUL]
    if len(weak) == len(known):
        return (
            f"{subject} is useless so far: it says little about the results at {last!r} "
            f"{evidence}. Spend the budget at {last!r}, or improve that level."
        )
    line = f"{subject} helps to predict the results at {last!r} {evidence}."
    if weak:
        line += f" But it says little about {', '.join(weak)}."
    if opposed := [outcome for outcome, rho in known.items() if rho <= -USEFUL]:
        line += f" It ranks {', '.join(opposed)} in reverse, and the model allows for that."
    return line
