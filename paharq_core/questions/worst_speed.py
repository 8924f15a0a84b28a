"""The speed, within a range, at which a link does worst when each speed has its own best settings.

Speed acts only through the mismatch u, and so the search runs over u. Its dips are narrow, but
their places are known: near the least mismatch, and among the first few lobes of the correlation.
With an array it runs over the speeds at which the channel is drawn.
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

# Steps from the least mismatch, in wavelengths. Within one, the correlation has had a zero and its
# next peak, and so σ every value that it will take. A direct ray's phase beats against it for four.
_CLOSE = np.array([0, 0.001, 0.003, 0.007, 0.014, 0.025, 0.04, 0.06, 0.085, 0.115, 0.15])
_WITHOUT_RAY = np.append(_CLOSE, np.arange(0.2, 1.06, 0.065))
_WITH_RAY = np.append(_CLOSE, np.arange(0.2, 4.0, 0.1))
_MOST_STEPS, _TOLERANCE = 5, 5e-5
_STRIDE = 3
_NO_ANSWER = 1e3  # worse than any rate
_MOST_ROUNDS, _SETTLED_DB = 6, 3e-3


def speeds_tried(scenarios: Scenarios) -> int:
    """About how many speeds the search answers for each scenario."""
    if scenarios.travel_wavelengths is not None:
        return _steps(scenarios).size // _STRIDE + 2 * _STRIDE
    return _steps(scenarios).size + 2 * _MOST_STEPS


def _steps(scenarios: Scenarios) -> Floats:
    if (fading := fading_of(scenarios.link)).array is not None:
        return travels_at_nodes(fading)
    return _WITH_RAY if fading.has_ray else _WITHOUT_RAY


class _Range(NamedTuple):
    """Scenarios with the speeds that matter: from the least mismatch to the largest.

    With an array they run from the highest, which is the likeliest to be the worst, to the lowest.
    """

    scenarios: Scenarios
    geometry: Geometry
    nearest: Floats
    farthest: Floats

    def take(self, rows: Indices) -> "_Range":
        members = vars(self.geometry).items()
        arrays: dict[str, Any] = {n: v[rows] for n, v in members if isinstance(v, np.ndarray)}
        geometry = replace(self.geometry, **arrays)
        return _Range(self.scenarios.take(rows), geometry, self.nearest[rows], self.farthest[rows])

    def at(self, speed: Floats) -> Scenarios:
        return self.scenarios.at_speed(self.geometry, speed)

    def worst(self, badness: Callable[[Scenarios], Floats]) -> Floats:
        span = self.farthest - self.nearest
        per_wavelength = self.geometry.wavelength_m / np.asarray(self.geometry.feedback_delay_s)
        if self.scenarios.travel_wavelengths is not None:
            speeds = np.outer(per_wavelength, np.append(_steps(self.scenarios), np.inf))
            return self._among(
                np.clip(speeds, self.farthest[:, None], self.nearest[:, None]), badness
            )
        shares = _steps(self.scenarios) * (per_wavelength / np.abs(span))[:, None]
        grid = np.fmin(np.column_stack([shares, np.ones(span.size)]), (span != 0)[:, None])

        def curve(rows: Indices, share: Floats) -> Floats:
            return badness(self.take(rows).at(self.nearest[rows] + share * span[rows]))

        points = grid_search.closed_in(
            grid_search.Points.of_grid(grid, curve), curve, _TOLERANCE, _MOST_STEPS
        )
        return self.nearest + points.x[points.best()] * span

    def _among(self, speeds: Floats, badness: Callable[[Scenarios], Floats]) -> Floats:
        """Each new speed costs draws. So it tries some of them, and then those beside the worst."""
        found, column = np.full(speeds.shape, -np.inf), np.arange(speeds.shape[1])
        due = np.broadcast_to((column % _STRIDE == 0) | (column == column[-1]), speeds.shape)
        while due.any():
            found[due] = badness(self.take(due.nonzero()[0]).at(speeds[due]))
            worst = np.take_along_axis(speeds, found.argmax(axis=1)[:, None], axis=1)
            beside = (speeds == worst) @ (abs(column - column[:, None]) < _STRIDE)
            due = beside & (found == -np.inf)
        return worst[:, 0]


@np.errstate(all="ignore")
def find_worst_speed(scenarios: Scenarios, geometry: Geometry, low: Floats, high: Floats) -> Floats:
    """The speed from `low` to `high`, in m/s and not negative, with the worst answer.

    That is the lowest objective, or for scenarios with no `snr` the highest required SNR. A speed
    with no answer is worse than any. `geometry` has arrays, and `scenarios.sigma` is not used.
    """
    matched = geometry.matched_speed_mps
    # Both sides of the matched speed are alike, so the longer one has every mismatch there is.
    farthest = np.where(np.abs(high - matched) >= np.abs(low - matched), high, low)
    ends = (np.clip(matched, low, high), farthest)
    speeds = _Range(
        scenarios, geometry, *(ends if scenarios.travel_wavelengths is None else (high, low))
    )
    return _most_demanding(speeds) if scenarios.snr is None else speeds.worst(_shortfall)


def _most_demanding(speeds: _Range) -> Floats:
    """Takes the SNR that one speed needs, finds the speed that does worst on it, and so on.

    That ends in two or three rounds, which is far quicker than a search for the SNR at each speed.
    """
    speed = speeds.nearest.copy()
    snr_db, rows = find_required_snr(speeds.at(speed))[0], np.arange(speed.size)
    badness = _outage if speeds.scenarios.target_rate is None else _shortfall
    for _ in range(_MOST_ROUNDS):
        if not (rows := rows[snr_db[rows] < np.inf]).size:
            break
        some, snr = speeds.take(rows), from_db(np.maximum(snr_db[rows], SNR_RANGE_DB[0]))
        worst = some._replace(scenarios=replace(some.scenarios, snr=snr)).worst(badness)
        needed = find_required_snr(some.at(worst))[0]
        is_higher, goes_on = needed > snr_db[rows], needed > snr_db[rows] + _SETTLED_DB
        speed[rows[is_higher]], snr_db[rows[is_higher]] = worst[is_higher], needed[is_higher]
        rows = rows[goes_on]
    return speed


def _outage(scenarios: Scenarios) -> Floats:
    return find_least_outage(scenarios)[0]


def _shortfall(scenarios: Scenarios) -> Floats:
    """Minus the objective. Where the outage limit is missed it is higher, by how far."""
    performance, limit = find_performance(scenarios), scenarios.outage_limit()
    shortfall = -value_of(scenarios.objective, performance)
    missed = ~(performance.outage_probability <= limit)
    shortfall[missed] = _NO_ANSWER
    if scenarios.max_outage is not None and missed.any():
        shortfall[missed] *= 1 + _outage(scenarios.take(missed)) / limit[missed]
    return shortfall
