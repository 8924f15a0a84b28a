// Every scheme side by side.

import { settingMetric } from "./answer.js";
import { byId, html, listItems } from "./dom.js";
import { amountIn, choiceLabel, label, quantity, title } from "./words.js";

const OWN_UNITS = ["outage_probability"];

function columnsFor(question, values) {
  const ending = "bandwidth_mhz" in values ? "_mbps" : "";
  const first = {
    get: [`average_rate${ending}`, `throughput${ending}`],
    need: ["required_snr_db", "margin_db"],
  };
  return [...first[question], settingMetric(values), "outage_probability"];
}

function cells(row, columns) {
  if (row.error)
    return [html("td", { colspan: columns.length, class: "reason" }, row.error.detail)];
  const text = (name) =>
    OWN_UNITS.includes(name) ? amountIn(row, name) : quantity(name, row[name], "")[0];
  return columns.map((name) => html("td", {}, text(name)));
}

// A scheme that does not exist on this kind of link is refused in the field `scheme`.
const exists = (row) => !row.error?.errors.some(({ field }) => field === "scheme");

export function showSchemes(question, values, schemes, rows) {
  const columns = columnsFor(question, values);
  const headings = columns.map((name) =>
    OWN_UNITS.includes(name) ? label(name) : title(name, values.rate_unit),
  );
  byId("scheme-headings").replaceChildren(
    ...["Scheme", ...headings].map((text) => html("th", { scope: "col" }, text)),
  );
  const lines = rows.map((row, i) =>
    html("tr", {}, html("th", { scope: "row" }, choiceLabel(schemes[i])), ...cells(row, columns)),
  );
  byId("schemes").replaceChildren(...lines.filter((_, i) => i === 0 || exists(rows[i])));

  const [ofChosen, ...ofOthers] = rows.map((row) =>
    (row.warnings ?? [])
      .filter(({ code }) => code !== "unused_field")
      .map(({ message }) => message),
  );
  const notes = ofOthers.flatMap((messages, i) =>
    messages
      .filter((text) => !ofChosen.includes(text))
      .map((text) => `${choiceLabel(schemes[i + 1])}: ${text}`),
  );
  byId("scheme-notes").replaceChildren(...listItems(notes));
  byId("scheme-notes").closest("details").hidden = !notes.length;
}
