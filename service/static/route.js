// A log's answers: the summary, what many rows share, and a metric along the route.

import { drawChart } from "./chart.js";
import { byId, html, listItems, tile } from "./dom.js";
import { inWordsOfTheList } from "./log-columns.js";
import { SWEEP_METRICS } from "./spec.js";
import { amountIn, choiceLabel, label, quantity, title, toShown } from "./words.js";

const TICKS = 4;
const GAPS = { no_service: "No service", no_data: "No data" };
const DELIVERED = /^(link_)?(average_rate|throughput)/;
// What measures the way along a route. A coordinate may rise too, but a route can turn back on it.
const ALONG = [/dist|chainage|milepost|odometer|(^|[^a-z])(km|miles?)([^a-z/]|$)/i, /time|date/i];
// The list of columns has said this already, and their cures are for callers of the API.
const SETTLED = ["ignored_column", "column_not_used"];
const CURE_BY_IGNORING = / To have it answered all the same, add column=ignore:.*/;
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

const share = (count, size) => `${+((100 * count) / size).toPrecision(3)} %`;

// Each row owns the way to halfway to its neighbours.
function bands(x, { stretches, summary }) {
  const edge = (i) => (x[Math.max(i - 1, 0)] + x[Math.min(i, x.length - 1)]) / 2;
  return Object.keys(GAPS)
    .filter((gap) => summary[gap])
    .map((gap) => ({
      name: `${GAPS[gap]}, ${share(summary[gap], summary.rows)}`,
      isFailure: gap === "no_service",
      spans: stretches
        .filter(({ kind }) => kind === gap)
        .map(({ first_row: first, last_row: last }) => [edge(first - 1), edge(last)]),
    }));
}

const valueOf = (row, name) => row[`result_${name}`] ?? row[name] ?? null;

export function drawRoute() {
  const { reply, gaps, rateUnit, scheme } = shown;
  const { rows } = reply;
  const metric = byId("route-y").value;
  const { x, names, xTitle, ticks } = axis(rows, byId("route-x").value);
  const y = rows.map((row, i) => {
    if (gaps[i] === "no_data") return null;
    if (row.error) return DELIVERED.test(metric) ? 0 : null;
    // A row with no target has no figures but those of its link.
    return valueOf(row, row.required_snr_db == null ? metric.replace(/^link_/, "") : metric);
  });
  const inWords = (i) =>
    gaps[i]
      ? `${GAPS[gaps[i]]}. ${rows[i].error?.detail ?? ""}`
      : amountIn({ ...rows[i], [metric]: y[i] }, metric, rateUnit);
  return drawChart("route", {
    curves: [{ name: scheme, x, y: y.map((value) => toShown(metric, value)) }],
    bands: bands(x, reply),
    xTitle,
    ticks,
    yTitle: title(metric, rateUnit),
    logY: metric === "outage_probability",
    fromZero: metric.endsWith("_mbps"),
    readout: (i) => `${xTitle} ${names[i]}: ${inWords(i)}`,
  });
}

function offer(id, options, fallback) {
  const held = byId(id).value;
  byId(id).replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  byId(id).value = held && options.some(([value]) => value === held) ? held : fallback;
}

function tiles(summary, metric, rateUnit) {
  const spread = (words, key) =>
    tile(
      `${words} ${label(metric).replace(/^\w(?=[a-z])/, (first) => first.toLowerCase())}`,
      quantity(metric, summary[metric]?.[key], rateUnit),
    );
  return [
    spread("Least", "least"),
    spread("Median", "median"),
    spread("Mean", "mean"),
    tile("Rows answered", [String(summary.answered), `of ${summary.rows}`]),
    ...Object.keys(GAPS)
      .filter((gap) => summary[gap])
      .map((gap) =>
        tile(GAPS[gap], [
          String(summary[gap]),
          `of ${summary.rows}, ${share(summary[gap], summary.rows)}`,
        ]),
      ),
  ];
}

function remarks({ warnings, remarks: shared }, rateUnit) {
  const ofRows = shared.map(
    ({ is_error: isError, message, rows: count, first_row: first, line }) => {
      const place = line ? `Line ${line}` : `Row ${first}`;
      const many = `${count.toLocaleString("en")} rows, the first in ${place.toLowerCase()}`;
      const said = message.replace(CURE_BY_IGNORING, "");
      return `${count > 1 ? many : place}: ${isError ? "no answer. " : ""}${said}`;
    },
  );
  const ofTable = warnings.filter(({ code }) => !SETTLED.includes(code));
  return [...ofTable.map(({ message }) => inWordsOfTheList(message, rateUnit)), ...ofRows];
}

// A column of numbers must rise to place the rows. One of text, such as a clock's, labels them.
function likelyAxis(rows, carried) {
  const fits = (name) => {
    const numbers = rows.map((row) => asNumber(row[name]));
    return rises(numbers) ? numbers[0] < numbers.at(-1) : numbers.every(Number.isNaN);
  };
  return ALONG.flatMap((words) => carried.filter((name) => words.test(name))).find(fits) ?? "";
}

// Under a target, a row's own rate is that at the required SNR, and not what its link delivers.
function mainMetric(summary, rateMetric) {
  const wanted = [`link_${rateMetric}`, "margin_db", "required_snr_db"];
  return wanted.find((name) => name in summary) ?? rateMetric;
}

export async function showRoute(reply, carried, rateMetric, rateUnit) {
  const { rows, summary } = reply;
  const main = mainMetric(summary, rateMetric);
  const gaps = rows.map(() => null);
  for (const { kind, first_row: first, last_row: last } of reply.stretches)
    gaps.fill(kind, first - 1, last);
  const answered = rows.filter((row, i) => !row.error && gaps[i] !== "no_data");
  shown = {
    reply,
    gaps,
    rateUnit,
    scheme: [...new Set(answered.map((row) => choiceLabel(row.scheme)))].join(", ") || "The link",
  };
  const has = (name) => answered.some((row) => Number.isFinite(valueOf(row, name)));
  const isOffered = (name) => has(name) && !(`link_${name}` in summary);
  const metrics = SWEEP_METRICS.filter((name) => name === main || isOffered(name));
  offer(
    "route-y",
    metrics.map((name) => [name, title(name, rateUnit)]),
    main,
  );
  offer(
    "route-x",
    [["", "Row"], ...carried.map((name) => [name, name])],
    likelyAxis(rows, carried),
  );
  byId("log-summary").replaceChildren(...tiles(summary, main, rateUnit));
  byId("log-remarks").replaceChildren(...listItems(remarks(reply, rateUnit)));
  byId("log-result").hidden = false;
  await drawRoute();
}
