"""The steps from a table to the study that it suggests."""

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from expensive_mo.definition.objectives import Minimize
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.variables import Variable
from expensive_mo.domains.factory import checked_domain
from expensive_mo.errors.remedies import worded
from expensive_mo.sheets.candidates import read_candidates
from expensive_mo.sheets.cells import AmbiguousNumberError, as_text, is_unmeasured
from expensive_mo.sheets.entries import Results
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.inference import arithmetic, checks, dependence, gaps, outcomes, scenarios
from expensive_mo.sheets.inference.bookkeeping import set_aside
from expensive_mo.sheets.inference.cautions import question_settings
from expensive_mo.sheets.inference.guess import (
    Column,
    Corrections,
    Doubt,
    Goal,
    Guess,
    Unfinished,
    UnusableTableError,
    label_name,
)
from expensive_mo.sheets.inference.ledger import Ledger, Verdict
from expensive_mo.sheets.inference.profiles import Profile
from expensive_mo.sheets.inference.ranges import corrected, described, variable_of
from expensive_mo.sheets.inference.readings import own_readings
from expensive_mo.sheets.inference.runs import Runs, check_objective, places_of, runs_in, table_in
from expensive_mo.sheets.shorthand import Shorthand, stated
from expensive_mo.sheets.table import Table, TableError
from mo_core.errors import InputError, suggest

_AS_ASKED = "as you asked"


def guess_study(
    source: Source, corrections: Corrections | None = None, layout: Format | None = None
) -> Guess:
    """Give each column of a table a role, find the rules between settings, and try the result."""
    said, layout = corrections or Corrections(), layout or Format(shorthand=Shorthand(True))
    names = list(dict.fromkeys([*said.goals, *said.roles, *said.ranges]))
    table = table_in(source, layout, list(said.goals))
    shorthand, assumed = own_readings(table)
    table.layout = layout = replace(layout, shorthand=shorthand)
    places = places_of(table, names)
    runs, ledger = _runs_and_roles(table, said, places)
    for name in said.goals:
        check_objective(table, places[name])
    gaps.complain_of_cells(ledger, can_skip=not runs.candidates)
    scenarios.complain_of_scenarios(ledger)

    variables = {p: variable_of(p, ledger, listed=runs.candidates) for p in ledger.settings()}
    for name, change in said.ranges.items():
        for profile in (p for p in variables if p.place == places[name]):
            variables[profile] = corrected(variables[profile], change, profile)
    for key in ledger.having("scenario"):
        variables[key] = scenarios.scenario_of(key, ledger, said.over)
    if ledger.settings() and not runs.candidates and not table.faults:
        _try_batch(ledger, variables, said)
    goals = {places[name]: (name, goal) for name, goal in said.goals.items()}
    used = [*variables, *ledger.having("objective"), *ledger.having("outcome")]
    used += [p for key in ledger.having("scenario") for p in ledger.descriptors[key]]
    readings = {
        text: reading
        for p in (() if table.faults else used)
        if p.kind == "number" or ledger.verdicts[p].role in ("objective", "outcome")
        for text, reading in p.shorthand().items()
    }
    layout = replace(
        layout,
        shorthand=layout.shorthand if readings or layout.shorthand.own else Shorthand(),
        blank_as_zero=tuple(p.title for p in ledger.zeros if p in variables),
    )
    doubts = [
        *ledger.open_questions(),
        *ledger.doubts,
        *checks.quantities_as_text(ledger.settings()),
        *checks.alike_options(list(variables)),
        *runs.doubts,
        *assumed,
        *checks.coded_quantities(ledger.settings()),
        *checks.far_values([*ledger.settings(), *ledger.having("objective")]),
        *map(Doubt, table.doubts([profile.place for profile in used])),
    ]
    unsure = {title for doubt in doubts for title in doubt.columns}
    columns = tuple(_column(p, ledger, variables, goals, unsure) for p in ledger.verdicts)
    if said.goals:  # until then, a column that cannot be read may yet get another role
        _raise_problems(table, columns)
    remarks = [f"The sheet {table.sheet!r} was read."] * (not table.alone) + table.remarks
    guess = Guess(
        source=source,
        layout=layout,
        sheet=table.sheet,
        sheets=tuple(table.sheets),
        columns=columns,
        constraints=(*ledger.constraints, *said.constraints),
        rules=tuple(ledger.rules),
        doubts=tuple(sorted(doubts, key=lambda doubt: not doubt.columns)),
        remarks=(*remarks, *([stated(readings)] if readings else []), *runs.remarks),
        results=int(runs.done.sum()),
        waiting=int((~runs.done).sum()),
        unfinished=_unfinished(table, runs, ledger),
        candidates=runs.candidates,
    )
    return _read_once(guess) if ledger.settings() and goals else guess


def _runs_and_roles(
    table: Table, said: Corrections, places: Mapping[str, int]
) -> tuple[Runs, Ledger]:
    """A row that is skipped is no evidence, so the roles are found again without it."""
    goals, skipped = {name: places[name] for name in said.goals}, set[int]()
    while True:
        runs = runs_in(table, goals, said.candidates, skipped)
        ledger = _ledger(table, runs, said, places)
        _ask_for_decimal_mark(table, ledger)
        _find_roles(ledger, said, candidates=runs.candidates)
        may_skip = table.layout.skip_incomplete and not runs.candidates
        if not (incomplete := may_skip and gaps.incomplete_rows(ledger)):
            return runs, ledger
        skipped |= incomplete


def _ask_for_decimal_mark(table: Table, ledger: Ledger) -> None:
    """A role rests on the column's values, so those must be known first."""
    for profile, verdict in ledger.verdicts.items():
        for i, fault in profile.faults.items():
            if isinstance(fault, AmbiguousNumberError) and verdict.role not in ("ignored", "label"):
                table.complain(profile.rows[i], profile.place, fault)
    table.raise_problems()


def _raise_problems(table: Table, columns: tuple[Column, ...]) -> None:
    try:
        table.raise_problems()
    except TableError as problems:
        error = UnusableTableError(problems.cause)
        error.table, error.columns = table, columns
        raise error from None


def _unfinished(table: Table, runs: Runs, ledger: Ledger) -> tuple[Unfinished, ...]:
    settings = [*ledger.settings(), *ledger.having("scenario")]
    labels = [*ledger.having("label"), *ledger.having("block")]
    return tuple(
        Unfinished(
            table.numbers[row],
            {p.title: p.values[i] for p in settings},
            {label_name(p.title): as_text(p.cells[i]) for p in labels if p.cells[i] is not None},
        )
        for i, row in enumerate(runs.rows)
        if not (runs.done[i] or runs.candidates)
        and all(is_unmeasured(p.cells[i]) for p in ledger.having("outcome"))
    )


def _ledger(table: Table, runs: Runs, said: Corrections, places: Mapping[str, int]) -> Ledger:
    needed = np.ones_like(runs.done) if runs.candidates else runs.done
    needed = needed if needed.any() else ~needed
    roles = {places[name]: role for name, role in said.roles.items()}
    roles |= {places[name]: "objective" for name in said.goals}
    ledger = Ledger({})
    for place, name in enumerate(table.header):
        if name or any(cell is not None for cell in table.column(place)):
            profile = Profile(table, place, runs.rows, needed)
            role = roles.get(place)
            ledger.verdicts[profile] = Verdict(role or "setting", _AS_ASKED if role else "")
            if role and not name and role not in ("ignored", "derived"):
                raise InputError(f"{table.name}: {profile.title} has no name. Give it one.")
            ledger.given |= {profile} if role else set()
    return ledger


def _find_roles(ledger: Ledger, said: Corrections, *, candidates: bool) -> None:
    """Each step sees only the columns that the steps before it left as settings."""
    arithmetic.mark_mixtures(ledger)
    set_aside(ledger)
    scenarios.find_settings(ledger)
    outcomes.find_deviations(ledger)
    dependence.place_descriptors(ledger)
    dependence.find_dependent(ledger)
    outcomes.find_outcomes(ledger)
    if said.only:
        _keep_only_given(ledger)
    constrain = said.rules and not candidates
    arithmetic.find_derived(ledger, constrain=constrain)
    outcomes.find_unplanned(ledger)
    dependence.find_conditions(ledger, from_zeros=said.rules)
    gaps.settle_gaps(ledger)
    outcomes.keep_usable(ledger, candidates=candidates)
    ledger.totals.clear()
    if constrain:
        arithmetic.find_mixtures(ledger)
    _leave_repeated_names(ledger)
    question_settings(ledger, candidates=candidates)


def _keep_only_given(ledger: Ledger) -> None:
    """The user has named all settings, which also settles every doubt about a role."""
    outcomes.find_unplanned(ledger)
    for profile, verdict in ledger.verdicts.items():
        if verdict.role == "setting":
            verdict = Verdict("ignored", "--only leaves it out")
        ledger.decide(profile, verdict._replace(otherwise=None))


def _leave_repeated_names(ledger: Ledger) -> None:
    """The study finds its columns by name, so it can use none whose name is repeated."""
    for profile, verdict in ledger.verdicts.items():
        if verdict.role in ("setting", "scenario", "outcome", "label", "block"):
            try:
                profile.table.find([profile.title])
            except InputError:
                if verdict.role == "setting" or profile in ledger.given:
                    raise
                ledger.decide(profile, Verdict("ignored", "another column has the same name"))


def _try_batch(ledger: Ledger, variables: dict[Profile, Variable], said: Corrections) -> None:
    """Keep the totals that past rows clearly respect, and warn of other patterns."""
    settings = ledger.settings()
    taken = {j for j, profile in enumerate(settings) if profile in ledger.totals}
    patterns = checks.past_regularities(settings, taken)
    for pattern in patterns if said.rules else ():
        if pattern.is_rule and not taken & set(pattern.columns):
            taken |= set(pattern.columns)
            ledger.constraints.append(pattern.text)
            how = worded(python=" --no-rules drops it.", page="")
            ledger.rules.append(f"{pattern.text}, as in every row.{how}")
    # The user's constraints may name outcomes, which this schema then takes for new ones.
    constraints = [*ledger.constraints, *said.constraints]
    titles = [p.title for role in ("objective", "outcome") for p in ledger.having(role)]
    spare = list(said.goals) or ["_".join(p.title for p in settings) + "_"]
    others = [title for title in titles if title not in spare]
    schema = Schema(variables.values(), map(Minimize, spare), others, constraints)
    ledger.doubts += checks.trial_batch(schema, list(variables), patterns)


def _column(
    profile: Profile,
    ledger: Ledger,
    variables: Mapping[Profile, Variable],
    goals: Mapping[int, tuple[str, Goal]],
    unsure: Container[str],
) -> Column:
    role, reason, _ = ledger.verdicts[profile]
    if profile.place in goals:
        name, goal = goals[profile.place]
        return Column(
            name, role, reason, goal if isinstance(goal, str) else f"near {goal:g}", goal=goal
        )
    variable = variables.get(profile)
    values = "" if variable is None else described(variable)
    if role == "outcome" and profile.kind == "number" and profile.counts:
        values = f"{min(profile.counts):.4g} to {max(profile.counts):.4g}"
    if not reason:
        repeats = f"it takes {len(profile.counts):,} different values"
        reason = f"it applies when {when}" if (when := ledger.conditions.get(profile)) else repeats
    return Column(profile.title, role, reason, values, variable, sure=profile.title not in unsure)


def _read_once(guess: Guess) -> Guess:
    """Read the table as the study will, so that no file is written that cannot be opened."""
    schema = guess.schema()
    names = [column.name for column in guess.columns]
    if unknown := [name for name in schema.required if name not in names]:
        raise InputError(
            f"A constraint names {unknown[0]!r}, which is no column. {suggest(unknown[0], names)}"
        )
    if guess.candidates:
        checked_domain(schema, read_candidates(guess.source, schema, guess.layout))
    results = Results(guess.source, guess.layout, schema, [])
    for entry in results.entries:
        if entry.state != "pending":
            results.complete_settings(entry)
    results.table.raise_problems()
    remarks = dict.fromkeys([*results.table.remarks, *guess.remarks])
    doubts = dict.fromkeys([*guess.doubts, *map(Doubt, results.doubts)])
    return replace(guess, remarks=tuple(remarks), doubts=tuple(doubts))
