"""What competes for the measured front. It needs no model.

In a plain study that is each result. With tolerances or scenarios it is each design that has a
result in every scenario, by its worst or mean values. A build is no design.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from expensive_mo.data.designs import designs_in, scenarios_of
from expensive_mo.data.goals import goals_of, values_from
from expensive_mo.data.observations import observe, results_of
from expensive_mo.data.pareto import comparable, eligible
from expensive_mo.definition.schema import Outcomes, Schema
from expensive_mo.trial import Trial
from mo_core.arrays import Floats, Indices, Mask
from mo_core.dominance import nondominated


class Standings(NamedTuple):
    """The results or designs at the last level that have every objective.

    Attributes:
        trials: For a design, its first trial with the design's outcomes.
        runs: The results on which each rests, by id.
        X: Their points, (k, d).
        F: Their minimized objectives, (k, m).
        feasible: Marks those that are known to meet every limit, in every scenario.
    """

    trials: list[Trial]
    runs: list[list[int]]
    X: Floats
    F: Floats
    feasible: Mask

    @property
    def best(self) -> Indices:
        """The rows that are feasible, and that no other such row dominates."""
        rows = np.flatnonzero(self.feasible)
        return rows[nondominated(self.F[rows])]

    @property
    def front(self) -> list[Trial]:
        """Their trials."""
        return [self.trials[row] for row in self.best]


def standings(
    schema: Schema, trials: Sequence[Trial], penalized: Collection[int] = ()
) -> Standings:
    """How these trials stand. In a design, a `penalized` run counts as a failure."""
    if schema.varies:
        return _of_designs(schema, trials, penalized)
    # A study's builds remain builds after its tolerances are removed.
    seen = observe(schema, done := [t for t in results_of(trials) if t.build_of is None])
    rows = np.flatnonzero(comparable(seen))
    kept = [done[row] for row in rows]
    return Standings(kept, [[t.id] for t in kept], seen.X[rows], seen.F[rows], eligible(seen)[rows])


def qualifier(schema: Schema) -> str:
    """How designs count, in a few words. Empty for a plain study."""
    words = ["nominal"] * bool(schema.tolerances)
    if schema.scenario:
        mean = schema.scenario.over == "mean"
        words.append("mean over all scenarios" if mean else "worst of all scenarios")
    return ", ".join(words)


def what_counts(schema: Schema, way: str = "`pareto`") -> list[str]:
    """One message on what the measured front leaves out, or none. `way` shows the rest."""
    parts = []
    if schema.scenario:
        parts.append(
            "Only designs that were run in every scenario count here, by their "
            f"{schema.scenario.over or 'worst'} values."
        )
    if schema.tolerances:
        parts.append("These values are nominal: a design may fail when it is built.")
    if not parts:
        return []
    rest = "the designs that hold" if schema.tolerances else "designs that are partly predicted"
    return [" ".join([*parts, f"For {rest}, see {way}."])]


def front_word(schema: Schema) -> str:
    """What the measured front is called."""
    return "nominal front" if schema.tolerances else "front"


def _of_designs(schema: Schema, trials: Sequence[Trial], penalized: Collection[int]) -> Standings:
    scenarios = scenarios_of(schema)
    whole = [d for d in designs_in(schema, trials, penalized) if d.results.keys() >= {*scenarios}]
    means = [_mean(schema, design.results[each]) for design in whole for each in scenarios]
    seen, shape = observe(schema, means), (len(whole), len(scenarios))
    losses, margins = (each.reshape(*shape, each.shape[1]) for each in (seen.F, seen.G))
    F = goals_of(schema).conditions.overall(losses, losses.shape[2])
    rows = np.flatnonzero(comparable(seen).reshape(shape).all(axis=1))
    found, runs = [], []
    for i in rows:
        own = [trial for each in scenarios for trial in whole[i].results[each]]
        outcomes = _overall(schema, means[i * shape[1] : (i + 1) * shape[1]], losses[i], margins[i])
        outdated = next((trial.outdated for trial in own if trial.outdated), "")
        found.append(
            replace(
                whole[i].first, state="completed", outcomes=outcomes, outdated=outdated, written={}
            )
        )
        runs.append(sorted(trial.id for trial in own))
    feasible = eligible(seen).reshape(shape).all(axis=1)
    return Standings(found, runs, seen.X[:: shape[1]][rows], F[rows], np.asarray(feasible)[rows])


def _mean(schema: Schema, replicates: Sequence[Trial]) -> Trial:
    """Replicates as one result."""
    if len(replicates) == 1:
        return replicates[0]
    outcomes: Outcomes = {}
    for name in schema.outcome_names:
        values = [v for trial in replicates if (v := trial.outcomes.get(name)) is not None]
        outcomes[name] = float(np.mean(values)) if values else None
    first = replicates[0]
    return replace(first, outcomes=outcomes | schema.computed(first.params, outcomes))


def _overall(schema: Schema, runs: Sequence[Trial], losses: Floats, margins: Floats) -> Outcomes:
    """A design's outcomes, from its result, losses (S, m) and margins (S, q) in each scenario.

    An outcome is taken where its objective or its nearest limit is worst. Any other is taken where
    the first objective is.
    """
    names, margins = [goal.name for goal in schema.objectives], np.nan_to_num(margins, nan=np.inf)
    worst = dict.fromkeys(schema.outcome_names, int(losses[:, 0].argmax()))
    for j in np.argsort(margins.max(axis=0), kind="stable"):
        named = worst.keys() & set(schema.learned_rules[j].names)
        worst |= dict.fromkeys(named, int(margins[:, j].argmax()))
    worst |= zip(names, losses.argmax(axis=0).tolist(), strict=True)
    outcomes = {name: runs[place].outcomes.get(name) for name, place in worst.items()}
    if schema.scenario and schema.scenario.over == "mean":
        outcomes |= values_from(schema, losses.mean(axis=0), outcomes)
    return outcomes
