"""The speed, within a range, at which a link does worst when each speed has its own best settings.

A vehicle's receive antenna follows its predictor antenna. At the *matched speed*, it reaches the
predictor's spot just as a packet's second HARQ round is sent. At any other speed it misses that
spot by the *mismatch* u, in wavelengths, and the channel is predicted with a larger error σ. The
worst speed need not be an end of the range, since the correlation of the two spots has lobes, a
direct ray turns with u, and a poor prediction also brings diversity.

Speed acts only through u, so the search runs over u. Its dips are narrow, but their places are
known. So the grid is dense near the least mismatch, and covers the first lobes of the correlation.
`grid_search` then closes in on its worst points.

With an array on the mast, the speed acts through the *travel* instead, which is how far the vehicle
moves between the rounds, in wavelengths. That channel is drawn at fixed travels and interpolated
between them (`beam_grid`), so only those and the ends of the range are tried.

The search maximises a *badness*, which is mostly minus the objective (the average rate or the
throughput). For a required SNR, it takes the SNR that one speed needs, finds the speed that does
worst at that SNR, and repeats until the SNR stops rising. Arrays have one row for each *scenario*,
which is an independent case, and speeds are in m/s.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.questions.answers import find_least_outage, find_performance, find_required_snr
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.channels.geometry import Geometry
from paharq_core.radio.links.performance import SNR_RANGE_DB, value_of
from paharq_core.radio.links.real_link import fading_of
from paharq_core.radio.tables.beam_grid import travels_at_nodes
from paharq_core.radio.units import from_db
from paharq_core.search import grid_search

Badness = Callable[[Scenarios], Floats]
"""How poorly each scenario does. The worst speed is the one at which this is highest."""

# The grid, in wavelengths beyond the least mismatch. It starts with tiny steps, because σ rises in
# proportion to a small mismatch, and the first few hundredths of σ can matter most.
_CLOSE_GRID = np.array([0, 0.001, 0.003, 0.007, 0.014, 0.025, 0.04, 0.06, 0.085, 0.115, 0.15])
# Within one wavelength the correlation has had a zero and its next peak, and so σ every value that
# it will take. A lobe is half a wavelength wide, and gets about eight points.
_GRID_WITHOUT_RAY = np.append(_CLOSE_GRID, np.arange(0.2, 1.06, 0.065))
# A direct ray's phase beats against the lobes, so the grid goes on for four wavelengths, by which
# they have grown weak. Its steps are wider, to bound the cost.
_GRID_WITH_RAY = np.append(_CLOSE_GRID, np.arange(0.2, 4.0, 0.1))

# The search closes in on a peak of the badness until it could rise by no more than this share. A
# smaller one costs more steps.
_TOLERANCE = 5e-5
# It takes at most so many steps, which bounds the work at a kink.
_MOST_STEPS = 5
# `grid_search.closed_in` tries up to so many points beside a peak in each step.
_POINTS_PER_STEP = 2

# With an array, one in so many travels is tried at first. A longer stride saves draws of the
# channel, and steps over wider dips.
_STRIDE = 3

# The badness of a speed that has no answer. It is above that of any rate or outage.
_NO_ANSWER = 1e3

# The search for a required SNR ends once a new worst speed adds less than this, which is little
# more than the 0.002 dB to which an SNR is found from tables.
_SETTLED_DB = 3e-3
# It mostly takes two or three passes, and this only makes sure that it ends.
_MOST_PASSES = 6


@np.errstate(all="ignore")
def find_worst_speed(scenarios: Scenarios, geometry: Geometry, low: Floats, high: Floats) -> Floats:
    """The speed from `low` to `high`, in m/s and not negative, with the worst answer.

    That is the lowest objective, or for scenarios with no `snr` the highest required SNR. A speed
    with no answer is worse than any. `geometry` has arrays, and `scenarios.sigma` is not used.

    These antennas are matched at 30 m/s. There the two rounds of `fixed_harq` fade together, so it
    has no diversity and does worst:

    >>> one = np.ones(1)
    >>> roof = Geometry(carrier_hz=3e9 * one, feedback_delay_s=5e-3 * one, separation_m=0.15 * one)
    >>> link = Scenarios(
    ...     scheme_name="fixed_harq", snr=100 * one, sigma=one, min_rate=one, initial_rate=3 * one
    ... )
    >>> find_worst_speed(link, roof, low=10 * one, high=60 * one).round().tolist()
    [30.0]
    """
    if scenarios.travel_wavelengths is not None:
        speeds = _SpeedRange(scenarios, geometry, start=high, end=low)
    else:
        matched = geometry.matched_speed_mps
        nearest = np.clip(matched, low, high)
        # Both sides of the matched speed are alike, so the longer one has every mismatch there is.
        farthest = np.where(np.abs(high - matched) >= np.abs(low - matched), high, low)
        speeds = _SpeedRange(scenarios, geometry, start=nearest, end=farthest)
    if scenarios.snr is None:
        return _most_demanding(speeds)
    return speeds.worst(_low_objective)


def speeds_tried(scenarios: Scenarios) -> int:
    """About how many speeds the search answers for each scenario, for an estimate of its time."""
    grid_size = _grid_wavelengths(scenarios).size
    if scenarios.travel_wavelengths is not None:
        return grid_size // _STRIDE + 2 * _STRIDE  # The second term is for both sides of the worst.
    return grid_size + _POINTS_PER_STEP * _MOST_STEPS


def _grid_wavelengths(scenarios: Scenarios) -> Floats:
    """The mismatches beyond the least one that are tried first, or with an array the travels."""
    fading = fading_of(scenarios.link)
    if fading.array is not None:
        return travels_at_nodes(fading)
    return _GRID_WITH_RAY if fading.has_ray else _GRID_WITHOUT_RAY


class _SpeedRange(NamedTuple):
    """Scenarios, each with the speeds that matter for it."""

    scenarios: Scenarios
    geometry: Geometry
    start: Floats
    """The speed of least mismatch. With an array it is the highest, which is often the worst."""
    end: Floats
    """The speed of the largest mismatch, which may be below `start`. With an array, the lowest."""

    def take(self, rows: Indices) -> "_SpeedRange":
        arrays: dict[str, Any] = {
            name: values[rows]
            for name, values in vars(self.geometry).items()
            if isinstance(values, np.ndarray)
        }
        geometry = replace(self.geometry, **arrays)
        return _SpeedRange(self.scenarios.take(rows), geometry, self.start[rows], self.end[rows])

    def at(self, speed: Floats) -> Scenarios:
        return self.scenarios.at_speed(self.geometry, speed)

    def with_snr(self, snr: Floats) -> "_SpeedRange":
        return self._replace(scenarios=replace(self.scenarios, snr=snr))

    def worst(self, badness: Badness) -> Floats:
        """Each scenario's speed of highest badness."""
        if self.scenarios.travel_wavelengths is not None:
            return self._worst_travel(badness)
        return self._worst_mismatch(badness)

    def _speed_per_wavelength(self) -> Floats:
        """The speed that moves the vehicle by one wavelength between the two rounds."""
        speed: Floats = self.geometry.wavelength_m / np.asarray(self.geometry.feedback_delay_s)
        return speed

    def _worst_mismatch(self, badness: Badness) -> Floats:
        """The search without an array. Its variable is the share of the way to `end`."""
        span = self.end - self.start
        share_per_wavelength = self._speed_per_wavelength() / np.abs(span)
        shares = _grid_wavelengths(self.scenarios) * share_per_wavelength[:, None]
        # The end is always tried, and points beyond it fall onto it. A range of a single speed has
        # only the share 0, which `fmin` also puts in place of its NaN.
        highest_share = (span != 0)[:, None]
        grid = np.fmin(np.column_stack([shares, np.ones(span.size)]), highest_share)

        def badness_at(rows: Indices, share: Floats) -> Floats:
            speed = self.start[rows] + share * span[rows]
            return badness(self.take(rows).at(speed))

        points = grid_search.Points.of_grid(grid, badness_at)
        points = grid_search.closed_in(points, badness_at, _TOLERANCE, _MOST_STEPS)
        return self.start + points.x[points.best()] * span

    def _worst_travel(self, badness: Badness) -> Floats:
        """The search with an array, where each new speed costs draws of the channel.

        So it tries only some of the speeds, and then those beside the worst so far, until the worst
        has no untried neighbour.
        """
        # Speeds outside the range fall onto its ends, and the infinite one onto its top.
        travels = np.append(_grid_wavelengths(self.scenarios), np.inf)
        speeds = np.outer(self._speed_per_wavelength(), travels)
        speeds = np.clip(speeds, self.end[:, None], self.start[:, None])

        column = np.arange(travels.size)
        # Two columns are neighbours if they are less than a stride apart.
        are_neighbours = abs(column - column[:, None]) < _STRIDE
        is_tried_first = (column % _STRIDE == 0) | (column == column[-1])
        is_due = np.broadcast_to(is_tried_first, speeds.shape)
        found = np.full(speeds.shape, -np.inf)  # This is the badness, or −inf while it is untried.
        while is_due.any():
            rows = is_due.nonzero()[0]
            found[is_due] = badness(self.take(rows).at(speeds[is_due]))
            worst = np.take_along_axis(speeds, found.argmax(axis=1)[:, None], axis=1)
            # An end of the range fills several columns, and the neighbours of each of them count.
            is_beside_worst = (speeds == worst) @ are_neighbours
            is_due = is_beside_worst & (found == -np.inf)
        return worst[:, 0]


def _most_demanding(speeds: _SpeedRange) -> Floats:
    """Each scenario's speed of highest required SNR.

    If any speed needs more than the SNR in hand, it misses the targets at that SNR, and so does the
    speed that is worst at it. That one is taken next. The SNR thus rises with each pass, and two or
    three passes are far quicker than a search for the SNR at every speed.
    """
    badness = _least_outage if speeds.scenarios.target_rate is None else _low_objective
    speed = speeds.start.copy()
    snr_db, _ = find_required_snr(speeds.at(speed))
    rows = np.arange(speed.size)  # These are the scenarios whose SNR is still rising.
    for _pass in range(_MOST_PASSES):
        # Nothing is worse than a speed for which no SNR is enough.
        rows = rows[snr_db[rows] < np.inf]
        if not rows.size:
            break
        rising = speeds.take(rows)
        snr = from_db(np.maximum(snr_db[rows], SNR_RANGE_DB[0]))
        worst = rising.with_snr(snr).worst(badness)
        needed_db, _ = find_required_snr(rising.at(worst))

        is_higher = needed_db > snr_db[rows]
        goes_on = needed_db > snr_db[rows] + _SETTLED_DB
        speed[rows[is_higher]] = worst[is_higher]
        snr_db[rows[is_higher]] = needed_db[is_higher]
        rows = rows[goes_on]
    return speed


def _least_outage(scenarios: Scenarios) -> Floats:
    """The badness where the only target is a limit on the outage, the chance of losing a packet."""
    outage, _ = find_least_outage(scenarios)
    return outage


def _low_objective(scenarios: Scenarios) -> Floats:
    """The usual badness: minus the objective.

    A speed that misses the outage limit is worse than all that meet it. Among such speeds, the
    badness rises with the least outage, so that the search still has a slope to follow.
    """
    performance = find_performance(scenarios)
    limit = scenarios.outage_limit()
    badness = -value_of(scenarios.objective, performance)
    # Put this way round, it also holds where the outage is NaN.
    misses = ~(performance.outage_probability <= limit)
    badness[misses] = _NO_ANSWER
    if scenarios.max_outage is not None and misses.any():
        badness[misses] *= 1 + _least_outage(scenarios.take(misses)) / limit[misses]
    return badness
