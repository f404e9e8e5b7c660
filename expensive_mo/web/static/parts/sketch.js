// A figure of dots and steps, drawn at once. Loading plotly holds up the page for seconds.
import { fill, h, shown } from "../dom.js";
import { figure } from "./figures.js";

const MARGIN = { left: 58, right: 12, top: 8, bottom: 24 };
const PIXELS_PER_DIGIT = 7.5;
const PIXELS_PER_TICK = 60;
const HOVER_PIXELS = 14;
const ENTITIES = { amp: "&", lt: "<", gt: ">", "#36": "$" };

/** Text that was written for plotly, as plain lines. */
const plain = (text) => text.replace(/<\/?b>/g, "").replaceAll("<br>", "\n").replace(/&(amp|lt|gt|#36);/g, (_, name) => ENTITIES[name]);

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, children);
}

/** An axis between two pixels: `at(value)` is a value's pixel, and `ticks` are round values. */
function axis(values, from, to, steps = Math.max(Math.abs(to - from) / PIXELS_PER_TICK, 5)) {
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const padding = 0.05 * (most - least || Math.abs(most) || 1);
  const [low, high] = [least - padding, most + padding];
  const rough = (high - low) / steps;
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  const digits = Math.min(Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1, 15);
  const text = (tick) => (step >= 1e5 && tick ? Number(tick.toPrecision(digits)).toExponential() : shown(tick, Math.max(digits, 1)));
  return { ticks, text, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

const widest = ({ ticks, text }) => PIXELS_PER_DIGIT * Math.max(...ticks.map((tick) => text(tick).length));

/** A whole trace is one path. A line of no length with round ends is a dot. */
function path({ x, y, line, marker }, across, up) {
  const points = x.map((value, i) => [across.at(value).toFixed(1), up.at(y[i]).toFixed(1)]);
  const stroke = (d, color, width) => svg("path", { d: d.join(""), stroke: color, "stroke-width": width });
  if (line) return stroke(points.map(([a, b], i) => (i ? `H${a}V${b}` : `M${a},${b}h0`)), line.color, 2);
  if (marker.symbol) return stroke(points.map(([a, b]) => `M${a},${b}m-3,-3l6,6m0,-6l-6,6`), marker.color, 1.2);
  return stroke(points.map(([a, b]) => `M${a},${b}h0`), marker.color, marker.size);
}

function drawing({ data, layout: { shapes = [] } }, width, height) {
  const marks = (key) => shapes.filter((shape) => shape[`${key}ref`] === key).map((shape) => shape[`${key}0`]);
  const values = (key) => [...data.flatMap((trace) => trace[key]), ...marks(key)];
  const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const up = axis(values("y"), bottom, top);
  const left = Math.max(MARGIN.left, widest(up) + 12);
  let across = axis(values("x"), left, right);
  if (widest(across) * across.ticks.length > right - left) across = axis(values("x"), left, right, 3);
  const lines = (kind, xs, ys) =>
    svg("path", { class: kind, d: [...xs.map((x) => `M${across.at(x)},${top}V${bottom}`), ...ys.map((y) => `M${left},${up.at(y)}H${right}`)].join("") });
  const element = svg("svg", { width, height },
    lines("rules", across.ticks, up.ticks), lines("marks", marks("x"), marks("y")),
    across.ticks.map((x) => svg("text", { x: across.at(x), y: bottom + 17, "text-anchor": "middle" }, across.text(x))),
    up.ticks.map((y) => svg("text", { x: left - 6, y: up.at(y) + 4, "text-anchor": "end" }, up.text(y))),
    data.map((trace) => path(trace, across, up)));
  const points = data.flatMap(({ x, y, hovertext = [] }) => hovertext.map((text, i) => ({ text, x: across.at(x[i]), y: up.at(y[i]) })));
  return { element, points };
}

function plotOf(found, height) {
  const [plot, tip] = [h("div.plot", { role: "img", "aria-label": found.title }), h("div.tip", { hidden: true })];
  let points = [];
  plot.style.height = `${height}px`;
  new ResizeObserver(() => {
    if (!plot.clientWidth) return;
    const drawn = drawing(found, plot.clientWidth, height);
    points = drawn.points;
    fill(plot, drawn.element, tip).dataset.drawn = "true";
  }).observe(plot);
  plot.onpointermove = plot.onpointerdown = (event) => {
    const box = plot.getBoundingClientRect();
    const distance = ({ x, y }) => Math.hypot(box.left + x - event.clientX, box.top + y - event.clientY);
    const [near] = points.filter((point) => distance(point) < HOVER_PIXELS).sort((a, b) => distance(a) - distance(b));
    tip.hidden = !near;
    if (!near) return;
    const translate = `${near.x > box.width / 2 ? "calc(-100% - 12px)" : "12px"} ${(-100 * near.y) / height}%`;
    Object.assign(fill(tip, plain(near.text)).style, { left: `${near.x}px`, top: `${near.y}px`, translate });
  };
  plot.onmouseleave = () => (tip.hidden = true);
  return plot;
}

/**
 * The front or the progress. plotly draws it on request, and always for three or more objectives.
 * `kept` remembers that request, and the zoom, for the next drawing.
 */
export function sketch(found, height = found.layout.height, kept = {}) {
  const { data, layout, caption } = found;
  if (kept.plot || layout.annotations || data.some(({ marker }) => marker?.colorscale)) return figure(found, height, kept);
  const key = ({ name, marker }) => h("span", Object.assign(h("span", marker.symbol ? "× " : "● "), { style: `color: ${marker.color}` }), name);
  const zoom = h("button.quiet", { onclick: () => element.replaceWith(figure(found, height, kept)) }, "Zoom or save");
  const title = (side) => h(`div.${side}`, plain(layout[side].title.text));
  const element = h("figure",
    layout.showlegend && h("div.legend", data.map(key), zoom),
    h("div.sketch", title("yaxis"), plotOf(found, height - (layout.showlegend ? 56 : 24)), title("xaxis")),
    h("figcaption", caption));
  return element;
}
