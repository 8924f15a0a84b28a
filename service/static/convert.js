// Keeps a value's meaning when its unit, or the way to give it, is changed.

import { byId } from "./dom.js";
import { readValues, showChosenWays } from "./form.js";
import { delivered, geometryOf } from "./requests.js";
import { inRateUnit } from "./scenario.js";
import { FIELDS, waysOf } from "./spec.js";
import { rounded } from "./words.js";

// The ways that are not shown are converted too, since the user may come back to them.
export function convertRates() {
  const unit = byId("rate_unit").value;
  const before = unit === "bpcu" ? "npcu" : "bpcu";
  for (const { name } of Object.values(FIELDS).filter((field) => field.unit === "rate_unit")) {
    const text = byId(name).value.trim();
    if (text && isFinite(text))
      byId(name).value = inRateUnit({ [name]: +text, rate_unit: before }, unit)[name];
  }
}

// The API knows the overhead and the wavelength, so the conversions rest on its answer.
function fromAnswer(values, row) {
  const mbpsPerRate = row.average_rate_mbps / row.average_rate;
  const bitsPerRate = values.rate_unit === "bpcu" ? 1 : 1 / Math.LN2;
  const airtimeMs = values.payload_bits / (row.min_rate * mbpsPerRate) / 1000;
  const feedbackMs = values.feedback_delay_ms ?? FIELDS.feedback_delay_ms.fallback;
  return {
    ...row,
    target_rate: values.target_rate_mbps / mbpsPerRate,
    target_rate_mbps: values.target_rate * mbpsPerRate,
    max_channel_uses: values.payload_bits / (row.min_rate * bitsPerRate),
    max_airtime_ms: airtimeMs,
    max_latency_ms:
      airtimeMs + (["open_loop", "diversity"].includes(values.scheme) ? 0 : feedbackMs),
  };
}

async function equivalent(name, values) {
  if (name === "max_speed_kmh") return Math.abs(values.speed_kmh);
  const { gives } = FIELDS[name];
  // Without the loss limit there is an answer even on a link that cannot meet it.
  const { max_outage: _, ...unlimited } = values;
  const needsLimit = gives === "initial rate" || gives === "channel";
  const [row] = await delivered(needsLimit ? values : unlimited, [values.scheme]);
  const isOfGeometry = gives === "channel" || gives === "separation";
  return (isOfGeometry ? await geometryOf(values, row) : fromAnswer(values, row))[name];
}

// Where nothing follows from the old way, as a distance from an SNR, the field stays as it was.
export async function switchWay(name) {
  const before = readValues();
  const held = byId(name).value;
  showChosenWays();
  if (!waysOf(name).some((way) => way in before)) {
    byId(name).value = "";
    return;
  }
  const value = await equivalent(name, before).catch(() => null);
  if (Number.isFinite(value) && byId(name).value === held) byId(name).value = rounded(value);
}
