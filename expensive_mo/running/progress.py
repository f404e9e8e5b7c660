"""Progress on standard error: a bar on a terminal or in a notebook, plain lines elsewhere."""

import math
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from expensive_mo.data.levels import cost_text
from expensive_mo.data.status import Status

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# A log gets a line for each tenth of the budget, and for any result after this many seconds.
_QUIET_SECONDS = 10


def printable(text: object) -> str:
    """The text without characters that would command a terminal. Windows's line ends stay such."""
    return _CONTROLS.sub("?", str(text).replace("\r\n", "\n"))


class Progress:
    """Shows how a run goes, on rich's live display if there is one."""

    def __init__(self, enabled: bool, live: Any = None) -> None:
        self.enabled, self._live = enabled, live
        self._started = self._logged_at = time.monotonic()
        self._first: float | None = None
        self._logged = 0.0

    def say(self, message: str) -> None:
        """Show a line that stays."""
        if self._live is not None:
            self._live.console.print(printable(message), markup=False, highlight=False)
        elif self.enabled:
            print(printable(message), file=sys.stderr, flush=True)

    def update(self, now: Status, running: int = 0, seconds_allowed: float = math.inf) -> None:
        """Show the counts, the front and the time left at the pace so far."""
        if self._first is None:
            self._first = self._logged = now.spent
        clock, left = time.monotonic(), seconds_allowed
        if now.budget and now.spent > self._first:
            pace = (clock - self._started) / (now.spent - self._first)
            left = min(left, pace * (now.budget - now.spent))
        unit = f"spent{now.by_level}" if now.by_level else "evaluations"
        facts = [
            f"{cost_text(now.spent)}{f'/{now.budget}' if now.budget else ''} {unit}",
            *[f"{running} running"] * bool(running),
            f"{now.counts['failed']} failed",
            now.standing,
            *([f"{timedelta(seconds=round(left))} left"] if 0 < left < 1e9 else []),
        ]
        tenths = [10 * count // (now.budget or 10**9) for count in (self._logged, now.spent)]
        if self._live is not None:
            self._live.update(_bar(now, ", ".join(facts)))
        elif now.spent > self._logged and (
            tenths[1] > tenths[0] or clock > self._logged_at + _QUIET_SECONDS
        ):
            self._logged, self._logged_at = now.spent, clock
            self.say(", ".join(facts))


@contextmanager
def show_progress(*, enabled: bool = True) -> Iterator[Progress]:
    """A display for as long as a run lasts."""
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    if not enabled or not (console.is_terminal or console.is_jupyter):
        yield Progress(enabled)
        return
    # What the user's function prints is data, not progress.
    with Live(console=console, redirect_stdout=False) as live:
        yield Progress(enabled, live)


def _bar(now: Status, facts: str) -> Any:
    from rich.console import Group
    from rich.progress_bar import ProgressBar
    from rich.text import Text

    return Group(Text(facts), ProgressBar(now.budget, now.spent, width=60))
