// The list in which the user confirms what each column of a log is.

import { byId, html } from "./dom.js";
import { OTHER_UNITS } from "./log-reading.js";
import { SCENARIO } from "./spec.js";
import { label, title } from "./words.js";

const LOGGED = [
  "snr_db",
  "rsrp_dbm",
  "speed_kmh",
  "speed_mps",
  "speed_mph",
  "speed_knots",
  "distance_m",
  "distance_km",
];

function chooser({ header, measure, offers }, rateUnit) {
  const words = (name) =>
    name in OTHER_UNITS
      ? `${label(OTHER_UNITS[name][0])} (${OTHER_UNITS[name][1]})`
      : title(name, rateUnit);
  const known = [...Object.keys(SCENARIO), ...Object.keys(OTHER_UNITS)];
  const likely = (offers ?? LOGGED).filter((name) => known.includes(name));
  const group = (text, names) =>
    html("optgroup", { label: text }, ...names.map((name) => new Option(words(name), name)));
  const select = html(
    "select",
    { "aria-label": `What ${header} is`, required: "" },
    ...(offers ? [new Option("Choose…", "")] : []),
    new Option("Not used", "ignore"),
    group("Likely", likely),
    group(
      "Other fields",
      known.filter((name) => !likely.includes(name)),
    ),
  );
  select.value = offers ? "" : (measure ?? "ignore");
  return select;
}

export function showColumns(columns, rateUnit) {
  const rows = columns.map((column) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, column.header),
      html("td", {}, column.samples.join(" · ").slice(0, 80)),
      html("td", {}, chooser(column, rateUnit)),
    ),
  );
  byId("log-columns").replaceChildren(...rows);
}

// Each column with the measure that stands beside it now.
export function confirmedColumns(columns) {
  const selects = byId("log-columns").querySelectorAll("select");
  return columns.map((column, i) => ({ ...column, chosen: selects[i].value }));
}
