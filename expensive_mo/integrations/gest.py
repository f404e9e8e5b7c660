"""AMMCS as a generator of the gest-api standard, which Xopt and libEnsemble use."""

from collections.abc import Iterable, Set
from typing import TYPE_CHECKING, Any

try:
    from gest_api.generator import Generator
except ImportError as error:
    raise ImportError(
        "AMMCSGenerator needs gest-api. Install this package with its extra 'gest'."
    ) from error

from expensive_mo.definition.values import listed
from expensive_mo.errors import UnknownTrialError, warn
from expensive_mo.integrations import _vocs
from expensive_mo.integrations._matching import awaiting, holding
from expensive_mo.integrations._results import Result, Zeros, read
from expensive_mo.operations.ask import MAX_BATCH, Order, ask, stored_strategy
from expensive_mo.operations.tell import add, suspicions, tell
from expensive_mo.storage import Records
from expensive_mo.study import Study
from expensive_mo.trial import FINISHED, Trial, Update
from mo_core.errors import InputError, whole_number

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["AMMCSGenerator"]

_REMOVED = "removed from the generator's data"


class AMMCSGenerator(Generator):  # type: ignore[misc]
    """A Study behind `suggest` and `ingest`. Observables are not recorded.

    Args:
        vocs: The variables, objectives, constraints and constants.
        batch_size: How many points `suggest` gives when it is not told.
        returns_id: Whether each point has an `_id`. Without, results are matched by their settings.
        zeros: Whether 0 in every outcome is a "result" or a "failure". By default it is a result,
            except from libEnsemble with several outcomes.
        options: Passed to the Study, such as seed, budget or path.

    Attributes:
        study: The study, for its front and its report. Xopt works on a copy of the generator, so
            use `X.generator.study` there.
    """

    returns_id = True
    _zeros: Zeros = None
    _definition: _vocs.Restated | None = None
    # The trials whose results this generator was given: ever, and since its last run ended.
    _given: frozenset[int] = frozenset()
    _this_run: frozenset[int] = frozenset()

    def __init__(
        self,
        vocs: Any,
        *,
        batch_size: int = 1,
        returns_id: bool = True,
        zeros: Zeros = None,
        **options: Any,
    ) -> None:
        super().__init__(vocs)
        if not isinstance(returns_id, bool):
            raise InputError(f"returns_id must be True or False, not {returns_id!r}.")
        if zeros not in (None, "result", "failure"):
            raise InputError(f"zeros must be 'result' or 'failure', not {zeros!r}.")
        self.vocs, self._batch_size = vocs, whole_number(batch_size, "batch_size", 1)
        self.returns_id, self._zeros = returns_id, zeros
        self._definition = _vocs.restated(vocs)
        self.study = Study(**self._definition._asdict(), **options)

    def _validate_vocs(self, vocs: Any) -> None:
        _vocs.check(vocs)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly that many points, each with the constants and an `_id`."""
        count = whole_number(
            self._batch_size if num_points is None else num_points, "num_points", 0, MAX_BATCH
        )
        before, self._definition = self._definition, _vocs.restated(self.vocs)
        if before not in (None, self._definition):
            warn(
                "The VOCS has changed, and the study does not follow it. Make a new generator "
                "and give it the data, or make the same change with generator.study.redefine."
            )
        storage = self.study._storage
        with storage.records() as records:
            _vocs.check_constants(self.vocs, records.schema())
        batch = ask(storage, stored_strategy(storage, self.study._strategy), Order(count))
        if len(batch) < count:
            for trial in batch:
                self.study.abandon(trial.id)
            raise InputError(
                f"Only {len(batch)} of the {count} points asked for are left. Ask for fewer."
            )
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        return [t.params | constants | ({"_id": t.id} if self.returns_id else {}) for t in batch]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Record all results, or none. Those that an earlier run has recorded are passed over.

        NaN for every outcome is a failure, and so is infinity on an outcome's bad side.
        """
        self._take(listed(results, "results"), self._this_run)

    def finalize(self) -> None:
        """End a run. The next may start with this one's history."""
        self._this_run = frozenset()

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """`suggest`, as AsynchronousXopt calls it. As with Xopt's generators, there is no `_id`."""
        points = self.suggest(n_candidates)
        return [{name: value for name, value in p.items() if name != "_id"} for p in points]

    def add_data(self, new_data: "DataFrame | None") -> None:
        """Record the rows that the study lacks. Xopt calls it with its argument `data`."""
        self._take(_rows(new_data), frozenset())

    @property
    def data(self) -> "DataFrame":
        """The trials that this generator was given. Xopt sets it in order to remove some."""
        table = self.study.trials()
        return table[table["trial"].isin(self._given)]

    @data.setter
    def data(self, table: "DataFrame | None") -> None:
        self._take(_rows(table), frozenset(), exclude_others=True)

    def _take(self, rows: Iterable[Any], spent: Set[int], exclude_others: bool = False) -> None:
        """Record rows in one transaction. A row equal to a `spent` trial is a repeat of it."""
        with self.study._storage.records(write=True) as records:
            schema, trials = records.schema(), records.trials()
            results = [read(row, schema, self.vocs, self._zeros) for row in rows]
            pending = {t.id: t for t in trials if t.state == "pending"}
            history = {
                t.id: t
                for t in sorted(trials, key=lambda t: t.id not in self._given)
                if t.state in FINISHED and t.id not in spent and t.excluded != _REMOVED
            }
            ids, told, doubts = set[int](), [], []
            for result in results:
                trial = holding(result, history.values()) if result.trial_id is None else None
                if trial is None:
                    trial = _record(records, result, pending.values())
                    told.append(trial)
                    doubts += [f"Trial {trial.id}: {result.doubt}"] if result.doubt else []
                ids.add(trial.id)
                pending.pop(trial.id, None)
                history.pop(trial.id, None)
            removed = self._given - ids if exclude_others else frozenset()
            for trial_id in sorted(removed & history.keys()):
                if history[trial_id].excluded is None:  # the user's own reason stays
                    tell(records, trial_id, Update(None, counts=False, reason=_REMOVED))
        self._given, self._this_run = (self._given | ids) - removed, self._this_run | ids
        for message in doubts + suspicions(self.study._storage, told):
            warn(message)


def _record(records: Records, result: Result, pending: Iterable[Trial]) -> Trial:
    """Tell the trial that a result belongs to, or add one."""
    if result.trial_id is None:
        if (trial := awaiting(result, pending)) is None:
            return add(records, result.update)
        return tell(records, trial.id, result.update)
    try:
        return tell(records, result.trial_id, result.update)
    except UnknownTrialError:
        raise InputError(f"The _id {result.trial_id} is not known. Leave it out.") from None


def _rows(table: Any) -> list[dict[str, Any]]:
    """A table's rows without their ids, which may be another study's."""
    if table is None:
        return []
    if not hasattr(table, "columns"):
        raise InputError(
            f"The data must be a DataFrame, not a {type(table).__name__}. "
            "Give a list of dicts to ingest."
        )
    if {"trial", "state"} <= set(table.columns):  # from Study.trials, where not all have run
        table = table[~table["state"].isin(("pending", "abandoned"))]
    return list(table.drop(columns="_id", errors="ignore").to_dict(orient="records"))
