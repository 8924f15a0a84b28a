"""Answers from the joint distribution of the two rounds: all real links, and `pa_harq_optimal`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import (
    MAX_RATE,
    NEGLIGIBLE_GAIN,
    PERFORMANCE_NAMES,
    Performance,
    value_of,
)
from paharq_core.radio.links.real_link import (
    fading_of,
    mcs_table_of,
    modulation_of,
    redundancy_efficiency,
    typical_gain,
    unevenness,
)
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.nacks import COARSE, FINE, FINEST
from paharq_core.radio.tables.beam_grid import travels_at_nodes
from paharq_core.radio.two_rounds import rayleigh_joint
from paharq_core.radio.two_rounds.joint import Joint
from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
from paharq_core.radio.two_rounds.tabulated_joint import (
    SECOND_SNR_STEP,
    BeamGrid,
    PredictionGrid,
    TabulatedJoint,
    prediction_places,
)
from paharq_core.schemes.joint_curves import JointCurves, SharpCurves
from paharq_core.schemes.scheme import JUST_BELOW
from paharq_core.schemes.stepped_rule import SHARP_BELOW_SIGMA, SteppedCurves
from paharq_core.search import grid_search

# Scenarios at a time. A search has a dozen rates for each, and each rate a table of its own.
_SEARCHED_TOGETHER, _EVALUATED_TOGETHER = 24, 256
# The first rates that are tried, by their scores in round 1. The best rule has one broad peak.
_PLANNED_SCORES = np.array([-3.2, -1.9, -0.9, -0.1, 0.7, 1.6, 2.7, 4.2])
_ALL_SCORES = np.append(-8.9, np.arange(-6, 5.1, 0.6))
_LEAST_SCORE_STEP = 0.15  # above the delay limit's score, where that is high
_TOLERANCE = 1e-3  # a bound on the share of the objective that is missed; mostly it is a tenth
_STARVED_SCORE, _IF_STARVED = -0.5, np.array([1.01, 1.05, 1.12, 1.25, 1.6, 1.8, 2.3, 2.7, 3.2, 4])
# With all its time used, a packet is lost if a weighted mean of I₁ and I₂ is below R_min. As long
# as that is a rare event, equal weights make it rarest.
_EQUAL_ROUNDS_BEST_BELOW = 0.2
_LOOSE_MIN_RATE = 0.005
_SHARP_KNEE_SIGMA = 0.1
_SHARP_TRAVEL = 0.25  # in wavelengths; under a narrow beam, the rounds are much alike up to here
_INSIDE_AN_EDGE = np.array([0.02, 0.15])
# An MCS that fails this rarely delivers nearly its rate, so none of a far lower rate can win.
_RARE_NACK, _FAR_LOWER = 0.02, 0.95
_USUAL_NACK = 0.03  # the best MCS mostly fails more often than this
_STEEP_NACKS = 0.25  # from one MCS to the next
_RIVAL_MCS = 0.005  # within this share of the best so far, an MCS has its neighbours tried
# With few bits, so has the best of any modulation within this: every third MCS can miss its peak.
_RIVAL_MODULATION = 0.04
_CLOSE_RUNNER_UP = 0.004  # the tables of a search can misjudge two MCS with few bits by this share


def performance(scenarios: Scenarios) -> Performance:
    found = by_blocks(scenarios, len(PERFORMANCE_NAMES), _performance)
    return Performance(*found)


def least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    outage, rate = by_blocks(scenarios, 2, _least_outage)
    return outage, rate


def curves_at(scenarios: Scenarios, rate: Floats) -> JointCurves:
    """The scenarios, each with the modulation of its initial rate."""
    return _curves(scenarios, modulation_of(scenarios.link, rate))


def by_blocks(scenarios: Scenarios, count: int, answer: Callable[[Scenarios], Any]) -> Floats:
    scenarios, place = scenarios.distinct() if scenarios.size > 1 else (scenarios, slice(None))
    found = np.empty((count, scenarios.size))
    is_light = scenarios.feedback_bits is None and not scenarios.has_waterfall
    size = (
        _EVALUATED_TOGETHER
        if is_light and scenarios.initial_rate is not None
        else _SEARCHED_TOGETHER
    )
    is_sharp = _is_sharp(scenarios)
    parts = (rows[some[rows]] for rows in _alike(scenarios) for some in (is_sharp, ~is_sharp))
    for rows in parts:
        for start in range(0, rows.size, size):
            block = rows[start : start + size]
            found[:, block] = answer(scenarios.take(block))
    return found[:, place]


def _alike(scenarios: Scenarios) -> Iterator[Indices]:
    """Sets of rows that may share a block, with those that share cached tables side by side."""
    if scenarios.link.is_papers:
        is_deep = _needs_deep_scores(scenarios)
        is_steep = _needs_more_nodes(scenarios)
        yield from ((is_deep & ~is_steep).nonzero()[0], (~is_deep).nonzero()[0])
        yield from is_steep.nonzero()[0][:, None]  # one at a time, which bounds their memory
    else:
        yield np.lexsort((scenarios.received_snr(), *grid_cells(scenarios)[1:]))


def grid_cells(scenarios: Scenarios) -> Floats:
    """For a real link, each scenario's cell in the SNR, and then on the prediction's two axes.

    Scenarios in one cell rest on the same tables.
    """
    fading, cells = fading_of(scenarios.link), np.zeros((3, scenarios.size))
    if scenarios.snr is not None:
        cells[0] = np.log(scenarios.received_snr()) / SECOND_SNR_STEP
    if (travel := scenarios.travel_wavelengths) is not None:
        cells[2] = np.searchsorted(travels_at_nodes(fading), travel)
    else:
        cells[2], cells[1] = prediction_places(fading, scenarios.sigma, scenarios.phases())
    return np.floor(cells)


def _is_sharp(scenarios: Scenarios) -> Any:
    """Whether the two rounds are so alike that the search must look closer."""
    travel = scenarios.travel_wavelengths
    if scenarios.feedback_bits is None:
        return (scenarios.sigma < _SHARP_KNEE_SIGMA) & (scenarios.max_outage is not None)
    return scenarios.sigma < SHARP_BELOW_SIGMA if travel is None else travel < _SHARP_TRAVEL


def _needs_deep_scores(scenarios: Scenarios) -> Any:
    return scenarios.outage_limit() < rayleigh_joint.USUAL_LIMIT


def _needs_more_nodes(scenarios: Scenarios) -> Any:
    """A few deep fades then get thousands of lengths each, which weigh as much as all the rest."""
    is_loose = scenarios.scheme.follows_goal & (scenarios.min_rate < _LOOSE_MIN_RATE)
    return is_loose & _needs_deep_scores(scenarios)


def _table_grid(scenarios: Scenarios) -> BeamGrid | PredictionGrid:
    fading, travel = fading_of(scenarios.link), scenarios.travel_wavelengths
    if travel is not None:
        return BeamGrid(fading, travel)
    return PredictionGrid(fading, scenarios.sigma, scenarios.phases())


def _curves(scenarios: Scenarios, order: Indices | None = None) -> JointCurves:
    link, snr = scenarios.link, scenarios.received_snr()
    joint: Joint
    if link.is_papers:
        is_deep = scenarios.scheme.follows_goal and _needs_deep_scores(scenarios).any()
        lowest = rayleigh_joint.DEEPEST_SCORE if is_deep else rayleigh_joint.USUAL_SCORE
        joint = RayleighJoint.of(snr, scenarios.sigma, lowest)
    else:
        order = np.full(snr.size, modem.GAUSSIAN) if order is None else order
        joint = TabulatedJoint.of(_table_grid(scenarios), snr, order)
    scheme, limit = scenarios.scheme, scenarios.outage_limit()
    common = (
        scheme,
        joint,
        scenarios.min_rate,
        redundancy_efficiency(link),
        scenarios.objective,
        limit,
    )
    code = scenarios.payload_bits if scenarios.has_waterfall else None, unevenness(fading_of(link))
    if scheme.follows_goal and scenarios.feedback_bits is not None:
        steps = scenarios.feedback_bits, bool(_is_sharp(scenarios).any())
        return SteppedCurves(*common, COARSE, FINE, *code, *steps)
    is_steep = link.is_papers and _needs_more_nodes(scenarios).any()
    curves = SharpCurves if _is_sharp(scenarios).any() else JointCurves
    return curves(*common, *((FINEST, FINEST) if is_steep else (COARSE, FINE)), *code)


def _performance(scenarios: Scenarios) -> Floats:
    if (rate := scenarios.initial_rate) is not None:
        curves, rows = curves_at(scenarios, rate), np.arange(scenarios.size)
    elif mcs_table_of(scenarios.link) is None:
        curves, rows = _curves(scenarios), np.arange(scenarios.size)
        rate = _best_rate(scenarios, curves)
    else:
        return _at_best_mcs(scenarios)
    return _figures(curves, rows, rate)


def _figures(curves: JointCurves, rows: Indices, rate: Floats) -> Floats:
    """The performance of `rows` of the curves, each at its rate. A rate of NaN gives NaN."""
    found, known = np.full((len(PERFORMANCE_NAMES), rate.size), np.nan), np.isfinite(rate)
    if known.any():
        found[:, known] = list(vars(curves.take(rows[known]).performance(rate[known])).values())
    return found


def _least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    if (rate := scenarios.initial_rate) is not None:
        return curves_at(scenarios, rate).least_outage(rate), rate
    if mcs_table_of(scenarios.link) is None:
        return _least_over_rates(scenarios, _curves(scenarios))
    curves, rows, rates = _all_mcs(scenarios)
    allowed, outage = np.isfinite(rates), np.full(rates.shape, np.inf)
    outage[allowed] = curves.take(rows[allowed]).searched_outage(rates[allowed])
    best = np.arange(scenarios.size), outage.argmin(axis=1)
    return curves.take(rows[best]).least_outage(rates[best]), rates[best]


def _least_over_rates(scenarios: Scenarios, curves: JointCurves) -> tuple[Floats, Floats]:
    rate, outage = np.minimum(2 * scenarios.min_rate, MAX_RATE), np.ones(scenarios.size)
    if scenarios.link.is_papers and curves.scheme.follows_goal:
        outage = curves.least_outage(rate)
    if (rows := (outage > _EQUAL_ROUNDS_BEST_BELOW).nonzero()[0]).size:
        some = curves.take(rows)
        grid = _grid(scenarios.take(rows), some)
        points = grid_search.reliability(grid, lambda owner, x: some.take(owner).searched_outage(x))
        rate[rows] = points.x[points.best()]
        outage[rows] = some.least_outage(rate[rows])
    return outage, rate


def _grid(scenarios: Scenarios, curves: JointCurves) -> Floats:
    """Initial rates that tell every peak of the objective and every dip of the outage apart."""
    joint, least = curves.joint, curves.min_rate[:, None]
    scores = _PLANNED_SCORES if curves.scheme.follows_goal else _ALL_SCORES
    above_least = joint.first_round(least).score + _LEAST_SCORE_STEP * np.arange(scores.size)
    scores = np.where(above_least[:, :1] > 1, np.maximum(scores, above_least), scores)
    log_snr = joint.first_log_snr(np.clip(scores, *joint.score_range))
    rates = modem.information(joint.order[:, None], log_snr)
    top = highest_rate(scenarios)[:, None]
    if curves.scheme.variable_length:
        # Where most packets miss even the least rate, the curves have several peaks.
        is_starved = above_least[:, :1] > _STARVED_SCORE
        more = [np.sqrt(rates[:, -1:] * top), top, least * np.where(is_starved, _IF_STARVED, 1)]
    else:
        more = [rates * (1 + curves.efficiency), least * (2 * JUST_BELOW)]
    # The least outage is near two rounds of equal length.
    grid: Floats = np.concatenate([rates, *more, least * np.array([1, 1.4, 2])], axis=1)
    return np.clip(grid, np.minimum(np.where(least > 0, least, rates[:, :1]), top), top)


def highest_rate(scenarios: Scenarios) -> Floats:
    """The top of the search: where round 1 never decodes, but at least room for two equal rounds.

    There must be a top. The throughput can rise without end as round 1 shrinks to a mere probe.
    """
    if not scenarios.scheme.variable_length:
        return np.full(scenarios.size, MAX_RATE)
    strongest = NEGLIGIBLE_GAIN * typical_gain(scenarios.link) * scenarios.received_snr()
    least = np.maximum(scenarios.min_rate + 1, 2 * scenarios.min_rate)
    return np.minimum(np.maximum(np.log1p(strongest), least), MAX_RATE)


def _best_rate(scenarios: Scenarios, curves: JointCurves) -> Floats:
    is_planned = curves.scheme.follows_goal
    return grid_search.best_within(
        _grid(scenarios, curves),
        lambda rows, rate: curves.take(rows).value(rate),
        lambda rows, rate: curves.take(rows).searched_outage(rate),
        scenarios.max_outage,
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


def _every_third(scenarios: Scenarios) -> Mask:
    """Of the MCS, from the top of each modulation. The best rule's peak is broad."""
    table = mcs_table_of(scenarios.link)
    assert table is not None
    from_top = np.searchsorted(table.order, table.order, "right") - np.arange(table.order.size)
    is_third: Mask = from_top % 3 == 1
    return is_third


def _best_of_modulation(scenarios: Scenarios, value: Floats) -> Mask:
    """By scenario and MCS, whether no MCS of the same modulation has a higher `value`."""
    table = mcs_table_of(scenarios.link)
    assert table is not None
    _, starts, modulation = np.unique(table.order, return_index=True, return_inverse=True)
    is_best: Mask = value == np.maximum.reduceat(value, starts, axis=1)[:, modulation]
    return is_best


def _at_best_mcs(scenarios: Scenarios) -> Floats:
    """With few bits of feedback, a close runner-up of the search is answered too, and may win."""
    curves, rows, rates = _all_mcs(scenarios)
    value = _searched_mcs(scenarios, curves, rows, rates)
    rates = np.where(np.isfinite(value), rates, np.nan)
    each = np.arange(scenarios.size)
    ranking = np.argsort(-value, axis=1, kind="stable")
    best, second = (each, ranking[:, 0]), (each, ranking[:, 1])
    if not isinstance(curves, SteppedCurves):
        return _figures(curves, rows[best], rates[best])
    is_close = value[second] >= (1 - _CLOSE_RUNNER_UP) * value[best]
    both_rates = np.append(rates[best], np.where(is_close, rates[second], np.nan))
    found = _figures(curves, np.append(rows[best], rows[second]), both_rates)
    answered = np.nan_to_num(value_of(scenarios.objective, Performance(*found)), nan=-1)
    winner = answered.reshape(2, -1).argmax(axis=0)
    return found[:, winner * scenarios.size + each]


def _searched_mcs(
    scenarios: Scenarios, curves: JointCurves, rows: Indices, rates: Floats
) -> Floats:
    """The objective at the MCS of `_all_mcs`; −inf where one misses the limit or cannot win."""
    allowed, nack = np.isfinite(rates), np.ones(rates.shape)
    some = curves.take(rows[allowed])
    nack[allowed] = some.first_round(some.limits(rates[allowed])).failure[:, 0]
    spent = np.ones(rates.shape)
    if scenarios.objective == "throughput":
        spent = np.where(scenarios.min_rate[:, None] > 0, rates / scenarios.min_rate[:, None], 2)
    is_safe = (nack <= curves.max_outage[rows]) & (nack * spent <= _RARE_NACK)
    tried = rates >= _FAR_LOWER * np.where(is_safe, rates, 0).max(axis=1, keepdims=True)
    value = np.full(rates.shape, -np.inf)
    is_costly = scenarios.feedback_bits is not None or scenarios.has_waterfall
    waiting = tried
    if is_costly and curves.scheme.follows_goal:
        # On a steady channel there is a narrow peak too, just before round 1 begins to fail.
        is_steep = np.diff(np.where(allowed, nack, 0), prepend=0, append=0) > _STEEP_NACKS
        waiting = _every_third(scenarios) | is_steep[:, :-1] | is_steep[:, 1:]
    # No MCS delivers more than its rate. So the low ones wait, and mostly need no tables at all.
    likely = _FAR_LOWER * np.where(nack < _USUAL_NACK, rates, 0).max(axis=1, keepdims=True)
    due = tried & waiting & (rates >= likely)
    while tried.any():
        if due.any():
            value[due], tried = curves.take(rows[due]).value(rates[due]), tried & ~due
        highest = value.max(axis=1, keepdims=True)
        is_rival = value >= highest - _RIVAL_MCS * abs(highest)
        if isinstance(curves, SteppedCurves):
            is_near = value >= highest - _RIVAL_MODULATION * abs(highest)
            is_rival |= is_near & _best_of_modulation(scenarios, value)
        is_rival = np.pad(is_rival, ((0, 0), (1, 1)))
        due = tried & (waiting | is_rival[:, :-2] | is_rival[:, 2:]) & (rates > highest)
        if not due.any():
            break
    return value
