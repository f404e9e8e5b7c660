"""Trying a guess before it is written: a trial batch, and a look at values that lie far off."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from acquisition.data.stretches import stretches
from expensive_mo.definition.schema import Schema
from expensive_mo.domains.factory import checked_domain
from expensive_mo.sheets.cells import as_text, word
from expensive_mo.sheets.inference.chance import some_rows
from expensive_mo.sheets.inference.guess import Doubt, listing, option
from expensive_mo.sheets.inference.profiles import Profile
from expensive_mo.sheets.inference.regularities import Regularity, regularities
from mo_core.arrays import Floats

_BATCH = 100
_MANY = 30
_MOST_ROWS = 5000
_MOST_WARNINGS = 3
_FILLER = re.compile(r"[ _]|\.(?!\d)|(?<=\w)-(?=[^\W\d])")


def past_regularities(settings: Sequence[Profile], tied: set[int]) -> list[Regularity]:
    """The patterns in the settings of past rows."""
    X = _coded(settings, [profile.values for profile in settings])
    needed = np.any([profile.needed for profile in settings], axis=0)
    rows = np.random.default_rng(0).permutation(some_rows(X[needed], _MOST_ROWS))
    return regularities(settings, rows, tied) if len(rows) > 3 else []


def trial_batch(
    schema: Schema, settings: Sequence[Profile], patterns: Sequence[Regularity]
) -> list[Doubt]:
    """Draw random proposals, and warn of each pattern that many of them break."""
    domain = checked_domain(schema, None)
    batch = schema.settled(domain._settings(domain.sample(_BATCH, np.random.default_rng(0))))
    Z = _coded(settings, [[row[profile.title] for row in batch] for profile in settings])
    doubts: list[Doubt] = []
    covered: list[set[int]] = []
    for pattern in patterns:
        columns = set(pattern.columns)
        broken = int((~pattern.test(Z)).sum())
        if broken < _MANY or any(len(each & columns) > 0.75 * len(columns) for each in covered):
            continue
        if pattern.fitted > 1:  # two ranges for much the same columns say the same
            covered.append(columns)
        text = (
            f"In nearly all past rows, {pattern.text}. In a trial batch, {broken} of {_BATCH} "
            "proposals break this."
        )
        if pattern.is_constraint:
            flag = option("--constraint", pattern.text)
            doubts.append(Doubt(f"{text} If it must hold, make it a constraint.", flag))
        else:
            advice = "If other combinations cannot be run, write a constraint in the study file."
            doubts.append(Doubt(f"{text} {advice}"))
    doubts = doubts[:_MOST_WARNINGS]
    tried = len(set(zip(*(profile.values for profile in settings), strict=True)))
    if domain.size <= tried:
        text = "The table has every combination of these settings, so nothing new can be proposed."
        doubts.append(Doubt(f"{text} Widen a range or add a choice in the study file."))
    return doubts


def far_values(profiles: Sequence[Profile]) -> list[Doubt]:
    """A doubt for each column with a lone value that looks like a slip of the decimal point."""
    doubts = []
    for profile in profiles:
        if profile.kind != "number" or profile.filled < 5:
            continue
        numbers = profile.numbers
        far = stretches(np.column_stack([numbers, -numbers])).factor.max(axis=1) > 0
        if far.sum() != 1:
            continue
        (value,), rest = numbers[far], numbers[~far & ~np.isnan(numbers)]
        low, high = rest.min(), rest.max()
        mended = value * 10.0 ** np.array([-3, -2, -1, 1, 2, 3])
        if (np.abs(mended - np.clip(mended, low, high)) <= (high - low) / 2).any():
            text = (
                f"In {profile.rows_named(far)}, {profile.title} is {as_text(float(value))}, "
                f"and the other rows have {low:.6g} to {high:.6g}. If that is a slip, correct it."
            )
            doubts.append(Doubt(text))
    return doubts


def quantities_as_text(settings: Sequence[Profile]) -> list[Doubt]:
    """A doubt for each choice whose options are mostly numbers, such as "30 min" and "2 h"."""
    return [
        Doubt(
            f"{profile.title} was taken as a choice, since its cells are not all numbers in one "
            "unit. For a range, write them so.",
            columns=(profile.title,),
        )
        for profile in settings
        if profile.kind == "text"
        and (profile.name.is_process or profile.name.is_amount)
        and not profile.name.is_substance
        and 2 * sum(text[0].isdigit() for text in profile.counts) >= len(profile.counts)
    ]


def alike_options(settings: Sequence[Profile]) -> list[Doubt]:
    """A doubt for each choice with options that may be spellings of one, such as Pd and PD."""
    doubts = []
    for profile in (p for p in settings if p.kind == "text"):
        spellings: dict[str, list[str]] = {}
        for text in profile.counts:
            spellings.setdefault(_FILLER.sub("", word(text)), []).append(repr(text))
        if alike := [" and ".join(texts) for texts in spellings.values() if len(texts) > 1]:
            text = f"In {profile.title}, {listing(alike, 3)} were taken as different options."
            advice = "If they are the same, spell them alike."
            doubts.append(Doubt(f"{text} {advice}", columns=(profile.title,)))
    return doubts


def coded_quantities(settings: Sequence[Profile]) -> list[Doubt]:
    """A doubt if columns that are named in real units hold levels such as -1, 0 and 1."""
    titles = [p.title for p in settings if p.is_centred and p.name.has_unit and p.has_levels]
    text = (
        f"The values of {listing(titles, 3)} look like coded levels, so the proposals will be "
        "coded too. For proposals in real units, put those in the table."
    )
    return [Doubt(text)] if len(titles) > 1 else []


def _coded(settings: Sequence[Profile], columns: Sequence[Sequence[Any]]) -> Floats:
    """Numbers, with a code for each text and 0 for an inactive number, shape (n, d)."""
    coded = []
    for profile, values in zip(settings, columns, strict=True):
        if profile.kind == "number":
            coded.append([value or 0.0 for value in values])
        else:
            index = {text: i for i, text in enumerate(sorted(profile.counts))}
            coded.append([index.get(value, -1) for value in values])
    return np.array(coded, dtype=np.float64).T
