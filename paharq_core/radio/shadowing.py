"""Shadowing: the margin that it takes from one mast, and the SINR that it leaves among several."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.units import NATS_PER_DB, from_db

MASTS = 6
"""The nearest ones count."""
_CORRELATION = 0.5
# Korobov lattices, as their points and generator, by the most dB of shadowing that they serve.
_LATTICES = {6: (4093, 738), 10: (8191, 1211), 15: (32749, 8628), np.inf: (65521, 13742)}
# A place fails where these masts are weak (1) or strong (−1), the nearest first.
_FAILURES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1, 0, 0, 0, 0, 0],
        [1, 1, 0.5, 0.5, 0, 0],
        [1, -0.5, 0, 0, 0, 0],
        [1, -1, 0, 0, 0, 0],
        [1, 0.3, -1, -0.3, 0, 0],
    ]
)
_SHARE_OF_THE_WAY = np.array([0, 1, 1, 0.9, 0.6, 0.8])
_LEAST_DB = 5  # with less, a late handover leaves the SINR two narrow peaks, which need as many
_RARE_SCORE = 2.4  # beyond it, the tail needs more points than the shadowing alone would
_VALUES_IN_A_BLOCK, _BIN_DB = 2**15, 0.02
_FAINTEST_DB = -200  # below the nearest mast, which keeps single precision in range


def margin_db(shadowing_db: Floats, coverage: Floats) -> Floats:
    margin: Floats = shadowing_db * special.ndtri(coverage)
    return margin


def _lattice(shadowing_db: float, coverage: float) -> tuple[int, int]:
    """The points and the generator of the smallest one that is accurate enough."""
    score = float(special.ndtri(coverage))
    dearness = max(shadowing_db, _LEAST_DB) * (1 + 2 * max(score - _RARE_SCORE, 0))
    return next(lattice for most, lattice in _LATTICES.items() if dearness <= most)


@lru_cache(maxsize=4)
def _draws(shadowing_db: float, coverage: float) -> tuple[Any, Floats]:
    """Linear shadowing by mast and draw, and each draw's weight.

    The draws come from an even mixture of normals, which are shifted towards `_FAILURES`.
    """
    if not shadowing_db:
        return np.ones((MASTS, 1), np.float32), np.ones(1)
    score = float(special.ndtri(coverage))
    count, generator = _lattice(shadowing_db, coverage)
    steps = np.array([pow(generator, mast, count) for mast in range(MASTS)])
    factor = np.linalg.cholesky(_CORRELATION + (1 - _CORRELATION) * np.eye(MASTS))
    aims = -_FAILURES @ factor
    lengths = np.maximum(np.linalg.norm(aims, axis=1), 1e-9)
    shifts = aims * (score * _SHARE_OF_THE_WAY / lengths)[:, None]
    # Each part has the lattice at an offset of its own, so that their errors do not add up.
    offsets = np.outer(np.sqrt([2, 3, 5, 7, 11, 13]), 1 + np.arange(len(shifts)))
    places = (np.outer(steps, np.arange(count))[:, None] / count + offsets[..., None]) % 1
    plain = special.ndtri(1 - abs(2 * places - 1))  # folded, which suits a lattice
    normals = (plain + shifts.T[..., None]).reshape(MASTS, -1)
    ratios = np.exp(shifts @ normals - (shifts**2).sum(axis=1, keepdims=True) / 2)
    weight = 1 / ratios.sum(axis=0) / count
    return from_db(shadowing_db * factor @ normals).astype(np.float32), weight


class Coverage(NamedTuple):
    """How a vehicle is served among masts."""

    shadowing_db: float
    probability: float
    handover_margin_db: float
    neighbour_load: float

    @property
    def draws(self) -> int:
        """How many draws of the shadowing one place takes."""
        points, _ = _lattice(self.shadowing_db, self.probability)
        return points * len(_FAILURES) if self.shadowing_db else 1

    def sinr_db(self, mean_snr_db: Floats) -> Floats:
        """What each place reaches with the `probability`, given the SNR from each of its masts.

        The strongest mast serves, unless the second is within the handover margin.
        """
        means = np.full((len(mean_snr_db), MASTS), -np.inf)
        means[:, : mean_snr_db.shape[1]] = -np.sort(-mean_snr_db)
        shadowing, weight = _draws(self.shadowing_db, self.probability)
        size = max(_VALUES_IN_A_BLOCK // weight.size, 1)
        blocks = (
            self._drawn_db(part, shadowing)
            for part in np.split(means, range(size, len(means), size))
        )
        if not self.shadowing_db:
            return np.concatenate([drawn[:, 0] + unit_db for drawn, unit_db in blocks])
        places = (place for block in blocks for place in zip(*block, strict=True))
        return np.array([_quantile(x, weight, 1 - self.probability) + unit for x, unit in places])

    def _drawn_db(self, means: Floats, shadowing: Any) -> tuple[Any, Floats]:
        """The SINR by place and draw, less a figure for each place, which is given too."""
        relative = from_db(np.maximum(means - means[:, :1], _FAINTEST_DB)).astype(np.float32)
        first = relative[:, :1] * shadowing[0]
        second, rest, power, lower = np.zeros((4, *first.shape), np.float32)
        for mast in range(1, MASTS):
            np.multiply(relative[:, mast, None], shadowing[mast], out=power)
            np.minimum(first, power, out=lower)
            np.maximum(first, power, out=first)
            if self.neighbour_load:
                rest += np.minimum(second, lower, out=power)
            np.maximum(second, lower, out=second)
        is_in_time = second * np.float32(10 ** (self.handover_margin_db / 10)) < first
        # Products pick between the two far sooner than `np.where` does.
        sinr, noise_db = np.maximum(first * is_in_time, second), -means[:, 0]
        if self.neighbour_load:
            rest += np.maximum(first * ~is_in_time, second)
            # In units of the larger of the two, since either may be beyond single precision.
            load_db = 10 * np.log10(self.neighbour_load)
            unit_db = np.maximum(noise_db, load_db)
            noise, load = (from_db(x - unit_db).astype(np.float32) for x in (noise_db, load_db))
            sinr /= noise[:, None] + load[:, None] * rest
            noise_db = unit_db
        return np.log(sinr) * np.float32(1 / NATS_PER_DB), -noise_db


def _quantile(values_db: Any, weight: Floats, share: float) -> float:
    """From a fine histogram, which takes a fraction of the time of a sort."""
    lowest = values_db.min()
    steps = ((values_db - lowest) * np.float32(1 / _BIN_DB)).astype(np.intp)
    below = np.cumsum(np.bincount(steps, weight))
    step = min(int(np.searchsorted(below, share)), below.size - 1)
    before = below[step - 1] if step else 0.0
    return float(lowest + _BIN_DB * (step + (share - before) / (below[step] - before)))
