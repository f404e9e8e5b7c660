"""Columns that are neither set nor measured: labels, blocks, constants and remarks."""

from typing import get_args

import numpy as np

from expensive_mo.data.frames import MARKS
from expensive_mo.definition.values import RESERVED_NAMES
from expensive_mo.sheets.cells import as_text, word
from expensive_mo.sheets.entries import ID_NAMES, OWN_TRIAL
from expensive_mo.sheets.headers import NOTE_NAMES, heading
from expensive_mo.sheets.inference.guess import Doubt, Role, label_name
from expensive_mo.sheets.inference.ledger import Ledger, Verdict
from expensive_mo.sheets.inference.names import Name
from expensive_mo.sheets.inference.profiles import Profile
from expensive_mo.trial import State

_OURS = set(map(heading, (*RESERVED_NAMES, *ID_NAMES, "excluded")))
_TAKEN = "the study uses this name itself; rename the column to keep it"
_MOST_CHOICES = 200
# A number that varies by less than this share of its size was held fixed, and then measured.
_STEADY = 0.003
# Up to so many rows, a setting may well take each of the values 1 to n once.
_MOST_SHUFFLED = 20
# Lots with numbers from here on need not be consecutive.
_LEAST_SERIAL = 100
# The levels of a factor often run 1, 2, 3.
_SHORTEST_SERIES = 4


def set_aside(ledger: Ledger) -> None:
    """Give their roles to the columns that can be judged alone."""
    for profile in ledger.settings():
        others = len(ledger.settings()) - 1
        is_first = not any(each.place < profile.place for each in ledger.verdicts)
        verdict = _unusable(profile) or _constant(profile)
        if verdict is None and profile not in ledger.totals:
            verdict = _block(profile, ledger) or _label(profile, others, is_first=is_first)
        ledger.decide(profile, verdict or _named_screen(profile, ledger))
        if verdict is not None and verdict.reason == _TAKEN and _may_be_set(profile):
            text = f"{profile.title} was left out, as the study uses this name itself."
            ledger.doubts.append(Doubt(f"{text} If it is a setting, rename the column."))


def _may_be_set(profile: Profile) -> bool:
    is_ours = set(profile.counts) <= set(get_args(State)) or heading(profile.title) == "studyid"
    return profile.has_levels and len(profile.counts) > 1 and not is_ours


def _named_screen(profile: Profile, ledger: Ledger) -> Verdict | None:
    """A new substance in every row is a screen, or else the name of what the row has mixed."""
    if profile.kind != "text" or not profile.is_unique or len(ledger.settings("number")) < 2:
        return None
    if ledger.totals or profile.name.is_identifier or profile.is_serial:
        return Verdict("label", "it names the rows", "setting")
    return Verdict("setting", "each row has another one", "label")


def _unusable(profile: Profile) -> Verdict | None:
    header = profile.table.header
    text = heading(header[profile.place])
    if not header[profile.place]:
        is_data = profile.place > 0 and profile.kind == "number" and not profile.gaps.any()
        return Verdict("ignored", "it has no name" + "; give it one if it matters" * is_data)
    if text in map(heading, NOTE_NAMES):
        return Verdict("ignored", "its text is kept as each trial's note")
    trials = [title for title in header if label_name(title) == OWN_TRIAL]
    if trials == [profile.title] != [OWN_TRIAL] and "studyid" not in map(heading, header):
        return Verdict("label", f"the study keeps it as {OWN_TRIAL!r}, beside its own ids")
    if profile.title in MARKS and {"trial", "state"} <= set(header):
        return Verdict("ignored", "it is a mark of an exported study")
    if text in _OURS:
        return Verdict("ignored", _TAKEN)
    if profile.name.is_dummy and profile.is_balanced:
        return Verdict("ignored", "its name says that no factor is assigned to it", "setting")
    if text.endswith("sem") and text.removesuffix("sem") in map(heading, header):
        return Verdict("ignored", "it is read as a standard error")
    return None


def _constant(profile: Profile) -> Verdict | None:
    counts = profile.counts
    if not counts or (profile.kind == "empty" and len(set(profile.values)) > 1):
        return Verdict("ignored", "it is empty")
    if len(counts) == 1 and not profile.gaps.any() and not profile.faults:
        return Verdict("ignored", f"it is always {as_text(next(iter(counts)))[:30]}")
    if profile.kind == "number" and len(counts) > 1 and not profile.is_balanced:
        low, high = min(counts), max(counts)
        if high - low < _STEADY * abs(low) and not (profile.is_whole and profile.is_unique):
            return Verdict("ignored", f"it is nearly constant, {low:.8g} to {high:.8g}", "setting")
    return None


def _block(profile: Profile, ledger: Ledger) -> Verdict | None:
    if (
        not profile.name.is_block
        or profile.kind == "date"
        or (profile.kind == "number" and not profile.is_whole)
    ):
        return None
    is_time = bool({"day", "week"} & set(profile.name.words)) and profile.kind == "number"
    if is_time and (np.diff(profile.numbers) < 0).any():  # it starts again for each recipe
        return None
    if profile.kind == "number":
        low, high = min(profile.counts), max(profile.counts)
        if high - low >= 2 * len(profile.counts) or (is_time and high - low >= len(profile.counts)):
            if is_time:
                return None
            if low < _LEAST_SERIAL:
                return Verdict("setting", "it is named like a block, but skips numbers", "block")
    otherwise: Role | None = None if _marks_groups(profile) and not is_time else "setting"
    if ledger.having("block") or profile.filled < 3 * len(profile.counts):
        return Verdict("label", "it says where or when a run was made", otherwise)
    reason = "runs that share it may share an offset"
    return Verdict("block", reason, otherwise)


def _marks_groups(profile: Profile) -> bool:
    """Whether its values are those of batches: 1, 2, 3 or A, B, C, one after the other."""
    if profile.kind == "number":
        is_counted = max(profile.counts) - min(profile.counts) < len(profile.counts)
    else:
        is_counted = profile.is_serial or all(len(text) == 1 for text in profile.counts)
    return is_counted and profile.is_sequence


def _label(profile: Profile, others: int, *, is_first: bool) -> Verdict | None:
    name = profile.name
    if profile.kind == "date":
        return Verdict("label", "it holds dates")
    if name.is_date and not name.has_unit:
        return Verdict("label", "it is named like a date", "setting")
    if name.is_remark and profile.kind == "text" and not profile.has_levels:
        return Verdict("label", "it holds remarks")
    if name.is_remark and profile.kind == "text":
        return Verdict("label", "it is named like a remark", "setting")
    if name.is_remark:
        return Verdict("setting", "it holds numbers, but is named like a remark", "label")
    if verdict := _phase(profile, others):
        return verdict
    if profile.kind == "number" and not profile.is_whole:
        is_code = name.is_label and name.is_identifier and profile.is_unique
        return Verdict("label", "it numbers the rows") if is_code else None
    if name.is_label and profile.is_unique:
        if profile.kind == "text":
            return Verdict("label", "it names the rows")
        is_dense = max(profile.counts) - min(profile.counts) < 2 * profile.filled
        return Verdict("label", "it numbers the rows", None if is_dense else "setting")
    if verdict := _restarting(profile):
        return verdict
    if name.is_label:
        is_vague = bool({"sample", "name", "test", "label", "code"} & set(name.words))
        sure = _marks_groups(profile) and not is_vague
        return Verdict("label", "its name is that of a label", None if sure else "setting")
    if profile.kind == "number":
        return _counter(profile, is_first=is_first) if others else None
    if len(profile.counts) > _MOST_CHOICES and profile.is_unique and others:
        return Verdict("label", f"it has {len(profile.counts):,} different texts", "setting")
    is_screen = name.is_substance or name.is_substituent
    if profile.is_unique and others and not is_screen and profile.filled > 2:
        is_plain = name.is_recipe or name.is_identifier or (is_first and profile.filled > 8)
        return Verdict("label", "it names the rows", None if is_plain else "setting")
    if all(len(word(text).split()) > 5 for text in profile.counts):
        return Verdict("label", "it holds remarks", "setting")
    return None


def _restarting(profile: Profile) -> Verdict | None:
    """A counter that starts again in each series. A factor does so too, in series of one length."""
    if not profile.is_whole or profile.name.has_unit or profile.name.is_setting:
        return None
    numbers = profile.numbers
    starts = np.flatnonzero(np.diff(numbers, prepend=np.nan) != 1)
    lengths = np.diff([*starts, len(numbers)])
    if len(starts) < 2 or np.ptp(numbers[starts]) != 0 or numbers[0] not in (0, 1):
        return None
    is_named = profile.name.is_identifier or profile.name.is_label
    is_uneven = np.ptp(lengths) > 0 and lengths.mean() >= _SHORTEST_SERIES
    if not (is_named or is_uneven):
        return None
    sure = is_named and (is_uneven or profile.name.is_label)
    return Verdict("label", "it counts up, and starts again", None if sure else "setting")


def _phase(profile: Profile, others: int) -> Verdict | None:
    """A column that tells the first runs from the proposed ones, or corners from the centre."""
    if profile.kind != "text" or not others or profile.name.is_substance:
        return None
    if 2 * sum(Name(text).is_phase for text in profile.counts) > len(profile.counts):
        is_plain = profile.name.is_vague or profile.name.is_label
        return Verdict("label", "it says why a run was made", None if is_plain else "setting")
    if profile.name.is_vague and not profile.is_balanced and not profile.is_unique:
        return Verdict("setting", "its name does not say what it is", "label")
    return None


def _counter(profile: Profile, *, is_first: bool) -> Verdict | None:
    """A column of whole numbers that counts the rows, in order or shuffled."""
    name, count = profile.name, profile.filled
    if len(profile.counts) < count or count < 4 or (name.has_unit and count <= _MOST_SHUFFLED):
        return None
    if name.is_result and not name.is_identifier:
        return None
    if name.is_recipe or (name.is_identifier and name.words[-1] in ("id", "no", "nr", "#")):
        return Verdict("label", "it numbers the rows")
    span = max(profile.counts) - min(profile.counts) + 1
    in_order = bool((np.diff(profile.numbers[~np.isnan(profile.numbers)]) > 0).all())
    from_one = span == count and min(profile.counts) in (0, 1)
    if from_one and name.words == ["std"]:
        return Verdict("label", "it numbers the rows")
    if name.is_setting and count <= _MOST_SHUFFLED:
        return None
    if in_order and (from_one or (is_first and span < 1.5 * count)):
        sure = count > _MOST_SHUFFLED and not (name.has_unit or name.is_setting)
        return Verdict("label", "it counts up from row to row", None if sure else "setting")
    if from_one and count > _MOST_SHUFFLED:
        return Verdict("label", f"it has each number up to {max(profile.counts):g} once", "setting")
    return None
