"""The SNR at which the best rule meets a rate target within an outage limit, on the paper's link.

A search for the best rate at each SNR that is tried would be slow. So Newton's method moves the
SNR, the initial rate and the price μ of a lost packet together, as `docs/methods.md` explains.
"""

from dataclasses import replace

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.questions.joint_answers import performance
from paharq_core.questions.joint_setup import by_blocks, curves_at
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import MAX_RATE, PERFORMANCE_NAMES, SNR_RANGE_DB, value_of
from paharq_core.radio.units import from_db, to_db
from paharq_core.search.required_snr import Likely

# Each of these has a value for each unknown: the SNR in dB, log(R − R_min), and log(1 + μ).
_NUDGES = np.array([0.02, 0.05, 0.05])
_LONGEST_STEPS = np.array([[5.0], [0.5], [2.5]])
_SETTLED_STEPS = np.array([[0.1], [0.06], [0.15]])
# The SNR and the rate at the four points of a step, from the present ones.
_POINTS = np.array([[0, 1, 0, 0], [0, 0, -1, 1]]) * _NUDGES[:2, None]
_FADING_MARGIN_DB, _LEAST_REACH, _MOST_STEPS = 6.0, 0.1, 10
_LOG_OF_HIGHEST_COST = 6.0  # of μ times the limit. Beyond it, the rate no longer counts.
# A search for the best rate may fall a little short of it, and must still meet the target. So the
# answer aims this far above the least SNR, and is checked to lie between these two bounds.
_MARGIN_DB, _LEAST_SURPLUS, _MOST_MARGIN_DB = 0.009, 3.5e-4, 0.013
# Beyond these the objective can be too flat in the rate, or have a second peak.
_LEAST_SIGMA, _MOST_TIMES_MIN_RATE, _MOST_GIVEN_UP = 0.06, 8.0, 0.02
_FIGURES = 1 + len(PERFORMANCE_NAMES)


def required_snr(scenarios: Scenarios) -> tuple[Floats, Likely]:
    """The SNR in dB and the performance there, or NaN. A search can then start from the guess."""
    applies = scenarios.link.is_papers and scenarios.closed_forms is None
    settled = (scenarios.initial_rate, scenarios.feedback_bits, scenarios.two_round_min_rate)
    if applies and scenarios.target_rate is not None and all(value is None for value in settled):
        found = by_blocks(scenarios, _FIGURES + len(Likely._fields), _checked)
    else:
        found = np.full((_FIGURES + len(Likely._fields), scenarios.size), np.nan)
    return found[:_FIGURES], Likely(*found[_FIGURES:])


def _checked(scenarios: Scenarios) -> Floats:
    """Newton's method works on the coarse nodes, and the fine ones have the last word."""
    (likely, rate), found = _newton(scenarios), np.full((_FIGURES, scenarios.size), np.nan)
    snr_db, target = likely.snr_db + _MARGIN_DB, scenarios.target_rate
    assert target is not None
    is_plain = (scenarios.sigma > _LEAST_SIGMA) & (rate < _MOST_TIMES_MIN_RATE * scenarios.min_rate)
    is_plain &= (snr_db > SNR_RANGE_DB[0]) & (snr_db < SNR_RANGE_DB[1] - 1) & (likely.slope > 0)
    rows = is_plain.nonzero()[0]
    for _ in range(2):
        if not rows.size:
            break
        some = replace(scenarios.take(rows), snr=from_db(snr_db[rows]), initial_rate=rate[rows])
        there = performance(some)
        surplus = value_of(some.objective, there) - target[rows]
        given_up = 1 - there.first_round_success_probability - there.retransmission_probability
        margin_db, is_sound = surplus / likely.slope[rows], given_up < _MOST_GIVEN_UP
        holds = is_sound & (surplus > _LEAST_SURPLUS * target[rows]) & (margin_db < _MOST_MARGIN_DB)
        found[:, rows[holds]] = np.array([snr_db[rows], *vars(there).values()])[:, holds]
        snr_db[rows] += _MARGIN_DB - margin_db
        rows = rows[is_sound & ~holds & (margin_db > 0)]
    return np.vstack([found, *likely])


def _newton(scenarios: Scenarios) -> tuple[Likely, Floats]:
    """The guess, and its initial rate."""
    target, least, limit = scenarios.target_rate, scenarios.min_rate, scenarios.outage_limit()
    assert target is not None
    snr_db = to_db(np.expm1(np.minimum(target, MAX_RATE))) + _FADING_MARGIN_DB
    rate, price = np.maximum(target + 1, 2 * least), 0.1 / limit**0.7  # about, in usual cases
    unknowns = np.array([snr_db, np.log(rate - least), np.log1p(price)])
    rows, slope = np.arange(scenarios.size), np.empty(scenarios.size)
    last_move, reach = np.zeros(rows.size), np.full(rows.size, _LONGEST_STEPS[1])
    for _ in range(_MOST_STEPS):
        step, slope[rows] = _step(scenarios.take(rows), unknowns[:, rows], reach[rows])
        unknowns[:, rows] += step
        # A rate that swings to and fro is held ever closer.
        swings, last_move[rows] = step[1] * last_move[rows] < 0, step[1]
        reach[rows[swings]] = np.maximum(abs(step[1, swings]) / 2, _LEAST_REACH)
        is_past = unknowns[2, rows] + np.log(limit[rows]) > _LOG_OF_HIGHEST_COST
        unknowns[0, rows[is_past]] = -np.inf
        goes_on = (abs(step) > _SETTLED_STEPS).any(axis=0)
        slope[rows[goes_on | is_past]] = np.nan
        if not (rows := rows[goes_on & ~is_past]).size:
            break
    rate = least + np.exp(unknowns[1])
    if scenarios.objective == "throughput":  # its surplus is that of a packet, whatever its length
        slope *= target / rate
    return Likely(unknowns[0], slope), rate


def _step(scenarios: Scenarios, unknowns: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """Towards no surplus and no excess at the Lagrangian's best rate; and its rise for each dB."""
    misses, price = _misses(scenarios, unknowns)
    (surplus, excess), cost = misses, price * scenarios.outage_limit()
    here, _, lower, higher = np.moveaxis(surplus - cost * np.expm1(excess), 1, 0)
    slope, bend = (higher - lower) / (2 * _NUDGES[1]), (2 * here - lower - higher) / _NUDGES[1] ** 2
    bend = np.maximum(bend[0], abs(slope[0]) / reach)
    move = slope / bend  # to the top of the parabola, for each price

    at_top = misses[:, :, 0] + move * (misses[:, :, 3] - misses[:, :, 2]) / (2 * _NUDGES[1])
    at_top[0] -= 0.5 * bend * move**2
    miss, by_price = at_top[:, 0], (at_top[:, 1] - at_top[:, 0]) / _NUDGES[2]
    by_snr = (misses[:, 0, 1] - misses[:, 0, 0]) / _NUDGES[0]
    determinant = np.minimum(by_snr[0] * by_price[1] - by_snr[1] * by_price[0], -TINY)
    lowest = np.maximum(-unknowns[2], -_LONGEST_STEPS[2])
    price_step = (by_snr[1] * miss[0] - by_snr[0] * miss[1]) / determinant
    price_step = np.clip(price_step, lowest, _LONGEST_STEPS[2])

    # The SNR follows the Lagrangian, which a price that is a little off hardly changes.
    rest = miss + by_price * price_step
    weight = cost[0, 0] * np.exp(excess[0, 0]) * (price_step > lowest)
    rise = by_snr[0] - weight * by_snr[1]
    snr_step = (weight * rest[1] - rest[0]) / rise
    rate_step = np.clip(move[0] + (move[1] - move[0]) / _NUDGES[2] * price_step, -reach, reach)
    step: Floats = np.clip([snr_step, rate_step, price_step], -_LONGEST_STEPS, _LONGEST_STEPS)
    return np.where(np.isfinite(step).all(axis=0), step, np.nan), rise


def _misses(scenarios: Scenarios, unknowns: Floats) -> tuple[Floats, Floats]:
    """The surplus over the target and log(outage/limit); and μ. By price, point and scenario."""
    snr_db, log_room = (unknowns[:2, None] + _POINTS[..., None]).reshape(2, -1)
    each = scenarios.take(np.tile(np.arange(scenarios.size), _POINTS.shape[1]))
    each = replace(each, snr=from_db(np.clip(snr_db, *SNR_RANGE_DB)))
    rate, target = np.minimum(each.min_rate + np.exp(log_room), MAX_RATE), each.target_rate
    assert target is not None
    price = np.expm1(np.tile(unknowns[2], _POINTS.shape[1]) + np.array([[0], [_NUDGES[2]]]))
    if scenarios.objective == "throughput":
        success, outcome = curves_at(each, rate).at_prices(rate, (price + rate) / target)
        surplus = rate * (success + outcome.decoded) - target * (1 + outcome.length)
    else:
        success, outcome = curves_at(each, rate).at_prices(rate, price / rate)
        surplus = rate * (success + outcome.share) - target
    excess = np.log(np.maximum(outcome.lost, TINY) / each.outage_limit())
    shape = (2, _POINTS.shape[1], scenarios.size)
    return np.reshape([surplus, excess], (2, *shape)), price.reshape(shape)
