// What was typed and is not recorded yet. It outlives its view and a reload, in its own tab only.
import { h } from "./dom.js";

const PREFIX = "expensive-mo draft ";
const drafts = new Map();

class Draft {
  /** For what JSON cannot hold, such as a chosen file. It outlives the view, but not a reload. */
  held = {};
  #bar = null;

  constructor(key) {
    this.key = key;
    /** What was last saved, or null. */
    this.value = JSON.parse(sessionStorage.getItem(key));
  }

  /** Keep any value that JSON can hold. Null means that nothing is typed. */
  save(value) {
    this.value = value ?? null;
    if (this.#bar) this.#bar.hidden = this.value === null;
    sessionStorage.removeItem(this.key);
    try {
      if (this.value !== null) sessionStorage.setItem(this.key, JSON.stringify(value));
    } catch {
      // The browser's storage is full. The draft still outlives its view, and a reload asks first.
    }
  }

  discard() {
    this.held = {};
    this.save(null);
  }

  /** A line that is visible while there is a draft. Its button discards the draft, and calls `reset`. */
  bar(reset, text = "This draft is not recorded yet. It is kept in this tab.") {
    const onclick = () => {
      if (!confirm("Discard what you typed here?")) return;
      this.discard();
      reset();
    };
    this.#bar = h("div.row.draft", { hidden: this.value === null },
      h("span.muted", text), h("button.quiet", { type: "button", onclick }, "Discard the draft"));
    return this.#bar;
  }
}

/** The draft that these names identify, such as a study's and a form's. */
export function draftOf(...names) {
  const key = PREFIX + JSON.stringify(names);
  if (!drafts.has(key)) drafts.set(key, new Draft(key));
  return drafts.get(key);
}

// Closing the tab would lose its drafts.
addEventListener("beforeunload", (event) => {
  const stored = Object.keys(sessionStorage).some((key) => key.startsWith(PREFIX));
  if (stored || [...drafts.values()].some(({ value }) => value !== null)) event.preventDefault();
});
