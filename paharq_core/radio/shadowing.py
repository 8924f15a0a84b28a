"""Shadowing: the margin that it takes from one mast, and the SINR that it leaves among several."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.units import from_db, to_db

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
_VALUES_IN_A_BLOCK = 2**16
_FAINTEST_DB = -200  # below the nearest mast, which keeps single precision in range


def margin_db(shadowing_db: Floats, coverage: Floats) -> Floats:
    margin: Floats = shadowing_db * special.ndtri(coverage)
    return margin


@lru_cache(maxsize=4)
def _draws(shadowing_db: float, coverage: float) -> tuple[Any, Any]:
    """Linear shadowing by mast and draw, and each draw's weight.

    The draws come from an even mixture of normals, which are shifted towards `_FAILURES`.
    """
    if not shadowing_db:
        return np.ones((MASTS, 1), np.float32), np.ones(1, np.float32)
    score = float(special.ndtri(coverage))
    dearness = max(shadowing_db, _LEAST_DB) * (1 + 2 * max(score - _RARE_SCORE, 0))
    count, generator = next(lattice for most, lattice in _LATTICES.items() if dearness <= most)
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
    return from_db(shadowing_db * factor @ normals).astype(np.float32), weight.astype(np.float32)


class Coverage(NamedTuple):
    """How a vehicle is served among masts."""

    shadowing_db: float
    probability: float
    handover_margin_db: float
    neighbour_load: float

    def sinr_db(self, mean_snr_db: Floats) -> Floats:
        """What each place reaches with the `probability`, given the SNR from each of its masts.

        The strongest mast serves, unless the second is within the handover margin.
        """
        means = np.full((len(mean_snr_db), MASTS), -np.inf)
        means[:, : mean_snr_db.shape[1]] = -np.sort(-mean_snr_db)
        shadowing, weight = _draws(self.shadowing_db, self.probability)
        size = max(_VALUES_IN_A_BLOCK // weight.size, 1)
        blocks = np.split(means, range(size, len(means), size))
        return np.concatenate([self._sinr_db(block, shadowing, weight) for block in blocks])

    def _sinr_db(self, means: Floats, shadowing: Any, weight: Any) -> Floats:
        relative = from_db(np.maximum(means - means[:, :1], _FAINTEST_DB)).astype(np.float32)
        first = relative[:, :1] * shadowing[0]
        second, rest = np.zeros_like(first), np.zeros_like(first)
        for mast in range(1, MASTS):
            power = relative[:, mast, None] * shadowing[mast]
            lower = np.minimum(first, power)
            np.maximum(first, power, out=first)
            if self.neighbour_load:
                rest += np.minimum(second, lower)
            np.maximum(second, lower, out=second)
        is_late = second * np.float32(10 ** (self.handover_margin_db / 10)) >= first
        sinr, noise_db = np.where(is_late, second, first), -means[:, 0]
        if self.neighbour_load:
            rest += np.where(is_late, first, second)
            # In units of the larger of the two, since either may be beyond single precision.
            load_db = 10 * np.log10(self.neighbour_load)
            unit_db = np.maximum(noise_db, load_db)
            noise, load = (
                from_db(x - unit_db)[:, None].astype(np.float32) for x in (noise_db, load_db)
            )
            sinr /= noise + load * rest
            noise_db = unit_db
        return to_db(_quantile(sinr, weight, 1 - self.probability)) - noise_db


def _quantile(values: Any, weight: Any, share: float) -> Floats:
    order = np.argsort(values)
    place = np.minimum((np.cumsum(weight[order], axis=1) < share).sum(axis=1), weight.size - 1)
    rows = np.arange(len(values))
    found: Floats = values[rows, order[rows, place]].astype(np.float64)
    return found
