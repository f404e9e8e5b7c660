"""Variants of the default that each lack one of its parts, or try one that it does not have.

They replace a part from outside, so that the product carries no switch for them. To run one:
expensive-mo benchmark FILE -s 'no-floors=benchmarks.ablations:Variant(of="no-floors")' -p ...
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
from torch import Tensor

from acquisition import ammcs, decomposed_search, fitting, tuned, volume
from acquisition.breeding import by_mutation
from acquisition.published import PublishedSteps
from acquisition.tasks import Tasks
from expensive_mo.strategies import AMMCS, Proposal, Request
from mo_core.grouping import agreeing_groups, spearman
from mo_core.relaxation import tolerated_violation
from mo_core.weights import weight_vectors
from surrogates import hyperparameters, objective_fit, objective_gp, warps
from surrogates.objective_gp import ObjectiveGP
from surrogates.scaling import unit_scaled


@contextmanager
def _in_the_model(name: str, stand_in: Callable[..., object]) -> Iterator[None]:
    """Replace a function that both the fit and the fitted model call."""
    with patch.object(objective_fit, name, stand_in), patch.object(objective_gp, name, stand_in):
        yield


def _unwarped(x: Tensor, a: Tensor, *_: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    return x + 0 * a, 0 * a, 0 * a


def _constant_effects(A: Tensor, B: Tensor) -> Tensor:
    return A.new_ones(2, len(A), len(B))


def _unmodulated() -> AbstractContextManager[Any]:
    """A narrow prior holds that amplitude at nothing."""
    priors = list(hyperparameters._SCALAR_PRIORS)
    priors[3] = (-40.0, 0.01)
    return patch.object(hyperparameters, "_SCALAR_PRIORS", tuple(priors))


def _any_candidates() -> AbstractContextManager[Any]:
    rng = np.random.default_rng(0)
    return patch.object(
        volume, "greedy_batch", lambda lengths, _, __, count: rng.permutation(len(lengths))[:count]
    )


def _learned_correlation() -> AbstractContextManager[Any]:
    """Draw the objectives with the correlation that their leave-one-out errors have."""
    independent = ObjectiveGP.draws

    def draws(model: ObjectiveGP, X: Tensor, normal: Tensor) -> Tensor:
        errors = model.alpha.squeeze(-1) / model.root.norm(dim=-1)
        correlation = 0.9 * torch.corrcoef(errors) + 0.1 * torch.eye(len(errors))
        return independent(model, X, normal @ torch.linalg.cholesky(correlation).T)

    return patch.object(ObjectiveGP, "draws", draws)


def _second_opinion() -> AbstractContextManager[Any]:
    """Let the published task model choose two fifths of each batch."""
    alone = AMMCS._from_model

    def from_model(strategy: AMMCS, evidence: Any, request: Any) -> Proposal:
        steps = PublishedSteps(replace(evidence, F=unit_scaled(evidence.F)), {}, request.rng)
        theirs = ammcs.propose(steps, round(0.4 * request.count), request.domain.dim)
        waiting = replace(evidence, pending=np.vstack([evidence.pending, theirs]))
        ours = alone(strategy, waiting, replace(request, count=request.count - len(theirs)))
        return replace(ours, points=np.vstack([theirs, ours.points]))

    return patch.object(AMMCS, "_from_model", from_model)


def _grouped_objectives() -> AbstractContextManager[Any]:
    """As in POD, each task weighs one group of agreeing objectives freely, and the rest alike."""
    plain = tuned.TunedSteps.tasks

    def tasks(steps: tuned.TunedSteps) -> Tasks:
        weights, rng = plain(steps).weights, steps._rng
        m = weights.shape[1]
        groups = agreeing_groups(spearman(steps._goals.F), int(np.clip(m // 3, 2, 5)), rng)
        members = np.array_split(np.arange(len(weights)), len(groups))
        for rows, group in zip(members, groups, strict=True):
            rest = np.ix_(rows, np.setdiff1d(np.arange(m), group))
            weights[rest] = weights[rest].mean(axis=1, keepdims=True)
        return Tasks(weights, members, np.array([rows[0] for rows in members]))

    return patch.object(tuned.TunedSteps, "tasks", tasks)


def _relaxed_constraints() -> AbstractContextManager[Any]:
    """As in εC-MOEA/D, small violations count as none during the first 40% of the budget."""
    strict = AMMCS._from_model

    def from_model(strategy: AMMCS, evidence: Any, request: Any) -> Proposal:
        typical = evidence.G[: strategy.initial_points].clip(0).mean(axis=0)
        slack = typical * tolerated_violation(1.0, len(evidence.X) / request.budget)
        return strict(strategy, replace(evidence, G=evidence.G - slack), request)

    return patch.object(AMMCS, "_from_model", from_model)


@contextmanager
def _narrow_view() -> Iterator[None]:
    both = tuned.TunedSteps._references

    def near(steps: tuned.TunedSteps, outlook: Any) -> Any:
        return [part[[1] * len(part)] for part in both(steps, outlook)]

    with (
        patch.object(tuned.TunedSteps, "_references", near),
        patch.object(tuned, "_WIDE_WEIGHTS", 0),
    ):
        yield


ABLATIONS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "no-input-warps": lambda: _in_the_model("warp_inputs", _unwarped),
    "no-output-warp": lambda: patch.object(warps, "_LEAST_KNEE", 1e4),
    "no-separate-effects": lambda: _in_the_model("effect_kernels", _constant_effects),
    "no-modulation": _unmodulated,
    "fixed-weights": lambda: patch.object(
        tuned, "adapted_weights", lambda front, count, _: weight_vectors(count, front.shape[1])
    ),
    "no-wide-view": _narrow_view,
    "no-floors": lambda: patch.object(objective_gp, "floor_give", lambda _, Y, __: 1 + 0 * Y[:, 0]),
    "no-warm-start": lambda: patch.object(
        fitting,
        "fit_objectives",
        lambda *data, warm, **rest: objective_fit.fit_objectives(*data, **rest),
    ),
    "no-redrawing": lambda: patch.object(decomposed_search, "by_redrawing", by_mutation),
    "no-volume": _any_candidates,
    "no-refinement": lambda: patch.object(tuned, "_REFINEMENTS", 0),
    "with-correlation": _learned_correlation,
    "with-second-opinion": _second_opinion,
    "with-grouping": _grouped_objectives,
    "with-relaxation": _relaxed_constraints,
}


@dataclass(frozen=True, kw_only=True)
class Variant(AMMCS):
    """The default, with the change that `of` names."""

    of: str

    def propose(self, request: Request) -> Proposal:
        """Choose the next batch."""
        with ABLATIONS[self.of]():
            return super().propose(request)
