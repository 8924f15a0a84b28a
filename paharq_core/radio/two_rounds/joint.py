"""The joint distribution of the two rounds' information, as every HARQ scheme sees it.

A packet is sent in round 1 at the initial rate R. If that fails, round 2 brings more redundancy.
I₁ and I₂ are the mutual information of the two rounds, in nats per channel use. They are
correlated, because in round 2 the receive antenna stands about where the predictor antenna stood
in round 1. A scheme's rates and losses depend on the channel only through the distribution of I₁,
and that of I₂ given I₁. This module is the interface to those two.

`rayleigh_joint` implements it exactly for one flat Rayleigh path, and `tabulated_joint` from
tables for every other link. `nacks` and `bins` average over it, and `joint_curves` turns the
averages into rates.

Words used here:

- The *score* of a value is its place in its distribution, on the scale of a standard normal
  variable, whose distribution function is Φ. Round 1 has the score u if Φ(u) is the chance that I₁
  is lower. Round 2 has the score z if Φ(z) is the chance that I₂ is lower, given I₁. So 0 is the
  median, and −3.09 is the fade that comes once in a thousand packets. On these scales every channel
  looks much alike, and so do its tails, so one grid serves them all.
- The *flat SNR* of an information is the SNR at which a channel with no fading would carry it,
  with the same modulation. `log_snr` is its natural logarithm. Unlike the information of a QAM, it
  does not saturate, so it interpolates well.
- A *plan* is a length for round 2. It is named by the score z of the least I₂ with which it
  decodes the packet, so it fails with the chance Φ(z).
- A *scenario* is one operating point, with its SNR, its quality of prediction and so on. Many are
  computed at once: each method takes and gives arrays with one row for each scenario, and with any
  number of values in a row.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.radio.tables.conditional import SCORE_STEP, Quantiles

# The riskiest plan that is compared fails with the chance Φ(1.5) = 93 %. A riskier one is not worth
# choosing, and is sent only where the delay limit leaves no choice.
HIGHEST_PLANNED_SCORE = 1.5


def planned_scores(lowest: float) -> Floats:
    """The scores z of the plans for round 2 that are compared, from the safest to the riskiest.

    >>> planned_scores(-1.0).tolist()
    [-1.0, -0.5, 0.0, 0.5, 1.0, 1.5]
    """
    return np.arange(lowest, HIGHEST_PLANNED_SCORE + SCORE_STEP / 2, SCORE_STEP)


class FirstRound(NamedTuple):
    """How round 1 fares at a rate R.

    Both chances are kept, since one minus the other would lose the digits of a tiny one.
    """

    score: Floats
    """Φ⁻¹ of `failure`. For a code with a sharp threshold, that is the score of I₁ = R."""
    failure: Floats
    """The chance that round 1 does not decode the packet."""
    success: Floats
    """The chance that it does."""


class Conditional(Protocol):
    """The distribution of I₂, for each scenario and each of some values of I₁."""

    def failure(self, needed: Floats) -> Floats:
        """The chance that I₂ is below `needed`, which is in nats, by scenario and value of I₁."""

    def quantiles(self) -> Quantiles:
        """I₂ at evenly spaced scores, which reach `HIGHEST_PLANNED_SCORE` at least."""


class Joint(Protocol):
    """The distribution of I₁ and I₂ in each of some scenarios."""

    @property
    def order(self) -> Indices:
        """The bits in a symbol, for each scenario; `modem.GAUSSIAN` for the ideal modem."""

    @property
    def score_range(self) -> tuple[float, float]:
        """The lowest and the highest score of round 1. Beyond them it is too rare to count."""

    def take(self, rows: Indices) -> Self:
        """The scenarios of these rows, in this order. A row may come more than once."""

    def first_round(self, rate: Floats) -> FirstRound:
        """The distribution function of I₁: a failure here is an I₁ below `rate`, in nats."""

    def first_log_snr(self, score: Floats) -> Floats:
        """The quantiles of I₁ at these scores, each as the logarithm of its flat SNR."""

    def median_second(self, information: Floats) -> Floats:
        """About the median of I₂, given I₁ = `information`.

        It only decides where a quadrature puts its nodes (`nacks.knee`), so it may be rough.
        """

    def given(self, log_snr: Floats) -> Conditional:
        """The distribution of I₂ after first rounds whose flat SNRs have these logarithms."""
