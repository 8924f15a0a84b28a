"""The questions that can be asked about scenarios, whichever method then answers them.

A *scenario* is one operating point of a link with two HARQ rounds, and `Scenarios` holds an array
of them. Round 1 of a packet is sent at the *initial rate*. If it fails, the *scheme* decides on a
round 2, within a *delay limit*. The *outage* is the chance that a packet is lost, and the
*objective* is the average rate or the throughput. Rates are in nats per channel use.

A function here first settles a deadline that leaves a choice between one round and two
(`deadline`), and then hands the work to the evaluator that `chooser` picks. The required SNR is
built on the other answers: `required_snr.SnrSearch` asks for them at one SNR after another.

`library` and the service call these functions, and have checked the values before. Infinities and
NaN are part of the computation, so NumPy's warnings are turned off here for all that lies below.
"""

from dataclasses import replace

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask, Rows
from paharq_core.questions import deadline
from paharq_core.questions.chooser import evaluator_for
from paharq_core.questions.evaluator import SNR_FIGURES
from paharq_core.questions.plans import Plan
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import Performance, value_of
from paharq_core.radio.links.real_link import fading_of, mcs_table_of
from paharq_core.radio.tables import beam_grid
from paharq_core.radio.units import from_db
from paharq_core.search.required_snr import SnrGuess, SnrSearch

# The scenarios whose required SNRs are searched together: enough to hide Python's overhead, and few
# enough to stay in the cache.
_SEARCHED_TOGETHER = 2048


@np.errstate(all="ignore")
def find_performance(scenarios: Scenarios) -> Performance:
    """The performance at `initial_rate`, or without it at the best initial rate.

    The best rate maximises `objective` among those that meet `max_outage`. Every number is NaN
    for a scenario where no rate meets it, or where the objective rises without bound. At a given
    rate, only a scheme that follows its goal looks at those two.

    >>> scenarios = Scenarios(
    ...     scheme_name="pa_harq", snr=np.array([100.0]), sigma=np.array([0.1]),
    ...     min_rate=np.array([2.0]),
    ... )
    >>> best = find_performance(scenarios)
    >>> best.initial_rate.round(2).tolist(), best.average_rate.round(2).tolist()
    ([3.93], [2.93])
    """
    if scenarios.two_round_min_rate is not None:
        return deadline.best_performance(scenarios, find_performance)
    return evaluator_for(scenarios).performance()


@np.errstate(all="ignore")
def find_least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The least outage that can be reached, and the initial rate that reaches it.

    That rate is `initial_rate` if it is given. Otherwise `least_rate` must be above zero.
    """
    if scenarios.two_round_min_rate is not None:
        return deadline.least_outage(scenarios, find_least_outage)
    return evaluator_for(scenarios).least_outage()


@np.errstate(all="ignore")
def is_at_search_limit(scenarios: Scenarios, rate: Floats) -> Mask:
    """Whether each best initial rate is the highest that the search may try.

    The objective may then go on rising beyond it, so the rate is no true optimum.
    """
    two_round_min_rate = scenarios.two_round_min_rate
    if two_round_min_rate is None:
        return evaluator_for(scenarios).is_at_search_limit(rate)
    settled = deadline.at_its_rate(replace(scenarios, initial_rate=rate))
    has_two_rounds = rate >= two_round_min_rate
    return is_at_search_limit(settled, rate) & has_two_rounds


def least_rate(scenarios: Scenarios) -> Floats:
    """The lowest initial rate that may be used. Where it is zero, any outage can be reached."""
    if scenarios.initial_rate is not None:
        return scenarios.initial_rate
    table = mcs_table_of(scenarios.link)
    return scenarios.min_rate if table is None else np.maximum(scenarios.min_rate, table.rate.min())


@np.errstate(all="ignore")
def find_plan(scenario: Scenarios) -> Plan:
    """The rule for round 2 as a table, for one scenario at its `initial_rate`."""
    return evaluator_for(deadline.at_its_rate(scenario)).plan()


@np.errstate(all="ignore")
def find_longest_round(scenarios: Scenarios) -> Floats:
    """The longest round 2 in each scenario's plan at its `initial_rate`, in lengths of round 1.

    It decides the worst latency of a packet.
    """
    return evaluator_for(deadline.at_its_rate(scenarios)).longest_round()


def find_beam(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """For an array on the mast: its beam's mean gain at one antenna, and the error of its aim.

    The gain is linear. The error is the σ of the channel estimate by which the beam is aimed, from
    0 for an exact one to 1 for none.
    """
    fading = fading_of(scenarios.link)
    travel = scenarios.travel_wavelengths
    assert travel is not None
    return beam_grid.mean_gain(fading, travel), beam_grid.estimate_error(fading, travel)


@np.errstate(all="ignore")
def find_required_snr(scenarios: Scenarios) -> tuple[Floats, Performance]:
    """The least SNR in dB at which `find_performance` meets the targets, and what it gives there.

    The targets are `target_rate` for the objective, `max_outage`, or both. The SNR is +inf where
    the top of its range is not enough, and −inf where the bottom already is. The performance is NaN
    in both cases.

    This undoes the example of `find_performance`:

    >>> scenarios = Scenarios(
    ...     scheme_name="pa_harq", target_rate=np.array([2.93]), sigma=np.array([0.1]),
    ...     min_rate=np.array([2.0]),
    ... )
    >>> snr_db, there = find_required_snr(scenarios)
    >>> snr_db.round(2).tolist(), there.initial_rate.round(2).tolist()
    ([20.0], [3.93])
    """
    place: Rows = slice(None)
    if scenarios.size > 1 and evaluator_for(scenarios).effort().is_costly:
        scenarios, place = scenarios.distinct()
    figures, guess = evaluator_for(scenarios).snr_shortcut()
    unanswered = np.isnan(figures[0]).nonzero()[0]
    for start in range(0, unanswered.size, _SEARCHED_TOGETHER):
        rows = unanswered[start : start + _SEARCHED_TOGETHER]
        figures[:, rows] = _searched_snr(scenarios.take(rows), guess.take(rows))
    return figures[0, place], Performance(*figures[1:, place])


def _searched_snr(scenarios: Scenarios, guess: SnrGuess) -> Floats:
    """The required SNR in dB and the performance there, by figure and scenario."""
    trials = _SnrTrials(scenarios)
    search = SnrSearch(
        value=trials.value,
        least_outage=trials.least_outage,
        least_rate=least_rate(scenarios),
        has_given_rate=scenarios.initial_rate is not None,
        target_rate=scenarios.target_rate,
        max_outage=scenarios.max_outage,
        guess=guess,
        hints=evaluator_for(scenarios).snr_hints(),
    )
    return trials.figures_at(search.least_snr_db())


class _SnrTrials:
    """Answers scenarios at the SNRs that a search tries. `rows` says whose each SNR is.

    A search mostly ends on the last SNR that met the target rate. So each scenario's figures there
    are kept, and need not be computed again.
    """

    def __init__(self, scenarios: Scenarios) -> None:
        self._scenarios = scenarios
        self._last_met = np.full((SNR_FIGURES, scenarios.size), np.nan)

    def _at(self, snr_db: Floats, rows: Indices) -> Scenarios:
        return replace(self._scenarios.take(rows), snr=from_db(snr_db))

    def least_outage(self, snr_db: Floats, rows: Indices) -> Floats:
        outage, _ = find_least_outage(self._at(snr_db, rows))
        return outage

    def value(self, snr_db: Floats, rows: Indices) -> Floats:
        """The objective, or NaN where there is no answer."""
        performance = find_performance(self._at(snr_db, rows))
        value = value_of(self._scenarios.objective, performance)
        target = self._scenarios.target_rate
        is_met = value >= (0 if target is None else target[rows])
        figures = np.array([snr_db, *vars(performance).values()])
        self._last_met[:, rows[is_met]] = figures[:, is_met]
        return value

    def figures_at(self, snr_db: Floats) -> Floats:
        """The SNR on which each search ended, and below it the performance there. Call it last."""
        figures = self._last_met
        is_new = figures[0] != snr_db
        figures[:, is_new] = np.nan
        rows = (is_new & np.isfinite(snr_db)).nonzero()[0]
        if rows.size:
            performance = find_performance(self._at(snr_db[rows], rows))
            figures[1:, rows] = list(vars(performance).values())
        figures[0] = snr_db
        return figures
