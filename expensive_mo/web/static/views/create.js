import { api } from "../api.js";
import { h } from "../dom.js";
import { draftOf } from "../drafts.js";
import { action, card, heading, linkButton, notice, slot, tabs, toast, warnings } from "../parts/blocks.js";
import { columnRoles } from "../parts/column-roles.js";
import { definitionForm } from "../parts/definition-form.js";
import { field, textInput } from "../parts/fields.js";

const BLANK = { variables: [{ name: "" }], objectives: [{ name: "" }, { name: "", goal: "minimize" }], seed: 0 };
const UNSAVED = "This study is not created yet. What you entered is kept in this tab.";

const nameOf = (filename) => filename.replace(/\.[^.]*$/, "").replace(/[^\p{L}\p{N}_-]+/gu, " ").trim().slice(0, 60);

/** The last card of either way. `read` gives the table or the definition. */
function finishing(name, read, onCreated) {
  const outcome = slot();
  const button = action("Create study", outcome, "Creating the study", async () => {
    const made = await api.post("studies", { name: name.value.trim(), ...read() });
    onCreated();
    const link = `#/studies/${encodeURIComponent(made.name)}/overview`;
    const notes = made.messages.filter((text) => text.startsWith("Note: ")).map((text) => notice("warning", text));
    if (made.warnings.length || notes.length) return [notes, warnings(made), notice("good", "The study is created.", linkButton("Open it", link, true))];
    toast(`Created ${made.name}.toml.`);
    location.assign(link);
  }, "primary");
  return card(null, h("div.fields", field("Name of the study", name, "wide"), button), outcome);
}

/** The study is named after the file, until the user types a name. */
function fromTable(reload) {
  const draft = draftOf("new study", "table");
  const name = textInput(draft.value?.name, { required: true, oninput: () => draft.save({ name: name.value }) });
  const roles = columnRoles((filename) => {
    finish.hidden = filename === null;
    if (filename === null) return;
    draft.save(draft.value ?? { name: "" });
    name.value = draft.value.name || nameOf(filename);
  });
  const discard = () => [draft, roles].forEach((each) => each.discard());
  const finish = h("form", { hidden: true }, finishing(name, () => ({ table: roles.read() }), discard));
  return h("div.stack", draft.bar(() => reload(discard()), UNSAVED), roles.element, finish);
}

function fromNothing(reload) {
  const draft = draftOf("new study", "form");
  const named = draftOf("new study", "form's name");
  const name = textInput(named.value, { required: true, oninput: () => named.save(name.value || null) });
  const form = definitionForm(BLANK, { draft });
  const discard = () => [draft, named].forEach((each) => each.discard());
  const finish = finishing(name, () => ({ definition: form.read() }), discard);
  return h("form", { hidden: true }, draft.bar(() => reload(discard()), UNSAVED), form.element, finish);
}

export function create(page) {
  const ways = { table: fromTable(page.reload), form: fromNothing(page.reload) };
  const choice = tabs({ table: "From a spreadsheet", form: "From nothing" }, (chosen) => {
    for (const [way, element] of Object.entries(ways)) element.hidden = way !== chosen;
  });
  if (draftOf("new study", "form").value && !draftOf("new study", "table").value) choice.lastChild.click();
  return [heading("New study", "Either way writes a TOML file that the command line uses too."), choice, ways.table, ways.form];
}
