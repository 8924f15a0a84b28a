"""A band as a few frequencies, and a packet's gains at them as a few levels.

On a wide band, a round's information is a mean over the frequency f, of a function of the power
gain G(f). `draws` and `beam_draws` draw many thousands of packets, and `quantiles` takes that mean
for each of them at many SNRs. Two reductions make this affordable:

1. The band is sampled at a limited number of frequencies (`places_in_band`).
2. The order of a packet's gains does not matter to a mean. So they are sorted, and kept as 16
   *levels* (`as_levels`). A level is the mean of log G over a fixed share of the sorted band, and a
   mean over the band becomes a sum over the levels, weighted by `shares_of_band`.
"""

import math
from functools import lru_cache

import numpy as np

from paharq_core.numerics.arrays import Floats, Singles

_SEED = 2004_01423
"""Any fixed seed would do. It makes the uneven frequencies the same in every run."""
_SHARES = np.array([1, 1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 2, 2, 1, 1]) / 32
"""The share of the band that each level stands for, from the weakest to the strongest.

The levels are finest at the ends, since the weakest gains decide at a high code rate, and the
strongest at a low SNR. More levels would follow the gains more closely, for more time and memory.
"""
_LEAST_GAIN = np.float32(1e-30)
"""Added to every gain, so that an exact zero has a logarithm. Single precision can hold it."""
_CACHED_AVERAGINGS = 64
"""Each number of frequencies has a matrix of its own. They are small, so many can be kept."""


def places_in_band(wanted: int, most: int) -> Floats:
    """Frequencies such that a mean over them stands for the mean over all of the band.

    They are offsets from the carrier as shares of the bandwidth, from about −½ to ½. The band is
    cut into equal cells, with one frequency in each.

    Args:
        wanted: How many it takes to resolve the channel's delays. Each is in its cell's middle.
        most: How many the caller can afford. If that is fewer, each is at a random but fixed place
            in its cell. Too few even steps would alias one tap onto another, and uneven ones don't.

    >>> places_in_band(wanted=4, most=100).round(3).tolist()
    [-0.387, -0.129, 0.129, 0.387]
    """
    count = min(wanted, most)
    within_cell = 0.5 if wanted == count else np.random.default_rng(_SEED).random(count)
    places: Floats = (np.arange(count) + within_cell) / count - 0.5
    # The middles of n cells have the variance (1 − 1/n²)/12, and the band has 1/12. Stretching
    # them to match makes the mean exact for anything that varies as a parabola across the band.
    stretch = count / max(math.sqrt(count**2 - 1), 1)
    return places * stretch


def as_levels(gains: Singles) -> Singles:
    """Reduce linear gains G(f), with f on the last axis, to 16 rising means of log G.

    With fewer than 16 frequencies there is nothing to save, so each stays a level, unsorted.

    A packet whose band is one quarter in a notch, which the weakest six levels stand for:

    >>> gains = np.repeat(np.float32([2, 0.1, 2, 2]), 16)
    >>> levels = as_levels(gains)
    >>> [round(math.exp(level), 2) for level in levels[:8]]
    [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 2.0, 2.0]
    >>> float(shares_of_band(levels.size)[:6].sum())
    0.25
    """
    # C order lays each packet's frequencies side by side in memory, for the sort.
    log_gains: Singles = np.log(gains + _LEAST_GAIN, order="C")
    frequencies = log_gains.shape[-1]
    if frequencies < _SHARES.size:
        return log_gains
    log_gains.sort()
    return log_gains @ _averaging(frequencies)


def shares_of_band(levels: int) -> Floats:
    """The weight of each level that `as_levels` gave, by their number. The weights sum to one."""
    return _SHARES if levels == _SHARES.size else np.full(levels, 1 / levels)


@lru_cache(maxsize=_CACHED_AVERAGINGS)
def _averaging(frequencies: int) -> Singles:
    """By sorted frequency and level: how much of the level the frequency covers.

    The sorted frequencies cut the range from 0 to 1 into equal parts, and the levels cut it by
    `_SHARES`. A frequency that straddles two levels counts in both, and each column sums to one.
    """
    frequency_edges = np.arange(frequencies + 1)[:, None] / frequencies
    level_ends = np.cumsum(_SHARES)
    # Each edge is held within each level, and measured from the level's end. The step from one
    # edge to the next is then the overlap of that frequency with the level.
    edges_in_level = np.clip(frequency_edges - level_ends, -_SHARES, 0)
    overlaps = np.diff(edges_in_level, axis=0)
    return (overlaps / _SHARES).astype(np.float32)
