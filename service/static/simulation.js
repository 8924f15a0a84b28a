// Starting, watching and cancelling one simulation.

import { call } from "./api.js";
import { byId, setStale, tile } from "./dom.js";
import { clearErrors, readValues, showErrors } from "./form.js";
import { delivered } from "./requests.js";
import { changed, counts, fitting, only } from "./scenario.js";
import { amount, amountIn, significant } from "./words.js";

const report = (error) => showErrors(error, "simulation", "job-problem");
let job = null;
let widest = 0;
let simulated = null;

const requestOf = (values) =>
  fitting(
    "SimulateRequest",
    only(values, (name) => counts(name, values)),
  );
const inputs = (values) =>
  JSON.stringify([requestOf(values), values.min_speed_kmh, values.max_speed_kmh]);

export function dimOutdatedSimulation() {
  setStale("simulation-panel", simulated !== null && simulated !== inputs(readValues()));
}

const estimated = (name, value, ...notes) => tile(name, [value], notes);

function estimate(result, exact) {
  const isMbps = result.average_rate_mbps > 0;
  const scale = isMbps ? result.average_rate_mbps / result.average_rate : 1;
  const rate = (value) => (value == null ? "–" : significant(value * scale, 6));
  const loss = (value) => amount("outage_probability", value);
  return [
    estimated(
      `Average rate (${isMbps ? "Mbit/s" : result.rate_unit})`,
      rate(result.average_rate),
      `95 % interval ${rate(result.average_rate_ci_low)} to ${rate(result.average_rate_ci_high)}`,
      `Calculated: ${rate(result.exact_average_rate)}`,
    ),
    estimated(
      "Packet loss",
      loss(result.outage_probability),
      `95 % interval ${loss(result.outage_ci_low)} to ${loss(result.outage_ci_high)}`,
      `Calculated: ${amountIn(exact, "outage_probability")}`,
    ),
    estimated(
      "Packets",
      result.trials.toLocaleString("en"),
      `Seed ${result.seed}`,
      exact.worst_speed_kmh == null
        ? ""
        : `At the worst speed, ${amount("worst_speed_kmh", exact.worst_speed_kmh)}`,
    ),
  ];
}

function show({ status, progress, result }, exact) {
  if (byId("job-status").textContent !== status) byId("job-status").textContent = status;
  byId("progress").value = progress;
  const interval = result ? result.average_rate_ci_high - result.average_rate_ci_low : 0;
  widest = Math.max(widest, interval);
  const width = widest && (100 * interval) / widest;
  byId("interval-bar").setAttribute("x", 50 - width / 2);
  byId("interval-bar").setAttribute("width", width);
  byId("estimate").replaceChildren(...(result ? estimate(result, exact) : []));
  byId("simulated").hidden = false;
}

// Moves the keyboard focus along, since a disabled button loses it.
function handOver(from, to) {
  const focused = [byId(from), document.body].includes(document.activeElement);
  byId(from).disabled = true;
  byId(to).disabled = false;
  if (focused) byId(to).focus({ preventScroll: true });
}

async function run() {
  clearErrors("simulation", "job-problem");
  byId("start").disabled = true;
  byId("job-status").textContent = "starting";
  const values = readValues();
  try {
    const [exact] = await delivered(values, [values.scheme]);
    // A simulation has one speed, so a range of them is simulated at its worst.
    const speed = exact.worst_speed_kmh == null ? {} : { speed_kmh: exact.worst_speed_kmh };
    job = await call("simulate", requestOf(changed(values, speed)));
    [widest, simulated] = [0, inputs(values)];
    dimOutdatedSimulation();
    handOver("start", "cancel");
    show(job, exact);
    while (["queued", "running"].includes(job.status)) {
      job = await call(`jobs/${job.id}?wait=0.3`);
      show(job, exact);
    }
    byId("job-problem").textContent = job.error ?? "";
  } catch (error) {
    byId("job-status").textContent = "";
    report(error);
  }
  handOver("cancel", "start");
}

export function connectSimulation() {
  byId("simulation").addEventListener("submit", run);
  byId("cancel").addEventListener("click", () => call(`jobs/${job.id}/cancel`, {}).catch(report));
}
