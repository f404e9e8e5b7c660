// The grid in which results are typed or pasted. Each row remembers the trial that it was typed over.
import { newKey } from "../api.js";
import { fill, h, own, shown } from "../dom.js";
import { fault } from "./blocks.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], Enter: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

const changed = (input) => input.value !== input.defaultValue;
const ticked = ({ failed }) => (failed.checked === failed.defaultChecked ? null : failed.checked);
const isTyped = (row) => ticked(row) !== null || row.inputs.some(changed);
const hasFocus = (row) => row.element.contains(document.activeElement);

/** A text with 1.163 in it, so that it reads one way only: as it does with this decimal mark. */
const settled = (text, decimal) => text.replace(/(?<![\d.,])([1-9]\d{0,2})([.,])(\d{3})(?![\d.,])/g,
  (number, whole, mark, rest) => (mark === decimal ? `${number}0` : whole + rest));

export const columnsOf = (study) => [
  ...study.variables.map(({ name }) => ({ name, part: "params" })),
  ...study.measured.map((name) => ({ name, part: "outcomes" })),
  ...study.labels.map((name) => ({ name, part: "labels" })),
  { name: "note" },
];

/** The rows of text that a spreadsheet has copied. It quotes a cell that holds a tab or a line end. */
function copiedRows(text) {
  const rows = [[]];
  const cells = /(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/gy;
  for (const [, quoted, plain, end] of text.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(cells)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"').replace(/\s+/g, " ") ?? plain);
    if (end === "") break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

export class Grid {
  rows = [];
  /** Called after each change, with a message if something could not be pasted. */
  onEdit = () => {};

  constructor(study) {
    this.columns = columnsOf(study);
    this.body = h("tbody", { onkeydown: (event) => this.move(event), onpaste: (event) => this.paste(event) });
    const titles = ["Trial", ...this.columns.map(({ name }) => name), "Failed"];
    const cells = [...titles, h("span.unseen", "Discard")].map((title) => h("th", { scope: "col" }, title));
    const head = h("thead", h("tr", cells));
    this.element = h("div.scroll", h("table.grid", { "aria-label": "Results" }, head, this.body));
    // On a narrow screen the settings would push the cells to fill in out of sight.
    let width = 0;
    const observer = new ResizeObserver(() => {
      if (this.element.offsetWidth === width) return;
      width = this.element.offsetWidth;
      const [first, firstOutcome] = [0, 1 + study.variables.length].map((j) => head.rows[0].cells[j]);
      if (this.rows[0]?.trial) this.element.scrollLeft = firstOutcome.offsetLeft - first.offsetWidth;
    });
    observer.observe(this.element);
  }

  /** Add a row for a trial, or without one for a run that the study did not ask for. */
  add(trial = null, key = trial?.id ?? newKey()) {
    const inputs = this.columns.map(() => h("input", { autocomplete: "off" }));
    const failed = h("input", { type: "checkbox", tabIndex: -1 });
    const [first, discard] = [h("td"), h("button.quiet", { tabIndex: -1 }, "Discard")];
    const element = h("tr", first, inputs.map((input) => h("td", input)), h("td", h("label", failed)), h("td", discard));
    const row = { key, trial, inputs, failed, first, discard, element };
    element.oninput = ({ target }) => this.edited(row, target);
    discard.onclick = () => this.drop(row, row.trial);
    const later = trial ? this.rows.findIndex((each) => !each.trial || each.trial.id > trial.id) : -1;
    this.body.insertBefore(element, this.rows[later]?.element ?? null);
    this.rows.splice(later < 0 ? this.rows.length : later, 0, row);
    this.show(row, trial);
    return row;
  }

  /** Let a row show this trial. The inputs for which `stays` holds keep what was typed. */
  show(row, trial, stays = () => false) {
    row.trial = trial;
    const title = trial ? `trial ${trial.id}` : `new run ${this.rows.filter((each) => !each.trial).indexOf(row) + 1}`;
    this.columns.forEach(({ name, part }, j) => {
      const [input, given] = [row.inputs[j], part === "params" && trial];
      const value = trial && (part ? own(trial[part], name) : trial.note);
      const text = shown(value, part === "outcomes" ? null : undefined).replace(/[\r\n]+/g, " ");
      const typed = stays(input, j) ? input.value : text;
      input.defaultValue = text;
      if (input.value !== typed) input.value = typed;
      input.size = Math.min(Math.max(text.length, part ? 6 : 14), 20);
      input.placeholder = given && value === null ? "–" : "";
      input.tabIndex = given ? -1 : 0;
      input.toggleAttribute("data-fill", !given);
      input.setAttribute("aria-label", `${name}, ${title}`);
    });
    const checked = stays(row.failed) ? row.failed.checked : trial?.state === "failed";
    Object.assign(row.failed, { defaultChecked: trial?.state === "failed", checked });
    row.failed.setAttribute("aria-label", `Failed, ${title}`);
    row.discard.setAttribute("aria-label", `Discard ${title}`);
    fill(row.first, trial ? String(trial.id) : "new");
    this.decorate(row);
  }

  decorate(row) {
    for (const input of row.inputs) input.toggleAttribute("data-edited", changed(input));
    row.discard.style.visibility = isTyped(row) || !row.trial ? "" : "hidden";
  }

  remove(row) {
    row.element.remove();
    this.rows = this.rows.filter((each) => each !== row);
  }

  /** Forget what was typed in a row, which then shows this trial. */
  drop(row, trial) {
    this.unmark(row.element);
    if (trial) this.show(row, trial);
    else this.remove(row);
    this.onEdit();
  }

  /** Keep what was typed in a row, but over the trial as it is now. */
  retype(row, trial) {
    this.show(row, trial, (input) => (input === row.failed ? ticked(row) !== null : changed(input)));
  }

  /** List these trials. A row that is in use stays as it is, even if its trial has moved on. */
  list(trials) {
    const wanted = new Map(trials.map((trial) => [trial.id, trial]));
    for (const row of this.rows.filter(({ trial }) => trial)) {
      const now = wanted.get(row.trial.id);
      wanted.delete(row.trial.id);
      if (now?.revision === row.trial.revision) this.retype(row, now); // a name may have changed
      else if (isTyped(row) || hasFocus(row)) continue;
      else if (!now) this.remove(row);
      else if (now.revision > row.trial.revision) this.show(row, now);
    }
    for (const trial of wanted.values()) this.add(trial);
    if (!this.rows.length) this.add();
  }

  /** What was typed, by row, as plain data. */
  typed() {
    return this.rows.filter(isTyped).map((row) => {
      const cells = this.columns.flatMap(({ name }, j) => (changed(row.inputs[j]) ? [[name, row.inputs[j].value]] : []));
      return { key: row.key, trial: row.trial, cells: Object.fromEntries(cells), failed: ticked(row) };
    });
  }

  /** Type that again, under the present names. Returns what has no column any more. */
  restore(typed, renamed) {
    const anew = (values) => Object.fromEntries(Object.entries(values).map(([name, value]) => [own(renamed, name) ?? name, value]));
    return typed.flatMap(({ key, trial, cells, failed }) => {
      const row = this.add(trial && { ...trial, params: anew(trial.params), outcomes: anew(trial.outcomes), labels: anew(trial.labels) }, key);
      row.failed.checked = failed ?? row.failed.checked;
      const homeless = Object.entries(anew(cells)).filter(([name, text]) => {
        const input = row.inputs[this.columns.findIndex((column) => column.name === name)];
        if (input) input.value = text;
        return !input;
      });
      this.decorate(row);
      return homeless.map(([name, text]) => `${name} = ${text} in ${trial ? `trial ${trial.id}` : "a new run"}`);
    });
  }

  rowOf({ key }) {
    return this.rows.find((row) => row.key === key);
  }

  /** These rows have been recorded as these trials. What was typed since then stays. */
  recorded(typed, trials) {
    typed.forEach((sent, i) => {
      const row = this.rowOf(sent);
      if (!row) return;
      this.show(row, trials[i], (input, j) => (input === row.failed
        ? ticked(row) !== sent.failed
        : input.value !== (own(sent.cells, this.columns[j].name) ?? input.defaultValue)));
    });
    this.onEdit();
  }

  edited(row, input) {
    this.unmark(input.closest("td"));
    this.unmark(row.first);
    this.decorate(row);
    this.onEdit();
  }

  unmark(part) {
    for (const each of part.querySelectorAll(".fault")) each.remove();
    for (const each of part.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
  }

  placeOf(input) {
    const row = this.rows.findIndex(({ inputs, failed }) => input === failed || inputs.includes(input));
    return [row, [...this.rows[row].inputs, this.rows[row].failed].indexOf(input)];
  }

  move(event) {
    const [input, step] = [event.target, MOVES[event.key]];
    if (!step || !input.matches("input") || event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    if (event.shiftKey && event.key !== "Enter") return;
    const whole = input.selectionEnd - input.selectionStart === input.value.length;
    const atEdge = input.selectionStart === input.selectionEnd && input.selectionStart === (step[1] < 0 ? 0 : input.value.length);
    if (step[1] && input.type !== "checkbox" && !whole && !atEdge) return;
    event.preventDefault();
    const [row, column] = this.placeOf(input);
    const next = this.rows[row + (event.shiftKey ? -step[0] : step[0])];
    const target = next && [...next.inputs, next.failed][column + step[1]];
    target?.focus();
    target?.select();
  }

  paste(event) {
    let rows = copiedRows(event.clipboardData.getData("text/plain"));
    if ((rows.length === 1 && rows[0].length === 1) || !event.target.matches("input")) return;
    event.preventDefault();
    const [top, left] = this.placeOf(event.target);
    const names = this.columns.slice(left).map(({ name }) => name.toLowerCase());
    if (rows[0].every((text, j) => text.trim().toLowerCase() === names[j])) rows = rows.slice(1);
    const width = Math.max(...rows.map((cells) => cells.length));
    if (width > names.length) {
      return this.onEdit(`Nothing was pasted: you copied ${width} columns, and ${names.length} fit from this cell on. Copy only the results, or upload the sheet.`);
    }
    rows.forEach((cells, i) => {
      const row = this.rows[top + i] ?? this.add();
      cells.forEach((text, j) => (row.inputs[left + j].value = text));
      this.unmark(row.element);
      this.decorate(row);
    });
    this.onEdit();
  }

  /** Show the problems of these rows at their cells. Returns those that have no place. */
  mark(typed, problems, header) {
    this.unmark(this.body);
    const others = problems.filter(({ row: number, column, message, readings }) => {
      const row = typed[number - 2] && this.rowOf(typed[number - 2]); // the header is row 1
      const input = row?.inputs[this.columns.findIndex(({ name }) => name === header[column])];
      const meant = ([decimal, value]) =>
        h("button", { onclick: () => this.edited(row, Object.assign(input, { value: settled(input.value, decimal) })) }, `I mean ${value}`);
      const choices = input ? Object.entries(readings ?? {}).map(meant) : [];
      const text = choices.length ? `${input.value} can be read in two ways.` : message;
      const shownFault = fault(text);
      if (choices.length) shownFault.append(h("span.row", choices));
      input?.setAttribute("aria-invalid", true);
      input?.setAttribute("aria-description", text);
      (input?.parentNode ?? row?.first)?.append(shownFault);
      return !row;
    });
    this.body.querySelector("[aria-invalid]")?.focus();
    this.body.querySelector(".fault")?.scrollIntoView({ block: "nearest", inline: "nearest" });
    return others;
  }
}
