// The form for a definition. Its sections, kinds and fields are those that the server lists.
import { Refusal, api } from "../api.js";
import { fill, h, own, shown } from "../dom.js";
import { card, slot, subheading } from "./blocks.js";
import { field, linesIn, select, textInput } from "./fields.js";
import { keyControl, valueIn } from "./key-controls.js";

const given = (pairs) => Object.fromEntries(pairs.filter(([, value]) => value != null));
const editsOf = (controls) => given(controls.map((control) => [control.key.name, control.edits()]));
const valuesOf = (controls) => controls.map((control) => [control.key.name, control.read()]);

/** A kind's marker is a key that it always has, with the value that shows the kind, if there is one. */
const kindOf = (kinds, entry) =>
  kinds.findLast(({ marker: [key, value] }) => key in entry && [null, entry[key]].includes(value)) ?? kinds[0];
const idOf = ({ marker: [key, value] }) => (typeof value === "string" ? value : key);

/** The field for a variable's value in the trials so far. It shows while that can be given. */
function pastControl(entry, { recorded, past }, typed) {
  const before = shown(own(past, entry.name), null);
  const input = textInput(typed ?? before);
  const element = field("Value in past trials", input);
  return {
    element,
    edits: () => (input.value === before ? null : input.value),
    update(name, hasNewCondition) {
      element.hidden = !recorded || (recorded.includes(name) && !before && !(entry.when && hasNewCondition));
    },
    read: (now) => (element.hidden || [before, ""].includes(input.value.trim()) ? null : valueIn(input, now)),
  };
}

/** A variable or an objective. `saved` has its entry in the file, and what was typed over that. */
function row(section, study, saved) {
  const { entry } = saved;
  const { kinds } = section;
  const name = textInput(saved.name ?? entry.name, { required: true });
  const kind = select(kinds.map((each) => [idOf(each), each.label]), saved.kind ?? idOf(kindOf(kinds, entry)));
  const keys = new Map(kinds.flatMap((each) => each.keys).map((key) => [key.name, key]));
  const controls = new Map([...keys].map(([each, key]) => [each, keyControl(key, entry[each], saved.edits?.[each])]));
  const past = pastControl(entry, section.name === "variables" ? study : {}, saved.past);
  const renaming = h("p.muted", `To keep the results of ${entry.name}, leave its name here and use “Rename” below.`);
  const place = h("div.contents");

  const chosen = () => kinds.find((each) => idOf(each) === kind.value);
  const active = () => chosen().keys.map((key) => controls.get(key.name));
  const newName = () => (name.value === entry.name ? entry.name : name.value.trim());
  function update() {
    past.update(newName(), !chosen().keys.some((key) => key.name === "when") || controls.get("when").edits());
    renaming.hidden = !study.recorded || !entry.name || newName() === entry.name;
  }
  const scenarios = controls.get("scenarios")?.fields[0].querySelector("textarea");
  const listScenarios = () => controls.get("settings").fields[0].follow([...new Set(linesIn(scenarios))].map((line) => line.replace(/^["“](.+)["”]$/, "$1")));
  if (scenarios) scenarios.oninput = listScenarios;
  kind.oninput = () => {
    // Choices that turn out to have an order need not be typed again.
    const lists = [...controls.values()].filter(({ key }) => ["choices", "levels"].includes(key.holds));
    const typed = lists.find((each) => each.fields[0].isConnected);
    for (const each of lists) if (typed && active().includes(each) && !each.now()[0]) each.type(typed.now());
    fill(place, active().map((control) => control.fields));
    if (scenarios) listScenarios();
  };
  kind.oninput();
  update();

  function read() {
    const [marker, value] = chosen().marker;
    const now = given([["name", newName()], [marker, value], ...valuesOf(active())]);
    for (const { key } of active()) {
      if (key.holds !== "by_option" || !now[key.name]) continue;
      now[key.name] = given((now.choices ?? now.scenarios).map((option) => [option, own(now[key.name], String(option))]));
    }
    return now;
  }
  const fields = [field("Name", name), field(section.choice, kind), place, past.element, renaming];
  return Object.assign(h("fieldset.entry.fields", { oninput: update, "aria-label": entry.name || `New ${section.noun}` }, fields), {
    read,
    past: () => [newName(), past.read(read())],
    state: () => ({ entry, name: name.value, kind: kind.value, edits: editsOf([...controls.values()]), past: past.edits() }),
  });
}

function sectionCard(section, study, saved) {
  const rows = h("div.stack");
  const changed = () => rows.dispatchEvent(new Event("input", { bubbles: true }));
  function add(each) {
    const element = row(section, study, each);
    const remove = () => {
      element.remove();
      changed();
    };
    element.append(h("button.quiet", { type: "button", onclick: remove }, "Remove"));
    rows.append(element);
    return element;
  }
  saved.forEach(add);
  const addNew = () => {
    add({ entry: { name: "" } }).querySelector("input").focus();
    changed();
  };
  const title = section.name[0].toUpperCase() + section.name.slice(1);
  const more = h("button", { type: "button", onclick: addNew }, `Add ${section.noun}`);
  return { name: section.name, element: card(subheading(title, more), h("p.muted", section.lead), rows), rows: () => [...rows.children] };
}

function planCard(controls) {
  const holding = (...kinds) => controls.filter(({ key }) => kinds.includes(key.holds)).map((control) => control.fields);
  return card("Rules and plan", h("div.fields.top", holding("expressions")), h("div.fields.top", holding("names")),
    h("div.fields.plan", holding("number", "name", "expression")), h("div.checks", holding("flag", "other")));
}

function filled(shape, definition, study, saved) {
  const sections = shape.sections.map((section) =>
    sectionCard(section, study, saved?.rows?.[section.name] ?? definition[section.name].map((entry) => ({ entry }))));
  const controls = shape.keys.map((key) => keyControl(key, definition[key.name], saved?.edits?.[key.name]));
  const byRow = (method) => sections.map(({ name, rows }) => [name, rows().map((each) => each[method]())]);
  return {
    cards: [...sections.map(({ element }) => element), planCard(controls)],
    read: () => given([...byRow("read"), ...valuesOf(controls)]),
    past: () => given(byRow("past").flatMap(([, pairs]) => pairs)),
    state: () => ({ rows: Object.fromEntries(byRow("state")), edits: editsOf(controls) }),
  };
}

/**
 * What is typed goes into the `draft`, with the `version` of the file that it was typed over.
 * `recorded` names the variables that past trials have, and `past` has the values given for them.
 */
export function definitionForm(definition, { draft = null, version = null, ...study } = {}) {
  let form = null;
  const element = slot();
  element.load(null, async () => {
    const shape = await api.get("shape");
    const start = JSON.stringify(filled(shape, definition, study, null).state());
    form = filled(shape, definition, study, draft?.value);
    element.oninput = () => {
      const state = form.state();
      draft?.save(JSON.stringify(state) === start ? null : { ...state, version: draft.value?.version ?? version });
    };
    return form.cards;
  });
  const once = (method) => () => {
    if (!form) throw new Refusal("The form has not loaded. Load the page again.", 0);
    return form[method]();
  };
  return { element, read: once("read"), past: once("past") };
}
