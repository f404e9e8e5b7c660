"""What the blank cells of a setting mean, where no condition explains them."""

import numpy as np

from expensive_mo.errors.remedies import Remedy
from expensive_mo.sheets.cells import is_unmeasured
from expensive_mo.sheets.inference.guess import Doubt, by_role, flag_for
from expensive_mo.sheets.inference.ledger import Ledger, Verdict
from expensive_mo.sheets.inference.profiles import Profile
from expensive_mo.sheets.values import is_blank

SKIP_INCOMPLETE = Remedy(
    "skip_incomplete",
    "pass skip_incomplete=True",
    "add --skip-incomplete",
    "tick “Skip rows that lack a setting”",
    "skip such rows",
)
_DITTO = "it is blank. If it is the same as above, fill the value down."


def settle_gaps(ledger: Ledger) -> None:
    """Read a blank as none of an ingredient, or take the column for a measured one, or complain."""
    for profile in ledger.settings():
        if profile.gaps.any():
            _settle(ledger, profile)


def incomplete_rows(ledger: Ledger) -> set[int]:
    """The indices of the table's rows that lack a number for a setting."""
    return {
        row
        for p in ledger.settings("number")
        for row, cell, value, needed in zip(p.rows, p.cells, p.values, p.needed, strict=True)
        if needed and value is None and is_unmeasured(cell)
    }


def complain_of_cells(ledger: Ledger, *, can_skip: bool) -> None:
    """Note each cell of a setting that the study could not read."""
    blank = (
        f"it is blank. Fill it in, or leave the column out {by_role('ignored', 'Ignored')}. If it "
        f"was measured, say so {by_role('outcome', 'Other outcome')}."
    ) + f" {SKIP_INCOMPLETE.sentence}" * can_skip
    for profile in ledger.settings():
        problems: dict[int, object] = dict(profile.faults)
        if _is_ditto(profile):
            problems |= dict.fromkeys(np.flatnonzero(profile.gaps).tolist(), _DITTO)
        elif profile.kind != "text":
            problems |= dict.fromkeys(np.flatnonzero(profile.gaps).tolist(), blank)
        for i, problem in sorted(problems.items()):
            if profile.needed[i]:
                profile.table.complain(profile.rows[i], profile.place, problem)


def _settle(ledger: Ledger, profile: Profile) -> None:
    name, is_given = profile.name, profile in ledger.given
    is_sparse = 2 * profile.gaps.sum() >= profile.needed.sum()
    rows = profile.rows_named(profile.gaps)
    if profile in ledger.totals:
        profile.fill_with_zeros()
        ledger.zeros.append(profile)
    elif _is_ditto(profile):
        return
    elif profile.kind == "text" and is_sparse and not (name.is_substance or is_given):
        ledger.decide(profile, Verdict("label", "it holds text in a few rows", "setting"))
    elif profile.kind == "text":
        text = f"{profile.title} is blank in {rows}. That was taken for a choice of its own: none."
        ledger.doubts.append(Doubt(f"{text} If it is not, fill it in.", columns=(profile.title,)))
    elif _looks_measured(ledger, profile) and not is_given:
        ledger.decide(profile, Verdict("outcome", "it has gaps, as measurements do", "setting"))
    elif _may_be_unused(profile):
        profile.fill_with_zeros()
        ledger.zeros.append(profile)
        text = f"{profile.title} is blank in {rows}. That was read as 0."
        advice = "If it was not 0, fill it in. If it was measured, say so."
        flag = flag_for("outcome", profile.title)
        ledger.doubts.append(Doubt(f"{text} {advice}", flag, (profile.title,)))
    elif is_sparse:
        ledger.decide(profile, Verdict("outcome", "it is empty in many rows", "setting"))


def _may_be_unused(profile: Profile) -> bool:
    """Whether it is an amount that is never written as 0, and is blank too often for a slip."""
    if profile.kind != "number" or not profile.counts or min(profile.counts) <= 0:
        return False
    written = {profile.cells[i] for i in np.flatnonzero(profile.gaps)}
    if not all(map(is_blank, written)):
        return False
    is_dashed = None not in written
    is_amount = profile.name.is_amount or profile.name.is_substance
    is_often = profile.gaps.sum() >= max(2, 0.1 * profile.needed.sum())
    return not profile.name.is_process and (is_dashed or is_often) and is_amount


def _looks_measured(ledger: Ledger, profile: Profile) -> bool:
    """Whether it has irregular values, and stands last, where the measurements begin."""
    if profile.has_levels or profile.name.is_setting or "-" in profile.cells:
        return False
    return all(p.gaps.any() for p in ledger.settings() if p.place > profile.place)


def _is_ditto(profile: Profile) -> bool:
    """Whether each value is written once above blanks, as merged cells are saved in CSV."""
    filled = np.flatnonzero(~profile.gaps)
    if len(filled) < 2 or filled[0] > 0 or not profile.gaps.any():
        return False
    lengths = np.diff([*filled, len(profile.gaps)])
    return bool(lengths.min() > 1 and (np.ptp(lengths) == 0 or len(profile.counts) == len(filled)))
