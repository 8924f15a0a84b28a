"""The largest even spacing that leaves no gap, and what would do if there is none.

More spacing need not be worse: close masts all interfere alike. So the search comes down from the
widest, and takes the first that will do.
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

_SPACINGS = np.geomspace(WIDEST_M, CLOSEST_M, 41).round(1)
_FIRST_SHARES = np.linspace(0, 0.5, 9)
_REFINEMENTS = 5
_SPARE_DB = 10.0**-SNR_DECIMALS  # so that no rounded SNR falls short
_CLOSE_DB = 0.02
_CLOSE_SHARE = 0.002
_MOST_STEPS = 20
_LOADS = (0.7, 0.5, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.003, 0.001, 1e-4, 0.0)
_ROOM_DB = (0.1, 0.4, 1.0, 2.0, 4.0)  # that a cure leaves, the least first


class Dip(NamedTuple):
    margin_db: float
    share: float
    """Its place, as a share of the spacing. It lies in the first half."""
    link: LineLink


def dip_of(link: LineLink, track: Track, required_db: float) -> Dip:
    """A late handover can put it well before the middle."""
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
    """Those with a target."""
    offset_m: float

    def dip(self, spacing_m: float) -> Dip:
        track = Track.endless(spacing_m, self.offset_m)
        dips = (dip_of(link, track, link.required.required_snr_db) for link in self.links)
        return min(dips, key=lambda dip: dip.margin_db)

    def _half_way_db(self, spacings: Floats) -> Floats:
        """The margin there, which the dip's cannot exceed."""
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
        """A spacing that will do, the widest of the grid if one does, or else the least bad."""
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
            share = np.clip(share * (1 - _CLOSE_SHARE), 0.02, 0.9)
            spacing = max(math.floor(10 * near * (far / near) ** share) / 10, near + 0.1)
            if (margin := self.dip(spacing).margin_db - _SPARE_DB) >= 0:
                # If it hardly fell, interference holds it level, and the edge is further on.
                near, above, below = spacing, margin, below / (4 if margin > above / 2 else 1)
            else:
                far = spacing
                below = margin
        return near

    def why_none(self) -> ProblemError:
        """Each cure is tried before it is offered."""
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
        """By how much less SNR `link` must need. It must leave a window that the search finds."""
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
        downlink = copy(self.links[0])

        def will_do(load: float) -> bool:
            downlink.coverage = downlink.coverage._replace(neighbour_load=load)
            _, dip = replace(self, links=[downlink, *self.links[1:]])._best
            return dip.margin_db >= _SPARE_DB

        place = bisect_left(_LOADS, True, key=will_do)
        return _LOADS[place] if place < len(_LOADS) else None
