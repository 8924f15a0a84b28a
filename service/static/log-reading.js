// Finds out what columns a log has. The API reads the file, so every format that it takes works.

import { call } from "./api.js";
import { METRICS_IN_EVERY_REPLY, SCENARIO } from "./spec.js";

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
const OF_THE_REPLY = ["error", ...METRICS_IN_EVERY_REPLY];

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

const ignoring = (headers) => headers.map((header) => `ignore:${header}`);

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

// The trial has no link and no channel, so that the log's own columns are taken for them. A column
// in doubt is set aside for the user to decide.
async function tryReading(file, fields, signal) {
  const trial = { fields, doubts: new Map(), namesFirstColumn: "header" in fields };
  const state = () => JSON.stringify([fields, trial.doubts.size, trial.namesFirstColumn]);
  for (let tries = 1; ; tries++) {
    const setAside =
      trial.doubts.size || !trial.namesFirstColumn ? [...trial.doubts.keys()] : ["1"];
    try {
      const { columns } = await call(batchPath(fields, ignoring(setAside)), file, signal);
      return { readings: columns, doubts: trial.doubts, setAside };
    } catch (error) {
      const before = state();
      noteDoubts(error, trial.doubts);
      fields.rate_unit = error.message.match(/Set rate_unit=(\w+)/)?.[1] ?? fields.rate_unit;
      // A header with no word that the API knows is taken once any column is named.
      trial.namesFirstColumn ||= error.message.includes("Has no header");
      if (tries === MAX_TRIES || before === state()) throw error;
    }
  }
}

// With every column set aside, the reply carries them all: in their order, and as they were typed.
async function firstCells(file, fields, setAside, signal) {
  const path = batchPath({ ...fields, snr_db: 0, sigma: 1 }, ignoring(setAside));
  const { rows } = await call(path, file, signal);
  const first = rows.slice(0, 3);
  const keys = [...new Set(first.flatMap(Object.keys))].filter(
    (key) => !OF_THE_REPLY.includes(key),
  );
  const samples = (key) =>
    first.map((row) => row[key]).filter((cell) => cell != null && cell !== "");
  return { size: rows.length, cells: keys.map((key) => [key, samples(key)]) };
}

// A column has its `header`, its `key` in a reply and its `address` for `column=`, and either the
// `measure` that the API took it for or the `offers` that the user has to choose from.
export async function readLog(file, options, rateUnit, signal) {
  const fields = { ...options, scheme: "open_loop", rate_unit: rateUnit }; // the cheapest scheme
  const { readings, doubts, setAside } = await tryReading(file, fields, signal);
  const known = [...setAside, ...readings.map(({ header }) => header)];
  const { size, cells } = await firstCells(file, fields, known, signal);
  const hasLink = [...readings.map(({ field }) => field), ...[...doubts.values()].flat()].some(
    (name) => SCENARIO[name]?.thing === "link",
  );
  const columns = cells.map(([key, samples], i) => {
    const header = OF_THE_REPLY.find((name) => key === `input_${name}`) ?? key;
    const reading = readings.find((one) => one.header === header);
    // Columns with no header, or with the same one, go by their position.
    const address = doubts.has(`${i + 1}`)
      ? `${i + 1}`
      : options.header
        ? header.replace("column_", "")
        : header;
    // The trial has no transmitter, so it passes over a distance that could give the link.
    const isDistance = !hasLink && fieldOf(header) === "distance_m";
    const measure = reading ? measureOf(reading) : isDistance ? header : null;
    return { header, key, address, samples, measure, offers: doubts.get(address) };
  });
  const inHeader = readings.some(({ header }) => /[nb]pcu/i.test(header)) && fields.rate_unit;
  const inColumn = columns.find(({ measure }) => measure === "rate_unit")?.samples[0];
  return {
    columns,
    size,
    rateUnit: SCENARIO.rate_unit.choices.includes(inColumn) ? inColumn : inHeader,
  };
}
