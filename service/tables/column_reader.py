"""Copies the columns of an upload into a table's fields, and keeps track of what has been read.

`columns.choose_columns` makes a `ColumnReader` and decides which columns it takes. The modules that
warn about a batch then look at what it recorded.

A *field* is one input of a scenario, such as `snr_db`, and the *defaults* are the fields that the
request gives for all rows. The *paper's fields* are those of the idealised model in the paper on
predictor-antenna HARQ. The `Sheet` has the upload's raw cells, and a `Source` is one of its columns
that may give a field. A *carried* column is copied to the reply as it came.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Mask
from service.formats.packed import Packed
from service.formats.sheet import ABSENT, Sheet
from service.models.problems import FieldError
from service.models.requests import Scenario
from service.tables import fixed_names
from service.tables.cells import FieldCells, filled, read_field
from service.tables.sources import (
    HeaderMatch,
    Source,
    decimal_mark,
    is_written_for_us,
    names_cdl_alone,
)
from service.tables.table import Table

# This is the top of what a modem reports (TS 38.133, table 10.1.6.1-1). A higher value is taken for
# a logger's placeholder.
_HIGHEST_RSRP_DBM = -31


class ColumnReader:
    """A `Table` that is being filled from a sheet, one column at a time."""

    def __init__(
        self, defaults: Scenario, sheet: Sheet, sources: list[Source], mark: str | None
    ) -> None:
        self.table = Table(sheet.size, defaults, faults=sheet.faults, lines=sheet.lines)
        has_other_columns = sum(source.has_our_name for source in sources) < len(sheet.header)
        self.table.is_log = sheet.lines is not None or has_other_columns
        self.sheet = sheet
        self.sources = sources
        self.mark = mark
        """The decimal mark, if the caller has named it or the columns have shown it."""
        self.stated = defaults.stated()
        """The defaults that the caller set, as opposed to the built-in ones."""
        self.named = {s.field for s in sources if s.match is HeaderMatch.NAMED}
        """The fields for which the option `column=` names a column."""
        self.sure = [s for s in sources if s.match is not HeaderMatch.FOREIGN]
        """The columns that are named, or whose header is or resembles one of the paper's fields."""
        at_hand = {*self.stated, *(source.field for source in sources)}
        foreign = (s for s in sources if s.match is HeaderMatch.FOREIGN)
        """The other columns that may give a field, such as a log's `SINR` or `modem`."""
        self.foreign = [s for s in foreign if not names_cdl_alone(sheet, s, at_hand)]
        self.is_for_us = is_written_for_us(sheet, sorted(self.sure + self.foreign), self.stated)
        """Whether a cell such as `tdl_c` shows that the table was written for this service."""
        self.other_defaults = set(self.stated) - set(fixed_names.PAPERS_FIELDS)
        """The stated defaults that are not among the paper's fields."""

        self.read: list[Source] = []
        self.also_carried: list[Source] = []
        """The columns that were read, and are carried as well."""
        self.present: dict[str, Mask] = {}
        """By field, the rows to which a column gave it."""
        self.whole: dict[str, NDArray[Any]] = {}
        """By field, all the values of its columns, even in the rows that do not use them."""
        self.conflicts: dict[Source, int] = {}
        """For a column that was read, the number of rows whose other fields ruled it out."""
        self.refusals: list[FieldError] = []
        """The errors for which the whole table is refused, each with its column's header."""

    def gives(self, fields: Iterable[str], *, or_defaults: bool = False) -> Mask:
        """The rows that have any of `fields` from a column, or with `or_defaults` as a default."""
        rows = np.zeros(self.table.size, dtype=np.bool_)
        for field in fields:
            rows |= self.present.get(field, False) | (or_defaults and field in self.stated)
        return rows

    def unread(self, fields: Iterable[str]) -> list[Source]:
        """The foreign columns that could still give these fields, in their order."""
        taken = {source.field for source in self.read if source.match is HeaderMatch.NAMED}
        unread = [s for s in self.foreign if s not in self.read and s.field not in taken]
        return [source for field in fields for source in unread if source.field == field]

    def filled(self, source: Source) -> Mask:
        return filled(self._raw(source))

    def _raw(self, source: Source) -> Sequence[Any]:
        return self.sheet.columns[source.position]

    def cells(self, source: Source) -> FieldCells:
        """Parses a column as its field, without putting it into the table."""
        assert source.measure is not None
        sheet = self.sheet
        mark = self.mark
        if mark is None and sheet.syntax != "json":
            mark = decimal_mark(sheet, [*self.sure, source])
            # A foreign column may not be meant for us, so it does not set the mark for the others.
            self.mark = mark if source.match is not HeaderMatch.FOREIGN else None
        cells = read_field(self._raw(source), source.measure, sheet, mark)
        if source.field == "rsrp_dbm":
            cells.values[cells.values > _HIGHEST_RSRP_DBM] = np.nan
        return cells

    def take(self, source: Source, rows: Mask | None = None, is_also_carried: bool = False) -> Mask:
        """Reads a column in `rows`, or in all rows. Returns the rows to which it gave a value.

        The column is carried too if `is_also_carried`, or if some of its values go unused. One that
        `rows` make needless is not read at all, unless `column=` names it.
        """
        table = self.table
        field = source.field
        cells = self.cells(source)
        used = present = cells.present
        if rows is not None:
            used = present & rows
            is_needless = not used.any() and (present.any() or not rows.any())
            if is_needless and source.match is not HeaderMatch.NAMED:
                return used
        earlier = table.values.get(field, None if cells.values.dtype == object else np.nan)
        table.values[field] = np.where(used, cells.values, earlier)  # type: ignore[arg-type]
        self.present[field] = self.gives([field]) | used
        self.whole[field] = np.where(present, cells.values, self.whole.get(field, cells.values))
        if cells.errors:
            messages = (cells.errors.get(row) if used[row] else None for row in range(table.size))
            table.bad_cells.append((field, Packed(messages, block=256, squeeze=True)))
        raw = self._raw(source)
        blank = ~self.present[field]
        if self.sheet.syntax == "json":
            blank[blank] = [raw[row] is not ABSENT for row in blank.nonzero()[0].tolist()]
        table.blank[field] = blank
        if is_also_carried or (used != present).any():
            self.also_carried.append(source)
        elif field in table.echoed:
            table.echoed[field] = table.values[field].tolist()
        else:
            table.echoed[field] = Packed(cells.echo)
        self.read.append(source)
        return used

    def doubt(
        self, error: FieldError, rows: Mask, wanted: Mask | None, is_slip: bool = False
    ) -> None:
        """Records that a column is unclear, as an error of the rows concerned or of the table.

        `rows` are those that the doubt concerns, and `wanted` those that need the column's field.
        The whole table is refused if all rows need it, which a file's do where `wanted` is None.
        JSON rows each have their own keys. So with no `wanted`, JSON is refused only if every row
        is concerned and the key is not merely misspelt (`is_slip`).
        """
        if wanted is not None:
            rows = rows & wanted
            is_whole = bool(wanted.all())
        else:
            is_whole = self.sheet.syntax != "json" or (bool(rows.all()) and not is_slip)
        if is_whole and (rows.any() or self.sheet.syntax != "json"):
            self.refusals.append(error)
        for row in rows.nonzero()[0].tolist():
            self.table.faults.setdefault(row, []).append(error)

    def is_refused_for(self, fields: tuple[str, ...]) -> bool:
        """Whether the table is already refused because of a column for one of `fields`."""
        refused = {header for header, _ in self.refusals}
        sources = (*self.sure, *self.foreign)
        return any(s.header[:80] in refused and s.field in fields for s in sources)
