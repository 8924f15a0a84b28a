"""A real link told literally: taps, frequencies, antennas and Gray QAM. Fields are the API's."""

import csv
import functools
from pathlib import Path

import numpy as np
from scipy import special

DATA = Path(__file__).parents[1] / "data"
TABLES = {"nr_64qam": "1", "nr_256qam": "2", "nr_low_se": "3"}


def reference(name):
    with (DATA / f"{name}.csv").open() as file:
        return [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]


def mcs_rows(modem):
    return [row for row in reference("nr_mcs") if row["table"] == TABLES[modem]]


@functools.cache
def _bicm_curve(order):
    """Nats over the SNR in dB, from the mean log-likelihood of each bit over Gaussian noise."""
    count, snr_db = 2 ** (order // 2), np.arange(-40, 45, 0.1)
    labels = np.arange(count) ^ (np.arange(count) >> 1)
    noise, weights = np.polynomial.hermite_e.hermegauss(40)
    levels = np.arange(1 - count, count, 2) * np.sqrt(3 / (count**2 - 1))
    sent = 10 ** (snr_db[:, None, None, None] / 20) * (levels[:, None, None] - levels)
    likelihood = np.exp(-0.5 * (sent + noise[:, None]) ** 2)
    nats = order * np.log(2)
    for bit in range(order // 2):
        same = (labels[:, None] ^ labels) >> bit & 1 == 0
        surprise = np.log(likelihood.sum(-1) / (likelihood * same[:, None]).sum(-1))
        nats = nats - 2 * (surprise @ weights).mean(axis=1) / weights.sum()
    return snr_db, nats


def information(snr, order=None):
    """J(x), for the ideal modem or with the coding gap for a QAM of that order."""
    if order is None:
        return np.log1p(snr)
    snr_db, nats = _bicm_curve(order)
    wanted = 10 * np.log10(snr) - 1.1
    return np.interp(wanted, snr_db, nats) * 10 ** (np.minimum(wanted - snr_db[0], 0) / 10)


def _taps(fading, k_factor_db):
    rows = [row for row in reference("tdl") if row["profile"] == fading]
    scattered = [row for row in rows if row["fading"] != "los"]
    delay = np.array([float(row["normalized_delay"]) for row in scattered] or [0.0])
    power = 10 ** (np.array([float(row["power_db"]) for row in scattered] or [0.0]) / 10)
    ray = sum(10 ** (float(row["power_db"]) / 10) for row in rows if row["fading"] == "los")
    if k_factor_db is not None:
        ray = 10 ** (k_factor_db / 10) * power.sum()
    ray, power = ray / (ray + power.sum()), power / (ray + power.sum())
    if k_factor_db is not None and rows:
        delay = delay / np.sqrt(power @ delay**2 - (power @ delay) ** 2)
    return ray, power, delay


def gains(link, sigma, packets, seed):
    """G(f) of both rounds. `link` may have mismatch_wavelengths, for Jakes scattering."""
    rng, u = np.random.default_rng(seed), link.get("mismatch_wavelengths", 0)
    ray, power, delay = _taps(link.get("fading", "flat"), link.get("k_factor_db"))
    cycles = link.get("bandwidth_mhz", 0) * link.get("delay_spread_ns", 100) / 1e3
    count = int(20 + 20 * cycles) if delay.any() else 1
    place = (np.arange(count) + 0.5) / count
    response = np.sqrt(power / 2)[:, None] * np.exp(-2j * np.pi * cycles * np.outer(delay, place))
    rho = np.copysign(np.sqrt(1 - sigma**2), special.j0(2 * np.pi * u))
    first, second = np.zeros((2, packets, count))
    for _ in range(link.get("rx_antennas", 1)):
        z, q = rng.standard_normal((2, packets, power.size, 2)).view(complex)[..., 0]
        first += abs(np.sqrt(ray) + z @ response) ** 2
        second += (
            abs(np.sqrt(ray) * np.exp(1.4j * np.pi * u) + (rho * z + sigma * q) @ response) ** 2
        )
    return first, second


def _thresholds(result, link, rng, packets):
    """The information that each packet needs: that of its hardest code block."""
    if "payload_bits" not in link or "mcs" not in result:
        return np.full(packets, result["initial_rate"])
    blocks = -(-link["payload_bits"] // 8424)
    spread = 1.6 * np.sqrt((1 - result["code_rate"]) * blocks / link["payload_bits"])
    return result["initial_rate"] * (1 + spread * rng.standard_normal((blocks, packets)).max(0))


def _to_bring(result, link, order, missing, first):
    """The allowances for a real round 2, as docs/real-link.md gives them."""
    if "payload_bits" not in link or not order:
        return missing
    k, c = link["payload_bits"] / -(-link["payload_bits"] // 8424), result["code_rate"]
    antennas = link.get("rx_antennas", 1)
    graph_2 = k <= 292 or c <= 0.25 or (k <= 3824 and c <= 0.67)
    overlap = max(1 - c * (2.5 if graph_2 else 1.5), 0)
    x = first / (order * np.log(2))
    v = 0.85 * x ** ((order / 2) ** 0.8)
    repeats = np.minimum(
        missing * v / (1 - v), np.inf if overlap > 0.5 else 0.9 * overlap * first * v
    )
    repeats = np.maximum(repeats - 0.6 * 1.6 * np.sqrt((1 - c) / k) * result["initial_rate"], 0)
    faded = min(2 * gains(link, 1, 20_000, seed=0)[0].var(axis=1).mean() / antennas**2, 1)
    checks = 0.11 * faded * np.maximum(x - 0.7, 0)
    short = 40 / max(k, 400) * min(0.5 + faded, 1) * max(0.12 / (1 - c), 1)
    checks += short * np.maximum(x - 0.55, 0)
    strain = max(c - 0.67, 0) * missing if graph_2 else 0
    return missing + repeats + checks * order * np.log(2) + strain


def run_table(result, link, packets, seed):
    """Send packets by the `plan` of a reply. Gives whether each was decoded, and its length."""
    order = {"QPSK": 2, "16QAM": 4, "64QAM": 6, "256QAM": 8}.get(result.get("modulation"))
    loss = 10 ** (link.get("implementation_loss_db", 0) / 10)
    snr, rng = 10 ** (result["snr_db"] / 10) / loss, np.random.default_rng(seed + 1)
    needed, anew = (_thresholds(result, link, rng, packets) for _ in range(2))
    rounds = gains(link, result["sigma"], packets, seed)
    first, second = (information(snr * gain, order).mean(axis=1) for gain in rounds)
    flat_db = np.arange(-100, 100, 0.01)
    first_db = np.interp(first, information(10 ** (flat_db / 10) / loss, order), flat_db)
    rows = [
        [row[name] for row in result["plan"]]
        for name in ("first_round_snr_db", "second_round_length")
    ]
    extra = (first <= needed) * np.interp(first_db, *rows)
    if result["scheme"] == "basic_arq_strict":
        return (first > needed) | (extra * second > anew), 1 + extra
    missing = _to_bring(result, link, order, needed - first, first)
    return (first > needed) | ((0.9 if order else 1) * extra * second >= missing), 1 + extra
