"""A study's SQLite database. docs/storage.md describes the format."""

import json
import math
import os
import secrets
import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.errors import StorageError, UnknownTrialError
from expensive_mo.trial import Trial
from mo_core.errors import InputError

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"ExMO")
_WAIT_SECONDS = 60.0

# Version 1. A new file starts as that, and is migrated like any other.
_TABLES = (
    "CREATE TABLE study (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, state TEXT NOT NULL, params TEXT NOT NULL, outcomes TEXT NOT NULL,
        sem TEXT NOT NULL, note TEXT NOT NULL, learn INTEGER NOT NULL, origin TEXT NOT NULL,
        predicted TEXT NOT NULL, created TEXT NOT NULL, updated TEXT NOT NULL
    )""",
    """CREATE TABLE revisions (
        trial INTEGER NOT NULL, state TEXT NOT NULL, params TEXT NOT NULL, outcomes TEXT NOT NULL,
        sem TEXT NOT NULL, note TEXT NOT NULL, updated TEXT NOT NULL
    )""",
)
# The columns that version 2 adds, each with its type and its value in version 1.
_ADDED = {"labels": ("TEXT", "'{}'"), "excluded": ("TEXT", "'null'"), "vouched": ("INTEGER", "0")}
# Version 1 kept no batches. The trials of one were stored within a moment, and asks take longer.
_SAME_BATCH_SECONDS = 0.005
_JSON_COLUMNS = ("params", "outcomes", "sem", "note", "predicted", "labels", "excluded")
_COLUMNS = ", ".join(("id", "state", "learn", "vouched", "batch", *_JSON_COLUMNS))
_NOT_A_STUDY = "{path} is not a study file. It was left as it is; choose another path."
_UNUSABLE = (
    "Cannot use the study file {path}: {error}. Nothing was changed. Check that it and its folder "
    "can be written, that the disk is not full and that no other program holds it, then try again."
)
_DAMAGED = "The study file {path} is damaged ({error}). It was left as it is; restore a copy."


class Records:
    """The contents of a database, within one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._run, self._trials = connection.execute, "trials"
        if _version(connection) == 1:  # reading leaves the file as it is, and it may be read-only
            added = ", ".join(f"{value} AS {name}" for name, (_, value) in _ADDED.items())
            self._trials = f"(SELECT *, {added}, NULL AS batch FROM trials)"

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

    def count(self) -> int:
        """The number of trials, which is also the next id."""
        return int(self._run("SELECT coalesce(max(id) + 1, 0) FROM trials").fetchone()[0])

    def trials(self) -> list[Trial]:
        """Every trial, by id."""
        return self._select("ORDER BY id")

    def recent(self, count: int) -> list[Trial]:
        """The last completed trials."""
        return self._select("WHERE state = 'completed' ORDER BY id DESC LIMIT ?", count)

    def trial(self, trial_id: int) -> Trial:
        """The trial with this id."""
        count = self.count()
        if not 0 <= trial_id < count:
            known = f"Its ids run from 0 to {count - 1}" if count else "It has no trials yet"
            raise UnknownTrialError(
                f"The study has no trial {trial_id}. {known}. "
                "Check the id, or use add() in Python for a result that it did not ask for."
            )
        return self._select("WHERE id = ?", trial_id)[0]

    def insert(self, trial: Trial, origin: str) -> None:
        """Store a new trial, which came from "ask", "run" or "add"."""
        self._run(
            "INSERT INTO trials VALUES "
            "(:id, :state, :params, :outcomes, :sem, :note, :learn, :origin, :predicted, :at, :at, "
            ":labels, :excluded, :vouched, :batch)",
            _row(trial) | {"origin": origin},
        )

    def update(self, trial: Trial) -> None:
        """Replace a trial. Whatever had been reported of it is kept as a revision."""
        self._run(
            "INSERT INTO revisions "
            "SELECT id, state, params, outcomes, sem, note, updated, labels, excluded, vouched "
            "FROM trials WHERE id = :id AND (state != 'pending' OR params != :params)",
            _row(trial),
        )
        self._run(
            "UPDATE trials SET state = :state, params = :params, outcomes = :outcomes, "
            "sem = :sem, note = :note, learn = :learn, updated = :at, labels = :labels, "
            "excluded = :excluded, vouched = :vouched WHERE id = :id",
            _row(trial),
        )

    def _select(self, clause: str, *values: object) -> list[Trial]:
        rows = self._run(f"SELECT {_COLUMNS} FROM {self._trials} {clause}", values)
        return [_trial(*row) for row in rows]


class Storage:
    """A study file, or a database in memory if the path is None.

    A file is open only during a transaction, so there is nothing to close.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        if path is not None and not isinstance(path, str | os.PathLike):
            raise InputError(f"path must be the name of a file, not {path!r}.")
        self.path = None if path is None else Path(path).expanduser().absolute()
        self._lock, self._turn = threading.Lock(), threading.Lock()
        if path is None:
            self._memory = sqlite3.connect(
                ":memory:", isolation_level=None, check_same_thread=False
            )
            weakref.finalize(self, self._memory.close)

    def __reduce__(self) -> tuple[Any, ...]:
        """Let a study be copied, or returned from a worker process."""
        if self.path is not None:
            return Storage, (self.path,)
        with self._lock:
            return Storage, (None,), self._memory.serialize()

    def __setstate__(self, image: bytes) -> None:
        self._memory.deserialize(image)

    def exists(self) -> bool:
        """Whether a study is there. If none is, and none could be started, raise an error."""
        if self.path is None:
            return False
        if self.path.exists():
            with self._transaction("ro") as connection:
                if self._holds_study(connection):
                    (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
                    if verdict != "ok":
                        raise StorageError(
                            _DAMAGED.format(path=self.path, error=verdict.splitlines()[-1])
                        )
                    return True
        if not self.path.parent.is_dir():
            raise StorageError(f"The folder {self.path.parent} does not exist. Create it first.")
        if not os.access(self.path.parent, os.W_OK):
            raise StorageError(f"The folder {self.path.parent} is read-only. Choose another.")
        return False

    def create(self, values: dict[str, Any]) -> bool:
        """Start a study with these values. Return False, changing nothing, if one is there."""
        if self.exists():  # without the write lock: a study in a read-only place must still open
            return False
        with self._transaction("rwc") as connection:
            if self._holds_study(connection):  # another process was quicker
                return False
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            for table in _TABLES:
                connection.execute(table)
            _migrate(connection)
            # The id marks the study's sheets. It starts with letters, so that it stays text there.
            for key, value in (values | {"id": f"study-{secrets.token_hex(4)}"}).items():
                Records(connection).set(key, value)
        return True

    @contextmanager
    def records(self, *, write: bool = False) -> Iterator[Records]:
        """One transaction: all of its changes are on disk when it ends, or none is."""
        if self.path is not None and not self.path.exists():
            raise StorageError(
                f"There is no study file {self.path}. Check the path, or start a study there "
                "with Study(..., path=...)."
            )
        with self._transaction("rw" if write else "ro") as connection:
            if not self._holds_study(connection):
                raise StorageError(_NOT_A_STUDY.format(path=self.path))
            if write and _version(connection) < FORMAT_VERSION:
                _migrate(connection)
            yield Records(connection)

    @contextmanager
    def lease(self) -> Iterator[None]:
        """Wait for the turn to ask. It is a lock on another file, which a crash releases."""
        if self.path is None:
            with self._turn:
                yield
            return
        from filelock import FileLock

        lock = FileLock(f"{self.path.resolve()}.lock")
        try:
            lock.acquire(poll_interval=0.01)
        except OSError as error:
            raise StorageError(_UNUSABLE.format(path=self.path, error=error.strerror)) from error
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[sqlite3.Connection]:
        try:
            with self._connection(mode) as connection:
                connection.execute("BEGIN" if mode == "ro" else "BEGIN IMMEDIATE")
                with connection:
                    yield connection
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise StorageError(self._explain(error)) from error

    @contextmanager
    def _connection(self, mode: str) -> Iterator[sqlite3.Connection]:
        if self.path is None:
            with self._lock:
                yield self._memory
            return
        # Even a reader opens for writing where it may, to roll back what a crash left half done.
        uri = f"{self.path.as_uri()}?mode={'rwc' if mode == 'rwc' else 'rw'}"
        opened = sqlite3.connect(uri, uri=True, timeout=_WAIT_SECONDS, isolation_level=None)
        with closing(opened) as connection:
            # EXTRA also syncs the folder, without which a power cut can undo the last commit.
            connection.execute("PRAGMA synchronous = EXTRA")
            yield connection

    def _holds_study(self, connection: sqlite3.Connection) -> bool:
        """True for a study that this release can read, False for an empty database."""
        application = connection.execute("PRAGMA application_id").fetchone()[0]
        if application != _APPLICATION_ID:
            # SQLite takes a file of one byte for an empty database; it is somebody's file.
            stray = self.path is not None and self.path.stat().st_size == 1
            if application or stray or connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise StorageError(_NOT_A_STUDY.format(path=self.path))
            return False
        if (version := _version(connection)) > FORMAT_VERSION:
            raise StorageError(
                f"{self.path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade expensive-mo to open it."
            )
        return True

    def _explain(self, error: Exception) -> str:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return _NOT_A_STUDY.format(path=self.path)
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            return _DAMAGED.format(path=self.path, error=error)
        if self.path is not None and self.path.is_dir():
            return f"{self.path} is a folder. Give the path of a file, such as study.db."
        return _UNUSABLE.format(path=self.path, error=error)


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _migrate(connection: sqlite3.Connection) -> None:
    """From version 1 to version 2, within the caller's transaction."""
    for table, (name, (kind, value)) in product(("trials", "revisions"), _ADDED.items()):
        connection.execute(f"ALTER TABLE {table} ADD {name} {kind} NOT NULL DEFAULT {value}")
    connection.execute("ALTER TABLE trials ADD batch INTEGER")
    asked = "SELECT id, julianday(created) * 86400 FROM trials WHERE origin != 'add' ORDER BY id"
    batch, last = 0, -math.inf
    for trial_id, seconds in connection.execute(asked).fetchall():
        batch, last = trial_id if abs(seconds - last) > _SAME_BATCH_SECONDS else batch, seconds
        connection.execute("UPDATE trials SET batch = ? WHERE id = ?", (batch, trial_id))
    connection.execute("PRAGMA user_version = 2")


@lru_cache(maxsize=16)
def _schema(text: str) -> Schema:
    try:
        return Schema.from_data(json.loads(text))
    except (KeyError, TypeError, InputError) as error:
        raise sqlite3.DatabaseError(f"its definition cannot be read: {error}") from error


def _trial(
    trial_id: int, state: Any, learn: int, vouched: int, batch: int | None, *texts: str
) -> Trial:
    values = dict(zip(_JSON_COLUMNS, map(json.loads, texts), strict=True))
    values |= {"learn": bool(learn), "vouched": bool(vouched), "batch": batch}
    return Trial(id=trial_id, state=state, **values)


def _row(trial: Trial) -> dict[str, object]:
    row = {name: json.dumps(getattr(trial, name)) for name in _JSON_COLUMNS}
    at = datetime.now(UTC).isoformat(timespec="milliseconds")
    plain = {name: getattr(trial, name) for name in ("id", "state", "learn", "vouched", "batch")}
    return {**row, **plain, "at": at}
