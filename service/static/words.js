// Fields, choices and numbers in words. The spec has each field's label.

import { FIELDS, METRICS } from "./spec.js";

const CHOICES = {
  pa_harq: "PA-HARQ",
  pa_harq_adaptive: "PA-HARQ, adaptive",
  pa_harq_optimal: "PA-HARQ, optimal",
  fixed_harq: "Fixed HARQ",
  basic_arq: "Basic ARQ",
  basic_arq_strict: "Basic ARQ, strict",
  npcu: "nats (npcu)",
  bpcu: "bits (bpcu)",
  long_term: "Long-term",
  theorem1: "Theorem 1",
  nr_64qam: "5G, 64QAM",
  nr_256qam: "5G, 256QAM",
  nr_low_se: "5G, low rates",
  rma_los: "Rural, in sight",
  rma_nlos: "Rural, out of sight",
  uma_los: "Urban, in sight",
  uma_nlos: "Urban, out of sight",
};

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

export const label = (name) => (FIELDS[name] ?? METRICS[name]).label;

export function choiceLabel(choice) {
  if (/^[tc]dl_/.test(choice)) return choice.toUpperCase().replace("_", "-");
  return CHOICES[choice] ?? capitalised(choice.replaceAll("_", " "));
}

// The API and the page's links have shares. The page itself shows losses and chances in per cent.
export const isInPercent = (name) =>
  name === "max_outage" || (name.endsWith("_probability") && !(name in FIELDS));

// What is not plainly a number stays as it is, so that the API says what is wrong with it.
const scaled = (value, factor) =>
  String(value ?? "").trim() && isFinite(value) ? rounded(value * factor, 15) : value;
export const toShown = (name, value) => (isInPercent(name) ? scaled(value, 100) : value);
export const fromTyped = (name, text) =>
  isInPercent(name) ? scaled(text.replace(/(?<=\d)\s*%\s*$/, ""), 0.01) : text;

export function unitOf(name, rateUnit) {
  if (isInPercent(name)) return "%";
  const { unit } = FIELDS[name] ?? METRICS[name];
  return unit === "rate_unit" ? rateUnit : unit.replace("wavelengths", "λ");
}

export function title(name, rateUnit) {
  const unit = unitOf(name, rateUnit);
  return unit ? `${label(name)} (${unit})` : label(name);
}

export const rounded = (value, digits = 6) => +value.toPrecision(digits);
export const significant = (value, digits = 4) =>
  Math.abs(value) >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);

function powerOfTen(value) {
  const [digits, exponent] = value.toExponential(1).split("e-");
  return `${digits}×10⁻${[...exponent].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")}`;
}

// A metric as [number, unit], with the digits that an engineer would quote.
export function quantity(name, value, rateUnit) {
  const unit = unitOf(name, rateUnit);
  if (value == null) return ["–", ""];
  if (isInPercent(name)) {
    const isTiny = value > 0 && value < 1e-6;
    return [isTiny ? powerOfTen(100 * value) : significant(100 * value, 3), unit];
  }
  if (name === "mcs") return [String(value), ""];
  if (unit.startsWith("dB")) {
    const sign = value < 0 ? "−" : name === "margin_db" ? "+" : "";
    return [sign + Math.abs(value).toFixed(1), unit];
  }
  if (unit === "m" && value >= 1000) return [significant(value / 1000, 3), "km"];
  return [significant(value, ["Mbit/s", "m", "ms"].includes(unit) ? 3 : 4), unit];
}

// The same for a result. Below the model's accuracy, a loss is known only to be under that.
export function quantityIn(row, name, rateUnit) {
  const isExtrapolated = row.warnings?.some(({ code }) => code === "outage_below_accuracy");
  if (name === "outage_probability" && isExtrapolated)
    return [row.beam_gain_db == null ? "<\u00a00.0001" : "<\u00a00.1", "%"];
  return quantity(name, row[name], rateUnit);
}

// The space does not break, so that a unit stays with its number.
const joined = (parts) => parts.join("\u00a0").trim();
export const amount = (...metric) => joined(quantity(...metric));
export const amountIn = (...metric) => joined(quantityIn(...metric));
