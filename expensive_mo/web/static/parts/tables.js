// Tables of trials. A column has a `title`, and `value`, a function of the row.
import { counted, fill, h, own, shown } from "../dom.js";
import { badge } from "./blocks.js";
import { optionsOf, scenarioOf } from "./fields.js";

const ROWS_AT_ONCE = 50;
const FEW_COLUMNS = 6;
const PHONE = "(max-width: 700px)";
const STATES = { completed: "", pending: "info", failed: "error", abandoned: "" };

const looks = (column) => ["number", "strong", "pinned"].filter((look) => column[look]).join(".");

/** What a column shows of a row. */
export function contentOf(column, row) {
  const value = column.value(row);
  return typeof value === "string" ? h("span.text", value) : typeof value === "object" ? value : shown(value, column.digits);
}

const cell = (column, row) => h(`td.${looks(column)}`, contentOf(column, row));

/** A `pinned` column holds a row's buttons. In a table that may not fit, it comes second. On a phone the values do. */
function arranged(columns) {
  if (columns.length <= FEW_COLUMNS || matchMedia(PHONE).matches) return columns;
  const [first, ...others] = columns;
  return [first, ...others.filter(({ pinned }) => pinned), ...others.filter(({ pinned }) => !pinned)];
}

/** Long tables are shown in parts, which keeps a study of thousands of trials quick. */
export function table(label, given, rows, { all = false } = {}) {
  const columns = arranged(given);
  const [body, more] = [h("tbody"), h("div.row")];
  const head = h("tr", columns.map((column) =>
    h(`th.${looks(column)}`, { scope: "col" }, column.title || h("span.unseen", "Actions"))));
  function extend(count) {
    const start = body.rows.length;
    body.append(...rows.slice(start, start + count).map((row) => h("tr", columns.map((column) => cell(column, row)))));
    more.hidden = body.rows.length === rows.length;
    fill(more, h("button", { type: "button", onclick: () => extend(10 * ROWS_AT_ONCE) }, "Show more"),
      h("span.muted", `${body.rows.length} of ${counted(rows.length, "row")}`));
  }
  extend(all ? rows.length : ROWS_AT_ONCE);
  const box = h(`div.scroll.${all ? "tall" : ""}`, { tabIndex: 0 }, h("table", { "aria-label": label }, h("thead", head), body));
  return h("div.stack", box, more);
}

/** The mark of a result from a simulator that has changed since. */
export const outdatedBadge = ({ outdated }) => Boolean(outdated) && Object.assign(badge("outdated", "warning"), { title: `Changed since it ran: ${outdated}` });

export const idColumn = { title: "Trial", value: (trial) => (trial.outdated ? h("span", outdatedBadge(trial), ` ${trial.id}`) : trial.id), number: true };

export function stateBadge(trial) {
  if (trial.excluded) return badge("excluded", "warning");
  return trial.vouched && trial.state === "completed" ? badge("vouched for", "info") : badge(trial.state, STATES[trial.state]);
}

/** A value, and beside it the shorthand that it was read from. */
function withWritten(trial, name, value, digits) {
  const text = own(trial.written, name);
  return text ? h("span", h("span.written", { title: "As it was written" }, text), shown(value, digits)) : value;
}

function settingOf(trial, { name, when }, digits) {
  const value = own(trial.params, name);
  return when && value === null ? h("span.muted", { title: `Active only when ${when}` }, "–") : withWritten(trial, name, value, digits);
}

/** The digits that tell a study's trials apart in one variable or outcome. */
export const digitsOf = (study, name) => own(study.digits, name);

/** With `digits` null the settings are exact, as whoever sets them needs. */
export const settingColumns = (study, digits) =>
  study.variables.map((variable) => {
    const used = digits === undefined ? digitsOf(study, variable.name) : digits;
    const number = (optionsOf(variable) ?? []).every((option) => typeof option === "number");
    return { title: variable.name, value: (trial) => settingOf(trial, variable, used), number, digits: used };
  });

/** The settings that follow from each trial's scenario. */
export const scenarioColumns = (study) =>
  Object.keys(scenarioOf(study)?.settings?.[0] ?? {}).map((name) => ({ title: name, value: (trial) => own(trial.params, name), number: true }));

/** The column that names a build's design, if any of these trials is a build. */
export const buildColumns = (trials) =>
  (trials.some((trial) => trial.build_of !== null) ? [{ title: "Build of", value: (trial) => trial.build_of, number: true }] : []);

export const outcomeColumns = (study) =>
  study.outcomes.map((name) => {
    const digits = digitsOf(study, name);
    return { title: name, value: (trial) => withWritten(trial, name, own(trial.outcomes, name), digits), number: true, strong: true, digits };
  });

export const labelColumns = (study) => study.labels.map((name) => ({ title: name, value: (trial) => own(trial.labels, name) }));

export const interval = ({ low, high, digits }) => `${shown(low, digits)} to ${shown(high, digits)}`;

/** An expected value, and its interval in brackets. */
export const estimate = (found) => h("span.text", shown(found.mean, found.digits), " ", h("span.muted", `(${interval(found)})`));

export function goalOf({ kind, value }) {
  return kind === "target" ? `target ${value}` : kind;
}
