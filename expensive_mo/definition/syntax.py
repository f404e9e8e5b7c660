"""Reading a constraint's text as a tree. Python parses it, and nothing ever runs it."""

import ast
import re
import reprlib

from mo_core.errors import InputError

MAX_LENGTH, MAX_DEPTH = 5_000, 150

_TOKEN = re.compile(
    r"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))
    | (?P<name>[^\W\d]\w*) | `(?P<quoted>[^`]+)`
    | (?P<text>'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”)
    | (?P<sign>\*\*|<=|>=|==|!=|<>|[-+*/%^<>=(),\[\]≤≥≠−×])""",
    re.VERBOSE,
)
_WORDS = ("and", "or", "not", "in", "True", "False", "None")
_SPELLINGS = {"=": "==", "^": "**", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "−": "-", "×": "*"}
NAMING_ADVICE = "Put a name with spaces or signs in `backticks`, and a choice in 'quotes'."


def refusal(text: str, reason: str) -> InputError:
    """The error for a constraint that cannot be used."""
    shown = repr(text) if len(text) <= 200 else reprlib.repr(text)
    return InputError(f"The constraint {shown} {reason}")


def parse(text: str) -> ast.expr:
    """The tree of an expression, with the user's names in its Name nodes."""
    if len(text) > MAX_LENGTH:
        raise refusal(text, f"is past the limit of {MAX_LENGTH:,} characters. Split it.")
    source, names = _as_python(text)
    too_deep = refusal(text, f"is past the limit of {MAX_DEPTH} nested operations. Split it.")
    try:
        tree = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SyntaxError as error:
        if "too many" in error.msg:
            raise too_deep from None
        raise refusal(
            text, f"cannot be read. Write it like 'a + 2 * b <= 10'. {NAMING_ADVICE}"
        ) from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH + 1):
        for node in level:
            if isinstance(node, ast.Name):
                node.id = names[int(node.id[1:])]
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise too_deep
    return tree


def spelled(name: str) -> str:
    """A name as a constraint must spell it."""
    plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in map(str.lower, _WORDS)
    return name if plain else f"`{name}`"


def _as_python(text: str) -> tuple[str, list[str]]:
    """The expression with each name replaced by _0, _1, ..., so that `yield` is no keyword."""
    pieces: list[str] = []
    names: list[str] = []
    position = 0
    while position < len(text):
        if (token := _TOKEN.match(text, position)) is None:
            raise refusal(
                text,
                f"cannot be read from {text[position : position + 20]!r} on. Write products "
                f"with *, and join conditions with 'and' or 'or'. {NAMING_ADVICE}",
            )
        position, piece, kind = token.end(), token.group(), token.lastgroup
        if kind == "name" and piece in ("AND", "OR", "NOT"):
            piece = piece.lower()
        if kind == "quoted" or (kind == "name" and piece not in _WORDS):
            pieces.append(f"_{len(names)}")
            names.append(piece.strip("`"))
        elif kind == "text":
            pieces.append(repr(piece[1:-1]))
        elif kind == "number":
            if abs(value := float(piece)) > 1e150:
                raise refusal(text, f"holds the number {piece[:20]}, past the limit of 1e150.")
            pieces.append(repr(value))
        elif kind != "space":
            pieces.append(_SPELLINGS.get(piece, piece))
    return " ".join(pieces), names
