"""Filling a trial's values into arguments and templates."""

import difflib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mo_core.errors import InputError

# ${x} is a variable of the solver or of a shell.
_PLACEHOLDER = re.compile(r"(?<!\$)\{([^{}:\n]+)(?::([^{}\n]{1,12}))?\}")
OURS = ("input", "output", "folder", "trial")


def check(text: str, examples: Sequence[Mapping[str, Any]]) -> None:
    """Refuse a placeholder that is misspelt, or whose format does not suit each example."""
    example = examples[0]
    for match in _PLACEHOLDER.finditer(text):
        name, known = match[1], [*example, *OURS]
        if name in example and name in OURS:
            raise InputError(f"{match[0]} could be the variable or the path. Rename the variable.")
        # Short names are left alone: {R2} beside a variable R1 is the simulator's own.
        near = difflib.get_close_matches(name, known, 1, 0.8) if name.isidentifier() else []
        if name not in known and near and name[:-1] != near[0][:-1]:
            raise InputError(
                f"The simulator has the placeholder {match[0]}. Did you mean {{{near[0]}}}?"
            )
    formatted = "".join(f"{{{name}:{spec}}}" for name, spec in sorted(formats_in([text])))
    for each in examples:
        filled(formatted, {**dict.fromkeys(OURS, ""), "trial": 0, **each})


def names_in(texts: Iterable[str]) -> set[str]:
    """The names of the placeholders in these texts."""
    return {match[1] for text in texts for match in _PLACEHOLDER.finditer(text)}


def formats_in(texts: Iterable[str]) -> set[tuple[str, str]]:
    """The name and the format of each placeholder that has one."""
    return {(m[1], m[2]) for text in texts for m in _PLACEHOLDER.finditer(text) if m[2]}


def filled(text: str, values: Mapping[str, Any]) -> str:
    """The text, with a value for each placeholder that has one."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] not in values:
            return match[0]
        value = values[match[1]]
        try:
            if match[2] and value is not None:
                return format(value, match[2])
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The placeholder {match[0]} cannot show {value!r}: {error}."
            ) from None
        return str(value) if isinstance(value, str | Path) else json.dumps(value)

    return _PLACEHOLDER.sub(replacement, text)
