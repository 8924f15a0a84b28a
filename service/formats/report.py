"""Writes a report as one HTML file that loads nothing else, and is fit to print.

`service.reports` decides what the `Report` says. Here it fills the template `report.html`, with
each chart drawn into the page as SVG.
"""

import re
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files

from jinja2 import Environment, Template
from markupsafe import Markup

from paharq_core import __version__
from service.formats.output import Output, Report, Write
from service.formats.plot import draw

# Inside HTML, a picture needs no prolog, metadata or namespaces.
_PROLOG_AND_METADATA = re.compile(r"^.*?(?=<svg)|<metadata>.*?</metadata>", re.S)
_NAMESPACE = re.compile(r'\sxmlns(?::xlink)?="[^"]*"')


@cache
def _template() -> Template:
    source = files("service.formats").joinpath("report.html").read_text(encoding="utf-8")
    return Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)


def write_html(output: Output, write: Write) -> None:
    write(render(output.report()))


def render(report: Report) -> bytes:
    plots = [(chart.title, _inline(draw(chart, "svg").decode())) for chart in report.charts]
    made = {"date": datetime.now(UTC).date().isoformat(), "version": __version__}
    return _template().render(report=report, plots=plots, **made).encode()


def _inline(picture: str) -> Markup:
    """An SVG file as an element that can stand inside HTML.

    Namespaces are cut from the root tag alone. Matplotlib escapes the angle brackets of a label but
    not its quotes, so a label's text could look like a namespace, though never like a tag.
    """
    root, end, rest = _PROLOG_AND_METADATA.sub("", picture).partition(">")
    return Markup(_NAMESPACE.sub("", root) + end + rest)
