// From the form's values to a scenario: which of them count, and what replaces what.

import { FIELDS, SCENARIO, accepts, waysOf } from "./spec.js";
import { rounded } from "./words.js";

export const only = (values, keep) =>
  Object.fromEntries(Object.entries(values).filter(([name]) => keep(name)));
export const fitting = (schema, values) => only(values, (name) => accepts(schema, name));
export const withoutWays = (values, name) => only(values, (other) => !waysOf(name).includes(other));

const IN_EACH_ROW = "";

const any =
  (...names) =>
  (values) =>
    names.some((name) => name in values);
const fromMast = any("tx_power_dbm");
const onPath = (values) => fromMast(values) && "propagation" in values;
const moving = any("speed_kmh", "max_speed_kmh");
export const hasArray = (values) => Boolean(values.fading?.startsWith("cdl"));
const isWideband = (values) => values.fading?.startsWith("tdl") || hasArray(values);
const mayHaveArray = (values) => hasArray(values) || values.fading === IN_EACH_ROW;
const predicts = (values) => !hasArray(values) || ["predicted", IN_EACH_ROW].includes(values.beam);

// When a field counts. The others keep their values, so that they are there on coming back.
const COUNTS = {
  noise_figure_db: (values) => !("snr_db" in values),
  // At any speed, the spacing decides whether the Doppler shift is warned of.
  subcarrier_spacing_khz: (values) => "rsrp_dbm" in values || moving(values),
  tx_gain_dbi: fromMast,
  rx_gain_dbi: fromMast,
  other_losses_db: fromMast,
  path_loss_db: fromMast,
  distance_m: fromMast,
  propagation: fromMast,
  coverage_probability: fromMast,
  shadowing_db: (values) => fromMast(values) && "coverage_probability" in values,
  mast_height_m: onPath,
  vehicle_height_m: onPath,
  min_speed_kmh: any("max_speed_kmh"),
  separation_m: (values) => moving(values) && predicts(values),
  separation_wavelengths: (values) => moving(values) && predicts(values),
  nmse_floor_db: predicts,
  tx_antennas: mayHaveArray,
  beam: mayHaveArray,
  carrier_ghz: (values) => moving(values) || onPath(values),
  feedback_delay_ms: (values) => moving(values) || "max_latency_ms" in values,
  scattering: (values) => !any("sigma", "correlation")(values) && !hasArray(values),
  sigma_model: (values) => !("sigma" in values) && !hasArray(values),
  delay_spread_ns: (values) => isWideband(values) || values.fading === IN_EACH_ROW,
  k_factor_db: (values) =>
    !["tdl_a", "tdl_b", "tdl_c"].includes(values.fading) && !hasArray(values),
  overhead: any("bandwidth_mhz"),
  time_share: any("bandwidth_mhz"),
};

export const counts = (name, values) => Boolean(COUNTS[name]?.(values) ?? true);

// Each change takes the place of any other way to give the same thing.
export function changed(values, changes) {
  return { ...Object.keys(changes).reduce(withoutWays, values), ...changes };
}

export const scenarioOf = (values) =>
  only(values, (name) => name in SCENARIO && counts(name, values));

// The scenario for a table whose columns, or a sweep whose axis, give these fields. Its rows may
// give one thing in different ways, as by SINR or by RSRP, and each way keeps what it needs.
export function scenarioAround(values, names) {
  const around = (some) =>
    scenarioOf(changed(values, Object.fromEntries(some.map((name) => [name, IN_EACH_ROW]))));
  const withOnly = (way) => names.filter((name) => name === way || !waysOf(way).includes(name));
  const needed = Object.assign(around(names), ...names.map(withOnly).map(around));
  return only(needed, (name) => !names.includes(name));
}

export const withoutTarget = (values) => withoutWays(values, "target_rate");
export const hasGoal = any("target_rate", "target_rate_mbps", "max_outage");
export const hasRange = onPath;
export const hasLink = (values) =>
  any("snr_db", "rx_power_dbm", "rsrp_dbm")(values) ||
  (fromMast(values) && any("path_loss_db", "distance_m")(values));
export const isRealLink = (values) =>
  isWideband(values) ||
  "k_factor_db" in values ||
  values.rx_antennas > 1 ||
  values.modem?.startsWith("nr");

// The metric that the scenario optimises, in Mbit/s where it has a bandwidth.
export const rateMetric = (values) => values.objective + ("bandwidth_mhz" in values ? "_mbps" : "");

export function inRateUnit(values, unit) {
  if (unit === values.rate_unit) return values;
  const factor = unit === "bpcu" ? 1 / Math.LN2 : Math.LN2;
  const converted = Object.entries(values).map(([name, value]) => {
    const isRate = FIELDS[name].unit === "rate_unit" && typeof value === "number";
    return [name, isRate ? rounded(value * factor) : value];
  });
  return { ...Object.fromEntries(converted), rate_unit: unit };
}
