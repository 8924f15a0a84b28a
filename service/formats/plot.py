"""A sweep as a plot that is fit for a report, in colour or in grey."""

import io
import textwrap
import unicodedata
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from paharq_core.arrays import Floats
from service.evaluation.evaluator import Row
from service.models.results import RequiredSnrResult
from service.problems import invalid
from service.tables.answers import Plan
from service.tables.sweep import Sweep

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
_UNITS = {
    "db": "dB",
    "dbm": "dBm",
    "mhz": "MHz",
    "ghz": "GHz",
    "kmh": "km/h",
    "ms": "ms",
    "m": "m",
    "wavelengths": "wavelengths",
    "bits": "bits",
    "mbps": "Mbit/s",
}
_WORDS = {"snr": "SNR", "nmse": "NMSE", "rx": "received", "sigma": "prediction error σ"}


def axis_title(field: str, rate_unit: str) -> str:
    words = field.split("_")
    unit = _UNITS[words.pop()] if words[-1] in _UNITS else None
    if unit is None and words[-1] in ("rate", "throughput"):
        unit = rate_unit
    title = " ".join(_WORDS.get(word, word) for word in words)
    return title[0].upper() + title[1:] + (f" ({unit})" if unit else "")


def _printable(label: str) -> str:
    """Without the control characters that XML cannot hold, and narrow enough for a legend."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cn", "Cs") else c for c in label)
    return textwrap.fill("".join(kept), 44)


def _draw_curve(axes: Axes, number: int, x: Floats, y: Floats) -> Line2D:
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


def render_plot(sweep: Sweep, plan: Plan, output: str) -> bytes:
    def pick(positions: list[int], rows: list[Row]) -> list[float | None]:
        return [row.get(sweep.y_field) for row in rows]

    y = np.array(plan.answers(pick), dtype=np.float64).reshape(len(sweep.labels), -1)
    x = np.array(sweep.x_values)
    if max(np.abs(x).max(), np.nanmax(np.abs(y), initial=0)) > 1e100:
        raise invalid("x", "Gives values beyond 1e100, which cannot be drawn. Narrow it.")
    units = " or ".join(dict.fromkeys(sweep.rate_units))
    labels = [_printable(label) for label in sweep.labels]
    if len(set(sweep.rate_units)) > 1:
        labels = [f"{label} ({unit})" for label, unit in zip(labels, sweep.rate_units, strict=True)]

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the font lacks, and empty ranges
        legend_lines = sum(label.count("\n") + 1 for label in labels)
        figure = Figure(figsize=(9, max(4.8, 0.6 + 0.22 * legend_lines)), layout="constrained")
        axes = figure.add_subplot()
        order = np.argsort(x, kind="stable")
        lines = [
            _draw_curve(axes, number, x[order], curve[order]) for number, curve in enumerate(y)
        ]
        known = y[np.isfinite(y)]
        if not known.size:
            meaning = RequiredSnrResult.model_fields[sweep.y_field].description
            note = f"No point has a value for {sweep.y_field}.\n{textwrap.fill(str(meaning))}"
            note += "\nThe JSON reply has any errors."
            axes.text(0.5, 0.5, note, ha="center", transform=axes.transAxes)
        elif sweep.y_field == "outage_probability" and 0 < 100 * known.min() < known.max():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        if sweep.log_x:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_minor_formatter("")
        if x.min() < x.max():
            axes.set_xlim(x.min(), x.max())  # so that a gap at either end shows
        axes.set(xlabel=axis_title(sweep.x_field, units), ylabel=axis_title(sweep.y_field, units))
        axes.grid(color="#dddddd", linewidth=0.6)
        figure.legend(lines, labels, loc="outside right upper", frameon=False, handlelength=3.6)
        image = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if output == "svg" else {"Software": None}
        figure.savefig(image, format=output, dpi=150, metadata=metadata)
    return image.getvalue()
