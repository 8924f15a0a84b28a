// "How far apart may masts be?": a line in both directions, and the drawing of its track.

import { call, refusal } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, listItems, setStale, tile } from "./dom.js";
import { clearErrors, showErrors } from "./form.js";
import { needed } from "./requests.js";
import { only, rateMetric, scenarioOf, withoutWays } from "./scenario.js";
import { LINE, UPLINK } from "./spec.js";
import { amount, capitalised, label, quantity, title } from "./words.js";

const DIRECTIONS = ["downlink", "uplink"];

// The line has places and directions of its own, and shadowing even with no coverage asked for.
const downlinkOf = (values) => ({
  ...only(scenarioOf(withoutWays(values, "distance_m")), (name) => name !== "direction"),
  ...only(values, (name) => name === "shadowing_db"),
});

export function lineRequest(values) {
  const own = only(values, (name) => name in LINE && !name.startsWith(UPLINK));
  const differences = Object.entries(only(values, (name) => name.startsWith(UPLINK)));
  const uplink = Object.fromEntries(
    differences.map(([name, value]) => [name.slice(UPLINK.length), value]),
  );
  return { scenario: downlinkOf(values), ...(differences.length && { uplink }), ...own };
}

const figure = (id, heading, value, note) => tile(heading, value, [note], { "data-metric": id });
const distance = (metres) => quantity("max_distance_m", metres);
const directionsOf = ({ rows }) => DIRECTIONS.filter((name) => `${name}_snr_db` in rows[0]);

// A limit must still hold as it is printed.
function roundedDown(value) {
  const step = 10 ** (Math.floor(Math.log10(value)) - 2);
  return Math.floor(value / step) * step;
}

function tilesOf(line, values) {
  const { max_mast_spacing_m: largest, limiting_direction: limiting } = line.summary;
  const metric = rateMetric(values);
  const least = (name) => {
    const target = line.summary[`${name}_target_rate_mbps`];
    const rate = Math.min(...line.rows.map((row) => row[`${name}_${metric}`]));
    const note = target ? `target ${amount(metric, target)}` : "";
    return figure(`${name}_${metric}`, `Least on the ${name}`, quantity(metric, rate), note);
  };
  const note = largest && !values.mast_spacing_m ? `set by the ${limiting}` : "";
  return [
    figure(
      "max_mast_spacing_m",
      "Largest spacing",
      distance(largest && roundedDown(largest)),
      note,
    ),
    ...directionsOf(line).map(least),
  ];
}

// A line that no spacing serves is an answer too, and a lone mast still has its range.
export async function showLine(values, signal) {
  const line = await call("line", lineRequest(values), signal).catch((error) => ({ error }));
  signal.throwIfAborted();
  const known = line.summary?.downlink_lone_mast_range_m;
  const [lone] =
    known == null
      ? await needed(downlinkOf(values), [values.scheme], signal)
      : [{ max_distance_m: known }];
  if (line.error && lone.error) throw line.error;
  clearErrors("scenario", "problem");
  if (line.error) showErrors(refusal(line.error), "scenario", "problem");
  const uplink = line.summary?.uplink_lone_mast_range_m;
  const range = (id, metres, direction) =>
    metres == null
      ? []
      : [figure(id, label("max_distance_m"), distance(metres), `on the ${direction}`)];
  const coverage = +(100 * (values.coverage_probability ?? 0.5)).toFixed(2);
  byId("headline").textContent = line.summary?.verdict ?? "This line has no spacing.";
  byId("context").textContent = line.error
    ? ""
    : `Each place reaches its rates with a probability of ${coverage} %. ` +
      "A lone mast has no neighbour to help it or to interfere.";
  byId("tiles").replaceChildren(
    ...(line.error ? [] : tilesOf(line, values)),
    ...range("max_distance_m", lone.max_distance_m, "downlink"),
    ...range("uplink_lone_mast_range_m", uplink, "uplink"),
  );
  const warnings = line.warnings ?? lone.warnings;
  byId("warnings").replaceChildren(...listItems(warnings.map(({ message }) => message)));
  return line;
}

export async function showTrack({ line, values }) {
  if (line.error) throw new Error("Give a mast spacing to see the track and its gaps.");
  const { summary, rows } = line;
  const metric = rateMetric(values);
  const x = rows.map((row) => row.position_m / 1000);
  const curves = directionsOf(line).map((name) => ({
    name: capitalised(name),
    x,
    y: rows.map((row) => row[`${name}_${metric}`]),
  }));
  const targets = DIRECTIONS.map((name) => ({
    name: `Target of the ${name}`,
    y: summary[`${name}_target_rate_mbps`],
  })).filter(({ y }) => y);
  const isShared = new Set(targets.map(({ y }) => y)).size === 1;
  const spans = (summary.gaps ?? []).map(({ from_m, to_m }) => [from_m / 1000, to_m / 1000]);
  const rates = (i) => curves.map(({ name, y }) => `${name} ${amount(metric, y[i])}`).join(" · ");
  await drawChart("chart", {
    curves,
    xTitle: "Position (km)",
    yTitle: title(metric),
    fromZero: true,
    levels: isShared ? [{ ...targets[0], name: "Target" }] : targets,
    marks: [{ name: "Mast", x: [x[0], x.at(-1)] }],
    bands: spans.length ? [{ name: "Gap", isFailure: true, spans }] : [],
    readout: (i) => `At ${x[i].toFixed(2)} km: ${rates(i)}`,
  });
  setStale("curve-panel", false);
}
