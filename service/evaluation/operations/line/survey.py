"""The SNR along given masts, with the dips that lie between the places of an even grid.

Where the handover is late, the weaker of two masts serves. The SNR then steps down by the handover
margin, and rises again towards the middle. An even grid can step over the bottom of that dip.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.questions import Floats, Indices, Mask, runs_of
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.operations.line.track import SNR_DECIMALS, Track

_STEPS = 32  # from one mast to the next
_HANDOVER_HALVINGS = 14  # of such a step, which leaves 4 cm between masts that are 20 km apart
# Within one step, the SNR on a path with an exponent of 4 falls by about 1 dB.
_MAY_FALL_DB = 1.5
# Each refinement looks a third as far, at two places on either side, until they are this level.
_REFINEMENTS = 5
_SIDES = np.array([-2, -1, 1, 2]) / 3
_LEVEL_DB = 0.02
# A dip gets a row of its own if the grid is further off than the accuracy: a margin's is that of
# the SNR, and a rate's is 0.15 dB more.
_MARGIN_ACCURACY_DB = 0.1
_RATE_ACCURACY_DB = 0.25


class Survey(NamedTuple):
    places: Floats
    """In m."""
    snr_db: Floats
    """By direction and place."""
    rows: Indices
    """Those of the places that the reply lists."""

    @classmethod
    def of_places(cls, track: Track, links: list[LineLink], places: Floats) -> "Survey":
        snr_db = np.array([track.snr_db_along(link, places) for link in links])
        return cls(places, snr_db, np.arange(places.size))

    @classmethod
    def of_masts(cls, track: Track, links: list[LineLink]) -> "Survey":
        """Its rows are the even grid, and the bottom of each dip that the grid would not show."""
        grid = track.even_grid()
        steps = track.steps_between_masts(_STEPS)
        handovers = [_handovers(track, link, steps) for link in links if link.has_sharp_handover]
        places = np.union1d(grid, np.concatenate([steps, *handovers]))
        snr_db = cls.of_places(track, links, places).snr_db
        each = zip(links, snr_db, strict=True)
        dips = np.setdiff1d(np.concatenate([_dips(track, k, places, s) for k, s in each]), places)
        if dips.size:
            at_dips = [track.snr_db(link, dips).round(SNR_DECIMALS) for link in links]
            order = np.argsort(np.append(places, dips))
            places = np.append(places, dips)[order]
            snr_db = np.hstack([snr_db, at_dips])[:, order]
        on_grid = cls(places, snr_db, np.searchsorted(places, grid))
        return on_grid._replace(
            rows=np.union1d(on_grid.rows, on_grid._unseen(links)).astype(np.intp)
        )

    def margins_db(self, links: list[LineLink]) -> Floats:
        """By direction that has a target, and by place."""
        each = zip(links, self.snr_db, strict=True)
        return np.array([snr - k.required.required_snr_db for k, snr in each if k.has_target])

    def _unseen(self, links: list[LineLink]) -> list[int]:
        """The worst place of the line and of each gap, where no row tells of it."""
        if not any(link.has_target for link in links):
            return [n for snr_db in self.snr_db for n in self._if_lower(snr_db, _RATE_ACCURACY_DB)]
        margin_db = self.margins_db(links).min(axis=0)
        is_row = np.zeros(self.places.size, dtype=np.bool_)
        is_row[self.rows] = True
        gaps = [slice(start, stop) for start, stop in runs_of(margin_db < 0).tolist()]
        in_gaps = [gap.start + margin_db[gap].argmin() for gap in gaps if not is_row[gap].any()]
        return [*in_gaps, *self._if_lower(margin_db, _MARGIN_ACCURACY_DB)]

    def _if_lower(self, level_db: Floats, accuracy_db: float) -> list[int]:
        lowest = int(level_db.argmin())
        return [lowest] if level_db[lowest] < level_db[self.rows].min() - accuracy_db else []


def _handovers(track: Track, link: LineLink, places: Floats) -> Floats:
    """The places just within the stretches where the handover is late, with no shadowing."""

    def is_late(position_m: Floats) -> Mask:
        return link.is_handover_late(link.mean_snr_db(track.distances_m(position_m)))

    at_places = is_late(places)
    edges = np.diff(at_places).nonzero()[0]
    late = np.where(at_places[edges], places[edges], places[edges + 1])
    timely = np.where(at_places[edges], places[edges + 1], places[edges])
    for _ in range(_HANDOVER_HALVINGS if edges.size else 0):
        middle = (late + timely) / 2
        is_within = is_late(middle)
        late = np.where(is_within, middle, late)
        timely = np.where(is_within, timely, middle)
    return late


def _dips(track: Track, link: LineLink, places: Floats, snr_db: Floats) -> Floats:
    """The bottom of each dip that may be the line's worst, or may just miss the target."""
    step_m = _step_at(track, places)
    before = np.searchsorted(places, places - step_m / 2)
    after = np.searchsorted(places, places + step_m / 2, side="right")
    matters = snr_db < snr_db.min() + _MAY_FALL_DB
    if link.has_target:
        margin_db = snr_db - link.required.required_snr_db
        matters |= (margin_db >= 0) & (margin_db < _MAY_FALL_DB)
    # Of the places with the same rounded SNR, the first stands for all.
    matters[1:] &= snr_db[1:] < snr_db[:-1]
    matters[:-1] &= snr_db[:-1] <= snr_db[1:]
    lowest = [n for n in matters.nonzero()[0] if snr_db[n] <= snr_db[before[n] : after[n]].min()]
    return _refined(track, link, places[lowest], snr_db[lowest], step_m[lowest])


def _step_at(track: Track, places: Floats) -> Floats:
    masts = track.masts_m
    stretch = np.clip(np.searchsorted(masts, places), 1, masts.size - 1)
    return (masts[stretch] - masts[stretch - 1]) / _STEPS


def _refined(
    track: Track, link: LineLink, places: Floats, snr_db: Floats, step_m: Floats
) -> Floats:
    """Moves each place down to the lowest SNR that lies within its step."""
    dips = np.arange(places.size)
    for depth in range(_REFINEMENTS):
        if not dips.size:
            break
        beside = places[dips, None] + step_m[dips, None] / 3**depth * _SIDES
        beside = np.clip(beside, track.masts_m[0], track.masts_m[-1])
        there_db = track.snr_db(link, beside.ravel()).reshape(beside.shape)
        is_level = np.abs(there_db - snr_db[dips, None]).max(axis=1) < _LEVEL_DB
        lowest = np.arange(dips.size), there_db.argmin(axis=1)
        places[dips] = np.where(there_db[lowest] < snr_db[dips], beside[lowest], places[dips])
        snr_db[dips] = np.minimum(there_db[lowest], snr_db[dips])
        dips = dips[~is_level]
    return places
