"""The speed, within a range, at which a link does worst when each speed has its own best settings.

Speed acts only through the mismatch u, and so the search runs over u. Its dips are narrow, but
their places are known: near the least mismatch, and among the first few lobes of the correlation.
"""

from dataclasses import replace

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.questions.answers import find_least_outage, find_performance, find_required_snr
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.geometry import Geometry
from paharq_core.radio.link import SNR_RANGE_DB, value_of
from paharq_core.radio.real_link import fading_of
from paharq_core.search import zoom

# Steps from the least mismatch, in wavelengths. Within one, the correlation has had a zero and its
# next peak, and so σ every value that it will take. A direct ray's phase beats against it for four.
_CLOSE = np.array([0, 0.001, 0.003, 0.007, 0.014, 0.025, 0.04, 0.06, 0.085, 0.115, 0.15])
_WITHOUT_RAY = np.append(_CLOSE, np.arange(0.2, 1.06, 0.065))
_WITH_RAY = np.append(_CLOSE, np.arange(0.2, 4.0, 0.1))
_MOST_STEPS, _TOLERANCE = 5, 2e-4
_NO_ANSWER = 1e6  # worse than any answer


def speeds_tried(scenarios: Scenarios) -> int:
    """About how many speeds the search answers for each scenario."""
    return _steps(scenarios).size + 2 * _MOST_STEPS


def _steps(scenarios: Scenarios) -> Floats:
    return _WITH_RAY if fading_of(scenarios.link).has_ray else _WITHOUT_RAY


@np.errstate(all="ignore")
def find_worst_speed(scenarios: Scenarios, geometry: Geometry, low: Floats, high: Floats) -> Floats:
    """The speed from `low` to `high`, in m/s and not negative, with the worst answer.

    That is the lowest objective, or for scenarios with no `snr` the highest required SNR. A speed
    with no answer is worse than any. `geometry` has arrays, and `scenarios.sigma` is not used.
    """
    matched = geometry.matched_speed_mps
    per_wavelength = geometry.wavelength_m / np.asarray(geometry.feedback_delay_s)
    nearest = np.clip(matched, low, high)
    # Both sides of the matched speed are alike, so the longer one has every mismatch there is.
    farthest = np.where(np.abs(high - matched) >= np.abs(low - matched), high, low)
    span = farthest - nearest
    shares = _steps(scenarios) * (per_wavelength / np.maximum(np.abs(span), 1e-300))[:, None]

    def badness(rows: Indices, share: Floats) -> Floats:
        vehicles, speed = geometry_rows(geometry, rows), nearest[rows] + share * span[rows]
        moving = replace(
            scenarios.take(rows), sigma=vehicles.sigma(speed), ray_phase=vehicles.ray_phase(speed)
        )
        return _badness(moving)

    grid = np.minimum(np.append(shares, np.ones((span.size, 1)), axis=1), (span != 0)[:, None])
    points = zoom.closed_in(zoom.Points.of_grid(grid, badness), badness, _TOLERANCE, _MOST_STEPS)
    return np.clip(nearest + points.x[points.best()] * span, low, high)


def geometry_rows(geometry: Geometry, rows: Indices) -> Geometry:
    arrays = {n: v[rows] for n, v in vars(geometry).items() if isinstance(v, np.ndarray)}
    return replace(geometry, **arrays)  # type: ignore[arg-type]


def _badness(scenarios: Scenarios) -> Floats:
    """On a scale where a share of the value is about the same share of an SNR or a rate."""
    if scenarios.snr is None:
        snr_db = np.maximum(find_required_snr(scenarios)[0], SNR_RANGE_DB[0] - 1)
        return np.where(np.isfinite(snr_db), 10 ** (snr_db / 20), _NO_ANSWER)
    value = value_of(scenarios.objective, find_performance(scenarios))
    badness, missing = -value, np.isnan(value)
    badness[missing] = _NO_ANSWER
    if scenarios.max_outage is not None and missing.any():
        badness[missing] *= 1 + find_least_outage(scenarios.take(missing))[0]
    return badness
