"""Suggested commands. The branch for Windows is tested by its text, not in its shells."""

import shlex

import pytest

from expensive_mo import shell


def test_a_posix_shell_reads_the_same_words(monkeypatch):
    monkeypatch.setattr(shell.sys, "platform", "linux")
    words = ["tell", "my study.toml", "it's $5 (%).csv"]
    assert shlex.split(shell.suggested(*words)) == ["expensive-mo", *words]


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\lab\s.toml", r"C:\lab\s.toml"),
        (r"C:\my lab\s.toml", r'"C:\my lab\s.toml"'),
        ("R&D,1.csv", '"R&D,1.csv"'),
        ("my lab\\", '"my lab\\\\"'),
        ('5" pipe', '"5"" pipe"'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes_where_it_needs_any(monkeypatch, word, written):
    monkeypatch.setattr(shell.sys, "platform", "win32")
    assert shell.quoted(word) == written
