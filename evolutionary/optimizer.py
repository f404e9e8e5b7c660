"""Running an algorithm by ask and tell, on a user's problems."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evolutionary.kernels.rows import record
from evolutionary.registry import resolve
from evolutionary.search import Algorithm, Batch, Run
from mo_core import problems
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.errors import InputError, whole_number
from mo_core.problems import Problem
from mo_core.problems.own import as_values


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The non-dominated designs of one problem, in the order of their first objective.

    Attributes:
        X: The designs, shape (n, n_var); integers for a permutation.
        F: Their objectives, shape (n, n_obj).
        G: Their constraints, shape (n, n_con).
        feasible: False if no design satisfies the constraints. These then violate them least.
        evaluations: How many evaluations were made.
        invalid: How many of them gave NaN or infinity. Those ranked last, and are not among these.
        history: Earlier results, if `minimize` was asked for them.
    """

    X: Any = field(repr=False)
    F: Floats
    G: Floats = field(repr=False)
    feasible: bool
    evaluations: int
    invalid: int
    history: Sequence["Result"] = field(default=(), repr=False)


class Optimizer:
    """A run in which you evaluate the points: `ask`, then `tell`, until it is `done`.

    With a list of problems, points, values and results are lists too, with an entry for each.

    Args:
        problem: A Problem or a pymoo problem, or a list of them.
        algorithm: A name, or an object with settings.
        evaluations: The budget of each problem. It is never exceeded.
        seed: The same seed gives the same run.
    """

    def __init__(
        self, problem: Any, algorithm: str | Algorithm = "nsga2", *, evaluations: int, seed: int = 0
    ) -> None:
        self._several = isinstance(problem, list | tuple)
        self._tasks = [_as_problem(each) for each in (problem if self._several else [problem])]
        chosen = resolve(algorithm, self._tasks)
        rng = np.random.default_rng(whole_number(seed, "seed", 0))
        self._run = Run(self._tasks, whole_number(evaluations, "evaluations", 1, 10**15), rng)
        self._spans = [task.upper - task.lower for task in self._tasks]
        self._spent, self._invalid = [0] * len(self._tasks), [0] * len(self._tasks)
        self._batches = chosen._batches(self._run)
        self._batch: Batch | None = None
        self._advance()

    @property
    def done(self) -> bool:
        """Whether the budget is spent."""
        return self._batch is None

    @property
    def evaluations(self) -> int:
        """The evaluations so far, summed over the problems."""
        return sum(self._spent)

    def ask(self) -> Any:
        """The next points, shape (n, n_var). Until they are told, it gives the same ones again."""
        asked = [self._points(k, self._waiting(k)) for k in range(len(self._tasks))]
        asked = [X.astype(np.intp) if self._run.permutation else X for X in asked]
        return asked if self._several else asked[0]

    def tell(self, F: Any, G: Any = None) -> None:
        """Give the objectives, and any constraints, of the points last asked for."""
        count = len(self._tasks)
        if self._several and not (isinstance(F, list | tuple) and len(F) == count):
            raise InputError(f"Give a list with the objectives of each of the {count} problems.")
        values = []
        for k, (task, own) in enumerate(zip(self._tasks, F if self._several else [F], strict=True)):
            rows = len(self._waiting(k))
            if task.n_con and G is None:
                raise InputError(f"{task.name} has {task.n_con} constraints. Call tell(F, G).")
            limits = np.empty((rows, 0)) if G is None else G[k] if self._several else G
            given = (own, task.n_obj, "The objectives"), (limits, task.n_con, "The constraints")
            parts = [
                as_values(v, rows, width, what) if rows else np.empty((0, width))
                for v, width, what in given
            ]
            values.append(np.hstack(parts))
        found = []
        for k, rows_of_part in self._current().parts:
            found.append(values[k][: len(rows_of_part)])
            values[k] = values[k][len(rows_of_part) :]
        self._finish(found)

    def result(self) -> Any:
        """The Result so far."""
        results = [self._result(k) for k in range(len(self._tasks))]
        return results if self._several else results[0]

    def _step(self) -> None:
        """Evaluate the next batch with the problems' own functions."""

        def evaluate(part: tuple[int, Floats]) -> Floats:
            return self._tasks[part[0]]._values(self._points(*part))

        batch = self._current()
        self._finish(list(batch.map(evaluate, batch.parts)))

    def _finish(self, values: list[Floats]) -> None:
        run = self._run
        for (k, rows), found in zip(self._current().parts, values, strict=True):
            self._invalid[k] += record(
                rows, np.require(found, np.float64, ["C", "W"]), run.d, run.m, run.n_obj[k]
            )
            self._spent[k] += len(rows)
        self._advance()

    def _advance(self) -> None:
        for batch in self._batches:
            if parts := [part for part in batch.parts if len(part[1])]:
                self._batch = Batch(parts, batch.map)
                return
        self._batch = None

    def _current(self) -> Batch:
        if self._batch is None:
            raise InputError("The budget is spent. Check `done` before you ask, and take result().")
        return self._batch

    def _waiting(self, task: int) -> Floats:
        own = [rows for k, rows in self._current().parts if k == task]
        return np.vstack([np.empty((0, self._run.width)), *own])

    def _points(self, k: int, rows: Floats) -> Floats:
        task, X = self._tasks[k], rows[:, : self._tasks[k].n_var]
        if task.permutation:
            return X.copy()
        return np.minimum(task.lower + X * self._spans[k], task.upper)

    def _result(self, k: int) -> Result:
        run, task = self._run, self._tasks[k]
        rows = run.members(k)
        rows = rows[np.isfinite(rows[:, -1])]
        rows = np.unique(rows[rows[:, -1] <= rows[:, -1].min(initial=np.inf)], axis=0)
        rows = rows[nondominated(run.objectives(rows)[:, : task.n_obj])]
        rows = rows[np.argsort(rows[:, run.d], kind="stable")]
        X = self._points(k, rows)
        return Result(
            X=X.astype(np.intp) if task.permutation else X,
            F=rows[:, run.d : run.d + task.n_obj].copy(),
            G=rows[:, run.d + run.m : run.d + run.m + task.n_con].copy(),
            feasible=bool(len(rows) and rows[0, -1] == 0),
            evaluations=self._spent[k],
            invalid=self._invalid[k],
        )


def _as_problem(given: Any) -> Problem:
    if isinstance(given, Problem):
        return given
    if hasattr(given, "n_ieq_constr"):
        return problems.from_pymoo(given)
    advice = "problems.from_function(fun, bounds, n_obj=...)"
    if isinstance(given, str):
        advice = f"problems.get({given!r})"
    raise InputError(f"{reprlib.repr(given)} is not a problem. Make one with {advice}.")
