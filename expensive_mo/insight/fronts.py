"""The front among the results that the user asks about."""

from expensive_mo.data.levels import at_last_level
from expensive_mo.data.pareto import front, restricted, why_no_front
from expensive_mo.data.suspects import notice
from expensive_mo.domains.factory import domain_of
from expensive_mo.insight.predictions import smoothed
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.origin import outdated_notice
from expensive_mo.trial import Trial
from mo_core.errors import InputError


def chosen_front(
    now: Snapshot, by_model: bool, runnable: object, fixed: object
) -> tuple[list[Trial], list[str]]:
    """The front, and a message on why it is empty or on the suspects that are on it."""
    if not isinstance(runnable, bool):
        raise InputError(f"runnable must be True or False, not {runnable!r}.")
    schema, held = now.schema, now.schema.check_fixed({} if fixed is None else fixed)
    if not now.done:
        return [], [why_no_front(schema, now.trials)]
    results = smoothed(now) if by_model else now.done
    lower, domain = not schema.at_last_level(held), now.domain if runnable else None
    if runnable and lower:  # the front of a lower level is given only to one who fixes it
        domain = domain_of(schema, now.get("candidates"))
    if not (results := restricted(schema, results, held, domain)):
        if not held and not at_last_level(schema, now.done):
            return [], [why_no_front(schema, now.trials)]
        wanted = [f"has {name} = {value!r}" for name, value in held.items()]
        what = " and ".join(wanted + ["can be run under today's definition"] * runnable)
        return [], [
            f"The front is empty: no result {what}. Ask for some, or see the predicted front."
        ]
    if not (best := front(schema, results, any_level=lower)):
        failed = [trial for trial in now.trials if trial.state == "failed"]
        return [], [why_no_front(schema, [*results, *failed], any_level=lower)]
    ids = {trial.id for trial in best}
    if by_model:  # a suspect is also named where leaving it out took its trial off the front
        measured = restricted(schema, now.done, held, domain)
        ids |= {trial.id for trial in front(schema, measured, any_level=lower)}
    suspects = now.fitted.suspects if by_model else now.suspects
    doubts = notice(s for s in suspects if s.trial in ids and s.outcome in schema.deciding)
    return best, doubts + outdated_notice(now.trials)
