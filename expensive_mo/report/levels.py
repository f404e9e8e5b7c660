"""Figures that compare each lower level of a Fidelity with the last."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from expensive_mo.insight.lower_levels import correlations
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.report.style import BLUE, figure, label


def comparisons(now: Snapshot) -> Iterator[tuple[str, Any]]:
    """Each result at the last level, against what a lower level is predicted to give there."""
    schema, model = now.schema, now.fitted.model
    done = [trial for trial in now.done if schema.at_last_level(trial.params)]
    for level, known in correlations(schema, model).items():
        ((name, last),) = schema.last_level.items()
        lower = model.medians(schema.encode([trial.params | {name: level} for trial in done]))
        for outcome, rho in known.items():
            j = schema.told.index(outcome)
            measured = model.data.Y[now.last_level, j]
            rows = np.flatnonzero(~np.isnan(measured))
            points = {"x": lower[rows, j].tolist(), "y": measured[rows].tolist(), "mode": "markers"}
            points |= {"marker": {"color": BLUE, "size": 7}, "hoverinfo": "text+x+y"}
            points |= {"hovertext": [f"trial {done[row].id}" for row in rows]}
            caption = (
                f"For {outcome}, the model puts the rank correlation between {level!r} and "
                f"{last!r} at {rho:.2f}."
            )
            titles = {
                "xaxis_title": label(f"{outcome} at {level}, predicted", 32),
                "yaxis_title": label(f"{outcome} at {last}, measured", 32),
            }
            yield f"{outcome} at {level}", figure([points], caption).update_layout(**titles)
