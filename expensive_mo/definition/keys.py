"""What a field of a variable or an objective says about itself. `shape` derives the rest."""

from dataclasses import MISSING, Field, dataclass, fields
from typing import Any, ClassVar, Literal

Holds = Literal[
    "number",
    "amount",  # a number, or a share such as "5%"
    "word",
    "flag",
    "name",  # of a variable, an outcome or a label
    "expression",  # text in the syntax of constraints
    "expressions",
    "names",
    "choices",
    "levels",
    "costs",  # a number for each level, in order
    "limits",  # the lowest and the highest value; either may be None
    "by_option",  # a value for each of the part's choices
    "other",  # the form can only keep or remove it
]
"""The kind of value under a key. It decides how the value is stored, sent and typed in."""


@dataclass(frozen=True)
class Key:
    """A key of the TOML file, which is also one of requests and a field of the page's form.

    Attributes:
        label: What the form and messages call it.
        hint: What a blank field of the form means.
        argument: Its name in Python and in the stored form.
    """

    name: str
    label: str
    holds: Holds
    hint: str = ""
    required: bool = False
    argument: str = ""


def key(label: str, holds: Holds, *, name: str = "", hint: str = "") -> dict[str, Key]:
    """The metadata of a field. `name` is for a key that differs from the field's own name."""
    return {"key": Key(name, label, holds, hint)}


class Part:
    """A variable or an objective: a dataclass with a name, whose other fields each have a `key`.

    Attributes:
        _label: What the form and messages call this kind.
        _marker: The key that shows this kind in the TOML file, and its value if it is no field.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    _label: ClassVar[str]
    _marker: ClassVar[tuple[str, object]]
    name: str

    @classmethod
    def _keys(cls) -> list[Key]:
        """The required ones come first."""
        keys = []
        for each in fields(cls):
            if each.name != "name":
                own, required = each.metadata["key"], each.default is MISSING
                name = own.name or each.name
                keys.append(Key(name, own.label, own.holds, own.hint, required, each.name))
        return sorted(keys, key=lambda each: not each.required)

    def _meant(self) -> "Part":
        """The part that a study holds for it."""
        return self

    def _given(self) -> dict[Key, Any]:
        values = {each: getattr(self, each.argument) for each in self._keys()}
        return {k: value for k, value in values.items() if value is not None and value is not False}

    def __str__(self) -> str:
        """As in "temperature (range from 30 to 110, step 0.5)"."""
        text = self._label.lower()
        for each, value in self._given().items():
            if each.required and sum(other.required for other in self._keys()) == 1:
                text += f" {_in_words(each, value)}"
            else:
                words = f"{each.label.lower()} {_in_words(each, value)}".strip()
                text += f" {words}" if each.required else f", {words}"
        return f"{self.name} ({text})"


def _in_words(of: Key, value: Any) -> str:
    if of.holds == "costs":
        return ", ".join(f"{level!r} at cost {_short(cost)}" for level, cost in value.items())
    if of.holds == "limits":
        low, high = ("any" if end is None else _short(end) for end in value)
        return f"{low} to {high}"
    if of.holds in ("choices", "levels"):
        return ", ".join(map(repr, value))
    if of.holds == "by_option" and all(isinstance(own, dict) for own in value.values()):
        return ", ".join(f"{option!r} {own}" for option, own in value.items())
    if of.holds == "number":
        return _short(value)
    if of.holds == "amount":
        return value if isinstance(value, str) else _short(value)
    return value if of.holds in ("name", "expression", "word") else ""


def _short(number: float) -> str:
    return repr(number).removesuffix(".0")
