"""What can be asked about scenarios."""

from dataclasses import replace

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask, Rows, in_blocks
from paharq_core.questions import deadline, joint_answers, newton_snr, rate_search
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import PERFORMANCE_NAMES, Performance, value_of
from paharq_core.radio.links.real_link import fading_of, mcs_table_of, typical_gain
from paharq_core.radio.tables import beam_grid
from paharq_core.radio.units import from_db
from paharq_core.search import optimum
from paharq_core.search.curves import RateCurves
from paharq_core.search.required_snr import Likely, SnrSearch

# Scenarios searched together: enough to hide Python's overhead, few enough to stay in the cache.
_BLOCK = 2048
# A search that ends at the top of its range comes back with a few digits of rounding.
_AT_THE_TOP = 1 - 1e-9
_REAL_LINK_GAIN_DB = 2.0  # of its diversity, less its coding gap: a first guess
_EXACT_TOLERANCE_DB, _TABULATED_TOLERANCE_DB = 1e-5, 2e-3
_SLACK_DB = 8e-3  # a search for the best rate is about this rough


@np.errstate(all="ignore")
def find_performance(scenarios: Scenarios) -> Performance:
    """The performance at `initial_rate`, or without it at the best initial rate.

    The best rate maximises `objective` among those that meet `max_outage`. Every number is NaN
    for a scenario where no rate meets it, or where the objective rises without bound. At a given
    rate, only a scheme that follows its goal looks at those two.
    """
    if scenarios.two_round_min_rate is not None:
        return deadline.best_performance(scenarios, find_performance)
    if (curves := scenarios.closed_forms) is None:
        return joint_answers.performance(scenarios)
    performance: Performance = in_blocks(
        lambda rows: _by_closed_forms(curves, scenarios.take(rows)), scenarios.size, _BLOCK
    )
    return performance


def _by_closed_forms(curves: RateCurves, scenarios: Scenarios) -> Performance:
    link, rate = scenarios.papers_link(), scenarios.initial_rate
    if rate is None:
        rate = optimum.best_rate(curves, link, scenarios.objective, scenarios.max_outage)
    known = np.isfinite(rate)
    if np.count_nonzero(known) == known.size:
        return curves.performance(link, rate)
    found = np.full((len(PERFORMANCE_NAMES), rate.size), np.nan)
    found[:, known] = list(vars(curves.performance(link.take(known), rate[known])).values())
    return Performance(*found)


@np.errstate(all="ignore")
def find_least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The least outage that can be reached, and the initial rate that reaches it.

    That rate is `initial_rate` if it is given. Otherwise `least_rate` must be above zero.
    """
    if scenarios.two_round_min_rate is not None:
        return deadline.least_outage(scenarios, find_least_outage)
    if (curves := scenarios.closed_forms) is None:
        return joint_answers.least_outage(scenarios)
    link, rate = scenarios.papers_link(), scenarios.initial_rate
    return optimum.least_outage(curves, link) if rate is None else (curves.outage(link, rate), rate)


@np.errstate(all="ignore")
def find_required_snr(scenarios: Scenarios) -> tuple[Floats, Performance]:
    """The least SNR in dB at which `find_performance` meets the targets, and what it gives there.

    The SNR is +inf where the top of its range is not enough, and −inf where the bottom already is.
    The performance is NaN in both cases.
    """
    place: Rows = slice(None)
    if scenarios.size > 1 and ((curves := scenarios.closed_forms) is None or curves.costly):
        scenarios, place = scenarios.distinct()
    found, (guess_db, slope) = newton_snr.required_snr(scenarios)
    left = np.isnan(found[0]).nonzero()[0]
    for start in range(0, left.size, _BLOCK):
        rows = left[start : start + _BLOCK]
        found[:, rows] = _required_snr(scenarios.take(rows), Likely(guess_db[rows], slope[rows]))
    return found[0, place], Performance(*found[1:, place])


def _required_snr(scenarios: Scenarios, likely: Likely) -> Floats:
    # The search mostly ends on its last SNR that met the rate, which so need not be answered again.
    last_met = np.full((1 + len(PERFORMANCE_NAMES), scenarios.size), np.nan)

    def at(snr_db: Floats, rows: Indices) -> Scenarios:
        return replace(scenarios.take(rows), snr=from_db(snr_db))

    def value(snr_db: Floats, rows: Indices) -> Floats:
        performance = find_performance(at(snr_db, rows))
        value = value_of(scenarios.objective, performance)
        is_met = value >= (0 if scenarios.target_rate is None else scenarios.target_rate[rows])
        last_met[:, rows[is_met]] = np.array([snr_db, *vars(performance).values()])[:, is_met]
        return value

    curves, is_free = scenarios.closed_forms, scenarios.initial_rate is None
    keeps_rising = is_free and mcs_table_of(scenarios.link) is None
    link, is_unbounded = scenarios.link, curves is not None and curves.unbounded
    snr_db = SnrSearch(
        value=value,
        least_outage=lambda *where: find_least_outage(at(*where))[0],
        least_rate=least_rate(scenarios),
        target_rate=scenarios.target_rate,
        max_outage=scenarios.max_outage,
        likely=likely,
        tolerance_db=_TABULATED_TOLERANCE_DB if curves is None else _EXACT_TOLERANCE_DB,
        slack_db=_SLACK_DB if curves is None and keeps_rising else 0,
        real_link_gain_db=None
        if link.is_papers
        else _REAL_LINK_GAIN_DB + 10 * np.log10(typical_gain(link) / link.implementation_loss),
        may_be_unbounded=is_unbounded and is_free and scenarios.max_outage is None,
    ).least_snr_db()
    is_new = last_met[0] != snr_db
    last_met[:, is_new] = np.nan
    if (rows := (is_new & np.isfinite(snr_db)).nonzero()[0]).size:
        last_met[1:, rows] = list(vars(find_performance(at(snr_db[rows], rows))).values())
    last_met[0] = snr_db
    return last_met


def find_beam(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """For an array: its mean gain at one antenna, and σ of the estimate by which it is aimed."""
    fading, travel = fading_of(scenarios.link), scenarios.travel_wavelengths
    assert travel is not None
    return beam_grid.mean_gain(fading, travel), beam_grid.estimate_error(fading, travel)


def least_rate(scenarios: Scenarios) -> Floats:
    """The lowest initial rate that may be used. Where it is zero, any outage can be reached."""
    if scenarios.initial_rate is not None:
        return scenarios.initial_rate
    table = mcs_table_of(scenarios.link)
    return scenarios.min_rate if table is None else np.maximum(scenarios.min_rate, table.rate.min())


@np.errstate(all="ignore")
def is_at_search_limit(scenarios: Scenarios, rate: Floats) -> Mask:
    """Whether each best initial rate is the highest that the search may try."""
    if (two_rounds := scenarios.two_round_min_rate) is not None:
        settled = deadline.at_its_rate(replace(scenarios, initial_rate=rate))
        return is_at_search_limit(settled, rate) & (rate >= two_rounds)
    curves = scenarios.closed_forms
    if curves is None:
        if mcs_table_of(scenarios.link) is None:
            return rate >= rate_search.highest_rate(scenarios) * _AT_THE_TOP
        return np.zeros(scenarios.size, dtype=np.bool_)
    if curves.single_peak and scenarios.objective == "average_rate":
        return np.zeros(scenarios.size, dtype=np.bool_)
    return rate >= curves.branches(scenarios.papers_link())[-1][1] * _AT_THE_TOP
