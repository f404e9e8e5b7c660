"""Errors and warnings that a user of a study can meet."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from mo_core.errors import ExpensiveMOError, InputError


class UnknownTrialError(ExpensiveMOError, KeyError):
    """The study has no trial with that id."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the whole message in quotes


class Conflict(NamedTuple):
    """A value that contradicts the one on record."""

    column: str
    recorded: object
    given: object


class ConflictError(InputError):
    """A result contradicts the one on record."""

    conflicts: Sequence[Conflict] = ()


class StorageError(ExpensiveMOError, OSError):
    """The study's file cannot be read or written. It was left as it was."""


class FileError(ExpensiveMOError, OSError):
    """A table or a study's TOML file cannot be read or written."""


class RunError(ExpensiveMOError, RuntimeError):
    """A run cannot go on. Its results are kept."""


class ExpensiveMOWarning(UserWarning):
    """The call succeeded, but its result may be worse or smaller than expected."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list. Unlike `catch_warnings`, it affects no other."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Issue an ExpensiveMOWarning that points at the user's own line."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    package = Path(__file__).parents[1]
    frame, level = inspect.currentframe(), 1
    while frame is not None and package in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExpensiveMOWarning, stacklevel=level)
