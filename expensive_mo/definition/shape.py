"""The shape of a definition, and its three forms: stored, in the TOML file, and in requests.

A key of a variable or an objective is a field of its class. A key of the whole study is a row of
`STUDY_KEYS`. Nothing else lists them: files, requests and the page's form all follow from here.
"""

import json
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

from expensive_mo.definition.keys import Holds, Key, Part
from expensive_mo.definition.objectives import Objective
from expensive_mo.definition.values import Value
from expensive_mo.definition.variables import Series, Variable
from mo_core.errors import InputError, suggest

Entry = dict[str, Any]
"""What the TOML file says of one variable or objective, apart from its name."""


@dataclass(frozen=True)
class Section:
    """A table of the TOML file with a line for each part.

    Attributes:
        choice: What the form calls the choice of a kind.
        kinds: Where the markers of several fit an entry, the last of them is meant.
        lead: What the form says under its heading.
        needs: What an entry lacks if it fits no kind.
        comment: What a new file says above it.
    """

    name: str
    noun: str
    choice: str
    kinds: tuple[type[Part], ...]
    lead: str
    needs: str
    comment: str


VARIABLES = Section(
    "variables",
    "variable",
    "Kind",
    (*get_args(Variable), Series),
    "What you set in each experiment.",
    "low and high, or levels, or choices",
    "What you set. A range takes low and high, and step, integer = true or log = true if you "
    "wish.\nListed values are levels = [...] if they have an order, and choices = [...] if not.\n"
    "A simulator's coarse and fine meshes are mesh = { fidelity = { coarse = 1, fine = 10 } }.\n"
    'A setting that is built with an error takes tolerance = 0.1 or tolerance = "5%".\n'
    'Cases in which every design must work are case = { scenarios = ["cold", "hot"] }.',
)
OBJECTIVES = Section(
    "objectives",
    "objective",
    "Goal",
    get_args(Objective),
    "What you measure and want to improve. With a threshold, the search focuses on results "
    "better than that.",
    'either goal = "minimize" or "maximize", or target = a number',
    'What you want: goal = "maximize", goal = "minimize", or target = a number.\n'
    "With threshold = a number, the search focuses on results that are better than that.\n"
    "With within = [0, 100], a value outside those physical limits is refused.",
)
SECTIONS = VARIABLES, OBJECTIVES


class StudyKey(NamedTuple):
    """A key at the top of the TOML file.

    Attributes:
        json: Its type in a request.
        holder: What takes it as an argument of the same name: `Schema`, `Definition`, or only
            the file's reader.
        comment: What a new file says above it.
        example: What a new file shows in a comment, if the key is not set.
    """

    name: str
    label: str
    holds: Holds
    json: Any
    holder: Literal["schema", "definition", "file"]
    comment: str = ""
    example: object = None
    hint: str = ""


TABLE_OPTIONS = {"sheet": str, "encoding": str, "decimal": str, "skip_incomplete": bool}
"""What `results` and `candidates` may say besides their `file`. Each is a field of `Format`."""

_TABLE = str | dict[str, str | bool]
STUDY_KEYS = (
    StudyKey("seed", "Seed", "number", int, "definition", example=0),
    StudyKey(
        "budget",
        "Budget of runs",
        "number",
        int,
        "definition",
        comment="The number of runs that you plan in all. It sizes the first, exploring ones.",
        example=60,
        hint="none",
    ),
    StudyKey("strategy", "Strategy", "other", str | dict[str, Value], "file"),
    StudyKey(
        "constraints",
        "Constraints, one a line",
        "expressions",
        list[str],
        "schema",
        comment="Conditions on settings, which every proposal meets, or on what you measure, "
        'which are learned.\nFor example "a + b == 100", "not (catalyst == \'Ni\' and '
        'temperature > 90)", "impurity <= 0.5".\nA name with spaces or signs goes in `backticks`.',
        hint="`PEG (%)` + `Oil (%)` <= 100\nimpurity <= 0.5",
    ),
    StudyKey(
        "reliability",
        "Share of builds that must pass",
        "number",
        float,
        "schema",
        comment="The chance with which a listed design must meet all limits, when it is built.",
        example=0.95,
        hint="0.95",
    ),
    StudyKey(
        "outcomes",
        "Other outcomes to keep",
        "names",
        list[str],
        "schema",
        comment="Other quantities that you measure and want to keep.",
    ),
    StudyKey(
        "labels",
        "Labels, such as a plate",
        "names",
        list[str],
        "schema",
        comment="Texts to keep with each run.",
        example=["sample", "plate"],
    ),
    StudyKey(
        "block",
        "Label of a block",
        "name",
        str,
        "schema",
        comment="Runs with the same value of this label may share an offset, as plates do.",
        example="plate",
    ),
    StudyKey(
        "results",
        "Start from past runs",
        "other",
        _TABLE,
        "file",
        comment="Past runs, which are read when the study starts.",
        example="past.csv",
    ),
    StudyKey(
        "shorthand",
        "Always read lab shorthand, such as <5, >99 and trace",
        "flag",
        bool | dict[str, int | float | str],
        "file",
        comment="Read lab shorthand, such as >99, 64 ± 2 and trace.",
    ),
    StudyKey(
        "blank_as_zero",
        "Variables where a blank cell is 0",
        "names",
        list[str],
        "file",
        comment="In these columns a blank cell is 0.",
    ),
    StudyKey(
        "candidates",
        "Propose only the rows of a table",
        "other",
        _TABLE,
        "file",
        comment="Propose only the rows of this table.",
        example="plate.csv",
    ),
    StudyKey(
        "related",
        "Learn from earlier studies",
        "other",
        str | list[str],
        "file",
        comment="Earlier studies with the same variables, to learn from.",
        example=["last_year.toml"],
    ),
    StudyKey(
        "alternatives",
        "Also look for other designs that are as good as the best",
        "flag",
        bool,
        "definition",
        comment="Also look for other designs that are as good as the best.",
        example=True,
    ),
)


def keys_of(holder: str) -> list[str]:
    """The keys of the study that this holder takes."""
    return [each.name for each in STUDY_KEYS if each.holder == holder]


def check_keys(entry: Mapping[str, Any], known: Collection[str], where: str) -> None:
    """Refuse a key that is not known, naming the nearest that is."""
    for name in entry:
        if name not in known:
            raise InputError(f"{where} has the unknown key {name!r}. {suggest(name, known)}")


def stored(part: Part) -> dict[str, Any]:
    """A part as the study's file holds it, in JSON. Keys there are text, and have no order."""
    kind = _kind(part)
    data = {"kind": kind.__name__.lower(), "name": part.name}
    for each in kind._keys():
        value = getattr(part, each.argument)
        if value is not None and each.holds == "costs":
            value = [*map(list, value.items())]
        elif value is not None and each.holds == "by_option":
            value = list(value.values())
        data[each.argument] = value
    return data


def from_stored(data: Mapping[str, Any]) -> Any:
    """The inverse of `stored`. A field that an older file lacks has its default."""
    kinds = {kind.__name__.lower(): kind for section in SECTIONS for kind in section.kinds}
    kind, given = kinds[data["kind"]], {name: data[name] for name in data if name != "kind"}
    for each in kind._keys():
        if (value := given.get(each.argument)) is not None and each.holds == "costs":
            given[each.argument] = dict(value)
        elif value is not None and each.holds == "by_option":
            given[each.argument] = dict(zip(data["choices"], value, strict=True))
    return kind(**given)


def entry_of(part: Part) -> Entry:
    """A part as the TOML file holds it, where keys are text and there is no None."""
    entry = {}
    for each, value in part._given().items():
        if each.holds in ("costs", "by_option"):
            value = {str(option): its for option, its in value.items()}
        entry[each.name] = _plain(_infinite(value) if each.holds == "limits" else value)
    marker, value = part._marker
    return entry if value is None else entry | {marker: value}


def from_entry(section: Section, name: str, entry: Entry) -> Any:
    """The inverse of `entry_of`, for an entry that a user wrote."""
    where = f"the {section.noun} {name!r}"
    known = [each.name for kind in section.kinds for each in kind._keys()]
    check_keys(entry, [*known, *(kind._marker[0] for kind in section.kinds)], where)
    given = _usual(entry, where)
    if not (fitting := [kind for kind in section.kinds if _is_marked(given, kind)]):
        raise InputError(f"{where} needs {section.needs}.")
    kind = fitting[-1]
    keys, (marker, value) = {each.name: each for each in kind._keys()}, kind._marker
    if value is not None:
        del given[marker]
    if extra := [each for each in given if each not in keys]:
        raise InputError(f"{where} has {extra[0]}, which does not go with {marker}. Remove one.")
    if lacking := [each.name for each in keys.values() if each.required and each.name not in given]:
        needs = " and ".join(lacking) if kind is Series else section.needs
        raise InputError(f"{where} needs {needs}.")
    arguments = {keys[each].argument: _read(keys[each], given, where) for each in given}
    return kind(name=name, **arguments)._meant()  # type: ignore[call-arg]


def sent(section: Section, entry: Entry) -> Entry:
    """An entry as requests hold it. JSON's keys have no order, and it has no infinity."""
    changes: dict[Holds, Callable[[Any], Any]] = {
        "costs": lambda costs: [*costs.items()],
        "limits": lambda ends: [None if math.isinf(end) else end for end in ends],
    }
    return _changed(section, _usual(entry, section.noun), changes)


def from_sent(section: Section, name: str, entry: Entry) -> Entry:
    """The inverse of `sent`. A value that is malformed is left for `from_entry` to explain."""

    def costs(pairs: Any) -> dict[str, Any]:
        if len(found := {str(level): cost for level, cost in pairs}) < len(pairs):
            raise InputError(f"The variable {name!r} lists a level twice. Remove one.")
        return found

    return _changed(section, entry, {"costs": costs, "limits": _infinite})


def spelled_as(old: Entry, new: Entry) -> Entry:
    """A new entry, with the settings under each scenario's name if the old one has them there."""
    names, settings = new.get("scenarios"), new.get("settings")
    if not (isinstance(old.get("scenarios"), dict) and isinstance(names, list)):
        return new
    own = settings if isinstance(settings, dict) else {}
    if len(names) != len(own) or not all(name in names for name in own):
        return new
    return {k: v for k, v in new.items() if k != "settings"} | {
        "scenarios": {name: own[name] for name in names}
    }


def _changed(
    section: Section, entry: Entry, changes: Mapping[Holds, Callable[[Any], Any]]
) -> Entry:
    keys = [each for kind in section.kinds for each in kind._keys() if each.holds in changes]
    return entry | {k.name: changes[k.holds](entry[k.name]) for k in keys if k.name in entry}


def _kind(part: Part) -> type[Part]:
    """Our own class, also for an object of a user's subclass."""
    return [kind for section in SECTIONS for kind in section.kinds if isinstance(part, kind)][-1]


def _is_marked(entry: Entry, kind: type[Part]) -> bool:
    marker, value = kind._marker
    return marker in entry and value in (None, entry[marker])


def _usual(entry: Entry, where: str) -> Entry:
    """The entry with each marker in its one usual spelling."""
    given = dict(entry)
    if not isinstance(whole := given.get("integer", False), bool):
        raise InputError(f"{where}: integer must be true or false, not {whole!r}.")
    if not whole or given.keys() & {"levels", "choices"}:
        given.pop("integer", None)
    if isinstance(scenarios := given.get("scenarios"), dict) and "settings" not in given:
        given |= {"scenarios": list(scenarios), "settings": scenarios}
    if "goal" in given:
        given["goal"] = str(given["goal"]).strip().lower().replace("ise", "ize")
        if given["goal"] not in ("minimize", "maximize"):
            raise InputError(
                f'{where} has the goal {entry["goal"]!r}. Use "minimize" or "maximize".'
            )
    return given


def _plain(value: Any) -> Any:
    """The value with lists for tuples, and with 2 for a lone 2.0."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return list(value)
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if whole else value


def _infinite(ends: Any) -> Any:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return ends
    return [-math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]]


def _read(of: Key, entry: Entry, where: str) -> Any:
    value = entry[of.name]
    listed = entry.get("choices", entry.get("scenarios"))
    if of.holds == "by_option" and isinstance(value, dict) and isinstance(listed, list):
        options = {str(option): option for option in listed}
        return {options.get(text, text): its for text, its in value.items()}
    return _costs(value, where) if of.holds == "costs" else value


def _costs(costs: Any, where: str) -> Any:
    """A Fidelity's levels. TOML's keys are text, so they are numbers if all are written as such."""
    if not isinstance(costs, dict) or any(isinstance(cost, dict) for cost in costs.values()):
        raise InputError(
            f"{where} needs a cost for each level, as in fidelity = {{ coarse = 1, fine = 10 }}. "
            'A level with a decimal point needs quotes, as in "0.5" = 10.'
        )
    if not all(re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?", k) for k in costs):
        return costs
    numbers = {json.loads(level): cost for level, cost in costs.items()}
    return numbers if len(numbers) == len(costs) else costs
