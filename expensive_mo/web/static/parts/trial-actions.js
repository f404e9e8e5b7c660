// What can be done with one trial. Each action names the revision that was on the screen.
import { h } from "../dom.js";
import { action, dialog, notice, slot, toast } from "./blocks.js";
import { check, checkbox, field, textInput } from "./fields.js";

const quiet = (label, id, onclick) => h("button.quiet", { "aria-label": `${label} trial ${id}`, onclick }, label);

/** The draft of a trial's correction. Each trial has its own, so none is recorded with another. */
export const correctionDraft = (page, id) => page.draft(`trial ${id}`);

/** The buttons for a trial. `seen` gives its revision, or refuses. `done` brings the view up to date. */
export function actionsFor(page, id, seen, done) {
  /** A trial that has moved on is reported in a dialog, since its row may then be gone. */
  async function post(route, body, message) {
    try {
      await page.api.post(`trials/${id}/${route}`, { ...body, revision: await seen() });
      toast(message);
    } catch (error) {
      if (error.status !== 409) throw error;
      await done();
      return dialog(`Trial ${id} has changed`, notice("error", error.message));
    }
    await done();
  }

  function confirmed(title, text, fields, work) {
    const outcome = slot();
    const confirm = action(title, outcome, "Recording", () => work().then(() => box.close()), "primary");
    const box = dialog(`Trial ${id}`, h("form", h("p", text), fields, outcome, h("div.row", confirm)));
    box.querySelector("input")?.focus();
  }

  return {
    edit(label) {
      const button = quiet(label, id, () => location.assign(page.link(`results/${id}`)));
      if (correctionDraft(page, id).value) button.append(" (draft)");
      return button;
    },
    exclude: () => quiet("Exclude", id, () => {
      const reason = textInput("");
      confirmed("Exclude", "The result stays on record, but off the front and out of the model.", field("Reason", reason),
        () => post("exclude", { reason: reason.value }, `Trial ${id} is excluded.`));
    }),
    fail: () => quiet("Fail", id, () => {
      const [reason, learn] = [textInput(""), checkbox(true)];
      const fields = [field("Reason", reason), check("The settings may be the cause, so avoid similar ones", learn)];
      confirmed("Record the failure", "The trial ran and gave nothing.", fields,
        () => post("failure", { reason: reason.value, learn: learn.checked }, `Trial ${id} has failed.`));
    }),
    abandon: () => quiet("Abandon", id, () => {
      confirmed("Abandon", "The trial never ran, and its settings may be proposed again. You can undo this in its History.", null,
        () => post("abandon", {}, `Trial ${id} is abandoned.`));
    }),
    include: (label) => quiet(label, id, () => post("include", {}, `Trial ${id} counts, and is not doubted.`)
      .catch((error) => dialog(`Trial ${id}`, notice("error", error.message)))),
  };
}
