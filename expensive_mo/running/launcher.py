"""What a command comes to for one trial: its arguments, and the files in its folder."""

import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from expensive_mo.definition.schema import Schema
from expensive_mo.definition.tolerances import deviations
from expensive_mo.definition.values import Value, listed
from expensive_mo.errors import FileError, warn
from expensive_mo.origin import Origin
from expensive_mo.running import digests, inputs, placeholders
from expensive_mo.running.command import Command
from expensive_mo.running.outputs import STDERR, STDOUT
from expensive_mo.sheets.text import read_bytes
from mo_core.errors import InputError, suggest

# In standard deviations of a build. Rounding by up to so much adds 2% to the variance.
_MOST_ROUNDING = 0.25


class Launcher:
    """A command that has been checked against a study and against the files beside it.

    Args:
        place: Where each trial gets a folder.
        local: Whether its programs are to be found on this machine.
    """

    def __init__(self, command: Command, schema: Schema, place: Path, *, local: bool) -> None:
        self.command, self.place = command, place
        self._variables = [*schema.variable_names, *schema.scenario_settings]
        self._base, self._names = inputs.normal(Path(command.base)), schema.told
        known = [
            name + end
            for end in ("", "_sem")
            for name in schema.outcome_names
            if name not in schema.formulas
        ]
        if unknown := [name for name in command.results if name not in known]:
            advice = suggest(unknown[0], schema.outcome_names)
            raise InputError(
                f"The result {unknown[0]!r} is no outcome that the study measures. {advice}"
            )
        # By their names in a trial's folder: the sources of copies, and the templates' texts.
        self._copies: dict[str, Path] = {}
        self._templates: dict[str, tuple[str, str]] = {}
        self._placed: dict[Path, str] = {}
        self._written = {command.output, STDOUT, STDERR}
        self._written |= {rule["file"] for rule in command.results.values()}
        for name in map(str, listed(command.copy, "copy")):
            self._add_copy(name)
        paths = [self._path(str(name)) for name in listed(command.template, "template")]
        for path in paths:
            self._add_template(path, alone=sum(p.name == path.name for p in paths) == 1)
        steps = [[*map(str, step)] for step in command.steps or [command.arguments]]
        self._listed = {*self._copies, *self._templates, *self._written}
        self._add_named(steps)
        self._stdin = self._standard_input(several=len(steps) > 1)
        self._steps = [[self._argument(word) for word in step] for step in steps]
        for number, (step, given) in enumerate(zip(self._steps, steps, strict=True)):
            if own := self._name_of(given[0]):
                step[0] = Path(own)
            elif local and (not number or Path(given[0]).name == given[0]):
                step[0] = _program(str(step[0]), given[0], self._base)
            elif number and step[0] == given[0] != Path(given[0]).name and "{" not in given[0]:
                step[0] = Path(given[0])  # an earlier step may build it
        texts = [str(word) for step in self._steps for word in step]
        texts += [text for text, _ in self._templates.values()]
        example = {name: axis.decode(np.zeros(1))[0] for name, axis in schema.axes.items()}
        examples = [example | row for row in _scenario_rows(schema).values()] or [example]
        for text in texts:
            placeholders.check(text, examples)
        self._used = placeholders.names_in(texts)
        self._tolerances, self._formats = schema.tolerances, placeholders.formats_in(texts)
        _warn_of_unused(schema, self._used | ({"input"} if self._stdin == "input.json" else set()))
        self._homes = {self._path(w).parent for step in steps for w in step if self._is_users(w)}
        self._states = inputs.states(self._homes)
        self._warn_of_slips(steps)
        self._files, self._scripts = digests.Files(), self._scripts_in(steps)
        # Neither moving the study's folder nor another environment changes the command.
        self._portable = [
            ["python" if w == sys.executable else w.replace(str(self._base), ".") for w in step]
            for step in steps
        ]

    def origin(self) -> Origin:
        """The digests of what a trial would be run with now, and of how it would be read."""
        command, digest_of = self.command, digests.digest_of
        stdin = self._stdin or ""
        origin = {"by": "command", "command": digest_of([self._portable, stdin])}
        templates = {name: path for path, name in self._placed.items() if name in self._templates}
        origin |= {f"template {name}": digest_of(self._templates[name]) for name in templates}
        without = {self.place, *templates.values(), *map(self._path, self._written)}
        for kind, paths in (("file", self._copies), ("script", self._scripts)):
            for name, path in paths.items():
                if path in self._placed and name in self._listed:
                    counts = path not in without
                else:
                    counts = digests.is_input(path, without)
                origin |= {f"{kind} {name}": self._files.digest(path, without)} if counts else {}
        for name in self._names:
            rules = [_essence(command.results.get(name + end)) for end in ("", "_sem")]
            origin[f"result {name}"] = digest_of([rules[0] or command.output, rules[1]])
        return origin | {"fail_on": digest_of(command.fail_on)}

    def _scripts_in(self, steps: Sequence[Sequence[str]]) -> dict[str, Path]:
        """The user's own code that the steps name and no trial copies. An installed one is not."""
        found = []
        for step in steps:
            for before, word in pairwise(["", *step]):
                path = self._path(word)
                own = word != sys.executable and (before or self._base in path.parents)
                is_code = own and inputs.is_file(path) and inputs.is_script(path, before)
                if self._is_users(word) or (Path(word).anchor and is_code):
                    found.append(path)
        return {self._relative(path) or path.name: path for path in found}

    def check_renamed(self, names: Mapping[str, str]) -> None:
        """Refuse a placeholder with a variable's old name, which would be left as it is."""
        for old in sorted(self._used & names.keys()):
            if names[old] in self._variables and old not in self._variables:
                raise InputError(
                    f"The simulator has {{{old}}}, which is now called {names[old]!r}. Change it "
                    "in the command and the templates."
                )

    def intrusion(self) -> str | None:
        """A message, once, if files have changed beside a script that stays where it is."""
        now = inputs.states(self._homes)
        if not (changed := sorted(p.name for p in now if now[p] != self._states.get(p))):
            return None
        self._homes = set()
        return (
            f"{', '.join(changed[:5])} changed beside the simulator's script. If the simulator "
            "wrote there, trials share those files, and their results may be mixed up. Put the "
            "script and its files in `copy`, or let it write only in its working folder."
        )

    def _warn_of_slips(self, steps: Sequence[Sequence[str]]) -> None:
        if signs := [w for step in steps for w in step if w in (">", ">>", "|", "2>&1")]:
            warn(
                f"No shell reads the command, so {signs[0]!r} goes to the program as an argument. "
                f"What it prints is kept in {STDOUT}. For several programs, use `steps`."
            )
        for name, path in self._copies.items():
            unfilled = name not in self._templates and not inputs.is_script(path, "")
            if unfilled and (variable := inputs.placeholder_in(path, self._variables)):
                warn(f"{name} has {{{variable}}}, but is copied as it is. Add it to `template`?")

    def _warn_of_rounding(self, params: Mapping[str, Any]) -> None:
        """Once for each format that would hide the errors of builds from the simulator."""
        for name, spec in sorted(self._formats):
            if name not in self._tolerances or (value := params[name]) is None:
                continue
            text = placeholders.filled(f"{{{name}:{spec}}}", params)
            deviation = deviations(self._tolerances[name], np.array([value], dtype=float))[0]
            with suppress(ValueError):  # a format may write more than a number
                if abs(float(text) - value) > _MOST_ROUNDING * deviation > 0:
                    self._formats.remove((name, spec))
                    warn(
                        f"{{{name}:{spec}}} gives the simulator {text} for {value!r}, which is too "
                        f"coarse for the tolerance of {name}. Pass rates will be wrong. Give it "
                        f"more digits, or write {{{name}}}."
                    )

    def fill(self, params: Mapping[str, Any], trial_id: int, folder: Path) -> dict[str, Any]:
        """The parts of a trial's job that come from the command."""
        values = self._values(params, trial_id, folder)
        self._warn_of_rounding(params)

        def filled(word: str | Path) -> str:
            return (
                placeholders.filled(word, values) if isinstance(word, str) else str(folder / word)
            )

        return self.reading(params, trial_id, folder) | {
            "steps": [[*map(filled, step)] for step in self._steps],
            "files": {
                name: filled(text).encode(encoding, "surrogateescape").decode("latin-1")
                for name, (text, encoding) in self._templates.items()
            },
            "copies": {name: str(source) for name, source in self._copies.items()},
            "stdin": self._stdin,
            "cwd": str(folder),
            "origin": self.origin(),
        }

    def reading(self, params: Mapping[str, Any], trial_id: int, folder: Path) -> dict[str, Any]:
        """Those of them that say how its results are read."""
        values = self._values(params, trial_id, folder)
        results = {
            name: {**rule, "file": placeholders.filled(rule["file"], values)}
            for name, rule in self.command.results.items()
        }
        return {"results": results, "output": self.command.output, "fail_on": self.command.fail_on}

    def _values(self, params: Mapping[str, Any], trial_id: int, folder: Path) -> dict[str, Any]:
        paths = {"input": folder / "input.json", "output": folder / self.command.output}
        return {**paths, "folder": folder, "trial": trial_id, **params}

    def _path(self, word: str) -> Path:
        return inputs.normal(self._base / word)

    def _relative(self, path: Path) -> str | None:
        return path.relative_to(self._base).as_posix() if self._base in path.parents else None

    def _name_of(self, word: str) -> str | None:
        """The name in a trial's folder of the user's file, if it is copied or filled in."""
        if word in self._templates:
            return word
        if (path := self._path(word)) in self._placed:
            return self._placed[path]
        inside = any(source in path.parents for source in self._copies.values())
        return self._relative(path) if inside else None

    def _add_copy(self, word: str) -> None:
        if not (path := self._path(word)).exists():
            raise FileError(f"There is no file or folder {path} to copy. Check its name.")
        if path == self._base or path in self._base.parents:
            raise InputError(f"copy has {word!r}, which holds the study too. Name what is in it.")
        self._placed[path] = name = self._relative(path) or path.name
        if self._copies.setdefault(name, path) != path:
            raise InputError(f"Two things to copy have the name {name!r}. Rename one.")

    def _add_template(self, path: Path, *, alone: bool) -> None:
        """One in a folder that is not copied is also put at the top, unless two share the name."""
        if path.is_dir():
            raise InputError(
                f"The template {path} is a folder. Put it in `copy`, and name its files here."
            )
        copied, data = self._name_of(str(path)), read_bytes(path)
        names = [copied or self._relative(path) or path.name] + [path.name] * (alone and not copied)
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
        for name in dict.fromkeys(names):
            if name in (*self._written, *self._templates):
                raise InputError(
                    f"The name of the template {path} is taken in a trial's folder. Rename it."
                )
            if b"\0" in data and encoding == "utf-8":
                self._copies[name] = path
                continue
            if os.access(path, os.X_OK):  # a copy keeps the permission
                self._copies[name] = path
            # Bytes of any other encoding pass through unchanged.
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            self._templates[name] = data.decode(encoding, errors), encoding
        self._placed[path] = names[0]

    def _add_named(self, steps: Sequence[Sequence[str]]) -> None:
        """Copy the files that arguments name, since a program may write to them or beside them."""
        named = [
            self._path(word)
            for step in steps
            for before, word in pairwise(step)
            if self._is_users(word) and not inputs.is_script(self._path(word), before)
        ]
        files = [
            path
            for path in inputs.with_mentioned(named, self._base)
            if not self._name_of(str(path))
        ]
        root = Path(os.path.commonpath([self._base, *files]))
        for path in files:
            name = ("" if root == self._base else "inputs/") + path.relative_to(root).as_posix()
            if name != "input.json":
                self._copies[name], self._placed[path] = path, name

    def _is_users(self, word: str) -> bool:
        """Whether a word is the relative path of a file that the trial has no copy of."""
        own = Path(word).as_posix() in (*self._written, "input.json") or self._name_of(word)
        return not own and not Path(word).anchor and inputs.is_file(self._path(word))

    def _standard_input(self, *, several: bool) -> str | None:
        if (word := self.command.stdin) is None or word in ("input.json", "{input}"):
            return word and "input.json"
        if not self._name_of(word := str(word)) and (self._path(word).exists() or not several):
            self._add_copy(word)
        return self._name_of(word) or word  # an earlier step may write it

    def _argument(self, word: str) -> str | Path:
        """A path is one in the trial's folder."""
        if (name := self._name_of(word)) and (Path(word).anchor or name != word):
            return Path(name) if name in self._templates or not Path(word).anchor else word
        if name in self._copies and name not in self._listed:
            return Path(word)
        return str(self._path(word)) if self._is_users(word) else word


def _essence(rule: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """A rule with its defaults, so that writing one out is no change."""
    return None if rule is None else {"take": "last", "count": "any", **rule}


def _program(resolved: str, given: str, base: Path) -> str:
    if "{" in given:
        return resolved
    found = shutil.which(resolved) or shutil.which(given)
    if found is None and sys.platform == "win32":
        found = shutil.which(f"{base / given}.exe")
    # Without a Python, Windows has a program of that name which opens its store.
    if (found is None or "WindowsApps" in found) and given in ("python", "python3"):
        return sys.executable
    if found is None:
        raise FileError(
            f"The program {given!r} was not found, or is not executable. Give its full path, or "
            "for a script put its interpreter first."
        )
    return str(Path(found).absolute())


def _scenario_rows(schema: Schema) -> dict[Value, dict[str, Value]]:
    """By scenario, the values that it gives to placeholders."""
    if (scenario := schema.scenario) is None:
        return {}
    settings = scenario.settings or {}
    return {each: {scenario.name: each, **settings.get(each, {})} for each in scenario.choices}


def _warn_of_unused(schema: Schema, used: set[str]) -> None:
    """A simulator that is not told a setting gives results that only seem to belong to it."""
    if "input" in used:
        return
    known = {*schema.axes, *schema.scenario_settings}
    if used & known and (untold := _untold(schema, used)):
        for names, where in untold:
            warn(
                f"The simulator has no placeholder {' or '.join(f'{{{n}}}' for n in names)}, so it "
                f"may run the same way {where}. Add it to the command or to a template."
            )
        return
    told = {schema.scenario.name} if schema.scenario and used & {*schema.scenario_settings} else ()
    unused = [name for name in schema.axes if name not in (*used, *told)]
    strange = sorted(filter(str.isidentifier, used - {*known, *placeholders.OURS}))
    if unused and strange:
        warn(
            f"The simulator has no placeholder {{{unused[0]}}}, and its {{{strange[0]}}} is no "
            "variable, so it is left as it is. If a variable was renamed, change its placeholder."
        )


def _untold(schema: Schema, used: set[str]) -> list[tuple[list[str], str]]:
    """The runs that the simulator cannot tell apart, each after the placeholders that would."""
    found = []
    if schema.fidelity and schema.fidelity.name not in used:
        found.append(([schema.fidelity.name], "at every level"))
    rows, groups = _scenario_rows(schema), dict[tuple[Value, ...], list[Value]]()
    for scenario, row in rows.items():
        groups.setdefault(tuple(row[name] for name in row if name in used), []).append(scenario)
    if len(alike := max(groups.values(), key=len, default=[])) > 1:
        names = [name for name in rows[alike[0]] if len({rows[each][name] for each in alike}) > 1]
        some = f"the scenarios {alike[0]!r} and {alike[1]!r}"
        found.append((names, f"in {'every scenario' if len(groups) == 1 else some}"))
    return found
