"""Tables of the quantiles of both HARQ rounds on a real channel, each for one node of a grid.

Every scheme needs the distribution of I₁, the information that round 1 of a packet carries, and
that of round 2's I₂ given I₁. On a real channel these have no closed form, so they are tabulated on
demand by `first_quantiles` and `second_quantiles`. A table is for one modulation, one mean SNR and
one quality of prediction, and `tabulated_joint` interpolates between such tables.

Two changes of scale make the tables nearly straight, so that they interpolate well:

- An information is kept as its *flat log gain*: the natural logarithm of the gain with which a flat
  channel would carry the same information, at the same mean SNR and modulation. It changes only
  slowly with the mean SNR.
- A chance is kept as its *normal score*: the u at which the standard normal distribution function
  Φ(u) equals it. So 0 is the median, and −4.75 is a chance of 1e-6.

Flat fading is integrated by `rician`. Any other channel comes as weighted random draws, from
`draws` or, under an array's beam, from `beam_draws`. A draw has the log gains of its band as a few
*levels*, each of which stands for a share of the band (`band`). The steps are then these:

1. Each draw's information becomes its flat log gain (`_Cells.flat_log_gain`).
2. The draws are sorted, and their running weight gives round 1's quantiles (`_first_table`).
3. Round 2 is tabulated as its *rise*, which is its flat log gain less round 1's. The table has a
   row for each *bin*, a narrow range of round 1's score. A bin can have too few draws, so
   neighbouring bins are joined into *pools*, and the quantiles are taken in each pool
   (`_pooled_quantiles`).
4. Each bin's row is read from a local parabola through the pools' rows, since an outage would
   otherwise rest on the draws of one or two pools (`_smoothed`).

The seed and the grid are fixed, so a cache can change the time that an answer takes but not the
answer. Each cache has a limit in megabytes.
"""

from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Indices, Mask, Rows, Singles
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio.channels.band import shares_of_band
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.modems import modem
from paharq_core.radio.tables import rician
from paharq_core.radio.tables.beam_draws import BeamNode, beam_draws
from paharq_core.radio.tables.conditional import SCORE_STEP
from paharq_core.radio.tables.draws import first_draws, second_draws

SNR_NODE_STEPS = 64
"""From one SNR node to the next, in steps of the modem's table. That makes 2.5 dB.

It is a whole number, so that a change of node only shifts the places in that table.
"""
FIRST_STEP = 0.05
"""Between round 1's scores. It is fine, since that table is read with straight lines."""
FIRST_SCORES = np.arange(-180, 161, dtype=np.float64) * FIRST_STEP
"""The scores of round 1's quantiles: from −9 to 8, beyond which chances are under 1e-15."""
BINS = np.r_[70:110:2, 110:140:3, 140:160:4, 160:261:5]
"""The middles of the bins of round 1, as indices in `FIRST_SCORES`: the scores from −5.5 to 4.

A step in score is a far larger one in gain when the fade is deep. So the bins narrow from 0.25 of a
score at the top to 0.1 at the bottom.
"""
SECOND_SCORES = np.arange(-13, 10, dtype=np.float64) * SCORE_STEP
"""The scores of round 2's quantiles, given round 1: from −6.5, a chance of 4e-11, to 4.5."""

_BIN_SCORES = FIRST_SCORES[BINS]
_BIN_STEPS = np.diff(_BIN_SCORES)
# The bins' edges, as chances. They lie halfway between the middles, and half a step past the ends.
_BIN_EDGES = special.ndtr(np.r_[-5.55, (_BIN_SCORES[1:] + _BIN_SCORES[:-1]) / 2, 4.125])
_FIRST_CHANCES = special.ndtr(FIRST_SCORES)
_SECOND_CHANCES = special.ndtr(SECOND_SCORES)
# The place of 0 dB in the modem's table.
_UNIT_SNR_CELL = int(np.abs(modem.LOG_SNRS).argmin())
# This many draws are looked up at a time, so that their arrays stay in the processor's cache.
_DRAWS_AT_ONCE = 2048

# Within these two widths, of round 1's log gain (3 dB) and of its score, round 2's quantiles are a
# parabola in round 1's log gain, to well within their noise. They are the widths of the smoothing.
_SMOOTH_LOG_GAINS = 0.7
_SMOOTH_SCORES = 1.2
# A pool spans this share of those widths. A narrower one has too few draws for its far quantiles.
_POOL_WIDTH = 0.5
# The pool of the draws that lie beyond all bins. No real pool has so high a number.
_NO_POOL = BINS.size
# Penalties on a parabola's constant, slope and curvature. The last is the largest, which leaves a
# straight line where too few pools are near to fix a parabola.
_RIDGE = (0, 1e-9, 1e-6)
# The slope of the rise against round 1's log gain is 0 for a perfect prediction, and −1 for a
# useless one. These limits leave a margin on either side, and cut off what noise makes of a pool
# with few draws.
_LEAST_SLOPE = -2
_MOST_SLOPE = 1
# This is added to a pool's variance, so that its slope is finite even if its draws are all alike.
_LEAST_VARIANCE = 1e-30

# A quantile is believed only if this many draws lie beyond it. Fewer would reach further into the
# tails, but with more noise.
_LEAST_DRAWS = 8
# A pool is used only if it has more draws than this, so that at least half of them are believed.
_LEAST_POOL_DRAWS = 4 * _LEAST_DRAWS
# Past the believed quantiles, a table goes on with the slope of this many of its last steps: half a
# score for round 1 and one score for round 2. A longer span is less noisy but less local.
_FIRST_SLOPE_SPAN = 10
_SECOND_SLOPE_SPAN = 2
# Each quantile exceeds the one before by at least this, so that a table can be inverted.
_LEAST_INCREASE = 1e-13


Source = Fading | BeamNode
"""The channel that a table is for.

A `BeamNode` settles both rounds. A `Fading` settles round 1, and needs a prediction for round 2.
"""


@cached_up_to(megabytes=8)
def first_quantiles(source: Source, order: int, snr_node: int) -> Floats:
    """Round 1's flat log gain at each of `FIRST_SCORES`.

    Args:
        source: The channel.
        order: The bits in a QAM symbol, or `modem.GAUSSIAN` for an ideal code.
        snr_node: The mean SNR, in units of 2.5 dB.

    At 10 dB, one packet in a thousand (a score of −3.1) does as badly as a flat channel that has
    faded by 30 dB, or by far less if the band is wide:

    >>> for fading in (Fading("flat", 0, None, 1), Fading("tdl_a", 2.0, None, 1)):
    ...     table = first_quantiles(fading, modem.GAUSSIAN, 4)
    ...     print(f"{10 / np.log(10) * np.interp(-3.1, FIRST_SCORES, table):.0f} dB")
    -30 dB
    -10 dB
    """
    if _is_flat(source):
        return rician.first_log_gains(source, FIRST_SCORES)
    return _first_table(source, order, snr_node).quantiles


@cached_up_to(megabytes=32)
def second_quantiles(source: Source, order: int, snr_node: int, *prediction: float) -> Floats:
    """The quantiles of round 2's rise over round 1, by bin of round 1 and by `SECOND_SCORES`.

    The first three arguments are those of `first_quantiles`. For a `Fading`, `prediction` is the
    prediction error σ, from 0 (perfect) to 1 (useless), and then the turn of the direct ray between
    the rounds, in radians. For a `BeamNode` it is empty.

    With a poor prediction, the median round 2 is far better than a deeply faded round 1 (the first
    bin), and worse than a very strong one (the last):

    >>> rise = second_quantiles(Fading("tdl_a", 2.0, None, 1), modem.GAUSSIAN, 4, 0.9, 0.0)
    >>> rise[[0, -1], SECOND_SCORES == 0].round().tolist()
    [3.0, -1.0]
    """
    bin_log_gains = first_quantiles(source, order, snr_node)[BINS]
    if _is_flat(source):
        second = rician.second_log_gains(source, bin_log_gains, SECOND_SCORES, *prediction)
        return _strictly_rising(second - bin_log_gains[:, None])

    first = _first_table(source, order, snr_node)
    weight_given_first, cells = _second_cells(source, *prediction)
    pool = first.pool.astype(np.intp)
    # These two are by copy and draw, since a round 1 may have several draws of round 2.
    rise = cells.flat_log_gain(order, snr_node).reshape(weight_given_first.shape) - first.log_gain
    weight = weight_given_first * first.weight
    # Each pool's weights are made to sum to one.
    weight /= _pool_sums(pool, weight.sum(axis=0))[pool]
    draw_weight = weight.sum(axis=0)

    # Round 1 varies within a pool, and the trend of the rise with it would widen the quantiles. So
    # each draw is moved to its pool's centre, along the pool's line of regression.
    centre = _pool_sums(pool, draw_weight * first.log_gain)
    offset = first.log_gain - centre[pool]
    covariance = _pool_sums(pool, (weight * rise).sum(axis=0) * offset)
    variance = _pool_sums(pool, draw_weight * offset * offset) + _LEAST_VARIANCE
    slope = np.clip(covariance / variance, _LEAST_SLOPE, _MOST_SLOPE)
    rise -= slope[pool] * offset

    pool_of_copy = np.tile(first.pool, len(weight))
    usable, table = _pooled_quantiles(pool_of_copy, rise.ravel(), weight.ravel())
    # Weighted draws are worth 1/Σ weight² draws of equal weight.
    effective_draws = 1 / _pool_sums(pool, draw_weight * draw_weight)[usable]
    return _smoothed(table, centre[usable], effective_draws, first.quantiles)


def _is_flat(source: Source) -> TypeGuard[Fading]:
    return isinstance(source, Fading) and not source.selectivity


class _Cells(NamedTuple):
    """Log gains as places in the modem's table of information, at a mean SNR of 0 dB.

    Finding the places once serves every SNR node and modulation. Both fields are by draw and level.
    """

    cell: NDArray[np.int16]
    """The index of the entry of `modem.LOG_SNRS` just below the log gain."""
    fraction: Singles
    """How far the log gain lies from there towards the next entry, from 0 to 1."""

    @classmethod
    def of(cls, log_gains: Singles) -> "_Cells":
        """The last axis of `log_gains` is the level. All the others are joined into one."""
        steps = log_gains.reshape(-1, log_gains.shape[-1]) * np.float32(1 / modem.LOG_SNR_STEP)
        whole_steps = np.floor(steps)
        return cls(whole_steps.astype(np.int16) + _UNIT_SNR_CELL, steps - whole_steps)

    def flat_log_gain(self, order: int, snr_node: int) -> Floats:
        """For each draw, the logarithm of the flat gain that carries the same information.

        Let J be the modem's information at a flat SNR, p the mean SNR and G the gain. A draw's
        information I is the mean of J(p·G) over the band, and the result is log(J⁻¹(I)/p).
        """
        draws, levels = self.cell.shape
        if levels == 1:  # The band is flat already.
            cell_start = modem.LOG_SNRS[self.cell[:, 0]]
            log_gain: Floats = cell_start + self.fraction[:, 0] * modem.LOG_SNR_STEP
            return log_gain
        table = modem.information_table(order)
        shares = shares_of_band(levels)
        # Shifting the table to the mean SNR is cheaper than shifting every draw.
        shift = snr_node * SNR_NODE_STEPS
        shifted = table.take(np.arange(table.size + 1) + shift, mode="clip")
        steps = np.diff(shifted).astype(np.float32)
        information = np.empty(draws)
        for start in range(0, draws, _DRAWS_AT_ONCE):
            rows = slice(start, start + _DRAWS_AT_ONCE)
            cell = self.cell[rows].astype(np.intp)
            # This is linear interpolation. Its second term is small, so single precision will do.
            information[rows] = shifted.take(cell, mode="clip") @ shares
            information[rows] += (
                steps.take(cell, mode="clip") * self.fraction[rows] @ np.float32(shares)
            )
        # The inverse of J is found far more quickly for sorted values. It overwrites them.
        rank = np.argsort(information)
        flat_log_snr = information
        flat_log_snr[rank] = np.interp(information[rank], table, modem.LOG_SNRS)
        return flat_log_snr - shift * modem.LOG_SNR_STEP


class _FirstCells(NamedTuple):
    """Round 1's draws, in one form for both kinds of source."""

    weight: Floats
    """Of every draw. They sum to one."""
    cells: _Cells
    retried: Rows
    """The draws that also have a round 2."""
    retried_weight: Floats
    """The weights with which those alone stand for round 1."""


@cached_up_to(megabytes=8)
def _first_cells(source: Source) -> _FirstCells:
    if isinstance(source, BeamNode):
        packets = beam_draws(source)
        cells = _Cells.of(packets.log_gains)
        return _FirstCells(packets.weight, cells, slice(None), packets.weight)
    draws = first_draws(source)
    cells = _Cells.of(draws.log_gains)
    return _FirstCells(draws.weight, cells, draws.retried.rows, draws.retried.weight)


@cached_up_to(megabytes=24)
def _second_cells(source: Source, *prediction: float) -> tuple[Floats, _Cells]:
    """Round 2's weights given round 1, by copy and retried draw; and its gains in that order."""
    if isinstance(source, BeamNode):
        # A beam's packet has one round 2, and the packet's weight is counted with round 1.
        packets = beam_draws(source)
        return np.ones((1, packets.weight.size)), _Cells.of(packets.second_log_gains)
    draws = second_draws(source, *prediction)
    return draws.weight, _Cells.of(draws.log_gains)


class _FirstTable(NamedTuple):
    """Round 1's quantiles, and what round 2's tables need to know of each retried draw."""

    quantiles: Floats
    """The flat log gain at each of `FIRST_SCORES`."""
    pool: NDArray[np.int8]
    """The pool into which each retried draw falls, or `_NO_POOL`."""
    log_gain: Floats
    """The flat log gain of each retried draw."""
    weight: Singles
    """The weight of each retried draw."""


@cached_up_to(megabytes=16)
def _first_table(source: Source, order: int, snr_node: int) -> _FirstTable:
    """Sort round 1's draws, which gives both its quantiles and the pool of each draw."""
    weight, cells, retried, retried_weight = _first_cells(source)
    log_gain = cells.flat_log_gain(order, snr_node)
    rank = np.argsort(log_gain)
    # The empirical distribution function, in which a draw counts half of its own weight.
    chance_below = np.cumsum(weight[rank]) - weight[rank] / 2
    least_believed = chance_below[_LEAST_DRAWS]
    most_believed = chance_below[-_LEAST_DRAWS]
    is_believed = (least_believed <= _FIRST_CHANCES) & (most_believed >= _FIRST_CHANCES)
    empirical = np.interp(_FIRST_CHANCES, chance_below, log_gain[rank])
    quantiles = _extrapolated(empirical[None], is_believed[None], _FIRST_SLOPE_SPAN)[0]

    edges_below = np.empty(log_gain.size, dtype=np.intp)
    edges_below[rank] = np.searchsorted(_BIN_EDGES, chance_below)
    pool = _pools_of_bins(quantiles[BINS])[edges_below[retried]]
    return _FirstTable(quantiles, pool, log_gain[retried], retried_weight.astype(np.float32))


def _pools_of_bins(bin_log_gains: Floats) -> NDArray[np.int8]:
    """The pool of each bin, with `_NO_POOL` put before the first bin and after the last.

    The distance between bins counts both log gain and score, each in units of its smoothing width.
    A new pool starts whenever the distances add up to another `_POOL_WIDTH`.
    """
    distances = np.hypot(np.diff(bin_log_gains) / _SMOOTH_LOG_GAINS, _BIN_STEPS / _SMOOTH_SCORES)
    # A step counts as one pool at most, so that no number is skipped.
    later_pools = np.cumsum(np.minimum(distances / _POOL_WIDTH, 1)).astype(np.int8)
    pools: NDArray[np.int8] = np.r_[_NO_POOL, 0, later_pools, _NO_POOL].astype(np.int8)
    return pools


def _pool_sums(pool: Indices, values: Floats) -> Floats:
    """The sum of `values` in each pool, up to and including `_NO_POOL`."""
    return np.bincount(pool, values, _NO_POOL + 1).astype(np.float64)


def _pooled_quantiles(
    pool: NDArray[np.int8], values: Floats, weight: Floats
) -> tuple[Indices, Floats]:
    """The pools that have enough draws, and the quantiles of `values` in each at `SECOND_SCORES`.

    The arguments have one element for each draw, and each pool's weights must sum to one. When the
    draws are sorted by pool and then by value, their running weight goes from n to n + 1 within the
    nth pool that has draws. So one interpolation, at n plus each chance, serves all the pools.
    """
    rank = np.argsort(values)
    rank = rank[np.argsort(pool[rank], kind="stable")]
    weight = weight[rank]
    running_weight = np.cumsum(weight) - weight / 2

    sizes = np.bincount(pool)[:_NO_POOL]
    usable = (sizes > _LEAST_POOL_DRAWS).nonzero()[0]
    ends = np.cumsum(sizes)[usable]
    starts = ends - sizes[usable]
    pools_before = (np.cumsum(sizes > 0) - 1)[usable, None]
    wanted = pools_before + _SECOND_CHANCES

    is_believed = wanted >= running_weight[starts + _LEAST_DRAWS, None]
    is_believed &= wanted <= running_weight[ends - _LEAST_DRAWS, None]
    empirical = np.interp(wanted, running_weight, values[rank])
    return usable, _extrapolated(empirical, is_believed, _SECOND_SLOPE_SPAN)


def _smoothed(table: Floats, centres: Floats, effective_draws: Floats, first: Floats) -> Floats:
    """Each bin's quantiles, by local quadratic regression on those of the pools around it.

    For each bin, a parabola in round 1's log gain is fitted to the pools by weighted least squares,
    and read at the bin. A pool's weight is its effective draws times a Gaussian kernel of its
    distance. The fit is linear in the pools' values, so one set of coefficients serves all scores.

    Args:
        table: The quantiles of the rise, by pool and score.
        centres: Each pool's mean flat log gain in round 1.
        effective_draws: How many draws of equal weight each pool is worth.
        first: Round 1's flat log gain at each of `FIRST_SCORES`.
    """
    # A parabola is not followed further than half a pool beyond the outermost centres.
    lowest = centres[0] - (centres[1] - centres[0]) / 2
    highest = centres[-1] + (centres[-1] - centres[-2]) / 2
    bin_log_gains = np.clip(first[BINS], lowest, highest)[:, None]

    # These are by bin and pool.
    gain_offset = (centres - bin_log_gains) / _SMOOTH_LOG_GAINS
    pool_scores = np.interp(centres, first, FIRST_SCORES)
    bin_scores = np.interp(bin_log_gains, first, FIRST_SCORES)
    score_offset = (pool_scores - bin_scores) / _SMOOTH_SCORES
    squared_distance = gain_offset**2 + score_offset**2
    weight = special.softmax(np.log(effective_draws) - squared_distance / 2, axis=1)

    # The offsets are scaled to a mean square of one, so that `_RIDGE` means the same in every bin.
    gain_offset /= np.sqrt(np.vecdot(gain_offset**2, weight))[:, None] + NEAR_ZERO
    terms = np.stack([np.ones_like(gain_offset), gain_offset, gain_offset**2], axis=1)
    weighted_terms = terms * weight[:, None]
    inverse = np.linalg.inv(weighted_terms @ terms.mT + np.diag(_RIDGE))
    # The bin lies at an offset of zero, so only the parabola's constant term is needed.
    coefficients = (inverse[:, :1] @ weighted_terms)[:, 0]
    return _strictly_rising(coefficients @ table)


def _strictly_rising(table: Floats) -> Floats:
    """Rows of quantiles, with any dip levelled and any tie broken."""
    tie_breaker = _LEAST_INCREASE * np.arange(table.shape[1])
    rising: Floats = np.maximum.accumulate(table, axis=1) + tie_breaker
    return rising


def _extrapolated(quantiles: Floats, is_believed: Mask, span: int) -> Floats:
    """Rows of quantiles, continued in a straight line where the draws do not reach.

    A straight line over normal scores is a Gaussian tail of the log gain. Its slope at either end
    is that of the last `span` steps that are believed.
    """
    size = quantiles.shape[1]
    rows = np.arange(len(quantiles))[:, None]
    column = np.arange(size)
    first_believed = is_believed.argmax(axis=1)
    last_believed = size - 1 - is_believed[:, ::-1].argmax(axis=1)
    # However few are believed, the columns from `low` to `high` must hold one span.
    low = np.minimum(first_believed, size // 2)[:, None]
    high = np.maximum(last_believed, low[:, 0] + span)[:, None]
    low_slope = (quantiles[rows, low + span] - quantiles[rows, low]) / span
    high_slope = (quantiles[rows, high] - quantiles[rows, high - span]) / span

    held_at_ends = quantiles[rows, np.clip(column, low, high)] + _LEAST_INCREASE * column
    low_tail = low_slope * np.minimum(column - low, 0)
    high_tail = high_slope * np.maximum(column - high, 0)
    extrapolated: Floats = held_at_ends + low_tail + high_tail
    return extrapolated
