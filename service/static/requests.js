// The request bodies for what the forms hold.

import { SCHEMES } from "./fields.js";
import { read } from "./form.js";

const POINTS = 31;
const GEOMETRY = ["carrier_ghz", "feedback_delay_ms", "separation_wavelengths"];

export function scenario() {
  const values = read("scenario");
  if ("sigma" in values) delete values.speed_kmh;
  return values;
}

export function sigmaRequest() {
  const geometry = Object.entries(scenario()).filter(([name]) => GEOMETRY.includes(name));
  return { mismatch_wavelengths: 0, ...Object.fromEntries(geometry) };
}

export const batchRequest = () => ({
  defaults: scenario(),
  rows: Object.keys(SCHEMES).map((scheme) => ({ scheme })),
});

// A curve over speed is centred on the matched speed, so that one point falls on it.
export function sweepRequest(matchedSpeed) {
  const field = read("curve").over;
  const values = scenario();
  delete values[field];
  if (field === "speed_kmh") delete values.sigma;
  const stop = field === "snr_db" ? 45 : Math.min(2 * matchedSpeed || 200, 10000);
  return {
    scenario: values,
    x: { field, start: 0, stop, points: POINTS },
    series: Object.entries(SCHEMES).map(([scheme, label]) => ({ label, scheme })),
  };
}
