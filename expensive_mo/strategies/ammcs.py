"""AMMCS as strategies. Their steps are in `acquisition.ammcs`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from acquisition.focus.plateau import WORTH_A_RUN, exploring_share, off_plateaus
from acquisition.goals.campaign import Campaign
from expensive_mo.strategies.levels import propose_with_levels
from expensive_mo.strategies.model_based import (
    CONDITIONS,
    FORMULAS,
    LEVELS,
    Job,
    ModelBased,
    PublishedDesign,
)
from expensive_mo.strategies.protocol import Modelled, Proposal
from mo_core.arrays import Floats, Mask
from mo_core.errors import InputError, suggest

if TYPE_CHECKING:
    from acquisition.ammcs.default import DefaultSteps
    from acquisition.ammcs.settings import Settings
    from acquisition.model.own import OwnFit

_MOST_TASKS = 20


@dataclass(frozen=True, kw_only=True)
class AMMCS(ModelBased):
    """The default strategy: a tuned form of AMMCS.

    The name stands for adaptive multitask with multipopulation-based cooperative search.

    Args:
        initial_points: The size of the initial design, results already added included. By
            default 2 d + 2 for d variables, but at most a quarter of the budget. With a
            `Fidelity` it counts the points of all levels, and most are at the cheapest.
        device: Where torch fits and evaluates the model, such as "cuda". It is not stored.
        model: `model(X, Y)` returns a fitted BoTorch model, which takes the place of the built-in
            GP. X lies in the unit cube, Y is standardized, and both are float64 tensors. If it has
            a parameter `Yvar`, that gets the squared standard errors. It is not stored.
    """

    name: ClassVar[str] = "ammcs"
    _takes_partial_results: ClassVar[bool] = True
    _handles = (
        "constraints on outcomes",
        "related studies",
        "alternatives",
        FORMULAS,
        LEVELS,
        CONDITIONS,
    )

    device: str = "cpu"
    model: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model is not None and (
            not callable(self.model) or hasattr(self.model, "train_inputs")
        ):
            raise InputError(
                f"model is a {type(self.model).__name__}. Give a function of X and Y that returns "
                "a fitted BoTorch model."
            )
        if self.device == "cpu":
            return
        import torch

        try:
            torch.ones(1, dtype=torch.float64, device=self.device).item()
        except (RuntimeError, AssertionError, TypeError, ImportError) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(
                f"torch cannot use device={self.device!r}: {reason}. Use device='cpu' instead."
            ) from None

    @cached_property
    def _own_fit(self) -> "OwnFit | None":
        if self.model is None:
            return None
        from acquisition.model.own import OwnFit

        return OwnFit(self.model)

    def _propose(self, job: Job) -> Proposal:
        """A result that holds a penalty counts as a failure."""
        job = replace(job, seen=job.seen.without_penalties(job.space))
        if job.seen.levels is None:
            found = super()._propose(job)
        else:
            plain = self._design_size(job.space.dim - 1, job.budget)
            found = propose_with_levels(job, plain, self.initial_points, self._try_model)
        if isinstance(found, Modelled) or "theta" not in found.memory:
            return found
        return Modelled(found.points, memory=found.memory)

    def _exploring_share(self, seen: Campaign, constant: Mask) -> float:
        return exploring_share(seen, constant)

    def _from_model(self, job: Job) -> Proposal:
        from acquisition.ammcs.default import default_steps
        from acquisition.ammcs.levels import LevelSteps
        from acquisition.ammcs.scenarios import confirmations, runs_of
        from acquisition.ammcs.steps import propose
        from acquisition.round.designs import ScenarioRound

        seen, space, settings = off_plateaus(job.seen), job.space, self._settings()
        # Each batch takes its fit further, even if no result has come in.
        memory = {key: value for key, value in job.memory.items() if key != "fitted"}
        chosen = seen.X[:0]
        if seen.levels is not None:
            over_levels = LevelSteps(seen, space, memory, job.rng, settings)
            batch = propose(over_levels, job.count, space.dim)
            batch = over_levels.with_alternatives(batch) if job.alternatives else batch
            now, memory, model = over_levels.now, over_levels.memory, None
        else:
            steps = default_steps(seen, space, memory, job.rng, settings)
            now, memory, model = steps.now, steps.memory, steps.now.forecast.model
            if isinstance(now, ScenarioRound):
                chosen = confirmations(now, space, seen.taken, job.count, job.budget)
            batch = self._designs(steps, job, job.count - len(chosen))
        if isinstance(now, ScenarioRound):
            taken, count = np.vstack([seen.taken, chosen]), job.count - len(chosen)
            batch = np.vstack([chosen, runs_of(now, batch, space, taken, count, each=True)])
        return Modelled(batch, memory=memory, model=model)

    def _designs(self, steps: "DefaultSteps", job: Job, count: int) -> Floats:
        """Up to `count` points for the front, and for alternatives to it."""
        from acquisition.ammcs.steps import propose

        share = steps.settings.alternatives_share if job.alternatives else 0
        # Counted so that even batches of one have their share.
        others = int(share * (len(job.seen.taken) + count)) - int(share * len(job.seen.taken))
        batch = propose(steps, count - others, job.space.dim)
        if job.exploring and len(batch):  # the study fills in points far from all others
            batch = batch[steps.now.shares_added(batch) >= WORTH_A_RUN]
        return np.vstack([batch, steps.alternatives(batch, others)]) if others else batch

    def _settings(self) -> "Settings":
        from acquisition.ammcs.settings import Settings

        return Settings(own_fit=self._own_fit, device=self.device)


@dataclass(frozen=True, kw_only=True)
class AMMCSPaper(PublishedDesign):
    """AMMCS as published by Cai et al. (2021), with the paper's ablations as settings.

    It does not rescale objectives, so it suits only those of similar size.

    Args:
        tasks: The paper's Q. By default 3 for up to two objectives, and 5 for more.
        utility: "ucb", as in the paper's main tables, or "hybrid" for UCB and EI.
        adaptive_tasks: If False, tasks are fixed by the distance between weight vectors.
        single_population: If True, one population searches for all tasks.
        initial_points: The size of the initial design, results already added included. By
            default 11 d - 1 for d variables, but at most half of the budget.
    """

    name: ClassVar[str] = "ammcs-paper"

    tasks: int | None = None
    utility: Literal["ucb", "hybrid"] = "ucb"
    adaptive_tasks: bool = True
    single_population: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_count("tasks", _MOST_TASKS)
        if self.utility not in (known := ("ucb", "hybrid")):
            raise InputError(
                f"There is no utility {self.utility!r}. {suggest(self.utility, known)}"
            )
        for flag in ("adaptive_tasks", "single_population"):
            if not isinstance(value := getattr(self, flag), bool):
                raise InputError(f"{flag} must be True or False, not {value!r}.")

    def _from_model(self, job: Job) -> Proposal:
        from acquisition.ammcs.paper import PaperSteps
        from acquisition.ammcs.steps import propose

        choices = self.tasks, self.utility == "hybrid", self.adaptive_tasks, self.single_population
        steps = PaperSteps(job.seen, job.space, job.memory, job.rng, *choices)
        return Proposal(propose(steps, job.count, job.space.dim), memory=steps.memory)
