// The forms: building them, reading them, keeping them in the URL and showing their errors.

import { byId, html } from "./dom.js";
import { FORMS } from "./fields.js";

export function buildForms() {
  const shared = new URLSearchParams(location.search);
  for (const [form, fields] of Object.entries(FORMS)) {
    for (const [name, { label, value = "", hint = "", choices }] of Object.entries(fields)) {
      const common = { id: name, name, "aria-describedby": `${name}-error` };
      const options = Object.entries(choices ?? {}).map(([key, text]) => new Option(text, key));
      const control = choices
        ? html("select", common, ...options)
        : html("input", { ...common, value, placeholder: hint });
      const given = shared.get(name);
      if (given !== null && (!choices || Object.hasOwn(choices, given))) control.value = given;
      const error = html("div", { id: `${name}-error`, class: "error", "aria-live": "polite" });
      byId(form).append(html("div", {}, html("label", { for: name }, label), control, error));
    }
    byId(form).addEventListener("submit", (event) => event.preventDefault());
  }
}

// What is not plainly a number goes as typed, so that the API says what is wrong with it.
export function read(form) {
  const typed = [...new FormData(byId(form))].filter(([, text]) => text.trim());
  return Object.fromEntries(typed.map(([name, text]) => [name, isFinite(text) ? +text : text]));
}

export function scenarioUrl() {
  const url = new URL(location.href);
  url.search = new URLSearchParams(Object.keys(FORMS).flatMap((id) => [...new FormData(byId(id))]));
  return url.href;
}

function mark(name, message) {
  byId(`${name}-error`).textContent = message;
  byId(name).setAttribute("aria-invalid", Boolean(message));
}

export function clearErrors(form, summary) {
  for (const name of Object.keys(FORMS[form])) mark(name, "");
  byId(summary).textContent = "";
}

export function showErrors(error, form, summary) {
  const unplaced = error.errors?.length ? [] : [error.message];
  for (const { field, message } of error.errors ?? []) {
    const name = field.split(".").at(-1);
    if (Object.hasOwn(FORMS[form], name)) mark(name, message);
    else unplaced.push(`${name}: ${message}`);
  }
  byId(summary).textContent = unplaced.join(" ");
}
