"""Telling measured columns from settings, by their names, their places and their values."""

import math
from collections.abc import Sequence

import numpy as np

from expensive_mo.sheets.inference.guess import by_role
from expensive_mo.sheets.inference.ledger import Ledger, Verdict
from expensive_mo.sheets.inference.names import Name
from expensive_mo.sheets.inference.profiles import Profile, combined

# Each outcome is a column on every plate, and a model in the report.
_MOST_OUTCOMES = 12
# Correlations with an objective: one setting among several seldom explains so much of it.
_CLOSE = 0.9
_SAME = 0.99
# A humidity that varies by more than this factor was probably controlled.
_WIDE_FOR_A_ROOM = 3
_AMONG = "it stands among the results"


def are_siblings(a: Name, b: Name) -> bool:
    """Whether two names differ only as "strength_7d" and "strength_28d", or Y1 and Y2, do."""
    return a.stem == b.stem and (len("".join(a.stem)) > 2 or a.stem in (("y",), ("r",)))


def find_outcomes(ledger: Ledger) -> None:
    """Take the measured columns out of the settings."""
    goals = ledger.having("objective")
    unplaced = [profile for profile in ledger.settings() if profile not in ledger.totals]
    generic = all(any(are_siblings(p.name, g.name) for g in goals) for p in ledger.settings())
    for profile in unplaced:
        ledger.decide(profile, _by_name(profile, [] if generic else goals))
    _beside_results(ledger)
    if not goals:  # the last number is a result, if nothing else is
        goals = ledger.having("outcome")[-1:] or ledger.settings("number")[-1:]
        for profile in set(goals) - set(ledger.having("outcome")):
            ledger.decide(profile, Verdict("outcome", "it is the last column of numbers"))
    if not goals:
        return
    first, last = min(goal.place for goal in goals), max(goal.place for goal in goals)
    before = [profile for profile in ledger.settings() if profile.place < first]
    after = [profile for profile in ledger.settings() if profile.place > last]
    results_lead = _results_lead(before, after)
    for profile in ledger.having("outcome"):
        if before and profile.place > first and ledger.verdicts[profile].otherwise:
            ledger.decide(profile, Verdict("outcome", _AMONG))
    for profile in ledger.settings():
        if first < profile.place and (profile.place < last or not results_lead):
            ledger.decide(profile, _among_results(profile, len(before), ledger))
    # With settings on both sides, its place says nothing.
    end = max((profile.place for profile in ledger.settings()), default=0)
    for profile in ledger.having("outcome"):
        if profile.place < end and ledger.verdicts[profile].reason == _AMONG and not results_lead:
            ledger.decide(profile, Verdict("outcome", _AMONG, "setting"))


def find_deviations(ledger: Ledger) -> None:
    """Leave out each column that gives the spread of another. That other one was measured."""
    numbers = [profile for profile in ledger.verdicts if profile.kind == "number"]
    pairs = [(p, subject) for p in numbers if (subject := _subject_of(p, numbers)) is not None]
    goals = ledger.having("objective")
    for spread, subject in pairs:
        # One "position error" may be a result in its own right, and its "position" a setting.
        is_usual = sum(p.name.deviation == spread.name.deviation for p, _ in pairs) > 1
        is_result = any(goal.place <= subject.place for goal in goals)
        sure = is_usual or (is_result and bool(spread.name.subject))
        if not (sure or is_result or spread.name.subject):
            continue
        if spread in ledger.settings():
            reason = f"it is the deviation of {subject.title}"
            ledger.decide(spread, Verdict("ignored", reason, None if sure else "outcome"))
        if subject in ledger.settings() and subject not in ledger.totals:
            reason = f"it has a deviation, {spread.title}"
            if subject.has_levels and not is_result:
                ledger.decide(subject, Verdict("setting", f"{reason}, but few values", "outcome"))
            else:
                ledger.decide(subject, Verdict("outcome", reason, None if sure else "setting"))


def _subject_of(spread: Profile, columns: Sequence[Profile]) -> Profile | None:
    """The column that has the rest of its name. For a bare "SD", it is the one before it."""
    name = spread.name
    if not name.deviation or spread.is_balanced or min(spread.counts, default=0) < 0:
        return None
    others = [p for p in columns if not p.name.deviation]
    if not name.subject:
        return next((p for p in others if p.place == spread.place - 1 and p.is_irregular), None)
    named = [p for p in others if p.name.subject == name.subject]
    return min(named, key=lambda p: (abs(p.place - spread.place), p.place), default=None)


def _beside_results(ledger: Ledger) -> None:
    """A conversion that is often 100 has few values too, but no setting stands after it."""
    if not (goals := ledger.having("objective")):
        return
    for profile in reversed([p for p in ledger.settings() if p.place < goals[0].place][1:]):
        if not profile.name.is_result or profile.is_balanced or profile in ledger.totals:
            return
        reason = "it is named like a result, and stands beside the objectives"
        ledger.decide(profile, Verdict("outcome", reason, "setting"))


def find_unplanned(ledger: Ledger) -> None:
    """Look for measured columns where the settings end and the results begin."""
    goals = ledger.having("objective") or ledger.having("outcome")[-1:]
    if not goals:
        return
    first, last = min(goal.place for goal in goals), max(goal.place for goal in goals)
    before = [profile for profile in ledger.settings() if profile.place < first]
    after = [profile for profile in ledger.settings() if profile.place > last]
    _beyond_design(ledger, after[::-1] if _results_lead(before, after) else before)
    named = [p for p in ledger.having("outcome") if p.name.is_result and p.place < first]
    for profile in reversed(before):
        earlier = [p for p in named if p.place < profile.place]
        if not earlier or not profile.is_irregular or profile in ledger.totals:
            break
        reason = f"it stands between {earlier[-1].title} and the objectives"
        if ledger.verdicts[profile].role != "setting":
            continue
        if profile.name.is_setting or sum(p.place < earlier[0].place for p in before) < 2:
            ledger.decide(profile, Verdict("setting", reason, "outcome"))
        else:
            ledger.decide(profile, Verdict("outcome", reason, "setting"))
    for profile in ledger.settings("number")[-1:] if len(before) > 2 else ():
        goal = max(goals, key=lambda each: _correlation(profile, each))
        if (correlation := _correlation(profile, goal)) > _SAME:
            reason = f"it follows {goal.title} almost exactly"
            ledger.decide(profile, Verdict("outcome", reason, "setting"))
        elif correlation > _CLOSE:
            reason = f"it stands with the settings, though it follows {goal.title} closely"
            ledger.decide(profile, Verdict("setting", reason, "outcome"))


def _results_lead(before: Sequence[Profile], after: Sequence[Profile]) -> bool:
    return not before or (len(before) == 1 and len(after) > 2)


def _correlation(profile: Profile, goal: Profile) -> float:
    """Its size, or 0 for a column that is clearly set."""
    if goal.kind != "number" or not profile.is_irregular or profile.name.is_setting:
        return 0
    pairs = np.column_stack([profile.numbers, goal.numbers])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    varies = len(pairs) >= 8 and np.ptp(pairs, axis=0).all()
    return float(abs(np.corrcoef(pairs[:, 0], pairs[:, 1])[0, 1])) if varies else 0


def keep_usable(ledger: Ledger, *, candidates: bool) -> None:
    """Leave out the outcomes that the study could not read, or should not ask for."""
    guessed = [profile for profile in ledger.having("outcome") if profile not in ledger.given]
    for profile in guessed:
        _, reason, otherwise = ledger.verdicts[profile]
        if profile.kind != "number":
            ledger.decide(profile, Verdict("label", f"{reason}, and holds text", otherwise))
        elif candidates:  # a number in a candidate's row would make that row a result
            ledger.decide(profile, Verdict("ignored", reason, otherwise))
        elif not profile.is_readable:
            reason += ", and has cells that are no numbers"
            ledger.decide(profile, Verdict("ignored", reason, otherwise or "outcome"))
        elif len(guessed) > _MOST_OUTCOMES and ledger.having("objective"):
            reason += f"; keep any of these {len(guessed)} {by_role('outcome', 'Other outcome')}"
            ledger.decide(profile, Verdict("ignored", reason, otherwise))


def _by_name(profile: Profile, goals: Sequence[Profile]) -> Verdict | None:
    name = profile.name
    if profile.kind != "number":
        is_measured = name.is_result and not (name.is_substance or name.is_kind)
        if is_measured and not profile.is_balanced:
            return Verdict("outcome", "it is named like a result", "setting")
        return None
    if name.is_weather and not profile.is_balanced:
        if max(profile.counts, default=0) > _WIDE_FOR_A_ROOM * min(profile.counts, default=0):
            return Verdict("setting", "it varies more than a room's does", "outcome")
        return Verdict("outcome", "it is usually noted, and not set", "setting")
    if profile.is_loose and (name.is_result or not profile.has_levels):
        return Verdict("outcome", "it has bounds or errors, as measurements do")
    sibling = next((goal for goal in goals if are_siblings(name, goal.name)), None)
    if sibling is None and not name.is_result and (not name.is_statistic or profile.is_balanced):
        return None
    if profile.has_levels:
        return Verdict("setting", "it has few values, but is named like a result", "outcome")
    like = "a result" if sibling is None else sibling.title
    return Verdict("outcome", f"it is named like {like}", "setting")


def _among_results(profile: Profile, before: int, ledger: Ledger) -> Verdict:
    """Settings stand on one side of the objectives, unless their values show a plan."""
    name = profile.name
    is_planned = profile.is_balanced or (name.is_setting and (profile.has_levels or before < 2))
    if profile in ledger.totals and not name.is_result:
        return Verdict("setting", f"{_AMONG}, but is part of a sum", "outcome")
    if is_planned and not profile.gaps.any() and not name.is_result:
        return Verdict("setting", f"{_AMONG}, but looks planned", "outcome")
    is_doubtful = (profile.has_levels or name.is_setting or before < 2) and not name.is_result
    return Verdict("outcome", _AMONG, "setting" if is_doubtful else None)


def _beyond_design(ledger: Ledger, columns: list[Profile]) -> None:
    """Judge the columns of irregular numbers between the planned ones and the objectives."""
    if len(columns) > 3 and not columns[-1].is_balanced and _is_full_grid(columns[:-1]):
        reason = "the other settings already list every combination once"
        ledger.decide(columns[-1], Verdict("outcome", reason))
        return
    planned = list(columns)
    while planned and planned[-1].is_irregular and planned[-1] not in ledger.totals:
        planned.pop()
    irregular = columns[len(planned) :]
    is_design = len(planned) > 1 and all(p.has_levels or p in ledger.totals for p in planned)
    # Choices are crossed in any campaign, and a setting with irregular values shows that no plan
    # was followed.
    is_plan = (
        is_design
        and (_is_orthogonal(planned) or all(p in ledger.totals and p.has_levels for p in planned))
        and any(p.kind == "number" for p in planned)
        and not any(p.name.is_setting and not p.name.is_property for p in irregular[:1])
    )
    # Many planned columns that tell all rows apart leave no job for a further setting.
    is_spare = len(planned) > 3 and _combinations(planned) == planned[0].filled > 50
    for profile in reversed(irregular):
        if is_plan and not profile.name.is_setting:
            reason = "the columns beside it follow a plan, and it does not"
            sure = profile.name.is_property
            ledger.decide(profile, Verdict("outcome", reason, None if sure else "setting"))
        elif is_design and (profile.name.is_property or (is_spare and profile.is_unique)):
            reason = "it has irregular values, and stands beside the results"
            ledger.decide(profile, Verdict("outcome", reason, "setting"))
        elif is_plan or (is_design and not profile.name.is_setting) or _is_property(profile):
            reason = "it stands with the settings, though its values are irregular"
            ledger.decide(profile, Verdict("setting", reason, "outcome"))


def _is_property(profile: Profile) -> bool:
    return profile.name.is_property and not profile.name.is_setting


def _is_orthogonal(columns: Sequence[Profile]) -> bool:
    """Whether the columns vary as independently as only a designed experiment makes them."""
    if sum(profile.is_balanced for profile in columns) >= max(2, 0.75 * len(columns)):
        return True
    return _combinations(columns) >= max(6, 0.9 * math.prod(len(p.counts) for p in columns[:20]))


def _is_full_grid(columns: Sequence[Profile]) -> bool:
    size = math.prod(len(profile.counts) for profile in columns)
    return size == columns[0].filled > 30 and _combinations(columns) == size


def _combinations(columns: Sequence[Profile]) -> int:
    return int(combined(columns).max()) + 1
