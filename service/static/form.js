// Reading and writing the fields, and showing their errors.

import { byId } from "./dom.js";
import { helpFor, wayId } from "./fields.js";
import { counts } from "./scenario.js";
import { FIELDS, UPLINK, waysOf } from "./spec.js";
import { choiceLabel, fromTyped, isInPercent, label, title, toShown, unitOf } from "./words.js";

const chosenWay = (name) => (FIELDS[name].gives ? byId(wayId(name)).value : name);
const isShown = (name) => !byId(`${name}-entry`).hidden;

// What is not plainly a number goes as typed, so that the API says what is wrong with it.
const parsed = (text) => (isFinite(text) ? +text : text);

export function readValues() {
  const typed = Object.keys(FIELDS).filter((name) => isShown(name) && byId(name).value.trim());
  return Object.fromEntries(typed.map((name) => [name, parsed(fromTyped(name, byId(name).value))]));
}

export const readQuestion = () => byId("question").elements.ask.value;

export function writeValues(values) {
  for (const { name, choices, fallback, gives } of Object.values(FIELDS)) {
    const value = toShown(name, values[name] ?? "");
    byId(name).value = !choices || choices.includes(value) ? value : (fallback ?? "");
    if (gives)
      byId(wayId(name)).value = waysOf(name).find((way) => way in values) ?? waysOf(name)[0];
  }
  showChosenWays();
}

export function showChosenWays() {
  for (const name of Object.keys(FIELDS)) byId(`${name}-entry`).hidden = chosenWay(name) !== name;
}

// What a folded group holds that has an effect and is not its default.
function digest(details, values) {
  const inside = [...details.querySelectorAll("[name]")].map(({ name }) => name);
  const inUse = inside.filter((name) => name in values && counts(name, values));
  const parts = inUse
    .filter((name) => !FIELDS[name].choices || values[name] !== FIELDS[name].fallback)
    .map((name) => {
      if (FIELDS[name].choices) return `${label(name)}: ${choiceLabel(values[name])}`;
      const unit = unitOf(name, values.rate_unit);
      return `${label(name)} ${toShown(name, values[name])} ${unit}`.trim();
    })
    .map((part) => part.replaceAll(" ", "\u00a0"));
  return parts.join(" · ") || (inUse.length ? "The defaults" : "Nothing in use");
}

// Brings all that depends on the values up to date: units, help, and what a folded group holds.
export function annotate(values) {
  for (const field of Object.values(FIELDS)) {
    const { name } = field;
    if (!isShown(name)) continue;
    const isIdle = !counts(name, values);
    byId(name).closest(".field").classList.toggle("idle", isIdle);
    byId(name).setAttribute("aria-label", title(name, values.rate_unit));
    byId(`${name}-help`).textContent =
      helpFor(field, values[name]) +
      (isInPercent(name) ? " On this page, type the percentage: 1 for 1 %." : "") +
      (isIdle ? " It has no effect in this scenario." : "");
    if (!field.choices) byId(`${name}-unit`).textContent = unitOf(name, values.rate_unit);
  }
  for (const details of byId("scenario").children) {
    details.querySelector(".digest").textContent = digest(details, values);
  }
}

function mark(name, message) {
  byId(`${name}-error`).textContent = message;
  byId(name).setAttribute("aria-invalid", Boolean(message));
}

export function clearErrors(form, summary) {
  for (const { name } of byId(form).querySelectorAll("[name]")) mark(name, "");
  byId(summary).textContent = "";
}

// The API speaks of shares, and its cures must work as typed here.
function inPercent(message) {
  if (/^(Must be|Give a finite)/.test(message)) return "Give a percentage above 0 and below 100.";
  return message.replace(
    /(?<=outage( at \S+ km\/h)? is |limit of )\d+(\.\d+)?(e-\d+)?/g,
    (share) => `${toShown("max_outage", share)}\u00a0%`,
  );
}

// Each error stands by its field, and all of them in the summary, which may be far from the field.
export function showErrors(error, form, summary) {
  const lines = (error.errors ?? []).map(({ field, message: asSent }) => {
    const inBlock = field.replace("uplink.", UPLINK);
    const name = Object.hasOwn(FIELDS, inBlock) ? inBlock : field.split(".").at(-1);
    const message = isInPercent(name) ? inPercent(asSent) : asSent;
    if (!Object.hasOwn(FIELDS, name)) return `${name}: ${message}`;
    if (byId(form).contains(byId(name))) {
      mark(chosenWay(name), message);
      byId(name).closest("details")?.setAttribute("open", "");
    }
    return `${label(chosenWay(name))}: ${message}`;
  });
  byId(summary).textContent = [...new Set(lines)].join("\n") || error.message;
}
