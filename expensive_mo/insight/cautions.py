"""Reasons not to believe a prediction."""

from collections.abc import Sequence

import numpy as np

from expensive_mo.data.observations import allows
from expensive_mo.data.pareto import AS_RUN
from expensive_mo.definition.digits import estimate, shown
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.errors.remedies import INCLUDE
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats

# A result this many standard deviations from its prediction is no chance, even among a thousand.
_DEVIATIONS = 4.0
# Coordinates that agree in so many decimals are one design.
_DECIMALS = 9
_MOST_NAMED = 3


def beyond_the_space(schema: Schema, settings: Sequence[Params]) -> list[str]:
    """One message on settings that lie outside a range or break a known constraint, or none."""
    X, columns, faults = schema.encode(settings), schema.columns(settings), []
    for j, (variable, axis) in enumerate(zip(schema.variables, schema.axes.values(), strict=True)):
        outside = np.flatnonzero(np.abs(X[:, j] - X[:, j].clip(0, 1)) > AS_RUN)
        if len(outside) and not axis.categories:
            faults.append(f"{shown(settings[outside[0]][axis.name])} lies outside {variable}")
    broken = (rule.text for rule in schema.known_rules if not allows(rule, columns).all())
    faults += [f"the settings break {text!r}" for text in dict.fromkeys(broken)]
    if not faults:
        return []
    return [
        f"This prediction is for a design that the study cannot propose: {'; '.join(faults)}. "
        "The model has few or no results there, so do not rely on it."
    ]


def contradictions(now: Snapshot, settings: Sequence[Params], parts: Floats) -> list[str]:
    """One message on results at these very settings that the intervals `parts` contradict."""
    schema, data, model = now.schema, now.campaign.data, now.fitted.model
    asked = {tuple(x): k for k, x in enumerate(schema.encode(settings).round(_DECIMALS).tolist())}
    columns, found, left_out = [*map(schema.required.index, schema.told)], [], False
    for i, x in enumerate(data.X.round(_DECIMALS).tolist()):
        if (k := asked.get(tuple(x))) is None:
            continue
        (mean, std, low, high), y = parts[:, k, columns], data.Y[i]
        unused = np.isnan(model.data.Y[i]) & ((y < low) | (y > high))
        far = (std > 0) & (np.abs(y - mean) > _DEVIATIONS * np.hypot(std, data.sem[i]))
        left_out |= bool(unused.any())
        found += [
            f"trial {now.done[i].id} measured {schema.told[j]} = {shown(y[j].item())}, where the "
            f"model expects {estimate(mean[j].item(), low[j].item(), high[j].item())}"
            for j in np.flatnonzero(unused | far)
        ]
    if not found:
        return []
    more = f"; and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
    way = f"The model leaves out suspects. If the result is right, {INCLUDE}."
    return [
        f"This prediction contradicts a result at the same design: {'; '.join(found[:_MOST_NAMED])}"
        f"{more}. {way if left_out else 'Run the design again to settle it.'}"
    ]
