"""Answers /line: what masts along a track deliver at each place, and how far apart they may be.

`service.tasks` makes a `Line` from the request, and calls `answer`. That finds the largest even
spacing, surveys the SNR along the track, and has the evaluator find the rates at each different
SNR.

A *place* is a position along the track in m, and a *row* is a place that the reply lists. A *link*
is one direction, the downlink or the uplink. Its *margin* is the SNR less the one that its targets
require, and a *gap* is a stretch of track in which some margin is negative.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Floats, runs_of
from service.evaluation.answers import Answers
from service.evaluation.operations.line import remarks
from service.evaluation.operations.line.cost import LineCost
from service.evaluation.operations.line.directions import LineLink, links_of
from service.evaluation.operations.line.spacing import SpacingSearch, dip_of
from service.evaluation.operations.line.survey import Survey
from service.evaluation.operations.line.track import SNR_DECIMALS, Track
from service.models import limits
from service.models.line import CLOSEST_M, LineGap, LineRequest, LineSummary
from service.models.problems import invalid, problem

# The numbers of steps that an endless line's grid may have from one mast to the next. The choice
# lets a place fall close to the dip, and an even number puts one at the midpoint.
_STEPS = np.arange(100, 201, 2)
# When the work is estimated, this stands in for a spacing that is yet to be found.
_USUAL_SPACING_M = 10_000.0
# A gap's edge is found to 1/64 of the way between two samples. Each halving costs more SNRs.
_EDGE_HALVINGS = 6
# With more gaps than this, those SNRs are interpolated as the samples are, which bounds the time.
_MOST_EXACT_GAPS = 200
# The shares by which the largest spacing may be narrowed, tried in this order. On a noise-limited
# line, the last is worth about 0.1 dB or more, which covers the SNR's sampling error.
_NARROWER_BY = (0, 0.001, 0.003, 0.01)


@dataclass(frozen=True)
class LineAnswer:
    """All that is found for a line, from which its reply, plot or report is written."""

    request: LineRequest
    links: list[LineLink]
    track: Track
    columns: dict[str, NDArray[Any]]
    """The rows as one array for each field of `LineRow` that applies, under that field's name."""
    worst_row: int
    summary: LineSummary
    warnings: list[dict[str, str]]


class Line:
    """A checked request to /line. It is not solved until `answer`.

    Making one raises `ProblemError` if the request is at fault, or is too much work.
    """

    def __init__(self, request: LineRequest) -> None:
        _check_places(request)
        self._request = request
        self._links = links_of(request)
        offset_m = request.or_default("track_offset_m")
        self._search = SpacingSearch([link for link in self._links if link.has_target], offset_m)
        if not (self._search.links or request.masts_m or request.mast_spacing_m):
            raise invalid(
                "mast_spacing_m",
                "With no rate target there is no largest spacing. Give this or masts_m, or add "
                "target_rate_mbps to the scenario.",
            )
        self._masts = Track(np.array(request.masts_m), offset_m) if request.masts_m else None
        self._cost = self._checked_cost()

    def _checked_cost(self) -> LineCost:
        request = self._request
        spacing_m = request.mast_spacing_m or _USUAL_SPACING_M
        track = self._masts or Track.endless(spacing_m, self._search.offset_m)
        is_whole = bool(request.masts_m) and not request.positions_m
        if is_whole:
            places = track.even_grid()
            field = "masts_m"
            count = track.masts_m.size
        else:
            places = np.array(request.positions_m or np.linspace(0, spacing_m, _STEPS[-1]))
            field = "positions_m"
            count = places.size
        cost = LineCost.of(track, self._links, places, is_whole)
        if refusal := cost.refusal(field, count):
            raise refusal
        return cost

    def seconds(self) -> float:
        """About how long `answer` will take."""
        return self._cost.seconds

    def answer(self, show: Callable[[float], object] | None = None) -> LineAnswer:
        """Solve the line. `show` may be called with the share of the rates done, up to 1."""
        request = self._request
        search = self._search
        largest_m = self._largest_spacing_m() if search.links else None
        if_none = search.why_none() if search.links and largest_m is None else None
        if (track := self._masts) is None:
            if if_none is not None and request.mast_spacing_m is None:
                raise if_none
            track = Track.endless(request.mast_spacing_m or largest_m or 0, search.offset_m)
        survey = self._survey(track)
        places = survey.places[survey.rows]
        columns: dict[str, NDArray[Any]] = {
            "position_m": places,
            "mast": track.nearest_mast(places),
        }
        answered = self._answered(survey.snr_db[:, survey.rows], show)
        for link, (snr_db, answers, place) in zip(self._links, answered, strict=True):
            columns |= {f"{link.name}_{n}": v[place] for n, v in _figures(link, snr_db, answers)}
        worst, found = self._summary(track, survey, columns, largest_m)
        farthest_m = max(track.distances_m(places)[:, 0].max(), (largest_m or 0) / 2)
        warnings = [*remarks.about_line(request, self._links, if_none)]
        warnings += remarks.about_links(
            request, self._links, [a for _, a, _ in answered], farthest_m
        )
        verdict = remarks.verdict(found, self._links, columns, is_whole=not request.positions_m)
        summary = LineSummary(verdict=verdict, **found)
        return LineAnswer(request, self._links, track, columns, worst, summary, warnings)

    def _largest_spacing_m(self) -> float | None:
        """The spacing that the search finds, or a little less if the reply would show a gap at it.

        The reply samples other places than the search, and the SNR has a small sampling error.
        """
        if (found_m := self._search.largest_m()) is None:
            return None
        links = self._search.links
        for share in _NARROWER_BY:
            spacing_m = max(round(found_m * (1 - share), 1), CLOSEST_M) if share else found_m
            track = Track.endless(spacing_m, self._search.offset_m)
            if Survey.of_places(track, links, self._grid(track)).margins_db(links).min() >= 0:
                return spacing_m
        return found_m

    def _survey(self, track: Track) -> Survey:
        if self._request.positions_m:
            return Survey.of_chosen_places(track, self._links, np.array(self._request.positions_m))
        if track.spacing_m is None and track.masts_m.size > 1:
            return Survey.of_masts(track, self._links)
        return Survey.of_places(track, self._links, self._grid(track))

    def _grid(self, track: Track) -> Floats:
        """The even grid of places. On an endless line, it covers one span between masts."""
        if track.spacing_m is None:
            return track.even_grid()
        # Of the even grids, the one with a place just past the dip, which may begin with a step.
        search = self._search
        dip = search.dip(track.spacing_m) if search.links else dip_of(self._links[0], track, 0)
        steps = int(_STEPS[(np.ceil(dip.share * _STEPS) / _STEPS).argmin()])
        return np.arange(steps + 1, dtype=np.float64) * track.spacing_m / steps

    def _answered(
        self, snr_db_by_link: Floats, show: Callable[[float], object] | None
    ) -> list[tuple[Floats, Answers, Any]]:
        """For each direction: its different SNRs, their answers, and each row's index into them."""
        snrs = [np.unique(snr_db, return_inverse=True) for snr_db in snr_db_by_link]
        rows = [link.evaluation_at(snr) for link, (snr, _) in zip(self._links, snrs, strict=True)]
        found: list[tuple[Floats, Answers, Any]] = []
        of_all = show and (lambda share: show((len(found) + share) / len(rows)))
        for (snr_db, place), evaluation in zip(snrs, rows, strict=True):
            found.append((snr_db, evaluation.answer(of_all), place))
        return found

    def _summary(
        self,
        track: Track,
        survey: Survey,
        columns: dict[str, NDArray[Any]],
        largest_m: float | None,
    ) -> tuple[int, dict[str, Any]]:
        """The index of the worst row, and the members of `LineSummary` other than the verdict."""
        links = self._search.links
        places = columns["position_m"]
        found: dict[str, Any] = {"mast_spacing_m": track.spacing_m} if track.spacing_m else {}
        if links:
            margins = np.array([columns[f"{link.name}_margin_db"] for link in links])
            worst = int(margins.min(axis=0).argmin())
            found |= {
                "limiting_direction": links[margins[:, worst].argmin()].name,
                "least_margin_db": margins.min(),
                "gaps": [*_gaps(track, links, survey.places, survey.margins_db(self._links))],
                "max_mast_spacing_m": largest_m,
            }
        else:
            snr_db = np.min([columns[f"{link.name}_snr_db"] for link in self._links], axis=0)
            rate = np.min([columns[f"{link.name}_{link.figure}"] for link in self._links], axis=0)
            worst = int(np.lexsort((snr_db, rate))[0])
        for link in links:
            found[f"{link.name}_required_snr_db"] = link.required.required_snr_db
            found[f"{link.name}_target_rate_mbps"] = float(f"{link.target_rate_mbps:.12g}")
            found[f"{link.name}_lone_mast_range_m"] = link.required.max_distance_m
        return worst, found | {"worst_position_m": places[worst]}


def _check_places(request: LineRequest) -> None:
    for field, most in (("masts_m", limits.MAX_MASTS), ("positions_m", limits.MAX_ROWS)):
        if len(getattr(request, field) or ()) > most:
            raise problem("too_large", field, f"The limit is {most:,} places. Split the line.")
    if request.masts_m and request.mast_spacing_m:
        raise invalid("masts_m", "The masts are also given as mast_spacing_m. Keep one.")
    if (wrong := np.flatnonzero(np.diff(request.masts_m or ()) < 1e-3)).size:
        before, after = (request.masts_m or [])[wrong[0] : wrong[0] + 2]
        raise invalid(
            "masts_m",
            f"Must rise, but {after:.10g} follows {before:.10g}. Sort them, with no repeats.",
        )


def _figures(
    link: LineLink, snr_db: Floats, answers: Answers
) -> Iterator[tuple[str, NDArray[Any]]]:
    """One direction's columns, by their names without its prefix, with a value for each SNR."""
    yield "snr_db", snr_db
    for figure in dict.fromkeys(("throughput_mbps", link.figure)):
        yield figure, link.delivered(answers, figure)
    is_served = link.delivered(answers, "initial_rate") > 0
    yield "mcs", np.where(is_served, answers.results.get("mcs", np.array(None)), np.array(None))
    if link.has_target:
        yield "margin_db", snr_db - link.required.required_snr_db


def _gaps(
    track: Track, links: list[LineLink], places: Floats, margins: Floats
) -> Iterator[LineGap]:
    """The gaps along the track. `margins` is in dB, by direction in `links` and by place."""
    order = np.argsort(places, kind="stable")
    places = places[order]
    margins = margins[:, order]
    is_short = margins.min(axis=0) < 0
    starts, stops = runs_of(is_short).T
    # Each edge lies between a place that falls short and its neighbour, if it has one.
    inner = places[np.r_[starts, stops - 1]]
    outer = places[np.clip(np.r_[starts - 1, stops], 0, places.size - 1)]
    snr_db_at = track.snr_db if starts.size <= _MOST_EXACT_GAPS else track.snr_db_along
    for _ in range(_EDGE_HALVINGS * bool(starts.size)):
        middle = (inner + outer) / 2
        snrs = (snr_db_at(link, middle).round(SNR_DECIMALS) for link in links)
        falls_short = np.any(
            [snr < k.required.required_snr_db for snr, k in zip(snrs, links, strict=True)], axis=0
        )
        inner = np.where(falls_short, middle, inner)
        outer = np.where(falls_short, outer, middle)
    for start, stop, from_m, to_m in zip(starts, stops, *inner.reshape(2, -1), strict=True):
        shortest = links[margins[:, start:stop].min(axis=1).argmin()]
        yield LineGap(from_m=from_m, to_m=to_m, direction=shortest.name)
