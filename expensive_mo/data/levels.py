"""Trials by the level of a Fidelity, and what they cost. Without one, each trial costs 1."""

import math
from collections.abc import Iterable, Sequence

from acquisition.space.levels import Levels
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import Value
from expensive_mo.trial import FINISHED, Trial

# Costs are rounded, so that three trials at a third cost exactly 1.
_DECIMALS = 9


def levels_of(schema: Schema, left: float | None = None) -> Levels | None:
    """The Fidelity as a strategy and a model see it, with the budget that is `left`."""
    if (fidelity := schema.fidelity) is None:
        return None
    costs = list(fidelity.levels.values())
    shares = tuple(cost / costs[-1] for cost in costs)
    return Levels(schema.variable_names.index(fidelity.name), shares, left)


def level_of(schema: Schema, params: Params) -> Value:
    """The level of these settings, or None in a study without a Fidelity."""
    level: Value = params[schema.fidelity.name] if schema.fidelity else None
    return level


def by_level(schema: Schema, trials: Sequence[Trial]) -> dict[Value, list[Trial]]:
    """The trials at each level, from the cheapest to the last."""
    levels = schema.fidelity.levels if schema.fidelity else [None]
    return {each: [t for t in trials if level_of(schema, t.params) == each] for each in levels}


def at_last_level(schema: Schema, trials: Iterable[Trial]) -> list[Trial]:
    """The trials whose results are the truth."""
    return [trial for trial in trials if schema.at_last_level(trial.params)]


def cost_of(schema: Schema, settings: Sequence[Params]) -> float:
    """What these evaluations cost together, in evaluations at the last level."""
    return round(math.fsum(_share(schema, params) for params in settings), _DECIMALS)


def spent_on(schema: Schema, trials: Iterable[Trial]) -> float:
    """The cost of those of the trials that have run, with or without a result."""
    return cost_of(schema, [trial.params for trial in trials if trial.state in FINISHED])


def left_of(schema: Schema, budget: float, trials: Iterable[Trial]) -> float:
    """What a budget leaves after those of the trials that have run or are pending."""
    settings = [trial.params for trial in trials if trial.state != "abandoned"]
    return max(round(budget - cost_of(schema, settings), _DECIMALS), 0)


def most_trials(schema: Schema, allowance: float) -> int:
    """How many trials an allowance can pay for, if one of them is at the last level."""
    cheapest = 1 if (levels := levels_of(schema)) is None else levels.costs[0]
    return 0 if allowance < 1 else 1 + int(round((allowance - 1) / cheapest, _DECIMALS))


def affordable(schema: Schema, settings: Sequence[Params], allowance: float) -> list[Params]:
    """Those of the settings that an allowance pays for, with the last level served first.

    A lower level is of use only while an evaluation at the last level can still follow it.
    """
    costs = [_share(schema, params) for params in settings]
    kept = [i for i, cost in enumerate(costs) if cost == 1][: int(allowance)]
    room = allowance - len(kept) - 1
    for i, cost in enumerate(costs):
        if cost < 1 and round(room - cost, _DECIMALS) >= 0:
            kept.append(i)
            room -= cost
    return [settings[i] for i in sorted(kept)]


def cost_text(cost: float) -> str:
    """A cost with at most two decimals."""
    return f"{cost:.2f}".rstrip("0").rstrip(".")


def last_level_text(schema: Schema) -> str:
    """Words to follow a noun, such as " at mesh = 'fine'"; none without a Fidelity."""
    return "".join(f" at {name} = {level!r}" for name, level in schema.last_level.items())


def _share(schema: Schema, params: Params) -> float:
    if (fidelity := schema.fidelity) is None:
        return 1.0
    return fidelity.levels[params[fidelity.name]] / fidelity.levels[fidelity._last]
