// A sweep's rows as curves. A point with no answer is a gap.

import { byId, html, svg } from "./dom.js";

const COLOURS = ["#0072b2", "#d55e00", "#555555", "#009e73", "#cc79a7", "#b58400"];
const DASHES = ["none", "9 3", "2 3", "9 3 2 3", "5 5", "14 3 2 3 2 3"];
const [LEFT, TOP, BOTTOM] = [52, 12, 276];

function ticks(end) {
  const power = 10 ** Math.floor(Math.log10(end / 6));
  const step = [1, 2, 5, 10].map((n) => n * power).find((size) => end / size <= 6);
  return Array.from({ length: Math.floor(end / step) + 1 }, (_, i) => +(i * step).toPrecision(6));
}

function outline(rows, x, y) {
  const move = (i) => (rows[i - 1]?.average_rate == null ? "M" : "L");
  return rows
    .map((row, i) => (row.average_rate == null ? "" : `${move(i)}${x(row.x)},${y(row.average_rate)}`))
    .join("");
}

const line = (d, i) =>
  svg("path", { d, class: "series", stroke: COLOURS[i], "stroke-dasharray": DASHES[i] });

export function drawChart({ rows, xLabel, yLabel }) {
  const chart = byId("chart");
  const right = chart.clientWidth - 14;
  const xEnd = Math.max(...rows.map((row) => row.x));
  const yEnd = 1.05 * Math.max(1e-6, ...rows.map((row) => row.average_rate ?? 0));
  const x = (value) => LEFT + ((right - LEFT) * value) / xEnd;
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * value) / yEnd;
  const labels = [...new Set(rows.map((row) => row.label))];
  chart.setAttribute("aria-label", `${yLabel} over ${xLabel}`);
  chart.replaceChildren(
    ...ticks(xEnd).flatMap((value) => [
      svg("path", { class: "grid", d: `M${x(value)},${TOP}V${BOTTOM}` }),
      svg("text", { x: x(value), y: BOTTOM + 17 }, value),
    ]),
    ...ticks(yEnd).flatMap((value) => [
      svg("path", { class: "grid", d: `M${LEFT},${y(value)}H${right}` }),
      svg("text", { x: LEFT - 17, y: y(value) + 4 }, value),
    ]),
    svg("text", { x: x(xEnd / 2), y: BOTTOM + 36 }, xLabel),
    svg("text", { transform: `translate(11 ${y(yEnd / 2)}) rotate(-90)` }, yLabel),
    ...labels.map((label, i) => line(outline(rows.filter((row) => row.label === label), x, y), i)),
  );
  byId("legend").replaceChildren(
    ...labels.map((label, i) =>
      html("li", {}, svg("svg", { width: 36, height: 10 }, line("M0,5H32", i)), label),
    ),
  );
}
