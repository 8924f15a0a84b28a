"""The formats in which a table can be had. One that is listed here works on every table route."""

from importlib import import_module
from typing import NamedTuple

from service.formats.output import Output, Write


class Writer(NamedTuple):
    media_type: str
    description: str
    function: str
    """Its module and name. It is imported on first use, since Matplotlib takes half a second."""
    seconds: float = 0.0
    """About how long it takes, however small the table."""
    holds_warnings: bool = False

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
