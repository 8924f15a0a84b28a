"""Decides which columns are read as which fields, by the three rules of `docs/tables.md`."""

from dataclasses import replace

import numpy as np

from paharq_core.questions import Mask
from service.evaluation.checks import rules
from service.evaluation.conversion import channel
from service.evaluation.rows.inputs import Inputs, Where
from service.evaluation.wording import unused
from service.formats.sheet import Sheet
from service.models.channel_fields import CHANNEL
from service.models.link_fields import LINK
from service.models.protocol_fields import TARGET
from service.models.requests import ROW_FIELDS, WAYS_TO_GIVE, Scenario, alternatives
from service.models.value_types import Choice
from service.tables import first_release
from service.tables.column_reader import ColumnReader
from service.tables.headers import LOGGED
from service.tables.sources import HeaderMatch, Source, ambiguous_columns, doubt_about

SNR, RSRP = "snr_db", "rsrp_dbm"
# A log's direction changes no number, so its reply keeps the column where it has always been.
_KEEP_THEIR_PLACE = ("direction",)


def choose_columns(
    defaults: Scenario, sheet: Sheet, sources: list[Source], mark: str | None
) -> ColumnReader:
    """From the surest columns to the least sure. It stops at the reader's first `refusals`."""
    reader = ColumnReader(defaults, sheet, sources, mark)
    later_names = reader.later_defaults | (reader.named - set(first_release.FIELDS))
    knows_later_fields = reader.is_for_us or bool(later_names)
    _read_sure_columns(reader)
    # The reply to a request that the first release could answer is kept as it was. That release
    # took no link or channel from a logged column.
    is_old = not knows_later_fields and _has_only_the_first_fields(reader)
    is_old &= not _read_logged(reader, CHANNEL.quantity, is_old)
    _read_logged(reader, LINK.quantity, is_old)
    if not reader.refusals:
        _read_later_fields(reader, knows_later_fields)
    return reader


def _has_only_the_first_fields(reader: ColumnReader) -> bool:
    is_plain = reader.sheet.is_plain and reader.table.defaults.scheme in first_release.SCHEMES
    return is_plain and all(source.match is HeaderMatch.EXACT for source in reader.sure)


def _read_sure_columns(reader: ColumnReader) -> None:
    """Rule 1: those that `column=` names, and those with a name of the paper's fields."""
    by_surety = sorted(reader.sure, key=lambda source: source.match.value)
    for field in dict.fromkeys(source.field for source in by_surety):
        if field != RSRP or RSRP not in reader.named:
            _read_sure_field(reader, [source for source in by_surety if source.field == field])
    if RSRP in reader.named:
        # A measured SNR goes first even so, unless it is in doubt which column that is.
        snrs = [s for s in reader.sources if s.field == SNR and s.measure]
        snrs = likeliest([source for source in snrs if not source.is_spare] or snrs)
        if SNR not in reader.present and len(snrs) == 1 and reader.cells(snrs[0]).present.any():
            reader.take(snrs[0])
        reader.take(next(s for s in by_surety if s.field == RSRP), ~reader.gives([SNR]))


def likeliest(sources: list[Source]) -> list[Source]:
    return [source for source in sources if not source.is_remote] or sources


def _read_sure_field(reader: ColumnReader, sources: list[Source]) -> None:
    first, field, is_json = sources[0], sources[0].field, reader.sheet.syntax == "json"
    if first.match is HeaderMatch.NAMED:
        reader.take(first)
        return
    if first.match is HeaderMatch.NEAR and field in ROW_FIELDS:
        if reader.named.intersection(alternatives(field)):
            return
        others = [s for s in reader.unread([field]) if not (s.is_remote or s.is_spare)]
        sources = sources if is_json else sources + others
        for other in others if is_json else ():
            both = reader.filled(first) & reader.filled(other)
            reader.doubt(ambiguous_columns([first, other], reader.sheet.header), both, None)
    for source in _beyond_doubt(reader, sources):
        ways = set(alternatives(field)) - {field} if source.match is HeaderMatch.NEAR else ()
        reader.take(source, ~reader.gives(ways))


def _beyond_doubt(
    reader: ColumnReader, sources: list[Source], wanted: Mask | None = None
) -> list[Source]:
    """Those of one field's columns that can be read. Doubts about the others become errors."""
    headers, clear = reader.sheet.header, [source for source in sources if source.measure]
    if len(sources) == 1 and clear:
        return clear
    guessed = [source for source in sources if source.guess]
    if len(guessed) > 1 and reader.sheet.syntax != "json":
        reader.doubt(
            ambiguous_columns(guessed, headers), np.ones(reader.table.size, np.bool_), wanted
        )
        sources, clear = [source for source in sources if not source.guess], []
    for source in sources:
        if source.measure is None:
            is_slip = source.guess is None
            reader.doubt(doubt_about(source, headers), reader.filled(source), wanted, is_slip)
    # JSON rows may each use another key, and generated clients send a field under two names.
    for source in clear[1:]:
        one, other = reader.cells(clear[0]), reader.cells(source)
        differ = one.present & other.present & (one.values != other.values)
        reader.doubt(ambiguous_columns([clear[0], source], headers), differ, wanted)
    return clear


def _read_logged(reader: ColumnReader, quantity: str, is_old: bool) -> bool:
    """Rule 2: where nothing else gives the link or the channel, a log's own column may.

    Returns whether such a column was the table's first to give it.
    """
    ways, was_first = WAYS_TO_GIVE[quantity], False
    if (named := reader.named.intersection(ways)) - {SNR}:
        return False
    for field in [RSRP] if named else sorted(ways, key=lambda way: way not in LOGGED):
        if reader.is_refused_for(ways):
            break
        sources = likeliest([source for source in reader.unread([field]) if not source.is_spare])
        is_kept = is_old and not was_first
        replaces_defaults = any(_replaces_defaults(reader, source) for source in sources)
        wanted = ~reader.gives(ways, or_defaults=not replaces_defaults)
        if quantity == LINK.quantity and is_kept:  # such a row asked for its required SNR
            wanted &= ~reader.gives(
                [*WAYS_TO_GIVE[TARGET.quantity], "max_outage"], or_defaults=True
            )
        is_first = not reader.present.keys() & ways
        is_usable = (is_first and field in LOGGED) or _has_all_it_needs(reader, field)
        is_likely = is_first or any(s.measure and not s.is_remote for s in sources)
        if sources and wanted.any() and is_usable and is_likely:
            for source in _beyond_doubt(reader, sources, wanted):
                _read_with_its_parts(reader, source, wanted, is_kept and not is_first)
                was_first |= is_first
        if field == SNR and not reader.is_refused_for(ways):
            was_first |= _read_spare_snr(reader, wanted & ~reader.gives([SNR])) and is_first
    return was_first


def _read_spare_snr(reader: ColumnReader, rows: Mask) -> bool:
    """A column such as `CINR`, unless there are several. Returns whether it gave any row an SNR."""
    spares = [source for source in reader.unread([SNR]) if source.is_spare and source.measure]
    spares = [source for source in spares if reader.filled(source).any()]
    return len(spares) == 1 and bool(reader.take(spares[0], rows, keeps_place=True).any())


def _read_with_its_parts(reader: ColumnReader, way: Source, rows: Mask, keeps_place: bool) -> None:
    """A newer way comes with the newer fields of its group, as rsrp_dbm with its subcarriers."""
    used, field = reader.take(way, rows, keeps_place), ROW_FIELDS[way.field]
    if way.field not in first_release.FIELDS and used.any():
        parts = [
            n
            for n, f in ROW_FIELDS.items()
            if f.group == field.group and f.quantity != field.quantity
        ]
        for part in reader.unread(parts):
            if part.measure:
                reader.take(part, used, keeps_place)


def _has_all_it_needs(reader: ColumnReader, field: str) -> bool:
    at_hand = {*reader.stated, *(source.field for source in (*reader.sure, *reader.foreign))}
    return all(needed.field in at_hand for needed in ROW_FIELDS[field].needs)


def _replaces_defaults(reader: ColumnReader, source: Source) -> bool:
    """Whether a column goes before the defaults' other ways of giving the same thing."""
    return reader.is_for_us and source.has_our_name and _has_all_it_needs(reader, source.field)


def _read_later_fields(reader: ColumnReader, knows_later_fields: bool) -> None:
    """Rule 3: a column with the name of any other field is read where it conflicts with nothing."""
    second = first_release.SECOND_FIELDS
    later = [name for name in ROW_FIELDS if name not in first_release.FIELDS]
    later = [name for name in later if knows_later_fields or name not in second]
    # A field that needs another goes last, since that other may be a column too.
    for source in reader.unread(sorted(later, key=lambda name: bool(ROW_FIELDS[name].needs))):
        if source.measure and source.field not in reader.present:
            cells, field = reader.cells(source), ROW_FIELDS[source.field]
            # A choice of which no cell is ours is something else, such as the make of a modem.
            is_ours = not isinstance(field.kind, Choice) or cells.values.astype(np.bool_).any()
            if is_ours and (source.field in second or not cells.errors):
                _read_where_it_fits(reader, source)


def _read_where_it_fits(reader: ColumnReader, source: Source) -> None:
    field, cells, table = ROW_FIELDS[source.field], reader.cells(source), reader.table
    others = set(alternatives(source.field)) - {source.field}
    rows = ~reader.gives(others, or_defaults=not _replaces_defaults(reader, source))
    is_way = field.quantity in (LINK.quantity, CHANNEL.quantity)
    for needed in () if is_way else field.needs:
        rows &= reader.gives([needed.field], or_defaults=True)
    if not rows.any():
        return
    inputs = replace(table, values=table.values | {source.field: cells.values}).inputs()
    if source.field == "coverage_probability" and not reader.unread(["shadowing_db"]):
        rows &= ~rules.lacks_shadowing(inputs)
    counts = ~unused.idle_rows(inputs, rules.asks_for_snr(inputs), source.field)
    if source.field == "subcarrier_spacing_khz":
        counts = counts & (inputs.rsrp_dbm.given | _may_be_too_fast(inputs))
    rows &= counts
    if rows.any() and (rows & (clashing := _clashing(inputs))).any():
        rows &= ~clashing | _clashing(table.inputs())  # such a row is refused either way
    used = reader.take(source, rows, source.field in _KEEP_THEIR_PLACE)
    if used.any() and not is_way and (skipped := cells.present & counts & ~used).any():
        reader.conflicts[source] = int(skipped.sum())


def _may_be_too_fast(inputs: Inputs) -> Where:
    """The rows in which a log's own spacing decides whether the Doppler shift is warned of."""
    narrower_hz = 1e3 * np.fmin(inputs.subcarrier_spacing_khz.values, channel.USUAL_SPACING_KHZ)
    is_fast: Mask = channel.doppler_hz(inputs) > channel.MOST_DOPPLER_SHARE * narrower_hz
    return is_fast


def _clashing(inputs: Inputs) -> Where:
    return rules.as_fault(rules.clashes(inputs)).rows
