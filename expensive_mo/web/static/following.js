// Keeping the open view up to date, or saying that it is not. The view is never replaced unasked.
import { checkToken, hasToken } from "./api.js";
import { fill, h } from "./dom.js";
import { askForToken } from "./views/sign-in.js";

const POLL_MILLISECONDS = 2000;
const PATIENCE_MILLISECONDS = 15_000;

const banner = document.getElementById("not-live");
let page = null;
let confirmed = new Date();

/** Say why the view may be out of date. Without a reason, it is not. */
function say(reason = "", label = null, onclick = null) {
  if (!reason) confirmed = new Date();
  if (banner.dataset.reason === reason) return;
  banner.dataset.reason = reason;
  banner.hidden = !reason;
  const time = confirmed.toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit" });
  fill(banner, reason && h("p", h("strong", `Not updated since ${time}.`), ` ${reason}`), label && h("button", { onclick }, label));
}

/** Bring a view up to date. Returns false if it has no way to follow a change. */
async function update(shown) {
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  if (!shown.name) return checkToken(signal).then(() => true);
  const { revision } = await shown.api.get("revision", {}, { signal });
  if (shown !== page) return true;
  if (shown.revision !== revision) {
    if (!shown.onChange && !shown.onTick) return false;
    await shown.onChange?.();
    shown.revision = revision;
  }
  await shown.onTick?.();
  return true;
}

async function check(shown) {
  try {
    const followed = await update(shown);
    if (shown !== page) return;
    if (followed) say();
    else say("The study has changed.", "Show it as it is now", shown.reload);
  } catch (error) {
    if (error.status === undefined) console.error(error);
    if (shown !== page || error.status === 401) return;
    if (error.status === 0) say("The server does not answer. Start it again, and this page goes on. What you typed is kept.");
    else if (error.status === 404) say("The study is no longer in the server's folder.");
    else if (error.status === 409) say("The study's file was edited, and cannot be used as it is.", "See why", shown.reload);
    else say("The study cannot be read just now.", "See why", shown.reload);
  }
}

const signedOut = () => say("You are signed out. What you typed is kept.", "Sign in", askForToken);

async function poll() {
  if (page && !document.hidden) await (hasToken() ? check(page) : signedOut());
  setTimeout(poll, POLL_MILLISECONDS);
}

/** Follow the view that has just been drawn. With null, follow none. */
export function follow(drawn) {
  page = drawn;
  say();
}

// A restarted server has a new token.
addEventListener("signedout", () => {
  if (!page) return;
  signedOut();
  askForToken();
});
poll();
