"""Which trials form the front, and what keeps the others off it."""

from collections.abc import Sequence

import numpy as np

from acquisition.observations import Observations
from expensive_mo.data.observations import allows, columns_of, margins_of, observe
from expensive_mo.definition.schema import Schema
from expensive_mo.trial import Trial
from mo_core.arrays import Mask
from mo_core.dominance import nondominated


def eligible(seen: Observations) -> Mask:
    """Mark the completed trials that have every objective and are known to be feasible."""
    return np.asarray(~np.isnan(seen.F).any(axis=1) & (seen.G <= 0).all(axis=1) & seen.allowed)


def front(schema: Schema, trials: Sequence[Trial]) -> list[Trial]:
    """The eligible trials that no other dominates."""
    done = [trial for trial in trials if trial.state == "completed"]
    seen = observe(schema, done)
    rows = np.flatnonzero(eligible(seen))
    return [done[row] for row in rows[nondominated(seen.F[rows])]]


def breaches(schema: Schema, done: Sequence[Trial]) -> dict[str, Mask]:
    """For each constraint, the completed trials that break it."""
    columns = columns_of(schema, done)
    broken = {text: np.zeros(len(done), dtype=bool) for text in schema.constraints}
    for rule in schema.known_rules:
        broken[rule.text] |= ~allows(rule, columns)
    for rule in schema.learned_rules:
        broken[rule.text] |= margins_of([rule], columns)[:, 0] > 0
    return broken


def why_no_front(schema: Schema, trials: Sequence[Trial]) -> str:
    """What keeps the completed trials off the front."""
    done = [trial for trial in trials if trial.state == "completed"]
    if not done:
        return "The front is empty: no trial is completed yet."
    columns, reasons = columns_of(schema, done), []
    for name in schema.deciding:
        if lacking := int(np.isnan(columns[name]).sum()):
            reasons.append(f"{lacking} lack {name!r}")
    broken = breaches(schema, done)
    reasons += [f"{rows.sum()} break {text!r}" for text, rows in broken.items() if rows.any()]
    return (
        f"The front is empty: no result is known to be feasible and complete. Of the {len(done)} "
        f"completed trials, {', '.join(reasons)}."
    )
