"""A study as it stands at one moment, with what is worked out from it on demand."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from acquisition.data.data import Data
from acquisition.goals.campaign import Campaign
from acquisition.goals.goals import Goal, values_of
from expensive_mo.data.goals import outcomes_of
from expensive_mo.data.observations import observe, results_of
from expensive_mo.data.related import related_trials
from expensive_mo.data.standings import Standings, front_word, standings
from expensive_mo.data.status import Status, reference_of, status_of
from expensive_mo.data.suspects import PENALTY, UNEXPLAINED, Suspect, suspects_of
from expensive_mo.domains.box import Domain
from expensive_mo.domains.factory import domain_of
from expensive_mo.errors import warn
from expensive_mo.storage import Records, Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.own_model import needs_factory
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.trial import Trial
from mo_core.arrays import Floats, Mask

if TYPE_CHECKING:
    from acquisition.goals.feasibility import Verdicts
    from acquisition.goals.forecast import Forecast
    from acquisition.model.outcomes import Fit, Model

# Of the interval that is given for a doubted value.
_SUSPECT_LEVEL = 0.99


class Fitted(NamedTuple):
    """A model of `schema.told`, and the values that it leaves out.

    Attributes:
        outcomes: What it says of each of `schema.required`.
        Y: Their values in each result, less those left out.
    """

    model: "Model"
    outcomes: "Forecast"
    Y: Floats
    suspects: list[Suspect]


class Snapshot:
    """Reads the study once. Only its models import torch.

    Attributes:
        done: The completed trials but for the excluded: the rows of `campaign` and of a model.
        texts: The study's own values, as JSON.
    """

    def __init__(
        self, records: Records, name: str | None = None, strategy: Strategy | None = None
    ) -> None:
        self.schema, self.trials, self.texts = records.schema(), records.trials(), records.texts()
        self.name, self.done = name, results_of(self.trials)
        self._strategy = strategy

    @classmethod
    def of(cls, storage: Storage, strategy: Strategy | None = None) -> Self:
        """The study as it is now. The strategy matters only if it has the user's own model."""
        with storage.records() as records:
            return cls(records, None if storage.path is None else storage.path.stem, strategy)

    def get(self, key: str) -> Any:
        """One of the study's own values, or None if it has not been set."""
        return json.loads(self.texts.get(key, "null"))

    @cached_property
    def status(self) -> Status:
        """The counts and the hypervolume."""
        return status_of(
            self.schema, self.trials, self.standings, self.reference[0], self.get("budget")
        )

    @cached_property
    def suspects(self) -> list[Suspect]:
        """The doubted values that are obvious, or that the last model has stored."""
        return suspects_of(self.schema, self.done, self.campaign, self.get("suspects"))

    @cached_property
    def reference(self) -> tuple[dict[str, float], bool]:
        """The hypervolume's reference point, and whether it is to be stored."""
        doubted = {suspect.trial for suspect in self.suspects}
        trusted = [trial for trial in self.done if trial.id not in doubted]
        return reference_of(self.schema, trusted, self.get("reference"))

    @cached_property
    def campaign(self) -> Campaign:
        """The study as the engine sees it."""
        return observe(self.schema, self.trials, self.related)

    @cached_property
    def related(self) -> list[list[Trial]]:
        """The results of each related study."""
        return related_trials(self.schema, self.get("related"))

    @cached_property
    def searched(self) -> Campaign:
        """The same as the search has it: limits written out, and penalties as failures."""
        penalized = np.isin([trial.id for trial in self.done], self.penalized)
        return self.campaign.split().with_failures(penalized)

    @property
    def penalized(self) -> list[int]:
        """The ids of the trials whose result holds a penalty."""
        return [each.trial for each in self.suspects if each.reason == PENALTY]

    @cached_property
    def verdicts(self) -> "Verdicts":
        """The classifiers for failures and checks."""
        from acquisition.goals.feasibility import Verdicts

        return Verdicts(self.searched, self._box, np.random.default_rng(0))

    @cached_property
    def last_level(self) -> Mask:
        """Marks the results in `done` that are at the last level: without a Fidelity, all."""
        return self.campaign.data.at_last_level

    @cached_property
    def standings(self) -> Standings:
        """What competes for the measured front."""
        return standings(self.schema, self.trials, self.penalized if self.schema.varies else ())

    @cached_property
    def front(self) -> list[Trial]:
        """The measured front. With tolerances it is nominal: `chosen_front` has what holds."""
        return self.standings.front

    @property
    def front_runs(self) -> list[int]:
        """The ids of all results on which it rests."""
        return sorted(i for row in self.standings.best for i in self.standings.runs[row])

    @property
    def marks(self) -> dict[int, str]:
        """By trial, words such as "front" and "suspect: yield"."""
        marks = {trial.id: ["vouched for"] * trial.vouched for trial in self.trials}
        for trial_id in self.front_runs:
            marks[trial_id].insert(0, front_word(self.schema))
        for suspect in self.suspects:
            marks[suspect.trial].append(f"suspect: {suspect.outcome}")
        return {trial_id: "; ".join(words) for trial_id, words in marks.items()}

    @cached_property
    def domain(self) -> Domain:
        """The points that can be run; with a Fidelity, those at its last level."""
        return domain_of(self.schema, self.get("candidates"), self.schema.last_level)

    @cached_property
    def fitted(self) -> Fitted:
        """The model of every outcome."""
        stored = [self.texts.get(key) for key in ("related", "model", "fits")]
        results = [(trial, trial.batch, trial.origin, trial.outdated) for trial in self.done]
        return _fitted(
            _Question(repr((self.schema.to_data(), results, stored)), self._own_fit, self)
        )

    @property
    def outcomes(self) -> "Forecast":
        """What that model says of each of `schema.required`."""
        return self.fitted.outcomes

    def forecast(self, model: "Model", goals: Sequence[Goal]) -> "Forecast":
        """What a model says of these goals."""
        from acquisition.goals.forecast import Forecast

        return Forecast(model, goals, self.campaign.goals.settings_of)

    def fit(
        self, memory: Mapping[str, Any], only: Mask | None = None, ready: "Model | None" = None
    ) -> Fitted:
        """A model of the measured outcomes, or of `only` some. One that is `ready` may serve."""
        from acquisition.model.fit import with_own

        schema, data, model = self.schema, self._data(only), ready
        if model is None or not data.same_values(model.data, but=model.doubted):
            model = with_own(self.built_in(memory, only), self._box, self._own_fit)
        found = {(s.trial, s.outcome): s for s in self.suspects if s.reason != UNEXPLAINED}
        for i, j in np.argwhere(model.doubted):
            key, value = (self.done[i].id, schema.told[j]), data.Y[i, j].item()
            low, high = model.intervals(data.X[[i]], _SUSPECT_LEVEL)[2:, 0, j].tolist()
            if np.isfinite([low, high]).all():
                reason = found[key].reason if key in found else UNEXPLAINED
                found[key] = Suspect(*key, value, low, high, reason)
        goals = outcomes_of(schema)
        Y = values_of(goals, data.settings, model.data.Y)
        return Fitted(model, self.forecast(model, goals), Y, sorted(found.values()))

    def built_in(self, memory: Mapping[str, Any], only: Mask | None = None) -> "Model":
        """The built-in model, even if the user has one. `memory` goes before the stored one.

        An outcome that was last fitted to the same results keeps that fit. Otherwise the fit goes
        on from the last one, as the search's next would.
        """
        from acquisition.model.fit import fit_model
        from acquisition.model.outcomes import Fitting, OutcomeModel
        from surrogates.errors import NUMERICAL_ERRORS

        thetas = self.get("model") or {}
        starts = {"by_outcome": [thetas.get(name, ()) for name in self.schema.told]}
        memory = {**starts, **(self.get("fits") or {}), **memory}
        try:
            return fit_model(self._data(only), self._box, memory, Fitting())
        except NUMERICAL_ERRORS as error:
            warn(f"No model of the results could be fitted: {error}")
            return OutcomeModel(self._data(only), self._box, {}, Fitting(None))

    def _data(self, only: Mask | None) -> Data:
        """The results of `only` some outcomes, but for those that hold a penalty."""
        data = self.campaign.data.without(
            np.isin([t.id for t in self.done], self.penalized)[:, None]
        )
        if (checks := self.searched.checks).any():  # a prediction lies between pass and fail
            limits = data.columns.limits.copy()
            limits[:, checks] = [
                end(self.searched.data.Y[:, checks], 0) for end in (np.nanmin, np.nanmax)
            ]
            data = replace(data, columns=data.columns._replace(limits=limits))
        return data if only is None else data.without(~only)

    @cached_property
    def _box(self) -> Domain:
        return Domain(list(self.schema.axes.values()))

    @cached_property
    def _own_fit(self) -> "Fit | None":
        if not registry.has_own_model(stored := self.get("strategy")):
            return None
        fit: Fit | None = getattr(self._strategy, "_own_fit", None)
        if fit is None:
            warn(f"These predictions come from the built-in model. {needs_factory(stored)}")
        return fit

    def stored_fit(self, fitted: Fitted) -> dict[str, Any]:
        """The study's values from which `fit` goes on, and the suspects."""
        names, rest = (
            list(compress(self.schema.told, fitted.model.modelled)),
            {**fitted.model.memory},
        )
        thetas = dict(zip(names, rest.pop("theta"), strict=True))
        # The model may not have looked at every outcome.
        earlier = [each for each in self.suspects if each.outcome not in names]
        return {"model": thetas, "fits": rest, "suspects": sorted({*fitted.suspects, *earlier})}


@dataclass(frozen=True)
class _Question:
    """A snapshot as the key of a cache: users ask several things of the same results."""

    text: str
    own_fit: "Fit | None"
    snapshot: Snapshot = field(compare=False)


@lru_cache(maxsize=2)
def _fitted(question: _Question) -> Fitted:
    return question.snapshot.fit({})
