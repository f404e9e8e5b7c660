"""How one study stands, as far as that needs no model. Most views of the page start from it."""

from dataclasses import asdict

from expensive_mo.data.pareto import out_of_reach, why_no_front
from expensive_mo.data.standings import what_counts
from expensive_mo.data.status import basis_of, digits_by_name, is_current
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.origin import outdated_notice
from expensive_mo.strategies import registry
from expensive_mo.web.folder import Served
from expensive_mo.web.routes.trials import trials_data
from expensive_mo.web.routing import Data, with_digits


def status_data(served: Served) -> Data:
    """What `replies.Status` describes."""
    storage = served.study(writes=False)._storage
    now = Snapshot.of(storage.copy())  # a `tell` would wait while the file's trials are parsed
    schema, advice, columns = now.schema, now.get("advice") or {}, now.get("candidates")
    stored, facts = schema.to_data(), asdict(now.status)
    remarks = out_of_reach(schema, now.front) if now.front else [why_no_front(schema, now.trials)]
    if now.front:
        remarks = what_counts(schema, "Choose") + remarks
    return {
        "name": served.path.stem,
        "study_id": storage.path and now.get("id"),
        **{part: stored[part] for part in ("variables", "objectives", "constraints", "labels")},
        "renamed": dict(served.file().definition.renamed.names),
        "block": schema.block,
        "candidates": columns and max(map(len, columns.values())),
        "can_ask": registry.from_data(now.get("strategy")) is not None,
        "outcomes": schema.outcome_names,
        "measured": schema.told,
        "digits": digits_by_name(schema, now.trials, now.front),
        **{fact: facts[fact] for fact in ("counts", "budget", "hypervolume", "reference", "best")},
        "basis": basis_of(schema, now.done),
        "excluded": sum(t.state == "completed" and t.excluded is not None for t in now.trials),
        "at_lower_levels": sum(not schema.at_last_level(trial.params) for trial in now.done),
        "spent": now.status.spent,
        "spending": now.status.spending,
        "front": trials_data(now.front),
        "front_runs": now.front_runs,
        "qualifier": now.status.qualifier,
        "reliability": schema.reliability,
        "remarks": outdated_notice(now.trials) + remarks,
        "suspects": [with_digits(each._asdict()) for each in now.suspects],
        "advice": advice.get("lines", []),
        "advised_on": advice.get("results"),
        "advice_is_current": is_current(advice, schema, now.done),
    }
