// The rule for round 2 of the answer: a small table, or a plot where it has too many steps.

import { call } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, html } from "./dom.js";
import { changed, fitting, scenarioOf } from "./scenario.js";
import { amount, significant } from "./words.js";

const MOST_STEPS_LISTED = 9;
const PLOTTED_DB = 25; // below the last row
const LENGTH = "Length, in lengths of round 1";

const inDb = (snr) => `${snr.toFixed(2).replace("-", "−")}\u00a0dB`;

function place(firsts, i) {
  const [from, to] = firsts.slice(i, i + 2).map((row) => inDb(row.first_round_snr_db));
  if (i === 0) return to ? `Below ${to}` : "Any";
  return to ? `From ${from} to ${to}` : `From ${from}`;
}

function showTable(firsts) {
  const has = (name) => name in firsts[0];
  const columns = [
    has("feedback_word") && ["Feedback word", (row) => String(row.feedback_word)],
    [LENGTH, ({ second_round_length: length }) => (length ? significant(length, 3) : "None")],
    has("second_round_channel_uses") && [
      "Channel uses",
      (row) => Math.ceil(row.second_round_channel_uses).toLocaleString("en"),
    ],
    has("feedback_word") && [
      "Round 2 fails",
      (row) => amount("outage_probability", 1 - row.success_probability),
    ],
  ].filter(Boolean);
  const headings = ["Flat SNR of a failed round 1", ...columns.map(([heading]) => heading)];
  byId("plan-headings").replaceChildren(
    ...headings.map((text) => html("th", { scope: "col" }, text)),
  );
  const line = (row, i) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, place(firsts, i)),
      ...columns.map(([, cell]) => html("td", {}, cell(row))),
    );
  byId("plan-rows").replaceChildren(...firsts.map(line));
}

function showPlot(plan) {
  const lowest = plan.at(-1).first_round_snr_db - PLOTTED_DB;
  const rows = plan.filter((row, i) => (plan[i + 1] ?? row).first_round_snr_db > lowest);
  const y = rows.map((row) => row.second_round_length);
  const x = rows.map((row) => Math.max(row.first_round_snr_db, lowest));
  return drawChart("plan", {
    curves: [{ name: "Round 2, after a NACK", x, y }],
    xTitle: "Flat SNR of round 1 (dB)",
    yTitle: LENGTH,
    fromZero: true,
    readout: (i) => `At ${inDb(x[i])}, round 2 has ${significant(y[i], 3)} times the length.`,
  });
}

// At the SNR and the speed of the answer, which may be the required SNR and the worst speed.
export async function showPlan(values, answer, signal) {
  const speed = answer.worst_speed_kmh == null ? {} : { speed_kmh: answer.worst_speed_kmh };
  const here = scenarioOf(changed(values, { snr_db: answer.snr_db, ...speed }));
  const { plan = [], mcs } = answer.error
    ? {}
    : await call("plan", fitting("PlanRequest", here), signal);
  const firsts = plan.filter(
    (row, i) => row.second_round_length !== plan[i - 1]?.second_round_length,
  );
  const isListed = firsts.length <= MOST_STEPS_LISTED;
  byId("plan-panel").hidden = !plan.some((row) => row.second_round_length);
  byId("plan-table").hidden = !isListed;
  byId("plan").hidden = byId("plan-readout").hidden = isListed;
  byId("plan-version").hidden = mcs === undefined;
  if (plan.length) await (isListed ? showTable(firsts) : showPlot(plan));
}
