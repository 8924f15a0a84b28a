"""Draws a `Chart` as an SVG or PNG picture that can be read in colour or in grey.

The caller has decided what the chart shows, and this file decides how it looks. `writers` lists
`write_svg` and `write_png` as formats of a table, and reports call `draw`.
"""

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

# Each curve takes the next colour, dash and marker. Neighbouring colours differ in lightness, for
# print in grey. The three cycles have coprime lengths, so a style recurs only after 252 curves.
_COLOURS = ("#00376b", "#e08a00", "#00795c", "#56b4e9", "#7a1f1f", "#cc79a7", "#000000")
_DASHES = ("solid", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5)))
_MARKERS = "os^DvP<X>"
_STYLE: Any = {
    # A label may be the user's text, in which $ must not start a formula.
    "text.parse_math": False,
    # Text stays text in an SVG, and a fixed salt gives the same element ids each time.
    "svg.fonttype": "none",
    "svg.hashsalt": "paharq",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
# These are the two styles of a shaded band: red for a failure, and hatched grey otherwise.
_FAILURE: Any = {"facecolor": "#f3b9b3", "edgecolor": "#f3b9b3", "zorder": 0.6}
_UNKNOWN: Any = {"facecolor": "#f4f5f7", "edgecolor": "#b5bcc6", "hatch": "///", "zorder": 0.5}
# Beyond this, Matplotlib overflows as it places the ticks.
_LARGEST_DRAWN = 1e100
# A curve or a band with more points than this is thinned before it is drawn.
_MOST_POINTS = 4000


def _printable(text: str, width: int) -> str:
    """The first 200 characters, wrapped to `width`, with spaces for those that XML may refuse."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cn", "Cs") else c for c in text[:200])
    return textwrap.fill("".join(kept), width)


def _outline(y: Floats) -> Indices:
    """The indices of the points to draw.

    A long curve is cut into stretches, and keeps the lowest and the highest point of each, so that
    no peak or dip is lost.
    """
    if y.size <= _MOST_POINTS:
        return np.arange(y.size)
    stretches = np.array_split(np.arange(y.size), _MOST_POINTS // 2)
    low = np.where(np.isnan(y), np.inf, y)
    high = np.where(np.isnan(y), -np.inf, y)
    return np.unique([(part[low[part].argmin()], part[high[part].argmax()]) for part in stretches])


def _draw_curve(axes: Axes, number: int, x: Floats, y: Floats) -> Line2D:
    """Draws a curve in the style that belongs to its `number`, which counts from 0."""
    kept = _outline(y)
    x = x[kept]
    y = y[kept]
    shown = np.isfinite(y)
    padded = np.pad(shown, 1)
    # A point between two gaps has no line, so it must have a marker.
    marked = shown & ~padded[:-2] & ~padded[2:]
    # A curve gets about eight markers. Their start shifts with `number`, so that curves which
    # coincide do not hide each other's markers.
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
    """Shades the band's points over the chart's full height. `order` is the one that sorts `x`.

    Each point is shaded halfway to its neighbours. The shading has an edge line, which keeps a
    single point visible.
    """
    x = x[order]
    points = band.points[order]
    edges = np.r_[x[:1], (x[:-1] + x[1:]) / 2, x[-1:]]
    if x.size > _MOST_POINTS:
        # Points are merged into stretches, and a stretch is shaded if any of its points is.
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
    """The chart as the bytes of a file. `image_format` is `svg` or `png`."""
    values = np.concatenate([curve for _, curve in chart.curves])
    known = values[np.isfinite(values)]
    if max(np.abs(chart.x).max(initial=0), np.abs(known).max(initial=0)) > _LARGEST_DRAWN:
        raise invalid("x", "Gives values beyond 1e100, which cannot be drawn. Narrow it.")
    labels = [_printable(label, 44) for label, _ in chart.curves]
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Matplotlib would warn of glyphs that the font lacks, and of empty ranges.
        warnings.simplefilter("ignore")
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
    """Sets the scales, ticks, titles and grid. `known` holds the finite values of all curves."""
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
