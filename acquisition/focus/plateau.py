"""Objectives that are at their worst value, such as no yield at all, in most of the space."""

from dataclasses import replace

import numpy as np

from acquisition.goals.campaign import Campaign
from mo_core.arrays import Floats, Mask

# Of the way from the plateau to the best result: anything less is not worth a trade-off.
_WORTHWHILE = 0.25
# So many points find a region that covers a twentieth of the space in nine cases of ten.
_PATIENCE = 45
# Meanwhile a run for the other objectives must add this share of their hypervolume. That is the
# chance that a run which explores finds such a region.
WORTH_A_RUN = 0.05


def exploring_share(seen: Campaign, constant: Mask) -> float:
    """The share of a batch that looks for a change in the objectives that are `constant` so far.

    Such an objective may be at its best already, but only its limits or its target can show that.
    """
    best = np.where(seen.goals.targets, 0.0, [goal.limits[0] for goal in seen.goals.objectives])
    if not (constant & (np.nanmin(seen.F, axis=0) > best)).any():
        return 0.0
    return 0.75 if len(seen.X) < _PATIENCE else 0.25


def plateaus(F: Floats) -> Mask:
    """Mark the columns, with NaN for unmeasured, in which most results share the worst value."""
    worst = np.nanmax(F, axis=0) == F
    return np.asarray(2 * worst.sum(axis=0) > (~np.isnan(F)).sum(axis=0))


def off_plateaus(seen: Campaign) -> Campaign:
    """Restate the objectives so that the search first maps the region that responds.

    Until that region has a result for each variable and two more, only the objectives with a
    plateau count. From then on they have a threshold, for as long as most results lie on it.
    """
    F = seen.at_last_level().F
    # Where an exact formula responds is known already.
    flat = plateaus(F) & np.array([bool(goal.needs) for goal in seen.goals.objectives])
    if not flat.any() or len(flat) == 1:
        return seen
    best, worst = np.nanmin(F, axis=0), np.nanmax(F, axis=0)
    responds = worst > F
    recent = len(F) - responds.argmax(axis=0) <= _PATIENCE  # the region may hold no more
    if (scarce := flat & recent & (responds.sum(axis=0) < seen.X.shape[1] + 2)).any():
        return seen.keeping(scarce)
    thresholds = np.where(flat, worst - _WORTHWHILE * (worst - best), np.inf)
    return replace(seen, thresholds=np.minimum(seen.thresholds, thresholds))
