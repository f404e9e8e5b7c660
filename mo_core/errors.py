"""The errors that a user can cause, and the checks that every package raises them from."""

import difflib
from collections.abc import Iterable
from numbers import Integral
from typing import Protocol, Self


class WayOut(Protocol):
    """Something that a user can do about an error."""

    @property
    def sentence(self) -> str:
        """The advice in words."""


class ExpensiveMOError(Exception):
    """Base of every error that a user can cause. Its text is the cause, and then the remedies.

    Attributes:
        cause: What is wrong.
        remedies: The ways out that Python, the shell and the page word differently.
    """

    def __init__(self, cause: object = "", *remedies: WayOut) -> None:
        self.cause, self.remedies = str(cause), remedies
        gap = " " * (bool(remedies) and not self.cause.endswith("\n"))
        super().__init__(self.cause + gap + " ".join(remedy.sentence for remedy in remedies))

    def about(self, place: str, *more: WayOut) -> Self:
        """The same error, with `place` before its cause, and with more remedies."""
        return type(self)(place + self.cause, *self.remedies, *more)


class InputError(ExpensiveMOError, ValueError):
    """A value that cannot work. Nothing was changed."""


def whole_number(value: object, what: str, least: int, most: int | None = None) -> int:
    """Return `value` as an int, if it is an integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{what} is {value}, which is past the limit of {most:,}.")
    return int(value)


def suggest(wrong: object, known: Iterable[object]) -> str:
    """A sentence that offers the known value nearest to a wrong one, or else lists them."""
    spelled = {str(value).casefold(): value for value in known}
    if near := difflib.get_close_matches(str(wrong).strip().casefold(), spelled, n=1):
        return f"Did you mean {spelled[near[0]]!r}?"
    shown = [repr(value) for value in spelled.values()]
    return f"Use one of {', '.join(shown[:20])}{', ...' if len(shown) > 20 else '.'}"
