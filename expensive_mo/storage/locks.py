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
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from expensive_mo.errors import StorageError

# NFS without its lock service gives the first, Lustre without "flock" the second, and SMB the rest.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_POLL_SECONDS = 0.01
FILE_MODE = 0o666  # before the umask, as for any file that a user makes

if sys.platform == "win32":
    import msvcrt

    _NO_LINKS = 0

    def _take(file: int, *, shared: bool, wait: bool) -> bool:
        """Windows has no shared lock here, and its own wait gives up after ten seconds."""
        while True:
            try:
                msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
                return True
            except PermissionError:  # another has it
                if not wait:
                    return False
            time.sleep(_POLL_SECONDS)

    def _release(file: int) -> None:
        msvcrt.locking(file, msvcrt.LK_UNLCK, 1)

    def lacks_locks(folder: Path) -> bool:
        """False: Windows has no error by which to tell."""
        return False

    def _user() -> str:
        return os.environ.get("USERNAME", "")

else:
    import fcntl

    _NO_LINKS = os.O_NOFOLLOW

    def _take(file: int, *, shared: bool, wait: bool) -> bool:
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        try:
            fcntl.flock(file, kind if wait else kind | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _release(file: int) -> None:
        fcntl.flock(file, fcntl.LOCK_UN)  # closing would leave it with a forked child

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
        stack.callback(os.close, file := _opened(path))
        try:
            needs_folder = not _take_alone(file)
            stack.callback(_release, file)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            needs_folder = True
        if needs_folder:
            stack.enter_context(folder_lock(_folder_beside(path), patience))
        yield


def is_held(path: Path) -> bool:
    """Whether a `file_lock` is held. This needs only the permission to read."""
    with suppress(OSError):
        return not all(_has_ended(holder.name) for holder in _folder_beside(path).iterdir())
    with suppress(OSError), ExitStack() as stack:
        stack.callback(os.close, file := os.open(path, os.O_RDONLY | _NO_LINKS))
        if not _take(file, shared=True, wait=False):
            return True
        _release(file)
    return False


def _folder_beside(path: Path) -> Path:
    return path.with_name(f"{path.name}.held")


def _opened(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT | _NO_LINKS, FILE_MODE)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY | _NO_LINKS)  # a colleague's


def _take_alone(file: int) -> bool:
    """Wait for the lock. False if it could only be shared with others who cannot write the file.

    NFS refuses an exclusive lock on a file that is open only for reading (flock(2), "NFS details").
    """
    try:
        return _take(file, shared=False, wait=True)
    except OSError as error:
        if error.errno != errno.EBADF:
            raise
    _take(file, shared=True, wait=True)
    return False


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
