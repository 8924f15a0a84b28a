// The page's questions as calls to the API. An answer is a row: a result, or else `{ error }`.

import { call } from "./api.js";
import { fitting, scenarioOf, withoutTarget, withoutWays } from "./scenario.js";
import { FIELDS } from "./spec.js";

// The chosen scheme, and the one that it is shown beside.
export const pairOf = ({ scheme }) => [
  scheme,
  scheme === "fixed_harq" ? "pa_harq_optimal" : "fixed_harq",
];
export const allSchemes = (values) => [...new Set([...pairOf(values), ...FIELDS.scheme.choices])];

// Theorem 1 approximates one scheme only, so the others are always exact.
export const asScheme = (values, scheme) =>
  scheme === values.scheme ? { scheme } : { scheme, method: "exact" };

export const batchRequest = (values, schemes) => ({
  defaults: withoutTarget(scenarioOf(values)),
  rows: schemes.map((scheme) => asScheme(values, scheme)),
});

// What each scheme delivers on this link.
export async function delivered(values, schemes, signal) {
  return (await call("batch", batchRequest(values, schemes), signal)).rows;
}

// What each scheme needs for the goal. A batch would not search for a loss limit alone.
export function needed(values, schemes, signal) {
  const ask = (scheme) =>
    call("required-snr", { ...scenarioOf(values), ...asScheme(values, scheme) }, signal).catch(
      (error) => {
        if (!["invalid_request", "infeasible", "no_finite_optimum"].includes(error.code))
          throw error;
        return { error };
      },
    );
  return Promise.all(schemes.map(ask));
}

// Where the antennas are. Over a range of speeds, that is at the worst one.
export async function geometryOf(values, row, signal) {
  const speed = "max_speed_kmh" in values ? (row?.worst_speed_kmh ?? values.max_speed_kmh) : null;
  const atSpeed =
    speed === null ? values : { ...withoutWays(values, "speed_kmh"), speed_kmh: speed };
  const request = fitting("SigmaRequest", atSpeed);
  const isPlaced = "speed_kmh" in request || "mismatch_wavelengths" in request;
  // /sigma takes no σ, but tells the matched speed for any correlation.
  const hasSigma = "sigma" in values;
  const reply = await call("sigma", hasSigma ? { ...request, correlation: 1 } : request, signal);
  // The field `sigma` is what the floor is added to, where a reply's has the floor in it.
  const { nmse_floor_db: floor, ...unfloored } = request;
  const bare = hasSigma
    ? values
    : floor === undefined
      ? reply
      : await call("sigma", unfloored, signal);
  const delayMs = request.feedback_delay_ms ?? FIELDS.feedback_delay_ms.fallback;
  const separation = (reply.matched_speed_kmh / 3.6) * (delayMs / 1000);
  return {
    ...reply,
    isPlaced,
    direction: values.direction,
    sigma: bare.sigma,
    sigmaWithFloor: hasSigma ? (row?.sigma ?? values.sigma) : reply.sigma,
    correlation: hasSigma ? null : reply.correlation,
    speed_kmh: request.speed_kmh,
    carrier_ghz: request.carrier_ghz ?? FIELDS.carrier_ghz.fallback,
    feedback_delay_ms: delayMs,
    separation_m: separation,
    separation_wavelengths: separation / reply.wavelength_m,
  };
}
