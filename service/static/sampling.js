// Where a curve is evaluated: its range, an even grid, and more points where it has detail.

import { FIELDS } from "./spec.js";
import { rounded } from "./words.js";

const RANGES = {
  snr_db: [0, 45],
  rx_power_dbm: [-110, -60],
  rsrp_dbm: [-125, -75],
  tx_power_dbm: [20, 50],
  path_loss_db: [100, 160],
  nmse_floor_db: [-30, 0],
  k_factor_db: [-10, 20],
  tx_gain_dbi: [0, 25],
  rx_gain_dbi: [0, 15],
  other_losses_db: [0, 30],
  noise_figure_db: [0, 15],
  implementation_loss_db: [0, 8],
  sigma: [0, 1],
  correlation: [0, 1],
  mismatch_wavelengths: [0, 1.5],
  overhead: [0, 0.8],
  delay_spread_ns: [10, 500],
  max_outage: [1e-5, 0.1],
  min_rate: [0.25, 5],
  initial_rate: [0.25, 10],
};
// Stand-ins for the present value of a field that is not set.
const TYPICAL = {
  bandwidth_mhz: 20,
  subcarrier_spacing_khz: 30,
  distance_m: 2000,
  mast_height_m: 35,
  vehicle_height_m: 4,
  payload_bits: 12000,
  max_channel_uses: 5000,
  max_airtime_ms: 5,
  max_latency_ms: 10,
  target_rate: 3,
  target_rate_mbps: 20,
  max_speed_kmh: 120,
  min_speed_kmh: 50,
};
// Misses, in wavelengths, that trace the peak at 0 and the first dips, where J₀(2πu) is zero.
const MISSES = [0.02, 0.05, 0.1, 0.17, 0.27, 0.383, 0.5, 0.61, 0.879];
// In wavelengths. A beam goes stale over these, from rest or from the matched speed on.
const BEAM_AGES = [0, 0.12, 0.21, 0.3, 0.44];
// A point this far off the line between its neighbours, as a share of the chart's height, is a bend.
const BEND = 0.01;

export const isLogField = (name) => name === "max_outage";

export function defaultRange(name, now, geometry) {
  const { least, most, isInteger } = FIELDS[name];
  if (isInteger) return [least, most];
  if (name === "speed_kmh") {
    const top = 2 * Math.max(geometry.matched_speed_kmh, Math.abs(now ?? 0) * 0.6) || 200;
    return [Math.min(0, now ?? 0), Math.min(rounded(top, 2), most)];
  }
  if (name in RANGES)
    return [
      Math.min(RANGES[name][0], now ?? Infinity),
      Math.max(RANGES[name][1], now ?? -Infinity),
    ];
  const middle = now || TYPICAL[name] || 1;
  const top = Math.max(2 * middle, 1.3 * (peakOf(name, geometry)?.at ?? 0));
  return [Math.max(least, rounded(middle / 10, 2)), Math.min(most, rounded(top, 2))];
}

// Where the rear antenna lands on the measured place, and how much of the field is one wavelength.
function peakOf(name, geometry) {
  const { wavelength_m: wavelength, feedback_delay_ms: delay, speed_kmh: speed } = geometry;
  if (name === "speed_kmh")
    return { at: geometry.matched_speed_kmh, width: (3600 * wavelength) / delay };
  if (!speed) return null;
  return {
    separation_m: { at: geometry.matched_separation_m, width: wavelength },
    separation_wavelengths: { at: geometry.matched_separation_m / wavelength, width: 1 },
    feedback_delay_ms: {
      at: geometry.matched_delay_ms,
      width: (3600 * wavelength) / Math.abs(speed),
    },
  }[name];
}

// A peak may be narrower than a step of the grid, but the geometry tells where it is.
export function aroundPeak(name, geometry, hasArray) {
  const peak = peakOf(name, geometry);
  if (!peak) return [];
  if (hasArray) {
    const starts = name === "speed_kmh" ? [0, peak.at] : [];
    return starts.flatMap((at) => BEAM_AGES.map((age) => rounded(at + age * peak.width)));
  }
  return [0, ...MISSES, ...MISSES.map((miss) => -miss)].map((miss) =>
    rounded(peak.at + miss * peak.width),
  );
}

export function grid(name, [from, to], points) {
  const { isInteger, least, most, values } = FIELDS[name];
  if (values) return values;
  if (isInteger) return Array.from({ length: most - least + 1 }, (_, i) => least + i);
  const at = (share) =>
    isLogField(name) && from > 0 ? from * (to / from) ** share : from + (to - from) * share;
  return Array.from({ length: points }, (_, i) => rounded(at(i / (points - 1))));
}

// The middles of the steps beside the sharpest bends, and of those in which a curve ends.
export function atBends(x, curves, limit) {
  const all = curves.flat().filter(Number.isFinite);
  const height = Math.max(...all) - Math.min(...all);
  const bend = (y, i) => {
    if (![y[i - 1], y[i], y[i + 1]].every(Number.isFinite)) return 0;
    const straight = y[i - 1] + ((y[i + 1] - y[i - 1]) * (x[i] - x[i - 1])) / (x[i + 1] - x[i - 1]);
    return Math.abs(y[i] - straight) / height || 0;
  };
  const need = (y, i) =>
    Number.isFinite(y[i]) !== Number.isFinite(y[i + 1]) ? 1 : Math.max(bend(y, i), bend(y, i + 1));
  return x
    .slice(1)
    .map((next, i) => ({
      middle: rounded((x[i] + next) / 2),
      need: Math.max(...curves.map((y) => need(y, i))),
    }))
    .filter((step) => step.need > BEND)
    .sort((a, b) => b.need - a.need)
    .slice(0, limit)
    .map((step) => step.middle);
}
