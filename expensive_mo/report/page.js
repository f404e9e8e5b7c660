"use strict";

function draw(figure) {
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const config = { responsive: true, displaylogo: false };
  config.modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.newPlot(figure.querySelector(".plot"), data, layout, config);
}

function activate(element, action) {
  element.tabIndex = 0;
  element.addEventListener("click", action);
  element.addEventListener("keydown", (event) => event.key === "Enter" && action());
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [x, y] = [a.dataset.value, b.dataset.value];
    if (x && y) return sign * (x - y);
    return x ? -1 : y ? 1 : sign * a.textContent.localeCompare(b.textContent);
  };
  body.append(...[...body.rows].sort(compare));
}

// Links the front's figure and table: a last trace marks the trial that is picked in either.
async function link(section, plot) {
  const mark = { color: "#e67e22", size: 18, symbol: "circle-open", line: { width: 3 } };
  const lines = plot.data[0].mode === "lines";
  const look = lines ? { mode: "lines", line: { color: mark.color, width: 4 } } : { mode: "markers", marker: mark };
  await Plotly.addTraces(plot, { x: [], y: [], hoverinfo: "skip", showlegend: false, ...look });
  const pick = (id) => {
    const trace = plot.data.findLast((each) => each.customdata?.includes(id));
    const own = (values) => [values.filter((_, i) => trace.customdata[i] === id)];
    Plotly.restyle(plot, { x: own(trace.x), y: own(trace.y) }, plot.data.length - 1);
    section.querySelector(".picked")?.classList.remove("picked");
    const row = section.querySelector(`[data-trial="${id}"]`);
    row?.classList.add("picked");
    return row;
  };
  const reveal = (row) => {
    const box = section.querySelector(".rows");
    if (row) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  };
  for (const row of section.querySelectorAll("[data-trial]")) activate(row, () => pick(+row.dataset.trial));
  plot.on("plotly_click", (event) => reveal(pick(event.points[0].customdata)));
  reveal(pick(+section.dataset.pick));
}

async function start() {
  for (const heading of document.querySelectorAll("th")) activate(heading, () => sortBy(heading));
  for (const figure of document.querySelectorAll("figure")) {
    const plot = await draw(figure);
    if (figure.parentNode.id === "front") await link(figure.parentNode, plot);
  }
  document.body.dataset.ready = "true";
}

start();
