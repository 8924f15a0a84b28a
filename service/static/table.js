// The schemes side by side, with their warnings.

import { byId, figure, html } from "./dom.js";
import { SCHEMES } from "./fields.js";

const COLUMNS = ["average_rate", "throughput", "initial_rate", "outage_probability"];

function cells(row) {
  if (row.error) return [html("td", { colspan: COLUMNS.length, class: "error" }, row.error.detail)];
  return COLUMNS.map((name) => html("td", {}, figure(row[name])));
}

export function showSchemes(rows, matchedSpeed) {
  const answered = rows.find((row) => !row.error);
  byId("sigma-value").textContent = figure(answered.sigma);
  byId("matched-speed").textContent = `${matchedSpeed.toFixed(1)} km/h`;
  for (const unit of document.querySelectorAll(".unit")) unit.textContent = answered.rate_unit;
  byId("schemes").replaceChildren(
    ...Object.values(SCHEMES).map((label, i) =>
      html("tr", {}, html("th", { scope: "row" }, label), ...cells(rows[i])),
    ),
  );
  const warnings = new Set(rows.flatMap((row) => row.warnings ?? []).map((w) => w.message));
  byId("warnings").replaceChildren(...[...warnings].map((text) => html("li", {}, text)));
}
