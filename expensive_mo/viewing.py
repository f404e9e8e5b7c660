"""The methods by which a Study shows its results."""

import contextlib
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from expensive_mo import observing
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import number
from expensive_mo.errors import StorageError, warn
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.storage import Storage
from expensive_mo.tables import settings_table, trial_table
from expensive_mo.trial import Trial
from mo_core.errors import InputError, suggest

if TYPE_CHECKING:
    from pandas import DataFrame, Series


class Viewing:
    """A part of Study. None of it changes a trial, or what is proposed next."""

    _storage: Storage

    def trials(self) -> "DataFrame":
        """Every trial, by id: the columns trial, state, the variables, the outcomes and note."""
        return trial_table(*self._contents())

    def pareto(self, *, by: Literal["measured", "model"] = "measured") -> "DataFrame":
        """The rows of `trials` that are feasible, have every objective, and no other dominates.

        With by="model", a model's means decide, so that one lucky replicate does not lead. They
        stand in further columns, named <outcome>_mean.
        """
        if by not in (known := ("measured", "model")):
            raise InputError(f"pareto cannot rank by {by!r}. {suggest(by, known)}")
        schema, trials = self._contents()
        ranked = trials
        if by == "model":
            now = Snapshot(self._storage)
            schema, trials, ranked = now.schema, now.trials, now.model.smoothed()
        best = observing.front(schema, ranked)
        if not best and any(each.state == "completed" for each in trials):
            warn(observing.why_no_front(schema, ranked))
        table = trial_table(schema, [trials[each.id] for each in best])
        for name in schema.deciding if by == "model" else ():
            means = [each.outcomes[name] for each in best]
            table.insert(table.shape[1] - 1, f"{name}_mean", means, allow_duplicates=True)
        return table

    def alternatives(self, *, tolerance: float = 0.05) -> "DataFrame":
        """The feasible trials that are about as good as some trial on the front.

        A `group` is one connected region of the design space, and the largest is number 0.
        `tolerance` is how much worse each objective may be, as a share of the front's extent.
        """
        from expensive_mo.insight.regions import alternatives

        if not 0 <= (share := number(tolerance, "tolerance")) <= 1:
            raise InputError(f"tolerance is {tolerance!r}. Give a share from 0 to 1, such as 0.05.")
        found = alternatives((now := Snapshot(self._storage)).model, share)
        table = trial_table(now.schema, [each for _, each in found])
        table.insert(2, "group", np.array([group for group, _ in found], dtype=np.int64))
        return table

    def predict(self, table: Any, level: float = 0.9) -> "DataFrame":
        """What a new measurement would give, noise included, for each row of settings.

        Args:
            table: A DataFrame, a table's path, a dict of settings, or a list of them.
            level: The chance that a measurement falls between _low and _high.

        Returns:
            The columns <outcome>_mean, _std, _low and _high; NaN for an outcome that has fewer
            than three results.
        """
        return Snapshot(self._storage).predictions(table, level)

    def predicted_front(self, *, level: float = 0.9) -> "DataFrame":
        """Designs, run or not, that the model expects to be best: variables, then predictions."""
        now = Snapshot(self._storage)
        designs = now.predicted_front
        return settings_table(now.schema, designs).join(now.predictions(designs, level))

    def compromise(
        self,
        *,
        weights: Mapping[str, float] | None = None,
        limits: Mapping[str, float] | None = None,
        predicted: bool = False,
    ) -> "Series[Any]":
        """The row of the front whose worst objective is least far from the best.

        Args:
            weights: How much some objectives count; the others count 1.
            limits: The worst acceptable value of some objectives; for a target, the distance.
            predicted: Whether to choose from `predicted_front`, and not from `pareto`.
        """
        from expensive_mo.insight.choosing import compromise

        schema, trials = self._contents()
        best = observing.front(schema, trials)
        table = self.predicted_front() if predicted else trial_table(schema, best)
        if table.empty:
            reason = "The model expects no design to be feasible. Tell it more results first."
            raise InputError(reason if predicted else observing.why_no_front(schema, trials))
        Y = table[[goal.name + "_mean" * predicted for goal in schema.objectives]].to_numpy(float)
        return table.astype(object).iloc[compromise(schema, Y, weights, limits)]

    def advice(self) -> list[str]:
        """Sentences on whether the model predicts, which bounds bind, and what more would add."""
        return self._advised(Snapshot(self._storage))

    def figures(self) -> dict[str, Any]:
        """The report's plotly figures, by title. Each has its caption in `layout.meta`."""
        from expensive_mo.report.figures import all_figures

        return all_figures(Snapshot(self._storage))

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write one HTML page that works offline, and return its path."""
        from expensive_mo.report import page

        target, now = page.checked_target(path), Snapshot(self._storage)
        page.write(now, self._advised(now), target)
        return target

    def __repr__(self) -> str:
        schema, trials = self._contents()
        states = Counter(each.state for each in trials)
        counts = ", ".join(f"{count} {state}" for state, count in states.items()) or "no trials"
        goals = ", ".join(goal.name for goal in schema.objectives)
        return f"<Study of {goals} in {self._storage.path or 'memory'}: {counts}>"

    def _repr_html_(self) -> str:
        from expensive_mo.report.markup import summary

        return summary(Snapshot(self._storage))

    def _contents(self) -> tuple[Schema, list[Trial]]:
        with self._storage.records() as records:
            return records.schema(), records.trials()

    def _advised(self, now: Snapshot) -> list[str]:
        """Fresh advice, which is kept for `status` unless the study is read-only."""
        advice = now.advice()
        with contextlib.suppress(StorageError), self._storage.records(write=True) as records:
            records.set("advice", advice)
        return list(advice["lines"])
