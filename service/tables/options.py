"""The query options that say how an uploaded table is read, and how a reply is written.

The routes, the command line and the Python interface share these classes. No option is an input of
a scenario. The descriptions and the classes' docstrings are published in the OpenAPI document.

A *batch* is an uploaded table of scenarios, and a *sweep* varies one input to draw curves. A
class's `group` is the heading under which its options are listed.
"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from service.formats.writers import WRITERS
from service.models.declarations import Options
from service.models.table_requests import SweepY
from service.models.value_types import enum_of

_FORMATS = "\n".join(f"- `{name}`: {writer.description}" for name, writer in WRITERS.items())
# The enums are built at run time from the list of writers, so a type checker is given plain `str`.
if TYPE_CHECKING:
    TableFormat = str
    SweepFormat = str
else:
    TableFormat = enum_of("TableFormat", _FORMATS, WRITERS)
    SweepFormat = enum_of("SweepFormat", _FORMATS, WRITERS)

_FORMAT = Field(
    description="The form of the reply. Without it, the Accept header picks one, or else JSON. "
    "A generated client gets the other forms from the operations named export."
)


class CsvStyle(StrEnum):
    """`plain` is UTF-8 with commas. `excel` adds the byte-order mark that Excel needs.

    `excel_semicolon` also has semicolons and decimal commas.
    """

    PLAIN = "plain"
    EXCEL = "excel"
    EXCEL_SEMICOLON = "excel_semicolon"


class DecimalMark(StrEnum):
    """`point` reads 1.234 as about one, and `comma` reads 1,234 so."""

    POINT = "point"
    COMMA = "comma"


class HeaderRow(StrEnum):
    """`auto` finds the header below any title. `none` says that the file has no header."""

    AUTO = "auto"
    NONE = "none"


class BatchFormatOption(Options):
    format: Annotated[TableFormat | None, _FORMAT] = None


class SweepFormatOption(Options):
    format: Annotated[SweepFormat | None, _FORMAT] = None


class TitleOption(Options):
    group = "Output"

    title: Annotated[
        str | None, Field(max_length=200, description="The heading of a plot or a report.")
    ] = None


class StyleOptions(TitleOption):
    csv_style: Annotated[CsvStyle, Field(description="The dialect of a CSV reply.")] = (
        CsvStyle.PLAIN
    )


class PlotOptions(StyleOptions):
    x: Annotated[
        str | None,
        Field(description="The column along a plot's x axis; the row's number if absent."),
    ] = None
    y: Annotated[
        SweepY | None,
        Field(description="The number that a plot shows; the rate or the margin if absent."),
    ] = None


class FileOptions(Options):
    group = "Reading the file"

    column: Annotated[
        list[str] | None,
        Field(
            description="What a column is, as FIELD:HEADER; repeatable. FIELD may carry another "
            "unit, as speed_mps does, or be ignore. HEADER may be a position from 1."
        ),
    ] = None
    header: Annotated[HeaderRow, Field(description="Whether the file has a header.")] = (
        HeaderRow.AUTO
    )
    sheet: Annotated[
        str | None,
        Field(description="A workbook's sheet, by name or number; the first visible if absent."),
    ] = None
    decimal: Annotated[
        DecimalMark | None,
        Field(description="The decimal mark of a file whose numbers do not show it."),
    ] = None
    encoding: Annotated[
        str | None, Field(description="The code page of a text file that is not UTF.")
    ] = None
