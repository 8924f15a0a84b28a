"""Finding the maxima of a smooth curve over the initial rate.

`rate_grid` lays out rates that are close enough to show every peak, `grid_peaks` marks the points
that stand above their neighbours, and `refine_peaks` climbs from those to the tops. `optimum` is
built from the three. So is `first_peak`, for `basic_arq` and `theorem1`, whose average rates rise
again without end.

R is the rate of a packet's first round, in nats per channel use, and R_min is the least that the
delay limit allows. The link is a flat Rayleigh path at the mean SNR p. R needs the gain
t = (e^R − 1)/p, its *threshold*, so round 1 succeeds with the chance e^−t. A grid has one row for
each scenario.
"""

from collections.abc import Callable

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask, Rows
from paharq_core.numerics.roots import last_within, newton
from paharq_core.radio.links.performance import NEGLIGIBLE_GAIN
from paharq_core.radio.links.rayleigh_link import RayleighLink

Curve = Callable[[RayleighLink, Floats], Floats]
"""Some value of each scenario, at its own initial rate."""

# The grid's constants trade evaluations of the curve against the narrowest peak that it can show.
# Its first step raises the threshold by this, and so costs round 1 about 3 % of its successes.
_FIRST_THRESHOLD_RISE = 0.03
# From there the rise about doubles at each point, until round 1 never succeeds.
_THRESHOLD_RISES = np.geomspace(_FIRST_THRESHOLD_RISE, NEGLIGIBLE_GAIN, 12)
# What is left of the range after that is cut into three even steps of log R.
_SHARES_BEYOND = np.linspace(0, 1, 4)[1:]
# At a high SNR the first step spans many nats, so `near_low` cuts it into eight, even in log R.
_SHARES_OF_FIRST_STEP = np.linspace(0, 1, 9)[:-1]
# It also adds these multiples of the lowest rate. Just above R_min, the time for a round 2 grows
# from nothing, so the outage can turn at once.
_JUST_ABOVE_LOW = 1 + np.array([1e-3, 1e-2, 1e-1])

# Three points give a first and a second derivative by central differences.
_STENCIL = np.array([-1.0, 0.0, 1.0])
# Their distance, in log R. It balances the differences' rounding error against their bias.
_STENCIL_STEP = 1e-3
# A relative change below this is rounding noise, so the curve counts as flat and the climb ends.
_FLAT = 1e-14

# Without a delay limit, `first_peak` starts at this threshold, since log R needs a positive rate.
# It is below any first peak, even a shallow one.
_GAIN_BELOW_FIRST_PEAK = 1e-6
# How closely it finds the peak, in log R. It can be this tight, since the slope is known exactly.
_ROOT_TOLERANCE = 1e-10


def rate_grid(link: RayleighLink, low: Floats, high: Floats, *, near_low: bool = False) -> Floats:
    """Rates from `low` to `high` that resolve every peak, one sorted row for each scenario.

    Rates peak where the threshold is within a few units of its least value, whatever the SNR. So
    most points are placed by their threshold. The outage can also turn within a few times `low`:
    `near_low` adds ten points there to the usual 16. Points beyond `high` become repeats of it.

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0])
    ... )
    >>> rate_grid(link, link.min_rate, link.rate_limit())[0, :8].round(1).tolist()
    [2.0, 2.3, 2.6, 2.9, 3.4, 3.9, 4.5, 5.1]
    """
    first = low[:, None]
    last = high[:, None]
    middle = np.log1p(np.expm1(first) + link.snr[:, None] * _THRESHOLD_RISES)
    middle = np.clip(middle, first, last)
    middle_start = middle[:, :1]
    middle_end = middle[:, -1:]
    first_step = np.exp(
        np.log(first) * (1 - _SHARES_OF_FIRST_STEP) + np.log(middle_start) * _SHARES_OF_FIRST_STEP
    )
    beyond = middle_end * (last / middle_end) ** _SHARES_BEYOND
    # The two ends are taken as they were given, and not as the powers round them.
    near_first = [first * _JUST_ABOVE_LOW, first_step[:, 1:]] if near_low else []
    grid = np.concatenate([first, *near_first, middle, beyond[:, :-1], last], axis=1)
    return np.sort(np.clip(grid, first, last))


def grid_peaks(values: Floats) -> Mask:
    """The points, ends included, that are above their left and not below their right neighbour.

    So of a run of equal values, as at repeated rates, only the first can count.

    >>> grid_peaks(np.array([[3.0, 1.0, 2.0, 2.0, 0.0]])).tolist()
    [[True, False, True, False, False]]
    """
    peaks = np.ones(values.shape, dtype=np.bool_)
    peaks[:, 1:] = values[:, 1:] > values[:, :-1]
    peaks[:, :-1] &= values[:, :-1] >= values[:, 1:]
    return peaks


def refine_peaks(
    curve: Curve, link: RayleighLink, grid: Floats, values: Floats, peaks: Mask
) -> tuple[Indices, Floats]:
    """Climb from each marked grid point to the top between its neighbours.

    `values` are those of `curve` on `grid`, and `peaks` marks the points to start from. Returns
    the scenario and the rate of each top, so a scenario can appear several times or not at all.

    Newton's method seeks the zero of the slope, with both derivatives from differences. Its
    variable is x = log(R/anchor), where the *anchor* is the marked point. R·e^−R peaks at 1:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([0.0])
    ... )
    >>> curve = lambda link, rate: rate * np.exp(-rate)
    >>> grid = np.array([[0.3, 0.8, 2.0, 4.0]])
    >>> values = curve(link, grid)
    >>> owner, top = refine_peaks(curve, link, grid, values, grid_peaks(values))
    >>> owner.tolist(), top.round(4).tolist()
    ([0], [1.0])
    """
    owner, column = peaks.nonzero()
    # At an end of the grid, a point is its own neighbour.
    left = np.maximum(column - 1, 0)
    right = np.minimum(column + 1, grid.shape[1] - 1)
    anchor = grid[owner, column]
    lowest_rate = grid[owner, left]
    highest_rate = grid[owner, right]
    low = np.log(lowest_rate) - np.log(anchor)
    high = np.log(highest_rate) - np.log(anchor)
    if not owner.size:
        return owner, anchor
    # In a narrow bracket the stencil shrinks, so that it always fits.
    scale = np.minimum(high - low, 1)

    def descent(x: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """Minus the curve's slope, which rises through zero at a top, and its derivative."""
        step = _STENCIL_STEP * scale[rows]
        # The curve may jump just outside the bracket, so the stencil is moved to stay inside.
        centre = np.clip(x, low[rows] + step, high[rows] - step)
        rates = anchor[rows, None] * np.exp(centre[:, None] + step[:, None] * _STENCIL)
        rates = np.clip(rates, lowest_rate[rows, None], highest_rate[rows, None])
        samples = curve(link.take(np.repeat(owner[rows], _STENCIL.size)), rates.ravel())
        before, at_centre, after = samples.reshape(-1, _STENCIL.size).T
        bend = (2 * at_centre - before - after) / (step * step)
        fall = (before - after) / (2 * step) + bend * (x - centre)
        is_flat = np.abs(before - after) <= _FLAT * np.abs(at_centre)
        # At an end from which the curve falls away, that end is the top. Any positive derivative
        # stops Newton's method there, whereas a negative one would make it bisect.
        is_top_at_end = np.where(fall > 0, x <= low[rows], x >= high[rows])
        return np.where(is_flat, 0, fall), np.where(is_top_at_end, np.abs(fall), bend)

    # Start from the vertex of the parabola through the three grid points. An end has none.
    rise = (values[owner, column] - values[owner, left]) / -low
    drop = (values[owner, column] - values[owner, right]) / high
    vertex = 0.5 * (rise * high + drop * low) / (rise + drop)
    guess = np.where(np.isfinite(vertex), vertex, 0)
    top = newton(descent, guess, low, high, _STENCIL_STEP * scale)
    return owner, np.clip(anchor * np.exp(top), lowest_rate, highest_rate)


def first_peak(link: RayleighLink, slope: Curve) -> Floats:
    """Each scenario's first local maximum from R_min up, given the curve's `slope` in R.

    It is R_min if the curve falls from there, and NaN if it rises over the whole range. This curve
    rises up to R = 3, falls, and then rises for good:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0])
    ... )
    >>> with np.errstate(all="ignore"):  # As for every caller: a search may meet 0/0 on its way.
    ...     first_peak(link, lambda link, rate: (rate - 3) * (rate - 5)).round(6).tolist()
    [3.0]
    """
    # Find the first point of the grid at which the curve does not rise; infinity if there is none.
    near_zero = link.capacity(np.array(_GAIN_BELOW_FIRST_PEAK))
    low = np.where(link.min_rate > 0, link.min_rate, near_zero)
    grid = rate_grid(link, low, link.rate_limit())
    grid_link = link.take(np.repeat(np.arange(low.size), grid.shape[1]))
    slopes = slope(grid_link, grid.ravel()).reshape(grid.shape)
    still_rising = np.logical_and.accumulate(slopes > 0, axis=1)
    falling_at = np.where(still_rising, np.inf, grid).min(axis=1)

    # Before that, the slope may dip below zero between two points. Follow each dip to its bottom.
    dips = grid_peaks(-slopes) & still_rising
    dips[:, 0] = False
    owner, bottom = refine_peaks(lambda part, rate: -slope(part, rate), link, grid, -slopes, dips)
    falls_at_bottom = slope(link.take(owner), bottom) <= 0
    np.minimum.at(falling_at, owner[falls_at_bottom], bottom[falls_at_bottom])

    # The peak is the root of the slope, between that rate and the last grid point before it.
    rises_at_first = still_rising[:, 0]
    peak = np.where(rises_at_first, np.nan, low)
    bracketed = (rises_at_first & np.isfinite(falling_at)).nonzero()[0]
    end = falling_at[bracketed]
    start = np.where(grid[bracketed] < end[:, None], grid[bracketed], 0).max(axis=1)
    log_start = np.log(start)
    log_end = np.log(end)
    log_peak = last_within(
        lambda log_rate, rows: -slope(link.take(bracketed[rows]), np.exp(log_rate)),
        log_start,
        log_end,
        0.5 * (log_start + log_end),
        _ROOT_TOLERANCE,
    )
    peak[bracketed] = np.fmax(np.exp(log_peak), start)
    return peak
