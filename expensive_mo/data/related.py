"""Related studies: copying their results, and restating them in another study's terms."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from expensive_mo.data.observations import results_of
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import listed
from expensive_mo.storage import Storage
from expensive_mo.trial import Trial
from mo_core.errors import InputError

Copy = dict[str, Any]
"""A related study's `name`, and its `results`, each with params, outcomes and sem.

If it has a Fidelity, `last_level` holds that variable's name and last level.
"""

MAX_RELATED = 10


def sources_of(related: Any) -> tuple[Storage, ...]:
    """Where the studies are kept. None of them is opened yet."""
    alone = isinstance(related, str | os.PathLike) or hasattr(related, "_storage")
    given = (related,) if alone else listed(related, "related")
    if len(given) > MAX_RELATED:
        raise InputError(
            f"{len(given)} related studies are past the limit of {MAX_RELATED}. Keep the closest."
        )
    sources = []
    for each in given:
        if isinstance(each, str | os.PathLike):
            path = Path(each)
            sources.append(
                Storage(path.with_suffix(".db") if path.suffix.lower() == ".toml" else path)
            )
        elif isinstance(getattr(each, "_storage", None), Storage):
            sources.append(each._storage)
        else:
            raise InputError(f"related holds {reprlib.repr(each)}. Give studies, or their paths.")
    return tuple(sources)


def name_of(source: Storage) -> str:
    """What a copy is known by. It leaves out the folder, so that files can be moved."""
    return "a study in memory" if source.path is None else source.path.name


def copy_of(source: Storage) -> Copy:
    """A study's completed trials as they are now."""
    with source.records() as records:
        done, last = results_of(records.trials()), records.schema().last_level
    results = [{"params": t.params, "outcomes": t.outcomes, "sem": t.sem} for t in done]
    return {"name": name_of(source), "results": results} | ({"last_level": last} if last else {})


def checked(copy: Copy, schema: Schema, past: Mapping[str, object]) -> Copy:
    """The copy with `past` for the variables that it lacks, if the study can learn from it."""
    who = f"The related study ({copy['name']})"
    results = [each | {"params": {**past, **each["params"]}} for each in copy["results"]]
    if not results:
        raise InputError(f"{who} has no completed trial. Leave it out.")
    if not (usable := _at_known_levels(schema, copy | {"results": results})):
        raise InputError(f"{who} has no result at its last level. Give this study its Fidelity.")
    for name in [*schema.axes, *usable[0]["params"]]:
        if name not in usable[0]["params"]:
            raise InputError(
                f"{who} has no variable {name!r}. Add it there, with redefine and past."
            )
        if name not in schema.axes and _varies(schema, name, usable):
            raise InputError(f"{who} also varies {name!r}. Add that variable to this study.")
    for params in (each["params"] for each in usable):
        for name, value in schema.settings_of(params).items():
            if schema.scenario and params.get(name, value) != value:
                raise InputError(
                    f"{who} ran the scenario {params[schema.scenario.name]!r} with {name} = "
                    f"{params[name]!r}, and this study has {value!r}. Give the two different names."
                )
    measured = {k for each in results for k, value in each["outcomes"].items() if value is not None}
    wanted = [name for name in schema.deciding if name not in schema.formulas]
    if wanted and not measured & set(wanted):
        raise InputError(
            f"{who} measured {sorted(measured)}, and none of {wanted}. "
            "Outcomes are matched by name, so use the same names."
        )
    if not related_trials(schema, [copy := copy | {"results": results}])[0]:
        raise InputError(
            f"{who} has no result at settings that this study knows. Check its choices."
        )
    return copy


def related_trials(schema: Schema, copies: Sequence[Copy] | None) -> list[list[Trial]]:
    """Each copy's results, but for those at a choice that the study does not have."""
    studies: list[list[Trial]] = []
    for copy in copies or ():
        studies.append([])
        for i, each in enumerate(_at_known_levels(schema, copy)):
            try:
                params = schema.check_params({name: each["params"][name] for name in schema.axes})
            except InputError:
                continue
            result = {key: each[key] for key in ("outcomes", "sem")}
            studies[-1].append(Trial(id=i, state="completed", params=params, **result))
    return studies


def _varies(schema: Schema, name: str, results: Sequence[dict[str, Any]]) -> bool:
    """Whether results differ in a setting. They may from one scenario to another."""
    by, seen = schema.scenario.name if schema.scenario else None, dict[Any, Any]()
    runs = [each["params"] for each in results]
    return any(seen.setdefault(run.get(by), run.get(name)) != run.get(name) for run in runs)


def _at_known_levels(schema: Schema, copy: Copy) -> list[dict[str, Any]]:
    """A copy's results. Where only one study has a Fidelity, they meet at its last level."""
    theirs = {k: v for k, v in copy.get("last_level", {}).items() if k not in schema.axes}
    return [
        each | {"params": schema.last_level | each["params"]}
        for each in copy["results"]
        if theirs.items() <= each["params"].items()
    ]
