// Starting, watching and cancelling one simulation.

import { call } from "./api.js";
import { byId, figure } from "./dom.js";
import { clearErrors, read, showErrors } from "./form.js";
import { scenario } from "./requests.js";

const report = (error) => showErrors(error, "simulation", "job-problem");
let job = null;
let widest = 0;

function show({ status, progress, result }) {
  if (byId("job-status").textContent !== status) byId("job-status").textContent = status;
  byId("progress").value = progress;
  const interval = result ? result.average_rate_ci_high - result.average_rate_ci_low : 0;
  widest = Math.max(widest, interval);
  const width = widest && (100 * interval) / widest;
  byId("interval-bar").setAttribute("x", 50 - width / 2);
  byId("interval-bar").setAttribute("width", width);
  byId("estimate").textContent = result
    ? `Average rate ${figure(result.average_rate, 6)} ${result.rate_unit}, 95 % interval ` +
      `${figure(result.average_rate_ci_low, 6)} to ${figure(result.average_rate_ci_high, 6)}, ` +
      `from ${result.trials.toLocaleString("en")} packets. ` +
      `Exact: ${figure(result.exact_average_rate, 6)}. Seed: ${result.seed}.`
    : "";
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
  widest = 0;
  try {
    job = await call("simulate", { ...scenario(), ...read("simulation") });
    handOver("start", "cancel");
    show(job);
    while (["queued", "running"].includes(job.status)) {
      job = await call(`jobs/${job.id}?wait=0.3`);
      show(job);
    }
    byId("job-problem").textContent = job.error ?? "";
  } catch (error) {
    report(error);
  }
  handOver("cancel", "start");
}

export function connectSimulation() {
  byId("simulation").addEventListener("submit", run);
  byId("cancel").addEventListener("click", () => call(`jobs/${job.id}/cancel`, {}).catch(report));
}
