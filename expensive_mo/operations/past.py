"""The settings of past trials that a new definition needs and the old one did not hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import named
from expensive_mo.errors import warn
from expensive_mo.errors.remedies import Remedy
from expensive_mo.origin import named as trials_named
from expensive_mo.storage import Records
from expensive_mo.trial import Trial
from mo_core.errors import InputError

PAST = Remedy(
    "past",
    "pass past={{{name!r}: ...}}",
    "add --past {name!q}=...",
    "fill in “Value in past trials” for {name}",
)
RENAME = Remedy("rename", "call `rename`", "use `expensive-mo rename`", "use “Rename”")


@dataclass(frozen=True)
class Past:
    """What a new definition adds to the settings of the trials so far.

    Attributes:
        given: The user's values.
        by_trial: By id, the settings that a trial gets.
        corrected: By variable, the value that was given before and is now replaced.
    """

    given: Params
    by_trial: dict[int, Params]
    corrected: Params

    def lines(self, restated: Sequence[Trial]) -> list[str]:
        """What the trials have got. A variable that is inactive in one has got nothing."""
        groups: dict[tuple[str, bool], list[int]] = {}
        for trial in restated:
            for name, value in self.by_trial[trial.id].items():
                if trial.params[name] is not None:
                    groups.setdefault((name, value == self.given.get(name)), []).append(trial.id)
        lines = []
        for (name, is_given), ids in groups.items():
            which = trials_named(ids)
            if not is_given:
                lines.append(f"In {which}, {name} gets back the value that it had before.")
            else:
                old = f", in place of {self.corrected[name]!r}" if name in self.corrected else ""
                lines.append(f"In {which}, {name} is set to {self.given[name]!r}{old}.")
        return lines


def past_of(records: Records, new: Schema, past: object, trials: Sequence[Trial]) -> Past:
    """Check the user's values, and work out what each trial gets."""
    old, earlier = records.schema(), given_before(records)
    added = [name for name in new.axes if name not in old.axes]
    # A variable whose `when` has changed may have become active in trials that lack it.
    changed = [n for n, gate in old.gates.items() if new.gates.get(n, [""])[0] != gate.text]
    given = named({} if past is None else past, "variable", (), new.axes.keys())
    if stale := [name for name in given if name not in (*added, *changed, *earlier)]:
        raise InputError(
            f"{stale[0]!r} is not a new variable, so each trial has its own value for it. "
            "Give it no value for past trials."
        )
    if trials and (unknown := [name for name in added if name not in (*given, *new.gates)]):
        gone = [name for name in old.axes if name not in new.axes]
        raise InputError(
            f"The new variable {unknown[0]!r} has no value in the {len(trials)} trials so far.",
            PAST.of(name=unknown[0]).to("give the one that they were run at"),
            *[RENAME.to(f"give {name!r} a new name instead") for name in gone[:1]],
        )
    for doubt in new.far_outside([given := new.check_params(given, partial=True)]):
        warn(doubt)
    corrected = {n: earlier[n] for n in given if n in earlier and n not in changed}
    corrected = {name: value for name, value in corrected.items() if value != given[name]}
    by_trial: dict[int, Params] = {}
    for trial in trials:
        lacking = [n for n in (*added, *changed) if n in new.axes and trial.params.get(n) is None]
        by_trial[trial.id] = {name: given[name] for name in lacking if name in given}
        by_trial[trial.id] |= _blanked(records, trial, set(lacking) & set(changed))
    for name, value in corrected.items():
        for trial in trials:
            if not _versions_since(records, trial.id, name):  # it and all later ones have their own
                break
            if trial.params[name] == value:
                by_trial[trial.id][name] = given[name]
    return Past(given, by_trial, corrected)


def given_before(records: Records) -> Params:
    """For each variable that was added after the first trial, the value given for the past."""
    stored, found = records.get("past") or {}, {}
    for name in records.schema().axes if records.count() else ():
        # Earlier releases did not store the value, but the first trial's history shows it.
        if since := _versions_since(records, 0, name):
            found[name] = stored.get(name, since[0][name])
    return {name: value for name, value in found.items() if value is not None}


def _versions_since(records: Records, trial_id: int, name: str) -> list[Params]:
    """A trial's settings since it got this variable. Empty if it has always had it."""
    versions = [each.trial.params for each in records.history(trial_id)]
    lacking = [i for i, params in enumerate(versions) if name not in params]
    return versions[lacking[-1] + 1 :] if lacking else []


def _blanked(records: Records, trial: Trial, names: Collection[str]) -> Params:
    """The values that the trial lost to an earlier `when`, and not to a change of its settings."""
    found: Params = {}
    versions = [each.trial for each in records.history(trial.id)] if names else []
    for before, after in pairwise(versions):
        for name in names:
            if (value := before.params.get(name)) is not None:
                found.pop(name, None)
                if before.state == after.state and _only_blanks(before.params, after.params):
                    found[name] = value
    return found


def _only_blanks(before: Mapping[str, object], after: Mapping[str, object]) -> bool:
    return all(value is None or after.get(name) in (value, None) for name, value in before.items())
