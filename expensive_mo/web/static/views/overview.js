import { counted, fill, h, own, shown } from "../dom.js";
import { card, empty, heading, linkButton, list, notice, slot, subheading, tile, warnings } from "../parts/blocks.js";
import { ofDesigns } from "../parts/fields.js";
import { sketch } from "../parts/sketch.js";
import { suspectsCard } from "../parts/suspects.js";
import { goalOf, idColumn, labelColumns, outcomeColumns, settingColumns, table } from "../parts/tables.js";

/** What the count of results leaves out. */
function besides({ counts, excluded, at_lower_levels: lower }) {
  const others = [[lower, "at lower levels"], [excluded, "excluded"], [counts.failed, "failed"]].filter(([count]) => count);
  return others.length ? `and ${others.map(([count, text]) => `${count.toLocaleString("en")} ${text}`).join(", ")}` : "none failed";
}

function bestTile({ best, objectives, suspects, qualifier }) {
  if (!best) return tile(`Best ${objectives[0].name}`, "–", "none yet");
  const doubted = suspects.some(({ trial }) => trial === best.trial);
  return tile(`Best ${best.objective}`, best.text, [`trial ${best.trial}`, best.distance, qualifier, doubted && "a suspect", best.outdated && "outdated"].filter(Boolean).join(", "));
}

function numbers(study, simulated) {
  const { counts, budget, spent, spending, front, hypervolume } = study;
  const several = study.objectives.length > 1;
  const used = budget
    ? tile("Budget spent", `${shown(spent, 3)} of ${budget}`, h("progress", { max: budget, value: spent, "aria-label": "Budget spent" }), spending.match(/\((.*)\)$/)?.[1])
    : several && tile("Hypervolume", front.length ? shown(hypervolume, 4) : "–", study.qualifier || "of the front");
  return h("div.numbers",
    tile("Results", (counts.completed - study.excluded - study.at_lower_levels).toLocaleString("en"), besides(study)),
    tile("Pending", counts.pending.toLocaleString("en"), simulated ? "for the simulator" : "waiting for results"),
    several ? tile("On the front", front.length.toLocaleString("en"), study.qualifier || "best trade-offs") : bestTile(study),
    used);
}

function adviceCard(page, { advice, advised_on: results, advice_is_current: current }) {
  const renew = h("a", { href: page.link("model") }, advice.length ? "Renew" : "Get advice");
  let text = h("p.muted", "The model can say how well it predicts, which bounds hold you back, and what more runs would add.");
  if (advice.length) text = [list(advice), h("p.muted", `Based on ${counted(results, "result")}.`)];
  if (advice.length && !current) {
    text = [h("p.muted", "The study has changed since the last advice."), h("details", h("summary", "Show the earlier advice"), text)];
  }
  return card(subheading("Advice", renew), text);
}

/** The button for the next step, and that step in words. */
function nextStep(page, { counts }, simulated) {
  if (simulated) return [linkButton("Follow the run", page.link("run"), true), "A simulator is running the first trials."];
  if (counts.pending) return [linkButton("Enter results", page.link("results"), true), "Run the pending trials, and enter what they gave."];
  return [linkButton("Ask for a batch", page.link("ask"), true), "Ask for a first batch, or enter the results of past runs."];
}

function frontCard(page, study) {
  const [{ name, kind }] = study.objectives;
  const sign = kind === "maximize" ? -1 : 1;
  const ranked = study.front.toSorted((a, b) => sign * (own(a.outcomes, name) - own(b.outcomes, name)));
  const columns = [idColumn, ...outcomeColumns(study), ...settingColumns(ofDesigns(study)), ...labelColumns(study)];
  const how = study.qualifier && ` (${study.qualifier})`;
  if (study.best) return card(`The best design${how}`, table("The best design", columns, ranked));
  const choose = h("a", { href: page.link("choose") }, "Choose one");
  return card(subheading(`Designs on the front${how}`, choose), table("Designs on the front", columns, ranked));
}

export async function overview(page) {
  const [top, side, bottom] = [h("div.stack"), h("div.stack"), h("div.stack")];
  const [front, progress, title, kept] = [slot(), slot(), h("h2"), { front: {}, progress: {} }];
  const middle = h("div.columns.wide-first", card(title, front), h("div.stack", card("Progress", progress), side));
  const isSimulated = async () => (await page.api.get("run")).active;
  let simulated = false;

  async function update(first) {
    const asking = [page.api.get(""), isSimulated()];
    const drawing = page.api.get("figures");
    drawing.catch(() => null); // its error is shown below, unless there is nothing to draw
    const [study, running] = await Promise.all(asking);
    simulated = running;
    const { completed } = study.counts;
    const goals = study.objectives.map((goal) => `${goal.name}: ${goalOf(goal)}`).join(" · ");
    const [next, start] = nextStep(page, study, simulated);
    fill(title, study.objectives.length > 1 ? "Front" : "Results");
    fill(top, heading(study.name, goals, next), warnings(study), numbers(study, simulated), suspectsCard(page, study.suspects, update),
      completed ? study.remarks.map((text) => notice("info", text)) : card(null, empty("No results yet", start)));
    fill(side, adviceCard(page, study));
    fill(bottom, study.front.length > 0 && frontCard(page, study));
    middle.hidden = !completed;
    if (!completed) return;
    const drawn = (section, height) => async () => {
      const found = (await drawing).figures.filter((each) => each.section === section);
      return found.length ? found.map((each) => sketch(each, height, kept[section])) : h("p.muted", "There is nothing to draw yet.");
    };
    const done = [front.load(first && "Drawing", drawn("front")), progress.load(first && "Drawing", drawn("progress", 170))];
    if (!first) await Promise.all(done);
  }

  await update(true);
  page.onChange = update;
  page.onTick = async () => (await isSimulated()) !== simulated && update();
  return [top, middle, bottom];
}
