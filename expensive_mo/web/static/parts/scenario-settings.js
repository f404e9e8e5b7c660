// The table of a Scenario's settings. A hidden field holds its texts, so that drafts keep them as they do any field.
import { Refusal } from "../api.js";
import { fill, h, own, shown } from "../dom.js";
import { isNumber, numberIn, textInput } from "./fields.js";

function textsOf(settings = {}) {
  const names = [...new Set(Object.values(settings).flatMap(Object.keys))];
  return { names, rows: Object.entries(settings).map(([scenario, its]) => [scenario, names.map((name) => shown(own(its, name), null))]) };
}

/** Its `follow(scenarios)` draws a row for each of these names. */
function settingsTable(label, settings) {
  const [held, box] = [h("input", { type: "hidden", value: JSON.stringify(textsOf(settings)) }), h("div.stack")];
  const element = h("div.field.whole", held, h("span", label), box);
  element.follow = (scenarios) => {
    const texts = JSON.parse(held.value);
    const save = () => (held.value = JSON.stringify(texts));
    const cell = (value, title, set) => textInput(value, { "aria-label": title, oninput: ({ target }) => save(set(target.value)) });
    function rowOf(scenario) {
      if (!texts.rows.some(([name]) => name === scenario)) texts.rows.push([scenario, []]);
      const [, values] = texts.rows.find(([name]) => name === scenario);
      return h("tr", h("td", scenario), texts.names.map((name, j) =>
        h("td", cell(values[j], `${name || `Setting ${j + 1}`} in ${scenario}`, (text) => (values[j] = text)))));
    }
    function add() {
      save(texts.names.push(""));
      element.follow(scenarios);
      box.querySelector("th:last-child input").focus();
    }
    const heads = texts.names.map((name, j) => h("th", cell(name, `Name of setting ${j + 1}`, (text) => (texts.names[j] = text))));
    const table = h("table.grid", { "aria-label": label }, h("thead", h("tr", h("th", "Scenario"), heads)), h("tbody", scenarios.map(rowOf)));
    fill(box, heads.length > 0 && h("div.scroll", table), h("div.row",
      h("button", { type: "button", onclick: add }, "Add a setting"), heads.length > 0 && h("span.muted", "To remove a setting, clear its name.")));
  };
  return element;
}

/** A cell that was not changed keeps its type. Another is a number if it looks like one. */
function valueIn(text, before, title) {
  if (before !== undefined && text === shown(before, null)) return before;
  if (["true", "false"].includes(text)) return text === "true";
  if (/^["“].+["”]$/.test(text)) return text.slice(1, -1);
  const amount = isNumber(text.replace(",", ".").replace("−", "-")) && !/^[-+]?0\d/.test(text);
  return amount ? numberIn(textInput(text, { "aria-label": title })) : text || null;
}

export const scenarioSettings = {
  fields: ({ label }, settings) => [settingsTable(label, settings)],
  read([held], key, before) {
    const { names, rows } = JSON.parse(held.value);
    const used = names.map((name, j) => [name.trim(), j]).filter(([name]) => name);
    const twice = used.find(([name], i) => used.findIndex(([other]) => other === name) < i);
    if (twice) throw new Refusal(`The setting “${twice[0]}” is listed twice. Give each a name of its own.`, 422);
    const settingsOf = (scenario, values) => used
      .map(([name, j]) => [name, valueIn((values[j] ?? "").trim(), own(own(before, scenario), name), `${name} in ${scenario}`)])
      .filter(([, value]) => value !== null);
    return used.length ? Object.fromEntries(rows.map(([scenario, values]) => [scenario, Object.fromEntries(settingsOf(scenario, values))])) : null;
  },
};
