"""What a lab writes in place of a plain number, and how that is read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from expensive_mo.definition.values import is_number, number, plain
from expensive_mo.errors.remedies import READ_AS
from expensive_mo.sheets.cells import (
    Cell,
    Percent,
    as_text,
    is_failure,
    is_unmeasured,
    looks_numeric,
    to_number,
    word,
)
from mo_core.errors import InputError

_MOST_STATED = 12
_NUMBER = r"[-+]?[0-9.,]*[0-9](?: ?(?:e|[x×*·] ?10\^)[-+]?[0-9]+)?"
_BOUND = r"[<>]=?|[≤≥⩽⩾≦≧]"
_ABOUT = r"[~≈∼]|ca?\.|ca |approx\.?|about"
# A footnote's mark, or a second figure in brackets, as in 85 (80).
_ASIDE = r"[*†‡]+|\[[a-z, ]{1,7}\]|\([a-z]\)|\([<>~+-]?[0-9.,]+ ?%?\)"
_UNIT = r"(?:° ?|/)?[^\W\d_][^\s(\[*]{0,11}(?: ?%)?|[°$€£¥]"
_FORM = re.compile(
    rf"(?:(?P<bound>{_BOUND})|{_ABOUT})? ?(?P<value>{_NUMBER}) ?(?P<sign>%?)"
    rf"(?: ?\(?(?:±|\+/?-) ?(?P<error>{_NUMBER}) ?(?P<last>%?)\)?)?"
    rf"(?: ?(?P<unit>{_UNIT}))?(?: ?(?:{_ASIDE})(?:(?<=\)) ?[a-k])?){{0,4}}"
)
# An enantiomeric ratio, such as 95:5. Only a sum of 100 tells it from a time.
_SHARES = re.compile(rf"(?:{_BOUND})? ?([0-9]+(?:\.[0-9]+)?) ?: ?([0-9]+(?:\.[0-9]+)?)")
_RAISED_LETTERS = re.compile("(?<=[0-9%]) ?[ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏ,]+$")
# Without dots and spaces.
_NONE_FOUND = {"trace", "traces", "tr", "nil", "notdetected", "noreaction", "noproduct", "bdl"}
_NONE_FOUND |= {"<lod", "<loq", "<dl", "belowlod", "belowloq", "noconversion"}
_COMPLETE = {"quant", "quantitative"}
# n.d. is "not detected" in one lab and "not determined" in the next, so no number is made up.
_UNKNOWN = {"nd", "n/d", "nr", "n/r", "nt", "nm", "notdetermined", "notmeasured", "nottested"}
_UNKNOWN |= {"complex", "complexmixture", "messy", "dec", "decomp", "decomposed", "decomposition"}


class Reading(NamedTuple):
    """What a cell in shorthand stands for.

    Attributes:
        value: None if the run gave no number.
        exact: Whether it could be a setting, as a bound or a mean cannot.
        waiting: Whether it is like a blank, and so does not say that the row has run.
    """

    value: float | None
    sem: float | None = None
    unit: str = ""
    failed: bool = False
    exact: bool = False
    waiting: bool = False

    def __str__(self) -> str:
        if self.value is None:
            return "failed" if self.failed else "unmeasured"
        error = "" if self.sem is None else f" with a standard error of {_shown(self.sem)}"
        return f"{_shown(self.value)}{error}"


@dataclass(frozen=True)
class Shorthand:
    """Whether shorthand is read, and the user's `own` texts, each with what it means."""

    enabled: bool = False
    own: tuple[tuple[str, Reading], ...] = ()

    @classmethod
    def of(cls, given: object) -> Self:
        """From True, False, or a dict from texts to numbers, "unmeasured" and "failed"."""
        if isinstance(given, bool):
            return cls(given)
        if not isinstance(given, Mapping):
            raise InputError(
                f"shorthand is {given!r}. Give true, false, or texts with their meanings, such as "
                "'n.d.' with 0."
            )
        return cls(True, tuple((str(k).strip(), _meaning(k, plain(v))) for k, v in given.items()))

    def to_data(self) -> bool | dict[str, float | str]:
        """The inverse of `of`."""

        def data(meaning: Reading) -> float | str:
            if isinstance(meaning.value, Percent):
                return f"{meaning.value.shown:.15g}%"
            return str(meaning) if meaning.value is None else meaning.value

        return {text: data(meaning) for text, meaning in self.own} or self.enabled

    def __or__(self, other: "Shorthand") -> "Shorthand":
        """Both together. The other's meanings go first."""
        return Shorthand(self.enabled or other.enabled, other.own + self.own)

    def is_own(self, cell: Cell) -> bool:
        """Whether the user has said what this cell means."""
        return any(_bare(text) == _bare(cell) for text, _ in self.own)

    def read(self, cell: Cell, decimal: str | None) -> Reading | None:
        """What a cell stands for, or None if it is not read as shorthand."""
        if not self.enabled or not isinstance(cell, str):
            return None
        for text, meaning in self.own:
            if _bare(text) == _bare(cell):
                return meaning
        return usual_reading(cell, decimal)


def shorthand_of(enabled: bool, read_as: list[str] | None) -> Shorthand:
    """What the options --shorthand and --read-as say."""
    meanings = {}
    for option in read_as or ():
        text, _, meaning = option.rpartition("=")
        if not text.strip():
            raise InputError(f"A reading is TEXT=VALUE, such as 'n.d.=0', and not {option!r}.")
        meanings[text] = meaning
    return Shorthand.of(meanings or enabled)


def usual_reading(cell: Cell, decimal: str | None) -> Reading | None:
    """What a cell stands for unless the user says otherwise, or None if it is no shorthand."""
    if not isinstance(cell, str) or looks_numeric(cell) or is_unmeasured(cell) or len(cell) > 60:
        return None
    text = word(_RAISED_LETTERS.sub("*", cell).replace("º", "°"), powers=True)
    if (bare := _bare(re.sub(f"(?:{_ASIDE})$", "", text))) in _NONE_FOUND | _UNKNOWN:
        return Reading(0.0 if bare in _NONE_FOUND else None)
    if bare in _COMPLETE:
        return Reading(Percent(1.0))
    if (shares := _SHARES.fullmatch(text)) and round(sum(map(float, shares.groups())), 6) == 100:
        return Reading(float(shares[1]))
    if (form := _FORM.fullmatch(re.sub(r"^([$€£¥]) ?(.*)", r"\2 \1", text))) is None:
        return None
    sign = form["sign"] or form["last"] or ""
    figures = [f"{figure}{sign}" for figure in (form["value"], form["error"]) if figure]
    unit = form["unit"] or ""
    # 1h30 and 2x3 hold a second number, and 1-May is what a spreadsheet makes of 1.5.
    # In 5o.2 and 6o, a letter was typed for a digit.
    slip = re.match(r"[^\W\d]+[0-9]{2}|x[0-9]|[^\W\d]+[.,][0-9]|o+[0-9]?$", unit)
    if slip or not all(map(looks_numeric, figures)):
        return None
    value, *error = (to_number(figure, decimal) for figure in figures)
    if error and error[0] < 0:
        return None
    spelled = re.search(re.escape(unit), cell, re.IGNORECASE)
    exact = not (form["bound"] or error)
    return Reading(value, error[0] if error else None, spelled[0] if spelled else unit, exact=exact)


def stated(readings: Mapping[str, Reading]) -> str:
    """Sentences that say how these texts were read, with the first of each kind first."""
    kinds: dict[str, str] = {}
    for text in readings:
        kinds.setdefault(re.sub("[0-9.,]+", "0", text), text)
    texts = list(dict.fromkeys([*kinds.values(), *readings]))
    parts = [f"{text!r} as {readings[text]}" for text in texts[:_MOST_STATED]]
    if (more := len(texts) - len(parts)) > 0:
        parts.append(f"and {more:,} more")
    sentence = f"Shorthand was read: {', '.join(parts)}."
    for text in texts:
        if _bare(text) in ("nd", "n/d", "nr", "n/r") and readings[text] == Reading(None):
            remedy = READ_AS.of(text=text, value=0)
            return f"{sentence} If {text!r} means that none was found, {remedy}."
    return sentence


def _shown(value: float) -> str:
    return f"{value.shown:g}%" if isinstance(value, Percent) else f"{value:g}"


def _meaning(text: object, given: object) -> Reading:
    what = f"The meaning of {text!r}"
    if not isinstance(text, str) or not text.strip() or looks_numeric(text):
        raise InputError(f"{text!r} cannot be shorthand. Give a text that is not a number.")
    if is_number(given):
        return Reading(number(given, what), exact=True)
    if isinstance(given, str) and looks_numeric(given):
        return Reading(to_number(given, None if "," in given else "."), exact=True)
    if given is None or (isinstance(given, str) and word(given) == "unmeasured"):
        return Reading(None, waiting=True)
    if isinstance(given, str) and is_failure(given):
        return Reading(None, failed=True)
    raise InputError(f"{what} is {given!r}. Give a number, 'unmeasured' or 'failed'.")


def _bare(cell: Cell) -> str:
    """A text without its spaces, and without the dots that are no decimal points."""
    return re.sub(r" |\.(?![0-9])", "", word(as_text(cell)))
