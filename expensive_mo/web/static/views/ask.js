import { newKey, Refusal } from "../api.js";
import { counted, fill, h, own } from "../dom.js";
import { action, card, empty, heading, linkButton, notice, slot, subheading, warnings } from "../parts/blocks.js";
import { field, numberIn, numberInput, rangeOf, select, settingInput } from "../parts/fields.js";
import { buildColumns, estimate, idColumn, scenarioColumns, settingColumns, table } from "../parts/tables.js";

const MODES = [["free", "Free"], ["fixed", "Fixed at a value"], ["shared", "Shared by the batch"]];
const USUAL_BATCH = 4;

function holding(variable) {
  const value = settingInput({ ...variable, when: null }, undefined, { "aria-label": `Fixed value of ${variable.name}`, hidden: true });
  const onchange = () => (value.hidden = mode.value !== "fixed");
  const mode = select(MODES, "free", { "aria-label": `How ${variable.name} is chosen`, onchange });
  return { variable, mode, value };
}

function countIn(input) {
  const count = numberIn(input);
  if (Number.isInteger(count) && count > 0) return count;
  input.focus();
  throw new Refusal(`${input.getAttribute("aria-label")} is ${input.value.trim() || "blank"}. Write a whole number of at least 1.`, 422);
}

function orderOf(count, replicates, held) {
  const those = (mode) => held.filter((each) => each.mode.value === mode);
  const fixed = those("fixed").map(({ variable, value }) => [variable.name, value.read()]);
  const blank = fixed.find(([, value]) => value === undefined);
  if (blank) throw new Refusal(`Give the value at which ${blank[0]} is fixed, or leave it free.`, 422);
  const shared = those("shared").map(({ variable }) => variable.name);
  return { n: countIn(count), replicates: countIn(replicates), fixed: Object.fromEntries(fixed), shared };
}

function pendingCard(page, study, trials) {
  if (!trials.length) return card(null, empty("No trial is pending", "The trials that you ask for appear here, ready to download as a workbook."));
  const outcome = slot();
  const expected = study.objectives.filter(({ name }) => trials.some((trial) => own(trial.predicted, name))).map(({ name }) => ({
    title: `${name}, expected`,
    value: (trial) => own(trial.predicted, name) && estimate(own(trial.predicted, name)),
  }));
  const download = (label, format) => action(label, outcome, "Writing", () => page.api.download("batch", { format }));
  const actions = [download("Download workbook", "xlsx"), download("CSV", "csv"), linkButton("Enter results", page.link("results"))];
  return card(subheading(counted(trials.length, "pending trial"), actions), outcome,
    table("Pending trials", [idColumn, ...buildColumns(trials), ...settingColumns(study, 8), ...scenarioColumns(study), ...expected], trials),
    expected.length > 0 && h("p.muted", "The brackets hold the model's 90% interval."));
}

export async function ask(page) {
  const [pending, outcome] = [h("div.stack"), slot()];
  const waiting = () => page.api.get("trials", { state: "pending" });
  const [study, first] = await Promise.all([page.api.get(""), waiting()]);
  const show = (answer) => fill(pending, warnings(answer), pendingCard(page, study, answer.trials));
  const [count, replicates] = [numberInput(USUAL_BATCH, { required: true }), numberInput(1, { required: true })];
  const held = study.variables.map(holding);
  // If an answer is lost, asking again gives the same batch and not a second one.
  let unanswered = null;
  const propose = action("Propose a batch", outcome, "Choosing the next experiments", async () => {
    const order = orderOf(count, replicates, held);
    if (unanswered?.order !== JSON.stringify(order)) unanswered = { order: JSON.stringify(order), key: newKey() };
    const answer = await page.api.post("ask", order, { key: unanswered.key });
    unanswered = null;
    show(await waiting());
    return [answer.trials.length > 0 && notice("good", `Proposed ${counted(answer.trials.length, "trial")}.`), warnings(answer)];
  }, "primary");
  const columns = [
    { title: "Variable", value: ({ variable }) => variable.name, strong: true },
    { title: "Range", value: ({ variable }) => rangeOf(variable).slice(0, 200) + (variable.when ? `, when ${variable.when}` : "") },
    { title: "In this batch", value: ({ mode, value }) => h("div.row", mode, value) },
  ];
  const hint = "A shared variable gets one value for the whole batch, such as an oven's temperature. The study chooses that value.";
  show(first);
  page.onChange = async () => show(await waiting());
  const among = study.candidates ? `, from its ${counted(study.candidates, "candidate")}` : "";
  const top = heading("Next batch", `The study proposes the experiments that are most likely to improve the front${among}.`);
  if (!study.can_ask) {
    const how = `This study uses a model of your own, and the server never runs your code. Ask in a terminal with \`expensive-mo ask ${page.name}.toml\`. The batch then appears here.`;
    return [top, notice("info", how), pending];
  }
  return [
    top,
    study.suspects.length > 0 && notice("warning", `The model leaves out ${counted(study.suspects.length, "suspect value")}.`, h("a", { href: page.link("overview") }, "Check them first")),
    h("form.card",
      h("div.fields", field("Designs", count, "short"), field("Replicates", replicates, "short"), propose),
      h("details", h("summary", "Fix or share variables"), h("div.stack", h("p.muted", hint), table("Variables", columns, held, { all: true }))),
      outcome),
    pending,
  ];
}
