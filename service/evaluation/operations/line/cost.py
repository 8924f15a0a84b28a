"""About how long a line takes, and its refusal if that is longer than a table may."""

import math
from typing import NamedTuple

import numpy as np

from paharq_core.questions import Floats
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.operations.line.track import SNR_DECIMALS, Track
from service.evaluation.solving import cost
from service.models.problems import ProblemError, problem

_SECONDS_A_DRAW = 1.7e-8  # of the shadowing at one place
_SECONDS_A_PLACE = 1e-5  # for its mean SNRs, and its row
# The places that are worked out with all their draws; the others are interpolated. From one mast to
# the next, 50 to 130 were counted at shadowings of 0 to 20 dB. Finding the spacing takes some 300,
# and trying the cures where there is none some thousands.
_WORKED_OUT_A_STRETCH = 100
_WORKED_OUT_FOR_SPACING = 1500
_ROOM_IN_A_CURE = 0.8  # since the parts of a line are not all alike


class LineCost(NamedTuple):
    seconds: float
    share_for_shadowing: float
    """Of the work that a table may have."""
    share_for_rates: float
    snrs: int
    """The most different ones that a direction has, each of which is a search for the rate."""

    @classmethod
    def of(cls, track: Track, links: list[LineLink], places: Floats, is_whole: bool) -> "LineCost":
        """With `is_whole`, the line is searched for dips between the `places` too."""
        if is_whole:
            worked_out = _WORKED_OUT_A_STRETCH * track.masts_m.size
        else:
            worked_out = min(_WORKED_OUT_A_STRETCH * track.stretches_of(places), places.size)
        shadowing_s = _SECONDS_A_DRAW * sum(
            link.coverage.draws * (worked_out + _WORKED_OUT_FOR_SPACING * link.has_target)
            for link in links
        )
        rows = [link.evaluation_at(_likely_snrs_db(track, link, places)) for link in links]
        rates_s = sum(each.seconds() for each in rows)
        targets_s = sum(link.seconds_for_targets() for link in links)
        return cls(
            seconds=shadowing_s + rates_s + targets_s + places.size * _SECONDS_A_PLACE,
            share_for_shadowing=shadowing_s / cost.MOST_SECONDS,
            share_for_rates=sum(cost.share_of_limit(each.groups) for each in rows),
            snrs=max(each.values.inputs.size for each in rows),
        )

    def refusal(self, field: str, count: int) -> ProblemError | None:
        """None if it is not too long. `field` has the `count` masts or places of the line."""
        share = self.share_for_shadowing + self.share_for_rates
        if share <= 1:
            return None
        if self.share_for_shadowing > self.share_for_rates:
            fewer = math.floor(_ROOM_IN_A_CURE * count / share)
            cure = (
                f"Split it into parts with at most {fewer:,} of these, or lower shadowing_db or "
                "coverage_probability."
            )
        else:
            fewer = math.floor(_ROOM_IN_A_CURE * self.snrs / share)
            cure = f"Give at most {fewer:,} places as positions_m at a time."
        return problem(
            "too_large",
            field,
            f"This line is about {share:.1f} times as much work as one request may have. {cure}",
        )


def _likely_snrs_db(track: Track, link: LineLink, places: Floats) -> Floats:
    """The different SNRs with no shadowing. They take no time, and are about as many."""
    unshadowed = link.coverage._replace(shadowing_db=0)
    snr_db = unshadowed.sinr_db(link.mean_snr_db(track.distances_m(places)))
    return np.unique(snr_db.round(SNR_DECIMALS))
