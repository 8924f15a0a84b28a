"""A band as a few frequencies, and a packet's gains at them as a few levels."""

import math
from functools import lru_cache

import numpy as np

from paharq_core.numerics.arrays import Floats, Singles

_SEED = 2004_01423
# The share of the band that each level stands for. The weakest decide at a high code rate, and the
# strongest at a low SNR.
_SHARES = np.array([1, 1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 2, 2, 1, 1]) / 32
_LEAST_GAIN = np.float32(1e-30)


def places_in_band(wanted: int, most: int) -> Floats:
    """From −½ to ½, such that their mean stands for the mean over all of the band."""
    count = min(wanted, most)
    # Too few even steps would alias one tap onto another, which uneven ones do not.
    within = 0.5 if wanted == count else np.random.default_rng(_SEED).random(count)
    places: Floats = (np.arange(count) + within) / count - 0.5
    return places * (count / max(math.sqrt(count**2 - 1), 1))  # with the band's own variance


def as_levels(gains: Singles) -> Singles:
    """log G(f), with f on the last axis. Order does not matter, so many become a few means."""
    logs: Singles = np.log(gains + _LEAST_GAIN, order="C")
    if (count := logs.shape[-1]) < _SHARES.size:
        return logs
    logs.sort()
    return logs @ _averaging(count)


def shares_of_band(levels: int) -> Floats:
    return _SHARES if levels == _SHARES.size else np.full(levels, 1 / levels)


@lru_cache(maxsize=64)
def _averaging(count: int) -> Singles:
    """By sorted frequency and level: how much of the level the frequency covers."""
    covered = np.clip(np.arange(count + 1)[:, None] / count - np.cumsum(_SHARES), -_SHARES, 0)
    return (np.diff(covered, axis=0) / _SHARES).astype(np.float32)
