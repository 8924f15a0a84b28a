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
export const hasArray = (values) => Boolean(values.fading?.startsWith("cdl"));
const isWideband = (values) => values.fading?.startsWith("tdl") || hasArray(values);

// Whether a condition of the spec holds. It is null, "that depends", for a choice that each row of
// a table makes for itself, and for the scheme, since the page sets several schemes side by side.
function holds(condition, values) {
  const [[test, parts]] = Object.entries(condition);
  const each = () => parts.map((part) => holds(part, values));
  const decided = (results, by) => (results.includes(by) ? by : results.includes(null) ? null : !by);
  const gives = (quantity) => Object.keys(values).some((name) => FIELDS[name]?.gives === quantity);
  switch (test) {
    case "given":
      return any(...parts)(values);
    case "gives":
      return gives(parts[0]);
    case "is": {
      const [name, ...options] = parts;
      return name === "scheme" || values[name] === IN_EACH_ROW ? null : options.includes(values[name]);
    }
    case "asks_for_snr":
      return !gives("link");
    case "not":
      return each()[0] === null ? null : !each()[0];
    default:
      return decided(each(), test === "any");
  }
}

// A field that does not count keeps its value, so that it is there on coming back.
export const counts = (name, values) =>
  !FIELDS[name]?.idleWhen.some((condition) => holds(condition, values));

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
export const hasRange = (values) => fromMast(values) && "propagation" in values;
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
