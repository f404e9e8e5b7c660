"""The front that the model expects."""

import numpy as np

from acquisition.ammcs.settings import Settings
from acquisition.ammcs.tasks import correlated_tasks
from acquisition.focus.focus import Focus, FocusSettings
from acquisition.search.decomposed import decomposed_search
from expensive_mo.data.goals import objectives_of
from expensive_mo.definition.schema import Params
from expensive_mo.domains.factory import checked_domain
from expensive_mo.insight.judge import Judge
from expensive_mo.insight.predictions import predicts, too_few_results
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats
from mo_core.dominance import nondominated

_STARTS = 512
# The second search aims at the front that the first has found.
_ROUNDS = 2


def predicted_front(now: Snapshot, fixed: Params | None = None) -> list[Params]:
    """Designs that can be run, whose predicted outcomes are feasible and not dominated."""
    if not predicts(now):
        raise too_few_results(now)
    schema, domain, rng = now.schema, now.domain, np.random.default_rng(0)
    if fixed:
        domain = checked_domain(schema, now.get("candidates"), schema.last_level | fixed)
    judge, anything = Judge(now, now.fitted.model), np.full(len(schema.objectives), np.inf)

    def judged(points: Floats) -> tuple[Floats, Floats]:
        F, excess = judge.expected(points)
        F = np.where(np.isnan(F), np.nan_to_num(np.fmax.reduce(F)), F)
        return F, excess + now.failure_risk(points)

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
    found = np.unique(np.vstack([found, tried]), axis=0)  # a subproblem finds only one design
    F = objectives_of(schema, now.outcomes.intervals(found)[0])
    rows = np.flatnonzero((judged(found)[1] == 0) & ~np.isnan(F).any(axis=1))
    rows = rows[nondominated(F[rows])]
    return domain._settings(found[rows[np.argsort(F[rows, 0], kind="stable")]])
