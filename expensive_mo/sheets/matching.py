"""Which recorded trial, if any, each row of a table is about."""

from collections.abc import Container, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from expensive_mo.definition.schema import Params, Schema
from expensive_mo.errors.remedies import OVERWRITE, REPLICATES
from expensive_mo.sheets.cells import as_text, same, same_label
from expensive_mo.sheets.entries import Entry, Results
from expensive_mo.sheets.replicates import Replicates
from expensive_mo.storage import Records
from expensive_mo.trial import FINISHED, Trial
from mo_core.errors import InputError

_AS_NEW = "To add its results as runs made elsewhere, delete its columns 'trial' and 'study_id'."
# A setting that was edited to what was really run seldom moves by more than this share of its
# range.
_EDIT = 0.05
_MOST_NAMED = 5


def match(
    records: Records,
    results: Results,
    trials: Sequence[Trial],
    *,
    overwrite: bool,
    replicates: bool,
) -> tuple[dict[int, Entry], list[Entry]]:
    """The entry for each trial that has one, and the entries of new trials."""
    schema, has_asked = records.schema(), len(records.ids_from("add")) < len(trials)
    _check_origin(results, schema, trials, records.get("id"), has_asked=has_asked)
    found = _match_ids(results, schema, trials)
    for entry in results.entries:
        if entry.id is None:
            results.complete_settings(entry)
    results.table.raise_problems()
    free = [trial for trial in trials if trial.id not in found and trial.state != "abandoned"]
    revisions = records.earlier() if len(found) < len(results.entries) else {}
    earlier = {trial.id: revisions[trial.id] for trial in free if trial.id in revisions}
    more, new = _match_settings(
        results, schema, free, earlier, overwrite=overwrite, replicates=replicates
    )
    return found | more, new


def _check_origin(
    results: Results, schema: Schema, trials: Sequence[Trial], study_id: str, *, has_asked: bool
) -> None:
    """Refuse a sheet whose ids are another study's. Drop ids that are the user's own numbering."""
    table = results.table
    for entry in results.entries:
        if entry.study not in ("", study_id):
            raise InputError(
                f"{table.name}, row {table.numbers[entry.row]} belongs to another study: its "
                f"study_id is {entry.study!r}, and this study's is {study_id!r}. {_AS_NEW}"
            )
    numbered = [entry for entry in results.entries if entry.id is not None]
    if not numbered or any(entry.study for entry in numbered):
        return
    pairs = [(e, trials[e.id]) for e in numbered if e.id is not None and 0 <= e.id < len(trials)]
    moves = [far for entry, trial in pairs for far in _moves(schema, entry.params, trial.params)]
    foreign = sum(moves) > 0.4 * len(moves) and sum(moves) > 1
    if not has_asked and (len(pairs) < len(numbered) or any(moves)):
        table.remarks.append(
            "The study has proposed no trials, so the file's numbering was ignored."
        )
        results.entries = [e for e in results.entries if e.state in FINISHED]
        for entry in results.entries:
            entry.id = None
    elif foreign:
        entry, trial = next(p for p in pairs if any(_moves(schema, p[0].params, p[1].params)))
        raise InputError(
            f"{table.name} seems to belong to another study: its settings are not those of the "
            f"trials that it names. Row {table.numbers[entry.row]} has {_listed(entry.params)}, "
            f"and trial {trial.id} has {_listed(trial.params)}. If they were really run so, add a "
            f"column 'study_id' that says {study_id}. {_AS_NEW}"
        )


def _match_ids(results: Results, schema: Schema, trials: Sequence[Trial]) -> dict[int, Entry]:
    """The entry for each trial id that the table names."""
    table, found = results.table, dict[int, Entry]()
    for entry in results.entries:
        if entry.id is None:
            continue
        if not 0 <= entry.id < len(trials):
            problem = (
                f"the study has no trial {entry.id}. Clear the cell if it did not propose this run."
            )
            table.complain(entry.row, results.id_column, problem)
        elif entry.id in found:
            problem = (
                f"trial {entry.id} is in row {table.numbers[found[entry.id].row]} too. "
                "Clear the cell if this row is a further run."
            )
            table.complain(entry.row, results.id_column, problem)
        else:
            found[entry.id] = entry
    moved = {i: e for i, e in found.items() if not agree(e.params, trials[i].params)}
    whole = [entry for entry in moved.values() if len(entry.params) == len(schema.axes)]
    twins = _at_same_point(schema, whole, [trials[i] for i in moved]) if whole else {}
    for entry in whole:
        if twin := next(iter(twins[entry.row].trials), None):
            problem = (
                f"these are the settings of trial {twin.id}, not of trial {entry.id}. "
                "Were only some columns sorted? Put each id back beside its settings."
            )
            table.complain(entry.row, results.id_column, problem)
    return found


def _match_settings(
    results: Results,
    schema: Schema,
    free: Sequence[Trial],
    earlier: Mapping[int, Sequence[Trial]],
    *,
    overwrite: bool,
    replicates: bool,
) -> tuple[dict[int, Entry], list[Entry]]:
    """For rows without an id: the entry for each of the `free` trials that has one, and the rest.

    Each trial accounts for one row at most, so equal rows in one file are all kept. A row also
    belongs to a trial that has been corrected since, if it is one of its `earlier` revisions.
    """
    left, found = [entry for entry in results.entries if entry.id is None], dict[int, Entry]()
    at_same_point = _at_same_point(schema, left, free, found)
    former = Replicates([old for revisions in earlier.values() for old in revisions], found)

    def rivals(entry: Entry, state: str | None = None, result: str = "any") -> Iterator[Trial]:
        """The trials that the row may correct. Another label and result make it another run."""
        near = at_same_point[entry.row].near(entry, state=state, result=result, labels=True)
        return (trial for trial in near if _labelled_alike(entry, trial))

    def corrected(entry: Entry, result: str) -> Iterator[Trial]:
        """The earlier revisions that have the row's settings, and may have its result."""
        near = former.near(entry, state=entry.state, result=result, labels=True)
        for old in chain.from_iterable(earlier[trial.id] for trial in near):
            if agree(entry.params, entry.params | old.params) and _labelled_alike(entry, old):
                yield old

    def claims(entry: Entry, trials: Iterator[Trial]) -> bool:
        if (trial := next(trials, None)) is not None:
            found[trial.id] = entry
        return trial is not None

    for result, fits in (("same", _repeats), ("shared", _completes)):
        left = [
            e for e in left if not claims(e, filter(partial(fits, e), rivals(e, e.state, result)))
        ]
        left = [e for e in left if not claims(e, filter(partial(fits, e), corrected(e, result)))]
    left = [
        e for e in left if not claims(e, (t for t in rivals(e, "pending") if t.state == "pending"))
    ]
    if replicates:
        return found, left
    # A table that repeats most of what is recorded is an old file again, so a typo in one of its
    # settings may have been mended. Otherwise equal results elsewhere are just chance.
    absent = [trial for trial in free if trial.id not in found and trial.state == "completed"]
    absent = absent if len(absent) <= min(len(found), 100) else []
    new = []
    for entry in left:
        repeated = [t for t in absent if t.id not in found and _repeats(entry, t)]
        if overwrite:
            near = at_same_point[entry.row].near(
                entry, state=entry.state, result="same", labels=False
            )
            relabelled = list(islice(filter(partial(_repeats, entry), near), _MOST_NAMED))
        else:
            relabelled = [trial for trial in repeated if agree(entry.params, trial.params)]
        same_point = list(islice(rivals(entry), _MOST_NAMED))
        if not (
            others := same_point or relabelled or [t for t in repeated if _one_apart(entry, t)]
        ):
            new.append(entry)
        elif overwrite and len(others) == 1:
            found[others[0].id] = entry
        else:
            results.table.complain(entry.row, None, _ambiguity(others, bool(same_point), overwrite))
    return found, new


def agree(given: Mapping[str, Any], recorded: Mapping[str, Any]) -> bool:
    """Whether every given value is the recorded one, up to a spreadsheet's rounding."""
    return all(same(value, recorded.get(name)) for name, value in given.items())


def _ambiguity(others: Sequence[Trial], same_point: bool, overwrite: bool) -> str:
    ids = ", ".join(str(trial.id) for trial in others[:_MOST_NAMED])
    if overwrite:
        return f"it could correct any of the trials {ids}. Give it the id in a column 'trial'."
    what = (
        "settings, and another result" if same_point else "result, and one other setting or label"
    )
    return (
        f"trial {ids} has the same {what} ({_listed(others[0].outcomes) or others[0].state}). "
        f"If this row is a correction, {OVERWRITE}. If it is a further run, {REPLICATES}."
    )


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {as_text(v)}" for name, v in values.items() if v is not None)


def _labelled_alike(entry: Entry, trial: Trial) -> bool:
    return all(same_label(text, trial.labels.get(k, text)) for k, text in entry.labels.items())


def _repeats(entry: Entry, trial: Trial) -> bool:
    measured = {name for name, value in trial.outcomes.items() if value is not None}
    return (
        _completes(entry, trial)
        and measured - entry.computed == set(entry.outcomes) - entry.computed
    )


def _completes(entry: Entry, trial: Trial) -> bool:
    """Whether both report the same, apart from what one of them lacks."""
    shared = {k: v for k, v in entry.outcomes.items() if trial.outcomes.get(k) is not None}
    if entry.state != trial.state:
        return False
    return entry.state == "failed" or (bool(shared) and agree(shared, trial.outcomes))


def _one_apart(entry: Entry, trial: Trial) -> bool:
    return sum(not same(value, trial.params[name]) for name, value in entry.params.items()) == 1


def _moves(schema: Schema, given: Params, recorded: Params) -> list[bool]:
    """For each given setting, whether it is far from the recorded one."""
    ends = (schema.axes[name].encode([value, recorded[name]]) for name, value in given.items())
    return [bool(abs(a - b) > _EDIT) for a, b in ends]


def _at_same_point(
    schema: Schema, entries: Sequence[Entry], trials: Sequence[Trial], taken: Container[int] = ()
) -> dict[int, Replicates]:
    """By row, the trials with its settings. Sorting along one oblique line narrows them down."""

    def point(params: Params) -> tuple[Any, ...]:
        return tuple(params[name] for name in schema.axes)

    by_point: dict[tuple[Any, ...], list[Trial]] = {}
    for trial in trials:
        by_point.setdefault(point(trial.params), []).append(trial)
    groups, asked = list(by_point.values()), {point(e.params): e.params for e in entries}
    line = np.random.default_rng(0).uniform(0.5, 1, len(schema.axes))
    places = schema.encode([group[0].params for group in groups]) @ line
    order, wanted = np.argsort(places), schema.encode(list(asked.values())) @ line
    slack = 1e-4 * len(line)
    starts, ends = np.searchsorted(places[order], [wanted - slack, wanted + slack])
    pools = {}
    for (key, params), start, end in zip(asked.items(), starts, ends, strict=True):
        same_point = [groups[i] for i in order[start:end] if agree(params, groups[i][0].params)]
        pools[key] = Replicates(sorted(chain(*same_point), key=lambda trial: trial.id), taken)
    return {entry.row: pools[point(entry.params)] for entry in entries}
