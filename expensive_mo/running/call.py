"""Calling a user's function for one trial.

As a script it takes the function from standard input, where its own study sent it, and the files
of settings and outcomes as arguments. It imports nothing of the package, to start quickly.
"""

import io
import json
import pickle
import reprlib
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any


def outcomes_of(
    function: Callable[[dict[str, Any]], Any], params: dict[str, Any]
) -> dict[str, Any]:
    """What the function returns, as values that JSON can hold."""
    returned = function(params)
    if not hasattr(returned, "items"):
        raise TypeError(
            f"The function returned {reprlib.repr(returned)}. "
            "Return a dict with each outcome by name."
        )
    return {str(name): _plain(value) for name, value in returned.items()}


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
        while isinstance(value, list) and len(value) == 1:
            value = value[0]
    if isinstance(value, Decimal | Fraction):
        return float(value)
    return value if isinstance(value, int | float | str | None) else reprlib.repr(value)


def _main() -> None:
    for stream in (sys.stdout, sys.stderr):  # Windows would use a code page that lacks most signs
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.path[:] = json.loads(sys.stdin.buffer.readline())
    function = pickle.loads(sys.stdin.buffer.read())
    source, target = map(Path, sys.argv[1:])
    target.write_text(json.dumps(outcomes_of(function, json.loads(source.read_bytes()))))


if __name__ == "__main__":
    _main()
