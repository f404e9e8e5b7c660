"""Which of the user's files a trial gets a copy of."""

import contextlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

_SCRIPTS = {".py", ".pyz", ".sh", ".bash", ".bat", ".cmd", ".ps1", ".exe", ".jar", ".js", ".jl"}
_SCRIPTS |= {".m", ".r", ".pl", ".rb", ".lua", ".tcl", ".mjs", ".php", ".wls", ".dll"}
_INTERPRETERS = re.compile(r"(python|pypy|py|(ba|z|da)?sh|perl|ruby|node|julia|rscript)[\d.]*")
_NAME = re.compile(r"""["']([^"'\n]{1,200})["']|([=:][ \t]{0,40})?([\w./\\+-]{1,200})""")
_OURS = (".db", ".runs")
_SEARCHED = 2**18  # bytes at each end of a file


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, this takes text that is too long or too odd for a name."""
    return os.path.isfile(path)  # noqa: PTH113


def is_script(path: Path, word_before: str) -> bool:
    """Whether a file is code, which must stay where its modules and data are."""
    if path.suffix.lower() in _SCRIPTS or _INTERPRETERS.fullmatch(Path(word_before).stem.lower()):
        return True
    return _ends(path).startswith((b"#!", b"\x7fELF"))


def with_mentioned(files: Iterable[Path], base: Path) -> list[Path]:
    """The files, and those near them that their text names, as a deck names what it includes.

    A name that is quoted or assigned may also be a folder's, or a file's without its suffix.
    """
    found = list(dict.fromkeys(files))
    for path in found:
        if b"\0" in (data := _ends(path)):
            continue
        beside = [each for each in path.parent.glob("*") if each.suffix not in _OURS]
        for quoted, sign, bare in sorted(set(_NAME.findall(data.decode("utf-8", "replace")))):
            if Path(name := quoted or bare).anchor:
                continue
            other = normal(path.parent / name)
            named = [other] if is_file(other) else []
            if quoted or sign:
                named += [each for each in beside if each.stem == name and is_file(each)]
                named += [other] * (os.path.isdir(other) and other not in (base, *base.parents))  # noqa: PTH112
            found += [p for p in dict.fromkeys(named) if p not in found and p.suffix != ".runs"]
    return found


def states(folders: Iterable[Path]) -> dict[Path, int]:
    """When each of the user's files in these folders was last written, but for our own logs."""
    logs, found = [], {}
    for stream in (1, 2):
        with contextlib.suppress(OSError):
            logs.append(os.fstat(stream))
    for path in (each for folder in folders for each in folder.glob("*")):
        with contextlib.suppress(OSError):
            ours = path.name.startswith(".") or any(part in path.name for part in _OURS)
            state = path.stat()
            if path.is_file() and not ours and not any(os.path.samestat(state, s) for s in logs):
                found[path] = state.st_mtime_ns
    return found


def placeholder_in(path: Path, names: Iterable[str]) -> str | None:
    """One of these variables that a text file has a placeholder for, if any."""
    text = "" if b"\0" in (data := _ends(path)) else data.decode("utf-8", "replace")
    return next((n for n in names if re.search(rf"(?<!\$)\{{{re.escape(n)}[:}}]", text)), None)


def normal(path: Path) -> Path:
    """The path without its . and .. parts. Links keep their own names."""
    return Path(os.path.normpath(path))


def _ends(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(_SEARCHED)
            file.seek(max(len(head), path.stat().st_size - _SEARCHED))
            return head + file.read()
    except OSError:
        return b""
