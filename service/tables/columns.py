"""Decides which columns of an uploaded table are read as which *fields*, the inputs of a scenario.

A table may have been made for this service, with the fields' names as its headers. It may also be a
phone's log, whose `modem` or `mcs` only happen to have such a name. Reading a column that was not
meant gives wrong numbers with no error. So three rules go from the surest columns to the least
sure. A column that no rule reads is *carried*: it is copied to the reply, and changes no number.

1. **Sure columns.** These are named by the option `column=` (`NAMED`), or have the name of one of
   the *paper's fields*, which are the inputs of the basic model, such as `snr_db` (`EXACT`), or
   have nearly such a name, as `Speed (mph)` has (`NEAR`). All others are called *foreign*.
2. **A log's own SNR, RSRP or speed** is read in the rows that still lack the *link* (the signal's
   strength) or the *channel* (how well it is predicted). Several fields can give each of these two
   *quantities*. They are its *ways*, and a row may use only one of them.
3. **Any other field's column** is read where it has an effect and conflicts with nothing. One of
   the *real link's fields*, such as `fading` or `modem`, also needs a sign that the caller means
   them. A field that is in neither list, such as `time_share`, needs no sign.

Three signs show what kind of table it is:

- It is *written for us* (`is_for_us`) if a cell holds a value that no log has, such as `tdl_c`. Its
  columns then go before the query's other ways of giving the same quantity.
- It *means the real link* if it is written for us, or if the query or `column=` has a field that is
  not the paper's. Rule 3 needs that.
- It is a *paper's table* if it is a plain file of the paper's fields alone. A row with a goal then
  asks for the required SNR, and rule 2 gives it no link.

A header can leave a *doubt*. The whole table is then refused if every row needs that column, and
else only the rows that do. The error says what to add to the request. In these examples, the query
has the noise figure and the subcarrier spacing wherever an RSRP needs them:

    Headers                    What is read
    snr_db, SINR               `snr_db`, by rule 1. `SINR` is carried.
    SNR, SINR                  Nothing. `SNR` is no surer than `SINR`, so the caller must choose.
    SINR, RSRP, modem          `SINR` by rule 2, and the RSRP where it is blank. `modem` is carried.
    SINR, CINR, SINR Rx0       `SINR`, and `CINR` where it is blank. `SINR Rx0` is carried.
    target_rate, sigma, SINR   The first two, which ask for the required SNR. `SINR` is carried.

`sources` has already judged each header. A `Source` is a column that may give a field. Its `guess`
is the field and unit that the header names, or None for a misspelling, which only resembles a name.
Its `measure` is that unit, or None if the header does not settle it. It is *spare* if it has
another word for the SNR (`CINR`), and *remote* if it only mentions the field (`SINR Rx0`).

The `ColumnReader` puts the cells into the table, and records what has been read. The
*defaults* are the fields in the URL's query, which hold for every row. A `Mask` has a truth for
each row, and a `Where` may also be one truth for all rows.
"""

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
from service.tables.column_reader import ColumnReader
from service.tables.fixed_names import PAPERS_FIELDS, PAPERS_SCHEMES, REAL_LINK_FIELDS
from service.tables.headers import LOGGED
from service.tables.sources import HeaderMatch, Source, ambiguous_columns, doubt_about

SNR = "snr_db"
RSRP = "rsrp_dbm"
# What a row may be asked to achieve: a target rate, or a limit on the outage.
_GOALS = (*WAYS_TO_GIVE[TARGET.quantity], "max_outage")
# The direction (uplink or downlink) changes no number, so its column is carried as well as read.
_ALSO_CARRIED = ("direction",)


def choose_columns(
    defaults: Scenario, sheet: Sheet, sources: list[Source], mark: str | None
) -> ColumnReader:
    """Reads `sheet` by the three rules. `mark` is its decimal mark, if the caller has named one.

    The reader that is returned holds the table. If it has `refusals`, the table is not to be used.
    """
    reader = ColumnReader(defaults, sheet, sources, mark)
    means_real_link = _means_real_link(reader)
    _read_sure_columns(reader)
    # In a table of the paper's fields alone, a goal with no link asks for the required SNR. A
    # column such as `SINR` beside it does not turn that into another question. But if the channel
    # comes from a logged speed, the table is a log after all, and its `SINR` is meant.
    is_papers_table = not means_real_link and _has_only_the_papers_fields(reader)
    has_logged_speed = _read_logged(reader, CHANNEL.quantity, is_papers_table)
    _read_logged(reader, LINK.quantity, is_papers_table and not has_logged_speed)
    if not reader.refusals:
        _read_other_fields(reader, means_real_link)
    return reader


def _means_real_link(reader: ColumnReader) -> bool:
    """Whether the request shows that it goes beyond the paper's fields."""
    query_has_other_field = bool(reader.other_defaults)
    option_names_other_field = bool(reader.named - set(PAPERS_FIELDS))
    return reader.is_for_us or query_has_other_field or option_names_other_field


def _has_only_the_papers_fields(reader: ColumnReader) -> bool:
    """Whether the table looks written for the paper's model, and not exported by a logger.

    It must be uncompressed CSV with a header, or simple JSON rows. The query's scheme must be one
    of the paper's, and each sure column must have the very name of one of the paper's fields.
    """
    has_papers_scheme = reader.table.defaults.scheme in PAPERS_SCHEMES
    has_exact_names = all(source.match is HeaderMatch.EXACT for source in reader.sure)
    return reader.sheet.is_plain and has_papers_scheme and has_exact_names


def likeliest(sources: list[Source]) -> list[Source]:
    """Without those that only mention the quantity, such as `SINR Rx0`, if there are others."""
    return [source for source in sources if not source.is_remote] or sources


def _beyond_doubt(
    reader: ColumnReader, sources: list[Source], wanted: Mask | None = None
) -> list[Source]:
    """Those of one field's columns that can be read. Doubts about the others become errors.

    `wanted` are the rows that need the field, if not all do. The other rows get no error.
    """
    headers = reader.sheet.header
    clear = [source for source in sources if source.measure]
    if len(sources) == 1 and clear:
        return clear
    # A source with no guess is a misspelling, such as `simga`, and no rival of the others.
    rivals = [source for source in sources if source.guess]
    if len(rivals) > 1 and reader.sheet.syntax != "json":
        every_row = np.ones(reader.table.size, np.bool_)
        reader.doubt(ambiguous_columns(rivals, headers), rows=every_row, wanted=wanted)
        sources = [source for source in sources if not source.guess]
        clear = []
    for source in sources:
        if source.measure is None:
            error = doubt_about(source, headers)
            reader.doubt(error, reader.filled(source), wanted, is_slip=source.guess is None)
    # JSON rows may each use another key, and generated clients send a field under two names. So
    # there, two columns are in doubt only in the rows where they disagree.
    for source in clear[1:]:
        first = reader.cells(clear[0])
        other = reader.cells(source)
        disagree = first.present & other.present & (first.values != other.values)
        reader.doubt(ambiguous_columns([clear[0], source], headers), disagree, wanted)
    return clear


# Rule 1


def _read_sure_columns(reader: ColumnReader) -> None:
    """Those that `column=` names, and those with or near the name of one of the paper's fields."""
    surest_first = sorted(reader.sure, key=lambda source: source.match.value)
    is_rsrp_named = RSRP in reader.named
    for field in dict.fromkeys(source.field for source in surest_first):
        if not (field == RSRP and is_rsrp_named):
            _read_sure_field(reader, [source for source in surest_first if source.field == field])
    if is_rsrp_named:
        _read_named_rsrp(reader, next(source for source in surest_first if source.field == RSRP))


def _read_named_rsrp(reader: ColumnReader, rsrp: Source) -> None:
    """Reads the RSRP that `column=` names, in the rows that have no SNR.

    A measured SNR is better than one worked out from the RSRP. So a log's SNR is read first, if it
    is clear which column that is.
    """
    snrs = [source for source in reader.sources if source.field == SNR and source.measure]
    snrs = likeliest([source for source in snrs if not source.is_spare] or snrs)
    if SNR not in reader.present and len(snrs) == 1 and reader.cells(snrs[0]).present.any():
        reader.take(snrs[0])
    reader.take(rsrp, rows=~reader.gives([SNR]))


def _read_sure_field(reader: ColumnReader, sources: list[Source]) -> None:
    """`sources` are the sure columns of one field, the surest first."""
    surest = sources[0]
    ways = set(alternatives(surest.field)) if surest.field in ROW_FIELDS else set()
    if surest.match is HeaderMatch.NAMED:
        reader.take(surest)
        return
    if surest.match is HeaderMatch.NEAR and ways:
        if reader.named & ways:  # the caller has chosen another column for the same thing
            return
        sources = _with_rivals(reader, sources)
    for source in _beyond_doubt(reader, sources):
        # A near name, such as `Speed (mph)`, gives way to another way that a row has.
        other_ways = ways - {source.field} if source.match is HeaderMatch.NEAR else ()
        reader.take(source, rows=~reader.gives(other_ways))


def _with_rivals(reader: ColumnReader, sources: list[Source]) -> list[Source]:
    """A near name, such as `SNR`, is no surer than a log's `SINR`, so the caller must choose."""
    near = sources[0]
    rivals = [one for one in reader.unread([near.field]) if not (one.is_remote or one.is_spare)]
    if reader.sheet.syntax != "json":
        return sources + rivals
    for rival in rivals:  # only the rows that have both keys are in doubt
        has_both = reader.filled(near) & reader.filled(rival)
        reader.doubt(ambiguous_columns([near, rival], reader.sheet.header), has_both, wanted=None)
    return sources


# Rule 2


def _read_logged(reader: ColumnReader, quantity: str, is_papers_table: bool) -> bool:
    """Gives `quantity`, the link or the channel, to the rows that lack it, from a log's columns.

    Returns whether such a column was the first of the table to give it. If so, the table is a log
    after all, and no longer counts as one of the paper's fields alone (`is_papers_table`).
    """
    ways = WAYS_TO_GIVE[quantity]
    named = reader.named.intersection(ways)
    if named - {SNR}:  # the caller has said where it comes from
        return False
    # A named SNR leaves only its gaps to the RSRP. Otherwise what modems log goes first.
    in_order = [RSRP] if named else sorted(ways, key=lambda way: way not in LOGGED)
    was_first = False
    for field in in_order:
        if reader.is_refused_for(ways):
            break
        was_first |= _read_logged_way(reader, field, is_papers_table and not was_first)
    return was_first


def _read_logged_way(reader: ColumnReader, field: str, is_papers_table: bool) -> bool:
    """Reads a log's column for `field`, in the rows that still lack its quantity.

    Returns whether it was read as the table's first way to give that quantity.
    """
    ways = alternatives(field)
    sources = likeliest([source for source in reader.unread([field]) if not source.is_spare])
    wanted = _rows_that_lack(reader, field, sources, is_papers_table)
    only_fills_gaps = bool(reader.present.keys() & ways)
    was_read = False
    if sources and wanted.any() and _is_worth_reading(reader, field, sources, only_fills_gaps):
        # A program that sends the paper's fields expects its other columns back as they came.
        is_also_carried = is_papers_table and only_fills_gaps
        for source in _beyond_doubt(reader, sources, wanted):
            _read_with_its_parts(reader, source, wanted, is_also_carried)
            was_read = True
    if field == SNR and not reader.is_refused_for(ways):
        was_read |= _read_spare_snr(reader, wanted & ~reader.gives([SNR]))
    return was_read and not only_fills_gaps


def _rows_that_lack(
    reader: ColumnReader, field: str, sources: list[Source], is_papers_table: bool
) -> Mask:
    """The rows that need the quantity which `field` would give from one of `sources`."""
    replaces_defaults = any(_replaces_defaults(reader, source) for source in sources)
    rows = ~reader.gives(alternatives(field), or_defaults=not replaces_defaults)
    if is_papers_table and ROW_FIELDS[field].quantity == LINK.quantity:
        # There a row with a goal and no link asks for the required SNR, so it needs no link.
        rows &= ~reader.gives(_GOALS, or_defaults=True)
    return rows


def _is_worth_reading(
    reader: ColumnReader, field: str, sources: list[Source], only_fills_gaps: bool
) -> bool:
    """Whether to read a log's column, although doing so may give its rows an error.

    If an RSRP is a log's only link, it is read even without a noise figure, so that each row's
    error says that one is missing. A column that only fills another's gaps is held to more.
    """
    if not only_fills_gaps:
        return field in LOGGED or _has_all_it_needs(reader, field)
    is_clear = any(source.measure and not source.is_remote for source in sources)
    return is_clear and _has_all_it_needs(reader, field)


def _read_spare_snr(reader: ColumnReader, rows: Mask) -> bool:
    """A column such as `CINR`, unless there are several. Returns whether it gave any row an SNR."""
    spares = [source for source in reader.unread([SNR]) if source.is_spare and source.measure]
    spares = [source for source in spares if reader.filled(source).any()]
    return len(spares) == 1 and bool(reader.take(spares[0], rows, is_also_carried=True).any())


def _read_with_its_parts(
    reader: ColumnReader, way: Source, rows: Mask, is_also_carried: bool
) -> None:
    """Reads a way to give the link or the channel, and the columns that complete it.

    An RSRP is completed by a column `subcarrier_spacing_khz`, and a transmit power by `distance_m`.
    Such parts are declared in the same `group` of fields as the way, but are not ways themselves.
    A way that is one of the paper's fields needs no parts.
    """
    used = reader.take(way, rows, is_also_carried)
    if way.field in PAPERS_FIELDS or not used.any():
        return
    own = ROW_FIELDS[way.field]
    in_group = {name: field for name, field in ROW_FIELDS.items() if field.group == own.group}
    parts = [name for name, field in in_group.items() if field.quantity != own.quantity]
    for part in reader.unread(parts):
        if part.measure:
            reader.take(part, used, is_also_carried)


def _has_all_it_needs(reader: ColumnReader, field: str) -> bool:
    """Whether each field that `field` needs is in the query, or may be in a column."""
    at_hand = {*reader.stated, *(source.field for source in (*reader.sure, *reader.foreign))}
    return all(needed.field in at_hand for needed in ROW_FIELDS[field].needs)


def _replaces_defaults(reader: ColumnReader, source: Source) -> bool:
    """Whether a column goes before the query's other ways of giving the same thing.

    In a table that is written for us it does, as a row's `rsrp_dbm` replaces a default `snr_db`.
    """
    return reader.is_for_us and source.has_our_name and _has_all_it_needs(reader, source.field)


# Rule 3


def _read_other_fields(reader: ColumnReader, means_real_link: bool) -> None:
    """The columns with the names of fields that are not the paper's."""
    names = [name for name in ROW_FIELDS if name not in PAPERS_FIELDS]
    if not means_real_link:
        names = [name for name in names if name not in REAL_LINK_FIELDS]
    # A field that needs another goes last, since that other may be a column too.
    names.sort(key=lambda name: bool(ROW_FIELDS[name].needs))
    for source in reader.unread(names):
        if source.measure and source.field not in reader.present and _suits(reader, source):
            _read_where_it_fits(reader, source)


def _suits(reader: ColumnReader, source: Source) -> bool:
    """Whether the cells look like values of the field, and not like something else of its name."""
    cells = reader.cells(source)
    is_choice = isinstance(ROW_FIELDS[source.field].kind, Choice)
    # A cell that is none of the field's options reads as None. All do so if `modem`, say, holds the
    # make of a phone's modem.
    if is_choice and not cells.values.astype(np.bool_).any():
        return False
    # The request has shown that it means the real link's fields, so a bad cell is its row's fault.
    # Nothing has shown that for any other field, and there one bad cell speaks against the column.
    return source.field in REAL_LINK_FIELDS or not cells.errors


def _read_where_it_fits(reader: ColumnReader, source: Source) -> None:
    """Reads a column in the rows where it has what it needs, an effect, and no conflict."""
    field = ROW_FIELDS[source.field]
    cells = reader.cells(source)
    table = reader.table
    other_ways = set(alternatives(source.field)) - {source.field}
    rows = ~reader.gives(other_ways, or_defaults=not _replaces_defaults(reader, source))
    # A column for the link or the channel is read even if a field that it needs is missing, so that
    # the row's error names that field.
    is_essential = field.quantity in (LINK.quantity, CHANNEL.quantity)
    for needed in () if is_essential else field.needs:
        rows &= reader.gives([needed.field], or_defaults=True)
    if not rows.any():
        return

    if_read = replace(table, values=table.values | {source.field: cells.values}).inputs()
    # A coverage probability can need `shadowing_db`. If no column is left to give that, the rows
    # that lack it would be refused, so they do not read this column.
    if source.field == "coverage_probability" and not reader.unread(["shadowing_db"]):
        rows &= ~rules.lacks_shadowing(if_read)
    has_effect = _has_effect(if_read, source.field)
    rows &= has_effect
    if rows.any():
        would_clash = _clashing(if_read)
        if (rows & would_clash).any():
            # A row that clashes even without this column loses nothing by reading it.
            is_refused_anyway = _clashing(table.inputs())
            rows &= ~would_clash | is_refused_anyway

    used = reader.take(source, rows, is_also_carried=source.field in _ALSO_CARRIED)
    passed_over = cells.present & has_effect & ~used
    if used.any() and passed_over.any() and not is_essential:
        reader.conflicts[source] = int(passed_over.sum())  # for the table's warning


def _has_effect(inputs: Inputs, field: str) -> Where:
    rows = ~unused.idle_rows(inputs, rules.asks_for_snr(inputs), field)
    if field == "subcarrier_spacing_khz":
        # Without an RSRP, the spacing only decides the warning `high_doppler`. That can change only
        # if the Doppler shift is too high for the narrower of this spacing and the usual one.
        narrower_hz = 1e3 * np.fmin(inputs.subcarrier_spacing_khz.values, channel.USUAL_SPACING_KHZ)
        is_fast = channel.doppler_hz(inputs) > channel.MOST_DOPPLER_SHARE * narrower_hz
        rows = rows & (inputs.rsrp_dbm.given | is_fast)
    return rows


def _clashing(inputs: Inputs) -> Where:
    """The rows with fields that exclude each other, such as a K-factor on `tdl_a`."""
    return rules.as_fault(rules.clashes(inputs)).rows
