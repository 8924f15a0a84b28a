"""The best initial rate of any scheme, for either objective and under an outage limit.

The initial rate R is that of a packet's first round, in nats per channel use. A *scheme* decides
whether a failed packet gets a round 2, and how long that is. The *value* at a rate is the objective
there: the average rate (the mean of each packet's own rate, with zero for a lost one) or the
throughput (all that is delivered, over all channel uses). A rate is *allowed* if its outage, the
chance of losing a packet, is within the limit. A *delay limit* caps a packet's channel uses, and so
keeps R at or above `link.min_rate`, which is 0 if there is none.

The scheme comes as `curves.RateCurves`, its exact formulas on a flat Rayleigh path at the mean SNR
p. There R needs the power gain t = (e^R − 1)/p, its *threshold*, and `link.capacity` turns t back
into R. Arguments and results have one value for each scenario (operating point).

For the average rate, `best_rate` takes the scheme's own formula for the peak, if it has one. Under
an outage limit it does so only if there is no second peak. All else takes the global search. On
a *branch*, an interval of R where the curves are smooth, the best allowed rate is an end of the
branch, a peak of the value, or a rate at which the outage meets its limit. It gathers all those
from a grid, with the tools of `peaks`, and takes the best. A scheme has several branches if its
curves jump, as at the R from which a whole repeat fits within the delay limit.

`grid_search` does the same job for curves that come from tables. The two stand side by side because
those curves have kinks and a little noise, so that search takes no derivative and stops within
0.1 % of the best value. The curves here are smooth, so Newton's method finds the best R itself, in
fewer steps. In a trial on 620 scenarios of four schemes, `grid_search` missed these rates by up to
0.4 %. Tightened until it agreed with them to 1e-6, it took 1.2 to 5 times the CPU time.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Indices, Mask, Rows
from paharq_core.numerics.roots import last_within
from paharq_core.radio.links.performance import Objective, value_of
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.search.curves import RateCurves
from paharq_core.search.peaks import grid_peaks, rate_grid, refine_peaks

# Without a delay limit, a search starts no higher than this threshold. Round 1 then fails only once
# in a thousand, so the value still rises with R, and no peak lies below.
_GAIN_BELOW_ANY_PEAK = 1e-3
# Nor does it start above this share of the outage limit. The outage is at most 1 − e^−t, which is
# below t, so the first rate is safely allowed.
_GAIN_PER_OUTAGE_LIMIT = 0.5
# A peak of the grid is refined only if it has more than this share of the best allowed value. The
# grid is too fine for a lower one to win. A smaller share would be safer, and refine more peaks.
_RIVAL_SHARE = 0.5
# The outage stays this share below its limit, so that it is still within it after the rate has been
# converted to bits and back.
_UNIT_SLACK = 1e-12
# How closely the rate at which the outage meets its limit is found, in log t. It is a tenth of the
# relative error of 1e-8 that `docs/model.md` allows a rate.
_EDGE_TOLERANCE = 1e-9


class _Points(NamedTuple):
    """Initial rates that were tried, in any order, with the scenario that each belongs to."""

    owner: Indices
    """The index of each point's scenario."""
    rate: Floats
    value: Floats
    """The objective at that rate, whether or not the rate is allowed."""
    outage: Floats

    def join(self, other: "_Points") -> "_Points":
        return _Points(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def best(self, merit: Floats) -> Indices:
        """For each scenario in order, its point of highest `merit`; the lowest rate on a tie."""
        order = np.lexsort((self.rate, -merit, self.owner))
        _, first_of_each = np.unique(self.owner[order], return_index=True)
        return order[first_of_each]


def best_rate(
    curves: RateCurves, link: RayleighLink, objective: Objective, max_outage: Floats | None = None
) -> Floats:
    """The best initial rate, or NaN if none meets `max_outage`.

    Some schemes' average rate grows without bound (`curves.unbounded`). With that objective and no
    outage limit, the answer is then the first local peak, or NaN if there is none. With a limit,
    the outage bounds R, and that first peak competes with the last rate that is allowed.

    With one round at 20 dB, the peak loses a quarter of the packets. A limit of 10 % lowers R.
    The error `sigma` in predicting round 2's channel plays no part here:

    >>> from paharq_core.schemes.open_loop import SCHEME
    >>> link = RayleighLink.of(snr=np.full(2, 100.0), sigma=np.ones(2), min_rate=np.zeros(2))
    >>> with np.errstate(all="ignore"):  # As for every caller: a search may meet 0/0 on its way.
    ...     rate = best_rate(SCHEME.closed_forms, link, "average_rate", np.array([0.5, 0.1]))
    >>> rate.round(3).tolist(), SCHEME.closed_forms.outage(link, rate).round(3).tolist()
    ([3.386, 2.445], [0.248, 0.1])
    """
    if curves.best_rate is not None and objective == "average_rate":
        if max_outage is None:
            return curves.best_rate(link)
        if curves.single_peak:
            return _back_off(curves, link, curves.best_rate(link), max_outage)
    return global_best_rate(curves, link, objective, max_outage)


def _back_off(curves: RateCurves, link: RayleighLink, peak: Floats, max_outage: Floats) -> Floats:
    """With one peak and a rising outage, the best rate is the peak or the last one allowed."""
    low = _lowest_useful_rate(link, link.min_rate, max_outage)
    # The first guess is where round 1 alone would meet the limit, with 1 − e^−t = `max_outage`.
    open_loop_answer = link.capacity(-np.log1p(-max_outage))
    return _outage_boundary(curves, link, max_outage, low, peak, open_loop_answer)


def global_best_rate(
    curves: RateCurves, link: RayleighLink, objective: Objective, max_outage: Floats | None = None
) -> Floats:
    """The best of every end, every peak and every point where the outage meets its limit.

    It is NaN for a scenario in which no rate is allowed.
    """
    limit = np.ones_like(link.snr) if max_outage is None else max_outage
    has_limit = max_outage is not None
    found = []
    for rows, low, high in _branches(curves, link, limit):
        search = _BranchSearch(curves, link.take(rows), objective, low, high, has_limit)
        search.add_value_peaks(limit[rows])
        if has_limit:
            # The dips come first, since one that is allowed has a boundary on either side.
            search.add_outage_dips(limit[rows])
            search.add_outage_boundaries(limit[rows])
        # The search numbered only the scenarios that have this branch.
        found.append(search.points._replace(owner=rows[search.points.owner]))
    points = _merged(found)
    allowed = points.outage <= limit[points.owner]
    best = points.best(np.where(allowed, points.value, -np.inf))
    return np.where(allowed[best], points.rate[best], np.nan)


def least_outage(curves: RateCurves, link: RayleighLink) -> tuple[Floats, Floats]:
    """The least outage that any initial rate gives under a delay limit, and that rate.

    It tells whether an outage limit can be met at all, and means something only if `link.min_rate`
    is positive. Otherwise a lower rate always loses less, and this gives the lowest one it tried.
    """
    found = []
    for rows, low, high in _branches(curves, link, np.ones_like(link.snr)):
        part = link.take(rows)
        if curves.outage_rises:
            # The low end is best. No value is looked at here, so the rate stands in for it.
            found.append(_Points(owner=rows, rate=low, value=low, outage=curves.outage(part, low)))
        else:
            search = _BranchSearch(curves, part, "average_rate", low, high, outage_matters=True)
            # Every dip's grid point is above a limit of zero, so each is followed to its bottom.
            search.add_outage_dips(np.zeros_like(low))
            found.append(search.points._replace(owner=rows[search.points.owner]))
    points = _merged(found)
    best = points.best(-points.outage)
    return points.outage[best], points.rate[best]


def _merged(found: list[_Points]) -> _Points:
    """The points of all branches. With no scenarios there are no branches, and so no points."""
    no_points = _Points(np.empty(0, dtype=np.intp), *np.empty((3, 0)))
    return reduce(_Points.join, found, no_points)


def _lowest_useful_rate(link: RayleighLink, low: Floats, max_outage: Floats) -> Floats:
    """`low`, or in place of zero a rate far below any peak whose outage is within the limit.

    The searches work on logarithms, so they cannot start from zero.
    """
    lowest_gain = np.minimum(_GAIN_PER_OUTAGE_LIMIT * max_outage, _GAIN_BELOW_ANY_PEAK)
    return np.where(low > 0, low, link.capacity(lowest_gain))


def _branches(
    curves: RateCurves, link: RayleighLink, max_outage: Floats
) -> Iterator[tuple[Indices, Floats, Floats]]:
    """For each branch, the scenarios in which it is not empty, and its two ends in those."""
    for start, high in curves.branches(link):
        low = _lowest_useful_rate(link, start, max_outage)
        rows = (low <= high).nonzero()[0]
        if rows.size:
            yield rows, low[rows], high[rows]


def _outage_boundary(
    curves: RateCurves,
    link: RayleighLink,
    limit: Floats,
    allowed: Floats,
    refused: Floats,
    guess: Floats,
) -> Floats:
    """Going from the rate `allowed` towards `refused`, the last one within the outage limit.

    It is `refused` if that is within the limit after all, and NaN if not even `allowed` is. The
    search runs over x = log(e^R − 1), which is log t plus a constant. In that, the log of the
    outage has a slope near one, which is what `last_within` starts from.
    """
    inside, outside, start = np.log(np.expm1((allowed, refused, guess)))

    def rate_at(x: Floats, rows: Rows) -> Floats:
        # The ends must come back exactly. Rounding could move one across a jump of the curves, or
        # hide from a caller that the answer lies on an end of its range.
        between = np.where(x == outside[rows], refused[rows], np.log1p(np.exp(x)))
        return np.where(x == inside[rows], allowed[rows], between)

    def excess(x: Floats, rows: Rows) -> Floats:
        """The log of the outage over its limit."""
        outage = curves.outage(link.take(rows), rate_at(x, rows))
        # The allowed end gets no slack, so that a limit which only it meets is still met.
        bound = limit[rows] * np.where(x == inside[rows], 1, 1 - _UNIT_SLACK)
        return np.log(np.maximum(outage, TINY) / bound)

    boundary = last_within(excess, inside, outside, start, _EDGE_TOLERANCE)
    return rate_at(boundary, slice(None))


class _BranchSearch:
    """Gathers in `points` the candidates for the best rate on one smooth branch.

    It starts with a grid from `low` to `high`, which includes both ends. Each `add_` method then
    adds one kind of candidate. Their `limit` is each scenario's outage limit, or 1 for none.

    If `outage_matters` and the outage can dip, the grid has extra points near `low` to show that.
    """

    def __init__(
        self,
        curves: RateCurves,
        link: RayleighLink,
        objective: Objective,
        low: Floats,
        high: Floats,
        outage_matters: bool,
    ) -> None:
        self._curves = curves
        self._link = link
        self._objective = objective
        self._grid = rate_grid(link, low, high, near_low=outage_matters and not curves.outage_rises)

        # On a short branch the grid repeats its top, so each distinct rate is evaluated only once.
        # The results are then spread back, to one row for each scenario as in the grid.
        is_distinct = np.diff(self._grid, axis=1, prepend=0) > 0
        self.points = self._evaluate(is_distinct.nonzero()[0], self._grid[is_distinct])
        point_of_cell = np.cumsum(is_distinct).reshape(is_distinct.shape) - 1
        self._grid_value = self.points.value[point_of_cell]
        self._grid_outage = self.points.outage[point_of_cell]

    def _evaluate(self, owner: Indices, rate: Floats) -> _Points:
        found = self._curves.performance(self._link.take(owner), rate)
        return _Points(owner, rate, value_of(self._objective, found), found.outage_probability)

    def _add(self, owner: Indices, rate: Floats) -> None:
        if owner.size:
            self.points = self.points.join(self._evaluate(owner, rate))

    def _to_beat(self, limit: Floats) -> Floats:
        """For each scenario, the value that a peak of the grid must pass to be worth refining."""
        allowed = self._grid_outage <= limit[:, None]
        best: Floats = np.where(allowed, self._grid_value, 0).max(axis=1)
        return _RIVAL_SHARE * best

    def _near_allowed(self, limit: Floats) -> Mask:
        """The grid points between whose neighbours the outage may be within its limit.

        Those are the allowed points, the dips of the outage, and the neighbours of both.
        """
        allowed_or_dip = (self._grid_outage <= limit[:, None]) | grid_peaks(-self._grid_outage)
        near: Mask = allowed_or_dip.copy()
        near[:, 1:] |= allowed_or_dip[:, :-1]
        near[:, :-1] |= allowed_or_dip[:, 1:]
        return near

    def add_value_peaks(self, limit: Floats) -> None:
        """Add the tops of the objective that may be allowed, and are high enough to win."""

        def value(link: RayleighLink, rate: Floats) -> Floats:
            return value_of(self._objective, self._curves.performance(link, rate))

        peaks = grid_peaks(self._grid_value) & (self._grid_value > self._to_beat(limit)[:, None])
        peaks &= self._near_allowed(limit)
        owner, top = refine_peaks(value, self._link, self._grid, self._grid_value, peaks)
        self._add(owner, top)

        first_peak = self._curves.best_rate if self._curves.unbounded else None
        if first_peak is not None and self._objective == "average_rate":
            # Where the average rate rises again without bound, its first peak can be so shallow
            # that it hides between two grid points.
            # The scheme finds it from its slope. Where there is none, NaN fails the comparison.
            rate = first_peak(self._link)
            owner = (rate >= self._grid[:, 0]).nonzero()[0]
            self._add(owner, rate[owner])

    def add_outage_dips(self, limit: Floats) -> None:
        """Add the bottom of each dip in the outage whose grid point is above the limit.

        The bottom may then be allowed, although no grid point near it is.
        """
        if self._curves.outage_rises:
            return

        def minus_outage(link: RayleighLink, rate: Floats) -> Floats:
            return -self._curves.outage(link, rate)

        dips = grid_peaks(-self._grid_outage) & (self._grid_outage > limit[:, None])
        owner, bottom = refine_peaks(minus_outage, self._link, self._grid, -self._grid_outage, dips)
        self._add(owner, bottom)

    def add_outage_boundaries(self, limit: Floats) -> None:
        """Add the rates at which the outage meets its limit, where they could be the best.

        Each lies between two neighbouring points of which only one is allowed. So this must come
        after the peaks and the dips have been added.
        """
        order = np.lexsort((self.points.rate, self.points.owner))
        owner = self.points.owner[order]
        rate = self.points.rate[order]
        value = self.points.value[order]
        outage = self.points.outage[order]
        allowed = outage <= limit[owner]
        best_allowed = np.zeros_like(limit)
        np.maximum.at(best_allowed, owner[allowed], value[allowed])

        # Every peak near a crossing is a point already, so across it the value is monotone. The
        # boundary can then win only if one of the two points beats the best allowed value.
        crosses_limit = (owner[:-1] == owner[1:]) & (allowed[:-1] != allowed[1:])
        could_win = np.maximum(value[:-1], value[1:]) > best_allowed[owner[1:]]
        left = (crosses_limit & could_win).nonzero()[0]
        if not left.size:
            return
        within, beyond = np.where(allowed[left], (left, left + 1), (left + 1, left))
        owner = owner[left]

        # The first guess takes the log of the outage to be linear in log R between the two points.
        log_excess = np.log(outage[beyond] / limit[owner])
        log_span = np.log(outage[beyond] / (outage[within] + TINY))
        guess = rate[beyond] * (rate[within] / rate[beyond]) ** (log_excess / log_span)
        link = self._link.take(owner)
        boundary = _outage_boundary(
            self._curves, link, limit[owner], rate[within], rate[beyond], guess
        )
        self._add(owner, boundary)
