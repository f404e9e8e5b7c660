// Results that are doubted, and what can be done with one.
import { Refusal } from "../api.js";
import { h, own, shown } from "../dom.js";
import { card } from "./blocks.js";
import { interval, table } from "./tables.js";
import { actionsFor } from "./trial-actions.js";

/** The revision of a suspect's trial, if that still has the value on the screen. */
async function revisionOf(page, { trial: id, outcome, value }) {
  const trial = await page.api.get(`trials/${id}`);
  const now = own(trial.outcomes, outcome) ?? null;
  if (now === value) return trial.revision;
  const changed = now === null ? `it is ${trial.state}, with no ${outcome}` : `${outcome} = ${shown(now, null)}`;
  throw new Refusal(`Trial ${id} has changed since you saw it: ${changed} (was ${shown(value, null)}). Nothing was recorded.`, 409);
}

export function suspectsCard(page, suspects, done) {
  if (!suspects.length) return null;
  function buttons(suspect) {
    const can = actionsFor(page, suspect.trial, () => revisionOf(page, suspect), done);
    return h("div.row", can.edit("Correct"), can.exclude(), can.include("Vouch for"));
  }
  const columns = [
    { title: "Trial", value: (each) => each.trial, number: true },
    { title: "Outcome", value: (each) => each.outcome },
    { title: "Value", value: (each) => each.value, number: true, strong: true },
    { title: "Expected", value: interval },
    { title: "Why", value: (each) => each.reason },
    { value: buttons, pinned: true },
  ];
  const lead = "The model leaves these values out. Correct or exclude a wrong one, and vouch for a right one.";
  return card("Suspect results", h("div.notice.warning", h("p", lead)), table("Suspect results", columns, suspects));
}
