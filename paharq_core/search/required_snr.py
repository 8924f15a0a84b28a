"""The least SNR at which a scheme meets a rate target, an outage target or both."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Indices, Rows
from paharq_core.numerics.roots import last_within
from paharq_core.radio.links.performance import SNR_RANGE_DB
from paharq_core.radio.units import NATS_PER_DB, to_db

OverSnr = Callable[[Floats, Indices], Floats]
"""A value at some SNRs in dB, given the scenario of each."""

_LOWEST_DB, _HIGHEST_DB = SNR_RANGE_DB
_FADING_MARGIN_DB = 6.0  # over Shannon's formula, as a first guess
_DB_FOR_A_SCORE = 2.5  # about, on a channel with some diversity
# A target is aimed past by these shares, so that it is still met after a change of unit.
_PAST_OUTAGE, _PAST_RATE = 1e-9, 1e-12
_STEEPEST = 6.0
_LEAST_OUTAGE = 1e-30  # far below any limit, and still with a finite normal score


def _threshold_db(outage: Floats) -> Floats:
    """The gain at which one flat Rayleigh round has this outage. It falls 1 dB for each dB."""
    return to_db(np.clip(-np.log1p(-outage), TINY, 100))


def _score_db(outage: Floats) -> Floats:
    score: Floats = special.ndtri(np.clip(outage, _LEAST_OUTAGE, 1 - ROUNDING))
    return _DB_FOR_A_SCORE * score


def _shannon_db(rate: Floats) -> Floats:
    """The SNR that a rate needs with no fading. It rises about 1 dB for each dB."""
    return to_db(np.maximum(np.expm1(np.minimum(rate, 200)), TINY))


class Likely(NamedTuple):
    """A guess of the answer, or NaN."""

    snr_db: Floats
    """−inf where the outage limit alone seems to decide."""
    slope: Floats
    """Of the objective there, for each dB. It is NaN unless the guess is close."""


@dataclass(frozen=True, kw_only=True)
class SnrSearch:
    """The targets of an array of scenarios, and how they fare at any SNR."""

    value: OverSnr
    """The objective; NaN where no initial rate will do."""
    least_outage: OverSnr
    least_rate: Floats
    """The initial rate if it is given, or else the lowest that may be chosen."""
    target_rate: Floats | None
    max_outage: Floats | None
    likely: Likely
    tolerance_db: float
    slack_db: float = 0.0
    """If the objective keeps rising with the SNR, it may pass its target by this much."""
    real_link_gain_db: float | None = None
    """For a real link, about how much less SNR it needs than the paper's."""
    may_be_unbounded: bool = False

    def least_snr_db(self) -> Floats:
        """+inf where the top of the SNR range is not enough; −inf where its bottom already is."""
        snr_db = np.full(self.least_rate.size, _LOWEST_DB)
        if self.max_outage is not None:
            rows = ((self.least_rate > 0) & np.isnan(self.likely.slope)).nonzero()[0]
            if self.real_link_gain_db is not None and self.target_rate is not None and rows.size:
                # Each new SNR costs tables. So go far from the rate's SNR only if the outage must.
                outage = self.least_outage(self._guess(rows, self.target_rate[rows]), rows)
                rows = rows[outage > self.max_outage[rows]]
            snr_db[rows] = self._meet_outage(rows, self.max_outage[rows])
        if self.target_rate is not None:
            rows = np.isfinite(snr_db).nonzero()[0]
            snr_db[rows] = self._meet_rate(rows, snr_db[rows], self.target_rate[rows])
        return np.where(np.isnan(snr_db), np.inf, np.where(snr_db <= _LOWEST_DB, -np.inf, snr_db))

    def _meet_outage(self, rows: Indices, limit: Floats) -> Floats:
        in_db = _threshold_db if self.real_link_gain_db is None else _score_db
        wanted = in_db(limit * (1 - _PAST_OUTAGE))

        def excess(snr_db: Floats, some: Rows) -> Floats:
            return in_db(self.least_outage(snr_db, rows[some])) - wanted[some]

        return self._descend(excess, _shannon_db(self.least_rate[rows]) - in_db(limit), _LOWEST_DB)

    def _meet_rate(self, rows: Indices, bottom: Floats, target: Floats) -> Floats:
        snr_db = self._reach(rows, bottom, target, if_none=-1.0 if self.may_be_unbounded else 1.0)
        if self.may_be_unbounded:
            # There is a band of SNRs with no optimum. A target not met below it is met above it.
            again = np.isfinite(snr_db).nonzero()[0]
            again = again[np.isnan(self.value(snr_db[again], rows[again]))]
            snr_db[again] = self._reach(rows[again], snr_db[again], target[again], if_none=1.0)
        return snr_db

    def _reach(self, rows: Indices, bottom: Floats, target: Floats, if_none: float) -> Floats:
        wanted = _shannon_db(target * (1 + _PAST_RATE))
        # Where the outage limit binds, the objective rises several times as fast as a capacity.
        steepness = self.likely.slope[rows] / (-np.expm1(-target) * NATS_PER_DB)
        steepness = np.fmin(np.fmax(steepness, 1), _STEEPEST)

        def excess(snr_db: Floats, some: Rows) -> Floats:
            value = self.value(snr_db, rows[some])
            short_db = (wanted[some] - _shannon_db(value)) / steepness[some]
            return np.where(np.isnan(value), if_none, short_db)

        return self._descend(excess, self._guess(rows, target), bottom, self.slack_db)

    def _guess(self, rows: Indices, target: Floats) -> Floats:
        # A round 1 that is given or held up by the delay limit delivers some 70 % of its rate.
        rate = np.maximum(target, 0.7 * self.least_rate[rows])
        guess = _shannon_db(rate) + _FADING_MARGIN_DB - (self.real_link_gain_db or 0)
        likely = self.likely.snr_db[rows] + self.slack_db / 2
        return np.clip(np.where(np.isnan(likely), guess, likely), _LOWEST_DB, _HIGHEST_DB)

    def _descend(
        self,
        excess: Callable[[Floats, Rows], Floats],
        guess: Floats,
        bottom: Floats | float,
        slack: float = 0.0,
    ) -> Floats:
        if not guess.size:
            return guess
        top = np.full(guess.size, _HIGHEST_DB)
        return last_within(
            excess, top, np.full(guess.size, bottom), guess, self.tolerance_db, slack
        )
