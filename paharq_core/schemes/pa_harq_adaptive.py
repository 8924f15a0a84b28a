"""After every NACK, round 2 gets the length that maximises its expected rate.

The paper sizes round 2 as if g were ĝ, and so loses about half of them. `adaptive_length` has the
rule; this file averages it over ĝ, below and above the gain at which the delay limit lets go.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from paharq_core.arrays import TINY, Floats, Indices
from paharq_core.channel import SIGMA_FLOOR
from paharq_core.link import NEGLIGIBLE_GAIN, Link, Performance
from paharq_core.montecarlo.air import Air
from paharq_core.montecarlo.tally import Tally
from paharq_core.quadrature import Panels, Rule
from paharq_core.schemes import open_loop
from paharq_core.schemes.adaptive_length import (
    free_plan,
    kink,
    longest_plan,
    position_at_zero_gain,
)
from paharq_core.schemes.scheme import PacketRule, Scheme, two_round_figures
from paharq_core.search.optimum import global_best_rate

_LIMITED_RULE = Rule.gauss(32)
_FREE_RULE = Rule.gauss(16)
_FREE_PANEL_WIDTH = 3.5
_HOPELESS_GAP = 8.0  # Q₁ is below 1e-14 here
_NEGLIGIBLE_SHARE = 1e-8  # of the gains, nearest to zero


class _SecondRound(NamedTuple):
    """Expectations over a range of ĝ. `share` and `length` are of r/R and R/r."""

    share: Floats
    decoded: Floats
    lost: Floats
    length: Floats


def formulas(link: Link, rate: Floats) -> Performance:
    t, room = link.threshold(rate), rate - link.min_rate
    first_round, nack = np.exp(-t), -np.expm1(-t)
    none = np.zeros_like(t)
    second = np.array(_SecondRound(none, none, nack, nack))
    retries = (room > 0).nonzero()[0]
    second[:, retries] = _second_round(link.take(retries), rate[retries], t[retries])
    share, decoded, lost, length = second
    return two_round_figures(
        rate,
        average_rate=rate * np.minimum(first_round + share, 1),
        decoded=np.minimum(first_round + decoded, 1),
        outage=np.minimum(lost, nack),
        first_round=first_round,
        retransmitted=np.where(room > 0, nack, 0),
        relative_length=np.where(link.min_rate > 0, np.maximum(first_round + length, 1), np.nan),
    )


def _second_round(link: Link, rate: Floats, t: Floats) -> Floats:
    totals = np.zeros((len(_SecondRound._fields), t.size))
    kink_gain = np.zeros_like(t)
    limited = (link.min_rate > 0).nonzero()[0]
    if limited.size:
        kink_gain[limited], totals[:, limited] = _below_kink(link.take(limited), rate[limited])
    return totals + np.array(_above_kink(link, t, kink_gain))


def _below_kink(link: Link, rate: Floats) -> tuple[Floats, _SecondRound]:
    """The kink's gain, and the gains below it, where r = R_min. The variable is C(x)."""
    room = rate - link.min_rate
    end = kink(link, room)
    kink_gain, at_kink = longest_plan(link, room, end)
    start = _hopeless_position(link, room, kink_gain, at_kink.a)

    first, last = np.expm1(np.maximum(start, end)), np.expm1(end)
    panels = Panels.cover(_LIMITED_RULE, last, first - last, np.inf)
    position = np.log1p(np.maximum(panels.points(), 1e-300 - 1))
    owner = _owner_of_points(panels, rate.size)
    x, plan = longest_plan(link.take(owner), room[owner], position.ravel())
    success, failure = plan.success_and_failure()
    weight = np.exp(-x) * (x + 1 / link.snr[owner]) * room[owner]
    decoded, failed = (
        panels.integral((weight * chance).reshape(position.shape)) for chance in (success, failure)
    )
    hopeless = -np.expm1(-link.threshold(np.maximum(link.min_rate - room * first, 0)))
    length = -np.expm1(-kink_gain) / link.min_rate * rate
    return kink_gain, _SecondRound(
        decoded * (link.min_rate / rate), decoded, hopeless + failed, length
    )


def _hopeless_position(link: Link, room: Floats, kink_gain: Floats, kink_a: Floats) -> Floats:
    """A position beyond which the longest plan is sure to fail, or too rare to count.

    Towards lower gains a falls and b rises. Either alone opens the gap in the end, and the one
    that does so sooner is within a factor of two of the truth.
    """
    sigma, rho = link.channel.sigma, link.channel.rho
    t_min, noise = link.threshold(link.min_rate), 0.5 * link.snr * sigma * sigma
    unit, b_min = noise * np.exp(-link.min_rate), np.sqrt(2 * t_min) / sigma

    squares = (2 * t_min - _HOPELESS_GAP * (2 * b_min - _HOPELESS_GAP)) / (rho * rho + TINY)
    by_a = -np.log1p(np.clip(unit * squares, np.expm1(-link.min_rate), 0)) / room
    by_a = np.where(b_min > _HOPELESS_GAP, by_a, np.inf)

    b_rise = np.maximum(kink_a - b_min, 0) + _HOPELESS_GAP
    by_b = np.log1p(unit * b_rise * (2 * b_min + b_rise)) / link.min_rate

    rare = link.capacity(_NEGLIGIBLE_SHARE * np.minimum(kink_gain, 1))
    change = np.minimum(np.fmin(by_a, by_b), (link.min_rate - rare) / room)
    return np.minimum(np.log1p(change), position_at_zero_gain(link, room))


def _above_kink(link: Link, t: Floats, kink_gain: Floats) -> _SecondRound:
    """The gains above the kink, over w with x = t·(1 − (1 − e^w)³).

    That is log x for small gains, and it flattens the root singularity of r at x = t.
    """
    t = np.maximum(t, 1e-200)
    # Length and loss grow as x falls, down to σ². The length matters only under a delay limit.
    finest = np.maximum(link.channel.sigma**2, np.where(link.min_rate > 0, kink_gain, 1e-6))
    bottom = np.maximum(kink_gain, _NEGLIGIBLE_SHARE * np.minimum(np.minimum(t, 1), finest))
    ends = np.minimum(np.array([bottom, bottom + NEGLIGIBLE_GAIN]) / t, 1)
    start, stop = np.log(-np.expm1(np.log1p(-ends) / 3))
    panels = Panels.cover(_FREE_RULE, start, stop - start, _FREE_PANEL_WIDTH)

    w = np.minimum(panels.points(), 0)
    owner = _owner_of_points(panels, t.size)
    rising, falling = np.exp(w).ravel(), -np.expm1(w).ravel()
    nodes, top = link.take(owner), t[owner]
    x = top * rising * (1 + falling + falling * falling)
    shortfall = np.log1p(top * falling**3 / (x + 1 / nodes.snr))
    plan = free_plan(nodes, x, shortfall)
    success, failure = plan.success_and_failure()
    share = plan.capacity / (shortfall + plan.capacity)
    weight = np.exp(-x) * 3 * top * rising * falling * falling
    samples = weight * np.array([share * success, success, failure, 1 / share])
    return _SecondRound(*(panels.integral(sample.reshape(w.shape)) for sample in samples))


def _owner_of_points(panels: Panels, scenarios: int) -> Indices:
    return np.repeat(np.arange(scenarios)[panels.owner], panels.rule.nodes.size)


def _best_rate(link: Link) -> Floats:
    # With a perfect prediction η′ = e^−t > 0, though the curve ends flat to every digit.
    rate = link.rate_limit()
    imperfect = (link.channel.sigma > SIGMA_FLOOR).nonzero()[0]
    if imperfect.size:
        rate[imperfect] = global_best_rate(_SEARCHED, link.take(imperfect), "average_rate")
    return rate


@dataclass(frozen=True)
class TabulatedRule:
    """The free plan's gap, tabulated over log(x/(top − x)), which is fine at both ends.

    The delay limit is applied to each packet exactly, so the kink is never interpolated.
    """

    top: float
    gaps: Floats

    _SPAN = 24.0
    _POINTS = 4097

    @classmethod
    def of(cls, link: Link, rate: float) -> "TabulatedRule":
        t = max(link.threshold(np.array([rate])).item(), 1e-200)
        top = min(t, 2 * NEGLIGIBLE_GAIN)
        odds = np.exp(np.linspace(-cls._SPAN, cls._SPAN, cls._POINTS))
        x, nodes = top * odds / (1 + odds), link.take(np.zeros(cls._POINTS, dtype=np.intp))
        shortfall = np.log1p((t - top + top / (1 + odds)) / (x + 1 / nodes.snr))
        return cls(top, free_plan(nodes, x, shortfall).gap)

    def gap(self, x: Floats) -> Floats:
        log_odds = np.log(np.maximum(x, TINY) / np.maximum(self.top - x, 1e-15 * self.top))
        position = (log_odds + self._SPAN) * ((self._POINTS - 1) / (2 * self._SPAN))
        position = np.clip(position, 0, self._POINTS - 1.000001)
        cell = position.astype(np.intp)
        left = self.gaps.take(cell)
        return left + (position - cell) * (self.gaps.take(cell + 1) - left)

    def __call__(self, air: Air, packets: int) -> Tally:
        first_round, nacks = air.first_round(packets, needs_shortfall=True)
        shortfall = np.maximum(air.rate - air.capacity(nacks.gain), TINY)
        amplitude = air.rho * np.sqrt(nacks.gain) + air.sigma * np.sqrt(0.5) * self.gap(nacks.gain)
        planned = np.maximum(amplitude, 0) ** 2
        free = air.capacity(planned)
        least = np.maximum(shortfall * (air.min_rate / (air.rate - air.min_rate)), 1e-200)
        capacity = np.maximum(free, least)
        share = capacity / (shortfall + capacity)
        if air.is_ideal:
            gain = air.receiver_gains(nacks.gain)
            decoded = (gain >= planned) & (air.capacity(gain) >= least)
        else:
            decoded = air.redundancy_decodes(nacks, share)
        return Tally.with_redundancy(packets, first_round, share, decoded)


def _packet_rule(link: Link, rate: float) -> PacketRule:
    return TabulatedRule.of(link, rate) if rate > link.min_rate.item() else open_loop.send


_SEARCHED = Scheme(
    formulas=formulas,
    packet_rule=_packet_rule,
    outage_rises=False,
    variable_length=True,
    costly=True,
    block_size=128,
)
SCHEME = replace(_SEARCHED, best_rate=_best_rate)
