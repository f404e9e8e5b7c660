"""Reading and writing the rows of a study's database."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.errors import UnknownTrialError
from expensive_mo.errors.remedies import Remedy
from expensive_mo.origin import outdated_by
from expensive_mo.storage.layout import as_current
from expensive_mo.trial import FINISHED, Revision, Trial
from mo_core.errors import InputError

# The fields of a trial that are stored as JSON and can change, with their columns.
_JSON = {
    "params": "params",
    "outcomes": "outcomes",
    "sem": "sem",
    "note": "note",
    "labels": "labels",
    "excluded": "excluded",
    "written": "written",
    "origin": "digests",
    "build_of": "build_of",
}
_CHANGING = ("state", "learn", "vouched", *_JSON.values())
_REVISED = ", ".join((*_CHANGING, "updated", "restores"))
_ADD = Remedy("add", "use add()", "tell a row without a trial id", "press “Add a run of your own”")
_REVISION = "(SELECT count(*) FROM revisions WHERE trial = id)"


class Records:
    """The contents of a database, within one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._run = connection, connection.execute
        self._trials = as_current(connection, "trials")

    def get(self, key: str) -> Any:
        """One of the study's own values, or None if it has not been set."""
        return json.loads(self.text(key))

    def text(self, key: str) -> str:
        """The same as JSON."""
        row = self._run("SELECT value FROM study WHERE key = ?", (key,)).fetchone()
        return "null" if row is None else str(row[0])

    def texts(self) -> dict[str, str]:
        """All of them as JSON, by key."""
        return dict(self._run("SELECT key, value FROM study"))

    def schema(self) -> Schema:
        """The study's schema as it is now; another process may have redefined it."""
        return _schema(self.text("schema"))

    def ids_from(self, origin: str) -> list[int]:
        """The trials that have this origin."""
        return [row[0] for row in self._run("SELECT id FROM trials WHERE origin = ?", (origin,))]

    def set(self, key: str, value: object) -> None:
        """Store one of the study's own values."""
        self._run("INSERT OR REPLACE INTO study VALUES (?, ?)", (key, json.dumps(value)))

    def token(self, trial_id: int) -> str:
        """Text that no other trial has, even in a copy of this study that went on differently."""
        created = self._run("SELECT created FROM trials WHERE id = ?", (trial_id,)).fetchone()[0]
        return f"{self.get('id')}/{trial_id}/{created}"

    def request(self, key: str) -> tuple[str, list[int]] | None:
        """What was asked under this idempotency key, and the trials that it made."""
        if not self._run("SELECT 1 FROM sqlite_master WHERE name = 'requests'").fetchone():
            return None
        row = self._run("SELECT asked, trials FROM requests WHERE key = ?", (key,)).fetchone()
        return None if row is None else (row[0], json.loads(row[1]))

    def add_request(self, key: str, asked: str, ids: list[int]) -> None:
        """Store a request. Only a study that has had one has their table."""
        self._run(
            "CREATE TABLE IF NOT EXISTS requests "
            "(key TEXT PRIMARY KEY, asked TEXT NOT NULL, trials TEXT NOT NULL)"
        )
        self._run("INSERT INTO requests VALUES (?, ?, ?)", (key, asked, json.dumps(ids)))

    def revision(self) -> str:
        """Text that changes whenever a trial does, and is quick to read."""
        parts = "count(*), max(updated), (SELECT count(*) FROM revisions)"
        return repr(self._run(f"SELECT {parts} FROM trials").fetchone()) + self.text("origin")

    def count(self) -> int:
        """The number of trials, which is also the next id."""
        return int(self._run("SELECT coalesce(max(id) + 1, 0) FROM trials").fetchone()[0])

    def trials(self) -> list[Trial]:
        """Every trial, by id."""
        return self._select("ORDER BY id")

    def page(self, state: str | None, offset: int, limit: int | None) -> tuple[list[Trial], int]:
        """Some of the trials in a state, or in any, and the number of all those."""
        where = "WHERE state = coalesce(?, state)"
        (total,) = self._run(f"SELECT count(*) FROM trials {where}", (state,)).fetchone()
        ends = total if limit is None else min(limit, total), min(offset, total)
        return self._select(f"{where} ORDER BY id LIMIT ? OFFSET ?", state, *ends), total

    def recent(self, count: int) -> list[Trial]:
        """The last completed trials."""
        return self._select("WHERE state = 'completed' ORDER BY id DESC LIMIT ?", count)

    def trial(self, trial_id: int) -> Trial:
        """The trial with this id."""
        count = self.count()
        if not 0 <= trial_id < count:
            known = f"Its ids run from 0 to {count - 1}" if count else "It has no trials yet"
            raise UnknownTrialError(
                f"The study has no trial {trial_id}. {known}. Check the id.",
                _ADD.to("record a result that it did not ask for"),
            )
        return self._select("WHERE id = ?", trial_id)[0]

    def history(self, trial_id: int) -> list[Revision]:
        """All that a trial has been, from the first revision to the present one."""
        now, revisions = self.trial(trial_id), as_current(self._connection, "revisions")
        rows = [
            *self._run(
                f"SELECT {_REVISED} FROM {revisions} WHERE trial = ? ORDER BY position", (trial_id,)
            ),
            *self._run(f"SELECT {_REVISED} FROM {self._trials} WHERE id = ?", (trial_id,)),
        ]
        trials = [replace(now, revision=n, **_fields(row[:-2])) for n, row in enumerate(rows)]
        return [Revision(t, *row[-2:]) for t, row in zip(self._marked(trials), rows, strict=True)]

    def earlier(self) -> dict[int, list[Trial]]:
        """By id, the revisions that had a result and have been replaced, oldest first."""
        revisions, found = as_current(self._connection, "revisions"), dict[int, list[Trial]]()
        rows = self._run(
            f"SELECT trial, {', '.join(_CHANGING)} FROM {revisions} "
            "WHERE state IN (?, ?) ORDER BY position",
            FINISHED,
        )
        for trial_id, *values in rows:
            found.setdefault(trial_id, []).append(Trial(id=trial_id, **_fields(values)))
        return found

    def insert(self, trial: Trial, origin: str) -> None:
        """Store a new trial, which came from "ask", "run", "enqueue" or "add"."""
        row = _row(trial) | {"id": trial.id, "batch": trial.batch, "origin": origin}
        row |= {"predicted": json.dumps(trial.predicted)}
        row["created"] = row["updated"] = _now()
        self._run(f"INSERT INTO trials ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)

    def update(self, trial: Trial, *, restores: int | None = None) -> None:
        """Replace a trial, and keep what it was. An undo says which revision it `restores`."""
        self._run(
            f"INSERT INTO revisions (trial, {_REVISED}) SELECT id, {_REVISED} FROM trials "
            "WHERE id = ?",
            (trial.id,),
        )
        self._write("trials", trial.id, _row(trial) | {"updated": _now(), "restores": restores})

    def restate(self, renamed: Callable[[Trial], Trial]) -> None:
        """Put every trial and each of its earlier revisions in other words. That is no revision."""
        trials = self.trials()
        earlier = self._run(f"SELECT rowid, trial, {', '.join(_CHANGING)} FROM revisions")
        for position, trial_id, *values in earlier.fetchall():
            old = replace(trials[trial_id], **_fields(values))
            self._write("revisions", position, _row(renamed(old)))
        for new in map(renamed, trials):
            self._write("trials", new.id, _row(new) | {"predicted": json.dumps(new.predicted)})

    def _write(self, table: str, position: int, row: dict[str, object]) -> None:
        values = ", ".join(f"{name} = ?" for name in row)
        self._run(f"UPDATE {table} SET {values} WHERE rowid = ?", (*row.values(), position))

    def _select(self, clause: str, *values: object) -> list[Trial]:
        columns = ", ".join(("id", "batch", "predicted", _REVISION, *_CHANGING))
        rows = self._run(f"SELECT {columns} FROM {self._trials} {clause}", values)
        return self._marked(
            Trial(id=i, batch=batch, predicted=json.loads(predicted), revision=n, **_fields(rest))
            for i, batch, predicted, n, *rest in rows
        )

    def _marked(self, trials: Iterable[Trial]) -> list[Trial]:
        """The trials, each with what has changed in the simulator since it ran."""
        if not (present := self.get("origin")):
            return list(trials)
        return [replace(trial, outdated=outdated_by(trial, present)) for trial in trials]


@lru_cache(maxsize=16)
def _schema(text: str) -> Schema:
    try:
        return Schema.from_data(json.loads(text))
    except (KeyError, TypeError, InputError) as error:
        raise sqlite3.DatabaseError(f"its definition cannot be read: {error}") from error


def _fields(values: Sequence[Any]) -> dict[str, Any]:
    """A trial's fields from its `_CHANGING` columns."""
    state, learn, vouched, *texts = values
    fields = dict(zip(_JSON, map(json.loads, texts), strict=True))
    return fields | {"state": state, "learn": bool(learn), "vouched": bool(vouched)}


def _row(trial: Trial) -> dict[str, object]:
    texts = [json.dumps(getattr(trial, name)) for name in _JSON]
    return dict(zip(_CHANGING, (trial.state, trial.learn, trial.vouched, *texts), strict=True))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
