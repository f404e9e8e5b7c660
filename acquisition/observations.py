"""The public view of a campaign, which strategies receive."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from acquisition.data.data import Data
from acquisition.goals.campaign import Campaign
from acquisition.goals.goals import Goal, Goals, errors_of
from acquisition.space.levels import Levels
from mo_core.arrays import Floats, Indices, Mask

# The fields that follow from the measured outcomes.
_COMPUTED = ("X", "F", "G", "F_sem", "G_sem", "targets", "signed", "related", "limits", "auxiliary")


class _Source(NamedTuple):
    """What a view was computed from, and the values that it was given."""

    campaign: Campaign
    computed: tuple[object, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """A study's trials as arrays, each in the order of the trials' ids.

    A built-in strategy models the outcomes behind these arrays. If you replace an array of results
    before you pass them on, it models each objective and each margin as you give it.

    Attributes:
        X: Completed points, shape (n, dim).
        F: Their objectives, shape (n, m): lower is better, and NaN is unmeasured.
        G: Their constraints on outcomes, shape (n, c): satisfied at 0 or below, NaN if unmeasured.
        F_sem: The standard errors of F, and 0 where the user gave none.
        G_sem: The same for G.
        targets: Marks the objectives that are a distance from a target, shape (m,).
        signed: F, but negative where an outcome fell short of its target.
        thresholds: The worst value of interest of each objective, or infinity; shape (m,).
        allowed: Marks the completed points that satisfy the constraints on variables.
        pending: Points that await a result, shape (p, dim).
        failed: Points that ran and gave nothing, shape (f, dim).
        telling: Marks the failed points whose failure says something about the place.
        related: The results of related studies, in this study's coordinates and columns.
        runnable: Marks the completed points within the bounds, choices and fixed values that hold
            now. None stands for all.
        vouched: Marks the completed points whose results the user has vouched for, or None.
        blocks: A number for each completed point's block, or None if the study has no blocks.
        limits: The lowest and the highest possible value of `signed`, shape (2, m), or None.
        formulas: How objectives follow from points and measured outcomes, or None if none does.
        levels: The levels of fidelity, or None. The other fields hold the trials of all levels.
        auxiliary: Other measured outcomes that the objectives may learn from, shape (n, a), NaN
            where unmeasured; or None.
    """

    X: Floats
    F: Floats
    G: Floats
    F_sem: Floats
    G_sem: Floats
    targets: Mask
    signed: Floats
    thresholds: Floats
    allowed: Mask
    pending: Floats
    failed: Floats
    telling: Mask
    related: tuple["Observations", ...] = ()
    runnable: Mask | None = None
    vouched: Mask | None = None
    blocks: Indices | None = None
    limits: Floats | None = None
    formulas: Goals | None = None
    levels: Levels | None = None
    auxiliary: Floats | None = None
    _source: _Source | None = field(default=None, repr=False)

    @property
    def taken(self) -> Floats:
        """Every point that must not be proposed again."""
        return np.vstack([self.X, self.pending, self.failed])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_source": None, "formulas": None}  # functions cannot be pickled


def view_of(campaign: Campaign) -> Observations:
    """The campaign as a strategy gets it."""
    data, goals, helping = campaign.data, campaign.goals, campaign.helping
    limits = np.array([goal.limits for goal in goals.objectives]).T
    view = Observations(
        X=data.X,
        F=campaign.F,
        G=campaign.G,
        F_sem=errors_of(goals.objectives, data.settings, data.Y, data.sem),
        G_sem=errors_of(goals.constraints, data.settings, data.Y, data.sem),
        targets=goals.targets,
        signed=campaign.signed,
        thresholds=campaign.thresholds,
        allowed=data.allowed,
        pending=campaign.pending,
        failed=campaign.failed,
        telling=campaign.telling,
        related=tuple(map(view_of, campaign.related)),
        runnable=data.runnable,
        vouched=data.vouched,
        blocks=data.blocks,
        limits=limits if np.isfinite(limits).any() else None,
        formulas=None if all(goal.line for goal in goals.objectives) else goals,
        levels=data.levels,
        auxiliary=data.Y[:, helping] if helping.any() else None,
    )
    return replace(view, _source=_Source(campaign, tuple(getattr(view, n) for n in _COMPUTED)))


def campaign_of(seen: Observations) -> Campaign:
    """The inverse of `view_of`, with all that a strategy has replaced since."""
    source = seen._source
    if source and all(getattr(seen, n) is source.computed[i] for i, n in enumerate(_COMPUTED)):
        data, goals = source.campaign.data, source.campaign.goals
    else:
        data, goals = _data_of(seen, seen), _goals_of(seen)
    marks = {"allowed": seen.allowed, "runnable": seen.runnable, "vouched": seen.vouched}
    data = replace(data, **{name: mark for name, mark in marks.items() if mark is not None})  # type: ignore[arg-type]
    return Campaign(
        data=replace(data, blocks=seen.blocks, levels=seen.levels),
        goals=goals,
        thresholds=seen.thresholds,
        pending=seen.pending,
        failed=seen.failed,
        telling=seen.telling,
    )


def _data_of(seen: Observations, main: Observations) -> Data:
    """Each objective and each margin as an outcome, in the columns that `main` has."""
    helping = np.empty((len(main.X), 0)) if main.auxiliary is None else main.auxiliary
    if seen is not main:
        helping = np.full((len(seen.X), helping.shape[1]), np.nan)
    Y = np.hstack([np.where(seen.targets, seen.signed, seen.F), seen.G, helping])
    data = Data.plain(seen.X, Y)
    if seen.limits is not None:
        data.columns.limits[:, : seen.F.shape[1]] = seen.limits
    sem = np.hstack([seen.F_sem, seen.G_sem, np.zeros(helping.shape)])
    return replace(data, sem=sem, related=tuple(_data_of(each, main) for each in seen.related))


def _goals_of(seen: Observations) -> Goals:
    m, c = seen.F.shape[1], seen.G.shape[1]
    objectives = [Goal.of_column(j) for j in range(m)]
    if seen.limits is not None:
        objectives = [replace(g, limits=tuple(seen.limits[:, j])) for j, g in enumerate(objectives)]
    return Goals(
        objectives=tuple(objectives),
        targets=seen.targets,
        constraints=tuple(map(Goal.of_column, range(m, m + c))),
        settings_of=lambda points: points,
    )
