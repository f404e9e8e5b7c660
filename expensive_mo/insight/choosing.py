"""The front that a model expects, and one design from a front."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from acquisition.decomposed_search import decomposed_search
from acquisition.directions import adapted_weights, frame_of
from acquisition.tasks import correlated_tasks
from expensive_mo.definition.objectives import Target
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import named, number
from expensive_mo.domains.box import Domain
from expensive_mo.observing import objectives_of, signs
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.errors import InputError

if TYPE_CHECKING:
    from expensive_mo.insight.model import Model

_SUBPROBLEMS, _TASKS, _STARTS, _ROUNDS = 64, 5, 512, 2


def predicted_front(model: "Model", domain: Domain) -> list[Params]:
    """Designs that can be run, whose predicted outcomes are feasible and not dominated."""
    schema, rng = model.schema, np.random.default_rng(0)

    def judged(points: Floats, Y: Floats) -> tuple[Floats, Floats]:
        params = domain._settings(points) if schema.learned_rules else []
        excess = np.nan_to_num(model.margins(params, Y)).clip(0).sum(axis=1)
        return objectives_of(schema, Y), excess

    def searched(starts: Floats) -> Floats:
        F, excess = judged(starts, model.medians(starts))
        best = F[excess == excess.min()]
        frame = frame_of(best, np.median(F, axis=0), np.full(F.shape[1], np.inf))
        weights = adapted_weights(
            frame(best[nondominated(best)]), max(_SUBPROBLEMS, 4 * F.shape[1]), rng
        )
        tasks = correlated_tasks(frame.scalarize(F, weights), weights, _TASKS, rng)

        def utility(points: Floats) -> Floats:
            F, excess = judged(points, model.medians(points))
            return np.where(
                excess[:, None] > 0, 1e6 * (1 + excess[:, None]), frame.scalarize(F, weights)
            )

        return decomposed_search(domain, utility, starts, tasks.members, rng)

    points = np.vstack([domain.snap(model.X[-_STARTS:]), domain.sample(_STARTS, rng)])
    for _ in range(_ROUNDS):
        points = np.vstack([points, found := searched(points)])
    F, excess = judged(found := np.unique(found, axis=0), model.predict(found)[0])
    rows = np.flatnonzero(excess == 0)
    rows = rows[nondominated(F[rows])]
    return domain._settings(found[rows[np.argsort(F[rows, 0], kind="stable")]])


def compromise(schema: Schema, Y: Floats, weights: object, limits: object) -> int:
    """The row of a front's outcomes whose largest weighted shortfall from the best is least.

    Shortfalls are shares of the front's extent. A limit is an objective's worst acceptable value.
    """
    goals, F = schema.objectives, objectives_of(schema, Y)
    shares = np.array(list(_by_objective(schema, weights, "weight", 1.0).values()))
    if (shares < 0).any() or not shares.any():
        raise InputError(
            f"The weights are {weights}. None may be negative, and one must be above 0."
        )
    worst = np.array(list(_by_objective(schema, limits, "limit", np.nan).values())) * signs(schema)
    if not (allowed := ~(worst < F).any(axis=1)).any():
        reached = [
            f"{goal.name} reaches {best:.4g}{' from its target' * isinstance(goal, Target)}"
            for goal, best, limit in zip(goals, F.min(axis=0) * signs(schema), worst, strict=True)
            if limit == limit
        ]
        raise InputError(
            f"No design on the front is within {limits}; at best {', '.join(reached)}. Relax "
            "a limit."
        )
    gaps = shares * (F - F.min(axis=0)) / np.maximum(np.ptp(F, axis=0), 1e-300)
    return int(np.where(allowed, gaps.max(axis=1) + 1e-3 * gaps.sum(axis=1), np.inf).argmin())


def _by_objective(schema: Schema, given: object, what: str, usual: float) -> Mapping[str, float]:
    values = dict.fromkeys((goal.name for goal in schema.objectives), usual)
    found = {} if given is None else named(given, "objective", (), values.keys())
    return values | {
        name: number(value, f"The {what} of {name!r}") for name, value in found.items()
    }
