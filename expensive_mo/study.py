"""The ask/tell interface."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

from expensive_mo import defining, rounds, trial
from expensive_mo.defining import Definition
from expensive_mo.definition.objectives import Objective
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import integer, is_missing, listed, plain
from expensive_mo.definition.variables import Variable
from expensive_mo.errors import warn
from expensive_mo.relating import sources_of
from expensive_mo.running.command import Command
from expensive_mo.sheets import importing
from expensive_mo.sheets.candidates import read_candidates
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.importing import Import
from expensive_mo.storage import Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.trial import Trial
from expensive_mo.viewing import Viewing
from mo_core.errors import InputError, whole_number

MAX_BATCH = 10_000


class _Same:
    def __repr__(self) -> str:
        return "<as it is>"


_SAME: Any = _Same()


class Study(Viewing):
    """An optimization that proposes points with `ask` and learns from results through `tell`.

    Args:
        variables: What can be set: Real, Integer, Ordinal and Choice.
        objectives: What is measured and optimized: Minimize, Maximize and Target.
        constraints: Conditions such as "a + b <= 10". Every proposal satisfies those on variables.
            Any other name is a measured outcome, and a condition on one is learned.
        outcomes: Names of other measured quantities, which are only recorded.
        candidates: A DataFrame, or a table's path. Only its rows are proposed.
        strategy: A strategy's name, or an object from `strategies` or of your own.
        seed: The same seed and results give the same proposals.
        budget: The planned number of evaluations. It sizes the initial design and ends `run`.
        path: The study's file. One that exists is resumed, if its definition is the same.
            Without a path the study lives in memory.
        related: Earlier studies over the same variables, or their paths. Their results are copied
            and learned from, as far as they turn out to help.
        alternatives: Whether to look also for distinct designs with equally good objectives.
    """

    def __init__(
        self,
        variables: Iterable[Variable],
        objectives: Iterable[Objective],
        *,
        constraints: Iterable[str] = (),
        outcomes: Iterable[str] = (),
        candidates: "Source | None" = None,
        strategy: str | Strategy = "ammcs",
        seed: int = 0,
        budget: int | None = None,
        path: str | os.PathLike[str] | None = None,
        related: "Iterable[Study | str | os.PathLike[str]]" = (),
        alternatives: bool = False,
    ) -> None:
        schema = Schema(variables, objectives, outcomes, constraints)
        self._storage = Storage(path)
        self._strategy: Strategy | None = registry.resolve(strategy)
        rows = read_candidates(candidates, schema)
        definition = Definition(
            schema, rows, self._strategy, seed, budget, sources_of(related), alternatives
        )
        defining.start_or_resume(self._storage, definition)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, strategy: str | Strategy | None = None) -> Self:
        """Open a study's file. A strategy of your own must be passed again for `ask` to work."""
        study = cls._on(Storage(path), None if strategy is None else registry.resolve(strategy))
        with study._storage.records() as records:
            plan = records.get("seed"), None, None, bool(records.get("alternatives"))
            given = Definition(records.schema(), None, study._strategy, *plan)
        defining.start_or_resume(study._storage, given, candidates=False)
        return study

    def ask(
        self,
        n: int = 1,
        *,
        fixed: Mapping[str, Any] | None = None,
        shared: Iterable[str] = (),
        replicates: int = 1,
    ) -> list[Trial]:
        """Propose `n` points that are neither evaluated nor pending, and record them as pending.

        There are fewer, with a warning, only when a finite space is used up.

        Args:
            n: The number of points.
            fixed: Values that every point must have.
            shared: Variables that get one value for the whole batch, which the study chooses.
            replicates: The number of trials for each point.
        """
        count = whole_number(n, "The number of points", 0, MAX_BATCH)
        copies = whole_number(replicates, "replicates", 1)
        whole_number(count * copies, "The number of trials", 0, MAX_BATCH)
        order = rounds.Order(
            count, {} if fixed is None else fixed, listed(shared, "shared"), copies
        )
        batch = rounds.ask(self._storage, self._asker(), order) if count else []
        if len(batch) < count * copies:
            held = " with these fixed or shared values" if order.fixed or order.shared else ""
            warn(
                f"Only {len(batch) // copies} of the {count} points asked for are left{held}: "
                "all others are evaluated or pending."
            )
        return batch

    def tell(
        self,
        trial_id: int,
        outcomes: Mapping[str, float | None],
        *,
        sem: Mapping[str, float | None] | None = None,
        params: Mapping[str, Any] | None = None,
        note: str | None = None,
        overwrite: bool = False,
    ) -> Trial:
        """Record the result of a trial. It is on disk when this returns.

        Args:
            trial_id: The trial's id.
            outcomes: Every outcome. None or NaN is unmeasured and can be filled in later; if all
                are, the trial has failed.
            sem: The standard errors of those outcomes for which you have one.
            params: The settings that were really run, where they differ from the proposal.
            note: A remark to keep with the trial.
            overwrite: Needed to change what was told before. Telling the same again does nothing.
        """
        text = _text(note, "note")

        def change(old: Trial, schema: Schema) -> Trial:
            as_run = {} if params is None else schema.check_params(params, partial=True)
            result = schema.check_outcomes(outcomes), schema.check_sem(sem)
            _warn_if_far_outside(schema, as_run)
            return trial.told(trial.run_at(old, as_run, overwrite), *result, text, overwrite)

        return self._change([trial_id], change)[0]

    def fail(
        self, trial_id: int, reason: str = "", *, learn: bool = True, overwrite: bool = False
    ) -> Trial:
        """Record that a trial ran and gave nothing. Its point is not proposed again.

        The study learns where failures happen, and avoids those places. Pass learn=False if this
        one had nothing to do with its settings.
        """
        text = _text(repr(reason) if isinstance(reason, Exception) else reason, "reason") or ""
        return self._change(
            [trial_id], lambda old, _: trial.failed(old, text, overwrite, learn=bool(learn))
        )[0]

    def abandon(self, trial_id: int) -> Trial:
        """Record that a trial never ran. Its point may be proposed again."""
        return self._change([trial_id], lambda old, _: trial.abandoned(old))[0]

    def add(
        self,
        params: Mapping[str, Any],
        outcomes: Mapping[str, float | None],
        *,
        sem: Mapping[str, float | None] | None = None,
        note: str | None = None,
    ) -> Trial:
        """Record a result obtained elsewhere. Values outside the bounds are kept as they are."""
        with self._storage.records(write=True) as records:
            schema = records.schema()
            settings = schema.check_params(params)
            result = schema.check_outcomes(outcomes), schema.check_sem(sem)
            new = Trial(id=records.count(), params=settings, outcomes={}, state="pending")
            new = trial.told(new, *result, _text(note, "note"), overwrite=False)
            _warn_if_far_outside(schema, settings)
            records.insert(new, "add")
        return new

    def read(
        self,
        table: "Source",
        *,
        overwrite: bool = False,
        replicates: bool = False,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Import:
        """Record the results in a table: all of them, or none. Reading it again adds nothing.

        Rows with a trial id are told, and results without one are added.

        Args:
            table: The path of a CSV, TSV, xlsx, xls or ods file, or a DataFrame.
            overwrite: Take results that differ from the recorded ones as corrections.
            replicates: Take such results as further runs, if they have no trial id.
            sheet: The sheet to read, if several have the study's columns.
            encoding: A text file's encoding, such as "cp1252", if it cannot be told.
            decimal: The decimal mark, "." or ",", if it cannot be told.
        """
        layout = Format(sheet, encoding, decimal)
        done = importing.read(
            self._storage, table, layout, overwrite=overwrite, replicates=replicates
        )
        for doubt in done.doubts:
            warn(doubt)
        return done

    def run(
        self,
        simulate: "Callable[[dict[str, Any]], Mapping[str, Any]] | Command | Sequence[str]",
        *,
        workers: int | None = None,
        executor: Any = None,
        timeout: float | None = None,
        retries: int = 0,
        time_limit: float | None = None,
        learn_timeouts: bool = True,
        patience: int = 6,
        folder: str | os.PathLike[str] | None = None,
        progress: bool = True,
    ) -> None:
        """Evaluate trials until the budget is spent. Calling it again resumes, even after a crash.

        The first Ctrl-C waits for the running trials, and the second ends them.

        Args:
            simulate: A function from settings to outcomes, or a Command, or its list of arguments.
            workers: How many trials run at a time. By default 1, or as many as the executor can.
            executor: A concurrent.futures.Executor or a Dask Client. Without one, each trial is a
                process on this machine.
            timeout: The seconds after which a trial is ended, and has failed.
            retries: How often a failed trial is run again.
            time_limit: The seconds after which no new trial starts.
            learn_timeouts: Whether the search avoids the places where trials time out.
            patience: If so many trials fail before any succeeds, the run stops with their error.
            folder: Where each trial gets a folder. By default beside the study's file.
            progress: Whether to show progress on standard error.
        """
        from expensive_mo.running.starting import run

        run(
            self._storage,
            self._asker(),
            simulate,
            workers=workers,
            executor=executor,
            timeout=timeout,
            retries=retries,
            time_limit=time_limit,
            learn_timeouts=learn_timeouts,
            patience=patience,
            folder=folder,
            progress=progress,
        )

    def redefine(
        self,
        *,
        variables: Iterable[Variable] = _SAME,
        objectives: Iterable[Objective] = _SAME,
        constraints: Iterable[str] = _SAME,
        outcomes: Iterable[str] = _SAME,
        candidates: "Source | None" = _SAME,
        strategy: str | Strategy = _SAME,
        seed: int = _SAME,
        budget: int | None = _SAME,
        related: "Iterable[Study | str | os.PathLike[str]]" = _SAME,
        alternatives: bool = _SAME,
        past: Mapping[str, Any] | None = None,
    ) -> None:
        """Replace parts of the definition. All results stay.

        `past` gives each new variable's value in the trials so far. A change that would leave a
        result ambiguous is refused.
        """
        with self._storage.records() as records:
            old = records.schema()
            rows, seed_now, budget_now = map(records.get, ("candidates", "seed", "budget"))
            wanted = bool(records.get("alternatives"))
            current = self._strategy or registry.from_data(records.get("strategy"))
        goals = old.objectives if objectives is _SAME else listed(objectives, "objectives")
        promoted = [getattr(goal, "name", None) for goal in goals]
        schema = Schema(
            old.variables if variables is _SAME else variables,
            goals,
            [name for name in old.recorded if name not in promoted]
            if outcomes is _SAME
            else outcomes,
            old.constraints if constraints is _SAME else constraints,
        )
        if candidates is not _SAME:
            rows = read_candidates(candidates, schema)
        elif rows is not None and (lacking := [name for name in schema.axes if name not in rows]):
            raise InputError(f"The candidates have no column {lacking[0]!r}. Give new ones too.")
        definition = Definition(
            schema,
            rows and {name: rows[name] for name in schema.axes},
            current if strategy is _SAME else registry.resolve(strategy),
            seed_now if seed is _SAME else seed,
            budget_now if budget is _SAME else budget,
            None if related is _SAME else sources_of(related),
            wanted if alternatives is _SAME else alternatives,
        )
        copies = definition.copies()
        with self._storage.records(write=True) as records:
            defining.redefine(records, definition, past, copies)
        self._strategy = definition.strategy

    @classmethod
    def _on(cls, storage: Storage, strategy: Strategy | None) -> Self:
        study = cls.__new__(cls)
        study._storage, study._strategy = storage, strategy
        return study

    def _asker(self) -> Strategy:
        """The stored strategy. The object that the user passed serves, if it is that one."""
        with self._storage.records() as records:
            stored = records.get("strategy")
        if self._strategy is not None and registry.to_data(self._strategy) == stored:
            return self._strategy
        if (strategy := registry.from_data(stored)) is None:
            raise InputError(
                "This study uses a strategy of your own, and a study file holds no code. "
                "Open it with Study.load(path, strategy=...) to ask."
            )
        return strategy

    def _change(
        self, ids: Iterable[object], change: Callable[[Trial, Schema], Trial]
    ) -> list[Trial]:
        """Change some trials: all of them, or none."""
        changed = []
        with self._storage.records(write=True) as records:
            for trial_id in ids:
                if isinstance(trial_id, Trial):
                    raise InputError(
                        f"Pass the trial's id, here {trial_id.id}, and not the trial itself."
                    )
                old = records.trial(integer(trial_id, "A trial's id"))
                changed.append(new := change(old, records.schema()))
                if new != old:
                    records.update(new)
        return changed


def _warn_if_far_outside(schema: Schema, params: Mapping[str, Any]) -> None:
    for doubt in schema.far_outside([params]):
        warn(doubt)


def _text(value: object, what: str) -> str | None:
    if is_missing(plain(value)):
        return None
    if not isinstance(value, str):
        raise InputError(f"The {what} must be text, not {value!r}.")
    return str(value)
