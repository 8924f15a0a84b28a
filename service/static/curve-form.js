// The chart's controls. An axis follows the question until the user picks one.

import { byId, html } from "./dom.js";
import { changed, counts, hasGoal, only, rateMetric } from "./scenario.js";
import { FIELDS, SWEEP_FIELDS, SWEEP_METRICS } from "./spec.js";
import { title } from "./words.js";

let picked = {};

export function chartChoices() {
  const typed = {
    from: byId("from").value.trim(),
    to: byId("to").value.trim(),
    all: byId("all").checked && "on",
  };
  return { ...picked, ...only(typed, (name) => typed[name]) };
}

export function setChartChoices({ over, y, from = "", to = "", all }) {
  picked = {
    ...(SWEEP_FIELDS.includes(over) && { over }),
    ...(SWEEP_METRICS.includes(y) && { y }),
  };
  byId("from").value = from;
  byId("to").value = to;
  byId("all").checked = all === "on";
}

// A range belongs to its field, so it goes when another is picked.
export function notePick({ id, value }) {
  if (id === "over" || id === "y") picked[id] = value;
  if (id === "over") byId("from").value = byId("to").value = "";
}

function suggested(question, values) {
  const first = (...names) => names.find((name) => name in values && counts(name, values));
  const target = first("target_rate_mbps", "target_rate", "max_outage");
  if (question === "get" || !hasGoal(values)) {
    return { y: rateMetric(values), over: first("distance_m", "speed_kmh") ?? "snr_db" };
  }
  return { y: "required_snr_db", over: target };
}

// Fills the lists in the present units, and returns the axes to draw.
export function settleAxes(question, values) {
  const canVary = (name) => counts(name, changed(values, { [name]: 0 }));
  if (picked.over && !canVary(picked.over))
    setChartChoices({ ...chartChoices(), over: null, from: "", to: "" });
  const axes = { ...suggested(question, values), ...picked };
  const option = (name) => new Option(title(name, values.rate_unit), name);
  const groups = [...new Set(SWEEP_FIELDS.map((name) => FIELDS[name].group))].map((group) => {
    const names = SWEEP_FIELDS.filter((name) => FIELDS[name].group === group);
    return html(
      "optgroup",
      { label: group },
      ...names.map((name) => Object.assign(option(name), { disabled: !canVary(name) })),
    );
  });
  byId("over").replaceChildren(...groups);
  byId("y").replaceChildren(...SWEEP_METRICS.map(option));
  byId("over").value = axes.over;
  byId("y").value = axes.y;
  return axes;
}
