"""Warns about an uploaded table that may be a log whose signal level we did not recognise.

The *link* is the signal's strength, such as an SNR or an RSRP. A row that has no link, but has a
target rate or an outage limit, is answered at the SNR that it would need. For a log, those figures
could be mistaken for what the link delivered.

So `batch.read_batch` calls `warn`, which looks for the link among the *carried* columns, those that
are only copied to the reply. It suggests the `column=` option that would read each candidate.
"""

import re

import numpy as np

from service.evaluation.checks import rules
from service.evaluation.rows.inputs import anywhere
from service.formats import csv_numbers
from service.formats.csv_writer import as_text
from service.models.budget_fields import PATH_LOSS
from service.models.link_fields import LINK
from service.models.problems import shown
from service.models.requests import WAYS_TO_GIVE
from service.models.value_types import Number
from service.tables.column_reader import ColumnReader
from service.tables.columns import RSRP, SNR
from service.tables.headers import words_of
from service.tables.mappings import option_for

# These are the ranges that modems report, in dBm and dB (TS 38.133, section 10.1), with some room
# for the SINR.
_RANGES = {RSRP: (-156, -31), SNR: (-30, 60)}
# A header that matches this may be a signal level. `Pegel` is German for level.
_HINT = re.compile(r"snr|sinr|sir|cnr|rsrp|signal|level|pegel|quality|strength|\bdbm?\b")
# A header with one of these words is no signal level, even if its numbers are in range.
_OTHER_WORDS = {"lat", "latitude", "lon", "lng", "longitude", "alt", "altitude", "id", "time", "km"}
_MOST_NAMED = 5
_ROWS_LOOKED_AT = 256


def warn(reader: ColumnReader) -> None:
    """Adds the warning `no_link_column` if no row has a link and some ask for the required SNR."""
    table = reader.table
    link_fields = (*WAYS_TO_GIVE[LINK.quantity], *WAYS_TO_GIVE[PATH_LOSS.quantity])
    if not table.carried or table.values.keys() & link_fields or reader.stated.keys() & {SNR, RSRP}:
        return
    inputs = table.inputs()
    if anywhere(rules.has_snr(inputs)) or not anywhere(rules.asks_for_snr(inputs)):
        return
    headers = reader.sheet.header
    cures = [
        f"If {shown(headers[position])} is the link, add {option_for(field, position, headers)}."
        for position, field in _likely_links(reader)[:_MOST_NAMED]
    ]
    cure = " ".join(cures) or "If a column is the SINR or the RSRP, name it with the option column."
    table.warn(
        "no_link_column",
        "No column was read as the link, so each row was answered as by /required-snr. Its figures "
        f"are those at the SNR that it needs, and not what a link delivered. {cure}",
    )


def _likely_links(reader: ColumnReader) -> list[tuple[int, str]]:
    """The position and field of each carried column that could be the link, the likeliest first."""
    known = {source.position: source.field for source in reader.sources}
    by_name = []
    by_header = []
    by_values = []
    for position in (column.position - 1 for column in reader.table.carried_columns):
        words = words_of(reader.sheet.header[position])
        if known.get(position) in _RANGES:
            by_name.append((position, known[position]))
        elif position in known or _OTHER_WORDS.intersection(words):
            continue
        elif _HINT.search(" ".join(words)):
            by_header.append((position, _field_by_values(reader, position, may_count=True) or SNR))
        elif field := _field_by_values(reader, position, may_count=False):
            by_values.append((position, field))
    return by_name + by_header + by_values


def _field_by_values(reader: ColumnReader, position: int, may_count: bool) -> str | None:
    """The RSRP or SNR field, if its range holds most of a column's first numbers.

    A column that changes in even steps is taken for a counter and gives None, unless `may_count`.
    """
    texts = [as_text(cell) for cell in reader.sheet.columns[position][:_ROWS_LOOKED_AT]]
    read = csv_numbers.read_column(texts, Number(), reader.mark, is_share=False)
    values = np.array([number for number in read if type(number) is float])
    steps = np.unique(np.diff(values).round(9))
    if not may_count and steps.size == 1 and (steps[0] == 1 or values.size > 2):
        return None
    for field, (lowest, highest) in _RANGES.items():
        if 2 * np.count_nonzero((values >= lowest) & (values <= highest)) > values.size:
            return field
    return None
