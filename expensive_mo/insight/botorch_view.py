"""The study's GP as a BoTorch model, with the conversions that its user needs."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.space.protocol import described
from expensive_mo.definition.values import listed
from expensive_mo.insight.predictions import settings_in, too_few_results
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import as_points
from mo_core.errors import InputError, suggest

if TYPE_CHECKING:
    from torch import Tensor


class BoTorchView:
    """What `Study.to_botorch` returns. It does not change when the study does.

    A point has a column for each variable. An ordered variable runs from 0 to 1, and a choice is
    the index of its option.

    Attributes:
        model: A BoTorch `Model` of the outcomes, in their own units and directions.
        outcomes: The names of its outputs.
        signs: 1 for each output that is better when higher, else -1. BoTorch maximizes.
        X: The points of the results that the model was fitted to, shape (n, d).
        bounds: The lowest and the highest value of each column, shape (2, d).
    """

    def __init__(self, now: Snapshot, outcomes: list[str]) -> None:
        import torch

        from surrogates.botorch_model import BoTorchGP

        fitted, schema = now.built_in({}), now.schema
        columns = [schema.told.index(name) for name in outcomes]
        if fitted.surrogate is None:
            raise too_few_results(now)
        if lacking := [schema.told[j] for j in columns if not fitted.modelled[j]]:
            raise InputError(
                f"There is no model of {lacking[0]!r}: it has fewer than 3 results, or they are "
                "all equal. Tell more results, or leave it out of outcomes=[...]."
            )
        places = (np.cumsum(fitted.modelled) - 1)[columns]
        gp: Any = fitted.surrogate
        self._now, self.outcomes = now, outcomes
        tensor, told = fitted.surrogate.data.X.new_tensor, fitted.data.columns
        terms = tensor(fitted.signs[places]), tensor(told.origins[columns])
        self.model = BoTorchGP(gp, places.tolist(), *terms, self._gp)
        self.signs, self.X = tensor(-told.signs[columns]), tensor(fitted.data.X[fitted.rows])
        highest = [max(options - 1, 1 - bool(options)) for options in now.domain.categories]
        self.bounds = torch.tensor([[0] * len(highest), highest]).to(self.X)

    def encode(self, table: Any) -> "Tensor":
        """Points of shape (k, d), for settings in any form that `Study.predict` takes."""
        schema = self._now.schema
        return self.X.new_tensor(schema.encode(settings_in(schema, table)))

    def decode(self, X: Any) -> list[dict[str, Any]]:
        """For points of shape (k, d), the nearest settings that can be run."""
        domain, array = self._now.domain, X.detach().cpu().numpy() if hasattr(X, "detach") else X
        return domain._settings(domain.snap(as_points(array, "X", domain.dim)))

    def _gp(self, X: "Tensor") -> "Tensor":
        """The GP's inputs: whole options, and then their descriptors."""
        import torch

        domain = self._now.domain
        if X.shape[-1] != domain.dim:
            raise InputError(f"X has {X.shape[-1]} columns, not {domain.dim}. Make it by `encode`.")
        X = X.where(torch.tensor(domain.categories) == 0, X.round())
        more = described(X.detach().flatten(0, -2).numpy(), domain.descriptors)[:, domain.dim :]
        return torch.cat([X, X.new_tensor(more).view(*X.shape[:-1], more.shape[1])], dim=-1)


def view_of(now: Snapshot, outcomes: Iterable[str] | None) -> BoTorchView:
    """See `Study.to_botorch`."""
    schema = now.schema
    goals = [goal.name for goal in schema.objectives]
    names = goals if outcomes is None else list(listed(outcomes, "outcomes"))
    for name in names:
        if name not in schema.required:
            raise InputError(f"There is no outcome {name!r}. {suggest(name, schema.told)}")
        if name in schema.formulas:
            raise InputError(
                f"{name!r} is computed by a formula and has no GP. Choose outcomes=[...] from "
                f"{schema.told}."
            )
    if not names or len(set(names)) < len(names):
        raise InputError(f"outcomes is {names}. Name one or more outcomes, each once.")
    return BoTorchView(now, names)
