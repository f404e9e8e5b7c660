"""The public interface to a study. The rules are in `operations`."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from expensive_mo.data.frames import trial_table
from expensive_mo.data.pareto import out_of_reach, unreachable_equalities
from expensive_mo.data.related import sources_of
from expensive_mo.data.suspects import Suspect
from expensive_mo.definition.objectives import Objective
from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.schema import RELIABILITY, Schema
from expensive_mo.definition.values import number
from expensive_mo.definition.variables import Variable
from expensive_mo.errors import StorageError, warn
from expensive_mo.insight.compromise import compromise
from expensive_mo.insight.design_tables import predicted_table
from expensive_mo.insight.fronts import Front, chosen_front, front_table
from expensive_mo.insight.holding import Design
from expensive_mo.insight.predictions import prediction_table
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations import define, outdated, revisions, tell
from expensive_mo.operations.ask import Order, ask, stored_strategy
from expensive_mo.operations.confirm import confirm
from expensive_mo.operations.define import Definition
from expensive_mo.operations.rename import rename
from expensive_mo.operations.tables import tell_table
from expensive_mo.running.command import Command
from expensive_mo.sheets.candidates import read_candidates
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.importing import Import
from expensive_mo.storage import Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.trial import Trial, Update
from mo_core.errors import InputError, suggest

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from expensive_mo.insight.botorch_view import BoTorchView


class _Same:
    def __repr__(self) -> str:
        return "<as it is>"


_SAME: Any = _Same()
_SINGLE_RUN = "With `fixed`, this is a single run. Its design may fail in another scenario."
_TELL_MORE = "Tell it more results first."


class Study:
    """An optimization that proposes points with `ask` and learns from results through `tell`.

    Args:
        variables: What can be set: Real, Integer, Ordinal and Choice, and at most one Fidelity
            and one Scenario.
        objectives: What is measured and optimized: Minimize, Maximize and Target.
        constraints: Conditions such as "a + b <= 10". Every proposal satisfies those on variables.
            Any other name is a measured outcome, and a condition on one is learned.
        outcomes: Names of other measured quantities, which are recorded. The model learns from
            one that was measured on more trials than an objective.
        candidates: A DataFrame, or a table's path. Only its rows are proposed.
        strategy: A strategy's name, or an object from `strategies` or of your own.
        seed: The same seed and results give the same proposals.
        budget: The planned number of evaluations. It sizes the initial design and ends `run`.
            With a Fidelity it counts in evaluations at the last level.
        path: The study's file. One that exists is resumed, if its definition is the same.
            Without a path the study lives in memory.
        related: Earlier studies over the same variables, or their paths. Their results are copied
            and learned from, as far as they turn out to help.
        alternatives: Whether to look also for distinct designs with equally good objectives.
        labels: Names of texts to keep with each trial, such as a sample's name or its plate.
        block: The label whose trials share an unknown offset in their outcomes. Trials that lack
            it form a block with those of the same `ask`.
        reliability: The chance with which a design must meet all limits to be listed: on the
            predicted front, and with tolerances or scenarios on every front.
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
        labels: Iterable[str] = (),
        block: str | None = None,
        reliability: float = RELIABILITY,
    ) -> None:
        parts = variables, objectives, outcomes, constraints
        schema = Schema(*parts, labels=labels, block=block, reliability=reliability)
        self._storage = Storage(path)
        self._strategy: Strategy | None = registry.resolve(strategy)
        rows = read_candidates(candidates, schema)
        plan = seed, budget, sources_of(related), alternatives
        definition = Definition(schema, rows, self._strategy, *plan)
        define.start_or_resume(self._storage, definition)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, strategy: str | Strategy | None = None) -> Self:
        """Open a study's file. `ask` needs a strategy again if it holds code of your own."""
        study = cls._on(Storage(path), None if strategy is None else registry.resolve(strategy))
        with study._storage.records() as records:
            plan = records.get("seed"), None, None, bool(records.get("alternatives"))
            given = Definition(records.schema(), None, study._strategy, *plan)
        define.start_or_resume(study._storage, given, candidates=False)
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
            fixed: Values that every point must have, such as the level of a Fidelity.
            shared: Variables that get one value for the whole batch, which the study chooses.
            replicates: The number of trials for each point.
        """
        return self._ask(Order.checked(n, fixed, shared, replicates))

    def _ask(self, order: Order) -> list[Trial]:
        count, copies = order.count, order.replicates
        batch = (
            ask(self._storage, stored_strategy(self._storage, self._strategy), order)
            if count
            else []
        )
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
        labels: Mapping[str, str] | None = None,
        overwrite: bool = False,
        revision: int | None = None,
    ) -> Trial:
        """Record the result of a trial. It is on disk when this returns.

        Args:
            trial_id: The trial's id.
            outcomes: Every outcome. None or NaN is unmeasured and can be filled in later; if all
                are, the trial has failed.
            sem: The standard errors of those outcomes for which you have one.
            params: The settings that were really run, where they differ from the proposal.
            note: A remark to keep with the trial.
            labels: Texts for some of the study's labels.
            overwrite: Needed to change what was told before. Telling the same again does nothing.
            revision: The trial's revision that you saw. If it has changed since, this is refused.
        """
        as_run = {} if params is None else params
        update = Update(params=as_run, outcomes=outcomes, sem=sem, note=note, labels=labels)
        return self._tell(trial_id, replace(update, revision=revision), overwrite)

    def fail(
        self,
        trial_id: int,
        reason: str = "",
        *,
        learn: bool = True,
        overwrite: bool = False,
        revision: int | None = None,
    ) -> Trial:
        """Record that a trial ran and gave nothing. Its point is not proposed again.

        The study learns where failures happen, and avoids those places. Pass learn=False if this
        one had nothing to do with its settings. `overwrite` is needed to replace a recorded result.
        """
        note = repr(reason) if isinstance(reason, Exception) else reason
        update = Update("failed", note=note, learn=bool(learn), revision=revision)
        return self._tell(trial_id, update, overwrite)

    def abandon(self, trial_id: int, *, revision: int | None = None) -> Trial:
        """Record that a trial never ran. Its point may be proposed again."""
        return self._tell(trial_id, Update("abandoned", revision=revision), overwrite=False)

    def add(
        self,
        params: Mapping[str, Any],
        outcomes: Mapping[str, float | None],
        *,
        sem: Mapping[str, float | None] | None = None,
        note: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Trial:
        """Record a result obtained elsewhere. Values outside the bounds are kept as they are.

        The arguments are as for `tell`.
        """
        update = Update(params=params, outcomes=outcomes, sem=sem, note=note, labels=labels)
        with self._storage.records(write=True) as records:
            new = tell.add(records, update)
        return self._checked(new)

    def enqueue(self, params: Mapping[str, Any], *, unless_pending: bool = False) -> Trial:
        """Add a pending trial of your own. Later batches allow for it, and `run` starts with it.

        With `unless_pending`, a pending trial that has these settings is returned instead.
        """
        with self._storage.records(write=True) as records:
            return tell.enqueue(records, params, unless_pending=unless_pending)

    def confirm(self, design: int | Mapping[str, Any], builds: int = 0) -> list[Trial]:
        """Add the pending trials that show whether a design holds. `run` starts with them.

        Args:
            design: A trial's id, or a mapping of settings such as a row of a front.
            builds: How many copies with random errors to add, each in every scenario. They follow
                the scenarios in which the design itself has not been run.
        """
        with self._storage.records(write=True) as records:
            return confirm(records, design, builds)

    def exclude(self, trial_id: int, reason: str = "", *, revision: int | None = None) -> Trial:
        """Keep a result, but leave it out of the front and the model."""
        update = Update(None, counts=False, reason=reason, revision=revision)
        return self._tell(trial_id, update, overwrite=False)

    def include(self, trial_id: int, *, revision: int | None = None) -> Trial:
        """Confirm a result: it counts again if it was excluded, and is no longer doubted."""
        return self._tell(trial_id, Update(None, counts=True, revision=revision), overwrite=False)

    def undo(self, trial_id: int, *, to: int | None = None, revision: int | None = None) -> Trial:
        """Take back a trial's last change. Each further call goes back one more. Nothing is lost.

        Args:
            trial_id: The trial's id.
            to: The revision to go back to, from `history`. This can also take back an undo.
            revision: As for `tell`.
        """
        with self._storage.records(write=True) as records:
            return revisions.undo(records, trial_id, to, revision)

    def history(self, trial_id: int) -> "DataFrame":
        """All that a trial has been, oldest first.

        The columns are those of `trials`, with trial_revision, changed_at (in UTC) and change.
        """
        with self._storage.records() as records:
            return revisions.history_table(records, trial_id)

    def read(
        self,
        table: "Source",
        *,
        overwrite: bool = False,
        replicates: bool = False,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        shorthand: bool | Mapping[str, float | str | None] = False,
        percent: Iterable[str] = (),
        blank_as_zero: Iterable[str] = (),
        skip_incomplete: bool = False,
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
            shorthand: Whether to read such as ">99", "64 ± 2", "trace" and "n.d.", and keep their
                text. A dict also says what some texts mean: a number, "unmeasured" or "failed".
            percent: The outcomes whose numbers are percentages, with or without the sign.
            blank_as_zero: The variables that are 0 where a row without a trial id has a blank.
            skip_incomplete: Skip, with a warning, the rows without a trial id that lack a setting.
        """
        said = sheet, encoding, decimal, shorthand, percent, blank_as_zero, skip_incomplete
        layout = Format.checked(*said)
        done = tell_table(self._storage, table, layout, overwrite=overwrite, replicates=replicates)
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
        unavailable: str | None = None,
        retry_delay: float = 1.0,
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
            unavailable: A regular expression. A failed attempt whose output matches it, as when
                no licence is free, counts for nothing: the trial waits and runs again.
            retry_delay: The seconds before a trial runs again. It doubles each time.
        """
        from expensive_mo.running.options import Options
        from expensive_mo.running.start import run

        limits = timeout, retries, time_limit, learn_timeouts, patience
        options = Options(workers, executor, *limits, folder, progress, unavailable, retry_delay)
        run(self._storage, stored_strategy(self._storage, self._strategy), simulate, options)

    def keep(self, ids: Iterable[int] | None = None) -> list[Trial]:
        """Take the mark off outdated results, all or these: the change does not affect them."""
        return outdated.keep(self._storage, ids)

    def reread(
        self,
        simulate: Command,
        ids: Iterable[int] | None = None,
        *,
        folder: str | os.PathLike[str] | None = None,
    ) -> list[Trial]:
        """Read results again from the trials' folders, and return the trials that have changed.

        Nothing is run. A value that was typed by hand stays, and so does a result that the rules
        do not find. A wrong `count` or a match of `fail_on` fails the trial.

        Args:
            simulate: The Command whose rules read them.
            ids: Only these trials. By default, all that a command has run.
            folder: As it was given to `run`.
        """
        from expensive_mo.running.activity import place_of
        from expensive_mo.running.reread import reread

        return reread(self._storage, simulate, place_of(self._storage.path, folder), ids)

    def rerun(self, ids: Iterable[int] | None = None) -> list[Trial]:
        """Exclude the outdated results, or these, and enqueue their designs for the next `run`.

        Returns the new trials. They count against the budget, and run even if it is spent.
        """
        return outdated.rerun(self._storage, ids)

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
        labels: Iterable[str] = _SAME,
        block: str | None = _SAME,
        reliability: float = _SAME,
        past: Mapping[str, Any] | None = None,
    ) -> None:
        """Replace parts of the definition. All results stay.

        `past` gives each new variable's value in the trials so far. A change that would leave a
        result ambiguous is refused. The other arguments are those of `Study`.
        """
        given = {name: value for name, value in locals().items() if name not in ("self", "past")}
        parts = {name: value for name, value in given.items() if value is not _SAME}
        self._strategy = define.redefine(self._storage, parts, past, self._strategy)

    def trials(self, *, marks: bool = False) -> "DataFrame":
        """Every trial, by id: the columns trial, state, the variables, the outcomes and note.

        With `marks`, trial_marks names the front and the suspects. And trial_revision makes `read`
        refuse an edit of a row whose trial has changed since.
        """
        if not marks:
            return trial_table(*self._contents())
        now = self._now()
        return trial_table(now.schema, now.trials, now.marks)

    def rename(self, names: Mapping[str, str | Mapping[Any, str]]) -> None:
        """Give variables, outcomes, labels or options new names. All results and rules follow.

        `names` maps an old name to a new one, or a variable to such a mapping for its options,
        as in {"T": "temperature", "solvent": {"thf": "THF"}}.
        """
        with self._storage.records(write=True) as records:
            rename(records, Renaming.of(names))

    def suspects(self) -> "DataFrame":
        """The values that the other results cannot explain, and that the model leaves out.

        The columns are trial, outcome, value, low and high (the expected range), and reason.
        """
        from pandas import DataFrame

        now = self._now()
        self._keep(suspects=now.fitted.suspects)
        types = {"trial": "int64", "value": "float64", "low": "float64", "high": "float64"}
        return DataFrame(now.fitted.suspects, columns=list(Suspect._fields)).astype(types)

    def pareto(
        self,
        *,
        by: Literal["measured", "model"] = "measured",
        runnable: bool = False,
        fixed: Mapping[str, Any] | None = None,
    ) -> "DataFrame":
        """The rows of `trials` that are feasible, have every objective, and no other dominates.

        With tolerances or scenarios, a row is a design that holds. It has its `pass_rate`, the
        objectives as `<name>_assured`, its worst scenarios, and those that are `unconfirmed`.

        Args:
            by: With "model", a model's means decide, so that one lucky replicate or plate does not
                lead. They stand in further columns, named `<outcome>_mean`.
            runnable: Whether to take only designs that today's definition allows.
            fixed: Values that the designs must have. With a Fidelity only its last level counts,
                unless another is fixed here.
        """
        return front_table(*self._front(by, runnable, fixed), by == "model")

    def _front(self, by: str, runnable: bool, fixed: Any) -> tuple[Snapshot, Front]:
        if by not in (known := ("measured", "model")):
            raise InputError(f"pareto cannot rank by {by!r}. {suggest(by, known)}")
        now = self._now()
        found = chosen_front(now, by == "model", runnable, fixed)
        for message in found.messages if any(t.state == "completed" for t in now.trials) else ():
            warn(message)
        return now, found

    def alternatives(self, *, tolerance: float = 0.05) -> "DataFrame":
        """The feasible trials that are about as good as some trial on the front.

        A `group` is one connected region of the design space, and the largest is number 0.
        `tolerance` is how much worse each objective may be, as a share of the front's extent.
        """
        from expensive_mo.insight.regions import alternatives

        if not 0 <= (share := number(tolerance, "tolerance")) <= 1:
            raise InputError(f"tolerance is {tolerance!r}. Give a share from 0 to 1, such as 0.05.")
        found = alternatives(now := self._now(), share)
        table = trial_table(now.schema, [each for _, each in found])
        table.insert(2, "group", np.array([group for group, _ in found], dtype=np.int64))
        return table

    def predict(self, table: Any, level: float = 0.9) -> "DataFrame":
        """What a new measurement would give, noise included, for each row of settings.

        Args:
            table: A DataFrame, a table's path, a dict of settings, or a list of them. Without a
                value for the study's Fidelity, its last level is predicted.
            level: The chance that a measurement falls between _low and _high.

        Returns:
            The columns `<outcome>_mean`, `_std`, `_low` and `_high`; NaN for an outcome that has
            fewer than three results.
        """
        return prediction_table(self._now(), table, level)

    def predicted_front(
        self, *, level: float = 0.9, fixed: Mapping[str, Any] | None = None
    ) -> "DataFrame":
        """Designs, run or not, that the model expects to be best: variables, then predictions.

        Each meets all limits with the chance `reliability`. If none does, it is the likeliest, with
        its `pass_rate` and a warning. `level` is as for `predict`, and `fixed` as for `ask`.
        """
        return self._predicted(self._now(), level, fixed)[0]

    def _predicted(
        self, now: Snapshot, level: float, fixed: Any
    ) -> tuple["DataFrame", list[Design]]:
        from expensive_mo.insight.predicted_front import predicted_front

        designs = predicted_front(now, now.schema.check_fixed({} if fixed is None else fixed))
        if designs and (rate := designs[0].pass_rate) < now.schema.reliability:
            warn(
                f"No design is expected to meet all limits with the chance "
                f"{now.schema.reliability:.4g}. This is the likeliest, with {rate:.0%}. Tell more "
                "results, relax a limit, or lower `reliability`."
            )
        return predicted_table(now, designs, level), designs

    def compromise(
        self,
        *,
        weights: Mapping[str, float] | None = None,
        limits: Mapping[str, float] | None = None,
        predicted: bool = False,
        runnable: bool = False,
        fixed: Mapping[str, Any] | None = None,
    ) -> "Series[Any]":
        """The row of the front whose worst objective is least far from the best.

        Args:
            weights: How much some objectives count; the others count 1.
            limits: The worst acceptable value of some objectives; for a target, the distance.
            predicted: Whether to choose from `predicted_front`, and not from `pareto`.
            runnable: As for `pareto`. Predicted designs always are.
            fixed: Values that the design must have.
        """
        return self._compromise(weights, limits, predicted, runnable, fixed)[0]

    def _compromise(
        self, weights: Any, limits: Any, predicted: bool, runnable: bool, fixed: Any
    ) -> tuple["Series[Any]", Design | None]:
        now, designs = self._now(), list[Design]()
        schema, none = now.schema, "The model expects no design to be feasible."
        messages = [" ".join([none, *(unreachable_equalities(schema, now.done) or [_TELL_MORE])])]
        if predicted:
            table, designs = self._predicted(now, 0.9, fixed)
            means = table[[f"{goal.name}_mean" for goal in schema.objectives]].to_numpy(float)
            Y = (
                np.array([[*each.assured.values()] for each in designs])
                if schema.tolerances
                else means
            )
        else:
            best, messages, _ = found = chosen_front(now, False, runnable, fixed)
            table, designs = front_table(now, found, False), found.designs or []
            if schema.scenario and found.designs is None:
                messages = [*messages, _SINGLE_RUN]
            Y = np.array(
                [[trial.outcomes[goal.name] for goal in schema.objectives] for trial in best]
            )
        if table.empty:
            raise InputError(messages[0])
        for message in () if predicted else messages:
            warn(message)
        row = compromise(schema, Y, weights, limits)
        for message in () if predicted else out_of_reach(schema, [best[row]]):
            warn(message)
        return table.astype(object).iloc[row], designs[row] if designs else None

    def to_botorch(self, outcomes: Iterable[str] | None = None) -> "BoTorchView":
        """The built-in GP as a BoTorch model, with the means to convert its inputs.

        Args:
            outcomes: The model's outputs, in order. By default the objectives.
        """
        from expensive_mo.insight.botorch_view import view_of

        return view_of(self._now(), outcomes)

    def advice(self) -> list[str]:
        """Sentences on whether the model predicts, which bounds bind, and what more would add."""
        return self._advised(self._now())

    def figures(self) -> dict[str, Any]:
        """The report's plotly figures, by title. Each has its caption in `layout.meta`."""
        from expensive_mo.report.figures import all_figures

        return all_figures(self._now())

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write one HTML page that works offline, and return its path."""
        from expensive_mo.report import page

        target, now = page.checked_target(path), self._now()
        page.write(now, self._advised(now), target)
        return target

    def __repr__(self) -> str:
        schema, trials = self._contents()
        states = Counter(each.state for each in trials)
        counts = ", ".join(f"{count} {state}" for state, count in states.items()) or "no trials"
        goals = ", ".join(goal.name for goal in schema.objectives)
        if schema.introduced:
            goals += f" (rules add {', '.join(schema.introduced)})"
        return f"<Study of {goals} in {self._storage.path or 'memory'}: {counts}>"

    def _repr_html_(self) -> str:
        from expensive_mo.report.markup import summary

        return summary(self._now())

    def _now(self) -> Snapshot:
        return Snapshot.of(self._storage, self._strategy)

    def _contents(self) -> tuple[Schema, list[Trial]]:
        with self._storage.records() as records:
            return records.schema(), records.trials()

    def _keep(self, **values: object) -> None:
        """Store what a model has found, for `status`, unless the study is read-only."""
        with contextlib.suppress(StorageError), self._storage.records(write=True) as records:
            for key, value in values.items():
                records.set(key, value)

    def _advised(self, now: Snapshot) -> list[str]:
        from expensive_mo.insight.advice import fresh_advice

        advice = fresh_advice(now)
        self._keep(advice=advice, suspects=now.fitted.suspects)
        return list(advice["lines"])

    @classmethod
    def _on(cls, storage: Storage, strategy: Strategy | None) -> Self:
        study = cls.__new__(cls)
        study._storage, study._strategy = storage, strategy
        return study

    def _tell(self, trial_id: int, update: Update, overwrite: bool) -> Trial:
        with self._storage.records(write=True) as records:
            new = tell.tell(records, trial_id, update, overwrite=overwrite)
        return self._checked(new)

    def _checked(self, recorded: Trial) -> Trial:
        """Warn of a suspect only once it is on disk, as a warning may be made an error."""
        for message in tell.suspicions(self._storage, [recorded]):
            warn(message)
        return recorded
