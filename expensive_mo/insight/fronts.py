"""The front among the results that the user asks about."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from expensive_mo.data.frames import trial_table
from expensive_mo.data.levels import at_last_level
from expensive_mo.data.pareto import front, restricted, why_no_front
from expensive_mo.data.suspects import notice
from expensive_mo.definition.schema import Params
from expensive_mo.domains.factory import domain_of
from expensive_mo.insight.design_tables import held_table
from expensive_mo.insight.holding import Design, held_front
from expensive_mo.insight.predictions import smoothed
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.origin import outdated_notice
from expensive_mo.trial import Trial
from mo_core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


class Front(NamedTuple):
    """A front, and messages on why it is empty or on the suspects that are on it.

    Attributes:
        trials: With tolerances or scenarios, the first of each design, with the design's outcomes.
        designs: Those designs. Otherwise None.
    """

    trials: list[Trial]
    messages: list[str]
    designs: list[Design] | None = None


def front_table(now: Snapshot, found: Front, by_model: bool) -> "DataFrame":
    """See `Study.pareto`."""
    if found.designs is not None:
        return held_table(now.schema, found.designs)
    table = trial_table(now.schema, [now.trials[each.id] for each in found.trials])
    for name in now.schema.deciding if by_model else ():
        means = [each.outcomes[name] for each in found.trials]
        table.insert(table.shape[1] - 1, f"{name}_mean", means, allow_duplicates=True)
    return table


def chosen_front(now: Snapshot, by_model: bool, runnable: object, fixed: object) -> Front:
    """The front of the results that can be run, or have the `fixed` values, if that is asked for.

    To fix a scenario or a lower level gives the front of single runs there.
    """
    held = now.schema.check_fixed({} if fixed is None else fixed)
    of_runs = not now.schema.varies or (now.schema.scenario and now.schema.scenario.name in held)
    if of_runs or not now.schema.at_last_level(held):
        return Front(*_front_of_runs(now, by_model, runnable, held))
    results, messages = _results(now, by_model, runnable, held)
    if not (results := at_last_level(now.schema, results)):
        return Front([], messages or [why_no_front(now.schema, now.trials)], [])
    designs, messages = held_front(now, results)
    trials = [replace(d.trial, outcomes=dict(d.outcomes | d.assured)) for d in designs if d.trial]
    listed = [each.params for each in designs]
    own = [s for s in now.suspects if now.schema.design_of(now.trials[s.trial].params) in listed]
    return Front(trials, messages + notice(own) + outdated_notice(now.trials), designs)


def _results(
    now: Snapshot, by_model: bool, runnable: object, held: Params
) -> tuple[list[Trial], list[str]]:
    """The results that are asked about, or a message on why there are none."""
    if not isinstance(runnable, bool):
        raise InputError(f"runnable must be True or False, not {runnable!r}.")
    schema, domain = now.schema, now.domain if runnable else None
    if not now.done:
        return [], [why_no_front(schema, now.trials)]
    if runnable and not schema.at_last_level(held):
        domain = domain_of(schema, now.get("candidates"))
    if results := restricted(schema, smoothed(now) if by_model else now.done, held, domain):
        return results, []
    if not held and not at_last_level(schema, now.done):
        return [], [why_no_front(schema, now.trials)]
    wanted = [f"has {name} = {value!r}" for name, value in held.items()]
    what = " and ".join(wanted + ["can be run under today's definition"] * runnable)
    return [], [f"The front is empty: no result {what}. Ask for some, or see the predicted front."]


def _front_of_runs(
    now: Snapshot, by_model: bool, runnable: object, held: Params
) -> tuple[list[Trial], list[str]]:
    results, messages = _results(now, by_model, runnable, held)
    if not results:
        return [], messages
    schema, lower = now.schema, not now.schema.at_last_level(held)
    if not (best := front(schema, results, any_level=lower)):
        failed = [trial for trial in now.trials if trial.state == "failed"]
        return [], [why_no_front(schema, [*results, *failed], any_level=lower)]
    ids = {trial.id for trial in best}
    if by_model:  # a suspect is also named where leaving it out took its trial off the front
        measured = _results(now, False, runnable, held)[0]
        ids |= {trial.id for trial in front(schema, measured, any_level=lower)}
    suspects = now.fitted.suspects if by_model else now.suspects
    doubts = notice(s for s in suspects if s.trial in ids and s.outcome in schema.deciding)
    return best, doubts + outdated_notice(now.trials)
