"""A real channel's draws as tables of quantiles, at the nodes of a grid in SNR and prediction.

Each information is turned into the flat SNR that would carry it. The logarithm of that SNR moves
almost in step with the mean SNR, so the tables interpolate well.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Indices
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio import modem
from paharq_core.radio.beam_draws import BeamNode, beam_draws
from paharq_core.radio.conditional import SCORE_STEP
from paharq_core.radio.draws import Singles, first_draws, retried, second_draws
from paharq_core.radio.real_link import Fading

SNR_NODE_STEPS = 64  # of `modem.LOG_SNR_STEP`, which makes 2.5 dB
FIRST_STEP = 0.05
FIRST_SCORES = np.arange(-180, 161, dtype=np.float64) * FIRST_STEP
# Round 2 is tabulated in bins of round 1, around these of `FIRST_SCORES`: from −5.5 to 4. A step
# in score is a far larger one in gain when the fade is deep, so there the bins are narrower.
BINS = np.r_[70:110:2, 110:140:3, 140:160:4, 160:261:5]
SECOND_SCORES = np.arange(-13, 10) * SCORE_STEP

_BIN_SCORES = FIRST_SCORES[BINS]
_BIN_EDGES = special.ndtr(np.r_[-5.55, (_BIN_SCORES[1:] + _BIN_SCORES[:-1]) / 2, 4.125])
# Within these widths, round 2's quantiles are a parabola in round 1's log gain, to well within
# their noise.
_SMOOTH_LOG_GAINS, _SMOOTH_SCORES = 0.7, 1.2
_LEAST_DRAWS = 8  # beyond a quantile, for it to be believed
_LEAST_RISE = 1e-13  # keeps quantiles apart, so that they can be inverted
_LEAST_SPREAD = 1e-30  # for a bin whose draws are all alike


Source = Fading | BeamNode
"""What is drawn. A beam's node settles both rounds, but a `Fading` needs a prediction too."""


class _Cells(NamedTuple):
    """Log gains as places in the modem's table, at a mean SNR of one. By frequency and draw."""

    cell: NDArray[np.int16]
    share: Singles

    @classmethod
    def of(cls, log_gains: Singles) -> "_Cells":
        by_frequency = log_gains.reshape(-1, log_gains.shape[-1]).T.astype(np.float64, order="C")
        cell, share = modem.table_cells(by_frequency)
        return cls(cell.astype(np.int16), share.astype(np.float32))

    def flat_log_gain(self, order: int, snr_node: int) -> Floats:
        """For each draw, the logarithm of the flat gain that carries the same information."""
        shift = snr_node * SNR_NODE_STEPS
        if self.cell.shape[0] == 1:
            flat: Floats = modem.LOG_SNRS[self.cell[0]] + self.share[0] * modem.LOG_SNR_STEP
            return flat
        table = modem.information_table(order)
        shifted = table.take(np.arange(table.size + 1) + shift, mode="clip")
        steps, total = np.diff(shifted).astype(np.float32), np.zeros(self.cell.shape[1])
        for short_cell, share in zip(self.cell, self.share, strict=True):
            cell = short_cell.astype(np.intp)
            total += shifted.take(cell)
            total += steps.take(cell) * share
        log_snr = np.interp(total / self.cell.shape[0], table, modem.LOG_SNRS)
        gain: Floats = log_snr - shift * modem.LOG_SNR_STEP
        return gain


@cached_up_to(megabytes=16)
def _first_cells(source: Source) -> tuple[Floats, _Cells]:
    draws = beam_draws(source) if isinstance(source, BeamNode) else first_draws(source)
    return draws.weight, _Cells.of(draws.log_gains)


@cached_up_to(megabytes=64)
def _second_cells(source: Source, *prediction: float) -> tuple[slice, Floats, _Cells]:
    """The draws of round 1 that go on, and by copy and draw the weight of both rounds."""
    if isinstance(source, BeamNode):
        both = beam_draws(source)
        return slice(None), both.weight[None], _Cells.of(both.second_log_gains)
    draws, some = second_draws(source, *prediction), retried(source)
    return some, draws.weight * first_draws(source).weight[some], _Cells.of(draws.log_gains)


class _Ranked(NamedTuple):
    quantiles: Floats
    bin: NDArray[np.int8]
    """Of each draw; one past the last for those in no bin."""
    offset: Singles
    """Of each draw's log gain from the middle of its bin."""


@cached_up_to(megabytes=40)
def _ranked(source: Source, order: int, snr_node: int) -> _Ranked:
    weight, cells = _first_cells(source)
    gain = cells.flat_log_gain(order, snr_node)
    rank = np.argsort(gain)
    below = np.cumsum(weight[rank]) - weight[rank] / 2
    chances = special.ndtr(FIRST_SCORES)
    is_known = (chances >= below[_LEAST_DRAWS]) & (chances <= below[-_LEAST_DRAWS])
    quantiles = _extended(np.interp(chances, below, gain[rank])[None], is_known[None], span=10)[0]
    bins = np.empty(gain.size, dtype=np.int8)
    bins[rank] = (np.searchsorted(_BIN_EDGES, below) - 1) % _BIN_EDGES.size
    middle = np.append(quantiles[BINS], 0)
    return _Ranked(quantiles, bins, (gain - middle[bins]).astype(np.float32))


@cached_up_to(megabytes=8)
def first_quantiles(source: Source, order: int, snr_node: int) -> Floats:
    """Round 1's flat log gain at each of `FIRST_SCORES`."""
    return _ranked(source, order, snr_node).quantiles


@cached_up_to(megabytes=32)
def second_quantiles(source: Source, order: int, snr_node: int, *prediction: float) -> Floats:
    """How far round 2's flat log gain is above round 1's, by bin and by `SECOND_SCORES`."""
    first, count = _ranked(source, order, snr_node), _BIN_SCORES.size
    some, weight, cells = _second_cells(source, *prediction)
    bins = np.tile(first.bin[some].astype(np.intp), len(weight))
    offset, weight = np.tile(first.offset[some], len(weight)), weight.flatten()
    middle = np.append(first.quantiles[BINS], 0)
    rise = cells.flat_log_gain(order, snr_node) - middle[bins] - offset
    weight /= np.bincount(bins, weight, count + 1)[bins]
    rise -= _slope_in_bins(bins, weight, offset, rise)[bins] * offset

    rank = np.argsort(rise)
    rank = rank[np.argsort(bins[rank].astype(np.int8), kind="stable")]
    # Each bin's weights sum to one, so this runs from n to n + 1 within the nth bin that has draws.
    below = np.cumsum(weight[rank]) - weight[rank] / 2
    sizes = np.bincount(bins, minlength=count)[:count]
    ends, usable = np.cumsum(sizes), (sizes > 4 * _LEAST_DRAWS).nonzero()[0]
    chances = (np.cumsum(sizes > 0) - 1)[usable, None] + special.ndtr(SECOND_SCORES)
    is_known = chances >= below[(ends - sizes)[usable] + _LEAST_DRAWS, None]
    is_known &= chances <= below[ends[usable] - _LEAST_DRAWS, None]
    table = _extended(np.interp(chances, below, rise[rank]), is_known, span=2)
    worth = 1 / np.bincount(bins, weight * weight)[usable]
    table = _smoothed(table, first.quantiles[BINS][usable], _BIN_SCORES[usable], worth)
    nearest: Floats = table[np.abs(np.arange(count)[:, None] - usable).argmin(axis=1)]
    return nearest


def _smoothed(table: Floats, log_gain: Floats, score: Floats, worth: Floats) -> Floats:
    """Each bin's row as a parabola through its neighbours' gives it.

    An outage rests on one or two bins, whose own draws would leave it too noisy. `worth` is
    a bin's effective number of draws, which is small where one draw has most of the weight.
    """
    across = (log_gain - log_gain[:, None]) / _SMOOTH_LOG_GAINS
    along = (score - score[:, None]) / _SMOOTH_SCORES
    root_weight = np.exp(-(across**2 + along**2) / 4) * np.sqrt(worth / worth.max())
    across /= np.abs(across * root_weight).max(axis=1, keepdims=True) + NEAR_ZERO
    powers = root_weight[..., None] * across[..., None] ** np.arange(3)
    smooth = (np.linalg.pinv(powers)[:, 0] * root_weight) @ table
    rising: Floats = np.maximum.accumulate(smooth, axis=1) + _LEAST_RISE * np.arange(table.shape[1])
    return rising


def _slope_in_bins(bins: Indices, weight: Floats, x: Singles, y: Floats) -> Floats:
    """The weighted regression of y on x within each bin."""
    weighted, size = weight * x, _BIN_EDGES.size
    mean_x, mean_y = np.bincount(bins, weighted, size), np.bincount(bins, weight * y, size)
    spread = np.bincount(bins, weighted * x, size) - mean_x**2
    slope: Floats = (np.bincount(bins, weighted * y, size) - mean_x * mean_y) / (
        spread + _LEAST_SPREAD
    )
    return np.clip(slope, -2, 1)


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
