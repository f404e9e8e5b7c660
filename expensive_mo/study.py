"""The ask/tell interface."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from expensive_mo import rounds, trial
from expensive_mo.definition.objectives import Objective
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import integer, is_missing, plain
from expensive_mo.definition.variables import Variable
from expensive_mo.errors import warn
from expensive_mo.resuming import check_same
from expensive_mo.storage import Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.tables import trial_table
from expensive_mo.trial import Trial
from mo_core.dominance import nondominated
from mo_core.errors import InputError, whole_number

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_BATCH = 10_000


class Study:
    """An optimization that proposes points with `ask` and learns from results through `tell`.

    Args:
        variables: What can be set: Real, Integer, Ordinal and Choice.
        objectives: What is measured and optimized: Minimize and Maximize.
        outcomes: Names of other measured quantities, which are only recorded.
        strategy: A strategy's name, or an object from `strategies` or of your own.
        seed: The same seed and results give the same proposals.
        budget: The planned number of evaluations. It sizes the initial design and limits nothing.
        path: The study's file. One that exists is resumed, if its definition is the same.
            Without a path the study lives in memory.
    """

    def __init__(
        self,
        variables: Iterable[Variable],
        objectives: Iterable[Objective],
        *,
        outcomes: Iterable[str] = (),
        strategy: str | Strategy = "ammcs",
        seed: int = 0,
        budget: int | None = None,
        path: str | os.PathLike[str] | None = None,
    ) -> None:
        self._schema = Schema(variables, objectives, outcomes)
        self._strategy: Strategy | None = registry.resolve(strategy, self._schema)
        self._storage = Storage(path)
        values = {
            "schema": self._schema.to_data(),
            "strategy": registry.to_data(self._strategy),
            "seed": whole_number(seed, "seed", 0),
            "budget": None if budget is None else whole_number(budget, "budget", 1),
        }
        if not self._storage.create(values):
            with self._storage.records() as records:
                check_same(records, self._storage.path, self._schema, self._strategy, int(seed))
                new_budget = values["budget"] not in (None, records.get("budget"))
            if new_budget:
                with self._storage.records(write=True) as records:
                    records.set("budget", values["budget"])

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, strategy: str | Strategy | None = None) -> Self:
        """Open a study's file. A strategy of your own must be passed again for `ask` to work."""
        study = cls.__new__(cls)
        study._storage = Storage(path)
        with study._storage.records() as records:
            study._schema = Schema.from_data(records.get("schema"))
            if strategy is None:
                study._strategy = registry.from_data(records.get("strategy"))
            else:
                study._strategy = registry.resolve(strategy, study._schema)
                seed = records.get("seed")
                check_same(records, study._storage.path, study._schema, study._strategy, seed)
        return study

    def ask(self, n: int = 1) -> list[Trial]:
        """Propose `n` points that are neither evaluated nor pending, and record them as pending.

        There are fewer, with a warning, only when a finite space is used up.
        """
        count = whole_number(n, "The number of points", 0, MAX_BATCH)
        if self._strategy is None:
            raise InputError(
                "This study uses a strategy of your own, and a study file holds no code. "
                "Open it with Study.load(path, strategy=...) to ask."
            )
        batch = rounds.ask(self._storage, self._schema, self._strategy, count) if count else []
        if len(batch) < count:
            warn(
                f"Only {len(batch)} of the {count} points asked for are left: the others among "
                f"the {self._schema.domain.size:,.0f} possible are evaluated or pending."
            )
        return batch

    def tell(
        self,
        trial_id: int,
        outcomes: Mapping[str, float | None],
        *,
        note: str | None = None,
        overwrite: bool = False,
    ) -> Trial:
        """Record the result of a trial. It is on disk when this returns.

        Name every outcome. None or NaN is unmeasured and can be filled in later; if all are, the
        trial has failed. Telling the same again does nothing; changing it needs `overwrite`.
        """
        checked, text = self._schema.check_outcomes(outcomes), _text(note, "note")
        return self._change(trial_id, lambda old: trial.told(old, checked, text, overwrite))

    def fail(self, trial_id: int, reason: str = "", *, overwrite: bool = False) -> Trial:
        """Record that a trial ran and gave nothing. Its point is not proposed again."""
        text = _text(repr(reason) if isinstance(reason, Exception) else reason, "reason") or ""
        return self._change(trial_id, lambda old: trial.failed(old, text, overwrite))

    def abandon(self, trial_id: int) -> Trial:
        """Record that a trial never ran. Its point may be proposed again."""
        return self._change(trial_id, trial.abandoned)

    def add(
        self,
        params: Mapping[str, Any],
        outcomes: Mapping[str, float | None],
        *,
        note: str | None = None,
    ) -> Trial:
        """Record a result obtained elsewhere. Values outside the bounds are kept as they are."""
        settings, checked = self._schema.check_params(params), self._schema.check_outcomes(outcomes)
        text = _text(note, "note")
        self._warn_if_far_outside(settings)
        with self._storage.records(write=True) as records:
            new = Trial(id=records.count(), params=settings, outcomes={}, state="pending")
            new = trial.told(new, checked, text, overwrite=False)
            records.insert(new, "add")
        return new

    def trials(self) -> "DataFrame":
        """Every trial, by id: the columns trial, state, the variables, the outcomes and note."""
        return trial_table(self._schema, self._trials())

    def pareto(self) -> "DataFrame":
        """The rows of `trials` that have every objective and that no other dominates."""
        completed = [each for each in self._trials() if each.state == "completed"]
        F = self._schema.minimized([each.outcomes for each in completed])
        whole = np.flatnonzero(~np.isnan(F).any(axis=1))
        return trial_table(self._schema, [completed[i] for i in whole[nondominated(F[whole])]])

    def __repr__(self) -> str:
        states = Counter(each.state for each in self._trials())
        counts = ", ".join(f"{count} {state}" for state, count in states.items()) or "no trials"
        goals = ", ".join(map(repr, self._schema.objectives))
        return f"<Study of {goals} in {self._storage.path or 'memory'}: {counts}>"

    def _trials(self) -> list[Trial]:
        with self._storage.records() as records:
            return records.trials()

    def _change(self, trial_id: int, change: Callable[[Trial], Trial]) -> Trial:
        if isinstance(trial_id, Trial):
            raise InputError(f"Pass the trial's id, here {trial_id.id}, and not the trial itself.")
        checked_id = integer(trial_id, "A trial's id")
        with self._storage.records(write=True) as records:
            old = records.trial(checked_id)
            new = change(old)
            if new != old:
                records.update(new)
        return new

    def _warn_if_far_outside(self, params: Mapping[str, Any]) -> None:
        point = self._schema.encode([params])[0]
        gaps = np.abs(point - self._schema.domain.snap(point[None])[0])
        for j in np.flatnonzero(gaps > 1):
            variable = self._schema.variables[j]
            warn(
                f"{params[variable.name]!r} lies far outside {variable}. It is recorded as given; "
                "check that it is in the right unit."
            )


def _text(value: object, what: str) -> str | None:
    if is_missing(plain(value)):
        return None
    if not isinstance(value, str):
        raise InputError(f"The {what} must be text, not {value!r}.")
    return str(value)
