"""The front, and what the model says."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import Body, Query

from expensive_mo.config import assignments
from expensive_mo.definition.schema import Schema
from expensive_mo.errors import collected_warnings
from expensive_mo.insight.holding import Design
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.report.markup import design_digits
from expensive_mo.study import Study
from expensive_mo.trial import PREDICTED
from expensive_mo.web import bodies, replies
from expensive_mo.web.routes.trials import trial_data, trials_data
from expensive_mo.web.routing import Data, Download, Routes, TheStudy, with_digits
from expensive_mo.web.workers import Lane
from mo_core.errors import ExpensiveMOError

routes = Routes("Insight")

Fixed = Annotated[list[str] | None, Query(description="NAME=VALUE, once for each variable.")]
Preferences = Annotated[bodies.Preferences, Body(default_factory=bodies.Preferences)]


def _modelled(needs_model: Callable[[Data], bool]) -> Callable[[Data], Lane]:
    return lambda arguments: "model" if needs_model(arguments) else "read"


def _has_designs(given: Data) -> bool:
    """Whether a model judges the front. The route itself tells of a study that does not open."""
    with suppress(ExpensiveMOError), collected_warnings():
        return _schema(given["served"].study(writes=False)).varies
    return False


@routes.add(
    "GET", "/pareto", replies.Front, _modelled(lambda g: g["by"] == "model" or _has_designs(g))
)
def pareto(
    served: TheStudy,
    by: Literal["measured", "model"] = "measured",
    runnable: bool = False,
    fixed: Fixed = None,
) -> Data:
    """The front: the feasible trials that no other beats in every objective.

    With tolerances or scenarios, it is the `designs` that hold.
    """
    study = served.study(writes=False)
    now, found = study._front(by, runnable, assignments(fixed, _schema(study), "fixed"))
    trials = {"trials": trials_data(now.trials[each.id] for each in found.trials)}
    return trials if found.designs is None else trials | {"designs": [*map(_design, found.designs)]}


@routes.add(
    "POST",
    "/compromise",
    replies.Compromise,
    _modelled(lambda g: g["body"].predicted or _has_designs(g)),
)
def compromise(served: TheStudy, body: Preferences) -> Data:
    """One design from the measured front, or from the predicted one. Nothing is recorded."""
    study = served.study(writes=False)
    (row, design), schema = study._compromise(**dict(body)), _schema(study)
    if design is None:
        with study._storage.records() as records:
            trial = trial_data(records.trial(int(row["trial"])))
        parts = "params", "outcomes", "predicted", "outdated"
        return {"trial": trial["id"]} | {part: trial[part] for part in parts}
    if design.trial is not None:
        return _design(design) | {"predicted": {}, "outdated": design.trial.outdated}
    found: Data = _design(design) if schema.varies else {"trial": None, "params": design.params}
    if design.pass_rate < schema.reliability:
        found["pass_rate"] = design.pass_rate
    return found | {"outcomes": {}, "predicted": _parts(schema, row.to_dict())}


@routes.add("POST", "/predict", replies.Predictions, "model")
def predict(served: TheStudy, body: bodies.Question) -> Data:
    """What a new measurement would give at some settings. Nothing is recorded."""
    study = served.study(writes=False)
    rows, schema = study.predict(body.settings, body.level).to_dict("records"), _schema(study)
    return {"predictions": [_parts(schema, row) for row in rows]}


@routes.add("GET", "/suspects", replies.Suspects, "model")
def suspects(served: TheStudy) -> Data:
    """The values that the other results cannot explain."""
    found = served.study(writes=False).suspects().to_dict("records")
    return {"suspects": [with_digits(each) for each in found]}


@routes.add("GET", "/advice", replies.Advice, "model")
def advice(served: TheStudy) -> Data:
    """Fresh advice: whether the model predicts, which bounds bind, and what more would add."""
    return {"advice": served.study(writes=False).advice()}


@routes.add(
    "GET",
    "/figures",
    replies.Figures,
    _modelled(lambda g: g["of"] == "model" or (g["of"] == "front" and _has_designs(g))),
)
def figures(served: TheStudy, of: Literal["front", "results", "model"] = "results") -> Data:
    """The report's figures, for plotly.

    Those of the results are the front and the progress. Those of the model are the comparisons of a
    Fidelity's levels, its checks, and the variables' effects. With tolerances or scenarios, "front"
    has the designs that hold, and "results" only what needs no model.
    """
    from expensive_mo.report.figures import checks, front, influence, measured_front, progress
    from expensive_mo.report.levels import comparisons

    now = Snapshot.of(served.study(writes=False)._storage.copy())  # so that no `tell` waits
    sections: dict[str, dict[str, Callable[[Snapshot], Iterator[tuple[str, Any]]]]] = {
        "front": {"front": front},
        "results": {"front": measured_front, "progress": progress},
        "model": {"comparisons": comparisons, "checks": checks, "influence": influence},
    }
    return {
        "figures": [
            {"section": name, "title": title, "caption": figure.layout.meta}
            | json.loads(figure.to_json())
            for name, section in sections[of].items()
            for title, figure in section(now)
        ]
    }


@routes.add("GET", "/report", None, "model")
def report(served: TheStudy) -> Download:
    """The report, as one HTML file that works offline."""
    from expensive_mo.report.page import rendered

    study = served.study(writes=False)
    now = study._now()
    return Download(f"{served.path.stem}-report.html", rendered(now, study._advised(now)))


def _schema(study: Study) -> Schema:
    with study._storage.records() as records:
        return records.schema()


def _design(design: Design) -> Data:
    """What `replies.HeldDesign` describes."""
    parts = "params", "outcomes", "pass_rate", "assured", "worst", "unconfirmed"
    builds = None
    if design.builds:
        low, high = design.builds.interval
        builds = design.builds._asdict() | {"low": low, "high": high}
    found = {part: getattr(design, part) for part in parts}
    found["digits"] = design_digits([design])
    return {"trial": design.trial and design.trial.id, **found, "builds": builds}


def _parts(schema: Schema, row: Mapping[Any, Any]) -> Data:
    """A row of `Study.predict`, by outcome."""
    return {
        name: with_digits({part: row[f"{name}_{part}"] for part in PREDICTED})
        for name in schema.required
    }
