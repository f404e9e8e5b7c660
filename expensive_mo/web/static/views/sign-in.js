import { hasToken, signInWith } from "../api.js";
import { h } from "../dom.js";
import { action, dialog, heading, notice, slot } from "../parts/blocks.js";
import { field } from "../parts/fields.js";

const HOW = "Paste the link or the token that expensive-mo serve printed in its terminal.";

function form(top, done) {
  const [token, outcome] = [h("input", { type: "password", required: true, "data-first": "", autocomplete: "off" }), slot()];
  const submit = action("Sign in", outcome, "Signing in", async () => {
    await signInWith(token.value.split("token=").at(-1));
    done();
  }, "primary");
  // The new link may be opened in another tab.
  addEventListener("storage", () => hasToken() && token.isConnected && done());
  return h("form.card.narrow", top, field("Token", token), outcome, h("div.row", submit));
}

/** The view for a tab that is not signed in. `problem` says why an attempt failed. */
export const signIn = (done, problem) => form([heading("Sign in", HOW), problem && notice("error", problem)], done);

/** The same in a dialog, so that what was typed stays in the view behind it. */
export function askForToken() {
  if (document.querySelector("dialog[aria-label='Sign in']")) return;
  const box = dialog("Sign in", form(h("p.muted", HOW), () => box.close()));
  box.querySelector("[data-first]").focus();
}
