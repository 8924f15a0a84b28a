// Any metric over any field. The curve is drawn as its points arrive, coarsely at first.

import { call, refusal } from "./api.js";
import { drawChart } from "./chart.js";
import { chartChoices } from "./curve-form.js";
import { byId, setStale } from "./dom.js";
import { allSchemes, asScheme, pairOf } from "./requests.js";
import { aroundPeak, atBends, defaultRange, grid, isLogField } from "./sampling.js";
import { isRealLink, scenarioAround, withoutTarget } from "./scenario.js";
import { FIELDS, METRICS, accepts } from "./spec.js";
import { amount, choiceLabel, label, rounded, title, unitOf } from "./words.js";

// A point of a real link, or of a range of speeds, can take a second; the paper's take milliseconds.
const SLOW = { grids: [7, 25], atOnce: 8, refinements: 2, addedEachTime: 8 };
const QUICK = { grids: [61], atOnce: 200, refinements: 3, addedEachTime: 40 };
let drawn = null;

// The request for the points that are on the chart, if there are any.
export const drawnSweep = () => drawn;

function sweepRequest(values, { over, y }) {
  const scenario = scenarioAround(values, [over]);
  const schemes = chartChoices().all ? allSchemes(values) : pairOf(values);
  const series = schemes.map((scheme) => ({
    label: choiceLabel(scheme),
    ...asScheme(values, scheme),
  }));
  // With a target, the API answers at the required SNR instead of the link's.
  return { scenario: accepts("Result", y) ? withoutTarget(scenario) : scenario, series, y };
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
  [byId("from").placeholder, byId("to").placeholder] = fallback;
  const [from, to] = ["from", "to"].map((end, i) => Number(chartChoices()[end] ?? fallback[i]));
  if (!(from < to) || !isFinite(to - from))
    throw new Error("Give two numbers for the range, the lower one first.");
  return [from, to];
}

function chartOf(points, { over, y }, series, now, rateUnit) {
  const x = [...points.keys()].sort((a, b) => a - b);
  const curves = series
    .map(({ label: name }, i) => ({
      name,
      x,
      y: x.map((value) => points.get(value)[i][y] ?? null),
    }))
    .filter((curve, i) => i === 0 || curve.y.some(Number.isFinite));
  const index = x.indexOf(now);
  const metrics = (i) =>
    curves.map((curve) => `${curve.name} ${amount(y, curve.y[i], rateUnit)}`).join(" · ");
  return {
    curves,
    xTitle: title(over, rateUnit),
    yTitle: title(y, rateUnit),
    logX: isLogField(over),
    logY: y === "outage_probability",
    now: index < 0 ? null : { index, x: now, y: curves[0].y[index] },
    readout: (i) => `${label(over)} ${`${x[i]} ${unitOf(over, rateUnit)}`.trim()}: ${metrics(i)}`,
  };
}

const hasPoints = (chart) => chart.curves.some((curve) => curve.y.some(Number.isFinite));

export async function showCurve({ values, row, geometry }, axes, signal) {
  drawn = null;
  const { over } = axes;
  const request = sweepRequest(values, axes);
  const now = presentValue(over, values, row, geometry);
  const [from, to] = chosenRange(over, now, geometry);
  const swept = { ...values, [over]: to };
  const effort = isRealLink(swept) || "max_speed_kmh" in swept ? SLOW : QUICK;
  const points = new Map();
  let chart = null;

  async function add(wanted) {
    const missing = [...new Set(wanted)].filter((x) => x >= from && x <= to && !points.has(x));
    while (missing.length) {
      const part = missing.splice(0, effort.atOnce);
      const { rows } = await call(
        "sweep",
        { ...request, x: { field: over, values: part } },
        signal,
      );
      part.forEach((x, i) =>
        points.set(
          x,
          request.series.map((_, curve) => rows[curve * part.length + i]),
        ),
      );
      chart = chartOf(points, axes, request.series, now, values.rate_unit);
      if (!hasPoints(chart)) continue;
      await drawChart("chart", chart);
      signal.throwIfAborted();
      drawn = { ...request, x: { field: over, values: chart.curves[0].x } };
      setStale("curve-panel", false);
    }
  }

  for (const size of effort.grids) await add([now, ...grid(over, [from, to], size)]);
  await add(aroundPeak(over, geometry));
  if (!chart || !hasPoints(chart)) {
    const error = [...points.values()].map(([own]) => own.error).findLast(Boolean);
    throw refusal(error ?? { detail: `This scenario has no such result. ${METRICS[axes.y].help}` });
  }
  for (let pass = 0; pass < effort.refinements && !FIELDS[over].isInteger; pass++) {
    const heights = chart.curves.map(({ y }) => (chart.logY ? y.map(Math.log) : y));
    await add(atBends(chart.curves[0].x, heights, effort.addedEachTime));
  }
}
