import pickle
from pathlib import Path

import pytest

from expensive_mo.errors import FileError, StorageError, UnknownTrialError
from expensive_mo.errors.remedies import OVERWRITE, READ_AS, read_by, shown
from mo_core.errors import InputError


@pytest.mark.parametrize(
    ("reader", "advice"),
    [
        ("python", "To correct it, pass overwrite=True. Pass shorthand={'n {d}': 0}."),
        ("shell", "To correct it, add --overwrite. Add --read-as 'n {d}'=0."),
        ("page", "To correct it, tick “Overwrite”. Write n {d}=0 under “Read as”."),
    ],
)
def test_each_reader_gets_the_remedy_in_its_own_terms(reader, advice):
    with read_by(reader):
        error = InputError("It differs.", OVERWRITE.to("correct it"))
        error = error.about("Row 2: ", READ_AS.of(text="n {d}", value=0))
    assert str(error).replace('"', "'") == f"Row 2: It differs. {advice}"
    assert error.cause == "Row 2: It differs."
    assert [remedy.action for remedy in error.remedies] == ["overwrite", "read_as"]


@pytest.mark.parametrize("kind", [InputError, FileError, StorageError, UnknownTrialError])
def test_an_error_keeps_its_data_between_processes(kind):
    with read_by("page"):
        error = kind("It differs.", OVERWRITE)
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy)) == (kind, "It differs. Tick “Overwrite”.")
    assert (copy.cause, copy.remedies) == ("It differs.", (OVERWRITE,))


def test_only_the_page_is_spared_a_files_folder():
    path = Path("lab", "study.toml")
    with read_by("page"):
        assert shown(path) == "study.toml"
    assert shown(path) == str(path)
