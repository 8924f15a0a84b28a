"""The best initial rate of any scheme, for either objective and under an outage limit."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Indices, Mask, Rows
from paharq_core.numerics.roots import last_within
from paharq_core.radio.link import Link, Objective, value_of
from paharq_core.search.curves import RateCurves
from paharq_core.search.peaks import grid_peaks, rate_grid, refine_peaks

_GAIN_BELOW_ANY_PEAK = 1e-3
_UNIT_SLACK = 1e-12  # keeps an outage within its limit after a conversion to bits and back
_EDGE_TOLERANCE = 1e-9  # of the rate at which the outage meets its limit


class _Points(NamedTuple):
    """Initial rates that were tried, in any order, with the scenario that each belongs to."""

    owner: Indices
    rate: Floats
    value: Floats
    outage: Floats

    def join(self, other: "_Points") -> "_Points":
        return _Points(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def best(self, score: Floats) -> Indices:
        """For each scenario in order, its point of highest score; the lowest rate on a tie."""
        order = np.lexsort((self.rate, -score, self.owner))
        return order[np.unique(self.owner[order], return_index=True)[1]]


def best_rate(
    scheme: RateCurves, link: Link, objective: Objective, max_outage: Floats | None = None
) -> Floats:
    """The best initial rate; NaN if there is no finite optimum or none meets `max_outage`."""
    if scheme.best_rate is not None and objective == "average_rate":
        if max_outage is None:
            return scheme.best_rate(link)
        if scheme.single_peak:
            return _back_off(scheme, link, scheme.best_rate(link), max_outage)
    return global_best_rate(scheme, link, objective, max_outage)


def _back_off(scheme: RateCurves, link: Link, peak: Floats, max_outage: Floats) -> Floats:
    """With one peak and a rising outage, the best rate is the peak or the last one allowed."""
    low = _lowest_useful_rate(link, link.min_rate, max_outage)
    open_loop_answer = link.capacity(-np.log1p(-max_outage))
    return _outage_boundary(scheme, link, max_outage, low, peak, open_loop_answer)


def global_best_rate(
    scheme: RateCurves, link: Link, objective: Objective, max_outage: Floats | None = None
) -> Floats:
    """The best of every end, every peak and every point where the outage meets its limit."""
    limit = np.ones_like(link.snr) if max_outage is None else max_outage
    found = []
    for rows, low, high in _branches(scheme, link, limit):
        search = _Search(scheme, link.take(rows), objective, low, high, max_outage is not None)
        search.add_value_peaks(limit[rows])
        if max_outage is not None:
            search.add_outage_dips(limit[rows])
            search.add_outage_boundaries(limit[rows])
        found.append(search.points._replace(owner=rows[search.points.owner]))
    points = _merged(found)
    allowed = points.outage <= limit[points.owner]
    best = points.best(np.where(allowed, points.value, -np.inf))
    return np.where(allowed[best], points.rate[best], np.nan)


def least_outage(scheme: RateCurves, link: Link) -> tuple[Floats, Floats]:
    """The least outage that any initial rate gives under a delay limit, and that rate."""
    found = []
    for rows, low, high in _branches(scheme, link, np.ones_like(link.snr)):
        part = link.take(rows)
        if scheme.outage_rises:
            found.append(_Points(rows, low, low, scheme.outage(part, low)))
        else:
            search = _Search(scheme, part, "average_rate", low, high, near_low=True)
            search.add_outage_dips(np.zeros_like(low))
            found.append(search.points._replace(owner=rows[search.points.owner]))
    points = _merged(found)
    best = points.best(-points.outage)
    return points.outage[best], points.rate[best]


def _merged(found: list[_Points]) -> _Points:
    none = _Points(np.empty(0, dtype=np.intp), *np.empty((3, 0)))
    return reduce(_Points.join, found, none)


def _lowest_useful_rate(link: Link, low: Floats, max_outage: Floats) -> Floats:
    """`low`, or in place of zero a rate far below any peak whose outage is within the limit."""
    return np.where(low > 0, low, link.capacity(np.minimum(0.5 * max_outage, _GAIN_BELOW_ANY_PEAK)))


def _branches(
    scheme: RateCurves, link: Link, max_outage: Floats
) -> Iterator[tuple[Indices, Floats, Floats]]:
    for start, high in scheme.branches(link):
        low = _lowest_useful_rate(link, start, max_outage)
        rows = (low <= high).nonzero()[0]
        if rows.size:
            yield rows, low[rows], high[rows]


def _outage_boundary(
    scheme: RateCurves, link: Link, limit: Floats, allowed: Floats, refused: Floats, guess: Floats
) -> Floats:
    """Going from the rate `allowed` towards `refused`, the last one within the outage limit."""
    # In the log of the threshold, the log of the outage has a slope near one.
    inside, outside, start = np.log(np.expm1((allowed, refused, guess)))

    def rate_at(x: Floats, rows: Rows) -> Floats:
        # The ends must come back exactly: warnings and branches depend on them.
        between = np.where(x == outside[rows], refused[rows], np.log1p(np.exp(x)))
        return np.where(x == inside[rows], allowed[rows], between)

    def excess(x: Floats, rows: Rows) -> Floats:
        outage = scheme.outage(link.take(rows), rate_at(x, rows))
        bound = limit[rows] * np.where(x == inside[rows], 1, 1 - _UNIT_SLACK)
        return np.log(np.maximum(outage, TINY) / bound)

    return rate_at(last_within(excess, inside, outside, start, _EDGE_TOLERANCE), slice(None))


class _Search:
    """The candidates for the best rate on one smooth branch, starting from a grid."""

    def __init__(
        self,
        scheme: RateCurves,
        link: Link,
        objective: Objective,
        low: Floats,
        high: Floats,
        near_low: bool,
    ) -> None:
        self._scheme, self._link, self._objective = scheme, link, objective
        self._grid = rate_grid(link, low, high, near_low=near_low and not scheme.outage_rises)
        distinct = np.diff(self._grid, axis=1, prepend=0) > 0
        self.points = self._try(distinct.nonzero()[0], self._grid[distinct])
        position = np.cumsum(distinct).reshape(distinct.shape) - 1
        self._value, self._outage = self.points.value[position], self.points.outage[position]

    def _try(self, owner: Indices, rate: Floats) -> _Points:
        found = self._scheme.performance(self._link.take(owner), rate)
        return _Points(owner, rate, value_of(self._objective, found), found.outage_probability)

    def _add(self, owner: Indices, rate: Floats) -> None:
        if owner.size:
            self.points = self.points.join(self._try(owner, rate))

    def _to_beat(self, limit: Floats) -> Floats:
        """Half the best allowed value on the grid: no peak near a lower point can win."""
        best: Floats = np.where(self._outage <= limit[:, None], self._value, 0).max(axis=1)
        return 0.5 * best

    def _near_allowed(self, limit: Floats) -> Mask:
        """The grid points between whose neighbours the outage may be within its limit."""
        allowed = (self._outage <= limit[:, None]) | grid_peaks(-self._outage)
        near: Mask = allowed.copy()
        near[:, 1:] |= allowed[:, :-1]
        near[:, :-1] |= allowed[:, 1:]
        return near

    def add_value_peaks(self, limit: Floats) -> None:
        def value(link: Link, rate: Floats) -> Floats:
            return value_of(self._objective, self._scheme.performance(link, rate))

        peaks = grid_peaks(self._value) & (self._value > self._to_beat(limit)[:, None])
        peaks &= self._near_allowed(limit)
        self._add(*refine_peaks(value, self._link, self._grid, self._value, peaks))
        first_peak = self._scheme.best_rate if self._scheme.unbounded else None
        if first_peak is not None and self._objective == "average_rate":
            # On a curve that goes on to rise, a shallow peak can hide between two grid points.
            rate = first_peak(self._link)
            owner = (rate >= self._grid[:, 0]).nonzero()[0]
            self._add(owner, rate[owner])

    def add_outage_dips(self, limit: Floats) -> None:
        """Add the bottoms of the outage curve, which may be allowed where the grid is not."""
        if self._scheme.outage_rises:
            return

        def reliability(link: Link, rate: Floats) -> Floats:
            return -self._scheme.outage(link, rate)

        dips = grid_peaks(-self._outage) & (self._outage > limit[:, None])
        self._add(*refine_peaks(reliability, self._link, self._grid, -self._outage, dips))

    def add_outage_boundaries(self, limit: Floats) -> None:
        order = np.lexsort((self.points.rate, self.points.owner))
        owner = self.points.owner[order]
        rate, value, outage = (array[order] for array in self.points[1:])
        allowed = outage <= limit[owner]
        best = np.zeros_like(limit)
        np.maximum.at(best, owner[allowed], value[allowed])
        crossing = (owner[:-1] == owner[1:]) & (allowed[:-1] != allowed[1:])
        # Every peak near a crossing is a point already, so across it the value is monotone.
        left = (crossing & (np.maximum(value[:-1], value[1:]) > best[owner[1:]])).nonzero()[0]
        if not left.size:
            return
        good, bad = np.where(allowed[left], (left, left + 1), (left + 1, left))
        owner = owner[left]
        share = np.log(outage[bad] / limit[owner]) / np.log(outage[bad] / (outage[good] + TINY))
        guess = rate[bad] * (rate[good] / rate[bad]) ** share
        link = self._link.take(owner)
        edge = _outage_boundary(self._scheme, link, limit[owner], rate[good], rate[bad], guess)
        self._add(owner, edge)
