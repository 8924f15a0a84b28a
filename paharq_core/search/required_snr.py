"""The least SNR at which a link meets a rate target, an outage limit or both.

The *objective* is the average rate or the throughput, and the *outage* is the chance that a packet
is lost. The *initial rate* is that of a packet's first HARQ round. It is given, or else chosen anew
at each SNR. Rates are in nats per channel use. This module knows nothing else of the link:
`answers` hands it two functions of the SNR, and an array of independent cases, the *scenarios*.

More SNR lowers the outage and raises the objective, so there are two searches in a row:

1. Find the SNR from which the outage limit can be met at all, at the most reliable initial rate.
2. From there upwards, find the SNR at which the objective reaches its target.

Each trial of an SNR can be a whole search for the best rate, so trials must be few. Both searches
therefore measure their miss on a scale on which it falls by about one for each dB. The first step
of `roots.last_within` assumes that slope, and so lands close. That root finder answers with an SNR
at which the target was seen to hold, so it bears the kinks and jumps of a table of MCS too.
"""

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
"""A value at some SNRs in dB, given the index of the scenario that each belongs to."""

_LOWEST_DB, _HIGHEST_DB = SNR_RANGE_DB

FADING_MARGIN_DB = 6.0
"""About how much more SNR a rate needs on one Rayleigh path than by Shannon's formula. It only sets
a first guess, so an error in it costs steps and no accuracy."""
# For that guess, a link is taken to deliver this share of its initial rate. So if that rate is
# given, or held up by the delay limit, a target below this share of it needs hardly less SNR.
_USUAL_SHARE_DELIVERED = 0.7
# The SNR that moves the outage's normal score by one, on a channel with some diversity. On eight
# combined Rayleigh paths it is from 1.8 dB at an outage of 0.1 to 2.7 dB at 1e-5.
_DB_PER_SCORE = 2.5
# The objective is taken to rise at most so many times as fast as a capacity. A steeper rise is
# likely to flatten soon, and to trust it would make the first step too short.
_STEEPEST = 6.0

# The outage limit and the rate target are aimed past by these shares, so that each is still met
# after the answer has been converted to another unit and back.
_PAST_OUTAGE = 1e-9
_PAST_RATE = 1e-12

# An outage of 0 counts as this, which is far below any limit and has a finite normal score.
_LEAST_OUTAGE = 1e-30
# An outage of 1 has an infinite threshold, and counts as this one. Any other has less than 37.
_HIGHEST_THRESHOLD = 100
# A higher rate counts as this, which is far above any target and keeps its exponential finite.
_HIGHEST_RATE = 200

# The miss, in dB, of an SNR at which the objective is NaN. Its sign says on which side that counts.
_AS_MET = -1.0
_AS_MISSED = 1.0


def _threshold_db(outage: Floats) -> Floats:
    """The gain t below which one flat Rayleigh round fails, if it has this outage.

    The outage is 1 − e^−t, and t is in inverse proportion to the SNR. So it falls 1 dB for each dB.
    """
    threshold = -np.log1p(-outage)
    return to_db(np.clip(threshold, TINY, _HIGHEST_THRESHOLD))


def _score_db(outage: Floats) -> Floats:
    """The outage's *normal score* Φ⁻¹(outage), scaled to fall about 1 dB for each dB.

    It suits a channel with diversity, whose gain in dB is roughly normal.
    """
    score: Floats = special.ndtri(np.clip(outage, _LEAST_OUTAGE, 1 - ROUNDING))
    return _DB_PER_SCORE * score


def _shannon_db(rate: Floats) -> Floats:
    """The SNR e^rate − 1 that a rate needs with no fading. It rises about 1 dB for each dB."""
    snr = np.expm1(np.minimum(rate, _HIGHEST_RATE))
    return to_db(np.maximum(snr, TINY))


class SnrGuess(NamedTuple):
    """What a quicker method, such as `newton_snr`, makes of each scenario's answer."""

    snr_db: Floats
    """It is NaN if there is no guess, and −inf where the outage limit alone seems to decide."""
    slope: Floats
    """How much the objective rises there for each dB. It is NaN unless the guess is close."""

    def take(self, rows: Indices) -> "SnrGuess":
        return SnrGuess(self.snr_db[rows], self.slope[rows])


class SnrHints(NamedTuple):
    """What the search should know of the method by which the link is evaluated."""

    tolerance_db: float
    """The answer is within this of an SNR that misses a target."""
    slack_db: float = 0.0
    """The search may also end where the objective is above its target by up to what so many dB
    bring. That is safe only if the objective keeps rising with the SNR."""
    real_link_gain_db: float | None = None
    """About how much less SNR the link needs than one flat Rayleigh path with an ideal code. It is
    None for that link itself. Any other is taken to have diversity, and to cost tables for each new
    SNR."""
    may_be_unbounded: bool = False
    """At some SNRs the objective may rise without end as the rate does, and so have no optimum."""


@dataclass(frozen=True, kw_only=True)
class SnrSearch:
    """The targets of an array of scenarios, and how they fare at any SNR.

    One Rayleigh round at a rate of 1 has the outage 1 − exp(−(e − 1)/SNR). For 1 % it needs 22.3
    dB, and for 1e-12 the range is not enough:

    >>> def outage(snr_db, rows):
    ...     return -np.expm1(-np.expm1(1) / 10 ** (snr_db / 10))
    >>> search = SnrSearch(
    ...     value=lambda snr_db, rows: 1 - outage(snr_db, rows), least_outage=outage,
    ...     least_rate=np.ones(2), has_given_rate=True,
    ...     target_rate=None, max_outage=np.array([1e-2, 1e-12]),
    ...     guess=SnrGuess(np.full(2, np.nan), np.full(2, np.nan)), hints=SnrHints(1e-5),
    ... )
    >>> with np.errstate(all="ignore"):  # As for every caller: a search may meet 0/0 on its way.
    ...     search.least_snr_db().round(1).tolist()
    [22.3, inf]
    """

    value: OverSnr
    """The objective. It is NaN where no initial rate meets the outage limit, or none is best."""
    least_outage: OverSnr
    """The outage at the most reliable initial rate that may be used."""
    least_rate: Floats
    """The initial rate if it is given, or else the lowest that may be chosen."""
    has_given_rate: bool
    target_rate: Floats | None
    max_outage: Floats | None
    guess: SnrGuess
    hints: SnrHints

    def least_snr_db(self) -> Floats:
        """The answer: +inf where the top of the range is not enough, −inf where its bottom is."""
        snr_db = np.full(self.least_rate.size, _LOWEST_DB)
        everyone = np.arange(snr_db.size)
        if self.max_outage is None:
            snr_db = self._with_rate_met(everyone, snr_db)
        else:
            rows = self._rows_for_outage_search(self.max_outage)
            snr_db[rows] = self._meet_outage(rows, self.max_outage[rows])
            snr_db = self._with_rate_met(everyone, snr_db)
            spared = np.setdiff1d(everyone, rows)
            late = self._rows_over_limit(spared, snr_db[spared], self.max_outage[spared])
            snr_db[late] = self._with_rate_met(late, self._meet_outage(late, self.max_outage[late]))
        snr_db = np.where(snr_db <= _LOWEST_DB, -np.inf, snr_db)
        return np.where(np.isnan(snr_db), np.inf, snr_db)

    def _with_rate_met(self, rows: Indices, bottom_db: Floats) -> Floats:
        """Each SNR, raised until the rate target is met. NaN, for a limit out of reach, stays."""
        snr_db = bottom_db.copy()
        some = np.isfinite(bottom_db)
        if self.target_rate is not None and some.any():
            rows = rows[some]
            snr_db[some] = self._meet_rate(rows, bottom_db[some], self.target_rate[rows])
        return snr_db

    def _rows_over_limit(self, rows: Indices, snr_db: Floats, limit: Floats) -> Indices:
        """Of scenarios that were spared the outage search, those that need it after all.

        At a given initial rate the objective can have a value whatever the outage is. So the search
        for the rate may have ended below the SNR that the limit needs.
        """
        some = np.isfinite(snr_db)
        if not (self.has_given_rate and some.any()):
            return rows[:0]
        outage = self.least_outage(snr_db[some], rows[some])
        return rows[some][outage > limit[some]]

    def _rows_for_outage_search(self, limit: Floats) -> Indices:
        """The scenarios in which the outage limit may decide the SNR.

        It cannot if the rate may fall to zero, where any limit is met, or if a close guess has
        shown that the rate target decides. The search for the rate counts an SNR with no value as a
        miss, so it can do without the first search there. `_rows_over_limit` catches the rest.
        """
        has_close_guess = ~np.isnan(self.guess.slope)
        rows = ((self.least_rate > 0) & ~has_close_guess).nonzero()[0]
        if self.hints.real_link_gain_db is None or self.target_rate is None or not rows.size:
            return rows
        # Each new SNR costs tables. So go far from the rate's SNR only if the outage demands it.
        outage = self.least_outage(self._rate_guess_db(rows, self.target_rate[rows]), rows)
        return rows[outage > limit[rows]]

    def _meet_outage(self, rows: Indices, limit: Floats) -> Floats:
        """The least SNR at which these scenarios can meet their limits, or NaN."""
        in_db = _threshold_db if self.hints.real_link_gain_db is None else _score_db
        wanted_db = in_db(limit * (1 - _PAST_OUTAGE))

        def miss_db(snr_db: Floats, some: Rows) -> Floats:
            return in_db(self.least_outage(snr_db, rows[some])) - wanted_db[some]

        # This is the answer for round 1 alone: what its rate needs, and a margin for the fades.
        start_db = _shannon_db(self.least_rate[rows]) - in_db(limit)
        return self._lowest_that_holds(miss_db, start_db, _LOWEST_DB)

    def _meet_rate(self, rows: Indices, bottom_db: Floats, target: Floats) -> Floats:
        """The least SNR from `bottom_db` up at which these scenarios reach the target, or NaN."""
        if not self.hints.may_be_unbounded:
            return self._reach(rows, bottom_db, target, if_no_value=_AS_MISSED)
        # There is a band of SNRs with no optimum. The first search counts it as met, and so ends
        # either below the band or at its lower edge. In that case the target is met above the band.
        snr_db = self._reach(rows, bottom_db, target, if_no_value=_AS_MET)
        found = np.isfinite(snr_db).nonzero()[0]
        in_band = found[np.isnan(self.value(snr_db[found], rows[found]))]
        snr_db[in_band] = self._reach(
            rows[in_band], snr_db[in_band], target[in_band], if_no_value=_AS_MISSED
        )
        return snr_db

    def _reach(
        self, rows: Indices, bottom_db: Floats, target: Floats, if_no_value: float
    ) -> Floats:
        """One search for the rate target. Its miss is the gap between two SNRs of Shannon's."""
        wanted_db = _shannon_db(target * (1 + _PAST_RATE))
        # Where the outage limit binds, the objective rises several times as fast as a capacity,
        # which gains 1 − e^−rate for each unit of log SNR. With no slope to go by, the ratio is 1.
        capacity_slope = -np.expm1(-target) * NATS_PER_DB
        steepness = self.guess.slope[rows] / capacity_slope
        steepness = np.fmin(np.fmax(steepness, 1), _STEEPEST)

        def miss_db(snr_db: Floats, some: Rows) -> Floats:
            value = self.value(snr_db, rows[some])
            short_db = (wanted_db[some] - _shannon_db(value)) / steepness[some]
            return np.where(np.isnan(value), if_no_value, short_db)

        start_db = self._rate_guess_db(rows, target)
        return self._lowest_that_holds(miss_db, start_db, bottom_db, self.hints.slack_db)

    def _rate_guess_db(self, rows: Indices, target: Floats) -> Floats:
        """Where the search for the rate starts: at `guess`, or else by a rule of thumb."""
        rate = np.maximum(target, _USUAL_SHARE_DELIVERED * self.least_rate[rows])
        rough_db = _shannon_db(rate) + FADING_MARGIN_DB - (self.hints.real_link_gain_db or 0)
        # A good guess lands in the middle of the slack, and ends the search at its first trial.
        guessed_db = self.guess.snr_db[rows] + self.hints.slack_db / 2
        start_db = np.where(np.isnan(guessed_db), rough_db, guessed_db)
        return np.clip(start_db, _LOWEST_DB, _HIGHEST_DB)

    def _lowest_that_holds(
        self,
        miss_db: Callable[[Floats, Rows], Floats],
        start_db: Floats,
        bottom_db: Floats | float,
        slack_db: float = 0.0,
    ) -> Floats:
        """The lowest SNR from `bottom_db` up whose miss is at most zero, or else NaN."""
        if not start_db.size:
            return start_db
        return last_within(
            miss_db,
            inside=np.full(start_db.size, _HIGHEST_DB),
            outside=np.full(start_db.size, bottom_db),
            guess=start_db,
            tolerance=self.hints.tolerance_db,
            slack=slack_db,
        )
