// Line charts, drawn by Plotly, with a readout that follows the pointer or the arrow keys.
// A chart has `curves` of { name, x, y } on one x, `xTitle`, `yTitle` and `readout(index)`. It may
// have `now` as { index, x, y }, `ticks` as [x, text] pairs, `logX`, `logY` and `fromZero`, and
// `bands` of { name, isFailure, spans } that shade the ranges [from, to] of x, `levels` of
// { name, y } across it, and `marks` of { name, x } on its axis.

import { byId, html, save } from "./dom.js";

const COLOURS = [
  "#0b63b6",
  "#c8540a",
  "#00866b",
  "#b0508c",
  "#5b6675",
  "#a07800",
  "#3fa0d8",
  "#16202e",
];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "dot", "longdashdot", "dash"];
const FONT = { family: "system-ui, sans-serif", size: 13, color: "#3d4858" };
const shown = new Map();

// The script is large, so it loads beside the first answer rather than before it.
const library = new Promise((resolve, reject) => {
  const script = html("script", { src: "static/plotly/plotly.min.js" });
  script.onload = () => resolve(window.Plotly);
  script.onerror = () =>
    reject(new Error("The chart library could not be loaded. Reload the page."));
  document.head.append(script);
});

// Plotly reads tags in its texts, and a log's headers and cells must stay text.
const plain = (value) =>
  typeof value === "string" ? value.replaceAll("&", "&amp;").replaceAll("<", "&lt;") : value;

// One outline for all spans, since thousands of Plotly's shapes would freeze the page.
const band = ({ name, isFailure, spans }) => ({
  name,
  x: spans.flatMap(([from, to]) => [from, from, to, to, from, null]),
  y: spans.flatMap(() => [0, 1, 1, 0, 0, null]),
  yaxis: "y2",
  mode: "lines",
  fill: "toself",
  fillcolor: isFailure ? "rgba(192, 38, 29, 0.25)" : "rgba(91, 102, 117, 0.18)",
  line: { width: 0.6, color: isFailure ? "rgba(192, 38, 29, 0.4)" : "rgba(91, 102, 117, 0.3)" },
  hoverinfo: "skip",
});

const level =
  (x) =>
  ({ name, y }, i) => ({
    name,
    x: [x[0], x.at(-1)],
    y: [y, y],
    mode: "lines",
    line: { color: FONT.color, dash: i ? "dashdot" : "dot", width: 1.2 },
    hoverinfo: "skip",
  });

const mark = ({ name, x }) => ({
  name,
  x,
  y: x.map(() => 0),
  mode: "markers",
  marker: { symbol: "triangle-up", size: 15, color: FONT.color },
  hoverinfo: "skip",
  cliponaxis: false,
});

function traces({ curves, now, bands = [], levels = [], marks = [] }) {
  const lines = curves.map(({ name, x, y }, i) => ({
    name,
    x,
    y,
    mode: x.length < 16 ? "lines+markers" : "lines",
    line: { color: COLOURS[i], dash: DASHES[i], width: i ? 1.8 : 2.6 },
    hovertemplate: "%{y:.4~g}",
  }));
  const marker = { size: 13, color: "white", line: { color: COLOURS[0], width: 3 } };
  return now?.y != null
    ? [
        ...lines,
        {
          name: "Now",
          x: [now.x],
          y: [now.y],
          mode: "markers",
          marker,
          hoverinfo: "skip",
          cliponaxis: false,
        },
      ]
    : [...lines, ...bands.map(band), ...levels.map(level(curves[0].x)), ...marks.map(mark)];
}

function layout({ xTitle, yTitle, logX, logY, ticks, fromZero }) {
  const axis = (text, isLog) => ({
    title: { text: plain(text), standoff: 10, font: FONT },
    type: isLog ? "log" : "linear",
    exponentformat: isLog ? "e" : "none",
    separatethousands: true,
    gridcolor: "#e8ecf1",
    zerolinecolor: "#98a3b3",
    automargin: true,
    ticklabelstandoff: 4,
    fixedrange: true,
    minorloglabels: "complete",
  });
  const labels = ticks && {
    tickvals: ticks.map(([x]) => x),
    ticktext: ticks.map(([, text]) => plain(text)),
  };
  return {
    xaxis: {
      ...axis(xTitle, logX),
      hoverformat: ".6~g",
      spikethickness: 1,
      spikecolor: "#98a3b3",
      ...labels,
    },
    yaxis: { ...axis(yTitle, logY), rangemode: fromZero ? "tozero" : "normal" },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    font: FONT,
    margin: { l: 10, r: 14, t: 10, b: 10 },
    showlegend: true,
    legend: {
      orientation: "h",
      x: 0,
      y: 1.01,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    hovermode: "x unified",
    hoverdistance: -1,
    hoverlabel: { bgcolor: "white", bordercolor: "#c5cdd8", namelength: -1 },
    dragmode: false,
  };
}

function pointAt(id, index) {
  const state = shown.get(id);
  state.index = Math.min(Math.max(index, 0), state.chart.curves[0].x.length - 1);
  byId(`${id}-readout`).textContent = state.chart.readout(state.index);
}

function connect(id, Plotly) {
  const node = byId(id);
  node.on("plotly_hover", ({ points }) => pointAt(id, points[0].pointIndex));
  node.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    const state = shown.get(id);
    pointAt(id, state.index + step);
    Plotly.Fx.hover(
      node,
      state.chart.curves.map((_, curveNumber) => ({ curveNumber, pointNumber: state.index })),
    );
  });
  node.addEventListener("blur", () => Plotly.Fx.unhover(node));
  new ResizeObserver(() => node.offsetWidth && Plotly.Plots.resize(node)).observe(node);
}

export async function drawChart(id, chart) {
  const Plotly = await library;
  const isNew = !shown.has(id);
  shown.set(id, { chart });
  byId(id).setAttribute(
    "aria-label",
    `${chart.yTitle} over ${chart.xTitle}. The arrow keys read its points.`,
  );
  pointAt(id, chart.now?.index ?? 0);
  await Plotly.react(byId(id), traces(chart), layout(chart), { displayModeBar: false });
  if (isNew) connect(id, Plotly);
}

// The image has a title, and the same size on every screen.
export async function saveChart(id, fileName) {
  if (!shown.has(id)) throw new Error("There is no chart to save yet.");
  const { chart } = shown.get(id);
  const title = { text: plain(`${chart.yTitle} over ${chart.xTitle}`), x: 0.02, y: 0.96 };
  const figure = {
    data: traces(chart),
    layout: { ...layout(chart), title, margin: { l: 70, r: 30, t: 90, b: 60 } },
  };
  const url = await (
    await library
  ).toImage(figure, { format: "png", width: 960, height: 560, scale: 2 });
  const bytes = Uint8Array.from(atob(url.split(",")[1]), (character) => character.charCodeAt(0));
  save(new Blob([bytes], { type: "image/png" }), fileName);
}
