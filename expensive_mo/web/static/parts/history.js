// What a trial has been, and going back to that.
import { h, shown } from "../dom.js";
import { action, badge, dialog, slot, toast, warnings } from "./blocks.js";
import { table } from "./tables.js";

const WHEN = { dateStyle: "medium", timeStyle: "short" };

function firstRecord({ state, outcomes, params }) {
  const values = Object.entries({ ...outcomes, ...params }).filter(([, value]) => value !== null);
  return [state, ...values.map(([name, value]) => `${name} = ${shown(value)}`)].join(", ");
}

function openHistory(page, id, done) {
  const [place, outcome] = [slot(), slot()];
  async function revisionsTable() {
    const { revisions } = await page.api.get(`trials/${id}/history`);
    const { revision } = revisions.at(-1).trial;
    const goBack = (label, to) => action(label, outcome, "Recording", async () => {
      try {
        const answer = await page.api.post(`trials/${id}/undo`, { to, revision });
        const { change } = (await page.api.get(`trials/${id}/history`)).revisions[answer.revision];
        toast(answer.revision === revision ? `Trial ${id} has these values already.` : `Trial ${id}, ${change}.`);
        return warnings(answer);
      } finally {
        await Promise.all([place.load(null, revisionsTable), done()]);
      }
    }, to === null ? "" : "quiet");
    function restore({ trial }) {
      if (trial.revision === revision) return badge("now", "info");
      const button = goBack("Go back to this", trial.revision);
      button.setAttribute("aria-label", `Go back to revision ${trial.revision}`);
      return button;
    }
    const entry = ({ trial, time, change }) => h("div",
      h("p", trial.revision ? change : firstRecord(trial)),
      h("p.muted", `Revision ${trial.revision}, ${new Date(time).toLocaleString([], WHEN)}`));
    const columns = [{ title: "What changed", value: entry }, { value: restore }];
    return [table("History", columns, revisions.toReversed()), h("div.row", goBack("Undo the last change", null))];
  }
  place.load("Loading", revisionsTable);
  dialog(`History of trial ${id}`, h("p.muted", "Going back is a change too, so nothing is lost."), place, outcome);
}

export const historyButton = (page, id, done) =>
  h("button.quiet", { "aria-label": `History of trial ${id}`, onclick: () => openHistory(page, id, done) }, "History");
