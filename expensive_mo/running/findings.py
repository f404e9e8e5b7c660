"""Signs that results which were read without an error are wrong. They need no option."""

from collections.abc import Mapping, Sequence

from expensive_mo.definition.schema import Schema
from expensive_mo.origin import named, outdated_notice
from expensive_mo.running.command import Command
from expensive_mo.trial import Trial

# The id that stands for the trial of `check`, which is not recorded.
CHECKED = -1
_MOST_COUNTS = 4


def findings(command: Command, schema: Schema, trials: Sequence[Trial]) -> dict[str, str]:
    """Messages, each under a key that stays the same as further trials come in."""
    found = {}
    for message in outdated_notice(trials):
        found[f"outdated {sorted({t.outdated for t in trials if t.outdated})}"] = message
    current = [t for t in trials if t.state == "completed" and not (t.outdated or t.excluded)]
    for name in schema.told:
        by_count: dict[int, list[int]] = {}
        for trial in current:
            if count := trial.origin.get(f"count {name}"):
                by_count.setdefault(int(count), []).append(trial.id)
        found |= _on_counts(name, command.results.get(name, {}), by_count)
    complaining = [trial for trial in current if "printed" in trial.origin]
    if complaining and command.fail_on is None:
        found["printed"] = (
            f"The simulator reported an error in {_named([t.id for t in complaining])}, and gave "
            f"results all the same: {complaining[-1].origin['printed']!r}. Set `fail_on` to a "
            "pattern for the errors that make a result wrong."
        )
    return found


def _on_counts(
    name: str, rule: Mapping[str, object], by_count: Mapping[int, list[int]]
) -> dict[str, str]:
    commonest = sorted(by_count.items(), key=lambda each: -len(each[1]))[:_MOST_COUNTS]
    facts = "; ".join(f"{n} value{'s' * (n > 1)} in {_named(ids)}" for n, ids in commonest)
    facts += "; and so on" * (len(by_count) > _MOST_COUNTS)
    found = {}
    if "take" not in rule and max(by_count, default=1) > 1:
        found[f"take {name}"] = (
            f"{name} has {facts}, and the last is used. Say which you mean in its entry of "
            '`results`, such as take = "max" or take = "last".'
        )
    if "count" not in rule and len(by_count) > 1:
        found[f"count {name}"] = (
            f"The number of values for {name} changes: {facts}. A measurement may have failed. In "
            'its entry of `results`, set `count` to the number that it needs, or to "any".'
        )
    return found


def _named(ids: Sequence[int]) -> str:
    recorded = [each for each in ids if each != CHECKED]
    return " and ".join(["this check"] * (CHECKED in ids) + [named(recorded)] * bool(recorded))
