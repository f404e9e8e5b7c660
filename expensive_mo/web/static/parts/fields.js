// Labelled controls, and the values that they hold.
import { Refusal } from "../api.js";
import { h, shown } from "../dom.js";

const MOST_TABLE_MEGABYTES = 20;

export function field(label, control, size = "") {
  control.setAttribute("aria-label", control.getAttribute("aria-label") ?? label);
  return h(`label.field.${size}`, h("span", label), control);
}

export const checkbox = (checked = false, options = {}) => h("input", { type: "checkbox", checked, ...options });

export const check = (label, box) => h("label.check", box, label);

export const textInput = (value, options = {}) => h("input", { value: value ?? "", autocomplete: "off", ...options });

export const numberInput = (value, options = {}) => textInput(shown(value, null), { inputMode: "decimal", ...options });

export const linesInput = (lines, options = {}) =>
  h("textarea", { value: (lines ?? []).join("\n"), rows: Math.min(Math.max(lines?.length ?? 0, 2), 8), ...options });

export const linesIn = (input) => input.value.split("\n").map((line) => line.trim()).filter(Boolean);

/** `options` are pairs of a value and its text. */
export const select = (options, value, more = {}) =>
  h("select", { value, ...more }, options.map(([key, text]) => h("option", { value: key }, text)));

export const isNumber = (text) => /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text));

/** A field's number, or null if it is blank. A browser's own number field may drop a comma silently. */
export function numberIn(input) {
  const text = input.value.trim().replace("−", "-");
  if (!text) return null;
  const ambiguous = /^[-+]?[1-9]\d{0,2},\d{3}$/.test(text);
  if (!ambiguous && isNumber(text.replace(",", "."))) return Number(text.replace(",", "."));
  input.focus();
  throw new Refusal(`${input.getAttribute("aria-label")} is "${text}". Write a plain number, such as 1234.5.`, 422);
}

/** The values that a variable lists, or undefined for a range. */
export const optionsOf = (variable) =>
  variable.kind === "fidelity" ? variable.levels.map(([level]) => level) : variable.choices ?? variable.levels;

export const scenarioOf = (study) => study.variables.find(({ kind }) => kind === "scenario");

/** The study without the variable that a design does not have. */
export const ofDesigns = (study) => ({ ...study, variables: study.variables.filter((each) => each !== scenarioOf(study)) });

export function rangeOf(variable) {
  const { kind, levels, low, high, step } = variable;
  if (kind === "fidelity") return levels.map(([level, cost]) => `${level} (cost ${cost})`).join(", ");
  return optionsOf(variable)?.map(String).join(", ") ?? `${low} to ${high}${step ? ` in steps of ${step}` : ""}`;
}

/** A control for a variable's value. Its `read()` gives undefined while it is blank. */
export function settingInput(variable, value, more = {}) {
  const options = optionsOf(variable);
  if (!options) {
    const input = numberInput(value, { placeholder: `${variable.low} to ${variable.high}`, ...more });
    return Object.assign(input, { read: () => numberIn(input) ?? undefined });
  }
  const blank = variable.when ? [[-1, "inactive"]] : [];
  const pairs = [...options.map((option, i) => [i, String(option)]), ...blank];
  const usual = variable.kind === "fidelity" ? options.length - 1 : 0;
  const input = select(pairs, value === undefined ? usual : options.indexOf(value), more);
  return Object.assign(input, { read: () => options[input.value] });
}

/** A place to drop a table, which also opens the file dialog. */
export function dropZone(label, onFile) {
  const hint = h("span.muted", `or click to choose one: xlsx, xls, ods, CSV or TSV, up to ${MOST_TABLE_MEGABYTES} MB`);
  const input = h("input", { type: "file", "aria-label": label });
  const zone = h("label.drop", h("strong", label), hint, input);
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    if (file.size > MOST_TABLE_MEGABYTES * 2 ** 20) {
      hint.className = "fault";
      hint.textContent = `${file.name} is past the limit of ${MOST_TABLE_MEGABYTES} MB. Split or shorten it.`;
      return;
    }
    // A copy, so that what is recorded is what was shown, even if the file is saved again meanwhile.
    const copy = new File([await file.arrayBuffer()], file.name);
    input.value = "";
    Object.assign(hint, { className: "muted", textContent: `${file.name} is chosen. Drop or choose a file to replace it.` });
    onFile(copy);
  };
  input.ondragenter = input.ondragleave = input.ondrop = (event) => {
    zone.classList.toggle("over", event.type === "dragenter");
  };
  return zone;
}

/** What a user can say of a file, where the file does not show it. */
export function layoutFields() {
  const [sheet, encoding] = [textInput("", { placeholder: "detect" }), textInput("", { placeholder: "detect" })];
  const decimal = select([["", "detect"], [".", "point: 1.5"], [",", "comma: 1,5"]], "");
  const meanings = linesInput([], { placeholder: "n.d.=0" });
  return {
    fields: [field("Decimal mark", decimal), field("Sheet", sheet), field("Encoding", encoding), field("Read as (TEXT=VALUE)", meanings)],
    read: () => ({ sheet: sheet.value || null, encoding: encoding.value || null, decimal: decimal.value || null, read_as: linesIn(meanings) }),
  };
}
