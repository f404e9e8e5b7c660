"""How a run lets other processes know that it is alive, what it does, and how it ended."""

import json
import math
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from expensive_mo.storage.locks import file_lock, is_held

Doing = Literal["running", "choosing", "waiting"]
Ended = Literal["finished", "stopped", "failed", "killed"]
Announce = Callable[[Doing | Ended, str], None]


class RunState(NamedTuple):
    """The run that is `active`, or else the last. A message says why it waits or has failed."""

    state: Doing | Ended | Literal["never"]
    active: bool
    message: str


@contextmanager
def announced(place: Path) -> Iterator[Announce]:
    """Hold a lock for as long as a run lasts. Yields the function that says what it is doing."""
    path = place / ".locks" / f"run-{secrets.token_hex(4)}.json"
    said: list[str] = []

    def announce(state: Doing | Ended, message: str) -> None:
        if said != [state, message]:
            with suppress(OSError):  # the run matters more than the news of it
                path.with_suffix(".draft").write_text(json.dumps([state, message]))
                path.with_suffix(".draft").replace(path)
                said[:] = state, message

    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(file_lock(path.with_suffix(".lock"), math.inf))
            for earlier in _files(place):
                if not is_held(earlier.with_suffix(".lock")):
                    earlier.unlink()
                    earlier.with_suffix(".lock").unlink()
        announce("choosing", "")
        try:
            yield announce
        except KeyboardInterrupt:
            announce("stopped", "")
            raise
        except Exception as error:
            announce("failed", str(error))
            raise
        announce("finished", "")


def run_state(place: Path) -> RunState:
    """What can be told of the runs whose trials have their folders at this place."""
    found = [(False, 0.0, RunState("never", False, ""))]
    for path in _files(place):
        # The lock comes first: a run writes its last words before it lets go.
        alive = is_held(path.with_suffix(".lock"))
        with suppress(OSError, ValueError, TypeError):
            state, message = json.loads(path.read_bytes())
            if state in get_args(Doing) and not alive:
                state, message = "killed", ""
            active = state in get_args(Doing)
            found.append((active, path.stat().st_mtime, RunState(state, active, message)))
    return max(found)[2]


def _files(place: Path) -> list[Path]:
    return [path for path in (place / ".locks").glob("run-*.json") if not path.is_symlink()]
