// An uploaded table's columns, with the role and range that are guessed for each, to be corrected.
import { api, Refusal } from "../api.js";
import { counted, h } from "../dom.js";
import { draftOf } from "../drafts.js";
import { badge, card, list, notice, sentence, slot, warnings } from "./blocks.js";
import { check, checkbox, dropZone, field, layoutFields, numberIn, numberInput, select, textInput } from "./fields.js";
import { table } from "./tables.js";

const ROLES = [
  ["setting", "Setting"], ["maximize", "Objective: maximize"], ["minimize", "Objective: minimize"], ["target", "Objective: target"],
  ["outcome", "Other outcome"], ["label", "Label"], ["block", "Block (plate or day)"], ["descriptor", "Descriptor"],
  ["scenario", "Scenario"], ["derived", "Derived"], ["ignored", "Ignored"],
];

function base64(file) {
  return new Promise((resolve) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",")[1] ?? "") });
    reader.readAsDataURL(file);
  });
}

/** What the user has said of a table. Goals, roles and ranges are lists of pairs, by column. */
const nothingSaid = () => ({ goals: [], roles: [], ranges: [], checked: [], rules: true, candidates: null, skip_incomplete: false, pending: true });

const put = (pairs, name, value) => [...pairs.filter(([key]) => key !== name), ...(value === undefined ? [] : [[name, value]])];
const get = (pairs, name) => new Map(pairs).get(name);

/** The number that was typed for something. Its field is in sight, and is focused if it is wrong. */
function numberFor(label, text, needed = true) {
  const input = [...document.querySelectorAll("input")].find((each) => each.ariaLabel === label) ?? textInput(text, { "aria-label": label });
  const value = numberIn(input);
  if (value !== null || !needed) return value;
  input.focus();
  throw new Refusal(`${label} is blank. Write a number.`, 422);
}

/** `onRead(filename)` is called when a file's columns are shown, and with null when they are gone. */
export function columnRoles(onRead) {
  const [guessed, status, layout] = [h("div.stack"), slot(), layoutFields()];
  const layoutInputs = layout.fields.map((each) => each.querySelector("input, select, textarea"));
  const sheet = layoutInputs.find((input) => input.ariaLabel === "Sheet");
  // The file is large, so it is saved once, and apart from what is typed.
  const [fileDraft, draft] = [draftOf("new study", "file"), draftOf("new study", "columns")];
  let [file, said, latest] = [fileDraft.value, draft.value?.said ?? nothingSaid(), 0];

  const hasScenario = () => said.roles.some(([, role]) => role === "scenario");

  function say(changes) {
    said = { ...said, ...changes };
    draft.save({ said, layout: layoutInputs.map((input) => input.value) });
  }

  /** A target that is still blank does not keep the other columns from being guessed. */
  function request(isFinal) {
    const { goals, roles, ranges, checked, mean, ...rest } = said;
    const goalOf = (name, goal) => (typeof goal === "string" ? goal : numberFor(`Target of ${name}`, goal.target, isFinal) ?? "maximize");
    const boundOf = (name, part, text) => (part === "log" ? text : numberFor(`${part} of ${name}`, text, part !== "step") ?? 0);
    const read = (pairs, of) => Object.fromEntries(pairs.map(([name, value]) => [name, of(name, value)]));
    const bounds = (name, parts) => read(Object.entries(parts), (part, text) => boundOf(name, part, text));
    const over = mean && hasScenario() ? "mean" : null;
    return { ...file, ...layout.read(), ...rest, over, goals: read(goals, goalOf), roles: Object.fromEntries(roles), ranges: read(ranges, bounds) };
  }

  function roleSelect({ name, role, goal, sure }) {
    const isTarget = typeof get(said.goals, name) === "object";
    const input = select(ROLES, role === "objective" ? (isTarget ? "target" : goal) : role, { "aria-label": `Role of ${name}` });
    input.onchange = () => {
      const chosen = input.value === "target" ? { target: "" } : input.value.endsWith("imize") ? input.value : undefined;
      say({
        goals: put(said.goals, name, chosen), roles: put(said.roles, name, chosen ? undefined : input.value), ranges: put(said.ranges, name),
        checked: sure ? said.checked : [...said.checked, name], // so that its row stays where it is
      });
      guess();
    };
    return h("div.row", input, !sure && h("button.quiet", { type: "button", "aria-label": `Confirm ${name}`, onclick: input.onchange }, "Confirm"));
  }

  function range({ name, range: variable, values }) {
    const goal = get(said.goals, name);
    if (typeof goal === "object") {
      const oninput = (event) => say({ goals: put(said.goals, name, { target: event.target.value }) });
      return numberInput(null, { value: goal.target, "aria-label": `Target of ${name}`, placeholder: "target", oninput });
    }
    if (!variable) return goal ? "" : values;
    const [low, high, step, log] = ["low", "high", "step", "log"].map((part) => {
      const oninput = ({ target }) => say({ ranges: put(said.ranges, name, { ...get(said.ranges, name), [part]: part === "log" ? target.checked : target.value }) });
      const [typed, options] = [get(said.ranges, name)?.[part], { "aria-label": `${part} of ${name}`, oninput }];
      if (part === "log") return checkbox(typed ?? variable.log, options);
      return numberInput(variable[part], { ...options, ...(typed !== undefined && { value: typed }), placeholder: part === "step" ? "any" : "" });
    });
    return h("div.row.range", low, "to", high, "step", step, check("log", log));
  }

  function sheetSelect(found) {
    const onchange = (event) => {
      sheet.value = event.target.value;
      begin();
    };
    return h("div.fields", field("Sheet that was read", select(found.sheets.map((title) => [title, title]), found.sheet, { onchange })));
  }

  function show(found) {
    const columns = [
      { title: "Column", value: ({ name, reason, sure }) => h("div.reason", h("strong", name), !sure && [" ", badge("unsure", "warning")], h("p.muted", sentence(reason))) },
      { title: "Role", value: roleSelect },
      { title: "Range", value: range },
    ];
    const option = (label, key, checked) => check(label, checkbox(checked, { onchange: (event) => guess(say({ [key]: event.target.checked })) }));
    const aimless = !found.columns.some(({ role }) => role === "objective");
    const rank = ({ name, sure }) => Number(sure && !said.checked.includes(name));
    return card(`Check each column of ${file.filename}`, h("p.muted", "Unsure columns come first. The ranges are the table's own. Widen one where you could go further."),
      found.sheets.length > 1 && sheetSelect(found),
      aimless && notice("info", "Choose your objectives: give each its direction in the column Role."),
      table("Columns", columns, [...found.columns].sort((a, b) => rank(a) - rank(b)), { all: true }),
      found.doubts.map((text) => notice("warning", text)), warnings(found),
      list([...found.rules, ...found.remarks]),
      h("div.fields", (found.rules.length > 0 || !said.rules) && option("Keep the rules that were found", "rules", said.rules),
        hasScenario() && option("Judge by the mean over the scenarios, not the worst", "mean", said.mean),
        option("Propose only rows of this table", "candidates", found.candidates),
        found.unfinished > 0 && option(`Keep ${counted(found.unfinished, "row")} without a result as pending`, "pending", said.pending),
        option("Skip rows that lack a setting", "skip_incomplete", said.skip_incomplete)));
  }

  // After an error the columns stay, so that the correction which caused it can be undone.
  const guess = () => status.load(guessed.hasChildNodes() ? null : "Reading the table", async () => {
    const [turn, body] = [++latest, request(false)];
    guessed.ariaBusy = true;
    const found = await api.post("guess", body).finally(() => (guessed.ariaBusy = turn !== latest));
    if (turn !== latest) return;
    if (found.sheets.length > 1) sheet.value = found.sheet; // or another objective could bring another sheet
    say({});
    const focused = document.activeElement.ariaLabel;
    guessed.replaceChildren(show(found));
    [...guessed.querySelectorAll("input, select")].find((input) => focused && input.ariaLabel === focused)?.focus();
    onRead(file.filename);
  });

  /** What was said of one file or sheet does not hold for another. */
  function begin() {
    say(nothingSaid());
    guessed.replaceChildren();
    onRead(null);
    guess();
  }

  const drop = dropZone("Drop a table of past or possible runs here", async (dropped) => {
    if (file && file.filename !== dropped.name) for (const input of layoutInputs) input.value = "";
    fileDraft.save((file = { filename: dropped.name, content: await base64(dropped) }));
    begin();
  });
  const onchange = ({ target }) => file && (target === sheet ? begin() : guess(say({})));
  const options = h("details", { onchange }, h("summary", "File options"), h("div.stack", h("div.fields.top", layout.fields)));
  if (file) {
    draft.value?.layout.forEach((value, j) => (layoutInputs[j].value = value));
    guess();
  }
  return {
    element: h("div.stack", card(null, drop, options), guessed, status),
    read: () => request(true),
    discard: () => [fileDraft, draft].forEach((each) => each.discard()),
  };
}
