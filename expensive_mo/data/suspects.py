"""The results that are doubted, as far as that can be told without a model."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acquisition.data.outliers import obvious, unconfirmed
from acquisition.data.stretches import stretches
from acquisition.goals.campaign import Campaign
from expensive_mo.definition.digits import shown, span
from expensive_mo.definition.schema import Schema
from expensive_mo.domains.box import Domain
from expensive_mo.errors.remedies import EXCLUDE, INCLUDE
from expensive_mo.trial import Trial

FAR_OFF = "far from all other results"
PENALTY = "a far-off value that repeats, taken for a failed run"
UNEXPLAINED = "far from what the results near it predict"
_MOST_NAMED = 5


class Suspect(NamedTuple):
    """A doubted value, and the range in which it was expected."""

    trial: int
    outcome: str
    value: float
    low: float
    high: float
    reason: str

    @property
    def doubt(self) -> str:
        """The same in words, without the trial."""
        value = shown(self.value, (self.low, self.high))
        return f"{self.outcome} = {value}, {self.reason} (expected {span(self.low, self.high)})"


def suspects_of(
    schema: Schema, done: Sequence[Trial], seen: Campaign, stored: object = None
) -> list[Suspect]:
    """Penalties, far-off values, and those `stored` by a model that nothing has settled since.

    `seen` holds the results `done`. Each is compared only with those on its own scale, since a
    level may be scaled and offset.
    """
    ids = np.array([trial.id for trial in done], dtype=int)
    earlier = [Suspect(*values) for values in stored] if isinstance(stored, list) else []
    return sorted(
        each
        for rows in seen.data.comparable()
        for each in _suspects_among(schema, seen.take(rows), ids[rows].tolist(), earlier)
    )


def _suspects_among(
    schema: Schema, seen: Campaign, ids: list[int], earlier: Sequence[Suspect]
) -> list[Suspect]:
    Y, names, space = seen.data.Y, schema.told, Domain(list(schema.axes.values()))
    penalized = seen.penalties(space)
    rest = seen.data.without(np.asarray(penalized.any(axis=1, keepdims=True)))
    far, found = obvious(rest, space), dict[tuple[int, str], Suspect]()
    for reason, marked in ((PENALTY, penalized), (FAR_OFF, far)):
        for i, j in np.argwhere(marked):
            others = Y[~np.isnan(Y[:, j]) & ~penalized[:, j] & ~far[:, j], j]
            ends = Y[i, j].item(), others.min().item(), others.max().item()
            found[ids[i], names[j]] = Suspect(ids[i], names[j], *ends, reason)
    rows = {ids[i]: i for i in np.flatnonzero(rest.typed & ~rest.vouched)}
    for each in earlier:
        if (now := found.get(key := (each.trial, each.outcome))) and now.value == each.value:
            found[key] = now._replace(low=each.low, high=each.high)  # a model's range says more
        if each.trial in rows and each.outcome in names and each.reason == UNEXPLAINED:
            place, expected = (
                (rows[each.trial], names.index(each.outcome)),
                np.full(Y.shape, np.nan),
            )
            expected[place] = (each.low + each.high) / 2
            if rest.Y[place] == each.value and unconfirmed(rest, expected, space)[place]:
                found.setdefault(key, each)
    return list(found.values())


def what_to_do() -> str:
    """How a user settles a doubt."""
    return (
        "Your data are unchanged, but the model leaves suspects out. "
        f"If a result is wrong, correct it or {EXCLUDE}. If it is right, {INCLUDE}."
    )


def stands_out(trial: Trial, recent: Sequence[Trial]) -> bool:
    """Whether a result is far from some `recent` ones, which is much quicker to tell."""
    rows = [[each.outcomes.get(name) for name in trial.outcomes] for each in (trial, *recent)]
    return bool(stretches(np.array(rows, dtype=np.float64)).factor[0].any())


def notice(suspects: Iterable[Suspect]) -> list[str]:
    """One message that names the suspects and says what to do, or none if there are none."""
    if not (named := [f"trial {each.trial} has {each.doubt}" for each in suspects]):
        return []
    more = f"; and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
    return [f"Suspect: {'; '.join(named[:_MOST_NAMED])}{more}. {what_to_do()}"]
