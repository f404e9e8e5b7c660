"""Columns that follow from a choice: descriptors, the amounts of a recipe, and conditions."""

import math

import numpy as np

from expensive_mo.definition.syntax import spelled
from expensive_mo.sheets.inference.guess import listing
from expensive_mo.sheets.inference.ledger import Ledger, Verdict
from expensive_mo.sheets.inference.profiles import Profile, combined, means_nothing
from mo_core.arrays import Indices, Mask
from mo_core.errors import InputError

# One column counts as following from another if chance would do that more rarely than this.
_RISK = 2e-3
_FEWEST_GROUPS = 5


def place_descriptors(ledger: Ledger) -> None:
    """Find the choice that each of the user's descriptors describes."""
    placed = [profile for own in ledger.descriptors.values() for profile in own]
    for profile in (p for p in ledger.having("descriptor") if p not in placed):
        keys = [key for key in ledger.settings("text") if is_fixed(profile.codes, key.codes)] or [
            key
            for key in ledger.settings("number")
            if not key.is_unique and None not in key.values and is_fixed(profile.codes, key.codes)
        ]
        if not keys or profile.kind != "number" or None in profile.values:
            raise InputError(
                f"{profile.title!r} cannot be a descriptor. That needs a column of choices, and "
                "one number for each of its options. Give it another role."
            )
        key = min(keys, key=lambda each: (each not in ledger.given, len(each.counts)))
        # The numbers that name the options describe them too.
        ledger.descriptors.setdefault(key, [key] * (key.kind == "number")).append(profile)
        ledger.decide(key, Verdict("setting", f"{profile.title} describes it"))
        ledger.given.add(key)


def find_dependent(ledger: Ledger) -> None:
    """Decide for each choice whether it names a recipe, or is described by the columns it fixes."""
    keys = [p for p in ledger.settings() if _may_be_key(p)]
    keys.sort(key=lambda p: (p not in ledger.given, -len(p.counts), *_clumsiness(p)))
    for key in keys:
        if key not in ledger.settings():
            continue
        fixed = [p for p in ledger.settings() if p is not key and _follows(p, key)]
        if key.kind == "number" and not (key.name.is_recipe or key.name.is_kind):
            coarser = [p.title for p in fixed if len(p.counts) < len(key.counts)]
            if not fixed and key.is_balanced and len(key.counts) > _FEWEST_GROUPS:
                reason = f"it takes each number from 1 to {len(key.counts)}, as a counter does too"
                ledger.decide(key, Verdict("setting", reason, "label"))
            elif coarser or len(fixed) > 1:
                reason = (
                    f"it numbers groups of runs with one {listing(coarser or [fixed[0].title], 3)}"
                )
                ledger.decide(key, Verdict("label", reason, "setting"))
            continue
        if not fixed and _has_many_names(key) and len(ledger.settings()) > 2:
            reason = f"it has {len(key.counts):,} different names"
            ledger.decide(key, Verdict("label", reason, "setting"))
        if _names_recipes(key, fixed, ledger):
            reason = f"it names a combination of {listing([p.title for p in fixed], 3)}"
            sure = key.name.is_recipe or key.name.is_identifier
            ledger.decide(key, Verdict("label", reason, None if sure else "setting"))
            continue
        for profile in fixed:
            _describe(ledger, key, profile)


def find_conditions(ledger: Ledger, *, from_zeros: bool) -> None:
    """Give `when` to each setting that is blank, or 0, with just some options of a choice."""
    for profile in ledger.settings():
        for choice in ledger.settings("text"):
            is_gate = any(spelled(profile.title) in text for text in ledger.conditions.values())
            if choice is profile or choice in ledger.conditions or profile in ledger.totals:
                continue
            if is_gate and profile.kind == "text":
                continue
            if off := _options_without(profile, choice, from_zeros=from_zeros):
                texts = [f'"{option}"' if "'" in option else f"'{option}'" for option in off]
                test = f"!= {texts[0]}" if len(off) == 1 else f"not in [{', '.join(texts)}]"
                ledger.conditions[profile] = f"{spelled(choice.title)} {test}"
                ledger.rules.append(
                    f"{profile.title} is set only when {ledger.conditions[profile]}. "
                    "In the other rows it is blank or 0."
                )
                inactive = [value in off for value in choice.values]
                profile.leave_blank(np.array(inactive))
                break


def _may_be_key(profile: Profile) -> bool:
    """Whether it is a choice, or numbers some groups from 1 on."""
    name, counts = profile.name, profile.counts
    if profile.kind == "text" or name.is_recipe or name.is_kind:
        return True
    return profile.counts_from_one and len(counts) >= _FEWEST_GROUPS and not profile.is_unique


def _has_many_names(key: Profile) -> bool:
    """Whether it has too many options, each used too seldom, to be a likely choice."""
    is_picked = key.name.is_substance or key.name.is_substituent or key.name.is_kind
    if is_picked or key.is_balanced or len(key.counts) < 8:
        return False
    return key.name.is_recipe or key.name.is_identifier or 2 * len(key.counts) > key.filled


def is_fixed(codes: Indices, key: Indices) -> bool:
    """Whether each code of the key comes with only one of the `codes`."""
    return len(np.unique(key * (codes.max() + 1) + codes)) == len(np.unique(key))


def is_no_chance(codes: Indices, key: Indices, tries: int = 1) -> bool:
    """Whether independent columns would seldom be fixed so, in this many pairs of columns."""
    shares = np.bincount(codes) / len(codes)
    return (len(key) - len(np.unique(key))) * math.log(shares @ shares) < math.log(_RISK / tries)


def is_second_name(profile: Profile, key: Profile) -> bool:
    """Whether its heading shows that it belongs to the key, as substrate_smiles does."""
    return _is_named_after(profile, key) or _is_formula(profile)


def _is_formula(profile: Profile) -> bool:
    return "smiles" in profile.name.words


def _clumsiness(profile: Profile) -> tuple[bool, bool, int]:
    """Of columns that say the same, people know the name best, and else the shortest."""
    length = sum(len(str(option)) for option in profile.counts)
    return _is_formula(profile), "name" not in profile.name.words, length


def _follows(profile: Profile, key: Profile) -> bool:
    """Whether each option of `key` comes with one value of the column, and not by chance."""
    if not is_fixed(profile.codes, key.codes):
        return False
    if key.name.is_recipe or key.is_unique:
        return key.name.is_recipe or _is_named_after(profile, key)
    return is_no_chance(profile.codes, key.codes)


def _is_named_after(profile: Profile, key: Profile, *, amounts: bool = False) -> bool:
    stem = key.name.stem[:1]
    return bool(stem) and profile.name.stem[:1] == stem and (amounts or not profile.name.is_amount)


def _names_recipes(key: Profile, fixed: list[Profile], ledger: Ledger) -> bool:
    numbers = [p for p in fixed if p.kind == "number" and not _is_named_after(p, key, amounts=True)]
    if key in ledger.given or not fixed:
        return False
    choices = [p for p in fixed if p.kind == "text" and len(p.counts) < len(key.counts)]
    if key.name.is_recipe or (len(choices) > 1 and is_fixed(key.codes, combined(choices))):
        return True
    if any(_is_formula(p) and len(p.counts) == len(key.counts) for p in fixed):
        return False
    if key.name.is_identifier and not key.name.is_substance:
        return not all(_is_named_after(p, key) for p in fixed)
    if any(p in ledger.given or p in ledger.totals for p in numbers) and len(numbers) > 1:
        return not key.name.is_substance or all(p in ledger.totals for p in numbers)
    if key.name.is_substance or key.name.is_kind:
        return False
    if len(choices) > 1 and not numbers:
        return True
    are_set = 2 * sum(p.name.is_setting or p.name.is_amount for p in numbers) >= len(numbers)
    return bool(numbers) and (are_set or (key.is_serial and len(numbers) > 1))


def _describe(ledger: Ledger, key: Profile, profile: Profile) -> None:
    is_own = _is_named_after(profile, key)
    is_quantity = profile.name.is_process or profile.name.is_amount
    if profile.kind == "text":
        unsure = profile.name.is_substance and not is_second_name(profile, key)
        reason = f"it follows from {key.title}"
        ledger.decide(profile, Verdict("derived", reason, "setting" if unsure else None))
    elif profile in ledger.totals:
        return
    elif profile.counts_from_one and len(profile.counts) == len(key.counts):
        ledger.decide(profile, Verdict("derived", f"it numbers the options of {key.title}"))
    elif is_quantity and _is_round(profile) and not _is_named_after(profile, key, amounts=True):
        reason = f"it is named like one, though each {key.title} has one value of it"
        ledger.decide(profile, Verdict("setting", reason, "descriptor"))
    elif profile.gaps.any() or profile.faults or None in profile.values:
        ledger.decide(profile, Verdict("derived", f"it follows from {key.title}, and has gaps"))
    else:
        unsure = not (is_own or key in ledger.given or (key.name.is_substance and not is_quantity))
        verdict = Verdict("descriptor", f"it describes {key.title}", "setting" if unsure else None)
        if ledger.decide(profile, verdict):
            ledger.descriptors.setdefault(key, []).append(profile)


def _is_round(profile: Profile) -> bool:
    """Whether its numbers have two digits at most, as those that people choose mostly do."""
    return all(float(f"{value:.2g}") == value or value % 5 == 0 for value in profile.counts)


def _options_without(profile: Profile, choice: Profile, *, from_zeros: bool) -> list[str]:
    """The options with which the column never has a value, if they account for its gaps."""
    blank: Mask = profile.gaps
    unused = blank | (profile.numbers == 0) if profile.kind == "number" else blank
    rows = profile.needed
    if not unused.any():
        return []
    options = np.array(choice.values, dtype=object)
    off = sorted(set(options[rows]) - set(options[rows & ~unused]))
    named = [option for option in off if means_nothing(option)]
    for group in (named, off):
        inside = np.array([option in group for option in options]) & rows
        if not group or (blank & ~inside).any() or any("'" in o and '"' in o for o in group):
            continue
        if not (from_zeros or blank.any()):
            continue
        strays = (unused & rows & ~inside).sum()
        if group is named and strays <= 0.25 * (rows & ~inside).sum():
            return group
        share = inside.sum() / rows.sum()
        is_clear = share ** (inside.sum() - len(group)) < (0.3 if blank.any() else _RISK / 10)
        if not strays and is_clear:
            return group
    return []
