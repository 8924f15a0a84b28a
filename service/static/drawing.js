// The roof with its two antennas in both rounds, to scale, and how far the second one misses.

import { byId, svg } from "./dom.js";
import { significant } from "./words.js";

const [LEFT, RIGHT, ROOF_OVERHANG, WIDTH] = [50, 280, 30, 340];
const [FIRST_ROOF, SECOND_ROOF, MAST, MISS_LINE] = [62, 158, 24, 112];

export const length = (metres) =>
  metres < 1 ? `${(100 * metres).toFixed(metres < 0.1 ? 2 : 1)} cm` : `${significant(metres, 3)} m`;
const text = (x, y, kind, words) => svg("text", { x, y, class: kind }, words);

function antenna(x, roof, kind) {
  const top = roof - MAST;
  return svg(
    "g",
    { class: `antenna ${kind}` },
    svg("path", { d: `M${x},${roof}V${top}` }),
    svg("circle", { cx: x, cy: top, r: 4.5 }),
  );
}

function vehicle(rear, front, roof, active) {
  const [tail, nose] = [rear - ROOF_OVERHANG, front + ROOF_OVERHANG - 14];
  return [
    svg("path", { class: "roof", d: `M${tail},${roof + 16}v-11q0,-5 5,-5H${nose}q20,0 30,16z` }),
    antenna(rear, roof, active === "receiver" ? "receiver" : "resting"),
    antenna(front, roof, active === "predictor" ? "predictor" : "resting"),
  ];
}

function picture({
  separation_m: separation,
  mismatch_m: miss,
  speed_kmh: speed,
  feedback_delay_ms: delay,
  direction,
}) {
  const [first, second] = direction === "uplink" ? ["sends", "sends"] : ["measures", "receives"];
  const travel = speed === undefined ? separation + miss : (speed / 3.6) * (delay / 1000);
  const [start, end] = [Math.min(0, travel), Math.max(separation, separation + travel)];
  const x = (metres) => LEFT + ((RIGHT - LEFT) * (metres - start)) / (end - start || 1);
  const [measured, used] = [x(separation), x(travel)];
  const middle = Math.min(Math.max((measured + used) / 2, 60), WIDTH - 60);
  const isWide = Math.abs(used - measured) > 100;
  const [near, far] = [Math.min(measured, used), Math.max(measured, used)];
  const beside =
    far < WIDTH - 110
      ? [far + 8, MISS_LINE + 4, "miss-text"]
      : [near - 8, MISS_LINE + 4, "miss-text end"];
  return [
    text(0, 14, "", `Round 1: the front antenna ${first}`),
    ...vehicle(x(0), measured, FIRST_ROOF, "predictor"),
    ...vehicle(used, x(travel + separation), SECOND_ROOF, "receiver"),
    svg("path", {
      class: "guide",
      d: `M${measured},${FIRST_ROOF}V${MISS_LINE}M${used},${MISS_LINE}V${SECOND_ROOF - MAST - 5}`,
    }),
    svg("path", { class: "miss", d: `M${measured},${MISS_LINE - 5}v10m0,-5H${used}m0,-5v10` }),
    text(
      ...(isWide ? [middle, MISS_LINE - 8, "miss-text middle"] : beside),
      `miss ${length(miss)}`,
    ),
    text(0, 196, "", `Round 2, ${delay} ms later: the rear one ${second}`),
  ];
}

export function showGeometry(geometry) {
  const { isPlaced, speed_kmh: speed } = geometry;
  byId("sigma-value").textContent = significant(geometry.sigmaWithFloor);
  byId("matched-speed").textContent = `${geometry.matched_speed_kmh.toFixed(1)} km/h`;
  byId("separation-value").textContent = length(geometry.separation_m);
  byId("miss-value").textContent = isPlaced ? `${geometry.mismatch_wavelengths.toFixed(2)} λ` : "–";
  byId("geometry-title").textContent =
    speed === undefined ? "The antennas" : `The antennas at ${+speed.toFixed(1)} km/h`;
  const drawing = byId("drawing");
  const hint = "Give a speed to see the miss.";
  drawing.replaceChildren(
    ...(isPlaced ? picture(geometry) : [text(WIDTH / 2, 100, "middle", hint)]),
  );
  drawing.setAttribute(
    "aria-label",
    isPlaced
      ? `The rear antenna misses the measured place by ${length(geometry.mismatch_m)}.`
      : hint,
  );
}
