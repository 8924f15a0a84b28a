// Finds out what columns a log has. The API reads the file, so every format that it takes works.

import { call } from "./api.js";
import { SCENARIO } from "./spec.js";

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
  snr_linear: ["snr_db", "linear"],
  snr_tenths_db: ["snr_db", "0.1 dB"],
  rsrp_w: ["rsrp_dbm", "W"],
  rsrp_mw: ["rsrp_dbm", "mW"],
};
export const OFFERED = /column=(\w+):(.+?)(?= or column=|&column=|\. |\.$)/g;
const MAX_TRIES = 6;
// The API reads a column only if it can use it, so a trial gives what an RSRP or a distance needs.
const RECEIVER = { noise_figure_db: 7, subcarrier_spacing_khz: 15, bandwidth_mhz: 10 };
const TRANSMITTER = { tx_power_dbm: 40, propagation: "free_space" };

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
async function tryReading(file, fields, more, signal) {
  const trial = { fields, doubts: new Map(), namesFirstColumn: "header" in fields };
  const state = () => JSON.stringify([fields, trial.doubts.size, trial.namesFirstColumn]);
  for (let tries = 1; ; tries++) {
    const setAside =
      trial.doubts.size || !trial.namesFirstColumn ? [...trial.doubts.keys()] : ["1"];
    try {
      const { columns } = await call(
        batchPath({ ...fields, ...more }, ignoring(setAside)),
        file,
        signal,
      );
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
  const { rows, carried } = await call(path, file, signal);
  const samples = (key) =>
    rows
      .slice(0, 3)
      .map((row) => row[key])
      .filter((cell) => cell != null && cell !== "");
  return {
    size: rows.length,
    cells: carried.map((one) => ({ ...one, samples: samples(one.key) })),
  };
}

const hasLink = ({ readings, doubts }) =>
  [...readings.map(({ field }) => field), ...[...doubts.values()].flat()].some(
    (name) => SCENARIO[name]?.gives === "link",
  );

// A column has its `header`, its `key` in a reply and its `address` for `column=`, and either the
// `measure` that the API took it for or the `offers` that the user has to choose from.
export async function readLog(file, options, rateUnit, signal) {
  const fields = { ...options, scheme: "open_loop", rate_unit: rateUnit }; // the cheapest scheme
  let trial = await tryReading(file, fields, RECEIVER, signal);
  if (!hasLink(trial))
    trial = await tryReading(file, fields, { ...RECEIVER, ...TRANSMITTER }, signal);
  const { readings, doubts, setAside } = trial;
  const known = [...setAside, ...readings.map(({ header }) => header)];
  const { size, cells } = await firstCells(file, fields, known, signal);
  const columns = cells.map(({ header, key, position, samples }) => {
    const reading = readings.find((one) => one.header === header);
    const isUnique = header.trim() && cells.filter((other) => other.header === header).length === 1;
    return {
      header: isUnique ? header : key,
      key,
      address: isUnique ? header : `${position}`,
      samples,
      measure: reading ? measureOf(reading) : null,
      offers: doubts.get(header) ?? doubts.get(`${position}`),
    };
  });
  const inHeader = readings.some(({ header }) => /[nb]pcu/i.test(header)) && fields.rate_unit;
  const inColumn = columns.find(({ measure }) => measure === "rate_unit")?.samples[0];
  return {
    columns,
    size,
    rateUnit: SCENARIO.rate_unit.choices.includes(inColumn) ? inColumn : inHeader,
  };
}
