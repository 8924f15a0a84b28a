"""The least SNR at which a scheme meets a rate target, an outage target or both."""

from dataclasses import dataclass

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Indices, Rows
from paharq_core.numerics.roots import last_within
from paharq_core.radio.link import SNR_RANGE_DB, Link, Objective, value_of
from paharq_core.radio.units import from_db, to_db
from paharq_core.search.curves import RateCurves
from paharq_core.search.optimum import best_rate, least_outage

_TOLERANCE_DB = 1e-5
_LOWEST_DB, _HIGHEST_DB = SNR_RANGE_DB


@dataclass(frozen=True)
class SnrSearch:
    """The targets of an array of scenarios. Without `initial_rate`, each SNR gets its best one."""

    scheme: RateCurves
    sigma: Floats
    min_rate: Floats
    objective: Objective
    initial_rate: Floats | None
    target_rate: Floats | None
    max_outage: Floats | None

    def least_snr_db(self) -> Floats:
        """+inf where the top of the SNR range is not enough; −inf where its bottom already is."""
        snr_db = np.full(self.sigma.size, _LOWEST_DB)
        if self.max_outage is not None:
            held_up = self.min_rate if self.initial_rate is None else self.initial_rate
            rows = (held_up > 0).nonzero()[0]
            snr_db[rows] = self._meet_outage(rows, held_up[rows], self.max_outage[rows])
        if self.target_rate is not None:
            rows = np.isfinite(snr_db).nonzero()[0]
            snr_db[rows] = self._meet_rate(rows, snr_db[rows], self.target_rate[rows])
        return np.where(np.isnan(snr_db), np.inf, np.where(snr_db <= _LOWEST_DB, -np.inf, snr_db))

    def link(self, snr_db: Floats, rows: Rows) -> Link:
        return Link.of(from_db(snr_db), self.sigma[rows], self.min_rate[rows])

    def rate(self, link: Link, rows: Rows) -> Floats:
        """The initial rate that is used on `link`: the given one, or else the best."""
        if self.initial_rate is not None:
            return self.initial_rate[rows]
        limit = None if self.max_outage is None else self.max_outage[rows]
        return best_rate(self.scheme, link, self.objective, limit)

    def outage(self, link: Link, rows: Rows) -> Floats:
        """The least outage that can be reached on `link`."""
        if self.initial_rate is not None:
            return self.scheme.outage(link, self.initial_rate[rows])
        return least_outage(self.scheme, link)[0]

    def value(self, link: Link, rows: Rows) -> Floats:
        """The objective on `link`; NaN where no initial rate will do."""
        rate = self.rate(link, rows)
        value = np.full(rate.size, np.nan)
        known = np.isfinite(rate)
        figures = self.scheme.performance(link.take(known), rate[known])
        value[known] = value_of(self.objective, figures)
        return value

    def _meet_outage(self, rows: Indices, rate: Floats, limit: Floats) -> Floats:
        # Both sides as the open-loop threshold in dB, which moves about 1 dB for each dB of SNR.
        def threshold_db(outage: Floats) -> Floats:
            return to_db(np.clip(-np.log1p(-outage), TINY, 100))

        def excess(snr_db: Floats, some: Rows) -> Floats:
            outage = self.outage(self.link(snr_db, rows[some]), rows[some])
            return threshold_db(outage) - threshold_db(limit[some] * (1 - 1e-9))

        guess = to_db(np.expm1(rate)) - threshold_db(limit)
        top, bottom = np.full(rows.size, _HIGHEST_DB), np.full(rows.size, _LOWEST_DB)
        return last_within(excess, top, bottom, guess, _TOLERANCE_DB)

    def _meet_rate(self, rows: Indices, bottom: Floats, target: Floats) -> Floats:
        snr_db = self._descend(rows, bottom, target, if_unbounded=-1.0)
        if self.scheme.unbounded and self.initial_rate is None and self.max_outage is None:
            # There is a band of SNRs with no optimum. A target not met below it is met above it.
            again = np.isfinite(snr_db).nonzero()[0]
            again = again[np.isnan(self.value(self.link(snr_db[again], rows[again]), rows[again]))]
            snr_db[again] = self._descend(rows[again], snr_db[again], target[again], 1.0)
        return snr_db

    def _descend(
        self, rows: Indices, bottom: Floats, target: Floats, if_unbounded: float
    ) -> Floats:
        # Both sides as the SNR in dB that Shannon's formula needs, for a slope near one.
        def shannon_db(rate: Floats) -> Floats:
            return to_db(np.maximum(np.expm1(rate), TINY))

        no_rate = if_unbounded if self.max_outage is None else 1.0

        def excess(snr_db: Floats, some: Rows) -> Floats:
            value = self.value(self.link(snr_db, rows[some]), rows[some])
            shortfall = shannon_db(target[some] * (1 + 1e-12)) - shannon_db(value)
            return np.where(np.isnan(value), no_rate, shortfall)

        guess = shannon_db(np.maximum(target, 0.7 * self.min_rate[rows])) + 6
        return last_within(excess, np.full(rows.size, _HIGHEST_DB), bottom, guess, _TOLERANCE_DB)
