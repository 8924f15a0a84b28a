// "Is a predictor antenna worth it?": the verdict, and the four vehicles side by side.

import { call } from "./api.js";
import { byId, listItems, tile } from "./dom.js";
import { length } from "./drawing.js";
import { changed, hasLink, only, scenarioOf, withoutTarget } from "./scenario.js";
import { amount, choiceLabel, quantity } from "./words.js";

// The predictor leads, since a chart marks the present point on its first curve.
export const VEHICLES = {
  predictor: "With a predictor",
  combined: "As many antennas, combined",
  feedback: "Better feedback alone",
  ordinary: "Ordinary HARQ",
};

// On a given link the vehicles are ranked by their rate, and otherwise by the SNR that they need.
export function compareRequest(values) {
  const scenario = scenarioOf(changed(values, { beam: "predicted" }));
  const own = only(scenario, (name) => !["scheme", "method", "beam"].includes(name));
  return hasLink(own) ? withoutTarget(own) : own;
}

const inOrder = ({ options }) =>
  Object.keys(VEHICLES).map((name) => options.find(({ option }) => option === name));

// A vehicle that misses the goal has no point on the chart, though it may have figures.
export async function comparedAt(values, speed, signal) {
  const request = compareRequest(changed(values, { speed_kmh: speed }));
  const options = inOrder(await call("compare", request, signal));
  return options.map((option) => (option.error ? { error: option.error } : option));
}

function vehicleTile(option, { figure, best }, rateUnit) {
  const notes = [
    `${option.antennas} antenna${option.antennas > 1 ? "s" : ""}`,
    option.beam && `${choiceLabel(option.beam).toLowerCase()} beam`,
    option.error && "misses the goal",
  ];
  return tile(
    VEHICLES[option.option],
    quantity(figure, option[figure], rateUnit),
    [notes.filter(Boolean).join(", ")],
    {
      class: `tile ${option.option === best ? "best" : ""}`,
      "data-option": option.option,
    },
  );
}

// Returns the predictor's row, and the name of the figure.
export async function showComparison(values, signal) {
  const reply = await call("compare", compareRequest(values), signal);
  const options = inOrder(reply);
  const [{ max_sounding_period_ms: period }] = options;
  const context = [
    "Each vehicle has its best settings. The first two have as many antennas and the same feedback.",
    reply.needed_separation_m &&
      `This speed needs a separation of ${length(reply.needed_separation_m)}` +
        (period ? `, and a sounding every ${amount("max_sounding_period_ms", period)}.` : "."),
  ];
  byId("headline").textContent = reply.verdict;
  byId("context").textContent = context.filter(Boolean).join(" ");
  byId("tiles").replaceChildren(...options.map((one) => vehicleTile(one, reply, values.rate_unit)));
  byId("warnings").replaceChildren(...listItems(reply.warnings.map(({ message }) => message)));
  return { row: options[0], figure: reply.figure };
}
