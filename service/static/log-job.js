// A log's answer. One that takes long becomes a job, which shows its progress.

import { call, fetchFile, remove } from "./api.js";
import { byId } from "./dom.js";

const PATIENCE_MS = 1500;
let job = null;

// Nobody else knows of the job, so it goes when the page has no more use for it.
function forget() {
  if (job) remove(`jobs/${job.id}`).catch(() => {});
  job = null;
}
addEventListener("pagehide", forget);

function show({ progress, rows, rows_done: done, eta_s: seconds, status }) {
  const count = (number) => number.toLocaleString("en");
  const left = seconds < 90 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
  byId("log-progress").hidden = false;
  byId("log-bar").value = progress;
  byId("log-done").textContent =
    status === "queued"
      ? "Waiting for a worker"
      : `${count(done)} of ${count(rows)} rows${seconds ? `, about ${left} left` : ""}`;
}

async function byJob(path, file, signal) {
  let own = await call(`jobs/${path}`, file); // not aborted, or its id would be lost
  try {
    while (["queued", "running"].includes(own.status)) {
      signal.throwIfAborted();
      show(own);
      own = await call(`jobs/${own.id}?wait=0.3`, undefined, signal);
    }
    if (own.error) throw new Error(own.error);
    const reply = await call(`jobs/${own.id}/result`, undefined, signal);
    forget();
    [job, own] = [own, null];
    return reply;
  } finally {
    if (own) remove(`jobs/${own.id}`).catch(() => {});
    byId("log-progress").hidden = true;
  }
}

// `path` is that of /batch, with its query.
export async function answerLog(path, file, signal) {
  const patience = AbortSignal.timeout(PATIENCE_MS);
  const direct = async (until) => {
    const reply = await call(path, file, until);
    forget();
    return reply;
  };
  try {
    return await direct(AbortSignal.any([signal, patience]));
  } catch (error) {
    if (signal.aborted || !(patience.aborted || error.code === "too_large")) throw error;
  }
  return byJob(path, file, signal).catch((error) => {
    if (error.code !== "store_unavailable") throw error;
    return direct(signal);
  });
}

// The last answer in another format, which a job need not work out again.
export const answerAsFile = (path, file, query) =>
  job ? fetchFile(`jobs/${job.id}/result?${query}`) : fetchFile(`${path}&${query}`, file);
