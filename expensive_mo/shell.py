"""Commands that a message suggests, written so that the user's shell takes them as they are."""

import re
import shlex
import sys

_PLAIN_ON_WINDOWS = re.compile(r"[\w+:./\\-]+")


def suggested(*words: object) -> str:
    """The command line of `expensive-mo` with these arguments."""
    return " ".join(["expensive-mo", *map(quoted, words)])


def quoted(word: object) -> str:
    """One argument. On Windows, cmd.exe and PowerShell share only the double quote."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    if _PLAIN_ON_WINDOWS.fullmatch(text):
        return text
    # Backslashes are literal, except before a quote.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'
