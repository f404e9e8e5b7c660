import { fill, h, own } from "../dom.js";
import { action, card, empty, heading, linkButton, oneAtATime, slot, subheading, tile, warnings } from "../parts/blocks.js";
import { check, checkbox, field, numberIn, numberInput, ofDesigns, optionsOf, scenarioOf, select } from "../parts/fields.js";
import { figure, loadPlotly } from "../parts/figures.js";
import { confirming, objectiveTiles, passTiles, scenarioFacts, valueOf } from "../parts/holding.js";
import { contentOf, goalOf, outdatedBadge, settingColumns } from "../parts/tables.js";
import { addPending, predictionTiles, trying } from "../parts/trying.js";

/** With tolerances or scenarios the model judges, and may find designs where the measured front has none. */
const canChoose = ({ front, qualifier, counts }) => front.length > 0 || (Boolean(qualifier) && counts.completed > 0);

/** What the controls of this view are built from. */
const shapeOf = (study) => JSON.stringify([study.variables, study.objectives, study.outcomes, canChoose(study), study.counts.completed > 0]);

function preference(goal) {
  const weight = h("input", { type: "range", min: 1, max: 100, value: 50, "aria-label": `Importance of ${goal.name}` });
  const limit = numberInput(null, { placeholder: "none", "aria-label": `Limit of ${goal.name}` });
  const limitText = { maximize: "At least", minimize: "At most", target: "Off by at most" }[goal.kind];
  return { name: goal.name, weight, limit, element: h("div.fields", field(`${goal.name} (${goalOf(goal)})`, weight, "wide"), field(limitText, limit, "short")) };
}

/** A list from which one of a variable's values can be required. `read()` gives no pair, or one. */
function requirement(variable) {
  const options = optionsOf(variable);
  const any = variable.kind === "fidelity" ? "the last level" : "any";
  const input = select([[-1, any], ...options.map((option, i) => [i, String(option)])], -1, { "aria-label": `Required ${variable.name}` });
  return { element: field(variable.name, input), read: () => (input.value < 0 ? [] : [[variable.name, options[input.value]]]) };
}

/** The card of what matters. Its `read()` gives the request for a compromise. */
function wishesCard(study, brief) {
  const [preferences, predicted, runnable] = [study.objectives.map(preference), checkbox(), checkbox()];
  const required = ofDesigns(study).variables.filter(optionsOf).map(requirement);
  const element = h("section.card.wishes", h("h2", "What matters"),
    preferences.length > 1 && [h("p.muted", "Move a slider to the right to give its objective more weight."), preferences.map((each) => each.element)],
    h("div.checks", check("Choose among predicted designs", predicted), check("Only what the definition allows now", runnable)),
    required.length > 0 && h("details", h("summary", "Require a setting"), h("div.stack", h("div.fields", required.map((each) => each.element)))),
    brief);
  const by = (read) => Object.fromEntries(preferences.map((each) => [each.name, read(each)]).filter(([, value]) => value !== null));
  element.read = () => ({
    weights: by(({ weight }) => Number(weight.value)),
    limits: by(({ limit }) => numberIn(limit)),
    fixed: Object.fromEntries(required.flatMap(({ read }) => read())),
    predicted: predicted.checked,
    runnable: runnable.checked,
  });
  element.isSlow = () => predicted.checked || Boolean(study.qualifier);
  return element;
}

function titleOf(study, design) {
  const run = `${study.qualifier ? "the design of " : ""}trial ${design.trial}`;
  return `${study.objectives.length > 1 ? "Compromise" : "Best"}: ${design.trial === null ? "a predicted design" : run}`;
}

function designOf(study, design, confirm, ...buttons) {
  const names = study.objectives.map(({ name }) => name);
  const measured = () => h("div.numbers", names.map((name) => tile(name, valueOf(study, design, name), "measured")));
  const plain = () => (design.trial === null ? predictionTiles(design.predicted, names) : measured());
  const settings = settingColumns(ofDesigns(study)).map((column) => h("div", h("dt", column.title), h("dd", contentOf(column, design))));
  return [
    subheading(titleOf(study, design), outdatedBadge(design)),
    warnings(design),
    study.qualifier ? objectiveTiles(study, design) : plain(),
    passTiles(study, design),
    h("dl.settings", { "aria-label": "Settings of the compromise" }, settings),
    scenarioFacts(study, design),
    Boolean(study.qualifier) && confirm(design),
    h("div.row", buttons),
  ];
}

export async function choose(page) {
  let study = await page.api.get("");
  const several = study.objectives.length > 1;
  const top = heading("Choose", several ? "Say how much each objective matters, and see the design that balances them best." : "The best design, measured or predicted.");
  const [tried, chosen, added, picture, brief] = [trying(page, study), slot(), slot(), slot(), h("p.brief")];
  const [{ held }, zoom] = [page.draft("wishes"), {}];
  // The controls themselves are kept, so that they stand as they were left.
  if (held.shape !== shapeOf(study)) Object.assign(held, { shape: shapeOf(study), wishes: wishesCard(study, brief) });
  const { wishes } = held;
  wishes.querySelector(".brief").replaceWith(brief);
  const [confirm, scenario] = [confirming(page, study, added), scenarioOf(study)?.name];
  /** A design's run, in the scenario that is worst for the first objective. */
  const runOf = ({ params, worst }) => (scenario ? { ...params, [scenario]: own(worst, study.objectives[0].name) } : params);
  let [drawing, last] = [null, null];

  function draw() {
    drawing = Promise.all([page.api.get("figures", { of: "front" }), loadPlotly()])
      .then(([{ figures: [found] }]) => (found ? figure(found, Math.max(380, found.layout.height - 60), zoom) : h("p.muted", "There is nothing to draw yet.")));
    picture.load(!picture.hasChildNodes() && "Drawing", () => drawing);
  }

  function show(design) {
    const [x, y] = study.objectives.map(({ name }) => [own(design?.assured, name) ?? own(design?.predicted, name)?.mean]);
    const point = design && [2, 3].includes(study.objectives.length) ? { x, y } : undefined;
    drawing.then((front) => front.mark?.(design?.trial ?? null, point), () => null);
    if (JSON.stringify(design?.params) !== last) added.clear();
    last = JSON.stringify(design?.params);
    if (!design) return fill(brief, "No design is chosen. See why below.");
    tried.offer(runOf(design));
    const values = study.objectives.map(({ name }) => `${name} ${valueOf(study, design, name)}`).join(", ");
    fill(brief, `${titleOf(study, design)}, with ${values}.`, design.warnings.length > 0 && " See the warning below.");
  }

  async function compromise() {
    let design = null;
    try {
      design = await page.api.post("compromise", wishes.read());
    } finally {
      show(design);
    }
    const add = !scenario && action("Add as a pending trial", added, "Recording", () => addPending(page, design.params, added));
    const change = () => {
      tried.set(runOf(design));
      tried.querySelector("input, select").focus();
    };
    return designOf(study, design, confirm, add, h("button", { onclick: change }, "Try a change to it"));
  }

  // A slider moves faster than answers come, so only its latest position is asked about.
  const update = oneAtATime(() => chosen.load((wishes.isSlow() || !chosen.hasChildNodes()) && "Choosing", compromise));

  page.onChange = async () => {
    const before = study;
    study = await page.api.get("");
    if (shapeOf(study) !== shapeOf(before)) return page.reload();
    const changed = study.basis !== before.basis || (Boolean(study.qualifier) && study.counts.failed !== before.counts.failed);
    if (changed) tried.outdate();
    if (!canChoose(study)) return;
    if (changed) draw();
    if (changed || !wishes.isSlow()) update();
  };

  if (!canChoose(study)) {
    const next = linkButton("Ask for a batch", page.link("ask"), true);
    return [top, card(null, empty("There is no front to choose from", study.remarks.join(" "), next)), study.counts.completed > 0 && tried];
  }
  draw();
  update();
  wishes.oninput = (event) => event.target.type === "range" && !wishes.isSlow() && update();
  wishes.onchange = update;
  const answer = h("div.stack", h("section.card.answer", chosen, added), card(several ? "Front" : "Results", picture));
  return [top, h("div.columns.narrow-first", wishes, answer), tried];
}
