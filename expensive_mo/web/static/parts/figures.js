// The report's figures, drawn by plotly. Its script is large, so it loads only when one is shown.
import { h } from "../dom.js";

const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
const MARK = "#e67e22";
const drawn = new Set();
let loading;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The script that draws the figures could not be loaded. Load the page again."));
    };
    document.head.append(h("script", { src: "static/plotly.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}

/** The axes of a plot, as far as the user has zoomed them. */
function zoomOf(plot) {
  const axes = ["xaxis", "yaxis"].filter((axis) => plot?.layout?.[axis]?.autorange === false);
  return Object.fromEntries(axes.map((axis) => [axis, plot.layout[axis]]));
}

/**
 * A figure, drawn once it is in view. Its `mark(id)` rings one trial of the front.
 * A newer figure that is given the same object as `kept` takes over the zoom.
 */
export function figure({ title, caption, data, layout }, height = layout.height, kept = {}) {
  const zoom = zoomOf(kept.plot);
  const plot = h("div.plot", { role: "img", "aria-label": title });
  plot.style.height = `${height}px`;
  const inView = new Promise((resolve) => {
    const observer = new IntersectionObserver((entries) => {
      if (entries.some((entry) => entry.isIntersecting)) resolve(observer.disconnect());
    }, { rootMargin: "600px" });
    observer.observe(plot);
  });
  const look = data[0]?.mode === "lines"
    ? { mode: "lines", line: { color: MARK, width: 4 } }
    : { mode: "markers", marker: { color: MARK, size: 18, symbol: "circle-open", line: { width: 3 } } };
  const ready = Promise.all([loadPlotly(), inView]).then(async ([Plotly]) => {
    // plotly listens to the window for each figure, and would keep those of earlier views alive.
    for (const old of drawn) if (!old.isConnected && drawn.delete(old)) Plotly.purge(old);
    drawn.add(plot);
    const ring = title === "front" ? [{ x: [], y: [], hoverinfo: "skip", showlegend: false, ...look }] : [];
    await Plotly.newPlot(plot, [...data, ...ring], { ...layout, ...zoom, height }, CONFIG);
    kept.plot = plot;
    plot.dataset.drawn = "true";
    return Plotly;
  });
  const element = h("figure", plot, h("figcaption", caption));
  element.mark = async (id, point = { x: [], y: [] }) => {
    const Plotly = await ready;
    const trace = data.findLast((each) => each.customdata?.includes(id));
    const of = (axis) => [trace ? trace[axis].filter((_, i) => trace.customdata[i] === id) : point[axis]];
    if (plot.isConnected) await Plotly.restyle(plot, { x: of("x"), y: of("y") }, data.length);
  };
  return element;
}
