"""What the model expects of a batch that has just been proposed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from expensive_mo.definition.schema import Params, Schema
from expensive_mo.insight.model import PARTS, Model
from expensive_mo.relating import Copy
from expensive_mo.trial import Trial


def model_after(
    schema: Schema,
    trials: Sequence[Trial],
    copies: Sequence[Copy] | None,
    earlier: Mapping[str, Any] | None,
    memory: Mapping[str, Any],
) -> Model:
    """The model of the deciding outcomes. It costs little, as it starts from the default
    strategy's fit of the objectives, and from its own `earlier` fit of the others.
    """
    goals = [goal.name for goal in schema.objectives]
    warm = {**(earlier or {}), **dict(zip(goals, memory["theta"], strict=False))}
    warm[""] = memory.get("source_thetas", [])
    return Model(schema, trials, copies, schema.deciding, warm)


def expectations(model: Model, settings: Sequence[Params]) -> list[dict[str, dict[str, float]]]:
    """Each point's `Trial.predicted`."""
    return [
        {
            name: dict(zip(PARTS, parts.tolist(), strict=True))
            for name, parts in zip(model.names, point, strict=True)
            if np.isfinite(parts).all()
        }
        for point in model.predict(model.schema.encode(settings)).transpose(1, 2, 0)
    ]
