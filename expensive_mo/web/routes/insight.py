"""The front, and what the model says."""

import json
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from fastapi import Body, Query

from expensive_mo.config import assignments
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import is_missing, plain
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.study import Study
from expensive_mo.trial import PREDICTED
from expensive_mo.web import bodies, replies
from expensive_mo.web.routes.trials import trial_data, trials_data
from expensive_mo.web.routing import Data, Download, Routes, TheStudy, with_digits
from expensive_mo.web.workers import Lane

routes = Routes("Insight")

Fixed = Annotated[list[str] | None, Query(description="NAME=VALUE, once for each variable.")]
Preferences = Annotated[bodies.Preferences, Body(default_factory=bodies.Preferences)]


def _modelled(needs_model: Callable[[Data], bool]) -> Callable[[Data], Lane]:
    return lambda arguments: "model" if needs_model(arguments) else "read"


@routes.add("GET", "/pareto", replies.Trials, _modelled(lambda given: given["by"] == "model"))
def pareto(
    served: TheStudy,
    by: Literal["measured", "model"] = "measured",
    runnable: bool = False,
    fixed: Fixed = None,
) -> Data:
    """The front: the feasible trials that no other beats in every objective."""
    study = served.study(writes=False)
    table = study.pareto(
        by=by, runnable=runnable, fixed=assignments(fixed, _schema(study), "fixed")
    )
    _, trials = study._contents()
    return {"trials": trials_data(trials[i] for i in table["trial"])}


@routes.add("POST", "/compromise", replies.Compromise, _modelled(lambda g: g["body"].predicted))
def compromise(served: TheStudy, body: Preferences) -> Data:
    """One design from the measured front, or from the predicted one. Nothing is recorded."""
    study = served.study(writes=False)
    row, schema = study.compromise(**dict(body)).to_dict(), _schema(study)
    if body.predicted:
        values = {name: plain(row[name]) for name in schema.variable_names}
        params = schema.check_params({k: None if is_missing(v) else v for k, v in values.items()})
        return {"trial": None, "params": params, "outcomes": {}, "predicted": _parts(schema, row)}
    with study._storage.records() as records:
        trial = trial_data(records.trial(int(row["trial"])))
    parts = "params", "outcomes", "predicted", "outdated"
    return {"trial": trial["id"]} | {part: trial[part] for part in parts}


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


@routes.add("GET", "/figures", replies.Figures, _modelled(lambda given: given["of"] == "model"))
def figures(served: TheStudy, of: Literal["front", "results", "model"] = "results") -> Data:
    """The report's figures, for plotly.

    Those of the results are the front and the progress. Those of the model are the comparisons of a
    Fidelity's levels, its checks, and the variables' effects.
    """
    from expensive_mo.report.figures import checks, front, influence, progress
    from expensive_mo.report.levels import comparisons

    now = Snapshot.of(served.study(writes=False)._storage.copy())  # so that no `tell` waits
    modelled = [comparisons, checks, influence]
    sections = {"front": [front], "results": [front, progress], "model": modelled}[of]
    return {
        "figures": [
            {"section": section.__name__, "title": title, "caption": figure.layout.meta}
            | json.loads(figure.to_json())
            for section in sections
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


def _parts(schema: Schema, row: Mapping[Any, Any]) -> Data:
    """A row of `Study.predict`, by outcome."""
    return {
        name: with_digits({part: row[f"{name}_{part}"] for part in PREDICTED})
        for name in schema.required
    }
