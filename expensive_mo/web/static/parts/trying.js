// Predicting a design of the user's choice, and adding it as a pending trial.
import { newKey } from "../api.js";
import { fill, h, own, shown } from "../dom.js";
import { action, notice, slot, tile, warnings } from "./blocks.js";
import { field, optionsOf, settingInput } from "./fields.js";
import { digitsOf, interval } from "./tables.js";

export const predictionTiles = (predicted, names) =>
  h("div.numbers", names.map((name) => {
    const found = own(predicted, name);
    return found?.mean == null ? tile(name, "–", "too few results") : tile(name, shown(found.mean, found.digits), `90%: ${interval(found)}`);
  }));

/** Adds a design, and returns what to show in `place`. One that is pending already needs a second press. */
export async function addPending(page, params, place, replicateKey) {
  const trial = await page.api.post("enqueue", { params, unless_pending: !replicateKey }, { key: replicateKey });
  if (trial.added) {
    return [notice("good", `Trial ${trial.id} is pending.`, h("a", { href: page.link("ask") }, "See the pending trials")), warnings(trial)];
  }
  const again = action("Add a replicate", place, "Recording", () => addPending(page, params, place, newKey()));
  return notice("info", `Nothing was added: trial ${trial.id} has these settings, and is pending.`, again);
}

/** A setting's control. It shows few digits, and gives the exact value until it is changed. */
function control(study, variable, value, typed) {
  const input = settingInput(variable, value);
  const { read } = input;
  if (typeof value === "number" && !optionsOf(variable)) input.value = shown(value, digitsOf(study, variable.name));
  const start = input.value;
  input.value = typed ?? start;
  input.changed = () => input.value !== start;
  input.read = () => (input.changed() || value == null ? read() : value);
  return input;
}

/**
 * The card in which a setting is tried. `offer(params)` fills in a design unless the user has
 * typed one, and `set(params)` does so anyway. `outdate()` withdraws a prediction.
 */
export function trying(page, study) {
  const [fields, outcome, draft] = [h("div.fields"), slot(), page.draft("try")];
  let [inputs, base, offered, predicted] = [[], null, {}, false];
  const read = () => Object.fromEntries(inputs.map(([name, input]) => [name, input.read()]));
  const predict = action("Predict", outcome, "Predicting", async () => {
    predicted = true;
    const answer = await page.api.post("predict", { settings: [read()] });
    const [found] = answer.predictions;
    return [warnings(answer), predictionTiles(found, study.outcomes.filter((name) => own(found, name)))];
  }, "primary");
  const add = action("Add these settings", outcome, "Recording", () => {
    predicted = false;
    return addPending(page, read(), outcome);
  });

  function show(params, typed = {}) {
    [base, predicted] = [params, false];
    inputs = study.variables.map((variable) => [variable.name, control(study, variable, own(params, variable.name), own(typed, variable.name))]);
    fill(fields, inputs.map(([name, input]) => field(name, input)));
    outcome.clear();
  }
  function oninput() {
    const typed = inputs.filter(([, input]) => input.changed()).map(([name, input]) => [name, input.value]);
    draft.save(typed.length ? { base, typed: Object.fromEntries(typed), variables: study.variables } : null);
    predicted = false;
    outcome.clear();
  }

  const bar = draft.bar(() => show(offered), "These are your own settings, so they do not follow the design above.");
  const element = h("form.card", { oninput }, h("h2", "Try a setting"), fields, bar, h("div.row", predict, add), outcome);
  element.set = (params) => {
    draft.discard();
    show(params);
  };
  element.offer = (params) => {
    offered = params;
    const inUse = draft.value || fields.contains(document.activeElement);
    if (!inUse && JSON.stringify(params) !== JSON.stringify(base)) show(params);
  };
  element.outdate = () => {
    if (predicted) outcome.load(null, () => notice("info", "The results have changed since this was predicted. Predict again."));
  };

  // A list's value is a position, which means nothing once the list has changed.
  const listed = (variables, name) => JSON.stringify(optionsOf(variables.find((each) => each.name === name) ?? {}));
  const { base: start = {}, typed = {}, variables } = draft.value ?? {};
  show(start, Object.fromEntries(Object.entries(typed).filter(([name]) => listed(variables, name) === listed(study.variables, name))));
  return element;
}
