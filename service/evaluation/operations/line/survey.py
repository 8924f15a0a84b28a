"""The SNR along a line of masts beside a track, with the dips that an even grid would step over.

A vehicle stays with its mast until another is stronger by a hysteresis. The model takes the worst
case of that: the second strongest mast serves wherever it is within the hysteresis of the
strongest. The handover is then *late*. Where such a stretch begins, the SNR steps down, and it
rises again towards the midpoint between the masts. So the lowest SNR can lie in a narrow dip.
`Survey.of_masts` samples the line, finds these steps by bisection, and follows each dip that
matters to its bottom.

- A *place* is a position along the track, in m.
- A *direction* is the downlink or the uplink. Each has one `LineLink`.
- The *SNR* is in dB. It counts the other masts' interference as noise, and is the level that is
  reached with the requested probability under shadowing.
- A direction may have a *target*, such as a rate, which requires one SNR at every place. Its
  *margin* at a place is the SNR less that required SNR.
- A *gap* is a stretch in which some direction's margin is negative.
- A *row* is a place that the service's reply lists. The other places serve to find the gaps.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.questions import Floats, Indices, Mask, runs_of
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.operations.line.track import SNR_DECIMALS, Track

# The SNR is sampled in this many even steps from each mast to the next.
_STEPS = 32
# The bisection halves such a step this often, which leaves 4 cm if the masts are 20 km apart.
_HANDOVER_HALVINGS = 14
# A dip's bottom is taken to lie at most this far below its lowest sample. Midway between two masts,
# the SNR falls by about 1 dB in one step if the path loss exponent is 4.
_MAY_FALL_DB = 1.5
# The search for a dip's bottom has at most this many rounds. Each looks a third as far as the last.
_REFINEMENTS = 5
# The first round looks at these offsets from the lowest sample, in steps.
_SIDES = np.array([-2, -1, 1, 2]) / 3
# The search ends early once the SNR at every offset is this close to the SNR at their centre.
_LEVEL_DB = 0.02
# The line's worst place becomes a row if it is lower than every row by more than the accuracy of
# the reply. That is 0.1 dB for a margin. With no target the reply gives rates, whose own accuracy
# of 0.15 dB is added to it.
_MARGIN_ACCURACY_DB = 0.1
_RATE_ACCURACY_DB = 0.25


class Survey(NamedTuple):
    """The places at which a line has been sampled, and the SNR at each."""

    places: Floats
    """In m. `of_masts` gives them in rising order."""
    snr_db: Floats
    """By direction and place, rounded to `SNR_DECIMALS`."""
    rows: Indices
    """The indices in `places` of those that the reply lists."""

    @classmethod
    def of_places(cls, track: Track, links: list[LineLink], places: Floats) -> "Survey":
        """Sample just these places, with no search for dips. Each of them is a row."""
        snr_db = np.array([track.snr_db_along(link, places) for link in links])
        return cls(places, snr_db, np.arange(places.size))

    @classmethod
    def of_chosen_places(cls, track: Track, links: list[LineLink], places: Floats) -> "Survey":
        """Sample the caller's places, which are the rows, and the masts that may part their gaps.

        Two neighbouring places that both fall short are otherwise taken for one gap, although a
        mast between them serves the track at its foot.
        """
        chosen = cls.of_places(track, links, places)
        if not any(link.has_target for link in links):
            return chosen
        order = np.argsort(places)
        is_short = chosen.margins_db(links).min(axis=0)[order] < 0
        are_both_short = is_short[:-1] & is_short[1:]
        left_m = places[order[:-1][are_both_short]]
        right_m = places[order[1:][are_both_short]]
        masts_m = track.outer_masts_between(left_m, right_m)
        if not masts_m.size:
            return chosen
        snr_db = np.hstack([chosen.snr_db, cls.of_places(track, links, masts_m).snr_db])
        return cls(np.append(places, masts_m), snr_db, chosen.rows)

    @classmethod
    def of_masts(cls, track: Track, links: list[LineLink]) -> "Survey":
        """Sample a line of two or more given masts, from the first to the last, with its dips.

        The rows are the even grid, and the few places that `_rows_to_add` picks.
        """
        grid = track.even_grid()  # The reply lists these, while `steps` serve only the search.
        steps = track.steps_between_masts(_STEPS)
        # Strong shadowing smooths the step of a late handover, so then its edge is not sought.
        handovers = [_handovers(track, link, steps) for link in links if link.has_sharp_handover]
        places = np.union1d(grid, np.concatenate([steps, *handovers]))
        snr_db = cls.of_places(track, links, places).snr_db
        each = zip(links, snr_db, strict=True)
        dips = np.setdiff1d(np.concatenate([_dips(track, k, places, s) for k, s in each]), places)
        if dips.size:
            # `of_places` mostly interpolates the SNR, but these few places are worked out in full.
            at_dips = [track.snr_db(link, dips).round(SNR_DECIMALS) for link in links]
            order = np.argsort(np.append(places, dips))
            places = np.append(places, dips)[order]
            snr_db = np.hstack([snr_db, at_dips])[:, order]
        on_grid = cls(places, snr_db, np.searchsorted(places, grid))
        return on_grid._replace(
            rows=np.union1d(on_grid.rows, on_grid._rows_to_add(links)).astype(np.intp)
        )

    def margins_db(self, links: list[LineLink]) -> Floats:
        """The margins, by direction and place. A direction with no target is left out."""
        each = zip(links, self.snr_db, strict=True)
        return np.array([snr - k.required.required_snr_db for k, snr in each if k.has_target])

    def _rows_to_add(self, links: list[LineLink]) -> list[int]:
        """The indices of the bad places that the rows would otherwise hide.

        These are the worst place of each gap that holds no row, and the line's least margin if it
        is clearly below that of every row. With no target, each direction's least SNR is tried.
        """
        if not any(link.has_target for link in links):
            return [n for snr_db in self.snr_db for n in self._if_lower(snr_db, _RATE_ACCURACY_DB)]
        margin_db = self.margins_db(links).min(axis=0)
        is_row = np.zeros(self.places.size, dtype=np.bool_)
        is_row[self.rows] = True
        gaps = [slice(start, stop) for start, stop in runs_of(margin_db < 0).tolist()]
        in_gaps = [gap.start + margin_db[gap].argmin() for gap in gaps if not is_row[gap].any()]
        return [*in_gaps, *self._if_lower(margin_db, _MARGIN_ACCURACY_DB)]

    def _if_lower(self, level_db: Floats, accuracy_db: float) -> list[int]:
        """The index of the lowest level, if it is over `accuracy_db` below that of every row."""
        lowest = int(level_db.argmin())
        return [lowest] if level_db[lowest] < level_db[self.rows].min() - accuracy_db else []


def _handovers(track: Track, link: LineLink, places: Floats) -> Floats:
    """A place just inside each end of each stretch in which the handover is late.

    Lateness is judged by the mean SNRs, with no shadowing. Each end is found by bisection between
    two neighbours in the rising `places`, of which one is late and the other is not.
    """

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
    """The place of the bottom of each dip that may be the line's worst, or may hide a gap.

    `snr_db` is one direction's, at the rising `places`. A dip is a sample that is the lowest within
    half a step on either side. One whose margin is negative shows its gap already, so it is
    followed only if it may be the worst.
    """
    step_m = _step_at(track, places)
    before = np.searchsorted(places, places - step_m / 2)
    after = np.searchsorted(places, places + step_m / 2, side="right")
    matters = snr_db < snr_db.min() + _MAY_FALL_DB
    if link.has_target:
        margin_db = snr_db - link.required.required_snr_db
        matters |= (margin_db >= 0) & (margin_db < _MAY_FALL_DB)
    # Only local minima are kept. Of neighbours with the same rounded SNR, the first stands for all.
    matters[1:] &= snr_db[1:] < snr_db[:-1]
    matters[:-1] &= snr_db[:-1] <= snr_db[1:]
    lowest = [n for n in matters.nonzero()[0] if snr_db[n] <= snr_db[before[n] : after[n]].min()]
    return _refined(track, link, places[lowest], snr_db[lowest], step_m[lowest])


def _step_at(track: Track, places: Floats) -> Floats:
    """The length in m of a sampling step at each place, which depends on the masts around it."""
    masts = track.masts_m
    stretch = np.clip(np.searchsorted(masts, places), 1, masts.size - 1)
    return (masts[stretch] - masts[stretch - 1]) / _STEPS


def _refined(
    track: Track, link: LineLink, places: Floats, snr_db: Floats, step_m: Floats
) -> Floats:
    """Each place, moved to the lowest SNR that is found within one step on either side of it.

    The three arrays have one value for each dip. `places` and `snr_db` are overwritten.
    """
    dips = np.arange(places.size)  # These are the dips whose search goes on.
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
