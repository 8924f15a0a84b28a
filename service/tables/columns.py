"""Decides which columns are read as which fields, by the three rules of `docs/tables.md`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Mask
from service.evaluation import rules, unused
from service.formats.packed import Packed
from service.formats.sheet import ABSENT, Sheet
from service.models.channel_fields import CHANNEL
from service.models.kinds import Choice
from service.models.link_fields import LINK
from service.models.problems import FieldError
from service.models.protocol_fields import TARGET
from service.models.requests import ROW_FIELDS, WAYS_TO_GIVE, Scenario, alternatives
from service.tables import first_release
from service.tables.cells import FieldCells, filled, read_field
from service.tables.headers import LOGGED
from service.tables.sources import (
    Source,
    Standing,
    decimal_mark,
    doubt_about,
    is_written_for_us,
    names_cdl_alone,
    refusal,
    rivalry,
)
from service.tables.table import Table

SNR, RSRP = "snr_db", "rsrp_dbm"


class ColumnChooser:
    """Fills a table's fields from a sheet, from the surest columns to the least sure."""

    def __init__(
        self, defaults: Scenario, sheet: Sheet, sources: list[Source], mark: str | None
    ) -> None:
        """Raises ProblemError if a header is ambiguous."""
        self.table = Table(sheet.size, defaults, faults=sheet.faults, lines=sheet.lines)
        self.sheet, self.sources, self.mark = sheet, sources, mark
        self.read: list[Source] = []
        self.also_carried: list[Source] = []
        self.whole: dict[str, NDArray[Any]] = {}
        """By field, all that its column holds, also in the rows that make no use of it."""
        self.conflicts: dict[Source, int] = {}
        """In how many rows a column that was read had to be passed over."""
        self._stated = defaults.stated()
        self._named = {s.field for s in sources if s.standing is Standing.NAMED}
        self._sure = [s for s in sources if s.standing is not Standing.FOREIGN]
        at_hand = {*self._stated, *(source.field for source in sources)}
        foreign = (s for s in sources if s.standing is Standing.FOREIGN)
        self._foreign = [s for s in foreign if not names_cdl_alone(sheet, s, at_hand)]
        self.is_for_us = is_written_for_us(sheet, sorted(self._sure + self._foreign), self._stated)
        self._present: dict[str, Mask] = {}
        self._refusals: list[FieldError] = []
        self.later_defaults = set(self._stated) - set(first_release.FIELDS)
        self._knows_later_fields = self.is_for_us or bool(
            self.later_defaults | (self._named - set(first_release.FIELDS))
        )
        # If so, the first release may have answered this request, and its reply must be kept.
        self._was_answerable = (
            sheet.is_plain
            and not self._knows_later_fields
            and defaults.scheme in first_release.SCHEMES
            and all(s.standing is Standing.OWN for s in self._sure)
        )
        self._choose()

    def _choose(self) -> None:
        by_surety = sorted(self._sure, key=lambda source: source.standing.value)
        for field in dict.fromkeys(source.field for source in by_surety):
            if field != RSRP or RSRP not in self._named:
                self._read_sure([source for source in by_surety if source.field == field])
        if RSRP in self._named:
            self._read_named_rsrp(next(source for source in by_surety if source.field == RSRP))
        for thing in (CHANNEL.thing, LINK.thing):
            self._fill_in(thing)
        if self._refusals:
            raise refusal(self._refusals, self.sheet.header)
        known = (*first_release.FIELDS, *first_release.SECOND_FIELDS)
        later = [*first_release.SECOND_FIELDS] * self._knows_later_fields
        later = [name for name in ROW_FIELDS if name in later or name not in known]
        # A field that needs another goes last, since that other may be a column too.
        for source in self._foreign_for(sorted(later, key=lambda n: bool(ROW_FIELDS[n].needs))):
            if source.field in known or (source.measure and not self.cells(source).errors):
                self._read_later_field(source)

    def _read_named_rsrp(self, rsrp: Source) -> None:
        """A measured SNR goes first even so, unless it is in doubt which column that is."""
        snrs = [s for s in self.sources if s.field == SNR and s.measure]
        snrs = [s for s in snrs if not s.is_remote] or snrs
        if SNR not in self._present and len(snrs) == 1 and self.cells(snrs[0]).present.any():
            self._take(snrs[0])
        self._take(rsrp, ~self.gives([SNR]))

    def gives(self, fields: Iterable[str], *, or_defaults: bool = False) -> Mask:
        rows = np.zeros(self.table.size, dtype=np.bool_)
        for field in fields:
            rows |= self._present.get(field, False) | (or_defaults and field in self._stated)
        return rows

    def _foreign_for(self, fields: Iterable[str]) -> list[Source]:
        taken = {source.field for source in self.read if source.standing is Standing.NAMED}
        unread = [s for s in self._foreign if s not in self.read and s.field not in taken]
        return [source for field in fields for source in unread if source.field == field]

    def _read_sure(self, sources: list[Source]) -> None:
        """The columns for one field that the first release read or refused."""
        first, field = sources[0], sources[0].field
        if first.standing is Standing.NAMED:
            self._take(first)
            return
        if first.standing is Standing.CLOSE and field in ROW_FIELDS:
            if self._named.intersection(alternatives(field)):
                return
            rivals = [source for source in self._foreign_for([field]) if not source.is_remote]
            if self.sheet.syntax != "json":
                sources = sources + rivals
            for rival in rivals if self.sheet.syntax == "json" else ():
                both = filled(self._raw(first)) & filled(self._raw(rival))
                self._doubt(rivalry([first, rival], self.sheet.header), both, None)
        for source in self._settle(sources):
            others = set(alternatives(field)) - {field} if source.standing is Standing.CLOSE else ()
            self._take(source, ~self.gives(others))

    def _settle(self, sources: list[Source], wanted: Mask | None = None) -> list[Source]:
        """Those of one field's columns that can be read. Doubts about the others become errors."""
        headers = self.sheet.header
        clear = [source for source in sources if source.measure]
        if len(sources) == 1 and clear:
            return clear
        guessed = [source for source in sources if source.guess]
        if len(guessed) > 1 and self.sheet.syntax != "json":
            everywhere = np.ones(self.table.size, dtype=np.bool_)
            self._doubt(rivalry(guessed, headers), everywhere, wanted)
            sources, clear = [source for source in sources if not source.guess], []
        for source in sources:
            if source.measure is None:
                rows = filled(self._raw(source))
                self._doubt(doubt_about(source, headers), rows, wanted, source.guess is None)
        # JSON rows may each use another key, and generated clients send a field under two names.
        for source in clear[1:]:
            one, other = (self.cells(s).values for s in (clear[0], source))
            both = self.cells(clear[0]).present & self.cells(source).present
            self._doubt(rivalry([clear[0], source], headers), both & (one != other), wanted)
        return clear

    def _doubt(
        self, error: FieldError, rows: Mask, wanted: Mask | None, is_slip: bool = False
    ) -> None:
        """Refuse the whole table, unless other rows can be answered without this column."""
        if wanted is not None:
            rows, is_whole = rows & wanted, bool(wanted.all())
        else:
            is_whole = self.sheet.syntax != "json" or (bool(rows.all()) and not is_slip)
        if is_whole and (rows.any() or self.sheet.syntax != "json"):
            self._refusals.append(error)
        for row in rows.nonzero()[0].tolist():
            self.table.faults.setdefault(row, []).append(error)

    def _fill_in(self, thing: str) -> None:
        """Where nothing else gives the link or the channel, a log's own column may."""
        ways = WAYS_TO_GIVE[thing]
        named = self._named.intersection(ways)
        if named - {SNR} or self._refusals_about(ways):
            return
        for field in [RSRP] if named else sorted(ways, key=lambda way: way not in LOGGED):
            sources = self._foreign_for([field])
            sources = [s for s in sources if not s.is_remote] or sources
            wanted = ~self.gives(ways, or_defaults=not any(map(self._replaces_defaults, sources)))
            if thing == LINK.thing and self._was_answerable:
                wanted &= ~self.gives([*WAYS_TO_GIVE[TARGET.thing], "max_outage"], or_defaults=True)
            is_first = not self._present.keys() & ways
            is_usable = (is_first and field in LOGGED) or self._has_all_it_needs(field)
            if not sources or not wanted.any() or not is_usable:
                continue
            if is_first or any(source.measure and not source.is_remote for source in sources):
                self._read_way(self._settle(sources, wanted), wanted, is_first)
            if self._refusals_about(ways):
                return

    def _refusals_about(self, fields: tuple[str, ...]) -> bool:
        refused = {header for header, _ in self._refusals}
        sources = (*self._sure, *self._foreign)
        return any(s.header[:80] in refused and s.field in fields for s in sources)

    def _has_all_it_needs(self, field: str) -> bool:
        at_hand = {*self._stated, *(source.field for source in (*self._sure, *self._foreign))}
        return all(needed.field in at_hand for needed in ROW_FIELDS[field].needs)

    def _replaces_defaults(self, source: Source) -> bool:
        """Whether a column goes before the defaults' other ways of giving the same thing."""
        return self.is_for_us and source.has_our_name and self._has_all_it_needs(source.field)

    def _read_way(self, sources: list[Source], rows: Mask, is_first: bool) -> None:
        for source in sources:
            used = self._take(source, rows, keeps_place=self._was_answerable and not is_first)
            # A new way comes with the new fields of its group, as rsrp_dbm with its subcarriers.
            group, thing = ROW_FIELDS[source.field].group, ROW_FIELDS[source.field].thing
            parts = [n for n, f in ROW_FIELDS.items() if f.group == group and f.thing != thing]
            if source.field not in first_release.FIELDS and used.any():
                for part in self._foreign_for(parts):
                    if part.measure:
                        self._take(part, used, keeps_place=self._was_answerable and not is_first)
        self._was_answerable &= not (sources and is_first)

    def _read_later_field(self, source: Source) -> None:
        """Read a column of a later field's name in the rows where it conflicts with nothing."""
        if source.measure is None or source.field in self._present:
            return
        field, cells = ROW_FIELDS[source.field], self.cells(source)
        if isinstance(field.kind, Choice) and not cells.values.astype(np.bool_).any():
            return  # such as the make of a modem
        others = set(alternatives(source.field)) - {source.field}
        rows = ~self.gives(others, or_defaults=not self._replaces_defaults(source))
        is_way = field.thing in (LINK.thing, CHANNEL.thing)
        for needed in () if is_way else field.needs:
            rows &= self.gives([needed.field], or_defaults=True)
        tried = replace(self.table, values=self.table.values | {source.field: cells.values})
        inputs = tried.inputs()
        before, after = (rules.as_fault(rules.clashes(i)) for i in (self.table.inputs(), inputs))
        counts = ~unused.idle_rows(inputs, rules.asks_for_snr(inputs), source.field)
        if source.field == "coverage_probability" and not self._foreign_for(["shadowing_db"]):
            rows &= ~rules.lacks_shadowing(inputs)
        # A log's direction changes no number, so its reply keeps the column as it always has.
        rows &= counts & (before.rows | ~after.rows)
        used = self._take(source, rows, keeps_place=source.field == "direction")
        if used.any() and not is_way and (skipped := cells.present & counts & ~used).any():
            self.conflicts[source] = int(skipped.sum())

    def _raw(self, source: Source) -> Sequence[Any]:
        return self.sheet.columns[source.position]

    def cells(self, source: Source) -> FieldCells:
        assert source.measure is not None
        sheet, mark = self.sheet, self.mark
        if mark is None and sheet.syntax != "json":
            mark = decimal_mark(sheet, [*self._sure, source])
            self.mark = mark if source.standing is not Standing.FOREIGN else None
        return read_field(sheet.columns[source.position], source.measure, sheet, mark)

    def _take(self, source: Source, rows: Mask | None = None, keeps_place: bool = False) -> Mask:
        """Read a column in `rows`, or in all. Returns the rows to which it gave a value."""
        table, field, cells = self.table, source.field, self.cells(source)
        used = present = cells.present
        if rows is not None:
            used = present & rows
            is_needless = not used.any() and (present.any() or not rows.any())
            if is_needless and source.standing is not Standing.NAMED:
                return used
        earlier = table.values.get(field, None if cells.values.dtype == object else np.nan)
        table.values[field] = np.where(used, cells.values, earlier)  # type: ignore[arg-type]
        self._present[field] = self.gives([field]) | used
        self.whole[field] = np.where(present, cells.values, self.whole.get(field, cells.values))
        if cells.errors:
            messages = (cells.errors.get(row) if used[row] else None for row in range(table.size))
            table.bad_cells.append((field, Packed(messages, block=256, squeeze=True)))
        raw, blank = self._raw(source), ~self._present[field]
        if self.sheet.syntax == "json":
            blank[blank] = [raw[row] is not ABSENT for row in blank.nonzero()[0].tolist()]
        table.blank[field] = blank
        if keeps_place or (used != present).any():
            self.also_carried.append(source)
        elif field in table.echoed:
            table.echoed[field] = table.values[field].tolist()
        else:
            table.echoed[field] = Packed(cells.echo)
        self.read.append(source)
        return used
