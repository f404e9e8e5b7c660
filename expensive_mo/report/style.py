"""What all figures have in common."""

import textwrap
from collections.abc import Iterable, Mapping
from functools import lru_cache
from html import escape
from typing import Any

from plotly.graph_objects import Figure

from expensive_mo.definition.digits import USUAL, written
from expensive_mo.trial import Trial

BLUE, GREY, RED = "#1f5fa8", "#aab2bd", "#c0392b"


def label(text: object, width: int = 40, lines: int = 2) -> str:
    """Text that plotly shows as it is, in a few short lines."""
    whole = str(text)
    fits = len(whole) <= width and whole.isprintable()  # wrapping is slow, and most texts are short
    parts = [whole.rstrip()] if fits else textwrap.wrap(whole, width) or [""]
    if len(parts) > lines:  # long names tend to differ at their ends
        start = "" if lines > 1 else whole[: width // 2]
        parts = [*parts[: lines - 1], f"{start}…{whole[len(start) + 1 - width :]}"]
    # plotly reads tags, and in a notebook $...$ as mathematics.
    return "<br>".join(escape(part, quote=False).replace("$", "&#36;") for part in parts)


def labels(texts: Iterable[object], width: int, lines: int = 2) -> dict[str, Any]:
    """The ticks of an axis with a place for each text, from 0 on."""
    ticks = [label(text, width, lines) for text in texts]
    axis = {"tickmode": "array", "ticklabeloverflow": "allow"}
    return axis | {"tickvals": list(range(len(ticks))), "ticktext": ticks}


def described(trial: Trial, digits: Mapping[str, int]) -> str:
    """The text that hovers over a trial."""
    values = [*((k, v) for k, v in trial.outcomes.items() if v is not None), *trial.params.items()]
    values = [*trial.labels.items(), *values]
    lines = [
        f"{_short(name)}: "
        + (_short(value) if isinstance(value, str) else written(value, digits.get(name, USUAL)))
        for name, value in values[:16]
    ]
    return "<br>".join([f"<b>trial {trial.id}</b>{' (outdated)' * bool(trial.outdated)}", *lines])


@lru_cache(maxsize=1024)
def _short(text: str) -> str:
    """Thousands of trials share their names and choices."""
    return label(text, 30, 1)


def line_trace(x: list[Any], y: list[Any], **look: Any) -> dict[str, Any]:
    """A trace that is drawn as a line."""
    return {"x": x, "y": y, "mode": "lines", "line": look}


def figure(traces: list[dict[str, Any]], caption: str, height: int = 300, **layout: Any) -> Any:
    """A figure whose caption, as plain text, is its `layout.meta`."""
    axis = {"automargin": True, "gridcolor": "#e9ecf0", "zeroline": False}
    plain = {
        "template": {"layout": {"xaxis": axis, "yaxis": axis}},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222"},
        "margin": {"l": 10, "r": 15, "t": 15, "b": 10},
        "legend": {"orientation": "h", "y": 1.01, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "font": {"color": "#222"}},
        "separators": ".",  # none for thousands, since 1,549 is also a number with a decimal comma
        "hovermode": "closest",
        "showlegend": False,
    }
    return Figure(traces, plain | layout | {"height": height, "meta": caption})
