"""What produced a result, and whether that has changed since.

An origin maps each part of a simulator to its digest. The keys are:

    by              "command" or "function"; a function has no digests
    command         the arguments of all steps
    template NAME, file NAME, script NAME
    result NAME     the rule by which an outcome is read
    fail_on         the pattern that fails a trial
    count NAME      no digest: the number of values that the rule found
    printed         no digest: a line that starts with "error", in a trial that gave its results
    typed NAME      no digest: a person has corrected this setting or outcome, or filled it in
    kept            no digest: the changes that the user has said do not matter

The study stores the origin of its simulator as it was last seen, under the key "origin".
"""

from collections.abc import Iterable, Mapping, Sequence

from expensive_mo.errors.remedies import Remedy
from expensive_mo.trial import FINISHED, Trial

Origin = dict[str, str]

KEEP = Remedy("keep", "call study.keep()", "use `keep`", "press “Keep” under Live run")
REREAD = Remedy(
    "reread", "call study.reread(command)", "use `reread`", "press “Read again” under Live run"
)
RERUN = Remedy("rerun", "call study.rerun()", "use `rerun`", "press “Run again” under Live run")

_INPUTS = {
    "command": "the command",
    "template": "the template",
    "file": "the copied file",
    "script": "the script",
}
_RULES = {"result": "the rule for", "fail_on": "the pattern fail_on"}
_MOST_NAMED = 12


def outdated_by(trial: Trial, present: Mapping[str, str] | None) -> str:
    """In words, what has changed since a trial ran. Empty if nothing has, or nothing is known.

    A trial that is excluded, or a failure that teaches nothing, misleads nobody.
    """
    if not present or not trial.origin:
        return ""
    if trial.state not in FINISHED or trial.excluded is not None or not trial.learn:
        return ""
    return ", ".join(changes(trial.origin, present))


def changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The parts that differ. The rule for an outcome that only one of them has is no change."""
    keys = [key for key in rules_of(new) if key in old]
    if "command" in old:
        keys = [*(inputs_of(new) | inputs_of(old)), *keys]
    words = _INPUTS | _RULES
    differing = [key.partition(" ") for key in keys if old.get(key) != new.get(key)]
    return [words[kind] + space + name for kind, space, name in differing]


def inputs_of(origin: Mapping[str, str]) -> Origin:
    """The digests of what a trial is run with."""
    return {key: value for key, value in origin.items() if key.partition(" ")[0] in _INPUTS}


def rules_of(origin: Mapping[str, str]) -> Origin:
    """The digests of how its results are read."""
    return {key: value for key, value in origin.items() if key.partition(" ")[0] in _RULES}


def typed_in(origin: Mapping[str, str]) -> Origin:
    """The marks of the values that a person has changed since the run."""
    return {key: value for key, value in origin.items() if key.startswith("typed ")}


def is_typed(trial: Trial) -> bool:
    """Whether a person gave any of its values, which may then hold a typo."""
    return not trial.origin or bool(typed_in(trial.origin))


def origin_after(old: Trial, new: Trial, told: Sequence[str]) -> Origin:
    """The origin after a change by hand. It lasts for as long as a value from the run does."""
    was, now = (t.params | {name: t.outcomes.get(name) for name in told} for t in (old, new))
    if not old.origin or old.state != new.state:
        return {}
    typed = [name for name in now if now[name] != was.get(name)]
    read = {f"{kind} {name}" for name in typed for kind in ("result", "count")}
    origin = {key: value for key, value in old.origin.items() if key not in read}
    origin |= {f"typed {name}": "" for name in typed}
    measured = [name for name in told if now[name] is not None]
    return {} if measured and all(f"typed {name}" in origin for name in measured) else origin


def outdated_notice(trials: Iterable[Trial]) -> list[str]:
    """One message that names the outdated among these trials and the ways out, or none."""
    groups: dict[str, list[int]] = {}
    for trial in trials:
        if trial.outdated:
            groups.setdefault(trial.outdated, []).append(trial.id)
    if not groups:
        return []
    facts = "; ".join(f"{what} changed after {named(ids)} ran" for what, ids in groups.items())
    ways = [f"If the change does not affect them, {KEEP}."]
    if any(words in facts for words in _RULES.values()):
        ways.append(REREAD.to("read them from their folders by today's rules").sentence)
    ways.append(RERUN.to("run their designs again").sentence)
    return [
        f"Outdated: {facts}. Those results still count, and may not be comparable with newer "
        f"ones. {' '.join(ways)}"
    ]


def named(ids: Iterable[int]) -> str:
    """Such as "trial 3" or "trials 0, 1, 2"."""
    words = [*map(str, ids)]
    more = f" and {len(words) - _MOST_NAMED} more" * (len(words) > _MOST_NAMED)
    return f"trial{'s' * (len(words) > 1)} {', '.join(words[:_MOST_NAMED])}{more}"
