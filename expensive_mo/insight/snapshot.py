"""A study as it stands at one moment, with what is worked out from it on demand."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from acquisition.observations import Observations
from expensive_mo.data import pareto
from expensive_mo.data.observations import observe, outcome_arrays, outcome_signs
from expensive_mo.data.related import related_trials
from expensive_mo.data.status import Status, status_of
from expensive_mo.domains.box import Domain
from expensive_mo.domains.factory import domain_of
from expensive_mo.errors import warn
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import Trial

if TYPE_CHECKING:
    from acquisition.outcome_model import OutcomeModel


class Snapshot:
    """Reads the study once. Only its models import torch.

    Attributes:
        done: The completed trials, which are the rows of `observations` and of a model's arrays.
        texts: The study's own values, as JSON.
    """

    def __init__(self, records: Records, name: str | None = None) -> None:
        self.schema, self.trials, self.texts = records.schema(), records.trials(), records.texts()
        self.name, self.done = name, [t for t in self.trials if t.state == "completed"]

    @classmethod
    def of(cls, storage: Storage) -> Self:
        """The study as it is now."""
        with storage.records() as records:
            return cls(records, None if storage.path is None else storage.path.stem)

    def get(self, key: str) -> Any:
        """One of the study's own values, or None if it has not been set."""
        return json.loads(self.texts.get(key, "null"))

    @cached_property
    def status(self) -> Status:
        """The counts and the hypervolume."""
        return status_of(self.schema, self.trials, self.get("reference"), self.get("budget"))

    @cached_property
    def observations(self) -> Observations:
        """The trials as arrays."""
        return observe(self.schema, self.trials)

    @cached_property
    def related(self) -> list[list[Trial]]:
        """The results of each related study."""
        return related_trials(self.schema, self.get("related"))

    @cached_property
    def front(self) -> list[Trial]:
        """The trials on the measured front."""
        return pareto.front(self.schema, self.done)

    @cached_property
    def domain(self) -> Domain:
        """The points that can be run."""
        return domain_of(self.schema, self.get("candidates"))

    @cached_property
    def model(self) -> "OutcomeModel":
        """The model of `schema.required`, in the user's units."""
        stored = [self.texts.get(key) for key in ("related", "model", "fits")]
        return _model(_Question(repr((self.schema.to_data(), self.done, stored)), self))

    def fit(self, names: Sequence[str], memory: Mapping[str, Any]) -> "OutcomeModel":
        """The same, but it knows only these outcomes, and `memory` goes before the stored one.

        An outcome that the search has fitted to the same results keeps that fit. Otherwise the
        fit goes on from the last one, as the search's next would.
        """
        from acquisition.outcome_model import Dataset, OutcomeModel
        from surrogates.errors import NUMERICAL_ERRORS

        schema, thetas = self.schema, self.get("model") or {}
        related = [outcome_arrays(schema, trials, names)[:2] for trials in self.related]
        data = Dataset(*outcome_arrays(schema, self.done, names), related)
        warm = {"theta": [thetas.get(name, ()) for name in schema.required]}
        memory = {**warm, **(self.get("fits") or {}), **memory}
        space, signs = Domain(list(schema.axes.values())), outcome_signs(schema)
        try:
            return OutcomeModel(data, space, memory, signs=signs)
        except NUMERICAL_ERRORS as error:
            warn(f"No model of the results could be fitted: {error}")
            return OutcomeModel(data, space, {}, None)

    def stored_fit(self, model: "OutcomeModel") -> dict[str, Any]:
        """The study's values from which `fit` goes on."""
        rest, names = dict(model.memory), np.array(self.schema.required)[model.modelled].tolist()
        return {"model": dict(zip(names, rest.pop("theta", ()), strict=True)), "fits": rest}


@dataclass(frozen=True)
class _Question:
    """A snapshot as the key of a cache: users ask several things of the same results."""

    text: str
    snapshot: Snapshot = field(compare=False)


@lru_cache(maxsize=2)
def _model(question: _Question) -> "OutcomeModel":
    return question.snapshot.fit(question.snapshot.schema.required, {})
