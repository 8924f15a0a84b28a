"""The best initial rate R of a modem that can send at any rate, where no formula gives it.

A higher R carries more in a packet that round 1 decodes, and fails more often. The objective can
have several peaks in R, and the outage is not monotone in R, since a higher R shortens round 1
and leaves more of the delay limit to round 2. So R is tried on a grid, and `grid_search` then
closes in on the best peaks and on the rates where the outage meets its limit. This module lays
out that grid, for `joint_answers`.

Rates are in nats per channel use. The delay limit is a least final rate R_min: a packet whose
round 2 is ℓ times as long as round 1 has the rate R/(1 + ℓ). The grid is laid out in the *score*
u of round 1, where the normal distribution Φ(u) is the chance that round 1 fails at that rate. On
that scale the peaks are about as wide at every SNR and on every channel.

Each function takes a block of scenarios (operating points) and their `curves`, which give the
objective and the outage at any R.
"""

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import MAX_RATE, NEGLIGIBLE_GAIN
from paharq_core.radio.links.real_link import typical_gain
from paharq_core.radio.modems import modem
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.scheme import JUST_BELOW
from paharq_core.search import grid_search

# A scheme that plans round 2 for its goal has one broad peak, and each of its rates is costly. So
# it gets few scores, from a round 1 that fails once in 1,500 packets to one that always does.
_FEW_SCORES = np.array([-3.2, -1.9, -0.9, -0.1, 0.7, 1.6, 2.7, 4.2])
# A fixed rule is cheap, and can have several peaks. At the first score, round 1 never fails.
_MANY_SCORES = np.append(-8.9, np.arange(-6, 5.1, 0.6))
# If round 1 misses even R_min at a score above this (84 % of packets), most of those scores are
# ruled out. They are then raised to stand above R_min's score, `_CROWDED_SCORE_STEP` apart.
_CROWDED_FROM_SCORE = 1
_CROWDED_SCORE_STEP = 0.15
# A link is *starved* if round 1 misses even R_min at a score above this (31 % of packets). Its
# curves have several peaks close above R_min, so these multiples of R_min are tried too.
_STARVED_SCORE = -0.5
_MULTIPLES_IF_STARVED = np.array([1.01, 1.05, 1.12, 1.25, 1.6, 1.8, 2.3, 2.7, 3.2, 4])
# Multiples of R_min that are always tried: no time for a round 2, a short one, and two equal
# rounds, near which the outage is least.
_MULTIPLES = np.array([1, 1.4, 2])

# A bound on the share of the objective that the search may miss. It mostly misses a tenth of that.
_TOLERANCE = 1e-3
# A planned round 2 grows long as R nears the last rate that meets the outage limit, so the
# objective bends down just before it. Rates are also tried these shares of a grid step inside it.
_INSIDE_AN_EDGE = np.array([0.02, 0.15])
# With all its time used, a packet is lost if a weighted mean of the two rounds' information is
# below R_min. While that is rarer than this, equal weights make it rarest: R = 2·R_min.
_EQUAL_ROUNDS_BEST_BELOW = 0.2


def best_rate(scenarios: Scenarios, curves: JointCurves) -> Floats:
    """The R with the highest objective that meets the limit on the outage, or NaN if none does."""

    def value(rows: Indices, rate: Floats) -> Floats:
        return curves.take(rows).value(rate)

    def outage(rows: Indices, rate: Floats) -> Floats:
        return curves.take(rows).searched_outage(rate)

    grid = _rate_grid(scenarios, curves)
    inside = _INSIDE_AN_EDGE if curves.scheme.follows_goal else np.empty(0)
    return grid_search.best_within(grid, value, outage, scenarios.max_outage, _TOLERANCE, inside)


def least_outage(scenarios: Scenarios, curves: JointCurves) -> tuple[Floats, Floats]:
    """The least outage at any R, and that R."""
    rate = np.minimum(2 * scenarios.min_rate, MAX_RATE)
    outage = np.ones(scenarios.size)
    # On the paper's link, one flat Rayleigh path, two equal rounds mostly spare the search. That
    # needs both rounds to count in full, and a scheme that can use all of a packet's time.
    if scenarios.link.is_papers and curves.scheme.follows_goal:
        outage = curves.least_outage(rate)
    rows = np.flatnonzero(outage > _EQUAL_ROUNDS_BEST_BELOW)
    if rows.size:
        searched = curves.take(rows)
        rate[rows] = _safest_rate(scenarios.take(rows), searched)
        outage[rows] = searched.least_outage(rate[rows])
    return outage, rate


def highest_rate(scenarios: Scenarios) -> Floats:
    """The top of the search, in nats per channel use.

    With a round 2 of any length, the throughput can rise without end as round 1 shrinks to a mere
    probe of the channel. So the search ends where round 1 never decodes, at log(1 + 40·G·SNR) for
    the link's typical gain G. It goes at least to R_min + 1, and to 2·R_min, where a packet has
    time for two equal rounds. A scheme with a round 2 of fixed length needs no such end.
    """
    if not scenarios.scheme.variable_length:
        return np.full(scenarios.size, MAX_RATE)
    strongest_snr = NEGLIGIBLE_GAIN * typical_gain(scenarios.link) * scenarios.received_snr()
    never_decoded = np.log1p(strongest_snr)
    least_top = np.maximum(scenarios.min_rate + 1, 2 * scenarios.min_rate)
    return np.minimum(np.maximum(never_decoded, least_top), MAX_RATE)


def _safest_rate(scenarios: Scenarios, curves: JointCurves) -> Floats:
    def outage(rows: Indices, rate: Floats) -> Floats:
        return curves.take(rows).searched_outage(rate)

    points = grid_search.reliability(_rate_grid(scenarios, curves), outage)
    return points.x[points.best()]


def _rate_grid(scenarios: Scenarios, curves: JointCurves) -> Floats:
    """Initial rates that tell every peak of the objective and every dip of the outage apart.

    There is one row for each scenario, in no order and with repeats.
    """
    min_rate = curves.min_rate[:, None]
    top = highest_rate(scenarios)[:, None]
    min_rate_score = curves.joint.first_round(min_rate).score
    rates = _rates_at_scores(curves, min_rate_score)
    if curves.scheme.variable_length:
        halfway_to_top = np.sqrt(rates[:, -1:] * top)
        multiples = np.where(min_rate_score > _STARVED_SCORE, _MULTIPLES_IF_STARVED, 1)
        further_rates = [halfway_to_top, top, min_rate * multiples]
    else:
        # Two equal rounds have a peak of their own, at rates that they carry only together.
        carried_by_both = rates * (1 + curves.efficiency)
        # The curves jump at 2·R_min, from where the delay limit allows that round 2.
        last_with_one_round = min_rate * (2 * JUST_BELOW)
        further_rates = [carried_by_both, last_with_one_round]
    grid: Floats = np.concatenate([rates, *further_rates, min_rate * _MULTIPLES], axis=1)
    bottom = np.where(min_rate > 0, min_rate, rates[:, :1])
    return np.clip(grid, np.minimum(bottom, top), top)


def _rates_at_scores(curves: JointCurves, min_rate_score: Floats) -> Floats:
    """The rates at which round 1 has the scores of the grid, with one row for each scenario."""
    joint = curves.joint
    scores = _FEW_SCORES if curves.scheme.follows_goal else _MANY_SCORES
    crowded_scores = min_rate_score + _CROWDED_SCORE_STEP * np.arange(scores.size)
    is_crowded = min_rate_score > _CROWDED_FROM_SCORE
    scores = np.where(is_crowded, np.maximum(scores, crowded_scores), scores)
    log_snr = joint.first_log_snr(np.clip(scores, *joint.score_range))
    return modem.information(joint.order[:, None], log_snr)
