"""The roles that columns have been given so far, and what was noted on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from expensive_mo.sheets.inference.guess import Doubt, Role, flag_for, listing
from expensive_mo.sheets.inference.profiles import Profile

_AS = {
    "setting": "a setting",
    "outcome": "a measured outcome",
    "label": "a label",
    "block": "the block",
    "descriptor": "a descriptor",
}
_MOST_FLAGS = 6


class Verdict(NamedTuple):
    """A role and its reason. `otherwise` is the role that the column may well have instead."""

    role: Role
    reason: str
    otherwise: Role | None = None


@dataclass
class Ledger:
    """Every column starts as a setting, and rules move it to other roles.

    Attributes:
        given: The columns whose role the user gave. No rule changes those.
        descriptors: By choice or scenario, the columns that describe its options.
        conditions: By setting, its `when`.
        zeros: The settings in which a blank means 0.
        totals: By part of a mixture, the mixture's total and all of its parts.
    """

    verdicts: dict[Profile, Verdict]
    given: set[Profile] = field(default_factory=set)
    descriptors: dict[Profile, list[Profile]] = field(default_factory=dict)
    conditions: dict[Profile, str] = field(default_factory=dict)
    zeros: list[Profile] = field(default_factory=list)
    totals: dict[Profile, tuple[float, list[Profile]]] = field(default_factory=dict)
    constraints: list[str] = field(default_factory=list)
    rules: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def having(self, role: Role) -> list[Profile]:
        """The columns with a role, in the table's order."""
        return [profile for profile, verdict in self.verdicts.items() if verdict.role == role]

    def settings(self, kind: str | None = None) -> list[Profile]:
        """The columns that are still settings: all, or those of one kind."""
        return [profile for profile in self.having("setting") if kind in (None, profile.kind)]

    def decide(self, profile: Profile, verdict: Verdict | None) -> bool:
        """Record a verdict unless the user gave the role. Returns whether it was recorded."""
        if verdict is None or profile in self.given:
            return False
        self.verdicts[profile] = verdict
        return True

    def question(self, columns: Sequence[Profile], reason: str, text: str, flag: str = "") -> None:
        """Make some columns unsure, by a doubt in words of its own."""
        for profile in columns:
            if not (verdict := self.verdicts[profile]).otherwise:
                self.decide(profile, verdict._replace(reason=reason))
        self.doubts.append(Doubt(text, flag, tuple(profile.title for profile in columns)))

    def open_questions(self) -> list[Doubt]:
        """A doubt for each verdict that is not sure. Columns with the same one share it."""
        alike: dict[tuple[Role, str, Role], list[str]] = {}
        for profile, (role, reason, otherwise) in self.verdicts.items():
            if otherwise is not None:
                alike.setdefault((role, reason, otherwise), []).append(profile.title)
        doubts = []
        for (role, reason, otherwise), titles in alike.items():
            one = "it" if len(titles) == 1 else "one"
            taken = f"taken as {_AS[role]}" if role in _AS else "left out"
            other = f"If {one} is {_AS[otherwise]}" if otherwise in _AS else f"To leave {one} out"
            text = f"{each_of(titles)} was {taken}: {reason}. {other}, say so."
            doubts.append(Doubt(text, flag_for(otherwise, *titles[:_MOST_FLAGS]), tuple(titles)))
        return doubts


def each_of(titles: Sequence[str]) -> str:
    """The subject of a sentence that holds for each of these columns."""
    return titles[0] if len(titles) == 1 else f"Each of {listing(titles, _MOST_FLAGS)}"
