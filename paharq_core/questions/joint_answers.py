"""Answers from the joint distribution of the two rounds: all real links, and `pa_harq_optimal`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio import modem, rayleigh_joint
from paharq_core.radio.joint import Joint
from paharq_core.radio.link import MAX_RATE, PERFORMANCE_NAMES, Performance
from paharq_core.radio.rayleigh_joint import RayleighJoint
from paharq_core.radio.real_link import fading_of, mcs_table_of, modulation_of, redundancy_worth
from paharq_core.radio.tabulated_joint import TabulatedJoint, prediction_places
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.scheme import JUST_BELOW
from paharq_core.search import zoom

# Scenarios at a time. A search has a dozen rates for each, and each rate a table of its own.
_SEARCHED_TOGETHER, _EVALUATED_TOGETHER = 24, 256
# The first rates that are tried, by their scores in round 1. The best rule has one broad peak.
_PLANNED_SCORES = np.array([-3.2, -1.9, -0.9, -0.1, 0.7, 1.6, 2.7, 4.2])
_ALL_SCORES = np.append(-8.9, np.arange(-6, 5.1, 0.6))
_LEAST_SCORE_STEP = 0.15  # above the delay limit's score, where that is high
_TOLERANCE = 1.5e-3  # a bound on the share of the objective that is missed; mostly it is a tenth
_INSIDE_AN_EDGE = np.array([0.02, 0.15])
# An MCS that fails this rarely delivers nearly its rate, so none of a far lower rate can win.
_RARE_NACK, _FAR_LOWER = 0.02, 0.95


def performance(scenarios: Scenarios) -> Performance:
    found = _by_blocks(scenarios, len(PERFORMANCE_NAMES), _performance)
    return Performance(*found)


def least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    outage, rate = _by_blocks(scenarios, 2, _least_outage)
    return outage, rate


def curves_at(scenarios: Scenarios, rate: Floats) -> JointCurves:
    """The scenarios, each with the modulation of its initial rate."""
    return _curves(scenarios, modulation_of(scenarios.link, rate))


def _by_blocks(scenarios: Scenarios, count: int, answer: Callable[[Scenarios], Any]) -> Floats:
    scenarios, place = scenarios.distinct() if scenarios.size > 1 else (scenarios, slice(None))
    found = np.empty((count, scenarios.size))
    size = _SEARCHED_TOGETHER if scenarios.initial_rate is None else _EVALUATED_TOGETHER
    for rows in _alike(scenarios):
        for start in range(0, rows.size, size):
            block = rows[start : start + size]
            found[:, block] = answer(scenarios.take(block))
    return found[:, place]


def _alike(scenarios: Scenarios) -> Iterator[Indices]:
    """Sets of rows that may share a block, with those that share cached tables side by side."""
    if scenarios.link.is_papers:
        is_deep = _needs_deep_scores(scenarios)
        yield from (is_deep.nonzero()[0], (~is_deep).nonzero()[0])
    else:
        places = prediction_places(fading_of(scenarios.link), scenarios.sigma, scenarios.phases())
        yield np.lexsort((scenarios.received_snr(), *np.floor(places[::-1])))


def _needs_deep_scores(scenarios: Scenarios) -> Any:
    return scenarios.outage_limit() < rayleigh_joint.USUAL_LIMIT


def _curves(scenarios: Scenarios, order: Indices | None = None) -> JointCurves:
    link, snr = scenarios.link, scenarios.received_snr()
    joint: Joint
    if link.is_papers:
        is_deep = scenarios.traits.follows_goal and _needs_deep_scores(scenarios).any()
        lowest = rayleigh_joint.DEEPEST_SCORE if is_deep else rayleigh_joint.USUAL_SCORE
        joint = RayleighJoint.of(snr, scenarios.sigma, lowest)
    else:
        order = np.full(snr.size, modem.GAUSSIAN) if order is None else order
        joint = TabulatedJoint.of(fading_of(link), snr, scenarios.sigma, scenarios.phases(), order)
    return JointCurves(
        scenarios.traits,
        joint,
        scenarios.min_rate,
        redundancy_worth(link),
        scenarios.objective,
        scenarios.outage_limit(),
    )


def _performance(scenarios: Scenarios) -> Floats:
    if (rate := scenarios.initial_rate) is not None:
        curves, rows = curves_at(scenarios, rate), np.arange(scenarios.size)
    elif mcs_table_of(scenarios.link) is None:
        curves, rows = _curves(scenarios), np.arange(scenarios.size)
        rate = _best_rate(curves, scenarios.max_outage)
    else:
        curves, rows, rate = _best_mcs(scenarios)
    found, known = np.full((len(PERFORMANCE_NAMES), scenarios.size), np.nan), np.isfinite(rate)
    if known.any():
        found[:, known] = list(vars(curves.take(rows[known]).performance(rate[known])).values())
    return found


def _least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    if (rate := scenarios.initial_rate) is not None:
        return curves_at(scenarios, rate).least_outage(rate), rate
    if mcs_table_of(scenarios.link) is None:
        curves = _curves(scenarios)
        points = zoom.reliability(_grid(curves), lambda rows, x: curves.take(rows).least_outage(x))
        return np.exp(-points.value[points.best()]), points.x[points.best()]
    curves, rows, rates = _all_mcs(scenarios)
    allowed, outage = np.isfinite(rates), np.full(rates.shape, np.inf)
    outage[allowed] = curves.take(rows[allowed]).least_outage(rates[allowed])
    best = np.arange(scenarios.size), outage.argmin(axis=1)
    return outage[best], rates[best]


def _grid(curves: JointCurves) -> Floats:
    """Initial rates that tell every peak of the objective and every dip of the outage apart."""
    joint, least = curves.joint, curves.min_rate[:, None]
    is_planned = curves.scheme.follows_goal
    scores = _PLANNED_SCORES if is_planned else _ALL_SCORES
    above_least = joint.first_round(least).score + _LEAST_SCORE_STEP * np.arange(scores.size)
    scores = np.where(above_least[:, :1] > 1, np.maximum(scores, above_least), scores)
    log_snr = joint.first_log_snr(np.clip(scores, *joint.score_range))
    rates = [modem.information(joint.order[:, None], log_snr)]
    if not curves.scheme.variable_length:
        rates += [rates[0] * (1 + curves.worth), least * (2 * JUST_BELOW)]
    # The least outage is near two rounds of equal length.
    grid = np.concatenate([*rates, least * np.array([1, 1.4, 2])], axis=1)
    rates_tried: Floats = np.minimum(
        np.maximum(grid, np.where(least > 0, least, rates[0][:, :1])), MAX_RATE
    )
    return rates_tried


def _best_rate(curves: JointCurves, max_outage: Floats | None) -> Floats:
    is_planned = curves.scheme.follows_goal
    return zoom.best_within(
        _grid(curves),
        lambda rows, rate: curves.take(rows).value(rate),
        lambda rows, rate: curves.take(rows).least_outage(rate),
        max_outage,
        _TOLERANCE,
        _INSIDE_AN_EDGE if is_planned else np.empty(0),
    )


def _all_mcs(scenarios: Scenarios) -> tuple[JointCurves, Indices, Floats]:
    """Curves for each scenario and modulation; and by scenario and MCS, its row there and its rate.

    The rate is NaN for an MCS that the delay limit rules out.
    """
    table = mcs_table_of(scenarios.link)
    assert table is not None
    orders, modulation = np.unique(table.order, return_inverse=True)
    each = np.arange(scenarios.size)
    curves = _curves(scenarios.take(np.repeat(each, orders.size)), np.tile(orders, each.size))
    rates = np.where(table.rate >= scenarios.min_rate[:, None], table.rate, np.nan)
    return curves, each[:, None] * orders.size + modulation, rates


def _best_mcs(scenarios: Scenarios) -> tuple[JointCurves, Indices, Floats]:
    """The curves of `_all_mcs`, and for each scenario the best row of them and its rate; or NaN."""
    curves, rows, rates = _all_mcs(scenarios)
    allowed, nack = np.isfinite(rates), np.ones(rates.shape)
    nack[allowed] = curves.joint.take(rows[allowed]).first_round(rates[allowed, None]).failure[:, 0]
    spent = np.ones(rates.shape)
    if scenarios.objective == "throughput":
        spent = np.where(scenarios.min_rate[:, None] > 0, rates / scenarios.min_rate[:, None], 2)
    is_safe = (nack <= curves.max_outage[rows]) & (nack * spent <= _RARE_NACK)
    tried = rates >= _FAR_LOWER * np.where(is_safe, rates, 0).max(axis=1, keepdims=True)
    value = np.full(rates.shape, -np.inf)
    value[tried] = curves.take(rows[tried]).value(rates[tried])
    best = np.arange(scenarios.size), value.argmax(axis=1)
    return curves, rows[best], np.where(np.isfinite(value[best]), rates[best], np.nan)
