"""What an engineer would write for a real link: simulate the channel, then search the samples.

It takes only tables from the product: the taps, the MCS rates and each modulation's information.
"""

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.modems import modem

PACKETS = 2**20
_BLOCK = 2**13
_ORDERS = (2, 4, 6, 8)
_BINS = 64
_FAILURES = np.geomspace(1e-3, 0.9, 48)
_PRICES = np.geomspace(0.05, 1e3, 200)


def _information(fading: Fading, snr: float, sigma: float, ray_phase: float) -> dict[int, Floats]:
    """For each modulation, I₁ and I₂ of every packet."""
    rng = np.random.default_rng(1)
    (ray, powers, delays) = fading.taps()
    count = int(8 + 12 * fading.selectivity)
    turns = np.exp(-2j * np.pi * np.outer(delays, (np.arange(count) + 0.5) / count))
    response = np.sqrt(powers / 2)[:, None] * turns
    rays = np.sqrt(ray) * np.exp([0, 1j * ray_phase])
    found = {order: np.empty((2, PACKETS)) for order in _ORDERS}
    for start in range(0, PACKETS, _BLOCK):
        shape = (2, fading.antennas * _BLOCK, powers.size, 2)
        taps = rng.standard_normal(shape).view(np.complex128)[..., 0]
        taps[1] = (1 - sigma**2) ** 0.5 * taps[0] + sigma * taps[1]
        channel = (taps @ response + rays[:, None, None]).reshape(2, fading.antennas, _BLOCK, -1)
        gain = (channel.real**2 + channel.imag**2).sum(axis=1)
        for order, information in information_of(snr * gain).items():
            found[order][:, start : start + _BLOCK] = information
    return found


def information_of(snr: Floats) -> dict[int, Floats]:
    """For each modulation, the mean over the last axis."""
    cell = ((np.log(snr) - modem.LOG_SNRS[0]) / modem.LOG_SNR_STEP + 0.5).astype(int)
    return {order: modem.information_table(order)[cell].mean(axis=-1) for order in _ORDERS}


def best_throughput(
    fading: Fading, snr: float, sigma: float, ray_phase: float, min_rate: float, max_outage: float
) -> float:
    """The throughput of the best rule and the best MCS of `nr_256qam`, in nats per channel use."""
    return best_of_samples(_information(fading, snr, sigma, ray_phase), min_rate, max_outage)


def best_of_samples(samples: dict[int, Floats], min_rate: float, max_outage: float) -> float:
    table = modem.mcs_table("nr_256qam")
    best = 0.0
    for order, (first, second) in samples.items():
        rank = np.argsort(first)
        first = first[rank]
        second = second[rank]
        for rate in table.rate[(table.order == order) & (table.rate >= min_rate)]:
            best = max(best, _at_rate(first, second, rate, rate / min_rate - 1, max_outage))
    return best


def _at_rate(first: Floats, second: Floats, rate: float, longest: float, limit: float) -> float:
    """Bins the NACKs by I₁, and gives each bin the best of some lengths at each price on a loss."""
    nacks = int(np.searchsorted(first, rate))
    needed = (rate - first[:nacks]) / (modem.REDUNDANCY_EFFICIENCY * second[:nacks])
    spent, lost = np.zeros((2, _PRICES.size))
    for lengths in map(np.sort, np.array_split(needed, min(_BINS, nacks)) if nacks else []):
        tried = lengths[((1 - _FAILURES) * lengths.size).astype(int)]
        tried = np.append(0, np.minimum(tried, longest))
        failures = lengths.size - np.searchsorted(lengths, tried, side="right")
        choice = (_PRICES[:, None] * failures + tried * lengths.size).argmin(axis=1)
        spent += tried[choice] * lengths.size / first.size
        lost += failures[choice] / first.size
    return float(np.where(lost <= limit, rate * (1 - lost) / (1 + spent), 0).max())
