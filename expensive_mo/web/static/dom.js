// Making elements. Text goes in only as text nodes, so nothing that a user wrote becomes markup.

/** h("p.muted", { title: "..." }, "text", child). Children that are null or false are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const options = children[0]?.constructor === Object ? children.shift() : {};
  fill(element, ...children);
  for (const [key, value] of Object.entries(options)) {
    if (value == null) continue;
    if (key.includes("-") || key === "role") element.setAttribute(key, value);
    else element[key] = value;
  }
  return element;
}

/** Replace an element's children. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** A value to the significant digits that the server names for it. With null, exactly. */
export function shown(value, digits = 8) {
  if (value == null) return "";
  if (typeof value !== "number" || digits === null || Number.isInteger(value)) return String(value);
  const size = Math.abs(value);
  if (size >= 10 ** digits) return value.toFixed(0);
  const rounded = Number(value.toPrecision(digits));
  return size < 1e-4 ? rounded.toExponential() : String(rounded);
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** A name's value in an answer. A user's name may be "constructor", which every object inherits. */
export const own = (values, name) => (values && Object.hasOwn(values, name) ? values[name] : undefined);
