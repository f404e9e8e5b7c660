// The pieces that views are laid out with, and how they show work and errors.
import { fill, h } from "../dom.js";

export const heading = (title, lead, ...actions) =>
  h("div.heading", h("div", h("h1", { tabIndex: -1 }, title), lead && h("p.muted", lead)), actions);

export const subheading = (title, ...actions) => h("div.heading", h("h2", title), actions);

export const card = (title, ...content) => h("section.card", typeof title === "string" ? h("h2", title) : title, content);

export const empty = (title, text, ...actions) => h("div.empty", h("h2", title), h("p", text), h("div.row", actions));

export const linkButton = (text, href, primary) => h(`a.button.${primary ? "primary" : ""}`, { href }, text);

export const badge = (text, kind = "") => h(`span.badge.${kind}`, text);

export const tile = (label, value, ...more) =>
  h("div.number-tile", h("span.muted", label), h("strong", value), more.map((each) => (typeof each === "string" ? h("span.muted", each) : each)));

const MARKED = /(`[^`]*`|(?<![\w`])(?:"[^"\n]*"|'[^'\n]*')(?!\w))/;

/** Our messages mark names and commands with backticks. Those within quotes are part of a rule or a formula, and stay. */
export const sentence = (text) => text.split(MARKED).map((part, i) => (i % 2 && part[0] === "`" ? h("code", part.slice(1, -1)) : part));

/** A problem, shown inside a table's cell. */
export const fault = (message) => h("span.fault", sentence(message));

export const list = (texts) => h("ul", texts.map((text) => h("li", sentence(text))));

/** `kind` is info, good, warning or error. */
export const notice = (kind, text, ...more) =>
  h(`div.notice.${kind}`, { role: kind === "error" ? "alert" : "status" }, h("p", sentence(text)), more);

export const warnings = (answer) => answer.warnings.map((text) => notice("warning", text));

/** A sign of work, which counts the seconds for as long as it is in the page. */
export function working(text) {
  const [seconds, start] = [h("span", { "aria-hidden": true }), Date.now()];
  const timer = setInterval(() => {
    if (!seconds.isConnected) clearInterval(timer);
    seconds.textContent = `${Math.round((Date.now() - start) / 1000)} s`;
  }, 1000);
  return h("div.working", { role: "status" }, `${text}…`, seconds);
}

/** A place for the outcome of work. `load` shows progress, then the latest work's content or error. */
export function slot() {
  const element = h("div.stack");
  let latest = 0;
  element.load = async (text, work) => {
    const turn = ++latest;
    if (text) fill(element, working(text));
    let content;
    try {
      content = await work();
    } catch (error) {
      if (error.status === undefined) console.error(error);
      content = notice("error", error.message);
    }
    if (turn === latest) fill(element, content);
    return element;
  };
  element.clear = () => element.load(null, () => null);
  return element;
}

/** Work that is asked for again while it runs is done once more afterwards, however often that is. */
export function oneAtATime(work) {
  let [busy, again] = [false, false];
  return async () => {
    again = true;
    while (again && !busy) {
      [busy, again] = [true, false];
      await work().finally(() => (busy = false));
    }
  };
}

/** A button that is disabled during its work, which `place` shows. */
export function action(label, place, text, work, kind = "") {
  const button = h(`button.${kind}`, { type: kind === "primary" ? "submit" : "button" }, label);
  button.onclick = async (event) => {
    event.preventDefault();
    if (button.type === "submit" && button.form?.reportValidity() === false) return;
    button.disabled = true;
    await place.load(text, work);
    button.disabled = false;
    place.scrollIntoView({ block: "nearest" });
  };
  return button;
}

export function tabs(options, onSelect) {
  const buttons = Object.entries(options).map(([key, text], i) =>
    h("button", { type: "button", "aria-pressed": i === 0, onclick: () => select(key, i) }, text));
  function select(key, chosen) {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === chosen));
    onSelect(key);
  }
  return h("div.tabs", buttons);
}

export function dialog(title, ...content) {
  const box = h("dialog", { "aria-label": title, onclose: () => box.remove() });
  fill(box, h("div.stack", subheading(title, h("button.quiet", { onclick: () => box.close() }, "Close")), content));
  document.body.append(box);
  box.showModal();
  return box;
}

let toastTimer;
export function toast(text) {
  const element = fill(document.getElementById("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(element), 4000);
}
