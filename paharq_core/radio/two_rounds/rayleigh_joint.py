"""The joint distribution of the two rounds' information on one flat Rayleigh path.

This is the link of the paper (Guo, Makki, Alouini and Svensson, arXiv:2004.01423), and on it the
interface `joint.Joint` is known exactly. `joint_setup` picks it for the questions that have no
closed form, such as the best rule for round 2.

In round 1 the predictor antenna sees the channel ĥ. In round 2 the antenna behind it sees

    h = ρ·ĥ + σ·q,    ρ = √(1 − σ²),                                          (the paper's (4))

where ĥ and q are independent unit complex Gaussians. So σ is the error of the prediction: 0 if it
is perfect, and 1 if it is useless. The gains are ĝ = |ĥ|² and g = |h|². At the mean SNR p, the
rounds carry I₁ = log(1 + p·ĝ) and I₂ = log(1 + p·g) nats per channel use.

The gain ĝ is exponential, with a mean of one. Given ĝ, the amplitude b = √(2g)/σ is a Rice
variable: the length of a vector of two unit normal components, whose mean has the length
a = ρ·√(2ĝ)/σ, called the *offset*. With Marcum's function Q₁,

    Pr(the amplitude is below b | ĝ) = 1 − Q₁(a, b).                          (the paper's (11))

Its quantiles have no closed form. But p, σ and ĝ enter only through a, so one table over a serves
every scenario (operating point).

A *score* is Φ⁻¹ of the chance of a lower value, where Φ is the standard normal distribution
function. A *plan* at the score z is a round 2 just so long that it fails with the chance Φ(z).
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Indices, Rows
from paharq_core.numerics.roots import newton
from paharq_core.numerics.special import rice_cdf
from paharq_core.radio.tables.conditional import Quantiles
from paharq_core.radio.two_rounds.joint import FirstRound, planned_scores

# A plan counts on an amplitude that lies a few σ below the predicted one. With a smaller σ than
# this, that margin would drown in the rounding of the plan's length, so σ is raised to it.
_LEAST_SIGMA_FOR_PLAN_MARGIN = 1e-9

# The lowest score that a plan may usually aim for: a risk of 3e-7. Each further score is one more
# plan to compare for every value of I₁.
USUAL_SCORE = -5.0
# `USUAL_SCORE` serves outage limits down to this one, which is some 3,000 times its risk.
USUAL_LIMIT = 1e-3
# The lowest score under a stricter limit: a risk of 1e-21.
DEEPEST_SCORE = -9.5

# The scores of round 1 that count. The chances beyond them are 6e-39 and 2e-28.
_SCORE_RANGE = (-13.0, 11.0)
# The median of g is ρ²·ĝ + k·σ², where k falls from log 2 = 0.69 at a = 0 to 0.5 at a large offset.
# This one value between them stands for k.
_MEDIAN_NOISE_SHARE = 0.6
# No channel carries so many nats. A larger need is cut to this, so that its SNR does not overflow.
_UNREACHABLE_NATS = 200

# The table's rows are evenly spaced in a/(a + _OFFSET_SCALE), which takes in every offset. Half of
# them lie below this offset, where the distribution turns from a Rayleigh into a normal one.
_OFFSET_SCALE = 4.0
# The error of the linear interpolation between rows falls with the square of their number, and the
# time to build the table rises in proportion to it.
_OFFSET_CELLS = 1024
# The last row stands for an infinite offset, for which a/(a + _OFFSET_SCALE) would be one.
_LAST_ROW_PLACE = 1 - 1e-9

# The bracket of the search for a reduced quantile. Down to `DEEPEST_SCORE`, they all lie between
# −118 and 0.85.
_LOWEST_REDUCED = -200.0
_HIGHEST_REDUCED = 5.0
# Newton's method stops after a step this small, which leaves an error of about its square.
_NEWTON_TOLERANCE = 1e-4


@cache
def _rice_quantiles(lowest_score: float) -> tuple[Floats, Floats]:
    """The table of the Rice distribution's quantiles, by offset a and by score z.

    The quantile b itself would interpolate badly: it spans many decades at a small offset, and
    grows without end, as a + z, at a large one. So the table holds the *reduced quantile*

        (a + 1)·log(b/(a + 1)),

    which is log b at a = 0, tends to z − 1 as a grows, and is smooth in between.

    Returns:
        The table, with a column for each of `planned_scores(lowest_score)`; and the rise from each
        of its rows to the next.
    """
    scores = planned_scores(lowest_score)
    row_places = np.linspace(0, _LAST_ROW_PLACE, _OFFSET_CELLS + 1)
    offsets = _OFFSET_SCALE * row_places / (1 - row_places)
    a, z = (grid.ravel() for grid in np.meshgrid(offsets, scores, indexing="ij"))

    def miss(reduced: Floats, rows: Rows) -> tuple[Floats, Floats]:
        score, slope = _score_and_slope(a[rows], reduced)
        return score - z[rows], slope

    low = np.full(a.size, _LOWEST_REDUCED)
    high = np.full(a.size, _HIGHEST_REDUCED)
    tolerance = np.full(a.size, _NEWTON_TOLERANCE)
    roots = newton(miss, _guess_reduced_quantile(a, z), low, high, tolerance)
    table = roots.reshape(offsets.size, scores.size)
    return table, np.diff(table, axis=0)


def _score_and_slope(a: Floats, reduced: Floats) -> tuple[Floats, Floats]:
    """The score of a reduced quantile at the offset `a`, and its derivative by that quantile.

    The derivative by b is the Rice density over the normal density at the score. The Rice density
    is b·exp(−(b − a)²/2)·i0e(ab), where i0e is the Bessel function I₀ without its growth exp(ab).
    """
    scale = a + 1
    log_ratio = reduced / scale
    b = scale * np.exp(log_ratio)
    gap = 1 + scale * np.expm1(log_ratio)  # This is b − a, which would cancel at a large offset.
    chance_below = np.clip(rice_cdf(a, b, gap), TINY, 1 - ROUNDING)
    score = special.ndtri(chance_below)
    # The two densities share one exponential, since each alone could underflow.
    exponent = 0.5 * (score - gap) * (score + gap)
    slope_by_b = b * special.i0e(a * b) * np.exp(exponent) * np.sqrt(2 * np.pi)
    return score, slope_by_b * b / scale


def _guess_reduced_quantile(a: Floats, z: Floats) -> Floats:
    """Where Newton's method starts, from the two limits of the Rice distribution."""
    scale = a + 1
    # Near zero, the distribution is Rayleigh's, b² = −2·log Φ(−z), with b² stretched by exp(a²/2).
    log_b = 0.5 * np.log(-2 * special.log_ndtr(-z)) + a * a / 4
    near_zero = scale * (log_b - np.log(scale))
    # Far from zero it is normal, b = a + z. The floor keeps the logarithm finite where it is not.
    far_from_zero = scale * np.log1p((np.maximum(z, 1 - a) - 1) / scale)
    guess = np.where(a + z > 1, far_from_zero, near_zero)
    # The stretch overshoots as a grows, whereas no reduced quantile is far above its score.
    return np.minimum(guess, z)


class _Rice(NamedTuple):
    """The distribution of I₂ given I₁, as a `joint.Conditional`."""

    a: Floats
    """The offset ρ·√(2ĝ)/σ, by scenario and value of I₁."""
    unit_snr: Floats
    """p·σ²/2, as a column. Round 2's SNR is this times the square of the amplitude b."""
    lowest_score: float
    """The score at which `quantiles` starts."""

    def failure(self, needed: Floats) -> Floats:
        """The chance that I₂ is below `needed`: 1 − Q₁(a, b) at the b that carries so much."""
        needed_snr = np.expm1(np.minimum(needed, _UNREACHABLE_NATS))
        b = np.sqrt(needed_snr / self.unit_snr).ravel()
        a = self.a.ravel()
        return rice_cdf(a, b, b - a).reshape(needed.shape)

    def quantiles(self) -> Quantiles:
        """The logarithm of round 2's SNR, by scenario, value of I₁ and score."""
        table, rises = _rice_quantiles(self.lowest_score)
        position = self.a / (self.a + _OFFSET_SCALE) * _OFFSET_CELLS
        cell = np.minimum(position.astype(np.intp), _OFFSET_CELLS - 1)
        scale = self.a + 1
        # The array is large, so it is worked on in place. First it becomes the reduced quantile,
        # by linear interpolation between two rows of the table.
        log_snr: Floats = rises.take(cell, axis=0)
        log_snr *= (position - cell)[..., None]
        log_snr += table.take(cell, axis=0)
        # Then log(unit_snr·b²) is 2·reduced/(a + 1) + log(unit_snr·(a + 1)²).
        log_snr *= (2 / scale)[..., None]
        log_snr += np.log(self.unit_snr * scale * scale)[..., None]
        ideal_modem = np.zeros(len(scale), dtype=np.intp)
        return Quantiles(log_snr, self.lowest_score, ideal_modem)


@dataclass(frozen=True)
class RayleighJoint:
    """A `joint.Joint` for flat Rayleigh fading and a code that reaches capacity.

    At 20 dB, a first round at 4 nats fails two times in five:

    >>> joint = RayleighJoint.of(snr=np.array([100.0]), sigma=np.array([0.1]))
    >>> round(joint.first_round(np.array([[4.0]])).failure.item(), 3)
    0.415

    After a first round at an SNR of 30, which brought 3.43 nats, a prediction as good as this makes
    it unlikely that round 2 brings less than 3:

    >>> second = joint.given(np.log([[30.0]]))
    >>> round(second.failure(np.array([[3.0]])).item(), 3)
    0.055
    """

    snr: Floats
    """The linear mean SNR p, as a column with one row for each scenario."""
    sigma: Floats
    """The error of the prediction σ, as such a column."""
    order: Indices
    """Zero for each scenario, which stands for the ideal modem (`modem.GAUSSIAN`)."""
    lowest_score: float
    """The score of the safest plan for which round 2 has a quantile."""
    score_range: tuple[float, float] = _SCORE_RANGE

    @classmethod
    def of(cls, snr: Floats, sigma: Floats, lowest_score: float = USUAL_SCORE) -> Self:
        """From one linear mean SNR and one σ for each scenario."""
        sigma = np.maximum(sigma, _LEAST_SIGMA_FOR_PLAN_MARGIN)
        ideal_modem = np.zeros(snr.size, dtype=np.intp)
        return cls(snr[:, None], sigma[:, None], ideal_modem, lowest_score)

    def take(self, rows: Indices) -> Self:
        return replace(self, snr=self.snr[rows], sigma=self.sigma[rows], order=self.order[rows])

    def first_round(self, rate: Floats) -> FirstRound:
        """Round 1 succeeds if ĝ exceeds t = (exp(R) − 1)/p, which has the chance exp(−t)."""
        needed_gain = np.expm1(rate) / self.snr
        return FirstRound(
            score=-special.ndtri_exp(-needed_gain),
            failure=-np.expm1(-needed_gain),
            success=np.exp(-needed_gain),
        )

    def first_log_snr(self, score: Floats) -> Floats:
        """log(p·ĝ), where ĝ = −log Φ(−score) is the gain that is exceeded with Φ(−score)."""
        log_snr: Floats = np.log(-self.snr * special.log_ndtr(-score))
        return log_snr

    def median_second(self, information: Floats) -> Floats:
        """About the median of I₂, given I₁ = `information`."""
        error_power = self.sigma * self.sigma
        predicted_snr = (1 - error_power) * np.expm1(information)
        unpredicted_snr = _MEDIAN_NOISE_SHARE * self.snr * error_power
        return np.log1p(predicted_snr + unpredicted_snr)

    def given(self, log_snr: Floats) -> _Rice:
        """The distribution of I₂ after first rounds with log(p·ĝ) = `log_snr`."""
        unit_snr = 0.5 * self.snr * self.sigma * self.sigma
        rho_squared = (1 - self.sigma) * (1 + self.sigma)  # This keeps its digits near σ = 1.
        offset = np.sqrt(np.exp(log_snr) * (rho_squared / unit_snr))
        return _Rice(offset, unit_snr, self.lowest_score)
