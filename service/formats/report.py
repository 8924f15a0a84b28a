"""A report as one HTML file that loads nothing, and is fit to print."""

import re
from functools import cache
from importlib.resources import files

from jinja2 import Environment, Template
from markupsafe import Markup

from service.formats.output import Output, Report, Write
from service.formats.plot import draw

# Inside HTML, a picture needs no prolog, metadata or namespaces.
_NOT_INLINE = re.compile(r'^.*?(?=<svg)|<metadata>.*?</metadata>|\sxmlns(?::xlink)?="[^"]*"', re.S)


@cache
def _template() -> Template:
    source = files("service.formats").joinpath("report.html").read_text(encoding="utf-8")
    return Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)


def write_html(output: Output, write: Write) -> None:
    write(render(output.report()))


def render(report: Report) -> bytes:
    # Matplotlib escapes the text in its own pictures.
    plots = [(c.title, Markup(_NOT_INLINE.sub("", draw(c, "svg").decode()))) for c in report.charts]
    return _template().render(report=report, plots=plots).encode()
