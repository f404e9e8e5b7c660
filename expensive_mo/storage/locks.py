"""Locks between threads, processes and machines, also where the file system has none."""

import errno
import hashlib
import os
import platform
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from expensive_mo.errors import StorageError

# NFS without its lock service gives the first, Lustre without "flock" the second, and SMB the rest.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_POLL_SECONDS = 0.01
FILE_MODE = 0o666  # before the umask, as for any file that a user makes

if sys.platform == "win32":

    def _system_lock(path: Path) -> AbstractContextManager[object]:
        from filelock import FileLock

        return FileLock(path).acquire(poll_interval=_POLL_SECONDS)

    def lacks_locks(folder: Path) -> bool:
        """False: Windows has no error by which to tell."""
        return False

    def _user() -> str:
        return os.environ.get("USERNAME", "")

else:
    import fcntl

    @contextmanager
    def _system_lock(path: Path) -> Iterator[object]:
        try:
            file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, FILE_MODE)
        except PermissionError:
            if not path.exists():
                raise
            file = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)  # a colleague's; flock only reads
        try:
            fcntl.flock(file, fcntl.LOCK_EX)
            try:
                yield file
            finally:
                fcntl.flock(file, fcntl.LOCK_UN)  # closing would leave it with a forked child
        finally:
            os.close(file)

    def lacks_locks(folder: Path) -> bool:
        """Whether files in this folder refuse the kind of lock that SQLite takes."""
        # Not tried on the database: closing it would drop the locks of this process's threads.
        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in _NO_LOCKS
        return False

    def _user() -> str:
        return str(os.getuid())


@contextmanager
def file_lock(path: Path, patience: float) -> Iterator[None]:
    """Hold the system's lock on a file, or where there is none, a `folder_lock` beside it.

    A crash releases the system's lock, so only the wait for a folder is limited by `patience`.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(_system_lock(path))
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            stack.enter_context(folder_lock(path.with_name(f"{path.name}.held"), patience))
        yield


@contextmanager
def folder_lock(path: Path, patience: float) -> Iterator[None]:
    """Hold a lock that is a folder, with one file in it whose name says who holds it.

    The folder arrives whole, by a rename, which fails if another holder's is there. A holder is
    removed by its own name, and the folder only when empty, so a late waiter removes nobody else.

    Raises:
        StorageError: One holder, not known to have ended, kept it for `patience` seconds.
    """
    token = secrets.token_hex(8)
    name, draft = f"{_pid_space()}-{os.getpid()}-{token}", path.with_name(f"{path.name}.{token}")
    draft.mkdir()
    try:
        (draft / name).touch()
        _move_in(draft, path, name, patience)
        yield
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        _vacate(path, [name])


def _move_in(draft: Path, path: Path, name: str, patience: float) -> None:
    seen, since = list[str](), time.monotonic()
    while True:
        try:
            draft.rename(path)
            return
        except OSError as error:  # systems differ in what they give for a name that is taken
            refusal = error
        holders = []
        with suppress(OSError):
            holders = [file.name for file in path.iterdir()]
        if name in holders:  # NFS can report an error for a rename that it has made
            return
        if all(map(_has_ended, holders)):
            _vacate(path, holders)
        if holders != seen:
            seen, since = holders, time.monotonic()
        elif time.monotonic() - since > patience:
            if not holders:
                raise refusal
            raise StorageError(
                f"Another program has held the lock {path} for {patience:g} s. Nothing was "
                "changed. If no program on any machine is at work there, a crash left that "
                "folder: delete it, and try again."
            )
        time.sleep(_POLL_SECONDS)


def _vacate(path: Path, holders: list[str]) -> None:
    with suppress(OSError):
        for holder in holders:
            (path / holder).unlink()
        path.rmdir()


def _has_ended(holder: str) -> bool:
    """True only if that is certain, which it never is for a process of another machine."""
    import psutil

    space, _, rest = holder.partition("-")
    pid = rest.partition("-")[0]
    return space == _pid_space() and pid.isdecimal() and not psutil.pid_exists(int(pid))


def _pid_space() -> str:
    """A name shared by processes that can see each other: one machine, container and user."""
    parts = [platform.node(), _user()]
    with suppress(OSError):  # Linux only
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text("ascii"))
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
