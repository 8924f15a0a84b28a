"""After every NACK, round 2 gets the length that maximises the packet's expected rate.

Round 1 is sent at the initial rate R and meets the gain ĝ. Round 2 meets the gain g, which differs
from ĝ by the prediction error σ. The paper's `pa_harq` sizes round 2 as if g were ĝ, and so loses
about half of them. This scheme picks the final rate r that maximises r·S, where S is the chance
that round 2 succeeds. With a good prediction it counts on a little less than ĝ, and rarely fails.
The delay limit demands r ≥ R_min.

This module is for the paper's link, a flat Rayleigh path. There, at the mean SNR p, a gain x
carries C(x) = log(1 + px) nats per channel use, and t and t_min are the gains that just carry R and
R_min. `adaptive_length` has the rule for one ĝ, and `adaptive_average` its mean over ĝ. From those,
this module makes the performance, the R of the highest average rate η, and a table of the rule for
the simulator and the plan. On any other link, `priced_rule` plans round 2, at a price of zero.

At 20 dB, with σ = 0.1 and R_min = 2, where the best η of `pa_harq` is 2.930:

>>> link = RayleighLink.of(snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0]))
>>> with np.errstate(all="ignore"):  # As for every caller: a logarithm may meet a zero.
...     rate = _best_rate(link)
...     print(f"R = {rate[0]:.2f}, η = {formulas(link, rate).average_rate[0]:.3f}")
R = 5.69, η = 3.823
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import NEAR_ZERO, ROUNDING, TINY, Floats, in_blocks
from paharq_core.numerics.roots import interpolated_root
from paharq_core.radio.channels.channel import SIGMA_FLOOR
from paharq_core.radio.links.performance import NEGLIGIBLE_GAIN, Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, Rule, SecondRound
from paharq_core.radio.units import to_db
from paharq_core.schemes import open_loop
from paharq_core.schemes.adaptive_average import Averages, averages
from paharq_core.schemes.adaptive_length import free_plan
from paharq_core.schemes.scheme import PacketRule, Scheme, two_round_performance
from paharq_core.search.curves import RateCurves
from paharq_core.search.optimum import global_best_rate

# Scenarios at a time. It is below the usual, since a Marcum Q at every node makes large arrays.
_BLOCK_SIZE = 128
# The quick search for the best R evaluates each scenario at five rates, so it takes fewer.
_QUICK_BLOCK_SIZE = _BLOCK_SIZE // 4

# With t_min up to here the average rate has one peak. From about 0.9 it can have a second.
_ONE_PEAK_UP_TO = 0.7
# Below this σ, the peak is too flat for the slope to find.
_LEAST_GUESSED_SIGMA = 1e-10
# The window around a guess of t, in which η′ is sampled: five Chebyshev points, which suit the
# polynomial that is laid through them. A wider window misses less often, and is less exact.
_WINDOW = 0.25 * np.polynomial.chebyshev.chebpts1(5)
# A window that misses the peak moves by this share of its width, so that it overlaps the last one.
_WINDOW_MOVE = 0.9
# Each move costs as much as the first try. After this many, the global search takes over.
_MOST_MOVES = 2

# The first guess of t at the peak was fitted to the global search's optima. Its constants only save
# steps. The guess is the sum of three terms, and the first is linear in log σ, above a floor.
_GUESS_AT_UNIT_SIGMA = 0.62
_GUESS_PER_LOG_SIGMA = -0.98
_LEAST_GUESS = 1.07
# The second term is interpolated in the SNR.
_GUESS_SNRS_DB = (-10, 0, 10, 20, 40, 80)
_GUESS_AT_SNRS = (0.8, 0.42, 0.1, 0, 0.08, 0.36)
# The third is t_min times a factor that is linear in σ.
_GUESS_PER_T_MIN = 0.9
_GUESS_PER_T_MIN_AND_SIGMA = -0.5

# The table of the rule ends at t, or at this gain if that is lower. No draw ever reaches it.
_HIGHEST_TABULATED_GAIN = 2 * NEGLIGIBLE_GAIN
# It runs over the log odds from −24 to 24, so to within 4e-11 of either end of the gains.
_TABLE_SPAN = 24.0
# Each point costs a root search. With this many, the tests find no bias from the interpolation that
# a billion trials could see.
_TABLE_POINTS = 4097
# Just short of the last point, so that the point on its right still exists.
_LAST_TABLE_POSITION = _TABLE_POINTS - 1.000001


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its initial rate: round 1, plus `averages` of round 2."""
    t = link.threshold(rate)
    has_second_round = rate - link.min_rate > 0
    first_round = np.exp(-t)
    first_failure = -np.expm1(-t)

    # At R = R_min there is no time for a round 2, so each NACK is a loss, of round 1's length.
    zero = np.zeros_like(t)
    after_nack = np.array(
        Averages(share=zero, decoded=zero, lost=first_failure, length=first_failure, slope=zero)
    )
    rows = has_second_round.nonzero()[0]
    after_nack[:, rows] = averages(link.take(rows), rate[rows], t[rows])
    share, decoded, lost, length, _ = after_nack

    # The bounds keep the quadrature's small error from giving an impossible result.
    relative_length = np.maximum(first_round + length, 1)
    return two_round_performance(
        rate,
        average_rate=rate * np.minimum(first_round + share, 1),
        decoded=np.minimum(first_round + decoded, 1),
        outage=np.minimum(lost, first_failure),
        first_round=first_round,
        retransmitted=np.where(has_second_round, first_failure, 0),
        # Without a delay limit, the mean length can be infinite.
        relative_length=np.where(link.min_rate > 0, relative_length, np.nan),
    )


def _guess_threshold(link: RayleighLink) -> Floats:
    """t at the peak of η, mostly to within 0.2. Unlike R, it changes little with the SNR."""
    sigma = link.channel.sigma
    by_sigma = np.maximum(_GUESS_AT_UNIT_SIGMA + _GUESS_PER_LOG_SIGMA * np.log(sigma), _LEAST_GUESS)
    by_snr = np.interp(to_db(link.snr), _GUESS_SNRS_DB, _GUESS_AT_SNRS)
    per_t_min = _GUESS_PER_T_MIN + _GUESS_PER_T_MIN_AND_SIGMA * sigma
    guess: Floats = by_sigma + by_snr + link.threshold(link.min_rate) * per_t_min
    return guess


def _peak_near(link: RayleighLink, guess: Floats, moves: int = _MOST_MOVES) -> Floats:
    """The t at which η′ = 0, from a few points around a guess; NaN if it is far from there.

    All the points are evaluated in one call, which for few scenarios is cheaper than the steps of
    a root finder. Where the window misses, it is moved uphill, at most `moves` times.
    """
    t = guess[:, None] + _WINDOW
    samples = link.take(np.repeat(np.arange(guess.size), _WINDOW.size))
    sample_rates = samples.capacity(t.ravel())
    second_round_slope = averages(samples, sample_rates, t.ravel()).slope.reshape(t.shape)
    # η′ is e^−t plus that slope. Times e^t it keeps its root, and loses the exponential decay.
    scaled_slope = 1 + second_round_slope * np.exp(t)
    peak = interpolated_root(t, scaled_slope)
    if not moves:
        return peak

    uphill = np.sign(scaled_slope[:, 0])
    moved_guess = guess + uphill * _WINDOW_MOVE * np.ptp(_WINDOW)
    is_above_t_min = moved_guess + _WINDOW[0] > link.threshold(link.min_rate)
    missed = (np.isnan(peak) & is_above_t_min).nonzero()[0]
    if missed.size:
        peak[missed] = _peak_near(link.take(missed), moved_guess[missed], moves - 1)
    return peak


def _only_peak(link: RayleighLink) -> Floats:
    """The best R of scenarios that have one peak, or NaN where the quick search misses it."""
    return link.capacity(_peak_near(link, _guess_threshold(link)))


def _best_rate(link: RayleighLink) -> Floats:
    """The R of the highest average rate: the root of η′ where that is safe, or else by search."""
    # With a perfect prediction η′ = e^−t > 0, though the curve ends flat to every digit. So the top
    # of the range is best. NaN marks the scenarios that are still to be solved.
    sigma = link.channel.sigma
    rate = np.where(sigma > SIGMA_FLOOR, np.nan, link.rate_limit())

    has_one_peak = link.threshold(link.min_rate) <= _ONE_PEAK_UP_TO
    usual = (has_one_peak & (sigma > _LEAST_GUESSED_SIGMA)).nonzero()[0]
    if usual.size:
        rate[usual] = in_blocks(
            lambda rows: _only_peak(link.take(usual[rows])), usual.size, _QUICK_BLOCK_SIZE
        )

    unsolved = np.isnan(rate).nonzero()[0]
    if unsolved.size:
        rate[unsolved] = global_best_rate(_SEARCHED_CURVES, link.take(unsolved), "average_rate")
    return rate


@dataclass(frozen=True)
class AdaptiveRule:
    """The rule of one scenario as a table, so that a simulated packet needs no root search.

    A plan counts on some gain y in round 2. The table holds it as the *gap* of `adaptive_length`:

        √y = ρ·√ĝ + gap·σ/√2,    ρ = √(1 − σ²).

    The gap is the plan's margin in units of σ, so it keeps its digits however small σ is. It is
    that of the *free* plan, which ignores the delay limit. The limit is applied to each packet
    exactly, so the kink where it starts to bind is never interpolated.

    Called with a simulated link, the rule sends packets. With a good prediction the gap is
    negative, so the plan counts on less than it expects:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0])
    ... )
    >>> AdaptiveRule.of(link, rate=5.0).gap(np.array([0.5, 1.0])).round(1).tolist()
    [-2.4, -3.0]
    """

    top: float
    """The gain at which the table ends."""
    gaps: Floats
    """The gaps at even steps of log(ĝ/(top − ĝ)), which are fine at both ends of the range."""

    @classmethod
    def of(cls, link: RayleighLink, rate: float) -> "AdaptiveRule":
        t = max(link.threshold(np.array([rate])).item(), NEAR_ZERO)
        top = min(t, _HIGHEST_TABULATED_GAIN)
        odds = np.exp(np.linspace(-_TABLE_SPAN, _TABLE_SPAN, _TABLE_POINTS))
        x = top * odds / (1 + odds)
        nodes = link.take(np.zeros(_TABLE_POINTS, dtype=np.intp))
        # These are t − x and R − C(x), in forms that do not cancel as x nears t.
        below_t = t - top + top / (1 + odds)
        shortfall = np.log1p(below_t / (x + 1 / nodes.snr))
        return cls(top, free_plan(nodes, x, shortfall).gap)

    def gap(self, x: Floats) -> Floats:
        """The gap at each gain `x` of round 1. The table is even, so a cell needs no search."""
        log_odds = np.log(np.maximum(x, TINY) / np.maximum(self.top - x, ROUNDING * self.top))
        position = (log_odds + _TABLE_SPAN) * ((_TABLE_POINTS - 1) / (2 * _TABLE_SPAN))
        position = np.clip(position, 0, _LAST_TABLE_POSITION)
        cell = position.astype(np.intp)
        left = self.gaps.take(cell)
        return left + (position - cell) * (self.gaps.take(cell + 1) - left)

    def _planned_gain(self, x: Floats, sigma: float, rho: float) -> Floats:
        """The gain y that the free plan counts on, after a round 1 at the gain `x`."""
        amplitude: Floats = rho * np.sqrt(x) + sigma * np.sqrt(0.5) * self.gap(x)
        return np.maximum(amplitude, 0) ** 2

    def second_round(self, snr: float, sigma: float, rho: float, nack: Nack) -> SecondRound:
        """With its first three arguments bound, this is the table as a `nacks.Rule`."""
        first_gain = np.expm1(nack.information) / snr
        free_capacity = np.log1p(snr * self._planned_gain(first_gain, sigma, rho))
        return SecondRound.counting_on(free_capacity, nack)

    def __call__(self, link: SimulatedLink, packets: int) -> Tally:
        first_round, nacks = link.first_round(packets, needs_shortfall=True)
        shortfall = np.maximum(link.rate - link.capacity(nacks.gain), TINY)
        planned_gain = self._planned_gain(nacks.gain, link.sigma, link.rho)
        free_capacity = link.capacity(planned_gain)
        # Even the longest round 2, of (R − R_min)/R_min times round 1, needs this much.
        per_shortfall = link.min_rate / (link.rate - link.min_rate)
        least_capacity = np.maximum(shortfall * per_shortfall, NEAR_ZERO)
        capacity = np.maximum(free_capacity, least_capacity)
        share = capacity / (shortfall + capacity)  # r/R
        if link.is_ideal:
            # The free plan is judged by gains, not capacities. At σ = 0 the two gains are then the
            # same number, and no rounding of a logarithm can lose the packet.
            gain = link.receiver_gains(nacks.gain)
            decoded = (gain >= planned_gain) & (link.capacity(gain) >= least_capacity)
        else:
            decoded = link.redundancy_decodes(nacks, share)
        return Tally.with_redundancy(packets, first_round, share, decoded)


def _packet_rule(link: RayleighLink, rate: float) -> PacketRule:
    return AdaptiveRule.of(link, rate) if rate > link.min_rate.item() else open_loop.send


def _exact_rule(link: RayleighLink, rate: float) -> Rule:
    table = AdaptiveRule.of(link, rate)
    snr = link.snr.item()
    sigma = link.channel.sigma.item()
    rho = link.channel.rho.item()
    return partial(table.second_round, snr, sigma, rho)


# The curves without `_best_rate`, for the global search on which it falls back. The outage can fall
# as R rises, since a shorter round 1 leaves more of the delay limit to round 2.
_SEARCHED_CURVES = RateCurves(
    formulas=formulas, outage_rises=False, costly=True, block_size=_BLOCK_SIZE
)

SCHEME = Scheme(
    title="PA-HARQ, adaptive",
    description="Round 2 has the length that gives the highest average rate, whatever is lost.",
    second_round=None,
    variable_length=True,
    closed_forms=replace(_SEARCHED_CURVES, best_rate=_best_rate),
    exact_rule=_exact_rule,
    packet_rule=_packet_rule,
)
