"""Giving a study's variables, outcomes, labels and options new names, wherever they are stored."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from expensive_mo.data.related import Copy
from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.schema import Schema
from expensive_mo.storage import Records
from expensive_mo.trial import Trial
from mo_core.errors import InputError

# They hold names, and the next model makes them again.
_DERIVED = ("model", "fits", "advice", "suspects")


def rename(records: Records, renaming: Renaming) -> None:
    """Change the names in the definition, in each trial and its history, and in all else."""
    schema = renaming.schema(records.schema())
    records.restate(lambda trial: _trial(renaming, trial))
    changes: dict[str, Any] = {
        "candidates": lambda columns: renaming.keys(
            {name: [renaming.value(name, v) for v in each] for name, each in columns.items()}
        ),
        "related": lambda copies: [renamed_copy(renaming, copy) for copy in copies],
        "history": lambda history: [_earlier(renaming, each) for each in history],
        "scales": lambda scales: {part: renaming.keys(each) for part, each in scales.items()},
        "origin": lambda origin: _origin(renaming, origin),
        "reference": renaming.keys,
        "past": renaming.settings,
    }
    for key, change in changes.items():
        if value := records.get(key):
            records.set(key, change(value))
    for key in _DERIVED:
        records.set(key, None)
    records.set("schema", schema.to_data())
    records.set("renamed", [*(records.get("renamed") or []), asdict(renaming)])


def missed_by(schema: Schema, records: Records) -> Renaming:
    """The study's renamings that a definition kept elsewhere has not followed."""
    made = Renaming()
    for each in records.get("renamed") or ():
        made = made.then(Renaming(**each))
    return made.between(schema, records.schema())


def renamed_copy(renaming: Renaming, copy: Copy) -> Copy:
    """A related study's results under the new names."""
    results = [
        {"params": renaming.settings(each["params"])}
        | {part: renaming.keys(each[part]) for part in ("outcomes", "sem")}
        for each in copy["results"]
    ]
    level = {"last_level": renaming.settings(copy["last_level"])} if "last_level" in copy else {}
    return copy | {"results": results} | level


def _trial(renaming: Renaming, trial: Trial) -> Trial:
    parts = ("outcomes", "sem", "predicted", "labels", "written")
    by_name: dict[str, Any] = {part: renaming.keys(getattr(trial, part)) for part in parts}
    origin = _origin(renaming, trial.origin)
    return replace(trial, params=renaming.settings(trial.params), origin=origin, **by_name)


def _origin(renaming: Renaming, origin: dict[str, str]) -> dict[str, str]:
    kinds, pairs = ("result", "count", "typed"), renaming.names.items()
    names = {f"{kind} {old}": f"{kind} {new}" for old, new in pairs for kind in kinds}
    return Renaming(names).keys(origin)


def _earlier(renaming: Renaming, definition: dict[str, Any]) -> dict[str, Any]:
    """An earlier definition. One that had another use for a new name stays as it was."""
    with suppress(InputError):
        schema = Schema.from_data(definition["schema"])
        return definition | {"schema": renaming.due_in(schema).schema(schema).to_data()}
    return definition
