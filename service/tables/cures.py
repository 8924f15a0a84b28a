"""Completes the refusal of an uploaded table, so that the caller can mend everything in one go.

A table is refused if a column is in doubt, such as a `Speed` with no unit. The *cure* is the option
that settles it, here `column=speed_kmh:Speed`. But one doubt can hide the next, so this module
applies the cures itself, reads the table again, and collects what else is wrong.

`batch.read_batch` calls it with the `ColumnReader` that has read the table. A *field* is one input
of a scenario, a `Source` is a column that may give one, and the *link* is the signal's strength,
whether it is given as an SNR, an RSRP or a power.
"""

from collections.abc import Iterator

from service.models.link_fields import LINK
from service.models.marks import Needs
from service.models.problems import FieldError, ProblemError
from service.models.requests import ROW_FIELDS, WAYS_TO_GIVE
from service.tables.column_reader import ColumnReader
from service.tables.columns import RSRP, SNR, choose_columns, likeliest
from service.tables.headers import MEASURES
from service.tables.sources import (
    HeaderMatch,
    Source,
    ambiguous_columns,
    doubt_about,
    named,
    refusal,
)

# A doubt about one column hides those about the columns that would stand in for it: the speed's,
# the SNR's and then the RSRP's.
_MOST_TRIES = 3


def with_every_cure(reader: ColumnReader) -> ProblemError:
    """The error for the reader's `refusals`, and for all that would be wrong after curing them."""
    errors = list(reader.refusals)
    for _ in range(_MOST_TRIES):
        sources = list(_as_cured(reader))
        reader = choose_columns(reader.table.defaults, reader.sheet, sources, reader.mark)
        errors += reader.refusals
        if not reader.refusals:
            errors += [*_for_the_rsrp(reader), *_missing_in_every_row(reader)]
            errors += _better_than_the_rsrp(reader)
            break
    return refusal(list(dict.fromkeys(errors)), reader.sheet.header)


def _as_cured(reader: ColumnReader) -> Iterator[Source]:
    """The columns, as if `column=` had named one for each field that is in doubt."""
    refused = {header for header, _ in reader.refusals}
    cured = set(reader.named)
    for source in reader.sources:
        if source.header[:80] not in refused:
            yield source
        elif source.field in ROW_FIELDS and source.field not in cured:
            cured.add(source.field)
            yield named(source.position, source.header, source.measure or MEASURES[source.field])


def add_to_rows(reader: ColumnReader) -> None:
    """Tells the rows with an RSRP of all that they need, in a table that is not refused.

    This applies if several columns could be the RSRP, and a field that an RSRP needs is missing
    too. Those rows then get both errors at once.
    """
    if RSRP in reader.present and _lacking(reader) and len(_rsrp_columns(reader)) > 1:
        errors = list(_for_the_rsrp(reader))
        for row in reader.present[RSRP].nonzero()[0].tolist() if errors else ():
            reader.table.faults.setdefault(row, errors)


def _rsrp_columns(reader: ColumnReader) -> list[Source]:
    """The column that `column=` names as the RSRP, or else the likeliest candidates for it."""
    columns = [source for source in reader.sources if source.field == RSRP]
    return [source for source in columns if source.match is HeaderMatch.NAMED] or likeliest(columns)


def _lacking(reader: ColumnReader) -> list[Needs]:
    """The fields that an RSRP needs to give an SNR, and that no default or column offers."""
    at_hand = {*reader.stated, *(source.field for source in reader.sources)}
    return [needed for needed in ROW_FIELDS[RSRP].needs if needed.field not in at_hand]


def _for_the_rsrp(reader: ColumnReader) -> Iterator[FieldError]:
    """The errors that stand in the way of the rows that have an RSRP and no other link."""
    other_ways = set(WAYS_TO_GIVE[LINK.quantity]) - {RSRP}
    without_link = ~reader.gives(other_ways, or_defaults=True)
    columns = _rsrp_columns(reader)
    if not any((without_link & reader.filled(source)).any() for source in columns):
        return
    if len(columns) > 1:
        yield ambiguous_columns(columns, reader.sheet.header)
    for needed in _lacking(reader):
        yield needed.field, f"Is needed with {RSRP}. {needed.cure}"


def _better_than_the_rsrp(reader: ColumnReader) -> list[FieldError]:
    """The cure for each unread column that may be the SINR, where the RSRP would take its place."""
    if SNR in reader.present or RSRP not in reader.present:
        return []
    sinrs = [source for source in reader.unread([SNR]) if source.is_spare]
    return [doubt_about(source, reader.sheet.header) for source in sinrs if not source.measure]


def _missing_in_every_row(reader: ColumnReader) -> list[FieldError]:
    """The first row's errors of missing or conflicting fields, if every row has such an error."""
    broken = reader.table.evaluation().broken_rules
    if not reader.table.size or not broken.rows.all():
        return []
    return list(broken.error(0).errors)
