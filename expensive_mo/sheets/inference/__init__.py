"""Working out a study from a table of runs: a role for each column, and the rules between them."""

from expensive_mo.sheets.inference.guess import (
    ROLES,
    Column,
    Corrections,
    Doubt,
    Guess,
    Range,
    Role,
    Unfinished,
    UnusableTableError,
)
from expensive_mo.sheets.inference.steps import guess_study
from expensive_mo.sheets.inference.study_file import (
    check_new,
    create_example_file,
    create_study_file,
    example_text,
    study_text,
)

__all__ = [
    "ROLES",
    "Column",
    "Corrections",
    "Doubt",
    "Guess",
    "Range",
    "Role",
    "Unfinished",
    "UnusableTableError",
    "check_new",
    "create_example_file",
    "create_study_file",
    "example_text",
    "guess_study",
    "study_text",
]
