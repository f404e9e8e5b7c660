"""The outcomes that only a constraint or a formula names. Each may be a misspelled variable."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence

from expensive_mo.definition.builder import Formula
from expensive_mo.definition.constraints import Rule
from expensive_mo.definition.syntax import refusal, spelled
from expensive_mo.definition.values import LIST_IT, RESERVED_NAMES
from mo_core.errors import InputError

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]\s*$|(\s/|,)\s*\S+$|(\s\w+)?\s?%$")
# By difflib's ratio. Mg and Mn have 0.5, and EtOH and ethanol 0.55.
_ALIKE, _MISTYPED = 0.5, 0.8


def implied_outcomes(
    rules: Iterable[Rule | Formula], declared: Sequence[str], found: Collection[str]
) -> dict[str, Rule | Formula]:
    """The new names, each with the rule that has it first. A likely typing error is refused.

    Args:
        rules: The constraints or formulas.
        declared: The names that the user has listed.
        found: The names that earlier rules have introduced.
    """
    implied: dict[str, Rule | Formula] = {}
    for rule in rules:
        for name in rule.names:
            if name in declared or name in found or name in implied:
                continue
            if name.strip().casefold() in RESERVED_NAMES:
                raise refusal(rule.text, f"names {name!r}, which is a column of our own tables.")
            others = [other for other in (*found, *implied) if not _of_one_series(name, other)]
            if near := [known for known in (*declared, *others) if _mistyped(name, known)]:
                raise refusal(
                    rule.text,
                    f"names {name!r}. Did you mean {near[0]!r}? If {name!r} is a quantity that "
                    f"you measure, {LIST_IT}.",
                )
            implied[name] = rule
    return implied


def lacking_unit(name: str, rule: Rule | Formula, known: Iterable[str]) -> InputError | None:
    """The error for a name that is a known one without its unit."""
    for other in known:
        if other != name and _letters(name) == _letters(_UNIT.sub("", other)) != "":
            return InputError(
                f"{rule.text!r} names {name!r}, which would be a new outcome. Did you mean "
                f"{other!r}? Write it in full, in backticks: {spelled(other)}. If {name!r} is "
                f"another quantity that you measure, {LIST_IT}."
            )
    return None


def likely_variable(name: str, rule: Rule | Formula, variables: Iterable[str]) -> str | None:
    """The variable that the name most resembles, among those that the rule lacks."""
    ratios = {
        other: difflib.SequenceMatcher(None, _letters(name), _letters(_UNIT.sub("", other))).ratio()
        for other in variables
        if other not in rule.names and _letters(other)[:1] == _letters(name)[:1]
    }
    return max(
        (each for each in ratios if ratios[each] >= _ALIKE), key=ratios.__getitem__, default=None
    )


def is_added_to(name: str, rule: Rule | Formula, variables: Iterable[str]) -> bool:
    """Whether the rule adds the name to a variable, as it would one part of a mixture."""
    terms = (rule.linear if isinstance(rule, Rule) else rule.quantity.linear) or {}
    return any(terms.get(name, 0) * terms.get(other, 0) > 0 for other in variables)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _of_one_series(a: str, b: str) -> bool:
    """Such as y_s1 and y_s12, or peak_a and peak_b."""
    return a[:-1] == b[:-1] or re.sub(r"\d+", "", a) == re.sub(r"\d+", "", b)


def _mistyped(name: str, known: str) -> bool:
    a, b = name.casefold(), known.casefold()
    short, long = sorted((a, b), key=len)
    if long.endswith(short) and len(long) > len(short) + 1:  # impurity and purity
        return False
    return (
        a.rstrip("0123456789") == b.rstrip("0123456789")
        or (len(a) >= 4 and (sorted(a) == sorted(b) or b.startswith(a)))
        or difflib.SequenceMatcher(None, a, b).ratio() >= _MISTYPED
    )
