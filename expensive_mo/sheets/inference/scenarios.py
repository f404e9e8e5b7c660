"""The column that names each run's scenario, and the columns that are its settings."""

from typing import Any, Literal

import numpy as np

from expensive_mo.definition.variables import Scenario
from expensive_mo.sheets.inference.dependence import is_fixed, is_no_chance, is_second_name
from expensive_mo.sheets.inference.ledger import Ledger, Verdict
from expensive_mo.sheets.inference.profiles import Profile

_BLANK = "it is blank. Write the scenario of this run."


def find_settings(ledger: Ledger) -> None:
    """A column with one value in each scenario is no part of a design."""
    for key in ledger.having("scenario"):
        own = ledger.descriptors.setdefault(key, [])
        for profile in (*ledger.having("descriptor"), *ledger.settings()):
            if len(profile.counts) < 2 or not is_fixed(profile.codes, key.codes):
                continue
            ledger.decide(profile, _verdict(profile, key, ledger))
            if ledger.verdicts[profile].role == "descriptor" and _is_complete(profile):
                own.append(profile)


def complain_of_scenarios(ledger: Ledger) -> None:
    """Note each run whose scenario cannot be read."""
    for key in ledger.having("scenario"):
        problems = dict.fromkeys(np.flatnonzero(key.gaps).tolist(), _BLANK) | key.faults
        for i, problem in sorted(problems.items()):
            if key.needed[i]:
                key.table.complain(key.rows[i], key.place, problem)


def scenario_of(key: Profile, ledger: Ledger, over: Literal["worst", "mean"] | None) -> Scenario:
    """The variable, with its scenarios in the table's order."""
    first = {_plain(key, name): key.values.index(name) for name in key.counts}
    settings = {
        name: {each.title: _plain(each, each.values[i]) for each in ledger.descriptors[key]}
        for name, i in first.items()
    }
    return Scenario(key.title, list(first), settings=settings, over=over)


def _verdict(profile: Profile, key: Profile, ledger: Ledger) -> Verdict:
    reason = f"each {key.title} has one value of it"
    if profile in ledger.totals or not is_no_chance(profile.codes, key.codes):
        return Verdict("setting", reason, "descriptor")
    if not _is_complete(profile):
        return Verdict("derived", f"it follows from {key.title}, and has gaps")
    # A variable of the design may also have been set once for each scenario.
    otherwise: Any = None if is_second_name(profile, key) else "setting"
    return Verdict("descriptor", f"{reason}, so it is part of the scenario", otherwise)


def _is_complete(profile: Profile) -> bool:
    return not profile.faults and profile.filled == len(profile.values)


def _plain(profile: Profile, value: Any) -> Any:
    return int(value) if profile.is_whole else value
