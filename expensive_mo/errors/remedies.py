"""The ways out of an error, as data that Python, the shell and the page each word their own way.

Each way in says who reads its messages, with `read_by`. Code below never asks which one that is:

    raise InputError("Trial 3 has failed.", OVERWRITE.to("give it a result"))
    warn(f"If the value is wrong, {EXCLUDE}.")
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Formatter
from typing import Any, Literal, Self

from expensive_mo.shell import quoted as quoted

Reader = Literal["python", "shell", "page"]

_READER: ContextVar[Reader] = ContextVar("reader", default="python")


@contextmanager
def read_by(reader: Reader) -> Iterator[None]:
    """Word the messages that this thread makes for this reader."""
    token = _READER.set(reader)
    try:
        yield
    finally:
        _READER.reset(token)


def worded(*, python: str, shell: str | None = None, page: str | None = None) -> str:
    """The present reader's words. One that has none of its own gets Python's."""
    own = {"python": python, "shell": shell, "page": page}[_READER.get()]
    return python if own is None else own


def shown(path: object) -> str:
    """A file in a message. The page's reader may not be at the server, so sees only its name."""
    return worded(python=str(path), page=Path(str(path)).name)


class _Template(Formatter):
    """As `str.format`, with {name!q} for an argument in the shell."""

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        return quoted(value) if conversion == "q" else super().convert_field(value, conversion)


@dataclass(frozen=True)
class Remedy:
    """Something that the user can do. As text it is a phrase, such as "add --overwrite".

    Attributes:
        action: Its name, for programs.
        python: How it is done there, as a template for `values`. So are `shell` and `page`.
        purpose: What it achieves, as in "correct the result".
        values: What it applies to, such as a column's name.
    """

    action: str
    python: str
    shell: str | None = None
    page: str | None = None
    purpose: str = ""
    values: Mapping[str, object] = field(default_factory=dict, hash=False)

    def to(self, purpose: str) -> Self:
        """The remedy with this purpose."""
        return replace(self, purpose=purpose)

    def of(self, **values: object) -> Self:
        """The remedy with these values."""
        return replace(self, values=values)

    def __str__(self) -> str:
        template = worded(python=self.python, shell=self.shell, page=self.page)
        return _Template().format(template, **self.values)

    @property
    def sentence(self) -> str:
        """As in "To correct the result, add --overwrite."."""
        text = f"to {self.purpose}, {self}." if self.purpose else f"{self}."
        return text[0].upper() + text[1:]

    def to_data(self) -> dict[str, object]:
        """What a program needs in order to act on it, or to word it."""
        return {"action": self.action, "purpose": self.purpose, "values": dict(self.values)}


# Those that several modules offer. One that a single module offers is declared there.
OVERWRITE = Remedy("overwrite", "pass overwrite=True", "add --overwrite", "tick “Overwrite”")
REPLICATES = Remedy("replicates", "pass replicates=True", "add --replicates", "tick “Replicates”")
SHORTHAND = Remedy("shorthand", "pass shorthand=True", "add --shorthand", "tick “Shorthand”")
READ_AS = Remedy(
    "read_as",
    "pass shorthand={{{text!r}: {value}}}",
    "add --read-as {text!q}={value}",
    "write {text}={value} under “Read as”",
)
SHEET = Remedy("sheet", "name it with sheet=", "name it with --sheet", "name it under “Sheet”")
ENCODING = Remedy(
    "encoding", "name it with encoding=", "name it with --encoding", "name it under “Encoding”"
)
DECIMAL = Remedy(
    "decimal", "name it with decimal=", "name it with --decimal", "choose it under “Decimal mark”"
)
EXCLUDE = Remedy("exclude", "`exclude` the trial", page="exclude the trial under Trials")
INCLUDE = Remedy("include", "`include` the trial", page="vouch for the trial under Trials")
REDEFINE = Remedy(
    "redefine",
    "call Study.load(path).redefine(...)",
    "add --redefine",
    "review the definition under Definition, and apply it",
)
