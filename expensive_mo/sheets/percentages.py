"""Whether an outcome's 50% is recorded as 0.5, as a spreadsheet holds it, or as 50."""

from collections.abc import Sequence
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from expensive_mo.definition.schema import Schema
from expensive_mo.errors.remedies import OVERWRITE
from expensive_mo.sheets.cells import Percent
from expensive_mo.sheets.units import FRACTION_LIMIT, count_in_percent

if TYPE_CHECKING:
    from expensive_mo.sheets.entries import Entry

# On a logarithmic scale this is halfway from a fraction to its percentage.
_HALFWAY = 10


class Evidence(NamedTuple):
    """What bears on one outcome's scale.

    Attributes:
        fractions: The table's percentages, with 50% as 0.5.
        plain: Its other numbers.
        recorded: The study's values.
        stated: The objective's threshold, target and limits.
        before: Whether an earlier table's 50% was recorded as 50; None if none had the sign.
        named: Whether the heading, or the user, says that the numbers are in percent.
    """

    fractions: Sequence[float]
    plain: Sequence[float]
    recorded: Sequence[float]
    stated: Sequence[float]
    before: bool | None
    named: bool

    def in_percent(self) -> bool | None:
        """Whether 50% is 50. None if no table has had a percentage."""
        large = [value for value in self.stated if abs(value) > FRACTION_LIMIT]
        if self.before is not None and self.recorded:
            fractions = [*self.fractions, *self.recorded]
            return self.before or count_in_percent([*self.plain, *large], fractions)
        if not self.fractions:
            return None
        if not any([*self.plain, *self.recorded, *self.stated]):
            return self.named
        return count_in_percent([*self.plain, *self.recorded, *large], self.fractions)

    def doubt(self, name: str) -> str | None:
        """A warning, if the table's plain numbers may be on another scale than the rest."""
        plain, recorded = ([abs(v) for v in values if v] for values in (self.plain, self.recorded))
        in_percent = self.in_percent()
        advice = f"If not, convert it. {OVERWRITE.to('replace what was read').sentence}"
        if in_percent is None:
            if _apart(plain, recorded) or _apart(recorded, plain):
                return (
                    f"{name!r} is about {median(plain):.3g} here, and {median(recorded):.3g} in "
                    f"earlier results. Are both in percent, or both fractions? {advice}"
                )
            return None
        if in_percent and not self.before:
            # Without a large number, the small ones alone have decided the scale.
            plain = [] if self.has_large_values() else plain + recorded
        elif in_percent:
            plain = plain if max(plain, default=0) <= 1 < median(recorded or [0]) / _HALFWAY else []
        else:
            plain = [v for v in plain if v > 1 >= max([*self.fractions, *recorded], default=0)]
        if not plain:
            return None
        value, factor = max(plain), 1 if in_percent else 100
        return f"In {name!r}, a plain {value:g} counts as {factor * value:g}%. Is it? {advice}"

    def has_large_values(self) -> bool:
        """Whether any plain number is too large for a fraction."""
        return any(abs(v) > FRACTION_LIMIT for v in (*self.plain, *self.recorded, *self.stated))


def stated_values(schema: Schema, name: str) -> list[float]:
    """The numbers that the definition gives for an outcome."""
    goals = [vars(goal) for goal in schema.objectives if goal.name == name]
    values = [goal.get(key) for goal in goals for key in ("threshold", "value")]
    values += [end for goal in goals for end in goal["within"] or ()]
    return [value for value in values if value is not None]


def add_signs(entries: Sequence["Entry"], name: str, *, to_all: bool, had_signs: bool) -> None:
    """Take numbers without a sign for percentages: all, or the shorthand among percentages.

    A spreadsheet shows a sign after each number of such a column, but none after the text <1.
    """
    signs = [isinstance(e.outcomes[name], Percent) for e in entries if name not in e.written]
    to_shorthand = all(signs) and (bool(signs) or had_signs)
    for entry in entries:
        if to_all or (to_shorthand and name in entry.written):
            for values in (entry.outcomes, entry.sem):
                if name in values and not isinstance(values[name], Percent):
                    values[name] = Percent(f"{values[name] / 100:.15g}")


def drop_signs(entries: Sequence["Entry"], name: str, *, in_percent: bool) -> None:
    """Replace each percentage by the plain number to record."""
    for values in (each for entry in entries for each in (entry.outcomes, entry.sem)):
        if isinstance(value := values.get(name), Percent):
            values[name] = value.shown if in_percent else float(value)


def _apart(fractions: Sequence[float], percents: Sequence[float]) -> bool:
    """Whether two sets of results look like one quantity as a fraction and in percent."""
    if min(len(fractions), len(percents)) < 2 or max(fractions) > 1 or max(percents) > 100:
        return False
    gap = min(percents) > max(FRACTION_LIMIT, _HALFWAY / 2 * max(fractions))
    return gap and _HALFWAY < median(percents) / median(fractions) < 100 * _HALFWAY
