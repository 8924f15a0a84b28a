"""Estimates how long a request to /line takes, and refuses one that is too much work.

`answer.Line` asks before it solves anything. The work has two main shares: the *draws* of the
shadowing, which give the SNR at a *place* on the track, and a search for the best rate at each
different SNR. Together they are held to the limit of a table in a direct request (`solving.cost`).
A *span* is the stretch between two neighbouring masts.
"""

import math
from typing import NamedTuple

import numpy as np

from paharq_core.questions import Floats
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.operations.line.track import SNR_DECIMALS, Track
from service.evaluation.solving import cost
from service.models.problems import ProblemError, problem

# The rough time of one draw of the shadowing at one place.
_SECONDS_A_DRAW = 1.7e-8
# The rough time of a place's mean SNRs and of its row in the reply.
_SECONDS_A_PLACE = 1e-5
# The places that are worked out with all their draws; the others are interpolated. From one mast to
# the next, 50 to 130 were counted at shadowings of 0 to 20 dB. Finding the spacing takes some 300,
# and trying the cures where there is none some thousands.
_WORKED_OUT_A_SPAN = 100
_WORKED_OUT_FOR_SPACING = 1500
# A refusal advises this share of the size that would just fit, since a line's parts are not alike.
_ROOM_IN_A_CURE = 0.8


class LineCost(NamedTuple):
    seconds: float
    share_for_shadowing: float
    """This and the next are shares of the work that a direct request may have."""
    share_for_rates: float
    snrs: int
    """The most different SNRs that one direction has. Each needs a search for the best rate."""

    @classmethod
    def of(cls, track: Track, links: list[LineLink], places: Floats, is_whole: bool) -> "LineCost":
        """The cost of answering `places`. With `is_whole`, all spans are searched for dips too."""
        if is_whole:
            worked_out = _WORKED_OUT_A_SPAN * track.masts_m.size
        else:
            worked_out = min(_WORKED_OUT_A_SPAN * track.stretches_of(places), places.size)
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
        """The error for a line that is too much work, or None if it is within the limit.

        `field` is the request's field to blame, and `count` is how many masts or places it holds.
        """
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
    """The different SNRs with no shadowing: about as many as with it, and far quicker to find."""
    unshadowed = link.coverage._replace(shadowing_db=0)
    snr_db = unshadowed.sinr_db(link.mean_snr_db(track.distances_m(places)))
    return np.unique(snr_db.round(SNR_DECIMALS))
