// Builds the controls from the spec: a row for each field, and one for all ways to give a thing.

import { byId, html } from "./dom.js";
import { FIELDS, SIMULATION, waysOf } from "./spec.js";
import { choiceLabel, label, title } from "./words.js";

// What is changed most often comes first. The other groups follow, folded.
const OPEN_GROUPS = ["Line", "Uplink", "Link", "Channel", "Goal"];

export const wayId = (name) => `way-${FIELDS[name].gives.replaceAll(" ", "-")}`;

function control({ name, choices, fallback, ifAbsent: placeholder }) {
  const common = { id: name, name, "aria-describedby": `${name}-help ${name}-error` };
  if (!choices) {
    const unit = html("span", { id: `${name}-unit`, class: "unit", "aria-hidden": true });
    return [html("input", { ...common, placeholder, spellcheck: false }), unit];
  }
  const options = choices.map((choice) => new Option(choiceLabel(choice), choice));
  return [html("select", common, ...(fallback ? [] : [new Option("Not set", "")]), ...options)];
}

const entry = (field) =>
  html(
    "div",
    { id: `${field.name}-entry`, class: "entry" },
    html("div", { class: "control" }, ...control(field)),
    html("p", { id: `${field.name}-help`, class: "help" }, field.help),
    html("p", { id: `${field.name}-error`, class: "error", "aria-live": "polite" }),
  );

function wayChooser(ways) {
  const isShared = (name) => ways.some((other) => other !== name && label(other) === label(name));
  const text = (name) => (isShared(name) ? title(name, "") : label(name));
  const purpose = `How to give the ${FIELDS[ways[0]].gives}`;
  const options = ways.map((name) => new Option(text(name), name));
  return html("select", { id: wayId(ways[0]), class: "way", "aria-label": purpose }, ...options);
}

function row(name) {
  const ways = waysOf(name);
  const heading = ways.length > 1 ? wayChooser(ways) : html("label", { for: name }, label(name));
  return html("div", { class: "field" }, heading, ...ways.map((way) => entry(FIELDS[way])));
}

function group(name, fields) {
  const summary = html("summary", {}, html("b", {}, name), html("span", { class: "digest" }));
  const details = html(
    "details",
    { "data-group": name },
    summary,
    ...fields.map((field) => row(field.name)),
  );
  details.open = OPEN_GROUPS.includes(name);
  details.classList.toggle("leading", details.open);
  return details;
}

export function buildFields() {
  const rows = Object.values(FIELDS).filter(({ name }) => waysOf(name)[0] === name);
  const ofScenario = rows.filter(({ name }) => !(name in SIMULATION));
  for (const name of new Set([...OPEN_GROUPS, ...ofScenario.map((field) => field.group)])) {
    byId("scenario").append(
      group(
        name,
        ofScenario.filter((field) => field.group === name),
      ),
    );
  }
  byId("simulation").append(
    ...rows.filter(({ name }) => name in SIMULATION).map(({ name }) => row(name)),
  );
}

// The spec explains a choice in a list with one line for each option, or in running text.
export function helpFor({ help, choicesHelp = "" }, value) {
  const line = choicesHelp.split("\n").find((text) => text.startsWith(`- \`${value}\`: `));
  const more = line ? line.slice(line.indexOf(": ") + 2) : choicesHelp;
  return `${help} ${more.replaceAll("`", "")}`.trim();
}
