// The answer that leads the page: one sentence, and the main metrics beside another scheme's.

import { byId, html, listItems, tile } from "./dom.js";
import { pairOf } from "./requests.js";
import { hasGoal, hasLink, rateMetric } from "./scenario.js";
import { amount, capitalised, choiceLabel, label, quantityIn, rounded } from "./words.js";

const FIRST_METRIC = { need: "required_snr_db" };

// "PA-HARQ, optimal" is for lists. In a sentence it is "optimal PA-HARQ".
const inSentence = (scheme) =>
  choiceLabel(scheme)
    .replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())
    .split(", ")
    .reverse()
    .join(" ");

function goalInWords(values) {
  const rate = values.target_rate_mbps
    ? `${values.target_rate_mbps} Mbit/s`
    : values.target_rate && `${values.target_rate} ${values.rate_unit}`;
  const loss = values.max_outage && `at most ${rounded(100 * values.max_outage, 3)}\u00a0% loss`;
  return [rate, loss].filter(Boolean).join(" with ");
}

function comparison(question, values, [own, other]) {
  if (other.error) return "";
  // Both have the same antennas, so the difference is never a predictor's.
  const rival = `${inSentence(other.scheme)} on the same antennas`;
  if (question === "need") {
    const saved = other.required_snr_db - own.required_snr_db;
    if (Math.abs(saved) < 0.05) return `, as does ${rival}`;
    return `, ${Math.abs(saved).toFixed(1)}\u00a0dB ${saved < 0 ? "more" : "less"} than ${rival}`;
  }
  const metric = FIRST_METRIC[question] ?? rateMetric(values);
  if (!other[metric] || !own[metric]) return "";
  const gain = 100 * (own[metric] / other[metric] - 1);
  if (Math.abs(gain) < 0.5) return `, about as much as ${rival}`;
  return `, ${Math.abs(gain).toFixed(0)}\u00a0% ${gain < 0 ? "less" : "more"} than ${rival}`;
}

function headline(question, values, rows) {
  const [own] = rows;
  const scheme = capitalised(inSentence(values.scheme));
  if (own.error) return `${scheme} has no answer here.`;
  const metric = FIRST_METRIC[question] ?? rateMetric(values);
  const on = values.direction ? ` on the ${values.direction}` : "";
  const verb = { get: "delivers", need: "needs an SNR of" }[question];
  return `${scheme} ${verb} ${amount(metric, own[metric], own.rate_unit)}${on}${comparison(question, values, rows)}.`;
}

function context(question, values, [own, other]) {
  if (own.error) return "";
  const say = (name) => amount(name, own[name], own.rate_unit);
  const parts =
    question === "get" ? [`At an SNR of ${say("snr_db")}.`] : [`For ${goalInWords(values)}.`];
  if (!other.error) parts.unshift("The schemes differ in their feedback, not in a predictor.");
  if (question === "need" && own.required_rx_power_dbm != null) {
    parts.push(`That takes ${say("required_rx_power_dbm")} at the antenna.`);
  }
  if (own.beam_gain_db != null) parts.push(`The beam adds ${say("beam_gain_db")}.`);
  if (own.worst_speed_kmh != null) parts.push(`The worst speed is ${say("worst_speed_kmh")}.`);
  if (own.worst_latency_ms != null) {
    parts.push(`No packet takes over ${rounded(own.worst_latency_ms, 3)}\u00a0ms.`);
  }
  return parts.join(" ");
}

function note(name, question, values, row) {
  if (name === "mcs")
    return row.modulation ? `${row.modulation}, rate ${row.code_rate.toFixed(2)}` : "";
  if (name === "outage_probability" && values.max_outage)
    return `limit ${rounded(100 * values.max_outage, 3)} %`;
  if (name === "margin_db") {
    if (!hasGoal(values)) return "needs a target or a loss limit";
    if (!hasLink(values)) return "needs a link";
    if (row.error) return "the goal is out of reach";
    return question === "get" ? `for ${goalInWords(values).split(" with ")[0]}` : "on this link";
  }
  return name === rateMetric(values) && question !== "get" ? "with no margin" : "";
}

// Without `rows` the metric is still to come.
function metricTile(name, question, values, rows) {
  const [own, other] = rows ?? [{}, {}];
  const [number, unit] = rows ? quantityIn(own, name, values.rate_unit) : ["…", ""];
  const verdict =
    name === "margin_db" && own[name] != null ? (own[name] < 0 ? "short" : "enough") : "";
  const [rivalNumber, rivalUnit] = rows ? quantityIn(other, name, values.rate_unit) : ["…", ""];
  // A long unit is said once, where the tile would be too narrow for it twice.
  const isSaid = rivalUnit === unit && unit.length > 3;
  const rival = html("b", {}, isSaid ? rivalNumber : `${rivalNumber} ${rivalUnit}`.trim());
  const box = tile(label(name), [number, unit], [note(name, question, values, own)], {
    class: `tile ${verdict}`,
    "data-metric": name,
  });
  box.append(
    html("dd", { class: "rival" }, html("span", {}, choiceLabel(pairOf(values)[1])), " ", rival),
  );
  return box;
}

export const settingMetric = (values) => (values.modem?.startsWith("nr") ? "mcs" : "initial_rate");

export function showAnswer(question, values, rows, margins) {
  const main = [rateMetric(values), "outage_probability", settingMetric(values)];
  const metrics =
    question === "get" ? [...main, "margin_db"] : [FIRST_METRIC[question], "margin_db", ...main];
  byId("headline").textContent = headline(question, values, rows);
  byId("context").textContent = context(question, values, rows);
  byId("tiles").replaceChildren(
    ...metrics.map((name) =>
      metricTile(name, question, values, name === "margin_db" ? margins : rows),
    ),
  );
  byId("warnings").replaceChildren(
    ...listItems((rows[0].warnings ?? []).map(({ message }) => message)),
  );
}
