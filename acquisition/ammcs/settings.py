"""The default's choices, as one object. It is internal: ablations change it, and a user's model."""

from collections.abc import Callable
from dataclasses import dataclass, field

from acquisition.ammcs.tasks import Tasks, correlated_tasks
from acquisition.focus.focus import FocusSettings
from acquisition.model.outcomes import Fit
from acquisition.round.gain import Gain
from acquisition.search.criteria import hybrid
from acquisition.space.variation import by_redrawing
from mo_core.arrays import Floats, Indices
from surrogates.gp.clustering import fit_multitask


@dataclass(frozen=True, kw_only=True)
class Settings:
    """docs/method.md gives the reasons, and docs/benchmarks.md measures what each part is worth."""

    # 1. Tasks
    focus: FocusSettings = field(default_factory=FocusSettings)
    cluster: Callable[..., Tasks] = correlated_tasks
    tasks: int = 5

    # 2. Model. For another GP, bind `fit_multitask` to other `GPSettings`.
    fit: Fit = fit_multitask
    own_fit: Fit | None = None  # the user's model, which takes over once `fit` has found the doubts
    device: str = "cpu"

    # 3. Utility
    criterion: Callable[..., Floats] = hybrid
    alpha: float = 0.5  # cautious, as published: EI and the choice of the batch explore
    confidence: float = 0.85  # a point must be this likely to be feasible to count as better

    # 4. Search
    random_starts: int = 256
    redraw: Callable[..., Floats] = by_redrawing

    # 5. Batch
    radius: float = 1e-3  # of FSS, in the unit cube
    choose: Callable[[Gain, int], Indices] = Gain.best
    picks_per_search: int = 16  # a larger batch repeats the steps
    refinements: int = 2
    children: int = 96  # of the picks, in each refinement
    alternatives_share: float = 0.7  # of the points, in a study that asks for alternatives
