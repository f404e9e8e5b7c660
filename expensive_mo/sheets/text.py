"""A user's file as bytes, and those bytes as text."""

import codecs
import locale
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from expensive_mo.errors import FileError
from expensive_mo.errors.remedies import ENCODING, shown
from mo_core.errors import InputError

MAX_BYTES = 100 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "cp950", "cp1250", "mac_roman", "cp850")
_WESTERN = re.compile("[À-ÏÑ-ÖØ-Üß-ïñ-öø-üœŒµ°±²³·×½€£§‰–—‘’“”„…«»ºª®™\xa0]{1,3}")
_FOREIGN = re.compile(r"[^\x00-\x7f]+")


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """A file's contents, if there are not too many."""
    name = shown(path)
    try:
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > most) else file.read(most + 1)
    except FileNotFoundError:
        raise FileError(f"There is no file {name}. Check its name and folder.") from None
    except OSError as error:
        raise FileError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if large or len(data) > most:
        raise InputError(f"{name} is past the limit of {most // 2**20} MB. Split or shorten it.")
    return data


def decode(
    data: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()
) -> tuple[str, str | None]:
    """The text, with \\n for every line end, and the code page if one had to be worked out.

    Args:
        data: A file's contents.
        name: The file's name, for errors.
        encoding: What the user says that it is.
        expected: Words that it is likely to hold. They show which code page is right.
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:1000].count(0) > len(data[:1000]) / 4:
        marked = "utf-16-le" if data[1:1000:2].count(0) > data[:1000:2].count(0) else "utf-16-be"
    assumed = None
    try:
        text = data.decode(marked or encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"There is no encoding {encoding!r}. Use one such as 'cp1252'.") from None
    except UnicodeError as error:
        if marked or encoding:
            raise InputError(
                f"{name} is not valid {marked or encoding} text ({error}). "
                "Save it again as 'CSV UTF-8', or as a workbook."
            ) from None
        text, assumed = _legacy(data, name, [word for word in expected if not word.isascii()])
    for old, new in (("\ufeff", ""), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    text = text.rstrip("\x1a")
    # Text copied from a web page may come with the fence around it.
    return (re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text), assumed


def _legacy(data: bytes, name: str, expected: list[str]) -> tuple[str, str]:
    lenient = data.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", lenient))
    if sum(map(len, _FOREIGN.findall(lenient))) > 3 * strays:  # UTF-8, edited in an old program
        mended = re.sub("[\udc80-\udcff]", lambda m: _as_cp1252(m.group()), lenient)
        if _looks_western(mended):
            return mended, "UTF-8 with some cp1252"
    readings = {}
    for page in dict.fromkeys([locale.getencoding(), *_CODE_PAGES]):
        try:
            readings[page] = data.decode(page)
        except (UnicodeError, LookupError):
            continue
    hits = {
        page: sum(_folded(word) in folded for word in expected)
        for page, text in readings.items()
        for folded in [_folded(text)]
    }
    if max(hits.values()):
        page = max(hits, key=hits.__getitem__)
    elif locale.getencoding() in readings:  # what Excel writes on this machine
        page = locale.getencoding()
    elif "cp1252" in readings and _looks_western(readings["cp1252"]):
        page = "cp1252"
    else:
        page = _by_language(data, name, readings)
    return readings[page], page


def _by_language(data: bytes, name: str, readings: dict[str, str]) -> str:
    """The code page under which a long text reads as some language."""
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=list(readings)).best()
    if best is not None and best.coherence >= 0.3 and not best.could_be_from_charset[1:]:
        for page, text in readings.items():
            if text == str(best) and sum(map(len, set(_FOREIGN.findall(text)))) >= 100:
                return page
    start = re.search(rb"[\x80-\xff]", data)
    line = data.count(b"\n", 0, start.start() if start else 0) + 1
    samples = (f"{_FOREIGN.findall(text)[0][:12]!r} in {page}" for page, text in readings.items())
    raise InputError(
        f"{name} is not UTF-8, and its encoding cannot be told: line {line} reads "
        f"{', '.join(samples)}. Save it as UTF-8.",
        ENCODING.to("read a table in one of these"),
    )


def _looks_western(text: str) -> bool:
    """Whether accents and symbols come singly, as in Latin script; other scripts come in runs."""
    runs = _FOREIGN.findall(text)
    return all(map(_WESTERN.fullmatch, runs)) and sum(map(len, runs)) < 1.6 * len(runs)


def _as_cp1252(escaped: str) -> str:
    return escaped.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
