// Taking the scenario elsewhere: as a curl command, a CSV file or a link.

import { apiKey, call, send } from "./api.js";
import { byId, html } from "./dom.js";
import { scenarioUrl, showErrors } from "./form.js";
import { batchRequest, sigmaRequest, sweepRequest } from "./requests.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl() {
  const key = apiKey() ? ' -H "Authorization: Bearer $PAHARQ_API_KEY"' : "";
  const url = quoted(new URL("batch", location.href).href);
  const body = quoted(JSON.stringify(batchRequest()));
  return `curl ${url}${key} -H 'Content-Type: application/json' -d ${body}`;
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

async function download() {
  try {
    const geometry = await call("sigma", sigmaRequest());
    const reply = await send("sweep?format=csv", sweepRequest(geometry.matched_speed_kmh));
    const href = URL.createObjectURL(await reply.blob());
    html("a", { href, download: "paharq-curve.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    showErrors(error, "scenario", "problem");
  }
}

export function connectExports() {
  byId("copy-curl").addEventListener("click", () => copy(curl()));
  byId("share").addEventListener("click", () => copy(scenarioUrl()));
  byId("download").addEventListener("click", download);
}
