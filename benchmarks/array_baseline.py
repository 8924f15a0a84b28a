"""What an engineer would write for an array: every ray of every packet, and a measured beam.

It takes only tables from the product: the clusters, the MCS rates and the QAMs' information.
"""

from typing import Any

import numpy as np

from benchmarks.real_baseline import best_of_samples, information_of
from paharq_core.radio.channels.cdl_tables import CLUSTERS, RAY_OFFSETS, SPREADS, XPR_DB

PACKETS = 2**16
PROFILE = "cdl_b"
ROWS = 4
COLUMNS = 8
ANTENNAS = 2
SELECTIVITY = 2.0
_BLOCK = 32


def _phasors(turns: Any) -> Any:
    angle = np.float32(2 * np.pi) * turns.astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def _gains(travel: float) -> Any:
    """G by round, packet and frequency. Steering vectors are looked up, in single precision."""
    rng = np.random.default_rng(1)
    delays, power_db, *middles = np.array(CLUSTERS[PROFILE]).T
    offsets = np.outer(SPREADS[PROFILE], np.r_[RAY_OFFSETS, np.negative(RAY_OFFSETS)])
    aod, aoa, zod, zoa = np.radians(np.array(middles)[..., None] + offsets[:, None])
    aod = aod[:, :, None, None]
    zod = zod[:, None, :, None]
    off_axis = (zod - np.pi / 2) ** 2 + np.angle(np.exp(1j * aod)) ** 2
    loss_db = np.minimum(12 * off_axis / np.radians(65) ** 2, 30)
    power = 10 ** ((power_db[:, None, None, None] - loss_db) / 10)
    xpr = 10 ** (XPR_DB[PROFILE] / 10)
    power /= power.sum() / 20 * (1 + 1 / xpr) / 2
    row, column = np.indices((ROWS, COLUMNS)).reshape(2, -1)
    steering = _phasors((row * np.cos(zod) + column * np.sin(zod) * np.sin(aod)) / 2)
    steering *= np.sqrt(power)
    count = int(8 + 12 * SELECTIVITY)
    response = _phasors(-np.outer(np.arange(count) / count, delays * SELECTIVITY))
    cluster = np.arange(delays.size)[:, None]
    ray = np.arange(20)
    gains = np.empty((2, PACKETS, count), np.float32)
    for start in range(0, PACKETS, _BLOCK):
        down, around, up = rng.permuted(np.tile(ray, (3, _BLOCK, delays.size, 1)), axis=-1)
        heading = rng.uniform(0, 2 * np.pi, (_BLOCK, 1, 1))
        doppler = np.sin(zoa[cluster, up]) * np.cos(aoa[cluster, around] - heading)
        turned = _phasors(doppler[:, :, None] * travel * np.arange(-1, 2)[:, None])
        parts = _phasors(rng.random((_BLOCK, delays.size, 1, ANTENNAS, 2, 20), np.float32))
        parts[..., 1, :] /= xpr**0.5
        rays = (parts * turned[:, :, :, None, None]).reshape(_BLOCK, delays.size, -1, 20)
        taps = (rays @ steering[cluster, ray, down]).reshape(_BLOCK, delays.size, -1)
        channel = (response @ taps).reshape(_BLOCK, count, 3, ANTENNAS, -1)
        known = channel[:, :, :2]
        strengths, mixes = np.linalg.eigh(known @ known.conj().mT)
        received = channel[:, :, 1:] @ (known.conj().mT @ mixes[..., -1:])
        gain = (abs(received) ** 2).sum(axis=(-2, -1)) / strengths[..., -1]
        gains[:, start : start + _BLOCK] = np.moveaxis(gain, -1, 0)
    return gains


def best_throughput(snr: float, travel: float, min_rate: float, max_outage: float) -> float:
    """The throughput of the best rule and the best MCS of `nr_256qam`, in nats per channel use."""
    return best_of_samples(information_of(snr * _gains(travel)), min_rate, max_outage)
