// Building elements. Strings always become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, ...rest) => fill(document.createElement(tag), ...rest);
export const svg = (tag, ...rest) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

export const listItems = (texts) => [...new Set(texts)].map((text) => html("li", {}, text));
export const setBusy = (id, busy) => byId(id).setAttribute("aria-busy", busy);
export const setStale = (id, stale) => byId(id).classList.toggle("stale", stale);

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// A button that does slow work shows it, and says in `problemId` what went wrong.
export function onSlowClick(id, problemId, work) {
  byId(id).addEventListener("click", async () => {
    if (byId(id).getAttribute("aria-busy") === "true") return;
    setBusy(id, true);
    byId(problemId).textContent = "";
    await work().catch((error) => (byId(problemId).textContent = error.message));
    setBusy(id, false);
  });
}

// A figure in a box.
export const tile = (heading, [number, unit], notes = [], attributes = {}) =>
  html(
    "div",
    { class: "tile", ...attributes },
    html("dt", {}, heading),
    html(
      "dd",
      { class: "value" },
      html("b", {}, number),
      ...(unit === undefined ? [] : [" ", unit]),
    ),
    ...notes.map((note) => html("dd", { class: "note" }, note)),
  );
