"""Presents the answer of /line to the file writers: as rows, as a plot, and as a report.

A *line* is a track with masts along it, and a *place* is a position on it in m. A *link* is one
direction, and the downlink comes first. A link's `figure` is the name of the rate that it
optimises. Its *margin* is its SNR less the one that its targets require, and a *gap* is a stretch
of track in which some margin is negative.

`service.tasks` makes a `LineReply` from a solved line.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from service.evaluation.conversion.budget import Budget
from service.evaluation.operations.line.answer import LineAnswer
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.operations.line.remarks import at_most, metres
from service.evaluation.rows.inputs import EVERYWHERE
from service.formats.output import Band, Cells, Chart, Report, Section
from service.models import words
from service.reports.budget import BudgetLine, allowed_for, as_section, link_lines
from service.reports.sections import assumptions, inputs_section, values_section

_GAPS_LISTED = 30
# The downlink's inputs leave these out, since the line's inputs or the heading give them.
_OF_THE_LINE = ("shadowing_db", "coverage_probability", "direction")
# This replaces the assumption of other reports that there are no neighbouring masts.
_OF_A_LINE = (
    "At each place the six nearest masts count. Their shadowing is normal in dB, with a "
    "correlation of 0.5. The second strongest serves while it is within the handover margin of the "
    "strongest. Other vehicles do not interfere on the uplink, and a handover takes no time."
)


class LineReply:
    """A solved line as a `service.formats.output.Output`, with a row for each place."""

    is_typed = False

    def __init__(self, line: LineAnswer, csv_style: str, title: str | None) -> None:
        self.line = line
        self.csv_style = csv_style
        self._title = title
        self.size = line.columns["position_m"].size
        self.warnings = line.warnings
        self.columns: dict[str, Cells] = {name: partial(self._cells, name) for name in line.columns}

    def _cells(self, name: str, span: range) -> list[Any]:
        cells: list[Any] = self.line.columns[name][span.start : span.stop].tolist()
        return cells

    def objects(self, span: range) -> list[dict[str, Any]]:
        columns = [cells(span) for cells in self.columns.values()]
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def notes(self) -> dict[str, Any]:
        summary = self.line.summary.model_dump(exclude_unset=True)
        return {"summary": summary, "warnings": self.line.warnings}

    def chart(self) -> Chart:
        chart = self._along_track()
        return chart._replace(title=self._title or chart.title)

    def _along_track(self) -> Chart:
        """Each direction's rate over position, with the gaps, the targets and the masts marked."""
        line = self.line
        places = self.line.columns["position_m"]
        rates = " or ".join(dict.fromkeys(words.phrase(link.figure) for link in line.links))
        targets = [link for link in line.links if link.has_target]
        is_short = np.any([line.columns[f"{link.name}_margin_db"] < 0 for link in targets], axis=0)
        # Two directions with the same target share one level in the plot.
        levels: dict[float, str] = {}
        for link in targets:
            rate = getattr(line.summary, f"{link.name}_target_rate_mbps")
            levels[rate] = "Target" if rate in levels else f"Target of the {link.name}"
        spacing = line.track.spacing_m
        masts = line.track.masts_m
        masts = masts if spacing is None else spacing * np.unique(line.columns["mast"])
        return Chart(
            title=f"{words.capitalised(rates)} along the track",
            x_title="Position (km)",
            y_title=f"{words.capitalised(rates)} (Mbit/s)",
            x=places / 1e3,
            curves=[
                (words.capitalised(link.name), line.columns[f"{link.name}_{link.figure}"])
                for link in line.links
            ],
            bands=[Band("Gap", is_short, is_failure=True)] if is_short.any() else [],
            levels=[(label, rate) for rate, label in levels.items()],
            marks=("Mast", masts[(masts >= places.min()) & (masts <= places.max())] / 1e3),
            from_zero=True,
        )

    def report(self) -> Report:
        line = self.line
        downlink = self.line.links[0]
        stated = (
            sentence for link in line.links for sentence in assumptions(link.inputs, _OF_A_LINE)
        )
        return Report(
            title=self._title or "Line report",
            subtitle=f"A line of masts, with {100 * downlink.coverage.probability:g} % coverage",
            conclusion=line.summary.verdict,
            headline=[*self._headline()],
            warnings=line.warnings,
            charts=[self._along_track()],
            sections=[self._budget(), self._gaps(), self._masts()],
            assumptions=[*dict.fromkeys(stated)],
            inputs=[
                self._own_inputs(),
                inputs_section(
                    line.request.scenario, downlink.inputs, EVERYWHERE, _OF_THE_LINE
                )._replace(heading="Inputs of the downlink"),
                *map(self._uplink_inputs, line.links[1:]),
            ],
        )

    def _headline(self) -> Iterator[tuple[str, str]]:
        """The figures at the top of the report, each as a label and a value.

        The range of a lone mast is that of the direction which reaches less far.
        """
        line = self.line
        if (largest := line.summary.max_mast_spacing_m) is not None:
            yield "Largest spacing", at_most(largest)
        for link in line.links:
            least = line.columns[f"{link.name}_{link.figure}"].min()
            yield f"Least on the {link.name}", words.amount(link.figure, least, "")
        if ranges := [(k.required.max_distance_m or 0, k.name) for k in line.links if k.has_target]:
            reach_m, direction = min(ranges)
            yield f"Range of a lone mast, {direction}", metres(reach_m)

    def _budget(self) -> Section:
        """The budgets of the directions at the worst place, side by side."""
        line = self.line
        place = self.line.summary.worst_position_m
        distance = line.track.distances_m(np.array([place]))[:, 0]
        lines = [[*self._budget_lines(link, distance)] for link in line.links]
        heading = f"Link budget at the worst place, {metres(distance.item())} from the nearest mast"
        return as_section(
            heading, {k.name.capitalize(): own for k, own in zip(line.links, lines, strict=True)}
        )

    def _budget_lines(self, link: LineLink, distance_m: Any) -> Iterator[BudgetLine]:
        """One direction's budget at the worst place, which is `distance_m` from its nearest mast.

        The first lines give the mean SNR from that mast alone. One more line holds the whole
        difference between that and the SINR which was found for the place.
        """
        inputs = link.at_distances(distance_m)
        row = self.line.worst_row
        budget = Budget(inputs)
        snr_db = self.line.columns[f"{link.name}_snr_db"][row]
        yield from link_lines(inputs, budget, 0, names_ends=False)
        yield BudgetLine("Shadowing, handover and neighbours", snr_db - budget.snr_db.item(), "dB")
        yield BudgetLine("SINR that is reached", snr_db, "dB", is_total=True)
        yield from allowed_for(inputs, 0)
        required = link.required.required_snr_db if link.has_target else np.nan
        yield BudgetLine("Required SNR", required, "dB")
        yield BudgetLine("Margin", snr_db - required, "dB", is_total=True)
        yield BudgetLine("Target", link.target_rate_mbps, "Mbit/s")
        rate = self.line.columns[f"{link.name}_{link.figure}"][row]
        yield BudgetLine("Delivered", rate, "Mbit/s", is_total=True)

    def _gaps(self) -> Section:
        """The longest gaps, in their order along the track."""
        gaps = self.line.summary.gaps or []
        longest = sorted(gaps, key=lambda gap: gap.from_m - gap.to_m)[:_GAPS_LISTED]
        rows = [
            [*(f"{x:,.0f}" for x in (gap.from_m, gap.to_m, gap.to_m - gap.from_m)), gap.direction]
            for gap in sorted(longest, key=lambda gap: gap.from_m)
        ]
        note = f"These are the longest of {len(gaps):,}." * (len(gaps) > len(rows))
        return Section("Gaps", ["From (m)", "To (m)", "Length (m)", "Direction"], rows, note=note)

    def _masts(self) -> Section:
        """The masts' places. It has no row, and so is not shown, unless the request lists them."""
        places = "; ".join(f"{place:,.10g}" for place in self.line.request.masts_m or ())
        return Section("Masts", ["Places along the track (m)"], [[places]] if places else [])

    def _own_inputs(self) -> Section:
        """The inputs that belong to the line as a whole, and not to one direction."""
        line = self.line
        coverage = self.line.links[0].coverage
        used = {
            "mast_spacing_m": line.request.mast_spacing_m,
            "track_offset_m": line.track.offset_m,
            "neighbour_load": coverage.neighbour_load,
            "handover_margin_db": coverage.handover_margin_db,
            "shadowing_db": coverage.shadowing_db,
            "coverage_probability": coverage.probability,
        }
        given = line.request.stated() | line.request.scenario.stated()
        values = {name: value for name, value in used.items() if value is not None}
        return values_section("Inputs of the line", values, given, "")

    def _uplink_inputs(self, link: LineLink) -> Section:
        """The fields in which the uplink differs from the downlink."""
        downlink = self.line.links[0].fields
        uplink = self.line.request.uplink
        own = {n: v for n, v in link.fields.items() if downlink.get(n) != v and n != "direction"}
        given = uplink.stated() if uplink else {}
        return values_section("What differs on the uplink", own, given, link.fields["rate_unit"])
