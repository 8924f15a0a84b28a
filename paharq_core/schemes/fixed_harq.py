"""Ordinary incremental-redundancy HARQ, as 4G and 5G have it: round 2 is as long as round 1.

It needs only an ACK or a NACK, so it is what a scheme with a predictor must beat. Round 2 halves
the packet's rate, from the initial R to R/2. So it is sent only if R ≥ 2·R_min, where R_min is the
least final rate that the delay limit allows, and the curves jump there.

`second_round` serves every link. The rest is for the paper's link, a flat Rayleigh path. There the
two rounds meet the gains ĝ and g, whose channels have the correlation ρ = √(1 − σ²). At the mean
SNR p, a gain x carries C(x) = log(1 + px) nats per channel use, and t is the one that carries R.

A packet is lost if C(ĝ) + C(g) < R. Let x* be the gain that carries R/2. Then both gains are below
x*, or exactly one is above it. Swapping the gains does not change their joint distribution, so the
second case is twice the one with ĝ > x*, where the integrand has no step however small σ is:

    outage = Pr(both < x*) + 2·∫ Pr(g < y(x) | ĝ = x)·e^−x dx  over [x*, t],    C(y) = R − C(x).

The average rate can have two peaks, so the best R is left to the global search of `optimum`.
"""

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.numerics.quadrature import GaussRule, Panels
from paharq_core.numerics.special import rice_cdf
from paharq_core.radio.links.performance import MAX_RATE, NEGLIGIBLE_GAIN, Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes.scheme import JUST_BELOW, Scheme, two_round_performance
from paharq_core.search.curves import RateCurves

# The nodes in each panel. Each costs a Marcum Q, and together they must hold rates to 1e-8.
_GAUSS_RULE = GaussRule.of_order(32)
# The widest panel, in log x. Narrower panels are more exact, and cost more nodes.
_PANEL_WIDTH = 2.5
# Round 2's amplitude falls short of ρ√ĝ by this many σ with a chance below exp(−6.5²), or e^−42.
_SURE_AMPLITUDES = 6.5
# A floor for x*, by which the integral's variable is divided. Its square does not underflow.
_LEAST_GAIN = 1e-150
# Scenarios at a time. It is below the usual, since a Marcum Q at every node makes large arrays.
_BLOCK_SIZE = 128


def second_round(nack: Nack) -> SecondRound:
    """Redundancy as long as round 1, if the delay limit allows it. It must bring what is missing.

    With R_min = 2, there is room at R = 4 and none at R = 3:

    >>> nack = Nack.of(np.array([1.0, 1.0]), np.array([4.0, 3.0]), np.array(2.0), efficiency=1)
    >>> second_round(nack).length.tolist()
    [1.0, 0.0]
    """
    length = (nack.longest >= 1) * np.ones_like(nack.information)
    return SecondRound(length, needed=nack.shortfall)


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its initial rate.

    With a perfect prediction, a packet is lost just if one round cannot carry R/2:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.0]), min_rate=np.array([2.0])
    ... )
    >>> outage = formulas(link, rate=np.array([5.0])).outage_probability[0]
    >>> print(f"{outage:.4f} {1 - np.exp(-np.expm1(2.5) / 100):.4f}")
    0.1058 0.1058
    """
    t = link.threshold(rate)
    half_rate_gain = link.threshold(rate / 2)  # x*
    has_second_round = rate >= 2 * link.min_rate
    first_round = np.exp(-t)
    first_failure = -np.expm1(-t)

    # The recovery is Pr(ĝ < x* | g > x*), from which the chances of both gains follow.
    recovery = link.channel.recovery(half_rate_gain)
    either_above = np.exp(-half_rate_gain) * (1 + recovery)
    both_below = link.channel.both_below(half_rate_gain, recovery)
    lost_with_one_above = 2 * _lost_above(link, half_rate_gain, t)

    # Rounding must not let two rounds do worse than one.
    decoded = np.clip(either_above - lost_with_one_above, first_round, 1)
    outage = np.minimum(both_below + lost_with_one_above, first_failure)

    decoded = np.where(has_second_round, decoded, first_round)
    retransmitted = np.where(has_second_round, first_failure, 0)
    return two_round_performance(
        rate,
        # Every decoded packet earns R/2, and one that round 1 decodes earns that twice.
        average_rate=rate * (first_round + decoded) / 2,
        decoded=decoded,
        outage=np.where(has_second_round, outage, first_failure),
        first_round=first_round,
        retransmitted=retransmitted,
        relative_length=1 + retransmitted,
    )


def _lost_above(link: RayleighLink, half_rate_gain: Floats, t: Floats) -> Floats:
    """The chance that ĝ > x* and the packet is lost all the same: the module's integral.

    It runs over log(x/x*), and only as far as round 2 can still fail. That range shrinks with σ,
    so the nodes stay where the integrand is. Arrays of nodes have one row for each panel.
    """
    sigma = link.channel.sigma
    rho = link.channel.rho
    half_rate_gain = np.maximum(half_rate_gain, _LEAST_GAIN)
    # From this ĝ on, g is sure to exceed x*, which is more than round 2 needs.
    sure_gain = ((np.sqrt(half_rate_gain) + _SURE_AMPLITUDES * sigma) / rho) ** 2
    end = np.minimum(np.minimum(t, half_rate_gain + NEGLIGIBLE_GAIN), sure_gain)
    end = np.maximum(end, half_rate_gain)
    panels = Panels.cover(_GAUSS_RULE, np.zeros_like(t), np.log(end / half_rate_gain), _PANEL_WIDTH)

    start = panels.spread(half_rate_gain)
    snr = panels.spread(link.snr)
    beyond = start * np.expm1(panels.points())
    x = start + beyond
    # The gain that round 2 needs solves (1 + px)(1 + py) = (1 + px*)².
    y = np.maximum(start - beyond * (1 + snr * start) / (1 + snr * x), 0)

    # In deviations of one real part of the prediction error, round 2's amplitude is a Rice variable
    # with the offset a. It fails if it is below b.
    deviation = panels.spread(sigma / np.sqrt(2))
    a = (panels.spread(rho) * np.sqrt(x) / deviation).ravel()
    b = (np.sqrt(y) / deviation).ravel()
    failure = rice_cdf(a, b, b - a).reshape(x.shape)
    return panels.integral(x * np.exp(-x) * failure)


def _branches(link: RayleighLink) -> list[tuple[Floats, Floats]]:
    """The three intervals of R that are searched, any of which may be empty.

    The first has no round 2, and ends at the jump at 2·R_min. The second ends where other schemes'
    searches do, at about log(1 + 40p), beyond which round 1 never succeeds. The third goes on to
    twice log(1 + 40p), since the two rounds together can still carry that.
    """
    jump = 2 * link.min_rate
    one_round_limit = link.rate_limit()
    two_round_limit = np.maximum(2 * link.capacity(np.array(NEGLIGIBLE_GAIN)), one_round_limit)
    two_round_limit = np.minimum(two_round_limit, MAX_RATE)
    middle = np.clip(one_round_limit, jump, np.maximum(two_round_limit, jump))
    return [
        (link.min_rate, np.minimum(jump * JUST_BELOW, one_round_limit)),
        (jump, np.minimum(middle, two_round_limit)),
        (middle, two_round_limit),
    ]


SCHEME = Scheme(
    title="Fixed-length HARQ",
    description="Ordinary HARQ as in 4G and 5G: round 2 is redundancy, as long as round 1.",
    second_round=second_round,
    closed_forms=RateCurves(formulas=formulas, branches=_branches, block_size=_BLOCK_SIZE),
)
