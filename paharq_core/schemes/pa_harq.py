"""The paper's scheme: after a NACK, just enough redundancy if the channel stays as it was.

A vehicle has a *predictor antenna* ahead of its receive antenna. Round 1 goes to the first, and
round 2 to the second when that has reached about the same spot, so both meet nearly one channel.

Round 1 is sent at the initial rate R and meets the gain ĝ at the predictor antenna. At the mean SNR
p, a gain x carries C(x) = log(1 + px) nats per channel use. If C(ĝ) falls short of R, the base
station sends redundancy until the packet's rate is down to C(ĝ). That meets the gain g at the
receive antenna, and is decoded if g ≥ ĝ. No round 2 is sent if C(ĝ) is below R_min, the least final
rate that the delay limit allows. These are equations (15) and (16) of arXiv:2004.01423.

Both gains are exponential with mean one. Their complex amplitudes have the correlation √(1 − σ²),
where σ is the *prediction error*. Let t and t_min be the gains that just carry R and R_min. The
*average rate* is the mean of the packets' final rates, with zero for a lost one:

    η = R·e^−t + ∫ C(x)·P(x)·e^−x dx  over [t_min, t],    P(x) = Pr(g ≥ x | ĝ = x).

A quadrature of this needs a Marcum Q function at every node, with arguments that grow as 1/σ.
Instead, let G(x) = Pr(ĝ > x and g ≥ ĝ), whose derivative is −P(x)·e^−x. That event says that both
gains exceed x and that g is the larger. Swapping the gains does not change their joint
distribution, so G(x) = ½·e^−x·(1 − D(x)), where D(x) = Pr(ĝ < x | g > x) is the *recovery* of
`channel`. Integration by parts gives

    η = R·(e^−t − G(t)) + R_min·G(t_min) + ∫ G(x)·C′(x) dx.

Every term is positive, so nothing cancels. `gain_rule` has the terms that need no integral, and
`balance` finds the best R. These formulas are for the paper's link: one flat Rayleigh path and a
code that reaches capacity. `send` simulates that path, also with a code of finite length.
`second_round` states the rule for every link. The ½ in G needs ties to have no chance, so σ = 0
stands for the limit from above.

At 20 dB, with σ = 0.1 and R_min = 2:

>>> link = RayleighLink.of(snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0]))
>>> rate = best_rate(link)
>>> print(f"R = {rate[0]:.3f}, η = {formulas(link, rate).average_rate[0]:.3f}")
R = 3.930, η = 2.930

One optimum takes well under a millisecond, most of it the overhead of calls on tiny arrays. So each
further NumPy call in `formulas` or `best_rate` slows it noticeably.
"""

import numpy as np
from scipy import special

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.numerics.quadrature import GaussRule, Panels
from paharq_core.radio.channels.channel import Channel
from paharq_core.radio.links.performance import NEGLIGIBLE_GAIN, Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes import gain_rule
from paharq_core.schemes.gain_rule import GainRule
from paharq_core.schemes.scheme import Scheme, two_round_performance
from paharq_core.search.balance import BalancedRate
from paharq_core.search.curves import RateCurves

# The nodes in each panel. Each costs a Bessel function, and together they must hold rates to 1e-8.
_GAUSS_RULE = GaussRule.of_order(24)
# The widest panel, in log x. A wider one would need more nodes. With a narrower one, more scenarios
# would need several panels, each of which costs a value of D.
_PANEL_WIDTH = 5.5
# Where the quadrature starts at the lowest, since log x has no lower end. D(x) is at most x, so
# below this gain e^−x and 1 − D are one to twelve digits, and the integrals are elementary.
_LEAST_GAIN = 1e-12


def second_round(nack: Nack) -> SecondRound:
    """Redundancy that is just long enough if round 2 brings as much information as round 1 did.

    With the information I₁ in each channel use, it is ℓ = (R − I₁)/(w·I₁) times as long as round
    1, where w is the share of round 2's information that the decoder can use. It is not sent if
    the delay limit has no room for that, and its length is then 0. It is decoded if round 2's
    information reaches I₁, which is `needed`. With R = 4, R_min = 2 and w = 1:

    >>> nack = Nack.of(np.array([3.2, 2.5, 1.5]), np.array(4.0), np.array(2.0), efficiency=1)
    >>> second_round(nack).length.round(2).tolist()
    [0.25, 0.6, 0.0]
    """
    length = nack.shortfall / np.maximum(nack.information, TINY)
    return SecondRound(np.where(length <= nack.longest, length, 0), needed=nack.information)


def _least_retried(nack: Nack) -> Floats:
    """The I₁ at which `second_round` is the longest that is allowed. For w = 1 it is R_min."""
    return nack.rate / (1 + nack.efficiency * nack.longest)


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its initial rate, by the module's formula for η."""
    # Its `first_round` and `second_round` are the chances that a packet is decoded in each.
    rule = GainRule.at(link, rate)
    rate_integral, length_integral = _integrals(link, rate, rule)
    # A packet with a round 2 takes R/C(ĝ) lengths of round 1 in all, and every other takes one.
    relative_length = 1 - rule.retransmitted + rate * length_integral
    # These are the first two terms of η, in which `holds_above_t` is G(t), and likewise for t_min.
    upper_end = rate * (rule.first_round - rule.holds_above_t)
    lower_end = link.min_rate * rule.holds_above_t_min
    # Rounding must not put η below what round 1 alone earns.
    average_rate = np.maximum(upper_end + lower_end + rate_integral, rate * rule.first_round)
    return two_round_performance(
        rate,
        average_rate=average_rate,
        decoded=rule.first_round + rule.second_round,
        outage=rule.outage,
        first_round=rule.first_round,
        retransmitted=rule.retransmitted,
        # Without a delay limit, the integral of 1/C diverges at zero.
        relative_length=np.where(link.min_rate > 0, relative_length, np.nan),
    )


def _integrals(link: RayleighLink, rate: Floats, rule: GainRule) -> tuple[Floats, Floats]:
    """∫ G dC for the average rate and ∫ e^−x / C dx for the length, both over [t_min, t].

    They run over log x, where the scales σ², 1/p and 1 are equally easy, in Gauss-Legendre panels.
    D is needed once, at the start of each panel. At the nodes it is the running integral of D′,
    which costs one Bessel function each. Arrays of nodes have one row for each panel.
    """
    start = np.maximum(rule.t_min, _LEAST_GAIN)
    # Further than `NEGLIGIBLE_GAIN` above the start, e^−x leaves nothing to integrate.
    span = np.minimum(np.maximum(rule.t - start, 0), NEGLIGIBLE_GAIN)
    panels = Panels.cover(_GAUSS_RULE, np.log(start), np.log1p(span / start), _PANEL_WIDTH)
    near_zero = rule.t_min < _LEAST_GAIN
    any_near_zero = np.count_nonzero(near_zero)

    channel = link.channel.take(panels.owner)  # Each panel gets the channel of its scenario.
    has_one_panel_each = panels.first is None
    if has_one_panel_each and not any_near_zero:
        # That panel starts at t_min, where D is known already.
        recovery_at_start = rule.recovery_at_t_min
    else:
        recovery_at_start = channel.recovery(np.exp(panels.start))

    # Over log x, each integrand gains the factor x, and dC becomes px/(1 + px).
    x = np.exp(panels.points())
    channel_as_columns = channel.take(np.s_[:, None])  # type: ignore[arg-type]
    recovery_slope = channel_as_columns.recovery_slope(x)
    not_recovered = (1 - recovery_at_start)[:, None] - panels.running_integral(x * recovery_slope)
    density = np.exp(-x)
    received_snr = panels.spread(link.snr) * x
    rate_integral = 0.5 * panels.integral(
        density * not_recovered * received_snr / (1 + received_snr)
    )
    length_integral = panels.integral(density * x / np.log1p(received_snr))

    if any_near_zero:
        # From t_min up to the first panel, G is ½. There dx = e^C·dC/p, so that ∫ dx/C is a
        # difference of the exponential integral Ei.
        top_capacity = np.minimum(link.capacity(start), rate)
        rate_integral += np.where(near_zero, 0.5 * (top_capacity - link.min_rate), 0)
        length_near_zero = (special.expi(top_capacity) - special.expi(link.min_rate)) / link.snr
        length_integral += np.where(near_zero, length_near_zero, 0)
    return rate_integral, length_integral


def _hazard(channel: Channel, t: Floats) -> tuple[Floats, Floats]:
    """1 − P(t), the chance that round 2 fails given ĝ = t, and its derivative in t.

    A slightly higher R makes the packets at ĝ = t fail round 1, and this share of them is lost.
    P = (1 + D′ − D)/2, as follows from the derivative of G.
    """
    recovery_slope, recovery_bend = channel.recovery_derivatives(t)
    hazard = 0.5 * (1 - recovery_slope + channel.recovery(t))
    hazard_slope = 0.5 * (recovery_slope - recovery_bend)
    return hazard, hazard_slope


_balanced_rate = BalancedRate(_hazard)


def best_rate(link: RayleighLink) -> Floats:
    """The initial rate of the highest average rate. It needs no integral.

    Since dt/dR = e^R/p, the derivative is η′(R) = e^−t·(1 − R·e^R·(1 − P(t))/p). Its one root
    depends only on p and σ, so `balance` solves it once on a grid and then reads it from a
    Chebyshev series. If R_min is above the root, η only falls, and R_min is best.
    """
    return np.maximum(_balanced_rate(link), link.min_rate)


def send(link: SimulatedLink, packets: int) -> Tally:
    """Simulate this many packets of one scenario.

    With an ideal decoder, round 2 needs only to know whether g ≥ ĝ. Otherwise the code has a finite
    length, and the link decides whether the two rounds together decode the packet.
    """
    # A finite block can fail although C(ĝ) ≥ R. This rule has no length for it, so it is lost.
    successes, nacks = link.first_round(packets, retry_from=link.t_min, needs_shortfall=True)
    # A packet's share is its final rate over its initial rate, here C(ĝ)/R.
    share = link.capacity(nacks.gain)
    share /= link.rate
    decoded = (
        link.gain_holds(nacks.gain) if link.is_ideal else link.redundancy_decodes(nacks, share)
    )
    return Tally.with_redundancy(packets, successes, share, decoded)


SCHEME = Scheme(
    title="PA-HARQ, the paper's rule",
    description="The paper's scheme: round 2 is just long enough if the prediction is exact.",
    second_round=second_round,
    least_retried=_least_retried,
    variable_length=True,
    packet_rule=lambda link, rate: send,  # It needs no preparation for a link or a rate.
    closed_forms=RateCurves(
        formulas=formulas,
        best_rate=best_rate,
        outage_formula=gain_rule.outage,
        single_peak=True,
    ),
)
