"""The front that the model expects."""

import numpy as np

from acquisition.ammcs.settings import Settings
from acquisition.ammcs.tasks import correlated_tasks
from acquisition.focus.focus import Focus, FocusSettings
from acquisition.search.decomposed import decomposed_search
from expensive_mo.data.designs import scenarios_of
from expensive_mo.definition.schema import Params
from expensive_mo.domains.factory import checked_domain
from expensive_mo.insight.holding import Design, predicted_designs
from expensive_mo.insight.judge import Judge
from expensive_mo.insight.predictions import predicts, too_few_results
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.errors import InputError

_STARTS = 512
# The second search aims at the front that the first has found.
_ROUNDS = 2
# If no design is sure enough, so many of the nearest are judged exactly.
_NEAREST = 8


def predicted_front(now: Snapshot, fixed: Params | None = None) -> list[Design]:
    """Designs that can be run, are not dominated, and hold with the chance `reliability`.

    If none does, it is the likeliest alone, unless that has no chance at all.
    """
    if not predicts(now):
        raise too_few_results(now)
    schema, rng, held = now.schema, np.random.default_rng(0), now.schema.last_level | (fixed or {})
    if scenario := schema.scenario:
        if scenario.name in held:
            raise InputError(
                f"A predicted design must hold in every scenario, so {scenario.name} cannot be "
                "fixed. Use `predict` for one scenario."
            )
        held[scenario.name] = scenarios_of(schema)[0]
    domain = (
        now.domain
        if held == schema.last_level
        else checked_domain(schema, now.get("candidates"), held)
    )
    judge, anything = Judge(now, now.fitted.model), np.full(len(schema.objectives), np.inf)

    def judged(points: Floats) -> tuple[Floats, Floats]:
        F, excess = judge.expected(points)
        return np.where(np.isnan(F), np.nan_to_num(np.fmax.reduce(F)), F), excess

    def searched(starts: Floats) -> Floats:
        F, excess = judged(starts)
        focus = Focus(anything, np.median(F, axis=0), FocusSettings(wide_subproblems=0))
        best = F[excess == excess.min()]
        scale, weights = focus.normalizer(best), focus.weights(best, rng)
        tasks = correlated_tasks(scale.scalarize(F, weights), weights, Settings.tasks, rng)

        def utility(points: Floats) -> Floats:
            F, excess = judged(points)
            penalty = 1e6 * (1 + excess[:, None])
            return np.where(excess[:, None] > 0, penalty, scale.scalarize(F, weights))

        return decomposed_search(domain, utility, starts, tasks.members, rng)

    tried = domain.snap(now.campaign.X[-_STARTS:])
    points = np.vstack([tried, domain.sample(_STARTS, rng)])
    for _ in range(_ROUNDS):
        points = np.vstack([points, found := searched(points)])
    # Weights miss some of the few designs of a finite front. Elsewhere a result only fills a gap.
    found = np.unique(np.vstack([found, tried]) if np.isfinite(domain.size) else found, axis=0)
    rough, excess = judged(found)
    rows = np.flatnonzero(excess == 0)
    rows = rows[nondominated(rough[rows])] if schema.varies else rows
    rows = rows if len(rows) else np.argsort(excess, kind="stable")[:_NEAREST]
    designs, F = predicted_designs(now, judge, found[rows], domain)
    rates = np.where(np.isnan(F).any(axis=1), 0, [each.pass_rate for each in designs])
    if len(rows := np.flatnonzero(rates >= schema.reliability)) == 0:
        return [designs[rates.argmax()]] if rates.max() > 0 else []
    rows = rows[nondominated(F[rows])]
    return [designs[row] for row in rows[np.argsort(F[rows, 0], kind="stable")]]
