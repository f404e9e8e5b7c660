// The control for a key of a definition. The server says what the key `holds`, and that decides it.
import { Refusal } from "../api.js";
import { shown } from "../dom.js";
import { check, checkbox, field, isNumber, linesIn, linesInput, numberIn, numberInput, textInput } from "./fields.js";
import { scenarioSettings } from "./scenario-settings.js";

function refuse(input, text) {
  input.focus();
  throw new Refusal(text, 422);
}

/** A choice such as 007 or 1.10 is a name. A level such as 1.10 is an amount. */
const IS_AMOUNT = {
  choices: (line) => String(Number(line)) === line && isNumber(line),
  levels: (line) => isNumber(line) && !/^[-+]?0\d/.test(line),
};

/** Lines as options. One that was there keeps its type, and new ones are numbers if all are amounts. */
function optionsIn(input, holds, before = []) {
  const lines = linesIn(input);
  const known = (line) => before.find((old) => String(old).trim() === line);
  const numeric = lines.every((line) => typeof known(line) === "number" || (known(line) === undefined && IS_AMOUNT[holds](line)));
  return lines.map((line) => {
    if (known(line) !== undefined) return known(line);
    if (/^["“].+["”]$/.test(line)) return line.slice(1, -1);
    // A name such as 1,4-dioxane has a comma too, but no space after it.
    if (/[,;]\s|\t|[,;]$|^-?\d+,\d+$/.test(line) || (lines.length === 1 && /[,;]/.test(line))) {
      refuse(input, `“${line}” may be more than one value. Put each on a line of its own, and write numbers with a decimal point. If it is one name, put it in "quotes".`);
    }
    return numeric ? Number(line) : line;
  });
}

function costsIn(input) {
  return linesIn(input).map((line) => {
    const [, level, cost] = line.match(/^(.*?)\s*=\s*([^=]*)$/) ?? [];
    if (!isNumber(cost)) refuse(input, `“${line}” needs a cost. Write it as in coarse = 1.5.`);
    return [level, Number(cost)];
  });
}

const inWords = (value) => (typeof value === "object" ? value.file ?? value.name ?? [value].flat().join(", ") : value);

const text = {
  fields: ({ label, hint }, value) => [field(label, textInput(value, { placeholder: hint }))],
  read: ([input]) => input.value.trim() || null,
};
const lines = {
  fields: ({ label, hint }, value) => [field(label, linesInput(value, { placeholder: hint }), "wide")],
  read: ([input], key, before) => (linesIn(input).length || before ? linesIn(input) : null),
};
const options = { ...lines, read: ([input], key, before) => optionsIn(input, key.holds, before) };
const kept = (label) => ({
  fields: (key, value) => (value === undefined ? [] : [check(label(key, value), checkbox(true))]),
  read: () => null,
});

/** `read` is called only once the user has changed the fields. */
const HOLDS = {
  number: {
    fields: ({ label, hint }, value) => [field(label, numberInput(value, { placeholder: hint }), "short")],
    read: ([input]) => numberIn(input),
  },
  amount: {
    fields: ({ label, hint }, value) => [field(label, textInput(shown(value, null), { placeholder: hint }))],
    read: ([input]) => (input.value.includes("%") ? input.value.trim() : numberIn(input)),
  },
  word: text,
  flag: { fields: ({ label }, value) => [check(label, checkbox(Boolean(value)))], read: ([box]) => box.checked || null },
  name: text,
  expression: text,
  names: lines,
  expressions: lines,
  choices: options,
  levels: options,
  costs: { fields: (key, pairs) => lines.fields(key, pairs?.map((pair) => pair.join(" = "))), read: ([input]) => costsIn(input) },
  limits: {
    fields: (key, ends = []) => ["min", "max"].flatMap((end, i) =>
      HOLDS.number.fields({ ...key, label: key.label.replace("limits", end) }, ends[i])),
    read: (inputs) => (inputs.some((input) => input.value.trim()) ? inputs.map(numberIn) : null),
  },
  by_option: kept(({ label }) => `Keep the ${label.toLowerCase()}`),
  other: kept(({ label }, value) => `${label}: ${inWords(value)}`),
};

/** `before` is the key's value in the file. Until it is edited, `read` gives exactly that. */
export function keyControl(key, before, typed = null) {
  const holds = key.name === "settings" ? scenarioSettings : HOLDS[key.holds];
  const fields = holds.fields(key, before);
  const inputs = fields.map((each) => each.querySelector("input, textarea"));
  const property = (input) => (input.type === "checkbox" ? "checked" : "value");
  const now = () => inputs.map((input) => input[property(input)]);
  const start = JSON.stringify(now());
  const type = (values) => inputs.forEach((input, i) => (input[property(input)] = values[i]));
  if (typed?.length === inputs.length) type(typed);
  /** What the fields hold, or null if that is what they started with. */
  const edits = () => (JSON.stringify(now()) === start ? null : now());
  function read() {
    if (key.required && inputs.some((input) => input.value.trim() === "")) refuse(inputs[0], `“${key.label}” is blank. Fill it in.`);
    return edits() ? holds.read(inputs, key, before) : before ?? null;
  }
  return { key, fields, now, type, edits, read };
}

/** One value of a variable that has this entry. */
export function valueIn(input, entry) {
  const listed = entry.fidelity?.map(([level]) => level) ?? entry.choices ?? entry.scenarios ?? entry.levels;
  const line = input.value.trim();
  const found = listed?.find((option) => shown(option, null) === line);
  return found ?? (listed?.some((option) => typeof option !== "number") ? line : numberIn(input));
}
