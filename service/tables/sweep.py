"""Turns a sweep request into a table, with one row for each point of each series.

A *sweep* varies one *field*, which is an input of the scenario such as `snr_db`, along the x axis.
Each *series* is one curve, and overrides some fields of the shared scenario. The rows hold all the
points of the first series, then those of the second, and so on.

`service.tasks` and the report on a single scenario call `read_sweep`. The table is then evaluated
just as an uploaded one is.
"""

from typing import Any, NamedTuple

import numpy as np

from service.formats.sheet import Sheet
from service.models import limits
from service.models.problems import invalid, problem
from service.models.requests import alternatives
from service.models.results import Result
from service.models.table_requests import Scale, SweepAxis, SweepRequest, SweepSeries
from service.tables.cells import read_field
from service.tables.headers import MEASURES
from service.tables.table import Table

_DEFAULT_POINTS = 51


class Sweep(NamedTuple):
    request: SweepRequest
    table: Table
    x_values: list[float]
    series: list[SweepSeries]
    """The request's series, or one that overrides nothing if it has none."""


def read_sweep(request: SweepRequest) -> Sweep:
    """Builds the table. A value outside its field's range is an error of that point alone."""
    series = request.series or [SweepSeries()]
    field = request.x.field
    x_values = _x_values(request.x, len(series))
    overrides = [overrides_of(one) for one in series]
    for number, fields in enumerate(overrides):
        for name in fields.keys() & alternatives(field):
            message = f"x sweeps {field}, which sets this. Remove it."
            raise invalid(f"series.{number}.{name}", message)

    def repeated(per_series: list[Any]) -> list[Any]:
        return [value for value in per_series for _ in x_values]

    x = x_values * len(series)
    labels = repeated([_label(one, request.scenario.scheme) for one in series])
    table = Table(len(x), request.scenario, carried={"label": labels, "x": x})
    names = dict.fromkeys(name for fields in overrides for name in fields)
    columns = {name: repeated([fields.get(name) for fields in overrides]) for name in names}
    sheet = Sheet("json", len(x), [], [])  # This has `read_field` take the cells as JSON values.
    for name, cells in (columns | {field: x}).items():
        table.values[name], errors, table.echoed[name] = read_field(cells, MEASURES[name], sheet)
        for row, message in errors.items():
            table.faults.setdefault(row, []).append((name, message))
    if request.y not in Result.model_fields:  # Only /required-snr has it, as with `margin_db`.
        table.question = "required_snr"
    return Sweep(request, table, x_values, series)


def overrides_of(series: SweepSeries) -> dict[str, Any]:
    """The fields of the scenario that a series sets."""
    return {name: value for name, value in series.stated().items() if name != "label"}


def _x_values(axis: SweepAxis, series: int) -> list[float]:
    """The values along the axis. `series` is the number of curves, for the limit on the size."""
    ranged = axis.given().keys() & {"start", "stop", "points"}
    if axis.values is not None and ranged:
        raise invalid("x.values", f"x also has {', '.join(sorted(ranged))}. Give one or the other.")
    ends = axis.values or [end for end in (axis.start, axis.stop) if end is not None]
    if not axis.values and len(ends) < 2:
        raise invalid("x", "Give start, stop and points, or at least one value in values.")
    points = len(axis.values) if axis.values else axis.points or _DEFAULT_POINTS
    if points * series > limits.MAX_ROWS:
        limit = f"The limit is {limits.MAX_ROWS:,} points over all series."
        raise problem("too_large", "x.points", f"{limit} Ask for fewer.")
    if axis.scale == Scale.LOG and min(ends) <= 0:
        raise invalid("x.scale", "A log scale needs values above zero. Use linear.")
    if axis.values:
        return axis.values
    spaced = (np.geomspace if axis.scale == Scale.LOG else np.linspace)(ends[0], ends[1], points)
    # Rounding to 15 digits gives 0.3 rather than 0.30000000000000004.
    inner = [float(f"{value:.15g}") for value in spaced[1:-1].tolist()]
    return [ends[0], *inner, ends[1]][:points]


def _label(series: SweepSeries, scheme: str) -> str:
    """The series' own label, or else the fields that it sets, or else the scheme's name."""
    if series.label is not None:
        return series.label
    fields = overrides_of(series).items()
    return ", ".join(v if isinstance(v, str) else f"{n} = {v:g}" for n, v in fields) or str(scheme)
