"""An external program as a simulator."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from expensive_mo.definition.values import is_number, listed
from expensive_mo.running.outputs import STDOUT, TAKES
from mo_core.errors import InputError, suggest, whole_number

Word = str | os.PathLike[str]
_RULE_KEYS = ("file", "pattern", "column", "take", "count")


@dataclass(frozen=True)
class Command:
    """A program that `Study.run` starts, without a shell, in a new folder for each trial.

    In the arguments and templates, {name} or {name:.3f} gives a variable's value, {input} the path
    of a JSON file with all of them, {output} the path for the file of outcomes, {folder} the
    trial's folder and {trial} its id. Other braces stay as they are. The output file, or else what
    the program prints, holds JSON, `name = value` lines or a table.

    Args:
        arguments: The program and its arguments. Each trial gets its own copy of a file in `base`
            that is named here, unless it is a program or a script.
        steps: In place of `arguments`, several such lists, which run one after the other.
        template: A file, or several, to fill in and put into the folder under the same name.
        copy: Files and folders to copy into the folder, under the same relative path.
        stdin: The file that each step gets as its standard input.
        output: The name of the file of outcomes.
        results: By outcome, where to find it: a `file`, a `pattern` or a `column`, which of the
            values to `take`, and the `count` of values that it needs.
        fail_on: A regular expression. A trial fails if its output matches, in any letter case.
        unavailable: As for `Study.run`.
        base: Where relative paths start; by default the current folder.
    """

    arguments: Sequence[Word] = ()
    _: KW_ONLY
    template: Word | Sequence[Word] = ()
    output: str = "output.json"
    base: Word = "."
    steps: Sequence[Sequence[Word]] = ()
    copy: Word | Sequence[Word] = ()
    stdin: Word | None = None
    results: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, hash=False)
    unavailable: str | None = None
    fail_on: str | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "arguments": _step(self.arguments),
            "steps": tuple(map(_step, listed(self.steps, "steps"))),
            "template": _words(self.template, "template"),
            "copy": _words(self.copy, "copy"),
            "stdin": None if self.stdin is None else _words([self.stdin], "stdin")[0],
            "results": _rules(self.results),
            "base": Path(self.base).absolute(),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.arguments and self.steps:
            raise InputError("There is both a command and `steps`. Make the command a step.")
        if not all(self.steps or [self.arguments]):
            raise InputError("The command is empty. Name a program.")
        if (
            not isinstance(self.output, str)
            or self.output in ("", "input.json")
            or Path(self.output).anchor
        ):
            raise InputError(
                f"output must name a new file in the trial's folder, not {self.output!r}."
            )
        for name in ("unavailable", "fail_on"):
            if getattr(self, name) is not None:
                check_pattern(getattr(self, name), name)


def check_pattern(pattern: object, what: str) -> None:
    """Refuse what is no regular expression, or one that is found in any text."""
    import regex

    if not isinstance(pattern, str):
        raise InputError(f"{what} must be a regular expression as text, not {pattern!r}.")
    try:
        if regex.search(pattern, ""):
            raise InputError(f"{what} is {pattern!r}, which an empty text matches. Add to it.")
    except regex.error as error:
        raise InputError(f"{what} is {pattern!r}, no regular expression: {error}.") from None


def _step(arguments: object) -> tuple[str, ...]:
    if isinstance(arguments, str):
        raise InputError(
            f"The command {arguments!r} is one text, but no shell splits it. Give a list, "
            f"such as {json.dumps(arguments.split())}, and for `steps` a list of such lists."
        )
    given = listed(arguments, "The command")
    if any(isinstance(word, list | tuple) for word in given):
        raise InputError(
            f"The command {arguments!r} holds lists. Give several commands as `steps`."
        )
    words = _words(given, "arguments")
    if signs := [word for word in words if word in ("&&", "<")]:
        raise InputError(
            f"The command has {signs[0]!r}, but no shell reads it. List several programs in "
            "`steps`, and name a file for standard input in `stdin`."
        )
    return words


def _words(given: object, what: str) -> tuple[str, ...]:
    values = (given,) if isinstance(given, str | os.PathLike) else listed(given, what)
    for value in values:
        if not isinstance(value, str | os.PathLike) and not is_number(value):
            raise InputError(f"The command's {what} must be text, not {value!r}.")
    return tuple(map(str, values))


def _rules(results: object) -> dict[str, dict[str, Any]]:
    example = 'such as drag = { file = "forces.csv", column = "Cd" }'
    if not isinstance(results, Mapping):
        raise InputError(f"results is {results!r}. Give an entry for each outcome, {example}.")
    rules = {}
    for name, given in results.items():
        if not isinstance(given, Mapping) or not given:
            raise InputError(f"The result {name!r} is {given!r}. Say where it is, {example}.")
        for key, value in given.items():
            if key not in _RULE_KEYS:
                raise InputError(f"The result {name!r} has {key!r}. {suggest(key, _RULE_KEYS)}")
            if key != "count" and not (isinstance(value, str | os.PathLike) and value):
                raise InputError(f"The {key} of the result {name!r} must be text, not {value!r}.")
        rule: dict[str, Any] = {"file": STDOUT} | {key: str(given[key]) for key in given}
        rules[name] = rule
        if given.get("count", "any") != "any":
            what = f'The count of the result {name!r}, unless it is "any",'
            rule["count"] = whole_number(given["count"], what, 1)
        if "pattern" in rule and "column" in rule:
            raise InputError(f"The result {name!r} has a pattern and a column. Give one of them.")
        if "pattern" in rule:
            check_pattern(rule["pattern"], f"The pattern of {name!r}")
        if (take := rule.get("take", "last")) not in TAKES:
            raise InputError(f"The result {name!r} has take = {take!r}. {suggest(take, TAKES)}")
        if (file := Path(rule["file"])).anchor or ".." in file.parts:
            raise InputError(
                f"The result {name!r} is in {file}, which all trials would share. Name a file in "
                "the trial's folder."
            )
    return rules
