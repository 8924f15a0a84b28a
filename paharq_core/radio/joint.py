"""The joint distribution of the two rounds' information, I₁ and I₂, as every scheme sees it.

Both rounds are placed by normal scores: Φ(u) is the chance that I₁ is lower, and Φ(z) the chance
that I₂ is lower, given I₁. On those scales every channel looks much alike, and so do its tails.
Each method takes arrays with one row for each scenario.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.radio.conditional import SCORE_STEP, Quantiles

HIGHEST_PLANNED_SCORE = 1.5  # no plan is worth more than a 93 % risk, unless it has no choice


def planned_scores(lowest: float) -> Floats:
    """The scores z of the plans for round 2 that are compared."""
    return np.arange(lowest, HIGHEST_PLANNED_SCORE + SCORE_STEP / 2, SCORE_STEP)


class FirstRound(NamedTuple):
    """Where a rate lies in the distribution of I₁. Each chance keeps its digits when it is tiny."""

    score: Floats
    failure: Floats
    success: Floats


class Conditional(Protocol):
    """I₂ for some values of I₁."""

    def failure(self, needed: Floats) -> Floats:
        """The chance that I₂ is below `needed`."""

    def quantiles(self) -> Quantiles:
        """They reach `HIGHEST_PLANNED_SCORE` at least."""


class Joint(Protocol):
    @property
    def order(self) -> Indices:
        """The modulation of each scenario, as `modem.information` takes it."""

    @property
    def score_range(self) -> tuple[float, float]:
        """Beyond it, the scores of round 1 are too rare to count."""

    def take(self, rows: Indices) -> Self: ...

    def first_round(self, rate: Floats) -> FirstRound: ...

    def first_log_snr(self, score: Floats) -> Floats:
        """The logarithm of the flat SNR that carries I₁, at these scores."""

    def median_second(self, information: Floats) -> Floats:
        """About the median of I₂, given I₁ = `information`."""

    def given(self, log_snr: Floats) -> Conditional:
        """I₂, given the values of I₁ that `log_snr` stands for."""
