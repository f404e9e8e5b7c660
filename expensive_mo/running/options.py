"""The options of a run."""

from dataclasses import dataclass
from typing import Any

from expensive_mo.definition.values import number
from expensive_mo.running.command import check_pattern
from mo_core.errors import InputError, whole_number

_MOST_WORKERS = 10_000


@dataclass
class Options:
    """The options of `Study.run`, checked."""

    workers: int | None = None
    executor: Any = None
    timeout: float | None = None
    retries: int = 0
    time_limit: float | None = None
    learn_timeouts: bool = True
    patience: int = 6
    folder: Any = None
    progress: bool = True
    unavailable: str | None = None
    retry_delay: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.learn_timeouts, bool):
            raise InputError(f"learn_timeouts must be True or False, not {self.learn_timeouts!r}.")
        self.retries = whole_number(self.retries, "retries", 0)
        self.patience = whole_number(self.patience, "patience", 1)
        if self.workers is not None:
            self.workers = whole_number(self.workers, "workers", 1, _MOST_WORKERS)
        self.timeout = _seconds(self.timeout, "timeout")
        self.time_limit = _seconds(self.time_limit, "time_limit")
        if number(self.retry_delay, "retry_delay") < 0:
            raise InputError(f"retry_delay is {self.retry_delay!r}. Give 0 seconds or more.")
        if self.unavailable is not None:
            check_pattern(self.unavailable, "unavailable")


def _seconds(value: object, what: str) -> float | None:
    if value is not None and number(value, what) <= 0:
        raise InputError(f"{what} must be a positive number of seconds, not {value!r}.")
    return None if value is None else number(value, what)
