// How surely a design holds, and the runs that confirm it.
import { newKey } from "../api.js";
import { counted, h, own, shown } from "../dom.js";
import { action, badge, notice, tile, warnings } from "./blocks.js";
import { field, numberIn, numberInput, scenarioOf } from "./fields.js";
import { digitsOf, table } from "./tables.js";

const USUAL_BUILDS = 20;

const percent = (share) => `${Number((100 * share).toFixed(1))}%`;

export const hasTolerances = (study) => study.variables.some(({ tolerance }) => tolerance);

/** What a design's value of an objective rests on, in a few words. */
function sourceOf(study, design, name) {
  const scenario = scenarioOf(study);
  const worst = own(design.worst, name);
  const predicted = scenario?.over === "mean" ? design.unconfirmed.length > 0 : design.unconfirmed.includes(worst);
  const how = design.trial === null || predicted ? "predicted" : "measured";
  if (!scenario) return how;
  return scenario.over === "mean" ? `mean, ${design.trial !== null && predicted ? "partly " : ""}${how}` : `${how} in ${worst}`;
}

/** A design's nominal value of an outcome. */
function nominalOf(study, design, name) {
  const found = own(design.predicted, name);
  return design.trial === null ? shown(found?.mean, found?.digits) : shown(own(design.outcomes, name), own(design.digits, name) ?? digitsOf(study, name));
}

/** The value by which a design is judged. */
export function valueOf(study, design, name) {
  const goal = study.objectives.find((each) => each.name === name);
  const overall = own(design.assured, name) ?? (scenarioOf(study)?.over === "mean" ? own(design.outcomes, name) : undefined);
  if (overall === undefined) return nominalOf(study, design, name);
  // Over builds or scenarios, a target counts by its distance to either side.
  return goal.kind === "target" ? `${goal.value} ± ${shown(Math.abs(overall - goal.value), 3)}` : shown(overall, own(design.digits, name));
}

export const objectiveTiles = (study, design) =>
  h("div.numbers", study.objectives.map(({ name }) => {
    const [value, source] = [valueOf(study, design, name), sourceOf(study, design, name)];
    if (!hasTolerances(study)) return tile(name, value, source);
    return tile(`${name}, assured`, value, `expected of ${percent(study.reliability)} of builds`, `nominal ${nominalOf(study, design, name)}, ${source}`);
  }));

export function passTiles(study, { pass_rate: rate, builds }) {
  if (rate == null) return null;
  return h("div.numbers",
    tile("Predicted pass rate", percent(rate), `${percent(study.reliability)} is required`),
    builds && tile("Measured pass rate", percent(builds.passed / builds.run),
      `${builds.passed} of ${counted(builds.run, "build")}`, `90%: ${percent(builds.low)} to ${percent(builds.high)}`));
}

export function scenarioFacts(study, { worst, unconfirmed }) {
  if (!scenarioOf(study)) return null;
  const source = (scenario) => (unconfirmed.includes(scenario) ? badge("predicted", "warning") : badge("measured"));
  const columns = [
    { title: "Objective or limit", value: ([key]) => key, strong: true },
    { title: "Worst scenario", value: ([, scenario]) => h("div.row", String(scenario), source(scenario)) },
  ];
  return [
    unconfirmed.length ? notice("info", `Not yet run, and only predicted: ${unconfirmed.join(", ")}.`) : h("p.muted", "It was run in every scenario."),
    table("Worst scenarios", columns, Object.entries(worst), { all: true }),
  ];
}

/** The Confirm button with its number of builds, which stays as the design changes. `place` shows what it did. */
export function confirming(page, study, place) {
  const builds = hasTolerances(study) && numberInput(USUAL_BUILDS);
  const runs = scenarioOf(study) ? `Builds, each ${counted(scenarioOf(study).choices.length, "run")}` : "Builds";
  const input = builds && field(runs, builds);
  // If an answer is lost, pressing again does not add the builds twice.
  let unanswered = null;
  return (design) => h("div.fields", input, action("Confirm", place, "Recording", async () => {
    const body = { design: design.trial ?? design.params, builds: (builds && numberIn(builds)) || 0 };
    if (unanswered?.body !== JSON.stringify(body)) unanswered = { body: JSON.stringify(body), key: newKey() };
    const answer = await page.api.post("confirm", body, { key: unanswered.key });
    unanswered = null;
    const pending = h("a", { href: page.link("ask") }, "See the pending trials");
    if (!answer.trials.length) return notice("info", "Nothing was added: each run of this design is done or pending.");
    return [notice("good", `Added ${counted(answer.trials.length, "pending trial")}.`, pending), warnings(answer)];
  }, "primary"));
}
