"""Opening a study's database, one transaction at a time."""

import json
import os
import secrets
import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from expensive_mo.errors import StorageError
from expensive_mo.errors.remedies import Remedy, shown
from expensive_mo.storage.layout import FORMAT_VERSION, TABLES, migrate, version_of
from expensive_mo.storage.locks import FILE_MODE, file_lock, folder_lock, lacks_locks
from expensive_mo.storage.records import Records
from mo_core.errors import InputError

_APPLICATION_ID = int.from_bytes(b"ExMO")
_WAIT_SECONDS = 60.0
# SQLite takes "no locks available" for another's lock. After this long we check which it is.
_FIRST_WAIT_SECONDS = 0.5
# For another's ask, where a crash may have left its lock. The slowest strategies take minutes.
_ASK_SECONDS = 600.0
# Not "unix-dotfile", whose lock has the name of our <file>.lock and does not say who holds it.
_VFS_WITHOUT_LOCKS = "win32-none" if os.name == "nt" else "unix-none"
# Closing a file drops all of a process's locks on it, so no other thread may be writing to it yet.
_CREATING = threading.Lock()

_START = Remedy("start", "call Study(..., path=...)", "run `ask` or `tell`", "ask for a batch")
_NOT_A_STUDY = "{path} is not a study file. It was left as it is; choose another path."
_UNUSABLE = (
    "Cannot use the study file {path}: {error}. Nothing was changed. Check that it and its folder "
    "can be written, that the disk is not full and that no other program holds it, then try again."
)
_DAMAGED = "The study file {path} is damaged ({error}). It was left as it is; restore a copy."
_NO_LOCKS = (
    "The file system of {path} has no locks. Nothing was changed. Keep the study on another disk, "
    "or stop all programs that use it and create the empty folder {folder}, in which they will "
    "then take turns."
)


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
        if _is_there(self.path):
            with self._transaction("ro") as connection:
                if self._holds_study(connection):
                    (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
                    if verdict != "ok":
                        raise StorageError(
                            _DAMAGED.format(path=shown(self.path), error=verdict.splitlines()[-1])
                        )
                    return True
        if not self.path.parent.is_dir():
            raise StorageError(
                f"The folder {shown(self.path.parent)} does not exist. Create it first."
            )
        if not os.access(self.path.parent, os.W_OK):
            raise StorageError(
                f"The folder {shown(self.path.parent)} is read-only. Choose another."
            )
        return False

    def create(self, values: dict[str, Any]) -> bool:
        """Start a study with these values. Return False, changing nothing, if one is there."""
        if self.exists():  # without the write lock: a study in a read-only place must still open
            return False
        if self.path is not None:
            # SQLite would create it with mode 644 at most, which shuts the user's group out.
            with _CREATING, _explained(self.path), suppress(FileExistsError):
                self.path.resolve().touch(FILE_MODE, exist_ok=False)
        with self._transaction("rw") as connection:
            if self._holds_study(connection):  # another process was quicker
                return False
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            for table in TABLES:
                connection.execute(table)
            migrate(connection)
            # The id marks the study's sheets. It starts with letters, so that it stays text there.
            for key, value in (values | {"id": f"study-{secrets.token_hex(4)}"}).items():
                Records(connection).set(key, value)
        return True

    def copy(self) -> "Storage":
        """The study as it is now, in memory: a change can be tried on it first."""
        twin = Storage(None)
        with self._transaction("ro") as connection:
            connection.execute("SELECT 1 FROM sqlite_master").fetchone()  # takes the read lock
            connection.backup(twin._memory)
        return twin

    @contextmanager
    def records(self, *, write: bool = False) -> Iterator[Records]:
        """One transaction: all of its changes are on disk when it ends, or none is."""
        if self.path is not None and not _is_there(self.path):
            raise StorageError(
                f"There is no study file {shown(self.path)}. Check the path.",
                _START.to("start a study there"),
            )
        with self._transaction("rw" if write else "ro") as connection:
            if not self._holds_study(connection):
                raise StorageError(_NOT_A_STUDY.format(path=shown(self.path)))
            if write:
                migrate(connection)
            yield Records(connection)

    @contextmanager
    def lease(self) -> Iterator[None]:
        """Wait for the turn to ask. It is a lock of its own, so that no tell waits for it."""
        if self.path is None:
            with self._turn:
                yield
            return
        with ExitStack() as stack:
            with _explained(self.path):
                if (folder := _lock_folder(self.path)).is_dir():
                    stack.enter_context(folder_lock(folder / "ask", _ASK_SECONDS))
                else:
                    stack.enter_context(file_lock(folder.with_suffix(".lock"), _ASK_SECONDS))
            yield

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[sqlite3.Connection]:
        try:
            with self._connection() as connection:
                connection.execute("BEGIN" if mode == "ro" else "BEGIN IMMEDIATE")
                with connection:
                    yield connection
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise StorageError(self._explain(error)) from error

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        if self.path is None:
            with self._lock:
                yield self._memory
            return
        with ExitStack() as stack:
            uri = uri_of(self.path)
            with _explained(self.path):
                if (folder := _lock_folder(self.path)).is_dir():
                    stack.enter_context(folder_lock(folder / "transaction", _WAIT_SECONDS))
                    uri += f"&vfs={_VFS_WITHOUT_LOCKS}"
            opened = sqlite3.connect(
                uri, uri=True, timeout=_FIRST_WAIT_SECONDS, isolation_level=None
            )
            connection = stack.enter_context(closing(opened))
            try:
                version_of(connection)  # any read takes a lock
            except sqlite3.OperationalError:  # for any other reason, the next read fails likewise
                if not folder.is_dir() and lacks_locks(folder.parent):
                    raise StorageError(
                        _NO_LOCKS.format(path=shown(self.path), folder=folder)
                    ) from None
            connection.execute(f"PRAGMA busy_timeout = {round(1000 * _WAIT_SECONDS)}")
            # On macOS a plain fsync leaves the data in the drive's cache.
            connection.execute("PRAGMA fullfsync = ON")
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
                raise StorageError(_NOT_A_STUDY.format(path=shown(self.path)))
            return False
        if (version := version_of(connection)) > FORMAT_VERSION:
            raise StorageError(
                f"{shown(self.path)} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade expensive-mo to open it."
            )
        return True

    def _explain(self, error: Exception) -> str:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return _NOT_A_STUDY.format(path=shown(self.path))
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            return _DAMAGED.format(path=shown(self.path), error=error)
        if self.path is not None and self.path.is_dir():
            return f"{shown(self.path)} is a folder. Give the path of a file, such as study.db."
        return _UNUSABLE.format(path=shown(self.path), error=error)


def uri_of(path: PurePath) -> str:
    """The URI by which SQLite opens a file that exists.

    `as_uri` puts the server of a Windows share where SQLite refuses it. With every separator
    escaped there is no such part, and the system gets the path as it was written.
    """
    # Even a reader opens for writing where it may, to roll back what a crash left half done.
    return f"file:{quote(os.fsencode(path), safe='')}?mode=rw"


def _lock_folder(path: Path) -> Path:
    """The folder that, if it exists, takes the place of the system's locks for every process."""
    return Path(f"{path.resolve()}.locks")


def _is_there(path: Path) -> bool:
    with _explained(path):
        return path.exists()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except OSError as error:
        other = f" ({shown(error.filename)})" if error.filename not in (None, str(path)) else ""
        raise StorageError(
            _UNUSABLE.format(path=shown(path), error=f"{error.strerror}{other}")
        ) from error
