import { Refusal } from "../api.js";
import { fill, h } from "../dom.js";
import { action, card, heading, list, notice, slot, subheading, toast, warnings } from "../parts/blocks.js";
import { definitionForm } from "../parts/definition-form.js";
import { field, select, textInput } from "../parts/fields.js";

function difference(lines) {
  const kinds = { "+": "added", "-": "removed" };
  return h("pre", { "aria-label": "Changes to the file" }, lines.map((line, i) =>
    (line.startsWith("@@") ? i > 0 && "…\n" : h(`span.${kinds[line[0]] ?? ""}`, `${line[0]} ${line.slice(1)}\n`))));
}

/** What a request would do, with the button that applies it. `send` makes the request. */
async function reviewed(page, place, send, open) {
  const plan = await send({ dry_run: true });
  if (![plan.changes, plan.diff, plan.notes].some((lines) => lines.length)) return notice("info", "Nothing is changed yet.");
  const apply = action("Apply", place, "Applying", async () => {
    await send({});
    page.draft("definition").discard();
    toast("The definition is changed.");
    await page.reload();
    scrollTo(0, 0);
  }, "primary");
  return card(subheading("Check the difference, then apply it", apply), warnings(plan), plan.notes.map((text) => notice("info", text)),
    plan.diff.length > 0 && difference(plan.diff),
    plan.changes.length > 0 && h("details", { open: open || !plan.diff.length }, h("summary", "How the study changes"), list(plan.changes)));
}

function renaming(page, { renamable, version }, draft) {
  const things = renamable.flatMap(({ name, options }) => [
    { text: name, names: (to) => ({ [name]: to }) },
    ...options.map((option) => ({ text: `${name}: ${option}`, names: (to) => ({ [name]: { [option]: to } }) })),
  ]);
  const [which, name, review] = [select(things.map(({ text }, i) => [i, text]), 0), textInput("", { required: true }), slot()];
  const button = action("Review the new name", review, "Checking", () => {
    if (draft.value) throw new Refusal("The form above has a draft. Apply or discard it first.", 422);
    const names = things[which.value].names(name.value.trim());
    return reviewed(page, review, (more) => page.api.post("rename", { names, version, ...more }));
  }, "primary");
  const lead = h("p.muted", "Give a variable, an option, an outcome or a label a new name. Its results, rules and history follow.");
  const fields = h("div.fields", field("What to rename", which, "wide"), field("New name", name, "wide"), button);
  return { review, elements: [h("form", { oninput: review.clear }, card("Rename", lead, fields)), review] };
}

export async function definition(page) {
  const found = await page.api.get("definition");
  const { version, recorded, past } = found;
  const [draft, review, stale] = [page.draft("definition"), slot(), h("div.stack")];
  const form = definitionForm(found.definition, { draft, version, recorded, past });
  const rename = renaming(page, found, draft);

  function preview() {
    const request = { definition: form.read(), past: form.past(), version };
    return reviewed(page, review, (more) => page.api.put("definition", { ...request, ...more }), found.changes.length > 0);
  }
  function oninput() {
    review.clear();
    rename.review.clear();
  }

  const file = `${page.name}.toml`;
  if (draft.value && draft.value.version !== version) {
    fill(stale, notice("warning", `${file} has changed since you began this draft, and the draft may undo that. Check the review, or discard the draft.`));
  }
  page.onChange = async () => {
    if ((await page.api.get("definition")).version === version) return;
    fill(stale, notice("warning", `${file} has changed. What you typed is kept.`, h("button", { onclick: page.reload }, "Load it again")));
  };
  const edited = `${file} differs from the study. Review and apply the difference to go on, or undo it in the file.`;
  return [
    heading("Definition", `This is the file ${file}. The review shows what a change does to your results.`),
    found.changes.length > 0 && notice("warning", edited, list(found.changes)),
    stale,
    draft.bar(page.reload, "This draft is not applied yet. It is kept in this tab."),
    h("form", { oninput }, form.element, h("div.row", action("Review changes", review, "Checking", preview, "primary"))),
    review,
    rename.elements,
  ];
}
