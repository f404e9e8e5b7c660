import { fill, h, own, shown } from "../dom.js";
import { action, card, empty, heading, linkButton, oneAtATime, slot, subheading, tile, warnings } from "../parts/blocks.js";
import { check, checkbox, field, numberIn, numberInput, optionsOf, select } from "../parts/fields.js";
import { figure, loadPlotly } from "../parts/figures.js";
import { contentOf, digitsOf, goalOf, outdatedBadge, settingColumns } from "../parts/tables.js";
import { addPending, predictionTiles, trying } from "../parts/trying.js";

/** What the controls of this view are built from. */
const shapeOf = ({ variables, objectives, outcomes, front, counts }) =>
  JSON.stringify([variables, objectives, outcomes, front.length > 0, counts.completed > 0]);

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
  const required = study.variables.filter(optionsOf).map(requirement);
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
  element.isSlow = () => predicted.checked;
  return element;
}

function titleOf(study, design) {
  return `${study.objectives.length > 1 ? "Compromise" : "Best"}: ${design.trial === null ? "a predicted design" : `trial ${design.trial}`}`;
}

function valueOf(study, design, name) {
  const found = own(design.predicted, name);
  return design.trial === null ? shown(found?.mean, found?.digits) : shown(own(design.outcomes, name), digitsOf(study, name));
}

function designOf(study, design, ...buttons) {
  const names = study.objectives.map(({ name }) => name);
  const measured = () => h("div.numbers", names.map((name) => tile(name, valueOf(study, design, name), "measured")));
  const settings = settingColumns(study).map((column) => h("div", h("dt", column.title), h("dd", contentOf(column, design))));
  return [
    subheading(titleOf(study, design), outdatedBadge(design)),
    warnings(design),
    design.trial === null ? predictionTiles(design.predicted, names) : measured(),
    h("dl.settings", { "aria-label": "Settings of the compromise" }, settings),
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
  let [drawing, last] = [null, null];

  function draw() {
    drawing = Promise.all([page.api.get("figures", { of: "front" }), loadPlotly()])
      .then(([{ figures: [found] }]) => figure(found, Math.max(380, found.layout.height - 60), zoom));
    picture.load(!picture.hasChildNodes() && "Drawing", () => drawing);
  }

  function show(design) {
    const [x, y] = study.objectives.map(({ name }) => [own(design?.predicted, name)?.mean]);
    const point = design && [2, 3].includes(study.objectives.length) ? { x, y } : undefined;
    drawing.then((front) => front.mark(design?.trial ?? null, point), () => null);
    if (JSON.stringify(design?.params) !== last) added.clear();
    last = JSON.stringify(design?.params);
    if (!design) return fill(brief, "No design is chosen. See why below.");
    tried.offer(design.params);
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
    const add = action("Add as a pending trial", added, "Recording", () => addPending(page, design.params, added));
    const change = () => {
      tried.set(design.params);
      tried.querySelector("input, select").focus();
    };
    return designOf(study, design, add, h("button", { onclick: change }, "Try a change to it"));
  }

  // A slider moves faster than answers come, so only its latest position is asked about.
  const update = oneAtATime(() => chosen.load((wishes.isSlow() || !chosen.hasChildNodes()) && "Choosing", compromise));

  page.onChange = async () => {
    const before = study;
    study = await page.api.get("");
    if (shapeOf(study) !== shapeOf(before)) return page.reload();
    const changed = study.basis !== before.basis;
    if (changed) tried.outdate();
    if (!study.front.length) return;
    if (changed) draw();
    if (changed || !wishes.isSlow()) update();
  };

  if (!study.front.length) {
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
