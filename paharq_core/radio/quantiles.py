"""A real channel's draws as tables of quantiles, at the nodes of a grid in SNR and prediction.

Each information is turned into the flat SNR that would carry it. The logarithm of that SNR moves
almost in step with the mean SNR, so the tables interpolate well.
"""

from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Indices, Rows, Singles
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio import modem, rician
from paharq_core.radio.band import shares_of_band
from paharq_core.radio.beam_draws import BeamNode, beam_draws
from paharq_core.radio.conditional import SCORE_STEP
from paharq_core.radio.draws import first_draws, second_draws
from paharq_core.radio.real_link import Fading

SNR_NODE_STEPS = 64  # of `modem.LOG_SNR_STEP`, which makes 2.5 dB
FIRST_STEP = 0.05
FIRST_SCORES = np.arange(-180, 161, dtype=np.float64) * FIRST_STEP
# Round 2 is tabulated in bins of round 1, around these of `FIRST_SCORES`: from −5.5 to 4. A step
# in score is a far larger one in gain when the fade is deep, so there the bins are narrower.
BINS = np.r_[70:110:2, 110:140:3, 140:160:4, 160:261:5]
SECOND_SCORES = np.arange(-13, 10, dtype=np.float64) * SCORE_STEP

_BIN_SCORES = FIRST_SCORES[BINS]
_BIN_EDGES = special.ndtr(np.r_[-5.55, (_BIN_SCORES[1:] + _BIN_SCORES[:-1]) / 2, 4.125])
_BIN_STEPS = np.diff(_BIN_SCORES)
_FIRST_CHANCES, _SECOND_CHANCES = special.ndtr(FIRST_SCORES), special.ndtr(SECOND_SCORES)
_UNIT_SNR_CELL = int(np.abs(modem.LOG_SNRS).argmin())
# Within these widths, round 2's quantiles are a parabola in round 1's log gain, to well within
# their noise.
_SMOOTH_LOG_GAINS, _SMOOTH_SCORES = 0.7, 1.2
_POOL_WIDTH = 0.5  # of those widths. A narrower pool has too few draws for its far quantiles.
_NO_POOL = BINS.size  # for the draws beyond all bins
_RIDGE = (0, 1e-9, 1e-6)  # leaves a line where too few pools are near to fix a parabola
_DRAWS_AT_ONCE = 2048  # so that their arrays stay in the processor's cache
_LEAST_DRAWS = 8  # beyond a quantile, for it to be believed
_LEAST_RISE = 1e-13  # keeps quantiles apart, so that they can be inverted
_LEAST_SPREAD = 1e-30  # for a pool whose draws are all alike


Source = Fading | BeamNode
"""What is drawn. A beam's node settles both rounds, but a `Fading` needs a prediction too."""


class _Cells(NamedTuple):
    """Log gains as places in the modem's table, at a mean SNR of one. By draw and level."""

    cell: NDArray[np.int16]
    share: Singles

    @classmethod
    def of(cls, log_gains: Singles) -> "_Cells":
        steps = log_gains.reshape(-1, log_gains.shape[-1]) * np.float32(1 / modem.LOG_SNR_STEP)
        cell = np.floor(steps)
        return cls(cell.astype(np.int16) + _UNIT_SNR_CELL, steps - cell)

    def flat_log_gain(self, order: int, snr_node: int) -> Floats:
        """For each draw, the logarithm of the flat gain that carries the same information."""
        (draws, levels), shift = self.cell.shape, snr_node * SNR_NODE_STEPS
        if levels == 1:
            flat: Floats = modem.LOG_SNRS[self.cell[:, 0]] + self.share[:, 0] * modem.LOG_SNR_STEP
            return flat
        table, shares = modem.information_table(order), shares_of_band(levels)
        shifted = table.take(np.arange(table.size + 1) + shift, mode="clip")
        steps, mean = np.diff(shifted).astype(np.float32), np.empty(draws)
        for start in range(0, draws, _DRAWS_AT_ONCE):
            cell = self.cell[rows := slice(start, start + _DRAWS_AT_ONCE)].astype(np.intp)
            mean[rows] = shifted.take(cell, mode="clip") @ shares
            mean[rows] += steps.take(cell, mode="clip") * self.share[rows] @ np.float32(shares)
        rank = np.argsort(mean)  # the search in the table is far quicker in order
        mean[rank] = np.interp(mean[rank], table, modem.LOG_SNRS)
        return mean - shift * modem.LOG_SNR_STEP


def _is_flat(source: Source) -> TypeGuard[Fading]:
    return isinstance(source, Fading) and not source.selectivity


@cached_up_to(megabytes=8)
def _first_cells(source: Source) -> tuple[Floats, Rows, Floats, _Cells]:
    """The draws' weights, those that get a round 2 and their weights as such, and all the gains."""
    if isinstance(source, BeamNode):
        both = beam_draws(source)
        return both.weight, slice(None), both.weight, _Cells.of(both.log_gains)
    draws = first_draws(source)
    return draws.weight, draws.retried, draws.retried_weight, _Cells.of(draws.log_gains)


@cached_up_to(megabytes=24)
def _second_cells(source: Source, *prediction: float) -> tuple[Floats, _Cells]:
    """By copy and retried draw, the weight of round 2 given round 1; and its gains."""
    if isinstance(source, BeamNode):
        both = beam_draws(source)
        return np.ones((1, both.weight.size)), _Cells.of(both.second_log_gains)
    draws = second_draws(source, *prediction)
    return draws.weight, _Cells.of(draws.log_gains)


class _Ranked(NamedTuple):
    """Round 1's quantiles, and its retried draws in pools of neighbouring bins."""

    quantiles: Floats
    pool: NDArray[np.int8]
    log_gain: Floats
    weight: Singles


@cached_up_to(megabytes=16)
def _ranked(source: Source, order: int, snr_node: int) -> _Ranked:
    weight, retried, retried_weight, cells = _first_cells(source)
    gain = cells.flat_log_gain(order, snr_node)
    rank = np.argsort(gain)
    below = np.cumsum(weight[rank]) - weight[rank] / 2
    is_known = (below[_LEAST_DRAWS] <= _FIRST_CHANCES) & (below[-_LEAST_DRAWS] >= _FIRST_CHANCES)
    found = np.interp(_FIRST_CHANCES, below, gain[rank])
    quantiles = _extended(found[None], is_known[None], span=10)[0]
    bins = np.empty(gain.size, dtype=np.intp)
    bins[rank] = np.searchsorted(_BIN_EDGES, below)
    widths = np.hypot(np.diff(quantiles[BINS]) / _SMOOTH_LOG_GAINS, _BIN_STEPS / _SMOOTH_SCORES)
    pools = np.cumsum(np.minimum(widths / _POOL_WIDTH, 1)).astype(np.int8)
    pool = np.r_[_NO_POOL, 0, pools, _NO_POOL].astype(np.int8)[bins[retried]]
    return _Ranked(quantiles, pool, gain[retried], retried_weight.astype(np.float32))


@cached_up_to(megabytes=8)
def first_quantiles(source: Source, order: int, snr_node: int) -> Floats:
    """Round 1's flat log gain at each of `FIRST_SCORES`."""
    if _is_flat(source):
        return rician.first_log_gains(source, FIRST_SCORES)
    return _ranked(source, order, snr_node).quantiles


@cached_up_to(megabytes=32)
def second_quantiles(source: Source, order: int, snr_node: int, *prediction: float) -> Floats:
    """How far round 2's flat log gain is above round 1's, by bin and by `SECOND_SCORES`."""
    middle = first_quantiles(source, order, snr_node)[BINS]
    if _is_flat(source):
        second = rician.second_log_gains(source, middle, SECOND_SCORES, *prediction)
        return _rising(second - middle[:, None])
    first, (weight, cells) = _ranked(source, order, snr_node), _second_cells(source, *prediction)
    rise = cells.flat_log_gain(order, snr_node).reshape(weight.shape) - first.log_gain
    pool, weight = first.pool.astype(np.intp), weight * first.weight

    def in_pools(values: Floats) -> Floats:
        return np.bincount(pool, values, _NO_POOL + 1).astype(np.float64)

    # Each pool's draws are moved to its centre, along the regression on round 1's log gain.
    weight /= in_pools(weight.sum(axis=0))[pool]
    of_draw = weight.sum(axis=0)
    centre = in_pools(of_draw * first.log_gain)
    offset = first.log_gain - centre[pool]
    slope = in_pools((weight * rise).sum(axis=0) * offset)
    slope /= in_pools(of_draw * offset * offset) + _LEAST_SPREAD
    rise -= np.clip(slope, -2, 1)[pool] * offset

    usable, table = _pooled_quantiles(
        np.tile(first.pool, len(weight)), rise.ravel(), weight.ravel()
    )
    effective_draws = 1 / in_pools(of_draw * of_draw)[usable]
    return _smoothed(table, centre[usable], effective_draws, first.quantiles)


def _pooled_quantiles(
    pool: NDArray[np.int8], values: Floats, weight: Floats
) -> tuple[Indices, Floats]:
    """The pools that have enough draws, and their quantiles. Each pool's weights sum to one."""
    rank = np.argsort(values)
    rank = rank[np.argsort(pool[rank], kind="stable")]
    # This runs from n to n + 1 within the nth pool that has draws.
    below = np.cumsum(weight := weight[rank]) - weight / 2
    sizes = np.bincount(pool)[:_NO_POOL]
    ends, usable = np.cumsum(sizes), (sizes > 4 * _LEAST_DRAWS).nonzero()[0]
    chances = (np.cumsum(sizes > 0) - 1)[usable, None] + _SECOND_CHANCES
    is_known = chances >= below[(ends - sizes)[usable] + _LEAST_DRAWS, None]
    is_known &= chances <= below[ends[usable] - _LEAST_DRAWS, None]
    return usable, _extended(np.interp(chances, below, values[rank]), is_known, span=2)


def _smoothed(table: Floats, log_gain: Floats, effective_draws: Floats, first: Floats) -> Floats:
    """Each bin's row, as a parabola through the rows of the pools around it gives it.

    An outage rests on one or two pools, whose own draws would leave it too noisy.
    """
    margin = (log_gain[1] - log_gain[0]) / 2, (log_gain[-1] - log_gain[-2]) / 2
    wanted = np.clip(first[BINS], log_gain[0] - margin[0], log_gain[-1] + margin[1])[:, None]
    across = (log_gain - wanted) / _SMOOTH_LOG_GAINS
    along = np.interp(log_gain, first, FIRST_SCORES) - np.interp(wanted, first, FIRST_SCORES)
    distance = across**2 + (along / _SMOOTH_SCORES) ** 2
    weight = special.softmax(np.log(effective_draws) - distance / 2, axis=1)
    across /= np.sqrt(np.vecdot(across**2, weight))[:, None] + NEAR_ZERO
    powers = np.stack([np.ones_like(across), across, across**2], axis=1)
    weighted = powers * weight[:, None]
    inverse = np.linalg.inv(weighted @ powers.mT + np.diag(_RIDGE))
    return _rising((inverse[:, :1] @ weighted)[:, 0] @ table)


def _rising(table: Floats) -> Floats:
    rising: Floats = np.maximum.accumulate(table, axis=1) + _LEAST_RISE * np.arange(table.shape[1])
    return rising


def _extended(quantiles: Floats, is_known: NDArray[np.bool_], span: int) -> Floats:
    """Rows of quantiles, continued in a straight line where the draws do not reach."""
    size, rows = quantiles.shape[1], np.arange(len(quantiles))[:, None]
    low = np.minimum(is_known.argmax(axis=1), size // 2)[:, None]
    high = np.maximum(size - 1 - is_known[:, ::-1].argmax(axis=1), low[:, 0] + span)[:, None]
    column = np.arange(size)
    falling = (quantiles[rows, low + span] - quantiles[rows, low]) / span
    rising = (quantiles[rows, high] - quantiles[rows, high - span]) / span
    extended: Floats = quantiles[rows, np.clip(column, low, high)] + _LEAST_RISE * column
    line: Floats = (
        extended + falling * np.minimum(column - low, 0) + rising * np.maximum(column - high, 0)
    )
    return line
