// The chart's controls. The axes and the schemes follow the scenario until the user picks some.

import { byId, html } from "./dom.js";
import { allSchemes, pairOf } from "./requests.js";
import { changed, counts, hasGoal, only, rateMetric } from "./scenario.js";
import { FIELDS, SWEEP_FIELDS, SWEEP_METRICS } from "./spec.js";
import { choiceLabel, fromTyped, title, toShown } from "./words.js";

const SCHEMES = FIELDS.scheme.choices;
const ENDS = ["from", "to"];
const boxOf = (scheme) => byId(`show-${scheme}`);
const typedEnd = (end) => String(fromTyped(byId("over").value, byId(end).value.trim()));
// As a link has them: the range is in the API's unit, and the schemes have commas between.
let picked = {};

export const chartChoices = () => only(picked, (name) => picked[name]);

export function setChartChoices({ over, y, from, to, all, schemes = "" }) {
  picked = {
    over: SWEEP_FIELDS.includes(over) && over,
    y: SWEEP_METRICS.includes(y) && y,
    from,
    to,
    all: all === "on" && all,
    schemes: SCHEMES.filter((scheme) => schemes.split(",").includes(scheme)).join(),
  };
}

export function notePick({ id, value, checked }) {
  if (ENDS.includes(id)) picked[id] = typedEnd(id);
  else if (id === "y") picked.y = value;
  // A range belongs to its field, so it goes when another is picked.
  else if (id === "over") picked = { ...picked, over: value, from: "", to: "" };
  else if (id === "all") picked = { ...picked, all: checked && "on", schemes: "" };
  else picked = { ...picked, all: "", schemes: SCHEMES.filter((s) => boxOf(s).checked).join() };
}

// The scenario's own scheme comes first, so that it keeps its colour and has the ring.
export function schemesToDraw(values) {
  const wanted = picked.schemes ? picked.schemes.split(",") : pairOf(values);
  return allSchemes(values).filter((scheme) => picked.all || wanted.includes(scheme));
}

export function buildSchemeChoice() {
  const box = (scheme) => html("input", { id: `show-${scheme}`, type: "checkbox" });
  const menu = byId("scheme-choice");
  byId("scheme-boxes").append(
    ...SCHEMES.map((scheme) => html("label", { class: "check" }, box(scheme), choiceLabel(scheme))),
  );
  addEventListener("click", ({ target }) => menu.contains(target) || (menu.open = false));
  addEventListener("keydown", ({ key }) => key === "Escape" && (menu.open = false));
}

function showSchemeChoice(values) {
  const drawn = schemesToDraw(values);
  byId("all").checked = drawn.length === SCHEMES.length;
  for (const scheme of SCHEMES) {
    const checked = drawn.includes(scheme);
    Object.assign(boxOf(scheme), { checked, disabled: checked && drawn.length === 1 });
  }
  byId("curve-panel").classList.toggle("many-schemes", drawn.length > 3);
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
  const { over, y } = { ...suggested(question, values), ...chartChoices() };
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
  byId("over").value = over;
  byId("y").value = y;
  for (const end of ENDS) {
    const value = picked[end] ?? "";
    if (typedEnd(end) !== value) byId(end).value = toShown(over, value);
  }
  showSchemeChoice(values);
  return { over, y };
}
