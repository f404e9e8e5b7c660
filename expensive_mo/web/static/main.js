// Which view the address names, and the navigation.
import { hasToken, Refusal, routes, signInFromAddress } from "./api.js";
import { fill, h, own } from "./dom.js";
import { draftOf } from "./drafts.js";
import { follow } from "./following.js";
import { card, linkButton, notice, working } from "./parts/blocks.js";
import { signIn } from "./views/sign-in.js";

const PRELOAD_MILLISECONDS = 2000;
// A view is the function of its name in views/, in the file of that name.
const GENERAL_VIEWS = { new: "create", interface: "reference" };
const STUDY_VIEWS = {
  overview: "Overview",
  ask: "Next batch",
  results: "Enter results",
  trials: "Trials",
  model: "Model",
  choose: "Choose",
  run: "Live run",
  definition: "Definition",
};

const main = document.querySelector("main");
let current = null;

/**
 * What a view gets. It may set `onChange`, which is called after each change to the study, and
 * `onTick`, which is called every few seconds. Neither may replace what the user has typed.
 */
function pageOf(name) {
  const part = encodeURIComponent(name);
  const link = (view) => `#/studies/${part}/${view}`;
  return { name, api: routes(`studies/${part}`), link, reload: show, draft: (form) => draftOf(name, form) };
}

/** A name in the address. One that was typed may hold a bare percent sign. */
function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function navigation(page, view) {
  const link = (href, text, here) => h("a", { href, "aria-current": here ? "page" : null }, text);
  const links = Object.entries(STUDY_VIEWS).map(([key, text]) => link(page.link(key), text, key === view));
  return [link("#/", "Studies", !page.name), page.name && [h("strong", page.name), links]].filter(Boolean);
}

/** What stands in place of a view that was refused. A file that can be read but conflicts has been edited. */
async function refused(page, error) {
  const say = (title, ...more) => card(null, h("div.empty", h("h1", { tabIndex: -1 }, title), notice("error", error.message), more));
  if (error.status === 404) return say("Not found", linkButton("See all studies", "#/", true));
  if (error.status !== 409) return say("This view cannot be shown", h("button", { onclick: show }, "Try again"));
  if (await page.api.get("definition").catch(() => null)) {
    return say("The study's file has changed", linkButton("Review the definition", page.link("definition"), true));
  }
  return say("The study's file has a fault", h("p", `Correct ${page.name}.toml in a text editor. This page goes on when you save it.`));
}

/** A browser remembers a failed import until the page is loaded again. */
const load = (view) => import(`./views/${view}.js`).catch(() => {
  throw new Refusal("This view could not be fetched. Check that the server still runs, and load the page again.", 0);
});

async function show() {
  const problem = await signInFromAddress().catch((error) => error.message);
  const [, first, name = "", wanted] = location.hash.split("/");
  const page = (current = pageOf(decoded(name)));
  follow(null);
  for (const box of document.querySelectorAll("dialog")) box.close();
  const view = name ? (own(STUDY_VIEWS, wanted) ? wanted : "overview") : own(GENERAL_VIEWS, first) ?? "studies";
  fill(document.querySelector("nav"), hasToken() && navigation(page, view));
  document.title = [STUDY_VIEWS[view], page.name, "expensive-mo"].filter(Boolean).join(" · ");
  fill(main, working("Loading"));
  let content;
  try {
    const [module, now] = await Promise.all([load(view), name && hasToken() && page.api.get("revision")]);
    page.revision = now.revision;
    content = hasToken() ? await module[view](page) : signIn(show, problem);
  } catch (error) {
    if (error.status === undefined) console.error(error);
    content = hasToken() ? await refused(page, error) : signIn(show);
    page.onChange = show;
    if (!hasToken()) fill(document.querySelector("nav"));
  }
  if (page !== current) return;
  fill(main, h("div.stack", content));
  (main.querySelector("[data-first]") ?? main.querySelector("h1"))?.focus({ preventScroll: true });
  if (hasToken()) follow(page);
}

addEventListener("hashchange", show);
show();
// The other views are fetched soon after the first, so that they open even while the server restarts.
setTimeout(() => Promise.allSettled([...Object.keys(STUDY_VIEWS), ...Object.values(GENERAL_VIEWS), "studies"].map(load)), PRELOAD_MILLISECONDS);
