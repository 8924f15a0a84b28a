// Works out what the page shows for one state of the form, the most wanted part first.

import { showAnswer } from "./answer.js";
import { refusal } from "./api.js";
import { showComparison } from "./compare.js";
import { showCurve } from "./curve.js";
import { settleAxes } from "./curve-form.js";
import { byId, setBusy, setStale } from "./dom.js";
import { showGeometry } from "./drawing.js";
import { clearErrors, showErrors } from "./form.js";
import { showLine, showTrack } from "./line.js";
import { showPlan } from "./plan.js";
import { allSchemes, delivered, geometryOf, needed, pairOf } from "./requests.js";
import { hasGoal, hasLink, hasRange } from "./scenario.js";
import { showSchemes } from "./table.js";

const PANELS = ["results", "curve-panel", "plan-panel", "geometry-panel", "schemes-panel"];
let shown = null;

export function dim(panels = PANELS) {
  for (const id of panels) {
    setStale(id, true);
    setBusy(id, true);
  }
}

function settle(id) {
  setStale(id, false);
  setBusy(id, false);
}

async function compare(values, signal) {
  const { row, figure } = await showComparison(values, signal);
  const geometry = await geometryOf(values, row, signal);
  clearErrors("scenario", "problem");
  return {
    row,
    geometry,
    axes: { over: "speed_kmh", y: figure, fromZero: !figure.endsWith("_db") },
  };
}

async function answer(question, values, signal) {
  const lacksMast = question === "reach" && !hasRange(values);
  byId("add-transmitter").hidden = !lacksMast;
  if (lacksMast)
    throw new Error("A line needs the link as a transmit power, and a propagation model.");
  if (question === "worth") return compare(values, signal);
  if (question === "reach") return { line: await showLine(values, signal) };
  const ask = question === "get" ? delivered : needed;
  const pair = pairOf(values);
  const rows = await ask(values, pair, signal);
  const [own] = rows;
  // A goal that cannot be met is an answer too: the margin and the chart show how far off it is.
  if (own.error?.code === "invalid_request") throw refusal(own.error);
  const geometry = await geometryOf(values, own, signal);
  clearErrors("scenario", "problem");
  if (own.error) showErrors(refusal(own.error), "scenario", "problem");
  showGeometry(geometry);
  settle("geometry-panel");

  let margins = rows;
  if (question === "get" && hasGoal(values) && hasLink(values)) {
    showAnswer(question, values, rows, null);
    setStale("results", false);
    margins = await needed(values, pair, signal);
    if (margins[0].error?.code === "invalid_request")
      showErrors(margins[0].error, "scenario", "problem");
  }
  showAnswer(question, values, rows, margins);
  settle("results");
  await showPlan(values, own, signal);
  settle("plan-panel");

  const schemes = allSchemes(values);
  showSchemes(question, values, schemes, [
    ...rows,
    ...(await ask(values, schemes.slice(2), signal)),
  ]);
  return { row: own, geometry };
}

async function curve(answered, axes, signal) {
  byId("curve-problem").textContent = "";
  try {
    if (answered.question === "reach") await showTrack(answered);
    else await showCurve(answered, answered.axes ?? axes, signal);
  } catch (error) {
    if (signal.aborted) return;
    byId("curve-problem").textContent = error.message;
  }
  setBusy("curve-panel", false);
}

// A change to the chart alone leaves the answer as it is.
async function answerOnce(question, values, signal) {
  const inputs = JSON.stringify([question, values]);
  if (shown?.inputs !== inputs) {
    shown = null;
    shown = { inputs, answered: { question, values, ...(await answer(question, values, signal)) } };
  }
  for (const id of PANELS.filter((panel) => panel !== "curve-panel")) settle(id);
  return shown.answered;
}

export async function refresh(question, values, signal) {
  const axes = settleAxes(question, values);
  try {
    await curve(await answerOnce(question, values, signal), axes, signal);
  } catch (error) {
    if (signal.aborted) return;
    clearErrors("scenario", "problem");
    showErrors(error, "scenario", "problem");
    for (const id of PANELS) setBusy(id, false);
  }
}
