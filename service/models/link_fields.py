"""Every field of a scenario, once: its range, default and description, and its group."""

from typing import get_args

from paharq_core.geometry import Scattering, SigmaModel
from paharq_core.library import MIN_OUTAGE_LIMIT
from paharq_core.link import MAX_MIN_RATE, MAX_RATE, SNR_RANGE_DB, Objective
from paharq_core.schemes.registry import SCHEMES, Method
from paharq_core.units import NATS_PER_BIT
from service.models.kinds import Choice, Kind, Number, options

SchemeName = options("Scheme", SCHEMES)
MethodName = options("Method", get_args(Method))
RateUnit = options("RateUnit", ["npcu", "bpcu"])

NATS_PER_UNIT = {"npcu": 1.0, "bpcu": NATS_PER_BIT}
DEFAULT_SEPARATION_WAVELENGTHS = 1.5
MAX_SEED = 2**53 - 1

_PER_CHANNEL_USE = "Rates are per channel use, not in bit/s."

LINK: dict[str, Kind] = {
    "snr_db": Number(
        "Mean SNR per channel use at one antenna, in dB. Give this or rx_power_dbm.",
        *SNR_RANGE_DB,
        "dB",
        hint="For a linear SNR give 10·log10 of it; for a received power use rx_power_dbm.",
    ),
    "rx_power_dbm": Number(
        "Mean received power, in dBm. Needs noise_figure_db and bandwidth_mhz.", -200, 60, "dBm"
    ),
    "noise_figure_db": Number(
        "The receiver's noise figure over kT₀B at 290 K, in dB.", 0, 60, "dB"
    ),
    "bandwidth_mhz": Number(
        "Bandwidth, in MHz. Adds the Mbit/s figures, at one channel use per second and hertz.",
        0.001,
        10_000,
        "MHz",
        hint="If that is in Hz, divide it by 1e6; if in kHz, by 1000.",
    ),
}

MISMATCH: dict[str, Kind] = {
    "speed_kmh": Number("Vehicle speed, in km/h; negative in reverse.", -10_000, 10_000, "km/h"),
    "mismatch_wavelengths": Number(
        "Distance from where the channel was predicted to where it is used, in wavelengths.",
        0,
        1e6,
        "wavelengths",
    ),
    "correlation": Number(
        "Correlation of the two antennas' channels (no unit).",
        -1,
        1,
        hint="If that is a percentage, divide it by 100.",
    ),
}

SIGMA: dict[str, Kind] = {
    "sigma": Number(
        "Prediction error σ (no unit): 0 is a perfect prediction, 1 an independent channel.",
        0,
        1,
        hint="For an NMSE in dB, give sigma 0 and nmse_floor_db.",
    )
}

GEOMETRY: dict[str, Kind] = {
    "carrier_ghz": Number(
        "Carrier frequency, in GHz.",
        0.01,
        330,
        "GHz",
        default=2.68,
        hint="If that is in Hz, divide it by 1e9; if in MHz, by 1000.",
    ),
    "feedback_delay_ms": Number(
        "Time from round 1 to round 2, in ms.",
        0.01,
        1000,
        "ms",
        default=5.0,
        hint="If that is in seconds, multiply it by 1000; if in µs, divide it by 1000.",
    ),
    "separation_wavelengths": Number(
        "Distance between the antennas, in wavelengths; 1.5 if neither separation is given.",
        0,
        100_000,
        "wavelengths",
    ),
    "separation_m": Number(
        "Distance between the antennas, in metres.",
        0,
        100,
        "m",
        hint="If that is in mm, divide it by 1000.",
    ),
    "scattering": Choice(
        "How correlation falls with distance.", options("Scattering", get_args(Scattering)), "jakes"
    ),
    "sigma_model": Choice(
        "How correlation becomes σ: as in the paper, or conditional to compare with measurements.",
        options("SigmaModel", get_args(SigmaModel)),
        "paper",
    ),
    "nmse_floor_db": Number(
        "Prediction error that remains at zero mismatch, in dB. Field trials report about −10.",
        -400,
        0,
        "dB",
        hint="An NMSE of 0.1 is -10 dB.",
    ),
}

DELAY_LIMIT: dict[str, Kind] = {
    "min_rate": Number(
        "The delay limit as a least final rate, in rate_unit, up to 49 npcu. 0 or absent: none.",
        0,
        MAX_MIN_RATE / NATS_PER_BIT,
        "bpcu (49 npcu)",
        hint=_PER_CHANNEL_USE,
    ),
    "payload_bits": Number("Information in one packet, in bits.", 1, 1e12, "bits"),
    "max_channel_uses": Number(
        "The delay limit in channel uses for both rounds. Needs payload_bits.", 1, 1e15
    ),
    "max_airtime_ms": Number(
        "The delay limit as the air time of both rounds without the feedback delay, in ms. "
        "Needs payload_bits and bandwidth_mhz.",
        1e-6,
        1e6,
        "ms",
    ),
}

SCHEME: dict[str, Kind] = {
    "scheme": Choice("The transmission scheme.", SchemeName, "pa_harq"),
    "method": Choice(
        "The exact average rate, or the paper's approximation for pa_harq.", MethodName, "exact"
    ),
    "rate_unit": Choice(
        "Unit of every rate in and out: nats or bits per channel use.", RateUnit, "npcu"
    ),
}

INITIAL_RATE: dict[str, Kind] = {
    "initial_rate": Number(
        "Rate of round 1, in rate_unit: at least the minimum rate, up to 50 npcu.",
        0,
        MAX_RATE / NATS_PER_BIT,
        "bpcu (50 npcu)",
        above_low=True,
        hint=_PER_CHANNEL_USE,
    )
}

GOAL: dict[str, Kind] = {
    "objective": Choice(
        "The figure to maximise, and the one that a rate target applies to.",
        options("Objective", get_args(Objective)),
        "average_rate",
    ),
    "max_outage": Number(
        "Highest acceptable share of lost packets (0.01 is 1 %).",
        MIN_OUTAGE_LIMIT,
        1,
        below_high=True,
        hint="Give a share, not a percentage: 0.01 is 1 %.",
    ),
}

TARGET: dict[str, Kind] = {
    "target_rate": Number(
        "The objective to reach, in rate_unit.",
        0,
        1000,
        above_low=True,
        hint="For Mbit/s, use target_rate_mbps.",
    ),
    "target_rate_mbps": Number(
        "The objective to reach, in Mbit/s. Needs bandwidth_mhz.",
        0,
        900_000,
        "Mbit/s",
        above_low=True,
        hint="If that is in bit/s, divide it by 1e6.",
    ),
}

SIMULATION: dict[str, Kind] = {
    "trials": Number("Packets to simulate, at most.", 1, 1e12, default=1_000_000, integer=True),
    "seed": Number("Random seed; drawn and reported if absent.", 0, MAX_SEED, integer=True),
    "target_relative_error": Number(
        "Stop once the 95 % half-width is this share of the average rate (0.001 is 0.1 %).",
        0,
        1,
        above_low=True,
        below_high=True,
        hint="Give a share, not a percentage: 0.01 is 1 %.",
    ),
    "speed_std_kmh": Number(
        "Standard deviation of each packet's true speed around speed_kmh, in km/h.", 0, 1000, "km/h"
    ),
    "decoder": Choice(
        "Capacity-achieving codes, or the normal approximation for blocks of payload_bits.",
        options("Decoder", ["ideal", "finite_blocklength"]),
        "ideal",
    ),
}

SCENARIO = LINK | MISMATCH | SIGMA | GEOMETRY | DELAY_LIMIT | SCHEME
ROW = SCENARIO | INITIAL_RATE | GOAL | TARGET
ALL = ROW | SIMULATION

# Ways of giving one thing. A request has at most one of each; in a table, a row's way wins.
LINK_WAYS = ("snr_db", "rx_power_dbm")
CHANNEL_WAYS = (*MISMATCH, *SIGMA)
DELAY_WAYS = ("min_rate", "max_channel_uses", "max_airtime_ms")
TARGET_WAYS = tuple(TARGET)
ALTERNATIVES = {
    "link": LINK_WAYS,
    "channel": CHANNEL_WAYS,
    "separation": ("separation_wavelengths", "separation_m"),
    "delay limit": DELAY_WAYS,
    "target": TARGET_WAYS,
}
