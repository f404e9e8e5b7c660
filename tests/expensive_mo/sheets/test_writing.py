import errno
import os
from pathlib import Path

import pytest

from expensive_mo.errors import FileError
from expensive_mo.sheets.writing import write_whole


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plate.csv").write_bytes(b"old")
    return tmp_path / "plate.csv"


def hold_open(monkeypatch, attempts):
    """Refuse to replace a file this many times, as Windows does while it is open."""
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "Access is denied")] * attempts

    def refuse(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refuse)


def test_a_file_that_is_open_for_a_moment_is_replaced(path, monkeypatch):
    hold_open(monkeypatch, 2)
    write_whole(b"new", path)
    assert path.read_bytes() == b"new"


def test_a_file_that_stays_open_is_left_as_it_is(path, monkeypatch):
    hold_open(monkeypatch, 100)
    with pytest.raises(FileError, match="Close it"):
        write_whole(b"new", path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_a_groups_file_stays_the_groups(path):
    path.chmod(0o660)
    write_whole(b"new", path)
    assert path.stat().st_mode & 0o777 == 0o660
