// A log's answers: the summary, the rows that have none, and a metric along the route.

import { drawChart } from "./chart.js";
import { byId, html, listItems } from "./dom.js";
import { SWEEP_METRICS } from "./spec.js";
import { amount, choiceLabel, label, quantity, title } from "./words.js";

const ERRORS_LISTED = 5;
const TICKS = 4;
// The list of columns has said this already, and their cures are for callers of the API.
const SETTLED = ["ignored_column", "column_not_used"];
let shown = null;

const asNumber = (cell) =>
  String(cell ?? "").trim() ? Number(String(cell).replace(",", ".")) : NaN;
const rises = (numbers) => numbers.every((x, i) => Number.isFinite(x) && !(x < numbers[i - 1]));

// A column of text, such as the stops, labels the rows instead of placing them.
function axis(rows, column) {
  const order = rows.map((_, i) => i + 1);
  if (!column) return { x: order, names: order, xTitle: "Row" };
  const names = rows.map((row) => String(row[column] ?? ""));
  const numbers = names.map(asNumber);
  if (rises(numbers)) return { x: numbers, names, xTitle: column };
  const every = Math.ceil(rows.length / TICKS);
  const ticks = order.filter((_, i) => i % every === 0).map((x) => [x, names[x - 1].slice(0, 20)]);
  return { x: order, names, xTitle: column, ticks };
}

export function drawRoute() {
  const { rows, rateUnit, scheme } = shown;
  const metric = byId("route-y").value;
  const { x, names, xTitle, ticks } = axis(rows, byId("route-x").value);
  const y = rows.map((row) => row[`result_${metric}`] ?? (row.error ? null : row[metric]) ?? null);
  return drawChart("route", {
    curves: [{ name: scheme, x, y }],
    xTitle,
    ticks,
    yTitle: title(metric, rateUnit),
    logY: metric === "outage_probability",
    fromZero: metric.endsWith("_mbps"),
    readout: (i) =>
      `${xTitle} ${names[i]}: ${rows[i].error?.detail ?? amount(metric, y[i], rateUnit)}`,
  });
}

function offer(id, options, fallback) {
  const held = byId(id).value;
  byId(id).replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  byId(id).value = held && options.some(([value]) => value === held) ? held : fallback;
}

function tiles(summary, metric, rateUnit) {
  const tile = (name, [number, unit]) =>
    html(
      "div",
      { class: "tile" },
      html("dt", {}, name),
      html("dd", { class: "value" }, html("b", {}, number), " ", unit),
    );
  const spread = (words, key) =>
    tile(
      `${words} ${label(metric).toLowerCase()}`,
      quantity(metric, summary[metric]?.[key], rateUnit),
    );
  return [
    spread("Least", "least"),
    spread("Median", "median"),
    spread("Mean", "mean"),
    tile("Rows answered", [String(summary.answered), `of ${summary.rows}`]),
  ];
}

function remarks({ rows, warnings }) {
  const failed = rows.flatMap(({ error }, i) => {
    if (!error) return [];
    return error.line ? error.detail : `Row ${i + 1}. ${error.detail}`;
  });
  const more =
    failed.length > ERRORS_LISTED
      ? [`${failed.length - ERRORS_LISTED} more rows have no answer.`]
      : [];
  const all = [...warnings, ...rows.flatMap((row) => row.warnings ?? [])].filter(
    ({ code }) => !SETTLED.includes(code),
  );
  const oneOfEach = new Map(all.map(({ code, message }) => [code, message]));
  return [...failed.slice(0, ERRORS_LISTED), ...more, ...oneOfEach.values()];
}

export async function showRoute(reply, carried, rateMetric, rateUnit) {
  const { rows, summary } = reply;
  const answered = rows.filter((row) => !row.error);
  shown = {
    rows,
    rateUnit,
    scheme: [...new Set(answered.map((row) => choiceLabel(row.scheme)))].join(", "),
  };
  const has = (name) => answered.some((row) => Number.isFinite(row[`result_${name}`] ?? row[name]));
  const metrics = SWEEP_METRICS.filter((name) => name === rateMetric || has(name));
  const advances = (name) => {
    const numbers = rows.map((row) => asNumber(row[name]));
    return rises(numbers) && numbers[0] < numbers.at(-1);
  };
  offer(
    "route-y",
    metrics.map((name) => [name, title(name, rateUnit)]),
    rateMetric,
  );
  offer(
    "route-x",
    [["", "Row"], ...carried.map((name) => [name, name])],
    carried.find(advances) ?? "",
  );
  byId("log-summary").replaceChildren(...tiles(summary, rateMetric, rateUnit));
  byId("log-remarks").replaceChildren(...listItems(remarks(reply)));
  byId("log-result").hidden = false;
  await drawRoute();
}
