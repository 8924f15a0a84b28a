"""Where the masts stand, and the SINR that they leave along the track."""

from dataclasses import dataclass

import numpy as np

from paharq_core.questions import Floats, Indices, shadowing
from service.evaluation.operations.line.directions import LineLink

SNR_DECIMALS = 2  # far finer than it is known, and places with one SNR share their answer
_FIRST_STEPS = 16
_STRAIGHT_WITHIN_DB = 0.02
_STEPS_TO_A_GAP = 40
_LEAST_STEPS = 200
_MOST_STEPS = 20_000
_LONE_MAST_M = 10_000.0  # on either side


@dataclass(frozen=True)
class Track:
    masts_m: Floats
    offset_m: float
    spacing_m: float | None = None
    """Of an endless line, whose `masts_m` are then those around the first half of a gap."""

    @classmethod
    def endless(cls, spacing_m: float, offset_m: float) -> "Track":
        return cls(
            spacing_m * np.arange(-2, shadowing.MASTS - 2, dtype=np.float64), offset_m, spacing_m
        )

    def even_grid(self) -> Floats:
        """Over the given masts."""
        if (masts := self.masts_m).size == 1:
            return masts + np.linspace(-_LONE_MAST_M, _LONE_MAST_M, _LEAST_STEPS + 1)
        gaps = round((masts[-1] - masts[0]) / np.diff(masts).min())
        each = max(_STEPS_TO_A_GAP, 2 * -(-_LEAST_STEPS // (2 * gaps)))
        return np.linspace(masts[0], masts[-1], min(gaps * each, _MOST_STEPS) + 1)

    def steps_between_masts(self, steps: int) -> Floats:
        """So many even steps from each given mast to the next, however far apart they stand."""
        numbers = np.arange(self.masts_m.size)
        places: Floats = np.interp(
            np.arange(numbers[-1] * steps + 1) / steps, numbers, self.masts_m
        )
        return places

    def stretches_of(self, position_m: Floats) -> int:
        """How many stretches from one mast to the next hold any of these places."""
        return np.unique(np.searchsorted(self.masts_m, self._folded(position_m))).size

    def nearest_mast(self, position_m: Floats) -> Indices:
        if self.spacing_m is not None:
            return np.ceil(position_m / self.spacing_m - 0.5).astype(np.intp)
        return np.searchsorted((self.masts_m[1:] + self.masts_m[:-1]) / 2, position_m)

    def distances_m(self, position_m: Floats) -> Floats:
        """By place, to its nearest masts in rising order."""
        place = self._folded(position_m)
        masts = self.masts_m
        count = shadowing.MASTS
        start = np.clip(np.searchsorted(masts, place) - count, 0, max(masts.size - 2 * count, 0))
        around = masts[start[:, None] + np.arange(min(2 * count, masts.size))]
        along: Floats = np.sort(abs(around - place[:, None]))[:, :count]
        return np.hypot(along, self.offset_m)

    def _folded(self, position_m: Floats) -> Floats:
        if self.spacing_m is None:
            return position_m
        return abs(position_m - self.spacing_m * np.round(position_m / self.spacing_m)).round(6)

    def snr_db(self, link: LineLink, position_m: Floats) -> Floats:
        """Worked out at each place."""
        return link.coverage.sinr_db(link.mean_snr_db(self.distances_m(position_m)))

    def snr_db_along(self, link: LineLink, position_m: Floats) -> Floats:
        """For many places. A stretch is halved until what the shadowing takes is straight in it."""
        places, place = np.unique(self._folded(position_m), return_inverse=True)
        means = link.mean_snr_db(self.distances_m(places))
        taken = np.full(places.size, np.nan)

        def work_out(rows: Indices) -> None:
            taken[rows] = means[rows, 0] - link.coverage.sinr_db(means[rows])

        step = np.interp(places, self.masts_m, _FIRST_STEPS * np.arange(self.masts_m.size)) // 1
        known = np.union1d(np.unique(step, return_index=True)[1], [places.size - 1])
        # The halving could pass by the bend where the nearest mast changes, or a narrow dip.
        has_edge = np.diff(self.nearest_mast(places)) != 0
        if link.has_sharp_handover:
            has_edge |= np.diff(link.is_handover_late(means))
        edges = has_edge.nonzero()[0]
        work_out(known := np.union1d(known, np.append(edges, edges + 1)))
        low = known[:-1]
        high = known[1:]
        while (is_open := high - low > 1).any():
            low = low[is_open]
            high = high[is_open]
            middle = np.searchsorted(places, (places[low] + places[high]) / 2)
            work_out(middle := np.clip(middle, low + 1, high - 1))
            share = (places[middle] - places[low]) / (places[high] - places[low])
            error = abs(taken[low] + share * (taken[high] - taken[low]) - taken[middle])
            # A place next to an end says little of what lies beyond it.
            bent = error > _STRAIGHT_WITHIN_DB * 4 * share * (1 - share)
            low = np.r_[low[bent], middle[bent]]
            high = np.r_[middle[bent], high[bent]]
        known = np.isfinite(taken).nonzero()[0]
        snr_db: Floats = means[:, 0] - np.interp(places, places[known], taken[known])
        return snr_db.round(SNR_DECIMALS)[place]
