"""The designs that hold when they are built, in every scenario."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from acquisition.goals.goals import Goal, values_of
from expensive_mo.data.designs import (
    Builds,
    Runs,
    builds_in,
    designs_in,
    in_scenario,
    scenarios_of,
)
from expensive_mo.data.goals import goals_of, objectives_of, outcomes_of, values_from
from expensive_mo.data.observations import allows, data_of
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import Value
from expensive_mo.domains.box import Domain
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.trial import Trial
from mo_core.arrays import Floats, Indices, Mask
from mo_core.dominance import nondominated

if TYPE_CHECKING:
    from expensive_mo.insight.judge import Judge


@dataclass(frozen=True)
class Design:
    """A design, as it is over all scenarios and builds.

    Attributes:
        trial: Its first trial, or None if it is only predicted.
        params: Its settings, without a scenario.
        outcomes: Each outcome's nominal value in the scenario that is `shown`, or over all.
        shown: By outcome, that scenario's place. An objective that counts by the mean has none.
        assured: With tolerances, the value of each objective that the share `reliability` reaches.
        worst: By objective and constraint, its worst scenario.
        unconfirmed: The scenarios whose values are predicted.
        builds: Its builds that have been run, if any.
    """

    trial: Trial | None
    params: Params
    outcomes: dict[str, float]
    shown: dict[str, int]
    assured: dict[str, float]
    pass_rate: float
    worst: dict[str, Value]
    unconfirmed: list[Value]
    builds: Builds | None = None


def held_front(now: Snapshot, results: Sequence[Trial]) -> tuple[list[Design], list[str]]:
    """The front among the designs of these results, and messages on what keeps others off it.

    A design holds if no run of it has failed or broken a limit, and it meets all limits with the
    chance `reliability`. A scenario that was run counts as it was measured.
    """
    schema, failed = now.schema, [trial for trial in now.trials if trial.state == "failed"]
    tried = designs_in(schema, sorted([*results, *failed], key=lambda t: t.id), now.penalized)
    settings, Y = _measured(schema, tried)
    goals = goals_of(schema)
    broken = (_by_scenario(goals.constraints, settings, Y) > 0).any(axis=(1, 2))
    broken |= np.array([bool(runs.failed) for runs in tried], dtype=bool)
    for rule in schema.known_rules:
        broken |= ~allows(rule, schema.columns([runs.first.params for runs in tried]))
    rows = np.flatnonzero(~broken)
    if len(rows) == 0:
        return [], [
            f"The front is empty: each of the {len(tried)} designs has failed or broken a limit"
            f"{' in some scenario' * bool(schema.scenario)}. Go on asking."
        ]
    tried, settings, Y = [tried[row] for row in rows], settings[rows], Y[rows]
    lacking = np.asarray(np.isnan(Y[..., now.campaign.deciding]).any(axis=2))
    F, rates = _nominal(schema, settings, Y), np.where(lacking.any(axis=1), np.nan, 1.0)
    built, remarks = builds_in(schema, now.trials, now.penalized, now.get("builds_since") or 0)
    if schema.tolerances or lacking.any():
        if now.fitted.model.known[now.campaign.deciding].all():
            Y, F, rates = _modelled(now, tried, settings, Y, built)
        elif schema.tolerances or lacking.any(axis=1).all():
            return [], ["The front is empty: a design is judged by a model, which needs 3 results."]
    judged = np.flatnonzero(~np.isnan(rates) & ~np.isnan(F).any(axis=1))
    designs = [
        replace(
            _design(schema, tried[i].params, settings[i], Y[i], F[i], rates[i], lacking[i]),
            trial=tried[i].first,
            builds=built.get(tuple(tried[i].params.values())),
        )
        for i in judged
    ]
    front, messages = _front_of(schema, designs, F[judged])
    return front, messages + remarks


def predicted_designs(
    now: Snapshot, judge: "Judge", X: Floats, domain: Domain
) -> tuple[list[Design], Floats]:
    """These points of a domain as the model expects them, and their objectives."""
    schema, runs = now.schema, judge.conditions.runs(X)
    params = [schema.design_of(each) for each in domain._settings(X)]
    settings = _settings(schema, params)
    Y = now.fitted.model.intervals(runs)[0].reshape(len(X), judge.conditions.size, -1)
    assured, rates = judge.built(X)
    F = assured
    if not schema.tolerances:  # the means of formulas, which the table shows
        means = objectives_of(schema, now.outcomes.intervals(runs)[0])
        F = judge.conditions.overall(means.reshape(*Y.shape[:2], -1), means.shape[1])
    rates, every = rates * judge.unfailing(X), np.ones(Y.shape[1], dtype=bool)
    rows = zip(params, settings, Y, F, rates, strict=True)
    return [_design(schema, *row, every) for row in rows], F


def _front_of(schema: Schema, designs: list[Design], F: Floats) -> tuple[list[Design], list[str]]:
    likely = np.array([each.pass_rate >= schema.reliability for each in designs], dtype=bool)
    refuted = np.array([_refuted(schema, each) for each in designs], dtype=bool)
    messages = [
        f"Only {each.builds.passed} of {each.builds.run} builds of trial {each.trial.id} have "
        f"passed, where the model expects {each.pass_rate:.0%}. So it is not on the front."
        for each, wrong in zip(designs, refuted, strict=True)
        if wrong and each.builds and each.trial
    ]
    rows: Indices = np.flatnonzero(likely & ~refuted)
    if len(rows) == 0:
        best = max(designs, key=lambda each: each.pass_rate, default=None)
        nearest = ""
        if best and best.trial and not _refuted(schema, best):
            nearest = f" The likeliest is that of trial {best.trial.id}, with {best.pass_rate:.0%}."
        empty = (
            "The front is empty: no design that was run meets all limits with the chance "
            f"{schema.reliability:.4g}.{nearest} Go on asking, or `confirm` a design."
        )
        return [], [" ".join([empty, *messages])]
    return [designs[row] for row in rows[nondominated(F[rows])]], messages


def _refuted(schema: Schema, design: Design) -> bool:
    return design.builds is not None and design.builds.interval[1] < schema.reliability


def _modelled(
    now: Snapshot,
    tried: Sequence[Runs],
    settings: Floats,
    measured: Floats,
    built: Collection[tuple[Value, ...]],
) -> tuple[Floats, Floats, Floats]:
    """The outcomes with their gaps filled, the objectives, and the pass rates.

    A pass rate is costly. It is NaN for a design that one which holds is better than.
    """
    from expensive_mo.insight.judge import Judge

    schema, judge, m = now.schema, Judge(now, now.fitted.model), len(now.schema.objectives)
    X = judge.conditions.designs(schema.encode([runs.first.params for runs in tried]))
    means = now.fitted.model.intervals(judge.conditions.runs(X))[0].reshape(measured.shape)
    Y = np.where(np.isnan(measured), means, measured)
    rough = _nominal(schema, settings, Y) + judge.forecast.by_scenario(X)[1][:, :m]
    known = judge.forecast.losses(_by_scenario(judge.forecast.goals, settings, measured))
    checked = np.asarray(~np.isnan(measured[..., now.searched.deciding]).any(axis=2))
    checked &= not schema.tolerances
    F, rates = rough.copy(), np.full(len(X), np.nan)
    due: Mask = np.array([tuple(runs.params.values()) in built for runs in tried], dtype=bool)
    while True:
        left = np.flatnonzero(~(rates < schema.reliability) & ~np.isnan(rough).any(axis=1))
        due[left[nondominated(rough[left])]] = True
        if len(rows := np.flatnonzero(due & np.isnan(rates))) == 0:
            return Y, F, rates
        assured, rates[rows] = judge.built(X[rows], None if schema.tolerances else known[rows])
        rates[rows] *= judge.unfailing(X[rows], checked[rows])
        if schema.tolerances:
            F[rows] = assured


def _measured(schema: Schema, tried: Sequence[Runs]) -> tuple[Floats, Floats]:
    """The settings (k, S, d), and the mean of each outcome's results (k, S, p) or else NaN."""
    scenarios, own, places = scenarios_of(schema), list[Trial](), list[int]()
    for place, (runs, name) in enumerate(product(tried, scenarios)):
        own += runs.results.get(name, [])
        places += [place] * (len(own) - len(places))
    Y = data_of(schema, own).Y
    sums, counts = np.zeros((2, len(tried) * len(scenarios), Y.shape[1]))
    np.add.at(sums, places, np.nan_to_num(Y))
    np.add.at(counts, places, ~np.isnan(Y))
    means = sums / np.where(counts, counts, np.nan)
    settings = _settings(schema, [runs.params for runs in tried])
    return settings, means.reshape(len(tried), len(scenarios), Y.shape[1])


def _settings(schema: Schema, designs: Sequence[Params]) -> Floats:
    scenarios = scenarios_of(schema)
    runs = [in_scenario(schema, design, each) for design in designs for each in scenarios]
    columns = np.column_stack(list(schema.columns(runs).values()))
    return columns.reshape(len(designs), len(scenarios), len(schema.axes))


def _by_scenario(goals: Sequence[Goal], settings: Floats, Y: Floats) -> Floats:
    """The goals' values (k, S, q)."""
    count = Y.shape[0] * Y.shape[1]
    flat = values_of(
        goals, settings.reshape(count, settings.shape[2]), Y.reshape(count, Y.shape[2])
    )
    return flat.reshape(*Y.shape[:2], len(goals))


def _nominal(schema: Schema, settings: Floats, Y: Floats) -> Floats:
    """The objectives of designs, (k, m), over their nominal runs."""
    goals = goals_of(schema)
    losses = goals.losses(_by_scenario(goals.objectives, settings, Y))
    return goals.conditions.overall(losses, len(goals.objectives))


def _design(
    schema: Schema,
    params: Params,
    settings: Floats,
    Y: Floats,
    F: Floats,
    rate: float,
    lacking: Mask,
) -> Design:
    """One design, from its settings (S, d) and outcomes (S, p) in each scenario."""
    goals, scenarios, names = goals_of(schema), scenarios_of(schema), schema.required
    values = values_of(outcomes_of(schema), settings, Y)
    losses = goals.losses(values_of(goals.objectives, settings, Y))
    margins = np.nan_to_num(values_of(goals.constraints, settings, Y), nan=-np.inf)
    worst = dict(zip(names, losses.argmax(axis=0).tolist(), strict=False))
    # Of the ends of a band, the nearer decides.
    for j in np.argsort(-margins.max(axis=0), kind="stable"):
        worst.setdefault(schema.learned_rules[j].text, int(margins[:, j].argmax()))
    shown = {name: worst[name] for name in names[: len(F)]}
    for rule in schema.learned_rules:
        shown = {name: worst[rule.text] for name in rule.names if name in names} | shown
    shown = dict.fromkeys(names, shown[names[0]]) | shown
    outcomes = {name: values[shown[name], j].item() for j, name in enumerate(names)}
    if schema.scenario and schema.scenario.over == "mean":
        outcomes |= values_from(schema, losses.mean(axis=0), outcomes)
        shown = {name: place for name, place in shown.items() if name not in names[: len(F)]}
    keys = [*names[: len(F)], *dict.fromkeys(rule.text for rule in schema.learned_rules)]
    return Design(
        trial=None,
        params=params,
        outcomes=outcomes,
        shown=shown,
        assured=values_from(schema, F, outcomes) if schema.tolerances else {},
        pass_rate=float(rate),
        worst={key: scenarios[worst[key]] for key in keys} if schema.scenario else {},
        unconfirmed=[scenarios[s] for s in np.flatnonzero(lacking)] if schema.scenario else [],
    )
