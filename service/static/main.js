// Keeps the results in step with the forms.

import { call, refusal } from "./api.js";
import { drawChart } from "./chart.js";
import { byId } from "./dom.js";
import { connectExports } from "./export.js";
import { buildForms, clearErrors, scenarioUrl, showErrors } from "./form.js";
import { batchRequest, sigmaRequest, sweepRequest } from "./requests.js";
import { connectSimulation } from "./simulation.js";
import { showSchemes } from "./table.js";

const TYPING_PAUSE_MS = 250;
let latest = new AbortController();
let timer = null;
let curve = null;

async function refresh(signal) {
  try {
    const { rows } = await call("batch", batchRequest(), signal);
    if (rows.every((row) => row.error)) throw refusal(rows[0].error);
    const { matched_speed_kmh: matched } = await call("sigma", sigmaRequest(), signal);
    clearErrors("scenario", "problem");
    showSchemes(rows, matched);
    const sweep = await call("sweep", sweepRequest(matched), signal);
    curve = {
      rows: sweep.rows,
      xLabel: byId("over").selectedOptions[0].text,
      yLabel: `Average rate (${byId("rate_unit").value})`,
    };
    drawChart(curve);
    byId("results").classList.remove("stale");
  } catch (error) {
    if (signal.aborted) return;
    clearErrors("scenario", "problem");
    showErrors(error, "scenario", "problem");
    byId("results").classList.add("stale");
  }
}

// Aborting the calls under way keeps a late reply from replacing a newer one.
function changed() {
  latest.abort();
  latest = new AbortController();
  clearTimeout(timer);
  timer = setTimeout(() => {
    history.replaceState(null, "", scenarioUrl());
    refresh(latest.signal);
  }, TYPING_PAUSE_MS);
}

buildForms();
connectExports();
connectSimulation();
for (const id of ["scenario", "curve", "api-key"]) byId(id).addEventListener("input", changed);
addEventListener("resize", () => curve && drawChart(curve));
refresh(latest.signal);
