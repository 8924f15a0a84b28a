"""The replies of /batch and /sweep, which answer a table of radio links, one in each row.

A column is *carried* if it is copied from the request to the reply, as a time stamp would be. The
rows are described here, for the OpenAPI spec and for callers in Python. The server writes them
column by column in `tables/reply.py`, for speed.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, Field

from service.models.declarations import all_optional
from service.models.results import Refusal, Reply, ResultWarning, RowResult

if TYPE_CHECKING:
    import pandas


class RowError(Refusal):
    """Why one row has no answer."""

    line: int | None = Field(
        default=None, description="The row's line in the file or sheet, from 1."
    )
    column: str | None = Field(
        default=None, description="The column at fault, as its header is typed."
    )


class BatchResultRow(RowResult):
    """A result, or else an error, with any columns that were carried through."""

    model_config = ConfigDict(extra="allow", json_schema_extra=all_optional)

    error: RowError | None = Field(default=None, description="Only in a row that has no answer.")


class SweepResultRow(BatchResultRow):
    """A result, or else an error, for one point of one curve."""

    model_config = ConfigDict(json_schema_extra=partial(all_optional, but=("label", "x")))

    label: str = Field(description="The label of the curve.")
    x: float = Field(description="The value of the swept field, in its unit.")


class ColumnReading(Reply):
    """What a column of the request was read as."""

    header: str = Field(description="The header or key, as it was sent.")
    field: str = Field(description="The field that it gives.")
    unit: str | None = Field(description="The unit in which its values were taken to be.")


class CarriedColumn(Reply):
    """A column of the request that the rows repeat."""

    header: str = Field(description="The header or key, as it was sent; empty if it had none.")
    position: int = Field(description="Its place among the columns, from 1.")
    key: str = Field(description="What it is called in the reply.")


class SharedRemark(Reply):
    """An error or a warning, said once for all the rows that have it."""

    is_error: bool = Field(description="Whether these rows have no answer.")
    code: str = Field(description="The code of the error or the warning.")
    message: str = Field(description="Its words, with the numbers of the first of these rows.")
    rows: int = Field(description="How many rows have it.")
    first_row: int = Field(description="The first of them, from 1.")
    line: int | None = Field(description="That row's line, if the table came as a file.")


class Gap(StrEnum):
    """`no_service` is a link that cannot meet the goal, and `no_data` a row that cannot be read."""

    NO_SERVICE = "no_service"
    NO_DATA = "no_data"


class Stretch(Reply):
    """Consecutive rows that have no service, or no data."""

    kind: Gap = Field(description="What these rows lack.")
    first_row: int = Field(description="Its first row, from 1.")
    last_row: int = Field(description="Its last row, from 1.")


class Spread(Reply):
    """One number of the result over the rows, in that number's unit."""

    least: float = Field(description="The lowest value.")
    median: float = Field(description="The middle value.")
    mean: float = Field(description="The arithmetic mean.")


class Summary(Reply):
    """A table in a few numbers. A number that no row has is absent.

    A row with no answer for lack of service counts with its SNR, and with a rate of zero. A row
    with a target has its figures at the required SNR, and those of its own link under link_.
    """

    rows: int = Field(description="Rows in the table.")
    answered: int = Field(description="Rows that have a result, apart from those with no data.")
    no_service: int = Field(
        description="Rows whose link cannot meet the goal, or has a margin below zero."
    )
    no_data: int = Field(description="Rows that could not be read, or that lack their link.")
    snr_db: Spread | None = Field(default=None, description="In dB.")
    initial_rate: Spread | None = Field(
        default=None, description="In rate_unit, if all rows share one."
    )
    average_rate: Spread | None = Field(
        default=None, description="In rate_unit, if all rows share one."
    )
    throughput: Spread | None = Field(
        default=None, description="In rate_unit, if all rows share one."
    )
    outage_probability: Spread | None = Field(
        default=None, description="Share of packets that are lost."
    )
    average_rate_mbps: Spread | None = Field(default=None, description="In Mbit/s.")
    throughput_mbps: Spread | None = Field(default=None, description="In Mbit/s.")
    required_snr_db: Spread | None = Field(default=None, description="In dB.")
    margin_db: Spread | None = Field(default=None, description="In dB.")
    share_with_margin: float | None = Field(
        default=None,
        description="Of the rows with a link and a target, the share whose margin is 0 or more.",
    )
    link_snr_db: Spread | None = Field(default=None, description="In dB.")
    link_average_rate: Spread | None = Field(
        default=None, description="In rate_unit, if all rows share one."
    )
    link_throughput: Spread | None = Field(
        default=None, description="In rate_unit, if all rows share one."
    )
    link_average_rate_mbps: Spread | None = Field(default=None, description="In Mbit/s.")
    link_throughput_mbps: Spread | None = Field(default=None, description="In Mbit/s.")


# This is what the reply of a batch or a sweep holds beside its rows.
class TableNotes(Reply):
    warnings: list[ResultWarning] = Field(description="About the table as a whole.")
    columns: list[ColumnReading] = Field(description="What was read as what.")
    summary: Summary = Field(description="The table in a few numbers.")
    carried: list[CarriedColumn] = Field(description="The columns that were carried through.")
    remarks: list[SharedRemark] = Field(description="The rows' errors and warnings, each once.")
    stretches: list[Stretch] = Field(description="Where there is no service or no data, in order.")


@dataclass(frozen=True)
class RowIndex:
    """The index of a caller's DataFrame. Two results that differ only in it are equal."""

    labels: Any = field(default=None, compare=False)


class BatchResult(TableNotes):
    """One row for each row of the request, in order."""

    rows: list[BatchResultRow] = Field(description="The answers.")
    _index: RowIndex = RowIndex()

    def to_dataframe(self) -> "pandas.DataFrame":
        """Its rows, under the index of the DataFrame that they answer. This needs pandas."""
        frame = super().to_dataframe()
        index = self._index.labels
        if index is not None and len(index) == len(frame):
            # A name that is a column's too would make `groupby` and `reset_index` fail.
            frame.index = index.set_names([None if n in frame else n for n in index.names])
        return frame


class SweepResult(TableNotes):
    """Every point of the first curve, then of the second, and so on."""

    rows: list[SweepResultRow] = Field(description="The answers.")
