"""From a TOML file to the study that it describes. Nothing here prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from expensive_mo.data.related import sources_of
from expensive_mo.definition import shape, toml_text
from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.shape import check_keys
from expensive_mo.definition.variables import Variable
from expensive_mo.errors import StorageError, collected_warnings, warn
from expensive_mo.errors.remedies import shown, worded
from expensive_mo.operations import define
from expensive_mo.operations.define import Definition
from expensive_mo.operations.effects import notes_on
from expensive_mo.operations.rename import missed_by
from expensive_mo.operations.tables import tell_table, unread
from expensive_mo.running.activity import place_of
from expensive_mo.running.command import Command
from expensive_mo.running.launcher import Launcher
from expensive_mo.sheets.candidates import read_candidates
from expensive_mo.sheets.cells import tidy
from expensive_mo.sheets.files import Format
from expensive_mo.sheets.headers import matches
from expensive_mo.sheets.text import decode, read_bytes
from expensive_mo.sheets.values import setting_reader
from expensive_mo.shell import suggested
from expensive_mo.storage import Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.own_model import NamedFactory
from expensive_mo.strategies.protocol import Strategy
from expensive_mo.study import Study
from mo_core.errors import ExpensiveMOError, InputError, suggest

_MAX_BYTES = 5 * 2**20
_KEYS = (*(each.name for each in (*shape.STUDY_KEYS, *shape.SECTIONS)), "renamed", "simulator")
# `unavailable` is passed to the run, and `command` holds the arguments.
_COMMAND_KEYS = tuple(
    each.name for each in fields(Command) if each.name not in ("arguments", "base", "unavailable")
)
_RUN_KEYS = (
    "timeout",
    "retries",
    "learn_timeouts",
    "patience",
    "folder",
    "unavailable",
    "retry_delay",
)


@dataclass(frozen=True)
class StudyFile:
    """What a TOML file says.

    Attributes:
        definition: All but the candidates, which are slow to read and seldom needed.
        results: A table of past runs from which a new study starts.
        run_options: The simulator's settings, as `Study.run` takes them.
        every_table: What the file says of all tables.
        formats: The same for `results` and for `candidates`, with what it says of each.
    """

    path: Path
    definition: Definition
    candidates: Path | None
    results: Path | None
    command: Command | None
    run_options: dict[str, Any]
    every_table: Format
    formats: dict[str, Format]

    def layout(self, given: Format, table: Path | None = None) -> Format:
        """The options given for a table, and then what the file says of it."""
        own = self.every_table
        for key, path in (("candidates", self.candidates), ("results", self.results)):
            if table is not None and path is not None and path.resolve() == table.resolve():
                own = self.formats[key]
        options = {key: value for key in shape.TABLE_OPTIONS if (value := getattr(given, key))}
        return replace(
            own,
            shorthand=own.shorthand | given.shorthand,
            percent=given.percent,
            blank_as_zero=own.blank_as_zero + given.blank_as_zero,
            **options,
        )

    def read_candidates(self) -> dict[str, list[Any]] | None:
        """The candidates' columns, if there are any."""
        return read_candidates(self.candidates, self.definition.schema, self.formats["candidates"])

    @property
    def database(self) -> Path:
        """Where the study is kept."""
        return self.path.with_suffix(".db")


def read_study_file(path: Path) -> StudyFile:
    """Read and check the file. Every error names it."""
    if path.suffix.lower() in (".db", ".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is not a study's TOML file. Name that first, as in study.toml.")
    text, assumed = decode(toml_text.without_comments(read_bytes(path, _MAX_BYTES)), shown(path))
    if assumed:
        warn(f"{shown(path)} is not UTF-8, and was read as {assumed}.")
    return parse_study_file(path, text)


def parse_study_file(path: Path, text: str) -> StudyFile:
    """Check the text of a file that is, or will be, at this path."""
    try:
        return _study_file(path, toml_text.parsed(text))
    except InputError as error:
        raise error.about(f"{shown(path)}: ") from None


def open_study(
    file: StudyFile,
    redefine: bool,
    past: Sequence[str] | None,
    *,
    writes: bool = True,
    proposes: bool = False,
    starts_from_results: bool = True,
) -> tuple[Study, list[str]]:
    """Start, resume or redefine the study. Returns it, and messages for the user.

    Args:
        file: Its definition.
        redefine: Whether that may differ from the stored one, as it may until the first trial.
        past: The options --past.
        writes: If False, a study that does not exist yet is only made in memory.
        proposes: Whether the candidates matter, and so must be compared with the stored ones.
        starts_from_results: Whether a study without trials reads the file's past results, and any
            other gets a message if they have grown.
    """
    if past and not redefine:
        raise InputError("--past belongs with --redefine. Add that, or leave it out.")
    storage, given = Storage(file.database), file.definition
    empty = True
    if exists := storage.exists():
        with storage.records() as records:
            empty, missed = records.count() == 0, missed_by(given.schema, records)
        if missed and not empty:
            raise _behind(file, missed)
    elif not writes:
        storage = Storage(None)
    if with_candidates := proposes or redefine or empty:
        given = replace(given, candidates=file.read_candidates())
    messages, notes = [], [] if exists else notes_on(given.schema, given.candidates, None)
    if exists and (redefine or empty):
        values = partial(assignments, past, given.schema, "--past")
        lines, notes = define.adopt(storage, given, values)
        if lines and not empty:
            messages.append("\n  ".join(["The study was redefined.", *lines]))
    define.start_or_resume(storage, given, candidates=with_candidates)
    study = Study._on(storage, given.strategy)
    if starts_from_results and file.results is not None:
        messages += _past_results(file, file.results, storage, empty, writes)
    return study, messages + [f"Note: {note}" for note in notes]


def with_present_simulator(file: StudyFile, study: Study) -> Study:
    """The study with its results compared with the file's simulator. A read-only one is copied."""
    with study._storage.records() as records:
        seen = records.get("origin")
    if file.command is None or not seen:
        return study
    place = place_of(file.database, file.run_options.get("folder"))
    try:
        with collected_warnings():  # the run gives them
            present = Launcher(file.command, file.definition.schema, place, local=False).origin()
    except ExpensiveMOError:  # results can be looked at without the simulator's files
        return study
    if present != seen:
        try:
            with study._storage.records(write=True) as records:
                records.set("origin", present)
        except StorageError:
            study = Study._on(study._storage.copy(), study._strategy)
            study._keep(origin=present)
    return study


def missed_renaming(file: StudyFile) -> Renaming:
    """The new names that the study has, from `Study.rename`, and its file does not."""
    if not (storage := Storage(file.database)).exists():
        return Renaming()
    with storage.records() as records:
        return missed_by(file.definition.schema, records)


def _behind(file: StudyFile, missed: Renaming) -> InputError:
    """The error for a file that has not followed `Study.rename`."""
    changes = [[old, new] for old, new in missed.names.items()]
    for name, options in missed.options.items():
        changes += [[old, new, "--of", name] for old, new in options.items()]
    return InputError(
        f"{shown(file.path)} has old names. In its study, {', and '.join(missed.lines())}. To "
        f"bring the whole file up to date, run: {suggested('rename', file.path, *changes[0])}"
    )


def _past_results(
    file: StudyFile, path: Path, storage: Storage, empty: bool, writes: bool
) -> list[str]:
    """Read them into an empty study, or else say what is new in them."""
    layout = file.formats["results"]
    if empty:
        done = tell_table(storage, path, layout, overwrite=False, replicates=False)
        for doubt in done.doubts:
            warn(doubt)
        return [str(done)]
    if (news := unread(storage, path, layout, writes=writes)) is None:
        return []
    how = worded(python=f"run: {suggested('tell', file.path, path)}", page="upload it as results.")
    return [f"Note: {shown(path)} {news}. The study will not use that until you {how}"]


def assignments(options: Sequence[str] | None, schema: Schema, flag: str) -> Params:
    """The values of options like NAME=VALUE, read as cells of a table are."""
    values: Params = {}
    for option in options or ():
        variable, text = _assigned(option, schema, flag)
        if variable.name in values:
            raise InputError(f"{flag} gives {variable.name!r} twice. Give it one value.")
        read = setting_reader(schema, variable, None if "," in text else ".")
        try:
            values[variable.name] = read(tidy(text))
        except InputError as error:
            raise InputError(f"{flag} {option}: {error}") from None
    return values


def _assigned(option: str, schema: Schema, flag: str) -> tuple[Variable, str]:
    """The variable and its value's text. A name may hold "=", or match as a heading does."""
    named = [v for v in schema.variables if option.replace(" =", "=").startswith(f"{v.name}=")]
    if named:
        variable = max(named, key=lambda each: len(each.name))
        return variable, option[len(variable.name) :].partition("=")[2]
    name, sign, text = option.partition("=")
    if sign and len(found := matches(schema.variable_names, [name]).get(name, [])) == 1:
        return schema.variables[found[0]], text
    hint = suggest(name, schema.axes)
    raise InputError(f"{flag} takes a variable as NAME=VALUE, not {option!r}. {hint}")


def _study_file(path: Path, data: dict[str, Any]) -> StudyFile:
    check_keys(data, _KEYS, "the file")
    parts: dict[str, Any] = {section.name: _parts(data, section) for section in shape.SECTIONS}
    schema = Schema(**parts, **{key: data[key] for key in shape.keys_of("schema") if key in data})
    strategy = _strategy(data.get("strategy", "ammcs"), path.parent)
    named = data.get("related", [])
    named = named if isinstance(named, list) else [named]
    related = sources_of([_beside(path, {"related": each}, "related") for each in named])
    plan = {key: data[key] for key in shape.keys_of("definition") if key in data}
    renamed = _renamed(data, schema)
    definition = Definition(schema, None, strategy, related=related, renamed=renamed, **plan)
    every_table = replace(_every_table(data, schema), renamed=renamed)
    candidates, of_candidates = _table(path, data, "candidates", every_table)
    results, of_results = _table(path, data, "results", every_table)
    formats = {"candidates": of_candidates, "results": of_results}
    command, options = _simulator(path, data.get("simulator"))
    return StudyFile(path, definition, candidates, results, command, options, every_table, formats)


def _renamed(data: Mapping[str, Any], schema: Schema) -> Renaming:
    """An earlier name cannot be used again, as a table's column would then have two meanings."""
    renamed = Renaming.of(data.get("renamed", {}))
    if lines := renamed.due_in(schema).lines():
        raise InputError(
            f"[renamed] says that {lines[0]}, but the file uses the old name. Use the new name "
            "throughout. To use the old one for something else, remove its line under [renamed]."
        )
    return renamed


def _every_table(data: Mapping[str, Any], schema: Schema) -> Format:
    layout = Format.checked(
        shorthand=data.get("shorthand", False), blank_as_zero=data.get("blank_as_zero", ())
    )
    layout.check_names(schema)
    return layout


def _table(
    path: Path, data: Mapping[str, Any], key: str, every_table: Format
) -> tuple[Path | None, Format]:
    """A table's file and format, from a path or from a path with options."""
    if not isinstance(entry := data.get(key), dict):
        return _beside(path, data, key), every_table
    check_keys(entry, types := {"file": str} | shape.TABLE_OPTIONS, key)
    if "file" not in entry or not all(isinstance(entry[name], types[name]) for name in entry):
        raise InputError(
            f'{key} is {entry!r}. Write it as {{ file = "runs.xlsx", sheet = "May" }}, with text '
            "in quotes, and true or false without."
        )
    options = {name: value for name, value in entry.items() if name != "file"}
    return _beside(path, entry, "file"), replace(every_table, **options)


def _simulator(path: Path, entry: Any) -> tuple[Command | None, dict[str, Any]]:
    if entry is None:
        return None, {}
    if isinstance(entry, dict):
        check_keys(entry, ("command", *_COMMAND_KEYS, *_RUN_KEYS), "[simulator]")
    if not isinstance(entry, dict) or not entry.keys() & {"command", "steps"}:
        raise InputError('[simulator] needs a line such as command = ["python", "sim.py"].')
    files = {key: entry[key] for key in _COMMAND_KEYS if key in entry}
    options = {key: entry[key] for key in _RUN_KEYS if key in entry}
    command = Command(entry.get("command", ()), base=path.parent, **files)
    return command, options | {"folder": _beside(path, entry, "folder")}


def _parts(data: Mapping[str, Any], section: shape.Section) -> list[Any]:
    key, entries = section.name, data.get(section.name)
    if not isinstance(entries, dict) or not entries:
        raise InputError(f"it lists no {key}. Add a line [{key}], and one line for each below it.")
    for name, entry in entries.items():
        if not isinstance(entry, dict):
            example = "low = 0, high = 1" if key == "variables" else 'goal = "maximize"'
            if key == "objectives" and str(entry).casefold().startswith("min"):
                example = 'goal = "minimize"'
            advice = f"Write it as {name} = {{ {example} }}"
            if name in _KEYS:
                advice = "Move it above the first [heading]"
            raise InputError(f"[{key}] has {name} = {entry!r}. {advice}.")
    return [shape.from_entry(section, name, entry) for name, entry in entries.items()]


def _beside(path: Path, data: Mapping[str, Any], key: str) -> Path | None:
    if key in data and not isinstance(data[key], str):
        raise InputError(f"{key} must be a path in quotes, not {data[key]!r}.")
    return path.parent / Path(data[key]).expanduser() if key in data else None


def _strategy(entry: Any, folder: Path) -> Strategy:
    """A name, or a table with a name and settings."""
    settings = dict(entry) if isinstance(entry, dict) else {"name": entry}
    plain: Any = registry.resolve(str(settings.pop("name", "ammcs")))
    check_keys(settings, [each.name for each in fields(plain)] or ["name"], "the strategy")
    if "model" in settings:
        settings["model"] = NamedFactory(settings["model"], folder.resolve())
    strategy: Strategy = type(plain)(**settings)
    return strategy
