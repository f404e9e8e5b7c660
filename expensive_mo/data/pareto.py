"""Which trials form the front, and what keeps the others off it."""

from collections.abc import Sequence

import numpy as np

from acquisition.goals.campaign import Campaign
from expensive_mo.data.goals import margin_of
from expensive_mo.data.levels import at_last_level, last_level_text
from expensive_mo.data.observations import allows, named_columns, observe, results_of
from expensive_mo.definition.axes import Pinned
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.syntax import spelled
from expensive_mo.domains.box import Domain
from expensive_mo.domains.listed import Listed
from expensive_mo.errors.remedies import Remedy
from expensive_mo.trial import Trial
from mo_core.arrays import Floats, Mask
from mo_core.dominance import nondominated

# A past run this near to an allowed setting, as a share of the variable's range, was made at it.
AS_RUN = 0.02
# Coordinates this close differ only by rounding.
_SAME = 1e-9
# A grade may have a few half steps. With so many different fractions, an outcome is continuous.
_FEWEST_FRACTIONS = 3
_RUNNABLE = Remedy(
    "runnable",
    "pass runnable=True to `pareto` or `compromise`",
    "add --runnable to `pareto` or `compromise`",
    "tick “Only what the definition allows now” under Choose",
)


def eligible(seen: Campaign) -> Mask:
    """Mark the results at the last level that have every objective and are known to be feasible."""
    return np.asarray(comparable(seen) & (seen.G <= 0).all(axis=1) & seen.data.allowed)


def comparable(seen: Campaign) -> Mask:
    """Mark the results at the last level that have every objective."""
    return np.asarray(~np.isnan(seen.F).any(axis=1) & seen.data.at_last_level)


def front(schema: Schema, trials: Sequence[Trial], *, any_level: bool = False) -> list[Trial]:
    """The eligible single runs that no other dominates. For designs, see `standings`.

    `any_level` is for trials of one lower level.
    """
    done = [trial for trial in results_of(trials) if trial.build_of is None]
    seen = observe(schema, done)
    rows = np.flatnonzero(eligible(seen.with_levels(None) if any_level else seen))
    return [done[row] for row in rows[nondominated(seen.F[rows])]]


def breaches(schema: Schema, done: Sequence[Trial]) -> dict[str, Mask]:
    """For each constraint, the completed trials that break it."""
    columns = named_columns(schema, done)
    broken = {text: np.zeros(len(done), dtype=bool) for text in schema.constraints}
    for rule in schema.known_rules:
        broken[rule.text] |= ~allows(rule, columns)
    for rule in schema.learned_rules:
        broken[rule.text] |= margin_of(rule, columns) > 0
    return broken


def why_no_front(schema: Schema, trials: Sequence[Trial], *, any_level: bool = False) -> str:
    """What keeps the completed trials off the front."""
    done = results_of(trials)
    if not done:
        if any(trial.state == "completed" for trial in trials):
            return "The front is empty: every completed trial is excluded."
        return "The front is empty: no trial is completed yet."
    count, where = len(done), "" if any_level else last_level_text(schema)
    if not (done := done if any_level else at_last_level(schema, done)):
        advice = "Go on asking, or ask for that level with `fixed` to confirm some designs now."
        if failed := [t for t in at_last_level(schema, trials) if t.state == "failed"]:
            advice = (
                f"Runs{where} have failed, {len(failed)} in all. "
                f"Trial {failed[-1].id} gave: {failed[-1].note or 'no reason'}"
            )
        return (
            f"The front is empty: only results{where} count, and all {count} so far are at a "
            f"lower level. {advice}"
        )
    if not (done := [trial for trial in done if trial.build_of is None]):
        return "The front is empty: all results are builds, and a build is no design."
    if schema.varies and front(schema, done, any_level=any_level):
        if not schema.scenario:
            return "The front is empty: no design meets all limits by the mean of its results."
        return (
            "The front is empty: no design has yet been run in every scenario and met all limits "
            "there. `pareto` also lists designs that are partly predicted, and `confirm` queues "
            "their missing scenarios."
        )
    columns, reasons = named_columns(schema, done), []
    for name in schema.deciding:
        if lacking := int(np.isnan(columns[name]).sum()):
            reasons.append(f"{lacking} lack {name!r}")
    broken = breaches(schema, done)
    reasons += [f"{rows.sum()} break {text!r}" for text, rows in broken.items() if rows.any()]
    ways = unreachable_equalities(schema, done)
    if any(t.origin.get("by") == "command" and None in t.outcomes.values() for t in done):
        ways.append("If the trials' folders hold what they lack, `reread` reads it from there.")
    return (
        f"The front is empty: no result is known to be feasible and complete. Of the {len(done)} "
        f"completed trials{where}, {', '.join(reasons)}.{''.join(f' {each}' for each in ways)}"
    )


def unreachable_equalities(schema: Schema, done: Sequence[Trial] = ()) -> list[str]:
    """A message for each == on a continuous outcome, which no result can be expected to meet.

    Without results, a value that is no whole number shows that. With them, so do outcomes that are
    no whole numbers, as long as none has met it.
    """
    messages = []
    for rule in (rule for rule in schema.learned_rules if rule.is_equality):
        form, outcomes = rule.linear or {}, [n for n in rule.names if n not in schema.axes]
        name, value = spelled(outcomes[0]), None
        if len(rule.names) == 1 and form.get(outcomes[0]):
            value = -form.get("", 0.0) / form[outcomes[0]] + 0.0
        if done:
            columns = named_columns(schema, done)
            measured = np.unique([columns[each] for each in outcomes])
            continuous = int(np.sum(measured % 1 > 0)) >= _FEWEST_FRACTIONS
            continuous &= not rule.judge(columns)[0].any()
        else:
            continuous = value is not None and value % 1 > 0
        if not continuous:
            continue
        way = "Allow a band, as in 'abs(left - right) <= 0.01', or make the difference a Target."
        if value is not None:
            band = f"abs({name} {'+' if value < 0 else '-'} {abs(value):g})"
            way = (
                f"Allow a band, as in '{band} <= {0.01 * abs(value) or 0.01:g}', or make {name} an "
                f"objective with the Target {value:g}."
            )
        messages.append(
            f"The constraint {rule.text!r} asks for an exact value, which a continuous "
            f"measurement almost never has. {way}"
        )
    return messages


def runnable(schema: Schema, X: Floats, fixed: Params, tolerance: float) -> Mask:
    """Mark the points within a `tolerance` of today's bounds, steps, choices and `fixed` values."""
    axes = [Pinned(axis, fixed[n]) if n in fixed else axis for n, axis in schema.axes.items()]
    near = np.abs(Domain(axes).snap(X) - X) <= tolerance
    return np.asarray((near | schema.inactive(X)).all(axis=1))


def restricted(
    schema: Schema, done: Sequence[Trial], fixed: Params, domain: Domain | None
) -> list[Trial]:
    """The trials that have the `fixed` values and, given a `domain`, are points of it."""
    X = schema.encode([trial.params for trial in done])
    held = schema.encode([trial.params | fixed for trial in done])
    kept = np.asarray(((np.abs(held - X) <= _SAME) | schema.inactive(X)).all(axis=1))
    if domain is not None and len(done):
        kept &= runnable(schema, X, {}, _SAME)
        if isinstance(domain, Listed):
            kept &= domain.size > 0 and (np.abs(domain.snap(X) - X) <= _SAME).all(axis=1)
    return [trial for trial, ok in zip(done, kept, strict=True) if ok]


def out_of_reach(schema: Schema, trials: Sequence[Trial]) -> list[str]:
    """One message on those of these trials that today's definition rules out, or none."""
    allowed = runnable(schema, schema.encode([trial.params for trial in trials]), {}, AS_RUN)
    if not (ids := [str(t.id) for t, ok in zip(trials, allowed, strict=True) if not ok]):
        return []
    return [
        f"Today's definition does not allow the settings of trial {', '.join(ids[:12])}"
        f"{', ...' * (len(ids) > 12)}. {_RUNNABLE.to('get the front that can be run').sentence}"
    ]
