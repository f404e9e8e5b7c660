"""A definition in requests and answers. Its keys come from `definition.shape`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from expensive_mo.definition import shape
from expensive_mo.definition.values import Value
from mo_core.errors import InputError

KEYS = [each.name for each in (*shape.SECTIONS, *shape.STUDY_KEYS)]
"""What a request may see and set. The rest of the file stays as it is."""


class Entry(BaseModel):
    """A variable or an objective: its name, and the keys of its line in the TOML file."""

    model_config = ConfigDict(extra="allow", strict=True)

    name: str


class VariableEntry(Entry):
    """A variable. `fidelity` is a list of levels with their costs, as JSON's keys have no order."""

    fidelity: list[Annotated[list[Value], Field(min_length=2, max_length=2)]] | None = None


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


if TYPE_CHECKING:
    Definition = BaseModel
else:
    Definition = create_model(
        "Definition",
        __base__=_Strict,
        __doc__="The TOML file's keys, but for the simulator. One that is left out is removed.",
        __module__=__name__,
        **{
            section.name: (list[VariableEntry if section is shape.VARIABLES else Entry], ...)
            for section in shape.SECTIONS
        },
        **{each.name: (each.json | None, None) for each in shape.STUDY_KEYS},
    )


class Redefinition(_Strict):
    """A new definition for a study."""

    definition: Definition
    past: dict[str, Value] = Field(
        {}, description="The value in the trials so far, of each variable that was added later."
    )
    version: str | None = Field(None, description="If given, the file must still have it.")
    dry_run: bool = False


class Renaming(_Strict):
    """The argument of `Study.rename`."""

    names: dict[str, str | dict[str, str]]
    version: str | None = Field(None, description="If given, the file must still have it.")
    dry_run: bool = False


def definition_in(data: Mapping[str, Any]) -> dict[str, Any]:
    """What a TOML file says, as a request holds it."""
    found = {key: data[key] for key in KEYS if key in data}
    for section in shape.SECTIONS:
        entries = data[section.name].items()
        found[section.name] = [{"name": name, **shape.sent(section, e)} for name, e in entries]
    return found


def data_of(definition: Definition) -> dict[str, Any]:
    """The inverse of `definition_in`."""
    data = definition.model_dump(exclude_none=True)
    for section in shape.SECTIONS:
        entries, data[section.name] = data[section.name], {}
        for entry in entries:
            if (name := entry.pop("name")) in data[section.name]:
                raise InputError(f"The name {name!r} is used twice. Give each a name of its own.")
            data[section.name][name] = shape.from_sent(section, name, entry)
    return data


def described_shape() -> dict[str, Any]:
    """The sections and keys, from which the page makes its form."""
    sections = [
        {fact: getattr(section, fact) for fact in ("name", "noun", "choice", "lead")}
        | {
            "kinds": [
                {"label": kind._label, "marker": kind._marker, "keys": [*map(asdict, kind._keys())]}
                for kind in section.kinds
            ]
        }
        for section in shape.SECTIONS
    ]
    facts = ("name", "label", "holds", "hint")
    keys = [{fact: getattr(each, fact) for fact in facts} for each in shape.STUDY_KEYS]
    return {"sections": sections, "keys": keys}
