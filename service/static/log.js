// A log, from the dropped file to its workbook. The scenario gives whatever the log does not.

import { saveChart } from "./chart.js";
import { byId, onSlowClick, save, setBusy, setStale } from "./dom.js";
import { readValues } from "./form.js";
import { confirmedColumns, showColumns } from "./log-columns.js";
import { answerAsFile, answerLog } from "./log-job.js";
import { batchPath, fieldOf, readLog, spellsField } from "./log-reading.js";
import { drawRoute, showRoute } from "./route.js";
import { inRateUnit, only, rateMetric, scenarioAround, withoutTarget } from "./scenario.js";

let file = null;
let log = null;
let answeredPath = null;
let latest = new AbortController();

function fileOptions() {
  const options = {
    sheet: byId("log-sheet").value.trim(),
    header: byId("log-headless").checked && "none",
  };
  return only(options, (name) => options[name]);
}

// A log that states the unit of its rates keeps it, and the scenario is converted to it.
function request() {
  const values = readValues();
  const columns = confirmedColumns(log.columns);
  const used = columns.filter(({ chosen }) => chosen && chosen !== "ignore");
  const fields = used.map(({ chosen }) => fieldOf(chosen));
  const inLogsUnit = inRateUnit(values, log.rateUnit || values.rate_unit);
  const defaults = withoutTarget(scenarioAround(inLogsUnit, fields));
  // Of the columns that are not used, only those need naming that the API might read by itself.
  const isReadable = ({ header, measure, offers }) => measure || offers || spellsField(header);
  const named = columns.filter((column) => used.includes(column) || isReadable(column));
  return {
    path: batchPath(
      { ...defaults, ...fileOptions() },
      named.map(({ chosen, address }) => `${chosen}:${address}`),
    ),
    carried: columns.filter((column) => !used.includes(column)).map(({ key }) => key),
    metric: rateMetric(fields.includes("bandwidth_mhz") ? { ...values, bandwidth_mhz: 0 } : values),
    rateUnit: inLogsUnit.rate_unit,
  };
}

export function dimOutdatedLog() {
  setStale("log-panel", answeredPath !== null && answeredPath !== request().path);
}

function stop() {
  latest.abort();
  setBusy("log-panel", false);
}

async function work(task) {
  stop();
  const { signal } = (latest = new AbortController());
  setBusy("log-panel", true);
  byId("log-problem").textContent = "";
  await task(signal).catch(
    (error) => signal.aborted || (byId("log-problem").textContent = error.message),
  );
  if (!signal.aborted) setBusy("log-panel", false);
}

async function read(signal) {
  answeredPath = null;
  dimOutdatedLog();
  byId("log-form").hidden = byId("log-result").hidden = true;
  byId("log-options").hidden = false;
  byId("log-name").textContent = file.name;
  const { rate_unit: rateUnit } = readValues();
  log = await readLog(file, fileOptions(), rateUnit, signal);
  byId("log-name").textContent =
    `${file.name}, ${log.size.toLocaleString("en")} ${log.size === 1 ? "row" : "rows"}`;
  showColumns(log.columns, log.rateUnit || rateUnit);
  byId("log-form").hidden = false;
}

async function calculate(signal) {
  if (confirmedColumns(log.columns).every(({ chosen }) => chosen === "ignore")) {
    throw new Error("No column is used. Say which one is the SNR, the speed or the distance.");
  }
  const { path, carried, metric, rateUnit } = request();
  const reply = await answerLog(path, file, signal);
  answeredPath = path;
  dimOutdatedLog();
  await showRoute(reply, carried, metric, rateUnit);
}

function open(chosen) {
  if (!chosen) return;
  file = chosen;
  byId("log-options").reset();
  byId("log-panel").scrollIntoView({ block: "nearest" });
  work(read);
}

// The whole page takes a dropped file, which the browser would otherwise open in its place.
function connectDropping() {
  const hasFile = (event) => event.dataTransfer.types.includes("Files");
  const light = (isOver) => byId("drop").classList.toggle("over", isOver);
  addEventListener("dragover", (event) => {
    if (hasFile(event)) event.preventDefault();
    light(hasFile(event));
  });
  addEventListener("dragleave", () => light(false));
  addEventListener("drop", (event) => {
    if (hasFile(event)) event.preventDefault();
    light(false);
    open(event.dataTransfer.files[0]);
  });
}

function connectDownload(id, format) {
  onSlowClick(id, "log-problem", async () => {
    const column = byId("route-x").value;
    const plot = {
      y: byId("route-y").value,
      title: file.name.slice(0, 200),
      ...(column && { x: column }),
    };
    const query = new URLSearchParams({ format, ...(format === "html" && plot) });
    save(await answerAsFile(answeredPath, file, query), `paharq-route.${format}`);
  });
}

export function connectLog() {
  connectDropping();
  byId("log-file").addEventListener("change", ({ target }) => {
    open(target.files[0]);
    target.value = ""; // so that the same file, saved anew, can be chosen again
  });
  byId("log-options").addEventListener("change", () => work(read));
  byId("log-form").addEventListener("input", dimOutdatedLog);
  byId("log-form").addEventListener("submit", () => work(calculate));
  byId("log-stop").addEventListener("click", stop);
  byId("route-axes").addEventListener("input", drawRoute);
  connectDownload("log-workbook", "xlsx");
  connectDownload("log-report", "html");
  onSlowClick("log-image", "log-problem", () => saveChart("route", "paharq-route.png"));
}
