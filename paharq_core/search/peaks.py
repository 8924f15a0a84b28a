"""Finding the maxima of a curve over the initial rate."""

from collections.abc import Callable

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask, Rows
from paharq_core.numerics.roots import last_within, newton
from paharq_core.radio.link import NEGLIGIBLE_GAIN, Link

Curve = Callable[[Link, Floats], Floats]

_FIRST_OFFSET = 0.03
_OFFSETS = np.geomspace(_FIRST_OFFSET, NEGLIGIBLE_GAIN, 12)
_BELOW = np.linspace(0, 1, 9)[:-1]
_CLOSE = 1 + np.array([1e-3, 1e-2, 1e-1])
_BEYOND = np.linspace(0, 1, 4)[1:]
_STENCIL = np.array([-1.0, 0.0, 1.0])
_STENCIL_STEP = 1e-3  # in log R: balances the differences' rounding error against their bias
_FLAT = 1e-14  # a relative change below this is rounding noise
_GAIN_BELOW_ANY_PEAK = 1e-6  # also for a curve whose first peak is a shallow one
_ROOT_TOLERANCE = 1e-10  # in log R, where the slope is known exactly


def rate_grid(link: Link, low: Floats, high: Floats, *, near_low: bool = False) -> Floats:
    """Rates from `low` to `high` that resolve every peak, one sorted row for each scenario.

    Rates peak where the threshold is within a few units of its least value, whatever the SNR.
    Outage can also turn within a few times `low`: `near_low` adds points there.
    """
    first, last = low[:, None], high[:, None]
    middle = np.log1p(np.expm1(first) + link.snr[:, None] * _OFFSETS)
    middle = np.clip(middle, first, last)
    below = np.exp(np.log(first) * (1 - _BELOW) + np.log(middle[:, :1]) * _BELOW)
    beyond = middle[:, -1:] * (last / middle[:, -1:]) ** _BEYOND
    inner = [first * _CLOSE, below[:, 1:]] if near_low else []
    grid = np.concatenate([first, *inner, middle, beyond[:, :-1], last], axis=1)
    return np.sort(np.clip(grid, first, last))


def grid_peaks(values: Floats) -> Mask:
    """The points, ends included, that are above their left and not below their right neighbour."""
    peaks = np.ones(values.shape, dtype=np.bool_)
    peaks[:, 1:] = values[:, 1:] > values[:, :-1]
    peaks[:, :-1] &= values[:, :-1] >= values[:, 1:]
    return peaks


def refine_peaks(
    curve: Curve, link: Link, grid: Floats, values: Floats, peaks: Mask
) -> tuple[Indices, Floats]:
    """Climb from each marked grid point to the top between its neighbours.

    Returns the scenario and the rate of each top. Newton's method runs in log R, on differences.
    """
    owner, column = peaks.nonzero()
    left, right = np.maximum(column - 1, 0), np.minimum(column + 1, grid.shape[1] - 1)
    anchor, lowest, highest = grid[owner, column], grid[owner, left], grid[owner, right]
    low, high = np.log(lowest) - np.log(anchor), np.log(highest) - np.log(anchor)
    if not owner.size:
        return owner, anchor
    scale = np.minimum(high - low, 1)

    def descent(x: Floats, rows: Rows) -> tuple[Floats, Floats]:
        h = _STENCIL_STEP * scale[rows]
        centre = np.clip(x, low[rows] + h, high[rows] - h)
        rates = anchor[rows, None] * np.exp(centre[:, None] + h[:, None] * _STENCIL)
        rates = np.clip(rates, lowest[rows, None], highest[rows, None])
        samples = curve(link.take(np.repeat(owner[rows], 3)), rates.ravel())
        before, at, after = samples.reshape(-1, 3).T
        bend = (2 * at - before - after) / (h * h)
        fall = (before - after) / (2 * h) + bend * (x - centre)
        flat = np.abs(before - after) <= _FLAT * np.abs(at)
        # At an end from which the curve falls away, any positive slope stops the search there.
        outward = np.where(fall > 0, x <= low[rows], x >= high[rows])
        return np.where(flat, 0, fall), np.where(outward, np.abs(fall), bend)

    rise = (values[owner, column] - values[owner, left]) / -low
    drop = (values[owner, column] - values[owner, right]) / high
    vertex = 0.5 * (rise * high + drop * low) / (rise + drop)
    top = newton(
        descent, np.where(np.isfinite(vertex), vertex, 0), low, high, _STENCIL_STEP * scale
    )
    return owner, np.clip(anchor * np.exp(top), lowest, highest)


def first_peak(link: Link, slope: Curve) -> Floats:
    """The first local maximum from R_min up, given η′(R); NaN if η rises all the way."""
    low = np.where(link.min_rate > 0, link.min_rate, link.capacity(np.array(_GAIN_BELOW_ANY_PEAK)))
    grid = rate_grid(link, low, link.rate_limit())
    scenario = np.arange(low.size)
    slopes = slope(link.take(np.repeat(scenario, grid.shape[1])), grid.ravel()).reshape(grid.shape)
    rising = np.logical_and.accumulate(slopes > 0, axis=1)
    falling_at = np.where(rising, np.inf, grid).min(axis=1)

    # The slope may dip below zero between two points of the grid.
    dips = grid_peaks(-slopes) & rising
    dips[:, 0] = False
    owner, bottom = refine_peaks(lambda part, rate: -slope(part, rate), link, grid, -slopes, dips)
    below_zero = slope(link.take(owner), bottom) <= 0
    np.minimum.at(falling_at, owner[below_zero], bottom[below_zero])

    peak = np.where(rising[:, 0], np.nan, low)
    found = (rising[:, 0] & np.isfinite(falling_at)).nonzero()[0]
    end = falling_at[found]
    start = np.where(grid[found] < end[:, None], grid[found], 0).max(axis=1)
    log_peak = last_within(
        lambda x, rows: -slope(link.take(found[rows]), np.exp(x)),
        np.log(start),
        np.log(end),
        0.5 * (np.log(start) + np.log(end)),
        _ROOT_TOLERANCE,
    )
    peak[found] = np.fmax(np.exp(log_peak), start)
    return peak
