// Any metric over any field. The curve is drawn as its points arrive, coarsely at first.

import { call, refusal } from "./api.js";
import { drawChart } from "./chart.js";
import { VEHICLES, comparedAt } from "./compare.js";
import { chartChoices, schemesToDraw } from "./curve-form.js";
import { byId, setStale } from "./dom.js";
import { asScheme } from "./requests.js";
import { aroundPeak, atBends, defaultRange, grid, isLogField } from "./sampling.js";
import { hasArray, isRealLink, scenarioAround, withoutTarget } from "./scenario.js";
import { FIELDS, METRICS, accepts } from "./spec.js";
import { amountIn, choiceLabel, label, rounded, title, toShown, unitOf } from "./words.js";

// A point of a real link, or of a range of speeds, can take a second; the paper's take milliseconds.
const SLOW = { grids: [7, 25], atOnce: 8, refinements: 2, addedEachTime: 8 };
const QUICK = { grids: [61], atOnce: 200, refinements: 3, addedEachTime: 40 };
const WITH_ARRAY = { grids: [5, 13], atOnce: 6, refinements: 1, addedEachTime: 4 };
let drawn = null;

// The request for the points that are on the chart, if there are any.
export const drawnSweep = () => drawn;

function sweepRequest(values, { over, y }) {
  const scenario = scenarioAround(values, [over]);
  const series = schemesToDraw(values).map((scheme) => ({
    label: choiceLabel(scheme),
    ...asScheme(values, scheme),
  }));
  // With a target, the API answers at the required SNR instead of the link's.
  return { scenario: accepts("Result", y) ? withoutTarget(scenario) : scenario, series, y };
}

// The curves, and a function that gives the rows of all of them at each of some points.
function sourceFor(question, values, axes, signal) {
  if (question === "worth") {
    return {
      series: Object.values(VEHICLES).map((name) => ({ label: name })),
      rowsAt: (speeds) => Promise.all(speeds.map((speed) => comparedAt(values, speed, signal))),
    };
  }
  const request = sweepRequest(values, axes);
  async function rowsAt(part) {
    const x = { field: axes.over, values: part };
    const { rows } = await call("sweep", { ...request, x }, signal);
    return part.map((_, i) => request.series.map((_, curve) => rows[curve * part.length + i]));
  }
  return { request, series: request.series, rowsAt };
}

function resolutionFor(values) {
  if (hasArray(values)) return WITH_ARRAY;
  return isRealLink(values) || "max_speed_kmh" in values ? SLOW : QUICK;
}

function presentValue(name, values, row, geometry) {
  if (name === "snr_db" && "required_snr_db" in row) return row.link_snr_db;
  const known = [values[name], geometry[name], row[name], FIELDS[name].fallback].find(
    Number.isFinite,
  );
  return name in values || known === undefined ? known : rounded(known);
}

function chosenRange(name, now, geometry) {
  const fallback = defaultRange(name, now, geometry);
  [byId("from").placeholder, byId("to").placeholder] = fallback.map((end) => toShown(name, end));
  const [from, to] = ["from", "to"].map((end, i) => Number(chartChoices()[end] ?? fallback[i]));
  if (!(from < to) || !isFinite(to - from))
    throw new Error("Give two numbers for the range, the lower one first.");
  return [from, to];
}

const ascending = (points) => [...points.keys()].sort((a, b) => a - b);

function chartOf(points, { over, y, fromZero }, series, now, rateUnit) {
  const rows = ascending(points).map((value) => points.get(value));
  const x = ascending(points).map((value) => toShown(over, value));
  const curves = series
    .map(({ label: name }, curve) => ({
      name,
      x,
      y: rows.map((row) => toShown(y, row[curve][y] ?? null)),
      inWords: (i) => `${name} ${amountIn(rows[i][curve], y, rateUnit)}`,
    }))
    .filter((curve, i) => i === 0 || curve.y.some(Number.isFinite));
  const index = ascending(points).indexOf(now);
  const metrics = (i) => curves.map((curve) => curve.inWords(i)).join(" · ");
  return {
    curves,
    xTitle: title(over, rateUnit),
    yTitle: title(y, rateUnit),
    logX: isLogField(over),
    logY: y === "outage_probability",
    fromZero,
    now: index < 0 ? null : { index, x: x[index], y: curves[0].y[index] },
    readout: (i) => `${label(over)} ${`${x[i]} ${unitOf(over, rateUnit)}`.trim()}: ${metrics(i)}`,
  };
}

const hasPoints = (chart) => chart.curves.some((curve) => curve.y.some(Number.isFinite));

export async function showCurve({ question, values, row, geometry }, axes, signal) {
  drawn = null;
  const { over } = axes;
  const { request, series, rowsAt } = sourceFor(question, values, axes, signal);
  const now = presentValue(over, values, row, geometry);
  const [from, to] = chosenRange(over, now, geometry);
  // A comparison always has a vehicle with several antennas.
  const resolution = resolutionFor({ ...values, [over]: to, ...(!request && { rx_antennas: 2 }) });
  const points = new Map();
  let chart = null;

  async function add(wanted) {
    const missing = [...new Set(wanted)].filter((x) => x >= from && x <= to && !points.has(x));
    while (missing.length) {
      const part = missing.splice(0, resolution.atOnce);
      (await rowsAt(part)).forEach((rows, i) => points.set(part[i], rows));
      chart = chartOf(points, axes, series, now, values.rate_unit);
      if (!hasPoints(chart)) continue;
      await drawChart("chart", chart);
      signal.throwIfAborted();
      drawn = { ...request, x: { field: over, values: ascending(points) } };
      setStale("curve-panel", false);
    }
  }

  for (const size of resolution.grids) await add([now, ...grid(over, [from, to], size)]);
  await add(aroundPeak(over, geometry, hasArray(values)));
  if (!chart || !hasPoints(chart)) {
    const error = [...points.values()].map(([own]) => own.error).findLast(Boolean);
    throw refusal(error ?? { detail: `This scenario has no such result. ${METRICS[axes.y].help}` });
  }
  for (let pass = 0; pass < resolution.refinements && !FIELDS[over].isInteger; pass++) {
    const heights = chart.curves.map(({ y }) => (chart.logY ? y.map(Math.log) : y));
    await add(atBends(ascending(points), heights, resolution.addedEachTime));
  }
  const lacking = series.findIndex(({ label }) => !chart.curves.some(({ name }) => name === label));
  if (lacking >= 0 && chartChoices().schemes) {
    const reason = points.get(from)[lacking].error?.detail ?? "";
    throw new Error(`${series[lacking].label} has no curve here. ${reason}`);
  }
}
