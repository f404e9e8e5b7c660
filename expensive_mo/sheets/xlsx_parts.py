"""The XML of an xlsx workbook, rewritten where openpyxl would misread it."""

import html
import re

from expensive_mo.sheets.marks import RAISED

# Strict Open XML has the same elements in other namespaces.
_STRICT = re.compile(
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/(main|relationships)"
)
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/\2"
# Built-in formats of dates and times in Chinese, Japanese, Korean and Thai (ECMA-376, 18.8.30).
_ASIAN_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_SHORT_DATE = b"14"
_DEFINED_FORMAT = re.compile(rb"""<(?:\w+:)?numFmt\s[^>]*?numFmtId=["'](\d+)""")
_USED_FORMAT = re.compile(rb"""(<(?:\w+:)?xf\s[^>]*?numFmtId=["'])(\d+)""")
_TEXT = re.compile(rb"(<(?:\w+:)?[tv](?:\s[^>]*)?>)([^<]*_x[^<]*)")
_ESCAPE = re.compile(rb"_x000[Dd]_(?:\r?\n|&#10;|_x000[Aa]_)?|_x([0-9A-Fa-f]{4})_")
_RAISED_RUN = re.compile(
    rb"""(vertAlign val=["']superscript["'](?:<?[^<>]*>){1,20}?<(?:\w+:)?t(?:\s[^>]*)?>)([^<]*)"""
)


def mended(part: bytes) -> bytes:
    """The part with the usual namespaces and date formats, and with its texts as they are shown."""
    part = _STRICT.sub(_USUAL, part)
    if b"cellXfs" in part:
        dates = _ASIAN_DATES - set(map(int, _DEFINED_FORMAT.findall(part)))
        part = _USED_FORMAT.sub(
            lambda m: m[1] + (_SHORT_DATE if int(m[2]) in dates else m[2]), part
        )
    if b"_x" in part:
        part = _TEXT.sub(lambda text: text[1] + _ESCAPE.sub(_character, text[2]), part)
    return _RAISED_RUN.sub(_raised, part)


def _character(escape: re.Match[bytes]) -> bytes:
    """What an escape such as _x000D_ stands for. One that XML cannot hold becomes a space."""
    character = chr(int(escape[1], 16)) if escape[1] else "\n"
    return b"&#%d;" % ord(character) if character.isprintable() or character in "\t\n" else b" "


def _raised(run: re.Match[bytes]) -> bytes:
    text = html.escape(html.unescape(run[2].decode()).translate(RAISED), quote=False)
    return run[1] + text.encode()
