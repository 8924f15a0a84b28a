// The fields and metrics, as the service's own spec declares them.

import { call } from "./api.js";
import { byId } from "./dom.js";

const { schemas } = (
  await call("openapi.json").catch((error) => {
    byId("problem").textContent = error.message;
    throw error;
  })
).components;

// What is changed most often stands in the open groups, and what seldom counts is folded away.
const MOVED = {
  distance_m: "Link",
  path_loss_db: "Link",
  carrier_ghz: "Link",
  subcarrier_spacing_khz: "Real link",
  direction: "Real link",
};

function describe([name, property]) {
  const kind = property.anyOf?.[0] ?? property;
  const choice = kind.$ref && schemas[kind.$ref.split("/").at(-1)];
  const field = {
    name,
    label: property["x-label"],
    help: property.description,
    unit: property["x-unit"] ?? "",
    group: MOVED[name] ?? property["x-group"],
    gives: property["x-way-to-give"],
    fallback: property.default,
    ifAbsent: property["x-if-absent"] ?? "",
    idleWhen: property["x-idle-when"] ?? [],
    choices: choice?.enum,
    choicesHelp: choice?.description,
    isInteger: kind.type === "integer",
    values: property["x-values"],
    least: kind.minimum ?? kind.exclusiveMinimum,
    most: kind.maximum ?? kind.exclusiveMaximum,
  };
  return [name, field];
}

const declared = (schema) =>
  Object.fromEntries(Object.entries(schemas[schema].properties).map(describe));

export const SCENARIO = declared("RequiredSnrRequest");
export const SIMULATION = Object.fromEntries(
  Object.entries(declared("SimulateRequest")).filter(([name]) => !(name in SCENARIO)),
);

// What a line has beside its scenario: its own numbers, and the usual differences of its uplink.
export const UPLINK = "uplink_";
const SAME = { help: "As on the downlink, if absent.", ifAbsent: "the same" };
const OF_UPLINK = {
  tx_power_dbm: { label: "Vehicle's power", help: "The vehicle's power, in dBm." },
  noise_figure_db: { label: "Mast's noise figure", help: "The mast's noise figure, in dB." },
  other_losses_db: SAME,
  target_rate_mbps: SAME,
  time_share: SAME,
  rx_antennas: { ...SAME, label: "Mast's antennas" },
  fading: SAME,
};
const ofUplink = ([name, own]) => ({
  ...SCENARIO[name],
  name: UPLINK + name,
  label: `Uplink ${SCENARIO[name].label.toLowerCase()}`,
  group: "Uplink",
  gives: undefined,
  idleWhen: [],
  ...own,
});
export const LINE = Object.fromEntries(
  [
    ...Object.values(declared("LineRequest")).filter(({ group }) => group),
    ...Object.entries(OF_UPLINK).map(ofUplink),
  ].map((field) => [field.name, field]),
);
export const FIELDS = { ...SCENARIO, ...declared("SimulateRequest"), ...LINE };
export const METRICS = declared("BatchResultRow");
export const SWEEP_FIELDS = schemas.SweepField.enum;
export const SWEEP_METRICS = schemas.SweepY.enum;

export const accepts = (schema, name) => Object.hasOwn(schemas[schema].properties, name);

// The fields that give the same thing as this one, itself included. They exclude each other.
export function waysOf(name) {
  const { gives } = FIELDS[name];
  return gives ? Object.keys(FIELDS).filter((other) => FIELDS[other].gives === gives) : [name];
}
