"""Decides what the plot of a sweep or a batch shows. `service.formats` draws the `Chart`.

A *sweep* varies one input along the x axis, with a curve for each *series* of settings. A *batch*
is an uploaded table of scenarios, often the samples along a route. `service.tasks` asks for their
charts, and the reports and the command also ask here which results to list.

`y` is the name of the result to plot. A row with a rate target is answered at the SNR that the
target requires, and what its own link delivers is in the results named `link_...`. A plot shows
those where they exist. A *carried* column is one of the upload's that is only copied to the reply.
"""

import numpy as np

from paharq_core.questions import Floats
from service.evaluation.answers import Answers
from service.formats import csv_numbers
from service.formats.csv_writer import as_text
from service.formats.output import Band, Chart
from service.formats.sheet import listed
from service.models import words
from service.models.problems import invalid, shown
from service.models.results import RESULT_FIELDS, ROW_NUMBERS
from service.models.table_requests import Scale
from service.models.table_results import Gap
from service.models.value_types import Number
from service.tables.cells import has_no_value
from service.tables.summary import (
    along_route,
    gaps,
    name_of_gap,
    of_the_link,
    rate_units,
    share_in_words,
)
from service.tables.sweep import Sweep, overrides_of
from service.tables.table import Table

# The value of the option `x` that plots over the row numbers.
_ROW = "row"


def _chart(
    answers: Answers, y: str, x: Floats, curves: list[tuple[str, Floats]], over: str
) -> Chart:
    """What the charts of a sweep and a batch share. `over` ends the title."""
    return Chart(
        title=f"{words.capitalised(words.phrase(y))} {over}",
        x_title="",
        y_title=words.title(y, " or ".join(rate_units(answers))),
        x=x,
        curves=curves,
        may_be_log_y=y == "outage_probability",
        if_empty=f"No point has a value for {y}. {RESULT_FIELDS[y].description} "
        "The JSON reply has any errors.",
    )


def sweep_chart(
    sweep: Sweep, answers: Answers, y: str | None = None, title: str | None = None
) -> Chart:
    """A curve for each series. One with no label is named by the fields that it sets."""
    request = sweep.request
    units = rate_units(answers)
    y = of_the_link(answers, y or request.y)
    curves = []
    for series, values in zip(
        sweep.series, answers.numbers(y).reshape(len(sweep.series), -1), strict=True
    ):
        overrides = overrides_of(series)
        unit = overrides.pop("rate_unit", request.scenario.rate_unit)
        overrides = overrides or {"scheme": request.scenario.scheme}
        in_words = ", ".join(words.setting(*setting, unit) for setting in overrides.items())
        label = words.capitalised(in_words) if series.label is None else series.label
        curves.append((f"{label} ({unit})" if len(units) > 1 else label, values))
    field = request.x.field
    chart = _chart(answers, y, np.array(sweep.x_values), curves, f"over {words.phrase(field)}")
    return chart._replace(
        title=title or chart.title,
        x_title=words.title(field, " or ".join(units)),
        log_x=request.x.scale == Scale.LOG,
    )


def main_result(answers: Answers) -> str:
    """The name of the result that the caller most likely wants from a table.

    It is the first of these that any row has: the link's own rate under a target, the margin, the
    required SNR, and the rate. Rates are those that the first row optimises, in Mbit/s if possible.
    """
    objective = answers.inputs.objective.choice(0) if answers.inputs.size else "average_rate"
    rates = (f"{objective}_mbps", objective)
    wanted = (*(f"link_{rate}" for rate in rates), "margin_db", "required_snr_db", *rates)
    return next((n for n in wanted if np.isfinite(along_route(answers, n)).any()), "average_rate")


def results_to_list(answers: Answers, *wanted: str) -> list[str]:
    """The names of the few results that a report or the terminal lists for each row.

    The last of `wanted` must be the main result. If links are held against a rate target, it is the
    only one of them that is kept. The outage is then left out too, since it and the settings are
    those at the required SNR and not the link's own.
    """
    names = ("snr_db", "sigma", *wanted, "outage_probability")
    if of_the_link(answers, "snr_db") != "snr_db":
        names = ("link_snr_db", "required_snr_db", "margin_db", wanted[-1])
    return [name for name in dict.fromkeys(names) if name in answers.results]


def batch_chart(
    table: Table, over: str | None, answers: Answers, y: str | None, title: str | None
) -> Chart:
    """A curve for each HARQ scheme, with the rows that have no service or no data shaded.

    `over` names the column along the x axis. Rows that have no number in it are left out.
    """
    y = of_the_link(answers, y or main_result(answers))
    x, x_title, x_labels = _x_axis(table, answers, over or _ROW)
    placed = np.isfinite(x)
    values = along_route(answers, y)
    curves = [
        (words.setting("scheme", scheme, ""), np.where(rows, values, np.nan)[placed])
        for scheme, rows in answers.inputs.scheme.choices.items()
    ]
    chart = _chart(answers, y, x[placed], curves or [("", x)], "for each row of the table")
    bands = [
        Band(
            f"{name_of_gap(answers, kind)}: {share_in_words(int(rows.sum()), table.size)}",
            rows[placed],
            is_failure=kind == Gap.NO_SERVICE,
        )
        for kind, rows in gaps(answers).items()
        if rows.any()
    ]
    return chart._replace(
        title=title or chart.title,
        x_title=x_title,
        x_labels=x_labels,
        bands=bands,
        levels=_target_level(answers, y),
    )


def _target_level(answers: Answers, y: str) -> list[tuple[str, float]]:
    """The rate target, on a plot of the rate that it is for, if all rows have the same."""
    inputs = answers.inputs
    values = answers.values
    if y.removesuffix("_mbps") not in [f"link_{name}" for name in inputs.objective.choices]:
        return []
    nats = values.target_rate_nats
    targets = values.in_mbps(nats) if y.endswith("_mbps") else nats / values.nats_per_unit
    return [("Target", float(targets[0]))] if np.allclose(targets, targets[0]) else []


def _x_axis(table: Table, answers: Answers, name: str) -> tuple[Floats, str, list[str] | None]:
    """The x of each row, the axis title, and for a column of text the labels of the rows.

    `name` may be a carried column, the header or field of a column that was read, a result, or
    `row`.
    """
    row_numbers = np.arange(1.0, table.size + 1)
    if name in table.carried:
        texts = ["" if has_no_value(cell) else as_text(cell) for cell in table.carried[name]]
        mark = csv_numbers.decimal_mark([texts], ",")
        numbers = csv_numbers.read_column(texts, Number(), mark, is_share=False)
        if set(map(type, numbers)) - {type(None)} == {float}:
            return np.array(numbers, dtype=np.float64), name, None
        return row_numbers, name, texts
    field = next((r.field for r in table.readings if r.header == name), name)
    title = words.title(field, " or ".join(rate_units(answers)))
    if field in table.values and table.values[field].dtype != object:
        return table.values[field], title, None
    if field in ROW_NUMBERS:
        return along_route(answers, of_the_link(answers, field)), title, None
    if name.lower() == _ROW:
        return row_numbers, "Row", None
    known = listed([*table.carried, *(reading.header for reading in table.readings)])
    raise invalid("x", f"{shown(name)} is no column to plot over. Give {_ROW}, or one of {known}.")
