"""Where the masts of a line stand, and the SINR that they give along the track.

A *place* is a position along the track in m, and a *span* is the stretch between two neighbouring
masts. The SINR, named `snr_db` here, is the level that a place reaches with the requested
probability under shadowing. That takes thousands of draws for each place.

So for many places, `Track.snr_db_along` works out only some. It halves each interval until a
straight line fits its middle to 0.02 dB, and interpolates the rest. It then rounds to 0.01 dB, so
that places with the same SINR can share one search for the best rate.
"""

from dataclasses import dataclass

import numpy as np

from paharq_core.questions import Floats, Indices, shadowing
from service.evaluation.operations.line.directions import LineLink

# The SINR is rounded to 0.01 dB, a tenth of the 0.1 dB to which the draws give it. Finer rounding
# would leave more different SINRs, each of which needs its own search for the best rate.
SNR_DECIMALS = 2
# The halving starts from this many intervals in a span. Fewer would be quicker, but a long interval
# can look straight at its middle and still be bent elsewhere.
_FIRST_STEPS = 16
# The halving ends where a straight line fits this well, which is a fifth of the SINR's own 0.1 dB.
# A tighter fit would work out more places in full.
_STRAIGHT_WITHIN_DB = 0.02
# These size the even grid, whose places the reply lists, so they trade detail against its length.
# A line of few spans gets more steps in each, and one of very many gets fewer.
_STEPS_TO_A_SPAN = 40
_LEAST_STEPS = 200
_MOST_STEPS = 20_000
# A lone mast has no span to set the grid's length, so the grid reaches this far on either side.
_LONE_MAST_M = 10_000.0


@dataclass(frozen=True)
class Track:
    """The masts of a line: either given ones, or an endless row at an even spacing."""

    masts_m: Floats
    """Their places along the track, in rising order."""
    offset_m: float
    """How far the masts stand from the track."""
    spacing_m: float | None = None
    """Only an endless line has one. Its `masts_m` are those around the first half of one span."""

    @classmethod
    def endless(cls, spacing_m: float, offset_m: float) -> "Track":
        """An evenly spaced line with a mast at 0, held as the masts around its first span."""
        return cls(
            spacing_m * np.arange(-2, shadowing.MASTS - 2, dtype=np.float64), offset_m, spacing_m
        )

    def even_grid(self) -> Floats:
        """Evenly spaced places from the first given mast to the last, or around a lone mast.

        The line is counted in lengths of its shortest span, and each gets an even number of steps.
        So evenly spaced masts have a place at each mast and each midpoint, unless `_MOST_STEPS`
        caps the grid.
        """
        if (masts := self.masts_m).size == 1:
            return masts + np.linspace(-_LONE_MAST_M, _LONE_MAST_M, _LEAST_STEPS + 1)
        spans = round((masts[-1] - masts[0]) / np.diff(masts).min())
        each = max(_STEPS_TO_A_SPAN, 2 * -(-_LEAST_STEPS // (2 * spans)))
        return np.linspace(masts[0], masts[-1], min(spans * each, _MOST_STEPS) + 1)

    def steps_between_masts(self, steps: int) -> Floats:
        """The places that cut each span of the given masts into `steps` equal steps."""
        numbers = np.arange(self.masts_m.size)
        places: Floats = np.interp(
            np.arange(numbers[-1] * steps + 1) / steps, numbers, self.masts_m
        )
        return places

    def stretches_of(self, position_m: Floats) -> int:
        """How many spans hold any of these places. The track beyond each end counts as one too."""
        return np.unique(np.searchsorted(self.masts_m, self._folded(position_m))).size

    def nearest_mast(self, position_m: Floats) -> Indices:
        """The number of each place's nearest mast. The first, or the one at 0, has the number 0."""
        if self.spacing_m is not None:
            return np.ceil(position_m / self.spacing_m - 0.5).astype(np.intp)
        return np.searchsorted((self.masts_m[1:] + self.masts_m[:-1]) / 2, position_m)

    def outer_masts_between(self, left_m: Floats, right_m: Floats) -> Floats:
        """The places of the first and the last mast between each pair of places, if it has any."""
        if self.spacing_m is None:
            masts = self.masts_m
            first = masts.take(np.searchsorted(masts, left_m, side="right"), mode="clip")
            last = masts.take(np.searchsorted(masts, right_m) - 1, mode="clip")
        else:
            first = self.spacing_m * (np.floor(left_m / self.spacing_m) + 1)
            last = self.spacing_m * (np.ceil(right_m / self.spacing_m) - 1)
        has_mast = (left_m < first) & (first < right_m)
        return np.union1d(first[has_mast], last[has_mast])

    def distances_m(self, position_m: Floats) -> Floats:
        """The distances to up to `shadowing.MASTS` masts, by place and mast, nearest first."""
        place = self._folded(position_m)
        masts = self.masts_m
        count = shadowing.MASTS
        start = np.clip(np.searchsorted(masts, place) - count, 0, max(masts.size - 2 * count, 0))
        around = masts[start[:, None] + np.arange(min(2 * count, masts.size))]
        along: Floats = np.sort(abs(around - place[:, None]))[:, :count]
        return np.hypot(along, self.offset_m)

    def _folded(self, position_m: Floats) -> Floats:
        """On an endless line, the equivalent places between 0 and half the spacing.

        All its spans are alike and symmetric. Rounding to 1 µm lets mirrored places compare equal.
        With given masts, the places stay as they are.
        """
        if self.spacing_m is None:
            return position_m
        return abs(position_m - self.spacing_m * np.round(position_m / self.spacing_m)).round(6)

    def snr_db(self, link: LineLink, position_m: Floats) -> Floats:
        """The SINR at each place, worked out in full, with no interpolation and no rounding."""
        return link.coverage.sinr_db(link.mean_snr_db(self.distances_m(position_m)))

    def snr_db_along(self, link: LineLink, position_m: Floats) -> Floats:
        """The SINR at many places, mostly interpolated, and rounded to `SNR_DECIMALS`.

        The nearest mast's mean SNR is cheap, and is computed everywhere. Only what shadowing,
        handover and interference take from it (`taken`, in dB) is interpolated. That is worked out
        at the middle of each interval, and both halves are examined in turn if it is off the
        straight line between the ends.
        """
        places, place = np.unique(self._folded(position_m), return_inverse=True)
        means = link.mean_snr_db(self.distances_m(places))
        taken = np.full(places.size, np.nan)

        def work_out(rows: Indices) -> None:
            taken[rows] = means[rows, 0] - link.coverage.sinr_db(means[rows])

        # The halving starts from the first place in each of the first steps, and the last of all.
        step = np.interp(places, self.masts_m, _FIRST_STEPS * np.arange(self.masts_m.size)) // 1
        known = np.union1d(np.unique(step, return_index=True)[1], [places.size - 1])
        # The halving could pass by the bend where the nearest mast changes, or a narrow dip.
        has_edge = np.diff(self.nearest_mast(places)) != 0
        if link.has_sharp_handover:
            has_edge |= np.diff(link.is_handover_late(means))
        edges = has_edge.nonzero()[0]
        known = np.union1d(known, np.append(edges, edges + 1))
        work_out(known)
        low = known[:-1]
        high = known[1:]
        while (is_open := high - low > 1).any():
            low = low[is_open]
            high = high[is_open]
            middle = np.searchsorted(places, (places[low] + places[high]) / 2)
            middle = np.clip(middle, low + 1, high - 1)
            work_out(middle)
            share = (places[middle] - places[low]) / (places[high] - places[low])
            error = abs(taken[low] + share * (taken[high] - taken[low]) - taken[middle])
            # An even bend shows less near an end than at the centre, so the tolerance shrinks too.
            bent = error > _STRAIGHT_WITHIN_DB * 4 * share * (1 - share)
            low = np.r_[low[bent], middle[bent]]
            high = np.r_[middle[bent], high[bent]]
        known = np.isfinite(taken).nonzero()[0]
        snr_db: Floats = means[:, 0] - np.interp(places, places[known], taken[known])
        return snr_db.round(SNR_DECIMALS)[place]
