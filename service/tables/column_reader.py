"""Puts a sheet's columns into a table's fields. `columns.py` decides which ones."""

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

# The top of what a modem reports (TS 38.133, table 10.1.6.1-1). Above it is a logger's mark.
_HIGHEST_RSRP_DBM = -31


class ColumnReader:
    def __init__(
        self, defaults: Scenario, sheet: Sheet, sources: list[Source], mark: str | None
    ) -> None:
        self.table = Table(sheet.size, defaults, faults=sheet.faults, lines=sheet.lines)
        has_other_columns = sum(source.has_our_name for source in sources) < len(sheet.header)
        self.table.is_log = sheet.lines is not None or has_other_columns
        self.sheet = sheet
        self.sources = sources
        self.mark = mark
        self.stated = defaults.stated()
        self.named = {s.field for s in sources if s.match is HeaderMatch.NAMED}
        self.sure = [s for s in sources if s.match is not HeaderMatch.FOREIGN]
        at_hand = {*self.stated, *(source.field for source in sources)}
        foreign = (s for s in sources if s.match is HeaderMatch.FOREIGN)
        self.foreign = [s for s in foreign if not names_cdl_alone(sheet, s, at_hand)]
        self.is_for_us = is_written_for_us(sheet, sorted(self.sure + self.foreign), self.stated)
        self.other_defaults = set(self.stated) - set(fixed_names.PAPERS_FIELDS)
        """The fields of the query that are not the paper's."""

        self.read: list[Source] = []
        self.also_carried: list[Source] = []
        self.present: dict[str, Mask] = {}
        """By field, the rows to which a column gave it."""
        self.whole: dict[str, NDArray[Any]] = {}
        """By field, all that its column holds, also in the rows that make no use of it."""
        self.conflicts: dict[Source, int] = {}
        """In how many rows a column that was read had to be passed over."""
        self.refusals: list[FieldError] = []

    def gives(self, fields: Iterable[str], *, or_defaults: bool = False) -> Mask:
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
        assert source.measure is not None
        sheet = self.sheet
        mark = self.mark
        if mark is None and sheet.syntax != "json":
            mark = decimal_mark(sheet, [*self.sure, source])
            self.mark = mark if source.match is not HeaderMatch.FOREIGN else None
        cells = read_field(self._raw(source), source.measure, sheet, mark)
        if source.field == "rsrp_dbm":
            cells.values[cells.values > _HIGHEST_RSRP_DBM] = np.nan
        return cells

    def take(self, source: Source, rows: Mask | None = None, is_also_carried: bool = False) -> Mask:
        """Read a column in `rows`, or in all. Returns the rows to which it gave a value.

        A column that is read is not copied to the reply as it came, unless `is_also_carried`.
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
        """Refuse the whole table, unless other rows can be answered without this column."""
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
        refused = {header for header, _ in self.refusals}
        sources = (*self.sure, *self.foreign)
        return any(s.header[:80] in refused and s.field in fields for s in sources)
