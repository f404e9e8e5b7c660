"""What the model expects, under the user's names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.goals.goals import needed_by
from expensive_mo.data.frames import excluded_column
from expensive_mo.data.levels import last_level_text
from expensive_mo.data.observations import named_columns
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import number
from expensive_mo.errors import warn
from expensive_mo.insight.cautions import beyond_the_space, contradictions
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.sheets.candidates import read_settings
from expensive_mo.trial import PREDICTED, Trial
from mo_core.arrays import Floats
from mo_core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from acquisition.goals.forecast import Forecast


def prediction_table(now: Snapshot, table: Any, level: object) -> "DataFrame":
    """See `Study.predict`."""
    from pandas import DataFrame

    if not 0 < (share := number(level, "level")) < 1:
        raise InputError(f"level is {level!r}. Give a share between 0 and 1, such as 0.9.")
    settings = settings_in(now.schema, table)
    parts = _intervals(now.schema, now.outcomes, settings, share)
    lower = [not now.schema.at_last_level(params) for params in settings]
    if not now.fitted.model.known.any() and not predicts(now) and np.isnan(parts[:, lower]).all():
        raise too_few_results(now)
    for message in (*beyond_the_space(now.schema, settings), *contradictions(now, settings, parts)):
        warn(message)
    columns = {
        f"{name}_{part}": parts[i, :, j]
        for j, name in enumerate(now.schema.required)
        for i, part in enumerate(PREDICTED)
    }
    return DataFrame(columns, index=table.index if isinstance(table, DataFrame) else None)


def expectations(
    schema: Schema, outcomes: "Forecast", settings: Sequence[Params]
) -> list[dict[str, dict[str, float]]]:
    """Each point's `Trial.predicted`."""
    return [
        {
            name: dict(zip(PREDICTED, parts.tolist(), strict=True))
            for name, parts in zip(schema.required, point, strict=True)
            if np.isfinite(parts).all()
        }
        for point in _intervals(schema, outcomes, settings).transpose(1, 2, 0)
    ]


def _intervals(
    schema: Schema, outcomes: "Forecast", settings: Sequence[Params], level: float = 0.9
) -> Floats:
    """The model's intervals. An exact formula is spared the rounding of coordinates."""
    parts = outcomes.intervals(schema.encode(settings), level)
    if exact := [j for j, each in enumerate(outcomes.goals) if not each.needs]:
        trials = [Trial(id=0, params=row, outcomes={}, state="pending") for row in settings]
        columns = named_columns(schema, trials)
        for j in exact:
            value = columns[schema.required[j]]
            parts[:, :, j] = value, np.abs(0 * value), value, value
    return parts


def smoothed(now: Snapshot) -> list[Trial]:
    """The results, with the model's mean in place of each measured outcome; not the penalties.

    A result has passed a check or failed it, so an outcome with a verdict stays as it was measured.
    """
    model, seen, names = now.fitted.model, now.searched, now.schema.told
    judged = needed_by(compress(seen.goals.constraints, seen.verdicts), len(names))
    failed, Y = set(now.penalized), now.campaign.data.Y
    means = np.where(np.isnan(Y) | ~model.modelled | judged, Y, model.intervals(now.campaign.X)[0])
    known = [{k: v for k, v in zip(names, row, strict=True) if v == v} for row in means.tolist()]
    pairs = zip(now.done, known, strict=True)
    results = [replace(t, outcomes=t.outcomes | own) for t, own in pairs if t.id not in failed]
    return _recomputed(now.schema, results)


def _recomputed(schema: Schema, trials: Sequence[Trial]) -> list[Trial]:
    """Each formula follows the outcomes, or keeps its value where they leave it undefined."""
    columns, results = named_columns(schema, trials), []
    for i, trial in enumerate(trials):
        values = {name: columns[name][i].item() for name in schema.formulas}
        defined = {name: value for name, value in values.items() if np.isfinite(value)}
        results.append(replace(trial, outcomes=trial.outcomes | defined))
    return results


def settings_in(schema: Schema, table: Any) -> list[Params]:
    """The settings in a table, a DataFrame, a dict or a list of dicts."""
    from pandas import DataFrame, Series

    if isinstance(table, Mapping | Series):
        columns = any(np.ndim(value) for _, value in table.items())
        table = DataFrame(table) if columns else [table]
    if not isinstance(table, list | tuple):
        return read_settings(table, schema)
    rows = [row.params if isinstance(row, Trial) else row for row in table]
    others = {
        "trial",
        "state",
        "note",
        "group",
        excluded_column(schema),
        *schema.outcome_names,
        *schema.labels,
    }
    rows = [
        schema.last_level | {k: v for k, v in r.items() if k not in others}
        if hasattr(r, "items")
        else r
        for r in rows
    ]
    return [*map(schema.check_params, rows)]


def predicts(now: Snapshot) -> bool:
    """Whether there are predictions of every objective."""
    return bool(now.outcomes.known[: len(now.schema.objectives)].all())


def too_few_results(now: Snapshot) -> InputError:
    """The error for a question that needs a model."""
    return InputError(
        "A model needs at least 3 results for an outcome, and the study has "
        f"{now.last_level.sum()} completed trials{last_level_text(now.schema)}. Tell it more first."
    )
