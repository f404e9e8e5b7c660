"""Settings that may be none. A column is a setting by default, so these checks make it unsure."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from expensive_mo.errors.remedies import worded
from expensive_mo.sheets.inference.dependence import is_fixed, is_no_chance
from expensive_mo.sheets.inference.guess import by_role, flag_for, listing, option
from expensive_mo.sheets.inference.ledger import Ledger, Verdict, each_of
from expensive_mo.sheets.inference.profiles import Profile, combined
from expensive_mo.sheets.inference.ranges import is_code

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
# Past these sizes, comparing the columns in pairs takes too long.
_MOST_COLUMNS = 60
_MOST_ROWS = 5000
_MOST_CODES = 12
# The share of an objective's variance that one choice explains, if the rest matters little.
_DOMINANT = 0.7


def question_settings(ledger: Ledger, *, candidates: bool) -> None:
    """Run every check. Among candidates, no proposal can combine values in a new way."""
    _readings(ledger)
    if len(ledger.settings()) <= _MOST_COLUMNS:
        _described_block(ledger)
        along = _series(ledger)
        if not candidates:
            _tied(ledger, [profile for profile in ledger.settings() if profile not in along])
    _groups(ledger)
    _irregular(ledger)
    _dominant(ledger)
    _codes(ledger)


def _unquestioned(ledger: Ledger, kind: str | None = None) -> list[Profile]:
    """The settings that neither the user nor a sum vouches for, and that are still sure."""
    asked = {title for doubt in ledger.doubts for title in doubt.columns}
    return [
        p
        for p in ledger.settings(kind)
        if not (p in ledger.given or p in ledger.totals or p in ledger.descriptors)
        and not (ledger.verdicts[p].otherwise or p.title in asked)
    ]


def _readings(ledger: Ledger) -> None:
    """Headings such as T=0.5 and T=2 give a time or a wavelength. x1 and x2 only count."""
    families: dict[str, list[Profile]] = {}
    for profile in ledger.verdicts:
        if len(_NUMBER.findall(profile.title)) == 1:
            families.setdefault(_NUMBER.sub("#", profile.title), []).append(profile)
    reason = "its name differs from others only by a number, as those of readings do"
    for family in families.values():
        numbers = [float(_NUMBER.findall(profile.title)[0]) for profile in family]
        is_counted = all(n.is_integer() and n < 2 * len(family) + 2 for n in numbers)
        if len(family) > 1 and not is_counted:
            for profile in set(family) & set(_unquestioned(ledger, "number")):
                if not profile.is_balanced:
                    ledger.decide(profile, Verdict("setting", reason, "outcome"))


def _described_block(ledger: Ledger) -> None:
    """A batch that has its own value of several settings may be a material, which they describe."""
    for block in set(ledger.having("block")) - ledger.given:
        fixed = [p for p in _unquestioned(ledger, "number") if is_fixed(p.codes, block.codes)]
        if len(fixed) > 1:
            titles = [profile.title for profile in fixed]
            text = (
                f"Each {block.title} comes with one value of {listing(titles)}, but proposals will "
                f"combine them freely. If they describe it, make {block.title} a setting, and take "
                "them as descriptors."
            )
            flag = f"{flag_for('setting', block.title)} {flag_for('descriptor', *titles)}"
            ledger.question(
                [block, *fixed], "it changes only together with other columns", text, flag
            )


def _series(ledger: Ledger) -> list[Profile]:
    """The ages or times, if a sample has a row for each. A front over all holds only the latest."""
    found = []
    for profile in _unquestioned(ledger, "number"):
        others = [p for p in ledger.settings() if p is not profile]
        if not others or 2 * len(np.unique(runs := combined(others))) > len(runs):
            continue
        names = [
            label.title
            for label in ledger.having("label")
            if is_fixed(runs, label.codes) and not is_fixed(profile.codes, label.codes)
        ]
        steps = np.diff(profile.numbers)[np.diff(runs) == 0]
        rises = 2 * len(steps) > len(runs) and (steps > 0).mean() > 0.9
        if (names and (rises or profile.has_levels)) or (rises and profile.is_irregular):
            each, title = (names or ["run"])[0], profile.title
            held = worded(
                python=f"give {option('--fixed', f'{title}=VALUE')} to `ask` and `pareto`",
                page="hold it fixed under Ask and Choose",
            )
            text = (
                f"Each {each} has rows at several values of {title}, as readings of one sample "
                f"have. The study takes each row for a run of its own, and proposes a {title} for "
                f"each. To compare runs at one value, {held}."
            )
            ledger.question([profile], f"each {each} has several values of it", text)
            found.append(profile)
    return found


def _tied(ledger: Ledger, settings: Sequence[Profile]) -> None:
    """Numbers that change only together may be properties of something that no column names."""
    numbers = [p for p in settings if p.kind == "number" and len(p.counts) > 1]
    if len(numbers) < 2:
        return
    # A replicate is no evidence, and neither is a later reading.
    rows = np.unique(combined(settings), return_index=True)[1]
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_ROWS]
    for key in sorted(numbers, key=lambda p: -len(p.counts)):
        free = [p for p in _unquestioned(ledger, "number") if None not in p.values]
        tied = [
            p
            for p in numbers
            if p is not key
            and p in free
            and is_fixed(p.codes, key.codes)
            and is_no_chance(p.codes[rows], key.codes[rows], len(numbers) ** 2)
        ]
        if tied and key in free:
            titles = [p.title for p in tied]
            text = (
                f"Each {key.title} comes with one value of {listing(titles)}, but proposals will "
                "combine them freely. If they are properties of one thing, such as a molecule, "
                f"make {key.title} a choice by taking the others as descriptors."
            )
            reason = "it changes only together with other columns"
            ledger.question([key, *tied], reason, text, flag_for("descriptor", *titles))


def _groups(ledger: Ledger) -> None:
    """Names or numbers of batches follow each other, and are not used equally often."""
    for profile in _unquestioned(ledger):
        name = profile.name
        if name.is_setting or name.is_kind or name.is_substituent or name.has_unit:
            continue
        is_batched = profile.is_sequence and not (profile.is_balanced or profile.is_unique)
        if profile.is_whole and name.is_identifier:
            ledger.decide(profile, Verdict("setting", "it is named like an id", "label"))
        elif is_batched and (profile.kind == "text" or _counts_up(profile)):
            reason = "its values follow each other, as those of batches do"
            ledger.decide(profile, Verdict("setting", reason, "label"))


def _irregular(ledger: Ledger) -> None:
    """Values that follow no plan may be measured, if others do, or if no setting comes after."""
    settings, free = ledger.settings(), _unquestioned(ledger)
    if free and any(goal.place < settings[0].place for goal in ledger.having("objective")):
        settings.reverse()
    last = list(
        itertools.takewhile(lambda p: p.is_irregular and p not in ledger.totals, settings[:0:-1])
    )
    planned = sum(p.has_levels for p in settings if p not in ledger.totals)
    stems = [p.name.stem for p in settings]
    goals = [goal.name.stem for goal in ledger.having("objective")]
    for profile in (p for p in free if p.is_irregular):
        if stems.count(profile.name.stem) == len(stems):  # as x1, x2 and x3
            continue
        is_named = profile.name.is_setting and profile.name.stem not in goals
        is_odd = 2 * planned > len(settings) and 3 * len(profile.counts) > profile.filled
        if is_odd or (profile in last and not is_named):
            reason = "it stands with the settings, though its values are irregular"
            ledger.decide(profile, Verdict("setting", reason, "outcome"))


def _dominant(ledger: Ledger) -> None:
    """A choice that decides the result may be what a design is used on, such as a surface."""
    if ledger.having("scenario"):  # a study has only one
        return
    goals = [goal for goal in ledger.having("objective") if goal.kind == "number"]
    for profile in _unquestioned(ledger, "text") if len(ledger.settings()) > 1 else ():
        if goal := next((g for g in goals if _explained(g, profile) > _DOMINANT), None):
            text = (
                f"{goal.title} depends mostly on {profile.title}, so proposals will keep to its "
                "best option. If a design must work with every option, make it the scenario "
                f"{by_role('scenario', 'Scenario')}."
            )
            flag = flag_for("scenario", profile.title)
            ledger.question([profile], f"it alone explains most of {goal.title}", text, flag)


def _codes(ledger: Ledger) -> None:
    """Small whole numbers may be amounts, or stand for categories."""
    free = [p for p in ledger.settings("number") if p not in {*ledger.given, *ledger.totals}]
    if codes := [p for p in free if is_code(p)]:
        text = (
            f"{each_of([p.title for p in codes])} was taken as a choice, because of its name. If "
            "its numbers have an order, give it a range in the study's definition."
        )
        ledger.question(codes, "it is named like a choice", text)
    counted = [
        p
        for p in free
        if p not in codes and _counts_up(p) and p.has_levels and len(p.counts) <= _MOST_CODES
    ]
    text = (
        "was taken as a number. If its values are codes for categories, make it a choice in the "
        "study's definition."
    )
    if counted:
        titles = [p.title for p in counted]
        ledger.question(counted, "its values may be codes", f"{each_of(titles)} {text}")


def _counts_up(profile: Profile) -> bool:
    """Whether it holds 1, 2, 3 or 0, 1, 2 and so on, under a name that is no quantity's."""
    name = profile.name
    if not profile.is_whole or name.has_unit or name.is_process or name.is_amount:
        return False
    low, count = min(profile.counts), len(profile.counts)
    return low in (0, 1) and max(profile.counts) - low + 1 == count > 2


def _explained(goal: Profile, choice: Profile) -> float:
    """The share of the objective's variance that lies between the options, less that of chance."""
    measured = ~np.isnan(goal.numbers)
    y, (_, options) = goal.numbers[measured], np.unique(choice.codes[measured], return_inverse=True)
    sizes = np.bincount(options)
    if len(sizes) < 2 or len(y) < 3 * len(sizes) or np.ptp(y) == 0:
        return 0.0
    within = y - (np.bincount(options, y) / sizes)[options]
    return float(1 - within @ within / (len(y) - len(sizes)) / y.var(ddof=1))
