// Requests to the HTTP interface, and the token that they need.
import { h } from "./dom.js";

// Storage belongs to one port. A cookie would also go to every other server on this machine.
const STORED = "expensive-mo token";

export class Refusal extends Error {
  /** `answer` is the whole body of the server's refusal. The status is 0 if there was none. */
  constructor(message, status, answer = {}) {
    super(message);
    this.status = status;
    this.answer = answer;
  }
}

export const hasToken = () => localStorage.getItem(STORED) !== null;

async function reach(address, token, options = {}) {
  try {
    return await fetch(address, { ...options, headers: { ...options.headers, Authorization: `Bearer ${token}`, "X-Reader": "page" } });
  } catch {
    throw new Refusal("The server does not answer. Check that it still runs, and try again.", 0);
  }
}

/** All tabs share the token, so a new one is kept only if the server accepts it. */
export async function signInWith(text) {
  const token = text.replace(/[^!-~]/g, "");
  if (!(await reach("signed-in", token)).ok) {
    throw new Refusal("That token is not this server's. Unless EXPENSIVE_MO_TOKEN is set, it makes a new one at each start.", 401);
  }
  localStorage.setItem(STORED, token);
}

/** Take the token, or a ticket for it, out of the address. */
export async function signInFromAddress() {
  const given = new URLSearchParams(`${location.search}&${location.hash.slice(1)}`);
  if (!given.has("token") && !given.has("ticket")) return;
  history.replaceState(null, "", location.pathname);
  if (given.has("token")) return signInWith(given.get("token"));
  const answer = await reach("sign-in", "", { method: "POST", body: JSON.stringify({ ticket: given.get("ticket") }) });
  if (answer.ok) localStorage.setItem(STORED, (await answer.json()).token);
}

async function request(address, options) {
  const token = localStorage.getItem(STORED);
  const answer = await reach(address, token, options);
  if (answer.ok) return answer;
  if (answer.status === 401) {
    if (localStorage.getItem(STORED) === token) localStorage.removeItem(STORED);
    if (!hasToken()) dispatchEvent(new Event("signedout"));
    throw new Refusal("You were signed out, so this was not done. Sign in, and try again.", 401);
  }
  const body = await answer.json().catch(() => ({ detail: `The server answered with status ${answer.status}.` }));
  throw new Refusal(body.detail, answer.status, body);
}

export const checkToken = (signal) => request("signed-in", { signal });

function send(method, path, { query = {}, body, key, headers = {}, signal } = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  const search = new URLSearchParams(pairs.filter(([, value]) => value != null && value !== ""));
  return request(`api/v1/${path}?${search}`, {
    method,
    signal,
    headers: key ? { ...headers, "Idempotency-Key": key } : headers,
    body: body instanceof Blob ? body : JSON.stringify(body),
  });
}

/** The routes under a path. */
export function routes(base) {
  const at = (path) => [base, path].filter(Boolean).join("/");
  const json = async (method, path, options) => (await send(method, at(path), options)).json();
  return {
    get: (path, query, options) => json("GET", path, { query, ...options }),
    post: (path, body, options) => json("POST", path, { body, ...options }),
    put: (path, body, options) => json("PUT", path, { body, ...options }),
    async download(path, query) {
      const answer = await send("GET", at(path), { query });
      const name = decodeURIComponent(answer.headers.get("content-disposition").split("''")[1]);
      const link = h("a", { href: URL.createObjectURL(await answer.blob()), download: name });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    },
  };
}

export const api = routes("");

/** An idempotency key. `randomUUID` exists only under HTTPS and on this machine. */
export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
