"""A model of a study's outcomes, in the user's units. It is independent of the strategy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from acquisition.fitting import fit, training_rows
from acquisition.space import described
from expensive_mo.definition.objectives import Maximize
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.errors import warn
from expensive_mo.observing import columns_of, margins_at
from expensive_mo.relating import Copy, related_trials
from expensive_mo.threads import one_thread
from expensive_mo.trial import Trial
from mo_core.arrays import Floats
from surrogates import intervals
from surrogates.errors import NUMERICAL_ERRORS
from surrogates.objective_gp import ObjectiveGP

PARTS = ("mean", "std", "low", "high")
FEWEST_RESULTS = 3


class Model:
    """GPs of some outcomes. Arrays of values have a column for each of `names`.

    An outcome with too few results is NaN, and one that never varied keeps its value.

    Args:
        copies: The results of related studies.
        names: The outcomes; by default all that a result must name.
        warm: By outcome, hyperparameters to start from; those of the objectives are taken as they
            are. The related studies' stand under the empty name.

    Attributes:
        done: The completed trials.
        X: Their points.
        Y: Their outcomes.
        modelled: Marks the outcomes that have a GP.
        warm: The hyperparameters that were found.
    """

    def __init__(
        self,
        schema: Schema,
        trials: Sequence[Trial],
        copies: Sequence[Copy] | None = None,
        names: Sequence[str] | None = None,
        warm: Mapping[str, Any] | None = None,
    ) -> None:
        self.schema, self.names = schema, list(schema.required if names is None else names)
        self.done = [trial for trial in trials if trial.state == "completed"]
        self.X, self.Y = self._arrays(self.done)
        # The model's output warp is finest at the low end, which should be the good one.
        maximized = [goal.name for goal in schema.objectives if isinstance(goal, Maximize)]
        self._signs = np.where(np.isin(self.names, maximized), -1.0, 1.0)
        self._descriptors = [axis.descriptors for axis in schema.axes.values()]
        measured = [column[~np.isnan(column)] for column in self.Y.T]
        enough = np.array([len(values) >= FEWEST_RESULTS for values in measured])
        self.modelled = enough & [len(np.unique(values)) > 1 for values in measured]
        self._constants = np.array([v[0] if len(v) >= FEWEST_RESULTS else np.nan for v in measured])
        self._gp: ObjectiveGP | None = None
        self._rows, self.warm = np.arange(0), dict[str, Any]()
        try:
            if self.modelled.any():
                with one_thread():
                    self._fit(related_trials(schema, copies), warm or {})
        except NUMERICAL_ERRORS as error:
            warn(f"No model of the results could be fitted: {error}")
            self._constants[self.modelled] = np.nan
            self.modelled[:] = False

    def predict(self, points: Floats, level: float = 0.9) -> Floats:
        """The `PARTS` of a new measurement at each point: shape (4, points, names)."""
        if self._gp is None or len(points) == 0:
            return self._parts(np.empty((4, len(points), self.modelled.sum())))
        distinct, same = np.unique(points, axis=0, return_inverse=True)  # so that replicates tie
        with one_thread():
            found = intervals.predictions(self._gp, self._inputs(distinct), level)
        return self._parts(found.numpy()[:, same.ravel()])

    def medians(self, points: Floats) -> Floats:
        """A quicker guess without uncertainty, shape (points, names)."""
        values = np.tile(self._constants, (len(points), 1))
        if self._gp is not None and len(points):
            with one_thread():
                found = torch.cat(
                    [self._gp.medians(X) for X in torch.split(self._inputs(points), 256)]
                )
            values[:, self.modelled] = found.numpy() * self._signs[self.modelled]
        return values

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Joint draws of the outcomes without noise, shape (count, points, names)."""
        values = np.tile(self._constants, (count, len(points), 1))
        if self._gp is not None:
            normal = torch.as_tensor(rng.normal(size=(count, len(points), self.modelled.sum())))
            with one_thread():
                found = self._gp.draws(self._inputs(points), normal)
            values[..., self.modelled] = found.numpy() * self._signs[self.modelled]
        return values

    def margins(self, params: Sequence[Params], Y: Floats) -> Floats:
        """The learned constraints at these settings, for predicted outcomes (..., points, names).

        An outcome that has had only two values is a verdict, and counts as the nearer of them.
        """
        Y = Y.copy()
        for j, column in enumerate(self.Y.T):
            if len(values := np.unique(column[~np.isnan(column)])) == 2:
                Y[..., j] = values[(Y[..., j] > values.mean()).astype(int)]
        return margins_at(self.schema, params, self.names, Y)

    def cross_validated(self, level: float = 0.9) -> Floats:
        """`predict` for each of `done` from the others; NaN where it did not train the model."""
        found = np.full((4, len(self.done), self.modelled.sum()), np.nan)
        if self._gp is not None:
            found[:, self._rows] = intervals.cross_validated(self._gp, level).numpy()
        return self._parts(found)

    def smoothed(self) -> list[Trial]:
        """The completed trials, with the model's mean in place of each measured outcome."""
        means = np.where(np.isnan(self.Y) | ~self.modelled, self.Y, self.predict(self.X)[0])
        return [
            replace(
                t,
                outcomes=t.outcomes
                | {k: v for k, v in zip(self.names, row, strict=True) if v == v},
            )
            for t, row in zip(self.done, means.tolist(), strict=True)
        ]

    def _fit(self, related: list[list[Trial]], warm: Mapping[str, Any]) -> None:
        def inner(Y: Floats) -> Floats:
            return np.asarray((Y * self._signs)[:, self.modelled])

        names = np.array(self.names)[self.modelled].tolist()
        self._rows = rows = training_rows(inner(self.Y), np.random.default_rng(0))
        sem = np.array([[self.done[row].sem.get(name, 0.0) for name in names] for row in rows])
        sources = [(X, inner(Y)) for X, Y in map(self._arrays, related)]
        starts = [warm.get(name) or [] for name in names]
        memory = {"theta": starts if len(set(map(len, starts))) == 1 else []}
        memory["source_thetas"] = warm.get("", [])
        data = self.X[rows], inner(self.Y)[rows], sem, sources
        goals = len(self.schema.objectives)
        categories = [axis.categories for axis in self.schema.axes.values()]
        self._gp, found = fit(
            *data,
            categories,
            self._descriptors,
            memory,
            settled=goals * self.modelled[:goals].all(),
        )
        self.warm = dict(zip(names, found["theta"], strict=True)) | {"": found["source_thetas"]}

    def _arrays(self, trials: Sequence[Trial]) -> tuple[Floats, Floats]:
        columns = columns_of(self.schema, trials)
        Y = np.column_stack([columns[name] for name in self.names])
        return self.schema.encode([trial.params for trial in trials]), Y

    def _inputs(self, points: Floats) -> torch.Tensor:
        return torch.as_tensor(described(points, self._descriptors))

    def _parts(self, inner: Floats) -> Floats:
        parts = np.tile(
            self._constants * np.array([1, 0, 1, 1])[:, None, None], (1, inner.shape[1], 1)
        )
        signs = self._signs[self.modelled]
        ends = np.sort(inner[2:] * signs, axis=0)
        parts[..., self.modelled] = np.stack([inner[0] * signs, np.abs(inner[1]), *ends])
        return parts
