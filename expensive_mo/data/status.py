"""How far a study has come: its counts, and the hypervolume of its front."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import moocore
import numpy as np

from expensive_mo.data.goals import signs
from expensive_mo.data.levels import by_level, cost_text, spent_on
from expensive_mo.data.pareto import AS_RUN, runnable
from expensive_mo.data.standings import Standings, qualifier, standings
from expensive_mo.definition.digits import ESTIMATED, USUAL, digits_of, shown, written
from expensive_mo.definition.objectives import Target
from expensive_mo.definition.schema import Schema
from expensive_mo.trial import FINISHED, State, Trial
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.metrics import hypervolume

# From this many results on, the reference point stays put, so that hypervolumes can be compared.
_SETTLED = 8
# With more objectives the exact hypervolume is too slow, and samples estimate it.
_MOST_EXACT, _SAMPLES = 4, 2**14


@dataclass(frozen=True)
class Best:
    """The best result of a study with one objective.

    Attributes:
        value: As it was measured, also for a target.
        text: The value with the digits that tell it from the other results.
        distance: How far it is from its target, in words; without a target, None.
        outdated: Whether the simulator has changed since it ran.
    """

    trial: int
    objective: str
    value: float
    text: str
    distance: str | None
    outdated: bool

    def __str__(self) -> str:
        details = ", ".join(
            filter(None, [self.distance, f"trial {self.trial}", "outdated" * self.outdated])
        )
        return f"{self.objective} {self.text} ({details})"


@dataclass(frozen=True)
class Status:
    """A study's progress.

    Attributes:
        counts: The number of trials in each state.
        front: The number of trials or designs on the measured front.
        reference: The worst value that adds hypervolume, by objective, in the user's units and
            signs; for a target it is a distance. None before the first complete result.
        approximate: Whether the hypervolume is an estimate.
        best: With one objective, the best feasible result. Otherwise None.
        qualifier: With tolerances or scenarios, how designs count, such as "nominal".
    """

    counts: dict[str, int]
    budget: int | None
    front: int
    hypervolume: float
    reference: dict[str, float] | None
    approximate: bool
    best: Best | None = field(default=None, kw_only=True)
    qualifier: str = field(default="", kw_only=True)

    @property
    def standing(self) -> str:
        """What has been reached, in a few words."""
        if self.best:
            return self.qualified(f"best {self.best}")
        if not self.front:
            return self.qualified("0 on the front")
        volume = f"{'about ' * self.approximate}{shown(self.hypervolume)}"
        return self.qualified(f"{self.front} on the front, hypervolume {volume}")

    def qualified(self, text: str) -> str:
        """A text on the front, with how designs count."""
        return f"{text} ({self.qualifier})" if self.qualifier else text

    @property
    def spent(self) -> float:
        """What counts against the budget: the completed and the failed trials."""
        return self.counts["completed"] + self.counts["failed"]

    @property
    def spending(self) -> str:
        """The same in words, with the budget."""
        budget = f" of {self.budget}" if self.budget else ""
        return f"{cost_text(self.spent)}{budget} spent{self.by_level}"

    @property
    def by_level(self) -> str:
        """The number of trials that have run at each level, in brackets; or nothing."""
        return ""


@dataclass(frozen=True)
class StatusByLevel(Status):
    """The progress of a study with a Fidelity.

    Attributes:
        cost: That of the completed and failed trials, in evaluations at the last level.
        levels: Their number at each level.
    """

    cost: float
    levels: dict[str, int]

    @property
    def spent(self) -> float:
        return self.cost

    @property
    def by_level(self) -> str:
        return f" ({', '.join(f'{count} at {level}' for level, count in self.levels.items())})"


def status_of(
    schema: Schema,
    trials: Sequence[Trial],
    ranked: Standings,
    reference: dict[str, float],
    budget: int | None,
) -> Status:
    """The progress of a study, measured from a reference point."""
    F, states, best = ranked.F[ranked.best], Counter(trial.state for trial in trials), None
    if len(F) and len(schema.objectives) == 1:
        rows = np.flatnonzero(ranked.feasible)
        best = _best(schema, [ranked.trials[row] for row in rows], int(ranked.F[rows].argmin()))
    approximate = F.shape[1] > _MOST_EXACT
    volume = volume_of(F, reference_point_of(schema, reference)) if len(F) and reference else 0.0
    counts = {state: states[state] for state in get_args(State)}
    facts = counts, budget, len(F), volume, reference or None, approximate
    if schema.fidelity is None:
        return Status(*facts, best=best, qualifier=qualifier(schema))
    run = by_level(schema, [trial for trial in trials if trial.state in FINISHED])
    levels = {str(level): len(own) for level, own in run.items()}
    return StatusByLevel(
        *facts, spent_on(schema, trials), levels, best=best, qualifier=qualifier(schema)
    )


def _best(schema: Schema, feasible: Sequence[Trial], row: int) -> Best:
    (goal,) = schema.objectives
    values = np.array([trial.outcomes[goal.name] for trial in feasible], dtype=float).tolist()
    value, distance = values[row], None
    if isinstance(goal, Target):
        distance = (
            f"{written(abs(value - goal.value), ESTIMATED)} from the target {shown(goal.value)}"
        )
    text = written(value, digits_of(values))
    return Best(feasible[row].id, goal.name, value, text, distance, bool(feasible[row].outdated))


def reference_text(schema: Schema, reference: Mapping[str, float]) -> str:
    """A reference point in words. A target's is a distance to either side."""
    parts = []
    for goal in schema.objectives:
        value = reference[goal.name]
        if isinstance(goal, Target):
            parts.append(f"{goal.name} {shown(goal.value)} ± {shown(value)}")
        else:
            parts.append(f"{goal.name} {shown(value)}")
    return ", ".join(parts)


def digits_by_name(
    schema: Schema, trials: Sequence[Trial], front: Sequence[Trial]
) -> dict[str, int]:
    """The digits that tell the trials apart, and those on the front among themselves."""
    groups = [[t.params | t.outcomes for t in group] for group in (trials, front) if group]
    return {
        name: max((digits_of(row.get(name) for row in rows) for rows in groups), default=USUAL)
        for name in (*schema.variable_names, *schema.outcome_names)
    }


def basis_of(schema: Schema, done: Sequence[Trial]) -> str:
    """A digest of all that advice rests on: the definition and the results."""
    results = [(t.id, t.params, t.outcomes, t.sem, t.labels, t.vouched) for t in done]
    return hashlib.sha256(ascii((schema.to_data(), results)).encode()).hexdigest()[:16]


def is_current(advice: Mapping[str, Any], schema: Schema, done: Sequence[Trial]) -> bool:
    """Whether stored advice rests on today's study. Older formats stored only a count."""
    if "basis" in advice:
        return bool(advice["basis"] == basis_of(schema, done))
    return advice.get("results") == len(done)


def reference_point_of(schema: Schema, reference: Mapping[str, float]) -> Floats:
    """A reference point as minimized objectives."""
    return np.asarray(np.array(list(reference.values())) * signs(schema))


def volume_of(F: Floats, point: Floats) -> float:
    """The hypervolume; above four objectives, an estimate."""
    inside = F[(point > F).all(axis=1)]
    if F.shape[1] <= _MOST_EXACT or len(inside) == 0:
        return hypervolume(inside, point)
    return float(moocore.hv_approx(inside, point, nsamples=_SAMPLES, method="DZ2019-MC", seed=0))


def reference_of(
    schema: Schema, trusted: Sequence[Trial], stored: Mapping[str, float] | None
) -> tuple[dict[str, float], bool]:
    """The reference point for these results, and whether there are enough to store it.

    It is the thresholds, or else a tenth of the range past the worst result. A `stored` value holds
    while the front, and the front that can be run now, lie within it, and while it is at most one
    more range away: a result that has since been corrected may have set it.
    """
    seen = standings(schema, trusted)
    if len(F := seen.F) == 0:
        return dict(stored or {}), False
    span = np.where(np.ptp(F, axis=0) > 0, np.ptp(F, axis=0), np.maximum(np.abs(F[0]), 1))
    point, feasible = F.max(axis=0) + 0.1 * span, seen.feasible
    if stored:
        old = reference_point_of(schema, stored)
        holds = old <= point + span
        for rows in (feasible, feasible & runnable(schema, seen.X, {}, AS_RUN)):
            holds &= (seen.F[rows][nondominated(seen.F[rows])] < old).all(axis=0)
        point = np.where(holds, old, point)
    given = np.array([goal.threshold for goal in schema.objectives], dtype=float)
    values = np.where(np.isfinite(given), given, point * signs(schema))
    names = [goal.name for goal in schema.objectives]
    return dict(zip(names, values.tolist(), strict=True)), bool(
        stored or feasible.sum() >= _SETTLED
    )
