"""The whole work of a table route, from bytes to bytes, so that any process can do it."""

from typing import Any, NamedTuple

from service.reading.body import fields_of
from service.render.csv_table import render_csv
from service.render.json_table import render_json
from service.tables.answers import Plan
from service.tables.batch import read_batch
from service.tables.figures import FIGURES
from service.tables.sweep import Sweep, read_sweep

PLOT_FORMATS = ("svg", "png")
_LIGHT_WORK = 10_000


class Rendered(NamedTuple):
    content: bytes
    warnings: list[dict[str, str]]


class HeavyTableError(Exception):
    """The table needs more work than the server's own process should do."""


def batch(
    body: bytes, content_type: str, query: dict[str, Any], output: str, *, light_only: bool
) -> Rendered:
    plan = Plan(read_batch(body, content_type, query))
    _check_weight(plan, output, light_only)
    return _render_table(plan, output)


def sweep(body: bytes, content_type: str, output: str, *, light_only: bool) -> Rendered:
    return _render_sweep(read_sweep(fields_of(body, content_type, {})), output, light_only)


def figure(name: str, output: str, *, light_only: bool) -> Rendered:
    return _render_sweep(read_sweep(FIGURES[name]), output, light_only)


def _check_weight(plan: Plan, output: str, light_only: bool) -> None:
    # Matplotlib is slow to import and not safe in threads.
    if light_only and (output in PLOT_FORMATS or plan.work() > _LIGHT_WORK):
        raise HeavyTableError


def _render_table(plan: Plan, output: str) -> Rendered:
    return Rendered(render_csv(plan) if output == "csv" else render_json(plan), plan.table.warnings)


def _render_sweep(curves: Sweep, output: str, light_only: bool) -> Rendered:
    plan = Plan(curves.table)
    if plan.refused and not plan.parts:
        raise plan.refused[0][1]  # the request is at fault, not some of its points
    _check_weight(plan, output, light_only)
    if output not in PLOT_FORMATS:
        return _render_table(plan, output)
    from service.render.plot import render_plot

    return Rendered(render_plot(curves, plan, output), [])
