"""Lists the formats in which a table of results can be written.

The keys of `WRITERS` are the values of the option `format=`. A format that is listed here works on
every route that replies with a table.
"""

from importlib import import_module
from typing import NamedTuple

from service.formats.output import Output, Write


class Writer(NamedTuple):
    """One format, and the function that writes a table in it."""

    media_type: str
    description: str
    """It is shown to users in the list of formats."""
    function: str
    """The function as `module.name`, within `service.formats`.

    It is imported on first use, since importing Matplotlib takes half a second.
    """
    seconds: float = 0.0
    """About how long writing takes, however small the table is."""
    holds_warnings: bool = False
    """Whether the file has a place for the table's warnings. If not, an HTTP header has them."""

    def write(self, output: Output, write: Write) -> None:
        module, name = self.function.split(".")
        getattr(import_module(f"service.formats.{module}"), name)(output, write)


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
WRITERS = {
    "json": Writer("application/json", "an object for each row", "json_writer.write_rows", 0, True),
    "csv": Writer("text/csv", "comma-separated text", "csv_writer.write_csv"),
    "svg": Writer("image/svg+xml", "a plot that scales", "plot.write_svg", 0.15),
    "png": Writer("image/png", "a plot in pixels", "plot.write_png", 0.15),
    "xlsx": Writer(_XLSX, "an Excel workbook", "xlsx_writer.write_xlsx", 0.05, True),
    "html": Writer("text/html", "a report, fit to print", "report.write_html", 0.4, True),
    "columns": Writer("application/json", "an array for each column", "json_writer.write_columns"),
}
