"""The tables and columns of a study's database, in every version. See docs/storage.md."""

import math
import sqlite3

FORMAT_VERSION = 3

# Version 1. A new file starts as that, and is migrated like any other.
TABLES = (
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
# The columns of later versions, each with its type and its value in a file that lacks it.
_IN_BOTH = {
    "labels": ("TEXT NOT NULL", "'{}'"),
    "excluded": ("TEXT NOT NULL", "'null'"),
    "vouched": ("INTEGER NOT NULL", "0"),
    "written": ("TEXT NOT NULL", "'{}'"),
    "digests": ("TEXT NOT NULL", "'{}'"),
    "build_of": ("TEXT NOT NULL", "'null'"),
    "restores": ("INTEGER", "NULL"),
}
_ADDED = {
    "trials": _IN_BOTH | {"batch": ("INTEGER", "NULL")},
    "revisions": _IN_BOTH | {"learn": ("INTEGER NOT NULL", "1")},
}
# Version 1 kept no batches. The trials of one were stored within a moment, and asks take longer.
_SAME_BATCH_SECONDS = 0.005


def version_of(connection: sqlite3.Connection) -> int:
    """The format version of a database."""
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def as_current(connection: sqlite3.Connection, table: str) -> str:
    """SQL for a table with all of today's columns. The file stays as it is: it may be read-only."""
    added = [f"{value} AS {name}" for name, (_, value) in _lacking(connection, table).items()]
    return f"(SELECT {', '.join(['rowid AS position', '*', *added])} FROM {table})"


def migrate(connection: sqlite3.Connection) -> None:
    """Bring a database up to the present version, within the caller's transaction."""
    for table in _ADDED:
        for name, (kind, value) in _lacking(connection, table).items():
            connection.execute(f"ALTER TABLE {table} ADD {name} {kind} DEFAULT {value}")
    version = version_of(connection)
    if version < 2:
        _find_batches(connection)
    if version < 3:
        connection.execute("CREATE INDEX revisions_by_trial ON revisions (trial)")
    if version < FORMAT_VERSION:
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _find_batches(connection: sqlite3.Connection) -> None:
    asked = "SELECT id, julianday(created) * 86400 FROM trials WHERE origin != 'add' ORDER BY id"
    batch, last = 0, -math.inf
    for trial_id, seconds in connection.execute(asked).fetchall():
        batch, last = trial_id if abs(seconds - last) > _SAME_BATCH_SECONDS else batch, seconds
        connection.execute("UPDATE trials SET batch = ? WHERE id = ?", (batch, trial_id))


def _lacking(connection: sqlite3.Connection, table: str) -> dict[str, tuple[str, str]]:
    present = {row[0] for row in connection.execute(f"SELECT * FROM {table} LIMIT 0").description}
    return {name: column for name, column in _ADDED[table].items() if name not in present}
