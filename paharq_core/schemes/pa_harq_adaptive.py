"""After every NACK, round 2 gets the length that maximises its expected rate.

The paper sizes round 2 as if g were ĝ, and so loses about half of them. `adaptive_length` has the
rule, and `adaptive_average` its mean over ĝ.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import NEAR_ZERO, ROUNDING, TINY, Floats, in_blocks
from paharq_core.numerics.roots import interpolated_root
from paharq_core.radio.channel import SIGMA_FLOOR
from paharq_core.radio.link import NEGLIGIBLE_GAIN, Link, Performance
from paharq_core.radio.nacks import Nack, Rule, SecondRound
from paharq_core.radio.units import to_db
from paharq_core.schemes import open_loop
from paharq_core.schemes.adaptive_average import Averages, averages
from paharq_core.schemes.adaptive_length import free_plan
from paharq_core.schemes.scheme import PacketRule, Scheme, two_round_performance
from paharq_core.search.curves import RateCurves
from paharq_core.search.optimum import global_best_rate

_BLOCK = 128
# With t_min up to here the average rate has one peak. From about 0.9 it can have a second.
_ONE_PEAK_UP_TO = 0.7
_AROUND_GUESS = 0.25 * np.polynomial.chebyshev.chebpts1(5)
# A first guess of t at the peak, fitted to the global search's optima. It only saves steps: a guess
# that misses is moved, and then given up for that search.
_GUESS_AT_UNIT_SIGMA, _GUESS_PER_LOG_SIGMA, _LEAST_GUESS = 0.62, -0.98, 1.07
_GUESS_BY_SNR_DB = (-10, 0, 10, 20, 40, 80), (0.8, 0.42, 0.1, 0, 0.08, 0.36)
_GUESS_PER_T_MIN, _GUESS_PER_T_MIN_AND_SIGMA = 0.9, -0.5
_LEAST_GUESSED_SIGMA = 1e-10  # below it the peak is too flat for the slope to find


def formulas(link: Link, rate: Floats) -> Performance:
    t, room = link.threshold(rate), rate - link.min_rate
    first_round, nack = np.exp(-t), -np.expm1(-t)
    none = np.zeros_like(t)
    second = np.array(Averages(none, none, nack, nack, none))
    retries = (room > 0).nonzero()[0]
    second[:, retries] = averages(link.take(retries), rate[retries], t[retries])
    share, decoded, lost, length, _ = second
    return two_round_performance(
        rate,
        average_rate=rate * np.minimum(first_round + share, 1),
        decoded=np.minimum(first_round + decoded, 1),
        outage=np.minimum(lost, nack),
        first_round=first_round,
        retransmitted=np.where(room > 0, nack, 0),
        relative_length=np.where(link.min_rate > 0, np.maximum(first_round + length, 1), np.nan),
    )


def _guess_threshold(link: Link) -> Floats:
    """t at the peak, mostly to within 0.2."""
    sigma = link.channel.sigma
    by_sigma = np.maximum(_GUESS_AT_UNIT_SIGMA + _GUESS_PER_LOG_SIGMA * np.log(sigma), _LEAST_GUESS)
    guess: Floats = by_sigma + np.interp(to_db(link.snr), *_GUESS_BY_SNR_DB)
    per_t_min = _GUESS_PER_T_MIN + _GUESS_PER_T_MIN_AND_SIGMA * sigma
    return guess + link.threshold(link.min_rate) * per_t_min


def _peak_near(link: Link, guess: Floats, moves: int = 2) -> Floats:
    """The t at which η′ = 0, from a few points around a guess; NaN if it is far from there."""
    t = guess[:, None] + _AROUND_GUESS
    points = link.take(np.repeat(np.arange(guess.size), _AROUND_GUESS.size))
    slope = averages(points, points.capacity(t.ravel()), t.ravel()).slope.reshape(t.shape)
    rise = 1 + slope * np.exp(t)  # η′·e^t
    peak = interpolated_root(t, rise)
    moved = guess + np.sign(rise[:, 0]) * 0.9 * np.ptp(_AROUND_GUESS)
    has_room = moved + _AROUND_GUESS[0] > link.threshold(link.min_rate)
    if moves and (missed := (np.isnan(peak) & has_room).nonzero()[0]).size:
        peak[missed] = _peak_near(link.take(missed), moved[missed], moves - 1)
    return peak


def _only_peak(link: Link) -> Floats:
    return link.capacity(_peak_near(link, _guess_threshold(link)))


def _best_rate(link: Link) -> Floats:
    # With a perfect prediction η′ = e^−t > 0, though the curve ends flat to every digit.
    sigma = link.channel.sigma
    rate = np.where(sigma > SIGMA_FLOOR, np.nan, link.rate_limit())
    has_one_peak = link.threshold(link.min_rate) <= _ONE_PEAK_UP_TO
    usual = (has_one_peak & (sigma > _LEAST_GUESSED_SIGMA)).nonzero()[0]
    if usual.size:
        rate[usual] = in_blocks(
            lambda rows: _only_peak(link.take(usual[rows])), usual.size, _BLOCK // 4
        )
    if (others := np.isnan(rate).nonzero()[0]).size:
        rate[others] = global_best_rate(_SEARCHED, link.take(others), "average_rate")
    return rate


@dataclass(frozen=True)
class AdaptiveRule:
    """The free plan's gap, tabulated over log(x/(top − x)), which is fine at both ends.

    The delay limit is applied to each packet exactly, so the kink is never interpolated.
    """

    top: float
    gaps: Floats

    _SPAN = 24.0
    _POINTS = 4097

    @classmethod
    def of(cls, link: Link, rate: float) -> "AdaptiveRule":
        t = max(link.threshold(np.array([rate])).item(), NEAR_ZERO)
        top = min(t, 2 * NEGLIGIBLE_GAIN)
        odds = np.exp(np.linspace(-cls._SPAN, cls._SPAN, cls._POINTS))
        x, nodes = top * odds / (1 + odds), link.take(np.zeros(cls._POINTS, dtype=np.intp))
        shortfall = np.log1p((t - top + top / (1 + odds)) / (x + 1 / nodes.snr))
        return cls(top, free_plan(nodes, x, shortfall).gap)

    def gap(self, x: Floats) -> Floats:
        log_odds = np.log(np.maximum(x, TINY) / np.maximum(self.top - x, ROUNDING * self.top))
        position = (log_odds + self._SPAN) * ((self._POINTS - 1) / (2 * self._SPAN))
        position = np.clip(position, 0, self._POINTS - 1.000001)
        cell = position.astype(np.intp)
        left = self.gaps.take(cell)
        return left + (position - cell) * (self.gaps.take(cell + 1) - left)

    def _planned_gain(self, x: Floats, sigma: float, rho: float) -> Floats:
        amplitude: Floats = rho * np.sqrt(x) + sigma * np.sqrt(0.5) * self.gap(x)
        return np.maximum(amplitude, 0) ** 2

    def second_round(self, snr: float, sigma: float, rho: float, nack: Nack) -> SecondRound:
        free = np.log1p(snr * self._planned_gain(np.expm1(nack.information) / snr, sigma, rho))
        return SecondRound.counting_on(free, nack)

    def __call__(self, link: SimulatedLink, packets: int) -> Tally:
        first_round, nacks = link.first_round(packets, needs_shortfall=True)
        shortfall = np.maximum(link.rate - link.capacity(nacks.gain), TINY)
        planned = self._planned_gain(nacks.gain, link.sigma, link.rho)
        free = link.capacity(planned)
        least = np.maximum(shortfall * (link.min_rate / (link.rate - link.min_rate)), NEAR_ZERO)
        capacity = np.maximum(free, least)
        share = capacity / (shortfall + capacity)
        if link.is_ideal:
            gain = link.receiver_gains(nacks.gain)
            decoded = (gain >= planned) & (link.capacity(gain) >= least)
        else:
            decoded = link.redundancy_decodes(nacks, share)
        return Tally.with_redundancy(packets, first_round, share, decoded)


def _packet_rule(link: Link, rate: float) -> PacketRule:
    return AdaptiveRule.of(link, rate) if rate > link.min_rate.item() else open_loop.send


def _exact_rule(link: Link, rate: float) -> Rule:
    table, snr = AdaptiveRule.of(link, rate), link.snr.item()
    return partial(table.second_round, snr, link.channel.sigma.item(), link.channel.rho.item())


_SEARCHED = RateCurves(formulas=formulas, outage_rises=False, costly=True, block_size=_BLOCK)
SCHEME = Scheme(
    title="PA-HARQ, adaptive",
    description="Round 2 has the length that gives the highest average rate, whatever is lost.",
    second_round=None,
    variable_length=True,
    closed_forms=replace(_SEARCHED, best_rate=_best_rate),
    exact_rule=_exact_rule,
    packet_rule=_packet_rule,
)
