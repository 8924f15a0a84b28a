"""A chart as a picture that is fit for a report, in colour or in grey."""

import io
import textwrap
import unicodedata
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from paharq_core.questions import Floats, Indices, runs_of
from service.formats.output import Band, Chart, Output, Write
from service.models.problems import invalid

# Neighbours differ in lightness. The three cycles have coprime lengths, so no style recurs.
_COLOURS = ("#00376b", "#e08a00", "#00795c", "#56b4e9", "#7a1f1f", "#cc79a7", "#000000")
_DASHES = ("solid", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5)))
_MARKERS = "os^DvP<X>"
_STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "paharq",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_FAILURE: Any = {"facecolor": "#f3b9b3", "edgecolor": "#f3b9b3", "zorder": 0.6}
_UNKNOWN: Any = {"facecolor": "#f4f5f7", "edgecolor": "#b5bcc6", "hatch": "///", "zorder": 0.5}
_LARGEST_DRAWN = 1e100  # beyond it, Matplotlib overflows as it places the ticks
_MOST_POINTS = 4000


def _printable(text: str, width: int) -> str:
    """Without the control characters that XML cannot hold, and wrapped to `width`."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cn", "Cs") else c for c in text[:200])
    return textwrap.fill("".join(kept), width)


def _outline(y: Floats) -> Indices:
    """The points to draw: of a long curve, the lowest and the highest of each stretch."""
    if y.size <= _MOST_POINTS:
        return np.arange(y.size)
    stretches = np.array_split(np.arange(y.size), _MOST_POINTS // 2)
    low = np.where(np.isnan(y), np.inf, y)
    high = np.where(np.isnan(y), -np.inf, y)
    return np.unique([(part[low[part].argmin()], part[high[part].argmax()]) for part in stretches])


def _draw_curve(axes: Axes, number: int, x: Floats, y: Floats) -> Line2D:
    kept = _outline(y)
    x = x[kept]
    y = y[kept]
    shown = np.isfinite(y)
    padded = np.pad(shown, 1)
    # A point between two gaps has no line, so it must have a marker.
    marked = shown & ~padded[:-2] & ~padded[2:]
    every = max(x.size // 8, 1)
    marked[(number * every * 2 // 7) % every :: every] = True
    return axes.plot(
        x,
        y,
        color=_COLOURS[number % len(_COLOURS)],
        linestyle=_DASHES[number % len(_DASHES)],
        linewidth=1.5,
        marker=_MARKERS[number % len(_MARKERS)],
        markersize=4.5,
        markerfacecolor="white",
        markevery=marked.tolist(),
    )[0]


def _draw_band(axes: Axes, band: Band, x: Floats, order: Indices) -> Artist:
    """Each point owns the way to halfway to its neighbours. The outline keeps one point visible."""
    x = x[order]
    points = band.points[order]
    edges = np.r_[x[:1], (x[:-1] + x[1:]) / 2, x[-1:]]
    if x.size > _MOST_POINTS:
        starts = np.linspace(0, x.size, _MOST_POINTS // 2, endpoint=False).astype(np.intp)
        edges = np.r_[edges[starts], edges[-1]]
        points = np.logical_or.reduceat(points, starts)
    ends = edges[runs_of(points)]
    return axes.broken_barh(
        [(start, stop - start) for start, stop in ends],
        (0, 1),
        transform=axes.get_xaxis_transform(),
        linewidth=0.6,
        **(_FAILURE if band.is_failure else _UNKNOWN),
    )


def write_svg(output: Output, write: Write) -> None:
    write(draw(output.chart(), "svg"))


def write_png(output: Output, write: Write) -> None:
    write(draw(output.chart(), "png"))


def draw(chart: Chart, image_format: str) -> bytes:
    values = np.concatenate([curve for _, curve in chart.curves])
    known = values[np.isfinite(values)]
    if max(np.abs(chart.x).max(initial=0), np.abs(known).max(initial=0)) > _LARGEST_DRAWN:
        raise invalid("x", "Gives values beyond 1e100, which cannot be drawn. Narrow it.")
    labels = [_printable(label, 44) for label, _ in chart.curves]
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the font lacks, and empty ranges
        legend_lines = sum(label.count("\n") + 1 for label in labels)
        figure = Figure(figsize=(9, max(4.8, 0.6 + 0.22 * legend_lines)), layout="constrained")
        axes = figure.add_subplot()
        order = np.argsort(chart.x, kind="stable")
        lines: list[Artist] = [
            _draw_curve(axes, number, chart.x[order], curve[order])
            for number, (_, curve) in enumerate(chart.curves)
        ]
        lines += [_draw_band(axes, band, chart.x, order) for band in chart.bands]
        labels += [band.label for band in chart.bands]
        for (label, level), dashes in zip(chart.levels, _DASHES[2:], strict=False):
            lines.append(axes.axhline(level, color="#333333", linewidth=1, linestyle=dashes))
            labels.append(label)
        if chart.marks is not None and (places := chart.marks[1]).size:
            lines += axes.plot(
                places, [0] * len(places), "^k", markersize=8, clip_on=False, zorder=3
            )
            labels.append(chart.marks[0])
        if chart.point is not None:
            lines += axes.plot(*chart.point, "o", color="#c0261d", markersize=8, clip_on=False)
            labels.append("This answer")
        _lay_out(axes, chart, known)
        figure.legend(lines, labels, loc="outside right upper", frameon=False, handlelength=3.6)
        image = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if image_format == "svg" else {"Software": None}
        figure.savefig(image, format=image_format, dpi=150, metadata=metadata)
    return image.getvalue()


def _lay_out(axes: Axes, chart: Chart, known: Floats) -> None:
    if not known.size:
        axes.text(0.5, 0.5, _printable(chart.if_empty, 60), ha="center", transform=axes.transAxes)
    elif chart.may_be_log_y and 0 < 100 * known.min() < known.max():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    if chart.from_zero:
        axes.set_ylim(bottom=0)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    if (texts := chart.x_labels) is not None:
        ticks = MaxNLocator(8, integer=True).tick_values(0, max(len(texts) - 1, 1))
        rows = sorted({int(tick) for tick in ticks if 0 <= tick < len(texts)})
        shown = [_printable(texts[row][:30], 30) for row in rows]
        axes.set_xticks(chart.x[rows], shown, rotation=30, ha="right")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter("")
    if chart.x.size and chart.x.min() < chart.x.max():
        axes.set_xlim(chart.x.min(), chart.x.max())  # so that a gap at either end shows
    axes.set_title(_printable(chart.title, 60), loc="left", fontweight="bold")
    axes.set(xlabel=_printable(chart.x_title, 70), ylabel=chart.y_title)
    axes.grid(color="#dddddd", linewidth=0.6)
