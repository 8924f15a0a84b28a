// Connects the controls, and keeps the results in step with them.

import { address, openAddress } from "./address.js";
import { convertRates, switchWay } from "./convert.js";
import { buildSchemeChoice, chartChoices, notePick, setChartChoices } from "./curve-form.js";
import { byId, html } from "./dom.js";
import { connectExports, clearExports } from "./export.js";
import { buildFields } from "./fields.js";
import { annotate, readQuestion, readValues, writeValues } from "./form.js";
import { connectLog, dimOutdatedLog } from "./log.js";
import { PRESETS, TRANSMITTER } from "./presets.js";
import { dim, refresh } from "./results.js";
import { changed, hasArray, only } from "./scenario.js";
import { connectSimulation, dimOutdatedSimulation } from "./simulation.js";
import { FIELDS, SCENARIO, SIMULATION } from "./spec.js";

const TYPING_PAUSE_MS = 250;
let latest = new AbortController();
let timer = null;

function markPreset(values) {
  for (const [name, preset] of Object.entries(PRESETS)) {
    const matches = (field) =>
      (values[field] ?? FIELDS[field].fallback) ===
      (preset.values[field] ?? FIELDS[field].fallback);
    byId(`preset-${name}`).setAttribute("aria-pressed", Object.keys(SCENARIO).every(matches));
  }
}

// Aborting the calls under way keeps a late reply from replacing a newer one, and frees the server.
function supersede(panels) {
  latest.abort();
  latest = new AbortController();
  clearTimeout(timer);
  dim(panels);
}

function update(pauseMs = 0, panels = undefined) {
  supersede(panels);
  const values = readValues();
  document.body.dataset.ask = readQuestion();
  document.body.classList.toggle("has-array", hasArray(values));
  annotate(readQuestion() === "worth" ? { ...values, beam: "predicted" } : values);
  markPreset(values);
  dimOutdatedSimulation();
  dimOutdatedLog();
  clearExports();
  timer = setTimeout(() => {
    history.replaceState(null, "", address());
    refresh(readQuestion(), values, latest.signal);
  }, pauseMs);
}

async function onScenarioInput({ target }) {
  if (target.id === "rate_unit") {
    convertRates();
    if (FIELDS[byId("over").value]?.unit === "rate_unit")
      setChartChoices({ ...chartChoices(), from: "", to: "" });
  }
  if (target.matches(".way")) {
    supersede();
    await switchWay(target.value);
  }
  update(TYPING_PAUSE_MS);
}

function startAnew(values) {
  if (values) writeValues(values);
  setChartChoices({});
  update();
}

function connectPresets() {
  for (const [name, { label, values }] of Object.entries(PRESETS)) {
    const button = html("button", { id: `preset-${name}`, type: "button" }, label);
    button.addEventListener("click", () =>
      startAnew({ ...only(readValues(), (field) => field in SIMULATION), ...values }),
    );
    byId("presets").append(button);
  }
  byId("add-transmitter").addEventListener("click", () => {
    const values = readValues();
    startAnew(
      changed(
        values,
        only(TRANSMITTER, (name) => !(name in values)),
      ),
    );
    byId("tx_power_dbm").focus();
  });
}

buildFields();
buildSchemeChoice();
connectPresets();
connectExports();
connectSimulation();
connectLog();
for (const form of document.forms)
  form.addEventListener("submit", (event) => event.preventDefault());
byId("scenario").addEventListener("input", onScenarioInput);
byId("question").addEventListener("input", () => startAnew());
byId("api-key").addEventListener("input", () => update(TYPING_PAUSE_MS));
byId("curve").addEventListener("input", ({ target }) => {
  notePick(target);
  update(TYPING_PAUSE_MS, ["curve-panel"]);
});
byId("simulation").addEventListener("input", () => {
  dimOutdatedSimulation();
  history.replaceState(null, "", address());
});
openAddress();
update();
