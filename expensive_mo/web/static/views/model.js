import { h } from "../dom.js";
import { action, card, empty, heading, linkButton, list, oneAtATime, slot, warnings } from "../parts/blocks.js";
import { figure, loadPlotly } from "../parts/figures.js";
import { suspectsCard } from "../parts/suspects.js";

const SECTIONS = {
  comparisons: ["Do the levels agree?", "Each dot is a design that was run at the last level. A lower level helps if the dots lie along a curve."],
  checks: ["Can the model be trusted?", "Each result is predicted from all the others. Near the dotted line is good."],
  influence: ["Which variables matter, and how", "This is what the model expects over the whole range, also where nothing has been run."],
};

/** An outcome's effects follow the figure of what matters for it, and share its heading. */
function byOutcome(figures) {
  const parts = [];
  for (const each of figures) {
    const name = each.title.match(/^what matters for (.*)/s)?.[1];
    if (name) parts.push(h("h3", name));
    if (name || !parts.length) parts.push(h("div.tiles.figures"));
    parts.at(-1).append(figure(each));
  }
  return parts;
}

/** The advice, and then the figures, for the study as it is now. Until they come, the older ones stay. */
async function fit(page, advice, figures, first) {
  const advising = page.api.get("advice");
  const advised = advice.load(first && "Fitting the model", async () => {
    const answer = await advising;
    const { suspects } = await page.api.get("");
    return [warnings(answer), card("Advice", list(answer.advice)), suspectsCard(page, suspects, page.onChange)];
  });
  const drawn = figures.load(first && "Drawing the model's figures", async () => {
    await advising.catch(() => null);
    const [answer] = await Promise.all([page.api.get("figures", { of: "model" }), loadPlotly()]);
    return Object.entries(SECTIONS).map(([section, [title, text]]) => {
      const found = answer.figures.filter((each) => each.section === section);
      return found.length > 0 && card(title, h("p.muted", text), byOutcome(found));
    });
  });
  await Promise.all([advised, drawn]);
}

export async function model(page) {
  let study = await page.api.get("");
  const lead = "What the model has learned from your results.";
  if (!study.counts.completed) {
    const first = linkButton("Enter results", page.link("results"), true);
    page.onChange = page.reload;
    return [heading("Model", lead), card(null, empty("No model yet", "A model needs at least three results.", first))];
  }
  const [outcome, advice, figures] = [slot(), slot(), slot()];
  const behind = h("div.notice.warning.behind", { role: "status", hidden: true }, h("p", "The study has changed. This is the earlier model, until the new one is fitted."));
  // Results may come faster than models. Each fit then takes in all that came during the last.
  const refit = oneAtATime(async () => {
    const { basis } = study;
    await fit(page, advice, figures, !advice.hasChildNodes());
    behind.hidden = study.basis === basis;
  });
  page.onChange = async () => {
    const { basis } = study;
    study = await page.api.get("");
    if (study.basis === basis) return;
    behind.hidden = false;
    refit();
  };
  refit();
  const report = action("Download the report", outcome, "Writing the report", () => page.api.download("report"));
  return [heading("Model", lead, report), outcome, behind, advice, figures];
}
