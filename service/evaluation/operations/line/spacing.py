"""Finds the largest even spacing of masts that leaves no gap, or says what would allow one.

A *gap* is a stretch of track that misses a target. The SNR that the targets require is the same at
every place, so it is found once, and the search needs only SINRs and no rates. A *margin* is the
SINR less that required SNR, and a *dip* is the place between two masts where it is least.

Closer masts need not be better, since they also interfere more, so a bisection over all spacings
could miss the answer. The search comes down from 100 km on a coarse grid, takes the first spacing
that will do, and then widens it to the edge. `answer.Line` calls it.
"""

import math
from bisect import bisect_left
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from paharq_core.questions import Floats
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.operations.line.track import SNR_DECIMALS, Track
from service.models import words
from service.models.budget_fields import MAX_TX_POWER_DBM
from service.models.line import CLOSEST_M, WIDEST_M
from service.models.problems import ProblemError, problem

# The grid, from 100 km down to 1 m, with eight spacings to a decade. A finer one would take longer,
# and a coarser one would more often step over a narrow window of spacings that will do.
_SPACINGS = np.geomspace(WIDEST_M, CLOSEST_M, 41).round(1)
# A dip is first sought at these shares of the spacing. The second half mirrors the first.
_FIRST_SHARES = np.linspace(0, 0.5, 9)
# At most this many rounds follow. Each costs up to four SINRs, and looks a third as far as before.
_REFINEMENTS = 5
# A spacing will do if it has this margin, so that no SNR falls short once it is rounded.
_SPARE_DB = 10.0**-SNR_DECIMALS
# The searches end once levels are this close, which is a fifth of the SINR's own 0.1 dB.
_CLOSE_DB = 0.02
# A spacing is sought to this share of itself, which is under 0.04 dB at a path loss exponent of 4.
_CLOSE_SHARE = 0.002
# This bounds the time of `largest_m`. If it is reached, the result will do but may be too narrow.
_MOST_STEPS = 20
# The values of `neighbour_load` that a cure may offer. They are round, and fall for the bisection.
_LOADS = (0.7, 0.5, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.003, 0.001, 1e-4, 0.0)
# What a cure adds to the shortfall, tried in this order. Less asks less of the user, but may leave
# a window of spacings too narrow for the search to find.
_ROOM_DB = (0.1, 0.4, 1.0, 2.0, 4.0)


class Dip(NamedTuple):
    """The place of least margin on an evenly spaced line, and the direction that has it."""

    margin_db: float
    share: float
    """Its place, as a share of the spacing. It lies in the first half."""
    link: LineLink


def dip_of(link: LineLink, track: Track, required_db: float) -> Dip:
    """One direction's dip on an endless `track`, found by sampling ever closer around it.

    It need not lie midway between the masts: a late handover can put it well before.
    """
    assert track.spacing_m is not None
    shares = _FIRST_SHARES
    snr_db = track.snr_db(link, _FIRST_SHARES * track.spacing_m)
    for depth in range(1, _REFINEMENTS + 1):
        beside = shares[snr_db.argmin()] + _FIRST_SHARES[1] / 3**depth * np.array([-2, -1, 1, 2])
        beside = beside[(beside > 0) & (beside < 0.5)]
        shares = np.append(shares, beside)
        snr_db = np.append(snr_db, track.snr_db(link, beside * track.spacing_m))
        if np.ptp(np.append(snr_db[-beside.size :], snr_db.min())) < _CLOSE_DB:
            break
    return Dip(float(snr_db.min()) - required_db, float(shares[snr_db.argmin()]), link)


@dataclass(frozen=True)
class SpacingSearch:
    links: list[LineLink]
    """The directions that have a target, with the downlink first if it has one."""
    offset_m: float
    """How far the masts stand from the track."""

    def dip(self, spacing_m: float) -> Dip:
        """The dip of whichever direction has the least margin at this spacing."""
        track = Track.endless(spacing_m, self.offset_m)
        dips = (dip_of(link, track, link.required.required_snr_db) for link in self.links)
        return min(dips, key=lambda dip: dip.margin_db)

    def _half_way_db(self, spacings: Floats) -> Floats:
        """Each spacing's margin midway between two masts, which cheaply bounds that of its dip."""
        along = abs(Track.endless(1, 0).masts_m - 0.5)
        distances = np.hypot(np.outer(spacings, along), self.offset_m)
        margins = [
            link.coverage.sinr_db(link.mean_snr_db(distances)) - link.required.required_snr_db
            for link in self.links
        ]
        least: Floats = np.min(margins, axis=0)
        return least

    @cached_property
    def _best(self) -> tuple[float, Dip]:
        """A spacing in m that will do, or else the least bad one that was tried, with its dip.

        If any spacing of the grid will do, it is the widest of those.
        """
        bounds = self._half_way_db(_SPACINGS)
        dips = dict[float, Dip]()
        for spacing in _SPACINGS[bounds >= _SPARE_DB].tolist():
            dips[spacing] = dip = self.dip(spacing)
            if dip.margin_db >= _SPARE_DB:
                return spacing, dip
        # Interference below it and noise above it may leave a window within a step of the grid.
        best = max(dips, key=lambda s: dips[s].margin_db) if dips else _SPACINGS[bounds.argmax()]
        ratio = _SPACINGS[0] / _SPACINGS[1]
        for power in (0, 1 / 2, 1 / 4, 1 / 8):
            for spacing in np.clip(best * ratio ** np.array([-power, power]), CLOSEST_M, WIDEST_M):
                dips[spacing] = dips.get(spacing) or self.dip(spacing)
            best = max(dips, key=lambda s: dips[s].margin_db)
        return float(best), dips[best]

    def largest_m(self) -> float | None:
        """The largest spacing that leaves no gap, or None if none was found.

        It closes in by false position between `near`, which will do, and the wider `far`, which
        will not. `above` and `below` start as their margins beyond `_SPARE_DB`.
        """
        near, dip = self._best
        if dip.margin_db < _SPARE_DB:
            return None
        if near == WIDEST_M:
            return near
        far = float(_SPACINGS[near < _SPACINGS].min())
        above = dip.margin_db - _SPARE_DB
        below = self.dip(far).margin_db - _SPARE_DB
        for _ in range(_MOST_STEPS):
            # The margin is nearly straight in the logarithm of the spacing.
            share = above / (above - min(below, -_SPARE_DB))
            is_close = above < _CLOSE_DB and (far / near) ** share < 1 + _CLOSE_SHARE
            if is_close or far - near < 0.1:
                break
            # Aim just short of the edge, to land on a spacing that will do, and avoid both ends.
            share = np.clip(share * (1 - _CLOSE_SHARE), 0.02, 0.9)
            spacing = max(math.floor(10 * near * (far / near) ** share) / 10, near + 0.1)
            if (margin := self.dip(spacing).margin_db - _SPARE_DB) >= 0:
                # If it hardly fell, interference holds it level, and the edge is further on.
                below = below / (4 if margin > above / 2 else 1)
                near = spacing
                above = margin
            else:
                far = spacing
                below = margin
        return near

    def why_none(self) -> ProblemError:
        """The error for a line that no spacing can serve: how far it falls short, and the cures.

        A cure lowers the neighbours' load or the target, or raises the power. Its amount is found
        by running the search again with a lower load or a lower required SNR.
        """
        spacing, (margin_db, _, link) = self._best
        field = "target_rate_mbps" if "target_rate_mbps" in link.fields else "target_rate"
        finding = (
            f"At the best, the {link.name} is {-margin_db:.1f} dB short, and closer masts do not "
            "help."
        )
        cures = []
        extra = {}
        if self.links[0].coverage.neighbour_load and (load := self._highest_load()) is not None:
            cures.append(f"lower neighbour_load to {load:g} by using more channels")
        if (allowed := self._best_for(link, spacing)) is not None:
            short_db = -replace(self, links=[link]).dip(allowed).margin_db
            if allowed != spacing:
                other = next(one for one in self.links if one is not link)
                finding = (
                    f"Where the {other.name} meets its own, the {link.name} is at least "
                    f"{short_db:.1f} dB short."
                )
            relief_db = self._relief_db(link, short_db)
            answers = link.evaluation_at(
                np.array([link.required.required_snr_db - relief_db])
            ).answer()
            if (rate := link.delivered(answers, link.fields["objective"]).item()) > 0:
                extra["best_rate"] = rate
                rate = link.delivered(answers, link.figure).item() if "mbps" in field else rate
                unit = words.unit_of(field, link.fields["rate_unit"])
                cures.append(f"lower the target to {words.rounded_down(rate, 2):g} {unit}")
            raised_dbm = link.fields["tx_power_dbm"] + math.ceil(relief_db)
            if not link.coverage.neighbour_load and raised_dbm <= MAX_TX_POWER_DBM:
                cures.append(f"raise its tx_power_dbm by {math.ceil(relief_db)} dB")
        cure = ", or ".join(cures) or "raise the power in both directions, or relax the goal"
        message = f"No spacing meets it. {finding} {words.capitalised(cure)}."
        return problem("infeasible", f"{link.block}.{field}", message, **extra)

    def _best_for(self, link: LineLink, compromise_m: float) -> float | None:
        """The best spacing for `link` among those at which the other direction meets its target.

        `compromise_m` is the one at which the worse of the two falls least short.
        """
        others = replace(self, links=[other for other in self.links if other is not link])
        if not others.links or others.dip(compromise_m).margin_db >= _SPARE_DB:
            return compromise_m
        allowed, dip = others._best
        if dip.margin_db < _SPARE_DB:
            return None
        # It is the edge of what the other allows, on the side of the compromise.
        barred = compromise_m
        while abs(math.log(allowed / barred)) > _CLOSE_SHARE:
            middle = math.sqrt(allowed * barred)
            if others.dip(middle).margin_db >= _SPARE_DB:
                allowed = middle
            else:
                barred = middle
        return allowed

    def _relief_db(self, link: LineLink, short_db: float) -> float:
        """By how much the required SNR of `link` must fall for the search to find a spacing.

        That is `short_db` and the least of `_ROOM_DB` that works, or the largest if none does.
        """
        eased = copy(link)
        for room_db in _ROOM_DB:
            relief_db = short_db + room_db
            needed_db = link.required.required_snr_db - relief_db
            eased.required = link.required.model_copy(update={"required_snr_db": needed_db})
            search = replace(self, links=[eased if one is link else one for one in self.links])
            if search._best[1].margin_db >= _SPARE_DB:
                break
        return relief_db

    def _highest_load(self) -> float | None:
        """The highest of `_LOADS` on the downlink at which some spacing will do, or None."""
        downlink = copy(self.links[0])

        def will_do(load: float) -> bool:
            downlink.coverage = downlink.coverage._replace(neighbour_load=load)
            _, dip = replace(self, links=[downlink, *self.links[1:]])._best
            return dip.margin_db >= _SPARE_DB

        place = bisect_left(_LOADS, True, key=will_do)
        return _LOADS[place] if place < len(_LOADS) else None
