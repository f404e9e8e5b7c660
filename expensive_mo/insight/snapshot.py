"""A study as it stands at one moment, with what is worked out from it on demand."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from expensive_mo import observing
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import number
from expensive_mo.domains.box import Domain
from expensive_mo.domains.building import domain_of
from expensive_mo.sheets.candidates import read_settings
from expensive_mo.standing import standing
from expensive_mo.storage import Storage
from expensive_mo.trial import Trial
from mo_core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from expensive_mo.insight.model import Model

_USUAL_BATCH = 4


class Snapshot:
    """Reads the study once. Only `model`, and what needs it, imports torch."""

    def __init__(self, storage: Storage) -> None:
        with storage.records() as records:
            self.schema, self.trials, self.standing = (
                records.schema(),
                records.trials(),
                standing(records),
            )
            self.copies, self._candidates = records.get("related"), records.get("candidates")
        self.name = None if storage.path is None else storage.path.stem
        self.done = [trial for trial in self.trials if trial.state == "completed"]

    @cached_property
    def front(self) -> list[Trial]:
        """The trials on the measured front."""
        return observing.front(self.schema, self.done)

    @cached_property
    def domain(self) -> Domain:
        """The points that can be run."""
        return domain_of(self.schema, self._candidates)

    @cached_property
    def model(self) -> "Model":
        """The model of every outcome."""
        return _model(_Results(self.schema, self.done, self.copies))

    @property
    def predicts(self) -> bool:
        """Whether there are predictions of every objective."""
        goals = len(self.schema.objectives)
        return (
            len(self.done) > 0
            and not np.isnan(self.model.medians(self.model.X[:1])[0, :goals]).any()
        )

    @cached_property
    def predicted_front(self) -> list[Params]:
        """The designs that the model expects to be best."""
        from expensive_mo.insight.choosing import predicted_front

        self._require(self.predicts)
        return predicted_front(self.model, self.domain)

    def predictions(self, table: Any, level: object) -> "DataFrame":
        """See `Study.predict`."""
        from pandas import DataFrame

        from expensive_mo.insight.model import PARTS

        if not 0 < (share := number(level, "level")) < 1:
            raise InputError(f"level is {level!r}. Give a share between 0 and 1, such as 0.9.")
        points = self.schema.encode(self.settings(table))
        parts = self.model.predict(points, share)
        self._require(not np.isnan(self.model.medians(self.model.X[:1])).all())
        columns = {
            f"{name}_{part}": parts[i, :, j]
            for j, name in enumerate(self.model.names)
            for i, part in enumerate(PARTS)
        }
        return DataFrame(columns, index=table.index if isinstance(table, DataFrame) else None)

    def settings(self, table: Any) -> list[Params]:
        """The settings in a table, a DataFrame, a dict or a list of dicts."""
        from pandas import DataFrame, Series

        if isinstance(table, Mapping | Series):
            columns = any(np.ndim(value) for _, value in table.items())
            table = DataFrame(table) if columns else [table]
        if not isinstance(table, list | tuple):
            return read_settings(table, self.schema)
        rows = [row.params if isinstance(row, Trial) else row for row in table]
        others = {"trial", "state", "note", "group", *self.schema.outcome_names}
        return [
            self.schema.check_params(
                {k: v for k, v in row.items() if k not in others} if hasattr(row, "items") else row
            )
            for row in rows
        ]

    def advice(self) -> dict[str, Any]:
        """Fresh advice, as it is stored."""
        from expensive_mo.insight.advice import advise

        pool = [trial.params for trial in self.trials if trial.state == "pending"]
        count = max(len(pool), _USUAL_BATCH)
        if self.predicts:
            fresh = self.domain.sample_new(64, self.model.X, np.random.default_rng(0))
            pool = [*pool[:32], *self.predicted_front, *self.domain._settings(fresh)]
        return advise(self.model, self.standing.reference, pool, count)

    def _require(self, predictions: bool) -> None:
        if not predictions:
            raise InputError(
                "A model needs at least 3 results for an outcome, and the study has "
                f"{len(self.done)} "
                "completed trials. Tell it more first."
            )


class _Results:
    """What a model is fitted to, as a key: users ask several things of the same results."""

    def __init__(self, schema: Schema, done: Sequence[Trial], copies: Any) -> None:
        self.parts = schema, done, copies
        self._text = repr((schema.to_data(), done, copies))

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Results) and self._text == other._text


@lru_cache(maxsize=2)
def _model(results: _Results) -> "Model":
    from expensive_mo.insight.model import Model

    return Model(*results.parts)
