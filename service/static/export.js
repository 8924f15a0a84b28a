// Taking the scenario elsewhere: as a report, a link, a curl command, a CSV file or an image.

import { address } from "./address.js";
import { apiKey, fetchFile } from "./api.js";
import { saveChart } from "./chart.js";
import { compareRequest } from "./compare.js";
import { drawnSweep } from "./curve.js";
import { byId, onSlowClick, save } from "./dom.js";
import { readQuestion, readValues } from "./form.js";
import { lineRequest } from "./line.js";
import { allSchemes, batchRequest } from "./requests.js";
import { scenarioOf, withoutTarget } from "./scenario.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

// The path and the body of the one request that answers the question.
function asked(values) {
  const scenario = scenarioOf(values);
  const ofRate = "initial_rate" in scenario || "mcs" in scenario ? "rate" : "optimize";
  const requests = {
    get: [ofRate, withoutTarget(scenario)],
    reach: ["line", lineRequest(values)],
    worth: ["compare", compareRequest(values)],
  };
  return requests[readQuestion()] ?? ["required-snr", scenario];
}

function curl() {
  const values = readValues();
  const [path, body] =
    readQuestion() === "get" ? ["batch", batchRequest(values, allSchemes(values))] : asked(values);
  const key = apiKey() ? ' -H "Authorization: Bearer $PAHARQ_API_KEY"' : "";
  const url = quoted(new URL(path, location.href).href);
  return `curl ${url}${key} -H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
}

// The text is shown too: a page served over plain HTTP has no clipboard.
async function copy(text) {
  Object.assign(byId("copied"), { textContent: text, hidden: false });
  try {
    await navigator.clipboard.writeText(text);
    byId("copy-status").textContent = "Copied.";
  } catch {
    getSelection().selectAllChildren(byId("copied"));
    byId("copy-status").textContent = "Copy the selected text.";
  }
}

export function clearExports() {
  byId("copied").hidden = true;
  byId("copy-status").textContent = byId("report-problem").textContent = "";
}

async function saveReport() {
  const [path, body] = asked(readValues());
  save(await fetchFile(`${path}?format=html`, body), "paharq-report.html");
}

function requireCurve() {
  if (byId("curve-panel").matches(".stale"))
    throw new Error("The chart does not show these inputs yet.");
}

export function connectExports() {
  byId("copy-curl").addEventListener("click", () => copy(curl()));
  byId("share").addEventListener("click", () => copy(address()));
  onSlowClick("report", "report-problem", saveReport);
  onSlowClick("download", "curve-problem", async () => {
    requireCurve();
    const [path, body] = readQuestion() === "reach" ? asked(readValues()) : ["sweep", drawnSweep()];
    save(await fetchFile(`${path}?format=csv`, body), "paharq-curve.csv");
  });
  onSlowClick("save-image", "curve-problem", async () => {
    requireCurve();
    await saveChart("chart", "paharq-curve.png");
  });
}
