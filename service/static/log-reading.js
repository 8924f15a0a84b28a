// Finds out what columns a log has. The API reads the file, so every format that it takes works.

import { call } from "./api.js";
import { FIGURES_IN_EVERY_REPLY, SCENARIO } from "./spec.js";

// What `column=` calls a field in another unit than its own.
export const OTHER_UNITS = {
  speed_mps: ["speed_kmh", "m/s"],
  speed_mph: ["speed_kmh", "mph"],
  speed_knots: ["speed_kmh", "knots"],
  carrier_mhz: ["carrier_ghz", "MHz"],
  carrier_khz: ["carrier_ghz", "kHz"],
  carrier_hz: ["carrier_ghz", "Hz"],
  bandwidth_khz: ["bandwidth_mhz", "kHz"],
  bandwidth_hz: ["bandwidth_mhz", "Hz"],
  distance_km: ["distance_m", "km"],
};
const OFFERED = /column=(\w+):(.+?)(?= or column=|\. To have it only|\. The headers are|\.$)/g;
const MAX_TRIES = 6;

export const fieldOf = (measure) => OTHER_UNITS[measure]?.[0] ?? measure;
const measureOf = ({ field, unit }) =>
  Object.keys(OTHER_UNITS).find((name) => String(OTHER_UNITS[name]) === String([field, unit])) ??
  field;

const squashed = (text) => text.toLowerCase().replace(/[^a-z0-9]/g, "");
export const spellsField = (header) =>
  [...Object.keys(SCENARIO), ...Object.keys(OTHER_UNITS)].some(
    (name) => squashed(name) === squashed(header),
  );

export function batchPath(fields, columns) {
  return `batch?${new URLSearchParams([...Object.entries(fields), ...columns.map((text) => ["column", text])])}`;
}

// A refusal of an ambiguous header names the `column=` options that would mend it.
function noteDoubts(error, doubts) {
  for (const { message } of error.errors.filter(({ field }) => field !== "body")) {
    for (const [, measure, header] of message.matchAll(OFFERED)) {
      doubts.set(
        header,
        [...(doubts.get(header) ?? []), measure].filter((name) => name !== "ignore"),
      );
    }
  }
}

function columnsOf({ columns: readings, rows }, doubts, hasHeader) {
  const notOfTheLog = ["error", ...FIGURES_IN_EVERY_REPLY, ...readings.map(({ field }) => field)];
  const first = rows.slice(0, 3);
  const carried = [...new Set(first.flatMap(Object.keys))].filter(
    (key) => !notOfTheLog.includes(key),
  );
  const samples = (key) =>
    first.map((row) => row[key]).filter((cell) => cell != null && cell !== "");
  const read = readings.map((reading) => ({
    header: reading.header,
    measure: measureOf(reading),
    samples: samples(reading.field),
    samplesAreOf: reading.field,
  }));
  const others = [...new Set([...carried, ...(hasHeader ? doubts.keys() : [])])]
    .filter((header) => !read.some((column) => column.header === header))
    .map((header) => ({ header, samples: samples(header), offers: doubts.get(header) }));
  return [...read, ...others].map((column) => ({
    ...column,
    address: hasHeader ? column.header : column.header.replace("column_", ""),
  }));
}

// The trial has no link and no channel, so that the log's own columns are taken for them, and a
// scheme that costs next to nothing. A column in doubt is set aside for the user to decide.
export async function readLog(file, options, rateUnit, signal) {
  const hasHeader = !options.header;
  const trial = { ...options, scheme: "open_loop", rate_unit: rateUnit };
  const doubts = new Map();
  let namesFirstColumn = !hasHeader;
  for (let tries = 1; ; tries++) {
    const setAside = doubts.size || !namesFirstColumn ? [...doubts.keys()] : ["1"];
    try {
      const reply = await call(
        batchPath(
          trial,
          setAside.map((header) => `ignore:${header}`),
        ),
        file,
        signal,
      );
      const hasRates = reply.columns.some(({ unit }) => unit === trial.rate_unit);
      return {
        columns: columnsOf(reply, doubts, hasHeader),
        size: reply.summary.rows,
        rateUnit: hasRates && trial.rate_unit,
      };
    } catch (error) {
      const before = JSON.stringify([trial, doubts.size, namesFirstColumn]);
      if (error.code === "invalid_request") {
        noteDoubts(error, doubts);
        trial.rate_unit = error.message.match(/Set rate_unit=(\w+)/)?.[1] ?? trial.rate_unit;
        // A header with no word that the API knows is taken once any column is named.
        namesFirstColumn ||= error.message.includes("Has no header");
      }
      if (tries === MAX_TRIES || before === JSON.stringify([trial, doubts.size, namesFirstColumn]))
        throw error;
    }
  }
}
