"""One design from a front."""

from collections.abc import Mapping

import numpy as np

from expensive_mo.data.goals import objectives_of, signs
from expensive_mo.definition.digits import shown
from expensive_mo.definition.objectives import Maximize, Objective, Target
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import named, number
from mo_core.arrays import Floats
from mo_core.errors import InputError


def compromise(schema: Schema, Y: Floats, weights: object, limits: object) -> int:
    """The row of a front's outcomes whose largest weighted shortfall from the best is least.

    Shortfalls are shares of the front's extent. A limit is an objective's worst acceptable value.
    """
    goals, F = schema.objectives, objectives_of(schema, Y)
    shares = np.array(list(_by_objective(schema, weights, "weight", 1.0).values()))
    if (shares < 0).any() or not shares.any():
        given = ", ".join(f"{g.name} {shown(w)}" for g, w in zip(goals, shares, strict=True))
        raise InputError(f"The weights are {given}. None may be negative, and one must be above 0.")
    worst = np.array(list(_by_objective(schema, limits, "limit", np.nan).values())) * signs(schema)
    if not (allowed := ~(worst < F).any(axis=1)).any():
        ends = zip(goals, worst * signs(schema), F.min(axis=0) * signs(schema), strict=True)
        limited = [(goal, limit, best) for goal, limit, best in ends if limit == limit]
        wanted = " and ".join(_within(goal, limit) for goal, limit, _ in limited)
        reached = ", ".join(
            f"{goal.name} reaches {shown(best, [limit])}"
            + " from its target" * isinstance(goal, Target)
            for goal, limit, best in limited
        )
        raise InputError(f"No design on the front has {wanted}; at best {reached}. Relax a limit.")
    gaps = shares * (F - F.min(axis=0)) / np.maximum(np.ptp(F, axis=0), 1e-300)
    return int(np.where(allowed, gaps.max(axis=1) + 1e-3 * gaps.sum(axis=1), np.inf).argmin())


def _within(goal: Objective, limit: float) -> str:
    if isinstance(goal, Target):
        return f"{goal.name} within {shown(limit)} of its target"
    return f"{goal.name} of at {'least' if isinstance(goal, Maximize) else 'most'} {shown(limit)}"


def _by_objective(schema: Schema, given: object, what: str, usual: float) -> Mapping[str, float]:
    values = dict.fromkeys((goal.name for goal in schema.objectives), usual)
    found = {} if given is None else named(given, "objective", (), values.keys())
    return values | {name: number(v, f"The {what} of {name!r}") for name, v in found.items()}
