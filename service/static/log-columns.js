// The list in which the user confirms what each column of a log is.

import { byId, html } from "./dom.js";
import { OFFERED, OTHER_UNITS } from "./log-reading.js";
import { SCENARIO } from "./spec.js";
import { label, title } from "./words.js";

const LOGGED = [
  "snr_db",
  "snr_linear",
  "rsrp_dbm",
  "speed_kmh",
  "speed_mps",
  "speed_mph",
  "speed_knots",
  "distance_m",
  "distance_km",
];

function measureInWords(name, rateUnit) {
  if (name === "ignore") return "Not used";
  const [field, unit] = OTHER_UNITS[name] ?? [];
  return field ? `${label(field)} (${unit})` : title(name, rateUnit);
}

// The API's cure for a column is an option in the query. Here it is a choice in this list.
export const inWordsOfTheList = (message, rateUnit) =>
  message
    .replaceAll("add column=", "read it as column=")
    .replace(OFFERED, (all, name) =>
      name in OTHER_UNITS || name in SCENARIO || name === "ignore"
        ? `“${measureInWords(name, rateUnit)}”`
        : all,
    );

function chooser({ header, measure, offers }, rateUnit) {
  const words = (name) => measureInWords(name, rateUnit);
  const known = [...Object.keys(SCENARIO), ...Object.keys(OTHER_UNITS)];
  const likely = (offers ?? LOGGED).filter((name) => known.includes(name));
  const group = (text, names) =>
    html("optgroup", { label: text }, ...names.map((name) => new Option(words(name), name)));
  const select = html(
    "select",
    { "aria-label": `What ${header} is`, required: "" },
    ...(offers ? [new Option("Choose…", "")] : []),
    new Option(words("ignore"), "ignore"),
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
