"""What each row of a table of results says."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field

from expensive_mo.data.frames import MARKS, excluded_column
from expensive_mo.definition.renaming import names_in
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import integer
from expensive_mo.errors.remedies import OVERWRITE
from expensive_mo.sheets import cells
from expensive_mo.sheets.cells import Cell, Percent
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.headers import NOTE_NAMES, heading
from expensive_mo.sheets.percentages import Evidence, add_signs, drop_signs, stated_values
from expensive_mo.sheets.scenarios import check_scenario
from expensive_mo.sheets.shorthand import Reading
from expensive_mo.sheets.table import Table, read_table, rows_named
from expensive_mo.sheets.units import Scales, column_unit, same_unit
from expensive_mo.sheets.values import (
    all_options,
    column_in_percent,
    is_blank,
    missing_column,
    options_of,
    outcome_reading,
    shorthand_reader,
)
from expensive_mo.trial import FINISHED, PREDICTED, State, Trial, written_column
from mo_core.errors import InputError

ERASE = "erase"
ID_NAMES = ("trial", "trial id")
# The label under which a study keeps a lab's own column "Trial", as that name is the study's.
OWN_TRIAL = "own trial"


@dataclass
class Entry:
    """One row. It holds only the settings and outcomes whose cells are filled."""

    row: int
    id: int | None = None
    study: str = ""
    state: State = "pending"
    params: Params = field(default_factory=dict)
    outcomes: dict[str, float] = field(default_factory=dict)
    sem: dict[str, float] = field(default_factory=dict)
    note: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    excluded: str = ""
    given: Params = field(default_factory=dict)  # `params`, before inactive values were dropped
    computed: frozenset[str] = frozenset()  # the names that need no cell
    erased: list[str] = field(default_factory=list)
    unmeasured: list[str] = field(default_factory=list)  # by a word such as NA
    written: dict[str, str] = field(default_factory=dict)  # the cells that are in shorthand
    exported: dict[str, str] = field(default_factory=dict)  # such texts, as an export has them
    called_failed: bool = False  # though it has a number
    no_number: bool = False  # which is the only sign that it failed


class Results:
    """A table read against a schema.

    Attributes:
        columns: The column of each of the study's names that has one.
        entries: The rows that have a trial id or a result.
        unused: The columns that hold something, and mean nothing to the study.
        lacking: The outcomes that have no column.
        doubts: What was read, but may not be what the user meant.
        guesses: The same, if the table changes the study.
        scales: Those of the study, with what this table adds.
        rescaled: For each outcome that this table counts in percent, though the study holds
            fractions, the row that shows it best.
    """

    def __init__(
        self,
        source: Source,
        layout: Format,
        schema: Schema,
        trials: Sequence[Trial],
        scales: Scales | None = None,
    ) -> None:
        own, self._schema = names_in(schema), schema
        taken = set(map(heading, own))
        errors = [f"{name}_sem" for name in schema.outcome_names]
        errors += [f"{name}_{part}" for name in schema.outcome_names for part in PREDICTED]
        texts = {name: written_column(name) for name in (*schema.axes, *schema.outcome_names)}
        errors += texts.values()
        ours = [*ID_NAMES, "study_id", "state", excluded_column(schema), *NOTE_NAMES, *errors]
        ours += MARKS
        ours = [name for name in ours if heading(name) not in taken]
        self.table: Table = read_table(
            source, layout, own + list(ID_NAMES[:1]), all_options(schema)
        )
        self.columns = self.table.find(own + ours)
        self._take_own_trials()
        self._ours = {name: self.columns[name] for name in ours if name in self.columns}
        self.id_column = next((self._ours[name] for name in ID_NAMES if name in self._ours), None)
        self._exported = {name: self._ours[t] for name, t in texts.items() if t in self._ours}
        self._decimals = {column: self.table.decimal(column) for column in self.columns.values()}
        self.doubts: list[str] = []
        self.guesses: list[str] = []
        self.lacking: list[str] = []
        self.scales, self.rescaled = deepcopy(scales or Scales()), dict[str, Entry]()
        self.unused = [
            text or f"column {j + 1}"
            for j, text in enumerate(self.table.header)
            if j not in self.columns.values() and any(c is not None for c in self.table.column(j))
        ]
        layout.check_names(schema)
        self._check_outcome_columns()
        self._readers = {
            v.name: shorthand_reader(self.table, self.columns[v.name], schema, v)
            for v in schema.variables
            if v.name in self.columns
        }
        self._incomplete: list[int] = []
        rows = map(self._entry, range(len(self.table.rows)))
        self.entries = [entry for entry in rows if entry is not None]
        if self._incomplete:
            where = f"{self.table.name}, {rows_named(self._incomplete)}"
            self.doubts.append(f"{where}: skipped, because a setting is missing.")
        self._check_runs(trials)
        for variable in schema.variables:
            if variable.name in self.columns and not options_of(schema, variable):
                self._settle_units(variable.name)
                in_percent = column_in_percent(
                    self.table, self.columns[variable.name], schema, variable
                )
                if in_percent is not None:
                    self._say_percent(variable.name, in_percent)
        for name in schema.outcome_names:
            if name in self.columns:
                self._settle_percentages(name, trials, self._settle_units(name))

    def complete_settings(self, entry: Entry) -> None:
        """Complain of each setting that a row lacks, when no trial id can stand in for it."""
        for name in self._schema.variable_names:
            if name not in self.columns:
                raise InputError(missing_column(self.table, name, set(self.columns.values())))
            if self.table.rows[entry.row][self.columns[name]] is None:
                self._read_setting(entry, name)
        if self._schema.gates and len(entry.params) == len(self._schema.axes):
            try:
                entry.given = entry.params
                (settled,) = self._schema.settled([entry.params])
                entry.params = {name: settled[name] for name in self._schema.axes}
            except InputError as error:
                self.table.complain(entry.row, None, error)

    def _check_runs(self, trials: Sequence[Trial]) -> None:
        """A row that names no scenario has that of its trial."""
        recorded: dict[int | None, Params] = {trial.id: trial.params for trial in trials}
        for entry in self.entries:
            params = recorded.get(entry.id, {}) | entry.params
            check_scenario(self.table, self.columns, entry.row, self._schema, params)

    def is_build(self, entry: Entry) -> bool:
        """Whether a row says that it is a build of a design."""
        return cells.looks_numeric(self._cell(entry.row, self._ours.get("build_of")))

    def _take_own_trials(self) -> None:
        """In a whole table that we did not write, "Trial" is the label that stands for it."""
        if OWN_TRIAL not in self._schema.labels or {OWN_TRIAL, "study_id"} & self.columns.keys():
            return
        names = [n for n in ID_NAMES if n in self.columns and n not in self._schema.labels]
        if names and self._schema.axes.keys() <= self.columns.keys():
            self.columns[OWN_TRIAL] = self.columns.pop(names[0])

    def _settle_units(self, name: str) -> str:
        """Return the unit of a name's column, which should be that of earlier tables."""
        unit = column_unit(self.table, self.columns[name], name, self.scales.units.get(name, ""))
        if unit and not same_unit(unit, before := self.scales.units.setdefault(name, unit)):
            self.doubts.append(
                f"{self.table.name} gives {name!r} in {unit!r}, and an earlier table gave it in "
                f"{before!r}. Nothing was converted. If the unit differs, convert the column. "
                f"{OVERWRITE.to('replace what was read').sentence}"
            )
        return unit

    def _settle_percentages(self, name: str, trials: Sequence[Trial], unit: str) -> None:
        """Put an outcome's numbers on one scale: 50% is 0.5, unless it counts in percent."""
        filled = [entry for entry in self.entries if name in entry.outcomes]
        before, told = self.scales.in_percent.get(name), name in self.table.layout.percent
        add_signs(filled, name, to_all=told, had_signs=before is not None)
        values = [entry.outcomes[name] for entry in filled]
        evidence = Evidence(
            fractions=[value for value in values if isinstance(value, Percent)],
            plain=[value for value in values if not isinstance(value, Percent)],
            recorded=[v for trial in trials if (v := trial.outcomes.get(name)) is not None],
            stated=stated_values(self._schema, name),
            before=before,
            named=told or same_unit(unit, "%"),
        )
        in_percent = evidence.in_percent() if filled else before
        if in_percent is None:  # only a standard error can have a sign
            drop_signs(self.entries, name, in_percent=evidence.has_large_values())
        else:
            drop_signs(self.entries, name, in_percent=in_percent)
            self.scales.in_percent[name] = in_percent
        if evidence.fractions:
            self._say_percent(name, bool(in_percent))
        if in_percent and before is False and evidence.recorded:
            self.rescaled[name] = max(filled, key=lambda entry: abs(entry.outcomes[name]))
        elif filled and (doubt := evidence.doubt(name)):
            self.guesses.append(doubt)

    def _say_percent(self, name: str, in_percent: bool) -> None:
        kind = "plain numbers: 50% is 50" if in_percent else "fractions: 50% is 0.5"
        self.table.remarks.append(f"In {name!r}, percentages were read as {kind}.")

    def _check_outcome_columns(self) -> None:
        lacking = [name for name in self._schema.told if name not in self.columns]
        marks = {excluded_column(self._schema), *self._schema.labels} & self.columns.keys()
        only_marks = marks and self.id_column is not None and not self.unused
        if only_marks and len(lacking) == len(self._schema.told):
            return
        for name in lacking:
            message = missing_column(self.table, name, set(self.columns.values()))
            if "Did you mean" in message or len(lacking) == len(self._schema.told):
                raise InputError(message)
            self.lacking.append(name)

    def _entry(self, row: int) -> Entry | None:
        entry = Entry(row, computed=frozenset(self._schema.formulas))
        known_problems = len(self.table.faults)
        readings = [self._read_outcome(entry, name) for name in self._schema.outcome_names]
        failure = any(reading.failed for reading in readings if reading)
        notes = (cells.as_text(self._cell(row, self._ours.get(name))) for name in NOTE_NAMES)
        entry.note = "; ".join(filter(None, notes))
        mark = self._cell(row, self._ours.get(excluded_column(self._schema)))
        entry.excluded = "" if cells.is_unmeasured(mark) else cells.as_text(mark)
        entry.study = cells.word(cells.as_text(self._cell(row, self._ours.get("study_id"))))
        state = self._cell(row, self._ours.get("state"))
        # A formula of settings alone may be filled in before the run.
        known = {
            name
            for name, f in self._schema.formulas.items()
            if set(f.names) <= self._schema.axes.keys()
        }
        if entry.outcomes.keys() - known or len(self.table.faults) > known_problems:
            entry.state = "completed"
            entry.called_failed = cells.is_failure(state) or cells.is_failure(entry.note)
        elif failure or cells.is_failure(state) or cells.is_failure(entry.note):
            entry.state = "failed"
        elif cells.word(state) == "abandoned":
            entry.state = "abandoned"
        elif self._gave_nothing(row, readings):
            entry.state, entry.no_number = "failed", True

        has_result, label = entry.state in FINISHED, self._cell(row, self.id_column)
        if not has_result and not cells.looks_numeric(label):
            return None
        if not cells.is_unmeasured(label):
            try:
                entry.id = integer(cells.to_number(label, "."), "a trial's id")
            except InputError:
                problem = (
                    f"{label!r} is no trial id. Clear it, or rename a column of your own labels."
                )
                self.table.complain(row, self.id_column, problem)
        faults = len(self.table.faults)
        for name in self._readers:
            if self._cell(row, self.columns[name]) is not None:
                self._read_setting(entry, name)
        if entry.id is None and self._is_reference(entry):
            del self.table.faults[faults:]
            where = f"{self.table.name}, row {self.table.numbers[row]}"
            self.doubts.append(f"{where}: it has results but no settings, and was skipped.")
            return None
        if entry.id is None and self.table.layout.skip_incomplete and self._is_incomplete(entry):
            del self.table.faults[known_problems:]
            self._incomplete.append(self.table.numbers[row])
            return None
        labels = {name: self._text(row, self.columns.get(name)) for name in self._schema.labels}
        entry.labels = {name: text for name, text in labels.items() if text}
        if entry.excluded:
            self._text(row, self._ours.get(excluded_column(self._schema)))
        texts = {name: self._cell(row, column) for name, column in self._exported.items()}
        entry.exported = {name: str(text) for name, text in texts.items() if text is not None}
        return entry

    def _is_reference(self, entry: Entry) -> bool:
        """Whether a row has a dash for each of several settings, as a bought sample has."""
        found = [self._cell(entry.row, self.columns.get(n)) for n in self._schema.variable_names]
        is_dashed = all(cell is not None and is_blank(cell) for cell in found)
        return is_dashed and len(found) > 1 and not entry.params

    def _is_incomplete(self, entry: Entry) -> bool:
        """Whether a row has no value for a setting that applies to it."""
        empty = {}
        for name, read in self._readers.items():
            if cells.is_unmeasured(cell := self._cell(entry.row, self.columns[name])):
                try:
                    empty[name] = read(cell)
                except InputError:
                    return True
        if None not in empty.values():
            return False
        params = entry.params | empty
        if len(params) < len(self._schema.axes):  # so nothing shows that the setting is inactive
            return True
        try:
            self._schema.settled([params])
        except InputError:
            return True
        return False

    def _gave_nothing(self, row: int, readings: Sequence[Reading | None]) -> bool:
        """Whether a row without a number has run, as n.d. shows, and expects no further result."""
        if not any(each.value is None and not each.waiting for each in readings if each):
            return False
        return all(
            name in self.columns and not cells.is_awaited(self._cell(row, self.columns[name]))
            for name in self._schema.told
        )

    def _read_outcome(self, entry: Entry, name: str) -> Reading | None:
        """Fill in an outcome, with its standard error and its text, and return its reading."""
        column, errors = self.columns.get(name), self._ours.get(f"{name}_sem")
        cell = self._cell(entry.row, column)
        if cells.word(cell) == ERASE:
            entry.erased.append(name)
            return None
        reading, is_shorthand = self._reading(entry.row, column)
        if is_shorthand:
            entry.written[name] = cells.as_text(cell)
        if reading is not None and reading.value is not None:
            entry.outcomes[name] = reading.value
            if reading.sem is not None and name not in self._schema.formulas:
                entry.sem[name] = reading.sem
        elif reading is not None and not reading.failed:
            entry.unmeasured.append(name)
        error, _ = self._reading(entry.row, errors)
        if error is not None and error.value is not None:
            try:
                self._schema.check_sem({name: error.value})
            except InputError as problem:
                self.table.complain(entry.row, errors, problem)
            entry.sem[name] = error.value
        return reading

    def _reading(self, row: int, column: int | None) -> tuple[Reading | None, bool]:
        """What a cell of measured values stands for, and whether it is in shorthand."""
        if column is None or (cell := self.table.rows[row][column]) is None:
            return None, False
        decimal, shorthand = self._decimals[column], self.table.layout.shorthand
        if not shorthand.is_own(cell):
            if cells.is_unmeasured(cell):
                return Reading(None, waiting=True), False
            if cells.is_failure(cell):
                return Reading(None, failed=True), False
            # A spreadsheet's TRUE and FALSE record a check that passed or did not.
            if (verdict := {"true": 1.0, "false": 0.0}.get(cells.word(cell))) is not None:
                return Reading(verdict), False
        try:
            return outcome_reading(cell, decimal, shorthand)
        except InputError as error:
            self.table.complain(row, column, error)
            return None, False

    def _read_setting(self, entry: Entry, name: str) -> None:
        cell = self._cell(entry.row, column := self.columns[name])
        try:
            entry.params[name] = value = self._readers[name](cell)
        except InputError as error:
            below_another = cell is None and self._cell(max(entry.row - 1, 0), column) is not None
            hint = "If it is as above, and a merged cell was lost in saving, copy the value down."
            self.table.complain(entry.row, column, f"{error} {hint}" if below_another else error)
            return
        shorthand = self.table.layout.shorthand
        if not isinstance(value, str | None) and shorthand.read(cell, self._decimals[column]):
            entry.written[name] = cells.as_text(cell)

    def _text(self, row: int, column: int | None) -> str:
        if (cell := self._cell(row, column)) == cells.UNCALCULATED:
            self.table.complain(row, column, cells.why_no_number(cells.UNCALCULATED))
        return cells.as_text(cell)

    def _cell(self, row: int, column: int | None) -> Cell:
        return None if column is None else self.table.rows[row][column]
