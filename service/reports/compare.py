"""Builds the report of /compare, and its plot over speed.

A *comparison* answers one link for four *vehicles*, which the result calls *options*. The last has
a *predictor*, an antenna ahead of the receiving one that measures the channel which the latter will
meet. They are ranked by one *figure*, a rate or the required SNR. At the *matched speed*, the
receiving antenna reaches the measured spot just as the prediction is used.

The route and the command call a `ComparisonTask`. The command also prints `option_table`.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from paharq_core.questions import Floats
from service.evaluation.conversion.channel import KMH
from service.evaluation.operations.compare import Comparison
from service.evaluation.operations.verdict import described
from service.formats.output import Chart, Report, Section
from service.models import words
from service.models.comparison import ComparedOption, CompareRequest, CompareResult
from service.models.overriding import overridden
from service.models.problems import ProblemError
from service.reports.budget import allowed_for, as_section, link_lines
from service.reports.sections import assumptions, inputs_section, with_unit

# The plot's speeds, as offsets from rest and from the matched speed. They are in wavelengths of
# travel during the feedback delay, and lie closest near zero, where the curves bend.
_STEPS = np.array([0, 0.12, 0.21, 0.3, 0.44, 0.8, 1.3, 2.3, 3.2, 4.5, 7, 12])
# The plot takes about this many times as long as the answer alone.
_PLOT_COST = 12
# Each vehicle sets these fields for itself, so the table of inputs leaves them out.
_CHOSEN_BY_OPTION = ("scheme", "method", "beam")
_LIKE_FOR_LIKE = (
    "Each vehicle has its own best settings. The last two have as many antennas and the same "
    "feedback, so only the difference between them is the predictor's."
)


@dataclass(frozen=True)
class ComparisonTask:
    """The whole work for a report or a plot, in a form that can be sent to a worker process."""

    request: CompareRequest
    format: Literal["html", "svg", "png"]
    title: str | None

    def __call__(self) -> bytes:
        """The content of the file. Raises ProblemError if the request has no answer."""
        from service.formats.plot import draw  # Matplotlib is slow to import
        from service.formats.report import render

        comparison = Comparison(self.request)
        result, answers = comparison.answer()
        chart = self._over_speed(comparison, result)
        if self.format != "html":
            return draw(chart._replace(title=self.title or chart.title), self.format)
        inputs = comparison.predictor_inputs()
        budget = answers.values.budget
        report = Report(
            title=self.title or "Is a predictor antenna worth it?",
            subtitle="Four vehicles on one link",
            conclusion=result.verdict,
            headline=[
                (words.capitalised(described(o)), _figure(result, o)) for o in result.options
            ],
            warnings=[warning.model_dump() for warning in result.warnings],
            charts=[chart],
            sections=[
                as_section(
                    "Link budget",
                    {"Value": [*link_lines(inputs, budget, 0, True), *allowed_for(inputs, 0)]},
                ),
                _options(result, self.request.rate_unit),
            ],
            assumptions=assumptions(inputs),
            inputs=[inputs_section(self.request, inputs, answers.asks_snr, _CHOSEN_BY_OPTION)],
        )
        return render(report)

    def seconds(self) -> float:
        """About how long a call will take, which decides where it is run."""
        return _PLOT_COST * Comparison(self.request).seconds()

    def _speeds(self, comparison: Comparison) -> Floats:
        """The speeds to plot, in km/h and in rising order.

        They cover the request's range of speeds. If it gives one speed, they run from rest to at
        least one and a half times that, or to 10,000 km/h, which is the most that a request may
        give.
        """
        request = self.request
        geometry = comparison.geometry
        matched = geometry.matched_speed_mps.item() / KMH
        # This is the speed, in km/h, that covers one wavelength during the feedback delay.
        step = 1 / geometry.travel_wavelengths(KMH)
        own = abs(request.speed_kmh or 0)
        bottom = request.min_speed_kmh
        top = request.max_speed_kmh
        if top is None:
            bottom = 0
            top = min(max(1.5 * own, min(matched, 3 * own) + step.item() / 2), 10_000)
        speeds = np.r_[step * _STEPS, matched + step * _STEPS, own]
        # With no array at the mast, the prediction error also changes below the matched speed.
        if request.tx_antennas is None:
            speeds = np.r_[speeds, matched - step * _STEPS, np.linspace(0, top, 9)]
        return np.unique(np.clip(np.append(speeds, top), bottom or 0, top))

    def _over_speed(self, comparison: Comparison, result: CompareResult) -> Chart:
        """Each vehicle's figure over speed, from a new comparison at each speed.

        The predictor's own answer is marked, at its worst speed if the request gives a range.
        """
        speeds = self._speeds(comparison)
        figure = result.figure
        values = np.full((len(result.options), speeds.size), np.nan)
        for column, speed in enumerate(speeds.tolist()):
            fields = overridden(CompareRequest, self.request.stated(), {"speed_kmh": speed})
            try:
                options = Comparison(CompareRequest.model_validate(fields)).answer()[0].options
            except ProblemError:  # The curves get a gap, as for a required SNR below the range.
                continue
            values[:, column] = [None if o.error else getattr(o, figure) for o in options]
        own = getattr(result.options[-1], figure, None)
        at = result.options[-1].worst_speed_kmh if own and self.request.speed_kmh is None else None
        return Chart(
            title=f"{words.capitalised(words.phrase(figure))} over speed",
            x_title=words.title("speed_kmh", ""),
            y_title=words.title(figure, self.request.rate_unit),
            x=speeds,
            curves=[
                (words.capitalised(described(option)), curve)
                for option, curve in zip(result.options, values, strict=True)
            ],
            from_zero=not figure.endswith("_db"),
            if_empty="No vehicle meets the goal at any of these speeds.",
            point=None if own is None else (abs(at or self.request.speed_kmh or 0), own),
        )


def _figure(result: CompareResult, option: ComparedOption) -> str:
    """One vehicle's figure with its unit, for the top of the report."""
    if option.error:
        return "Misses the goal"
    return words.amount(result.figure, getattr(option, result.figure), option.rate_unit)


def option_table(result: CompareResult) -> tuple[list[str], list[list[object]]]:
    """The names of the figures that tell the options apart, and each option's values."""
    wanted = (result.figure, "margin_db", "outage_probability", "mcs", "beam", "beam_gain_db")
    rows = [option.model_dump(exclude_none=True) for option in result.options]
    names = [n for n in (*wanted, "worst_speed_kmh") if any(n in row for row in rows)]
    return names, [[row.get(name) for name in names] for row in rows]


def _options(result: CompareResult, rate_unit: str) -> Section:
    """The table of the four vehicles, with any errors in its note."""
    names, rows = option_table(result)
    lines = [
        [
            words.capitalised(described(option)),
            *(
                "" if value is None else with_unit(name, value, rate_unit).replace("_", " ")
                for name, value in zip(names, row, strict=True)
            ),
        ]
        for option, row in zip(result.options, rows, strict=True)
    ]
    errors = [
        f"{words.capitalised(described(o))}: {o.error.detail}" for o in result.options if o.error
    ]
    header = ["Vehicle", *(words.capitalised(words.phrase(name)) for name in names)]
    return Section("The four vehicles", header, lines, note=" ".join([_LIKE_FOR_LIKE, *errors]))
