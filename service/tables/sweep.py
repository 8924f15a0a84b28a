"""A sweep as a table: one row for each point of each series."""

from typing import Any, NamedTuple

import numpy as np

from service import limits
from service.models import fields
from service.models.requests import SweepRequest
from service.models.results import Result
from service.problems import invalid, problem
from service.reading.validation import validate
from service.tables.table import Table

_DEFAULT_POINTS = 51


class Sweep(NamedTuple):
    table: Table
    x_field: str
    x_values: list[float]
    log_x: bool
    y_field: str
    labels: list[str]
    rate_units: list[str]  # of each series


def read_sweep(sent: dict[str, Any]) -> Sweep:
    if isinstance(sent.get("series"), list) and len(sent["series"]) > limits.MAX_SERIES:
        raise problem("too_large", "series", f"Send at most {limits.MAX_SERIES} at a time.")
    request = validate(SweepRequest, sent)
    scenario, axis, series = request["scenario"], request["x"], request.get("series") or [{}]
    field, values = axis["field"], _x_values(axis, len(series))

    same_thing = next((w for w in fields.ALTERNATIVES.values() if field in w), (field,))
    labels = []
    for number, overrides in enumerate(series):
        label = overrides.pop("label", None)
        labels.append(_label(overrides, scenario) if label is None else label)
        for name in overrides.keys() & same_thing:
            raise invalid(
                f"series.{number}.{name}", f"x sweeps {field}, which sets this. Remove it."
            )

    def repeated(per_series: list[Any]) -> list[Any]:
        return [value for value in per_series for _ in values]

    names = dict.fromkeys(name for overrides in series for name in overrides)
    columns = {name: repeated([overrides.get(name) for overrides in series]) for name in names}
    x = values * len(series)
    table = Table(len(x), scenario, columns | {field: x}, {"label": repeated(labels), "x": x})
    table.asks_required_snr = request["y"] not in Result.model_fields
    units = [overrides.get("rate_unit", scenario["rate_unit"]) for overrides in series]
    return Sweep(table, field, values, axis["scale"] == "log", request["y"], labels, units)


def _x_values(axis: dict[str, Any], series: int) -> list[float]:
    ranged = axis.keys() & {"start", "stop", "points"}
    if "values" in axis and ranged:
        raise invalid("x.values", f"x also has {', '.join(sorted(ranged))}. Give one or the other.")
    if not axis.get("values") and not {"start", "stop"} <= ranged:
        raise invalid("x", "Give start, stop and points, or at least one value in values.")
    points = len(axis["values"]) if "values" in axis else axis.get("points", _DEFAULT_POINTS)
    if points * series > limits.MAX_ROWS:
        limit = f"The limit is {limits.MAX_ROWS:,} points over all series."
        raise problem("too_large", "x.points", f"{limit} Ask for fewer.")
    ends: list[float] = axis.get("values") or [axis["start"], axis["stop"]]
    if axis["scale"] == "log" and min(ends) <= 0:
        raise invalid("x.scale", "A log scale needs values above zero. Use linear.")
    if "values" in axis:
        return ends
    spaced = (np.geomspace if axis["scale"] == "log" else np.linspace)(ends[0], ends[1], points)
    # 0.3 rather than 0.30000000000000004
    inner = [float(f"{value:.15g}") for value in spaced[1:-1].tolist()]
    return [ends[0], *inner, ends[1]][:points]


def _label(overrides: dict[str, Any], scenario: dict[str, Any]) -> str:
    parts = [v if isinstance(v, str) else f"{name} = {v:g}" for name, v in overrides.items()]
    return ", ".join(parts) or str(scenario["scheme"])
