"""The joint distribution on the paper's link, where it is known exactly: equation (11)."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Indices, Rows
from paharq_core.numerics.roots import newton
from paharq_core.numerics.special import rice_cdf
from paharq_core.radio.conditional import Quantiles
from paharq_core.radio.joint import FirstRound, planned_scores

# A plan's margin is a few σ. Below this it would drown in the rounding of the plan's length.
_LEAST_SIGMA = 1e-9
# The lowest score that a plan may aim for, and the outage limit down to which that is enough.
USUAL_SCORE, USUAL_LIMIT, DEEPEST_SCORE = -5.0, 1e-3, -9.5
# The Rice quantiles are tabulated over a/(a + _OFFSET_SCALE), which takes in every offset a.
_OFFSET_SCALE, _OFFSET_CELLS = 4.0, 1024
_MEDIAN_NOISE = 0.6  # the median gain is ρ²ĝ plus 0.5 to log 2 times σ²
_LAST_SHARE = 1 - 1e-9  # stands for an infinite offset
_LOWEST_STEP, _HIGHEST_STEP, _TOLERANCE = -200.0, 5.0, 1e-4  # of the search for a quantile


@cache
def _rice_quantiles(lowest_score: float) -> tuple[Floats, Floats]:
    """(a + 1)·log(b/(a + 1)), where b is the quantile of a Rice variable of offset a.

    That tends to z − 1 as a grows, and so is smooth to the end. Returned with its steps along a.
    """
    scores = planned_scores(lowest_score)
    share = np.linspace(0, _LAST_SHARE, _OFFSET_CELLS + 1)
    a, z = (
        x.ravel() for x in np.meshgrid(_OFFSET_SCALE * share / (1 - share), scores, indexing="ij")
    )
    scale = a + 1

    def miss(step: Floats, rows: Rows) -> tuple[Floats, Floats]:
        offset, ratio = a[rows], step / scale[rows]
        b, gap = scale[rows] * np.exp(ratio), 1 + scale[rows] * np.expm1(ratio)
        score = special.ndtri(np.clip(rice_cdf(offset, b, gap), TINY, 1 - ROUNDING))
        density = b * special.i0e(offset * b) * np.exp(0.5 * (score - gap) * (score + gap))
        return score - z[rows], density * np.sqrt(2 * np.pi) * b / scale[rows]

    near_zero = scale * (0.5 * np.log(-2 * special.log_ndtr(-z)) + a * a / 4 - np.log(scale))
    guess = np.where(a + z > 1, scale * np.log1p((np.maximum(z, 1 - a) - 1) / scale), near_zero)
    bounds = (np.full(a.size, value) for value in (_LOWEST_STEP, _HIGHEST_STEP, _TOLERANCE))
    table = newton(miss, np.minimum(guess, z), *bounds).reshape(share.size, scores.size)
    return table, np.diff(table, axis=0)


class _Rice(NamedTuple):
    """Round 2's amplitude over the noise of the prediction, which is Rice with offset `a`."""

    a: Floats
    noise: Floats  # pσ²/2, which turns a squared amplitude into an SNR
    lowest_score: float

    def failure(self, needed: Floats) -> Floats:
        b = np.sqrt(np.expm1(np.minimum(needed, 200)) / self.noise).ravel()  # 200 is never met
        a = self.a.ravel()
        return rice_cdf(a, b, b - a).reshape(needed.shape)

    def quantiles(self) -> Quantiles:
        table, steps = _rice_quantiles(self.lowest_score)
        position = self.a / (self.a + _OFFSET_SCALE) * _OFFSET_CELLS
        cell = np.minimum(position.astype(np.intp), _OFFSET_CELLS - 1)
        scale = self.a + 1
        quantiles: Floats = steps.take(cell, axis=0)
        quantiles *= (position - cell)[..., None]
        quantiles += table.take(cell, axis=0)
        quantiles *= (2 / scale)[..., None]
        quantiles += np.log(self.noise * scale * scale)[..., None]
        return Quantiles(quantiles, self.lowest_score, np.zeros(len(scale), dtype=np.intp))


@dataclass(frozen=True)
class RayleighJoint:
    """`snr` and `sigma` are columns, with one row for each scenario."""

    snr: Floats
    sigma: Floats
    order: Indices
    lowest_score: float
    score_range: tuple[float, float] = (-13.0, 11.0)

    @classmethod
    def of(cls, snr: Floats, sigma: Floats, lowest_score: float = USUAL_SCORE) -> Self:
        sigma, order = np.maximum(sigma, _LEAST_SIGMA), np.zeros(snr.size, dtype=np.intp)
        return cls(snr[:, None], sigma[:, None], order, lowest_score)

    def take(self, rows: Indices) -> Self:
        return replace(self, snr=self.snr[rows], sigma=self.sigma[rows], order=self.order[rows])

    def first_round(self, rate: Floats) -> FirstRound:
        t = np.expm1(rate) / self.snr
        return FirstRound(-special.ndtri_exp(-t), -np.expm1(-t), np.exp(-t))

    def first_log_snr(self, score: Floats) -> Floats:
        log_snr: Floats = np.log(-self.snr * special.log_ndtr(-score))
        return log_snr

    def median_second(self, information: Floats) -> Floats:
        variance = self.sigma * self.sigma
        return np.log1p(
            (1 - variance) * np.expm1(information) + _MEDIAN_NOISE * self.snr * variance
        )

    def given(self, log_snr: Floats) -> _Rice:
        noise = 0.5 * self.snr * self.sigma * self.sigma
        kept = (1 - self.sigma) * (1 + self.sigma)
        return _Rice(np.sqrt(np.exp(log_snr) * (kept / noise)), noise, self.lowest_score)
