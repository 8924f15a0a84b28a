"""Warns about an uploaded column that was read, but may not be what it was taken for.

An SNR or RSRP that was taken in dB may be linear, and an SNR may be in tenths of a dB. A signal
level may be stuck at one value. An MCS or rate that was only logged may be fixing the initial rate.
The values are used as they were read, and where an option `column=FIELD:HEADER` would help, the
warning gives it.

`batch.read_batch` calls this once the `ColumnReader` has read the table, and `rsrp` asks whether
the SNR can be trusted. A *field* is one input of a scenario. A `Source` is a column that gives one,
and its `measure` is the unit in which it was read. A *mark* is a number that a logger writes in
place of a missing value.
"""

from collections.abc import Iterator

import numpy as np

from paharq_core.questions import SNR_RANGE_DB, Floats
from service.evaluation.checks import rules
from service.evaluation.rows.inputs import anywhere
from service.evaluation.wording import unused
from service.formats import csv_numbers
from service.formats.csv_writer import as_text
from service.models.problems import shown
from service.models.protocol_fields import INITIAL_RATE
from service.models.requests import ROW_FIELDS, WAYS_TO_GIVE
from service.models.value_types import Number
from service.tables.column_reader import ColumnReader
from service.tables.columns import RSRP, SNR
from service.tables.headers import MEASURED, TENTHS_OF_SNR, guess
from service.tables.mappings import IGNORE, option_for
from service.tables.sources import HeaderMatch, Source, how_to_read

# Modems report a SINR of up to 40 dB, so a value above this is unlikely to be in dB.
_HIGHEST_LOGGED_DB = 60
# These are the usual marks. They are high, but do not show that a column is linear.
_MARKS = (99, 99.9, 127, 255, 999, 9999, 32767, 65535, 2**31 - 1)
# An RSRP column whose values lie from 0 up to this is taken to hold watts or milliwatts.
_HIGHEST_WATTS = 1e-3
# A SINR in tenths of a dB lies within these, which are -30 and 50 dB.
_TENTHS_RANGE = (-300, 500)
# One or two different values below this may be marks, but `_MORE_THAN_MARKS` suggest tenths.
_LOWEST_LOGGED_DB = -60
_MORE_THAN_MARKS = 3
# A level counts as stuck only if at least this many rows have it.
_MANY_ROWS = 20


def warn_of_units(reader: ColumnReader) -> None:
    """Warns of each column whose unit was assumed, or whose values suggest another unit."""
    assumed = []
    headers = reader.sheet.header
    for source in sorted(reader.read):
        assert source.guess is not None and source.measure is not None
        taken = f"{shown(source.header)} was taken to be in {source.measure.unit}"
        doubts = []
        if linear := _linear_measures(reader, source):
            cure = " or ".join(option_for(name, source.position, headers) for name in linear)
            doubts.append(f"look linear. If they are, add {cure}.")
        if _looks_like_tenths(reader, source):
            cure = option_for(TENTHS_OF_SNR.name, source.position, headers)
            doubts.append(f"look like tenths of a dB. If they are, add {cure}.")
        if doubts:
            message = f"{taken}, but its values {' They also '.join(doubts)}"
            reader.table.warn("suspect_column", message)
        if source.guess.is_assumed:
            cure = "" if linear else f" To confirm it, add {how_to_read(source, headers)}."
            assumed.append(f"{taken}, as {source.field}.{cure}")
    if assumed:
        reader.table.warn("assumed_unit", " ".join(assumed))


def _linear_measures(reader: ColumnReader, source: Source) -> list[str]:
    """The linear units, as `column=` names them, that a dB column's values suggest, if any."""
    assert source.measure is not None
    if source.measure.name == RSRP and source.position in _in_watts(reader):
        return ["rsrp_w", "rsrp_mw"]
    if source.measure.name != SNR or (reader.whole[SNR] < 0).any():
        return []
    values = _logged_snrs(reader, source)
    # A simulator that logs the RSRP in watts logs the SNR as a ratio.
    is_linear = _is_too_high(source, values) or (not _states_unit(source) and _in_watts(reader))
    return ["snr_linear"] if is_linear and not (values < 0).any() else []


def _looks_like_tenths(reader: ColumnReader, source: Source) -> bool:
    """Whether an SNR column has whole numbers that suit tenths of a dB, but are too big as dB."""
    if source.measure is None or source.measure.name != SNR:
        return False
    values = _logged_snrs(reader, source)
    lowest, highest = _TENTHS_RANGE
    values = values[values >= lowest]
    if values.max(initial=0) > highest or (values % 1).any():
        return False
    is_too_low = values[values < _LOWEST_LOGGED_DB].size >= _MORE_THAN_MARKS
    return _is_too_high(source, values) or (is_too_low and not _states_unit(source))


def _logged_snrs(reader: ColumnReader, source: Source) -> Floats:
    """The distinct numbers of an SNR column, even those out of range, but without the marks."""
    has_bad_cells = any(field == SNR for field, _ in reader.table.bad_cells)
    is_alone = sum(one.field == SNR for one in reader.read) == 1
    values = reader.whole[SNR] if is_alone and not has_bad_cells else _numbers(reader, source)
    return np.setdiff1d(values[~np.isnan(values)], _MARKS)


def _states_unit(source: Source) -> bool:
    by_header = guess(source.header)
    return bool(by_header and by_header.measure == source.measure and not by_header.is_assumed)


def _is_too_high(source: Source, snrs: Floats) -> bool:
    """Whether any SNR is too high to be in dB. The limit is higher if the header says dB."""
    return bool((snrs > (SNR_RANGE_DB[1] if _states_unit(source) else _HIGHEST_LOGGED_DB)).any())


def has_suspect_snr(reader: ColumnReader) -> bool:
    """Whether a column that was read as the SNR looks linear, like tenths of a dB, or stuck."""
    return any(
        _linear_measures(reader, source)
        or _looks_like_tenths(reader, source)
        or _stuck_values(reader, source).size
        for source in reader.read
        if source.field == SNR
    )


def _in_watts(reader: ColumnReader) -> list[int]:
    """The positions of the RSRP columns whose values look like watts or milliwatts."""
    columns = {s.position: _numbers(reader, s) for s in reader.sources if s.field == RSRP}
    return [p for p, x in columns.items() if x.any() and x.min() >= 0 and x.max() < _HIGHEST_WATTS]


def _numbers(reader: ColumnReader, source: Source) -> Floats:
    """The distinct numbers in a column, whatever the range of its field."""
    cells = reader.sheet.columns[source.position]
    texts = list({cell if type(cell) is str else as_text(cell) for cell in cells})
    read = csv_numbers.read_column(texts, Number(), reader.mark, is_share=False)
    return np.array([number for number in read if type(number) is float])


def warn_of_values(reader: ColumnReader) -> None:
    """Warns of a signal level that never changes, and of a column that fixes the initial rate."""
    for message in (*_never_changing(reader), *_fixing_the_rate(reader)):
        reader.table.warn("suspect_column", message)


def _stuck_values(reader: ColumnReader, source: Source) -> Floats:
    """The values of the column's field if there are many and all are equal, or else none."""
    values: Floats = reader.whole[source.field]
    values = values[~np.isnan(values)]
    is_stuck = values.size >= _MANY_ROWS and values.min() == values.max()
    return values if is_stuck else values[:0]


def _never_changing(reader: ColumnReader) -> Iterator[str]:
    for source in (source for source in reader.read if source.field in MEASURED):
        if (values := _stuck_values(reader, source)).size:
            yield (
                f"{shown(source.header)} is {values[0]:g} {ROW_FIELDS[source.field].unit} in all "
                f"{values.size:,} rows that have it. If it is meant as a measurement, check that "
                "the logger took one."
            )


def _fixing_the_rate(reader: ColumnReader) -> Iterator[str]:
    """The warning for each column that sets the initial rate or MCS, and may not be meant to.

    That is so if it overrides the request's objective or outage limit, or if it may be a log's own.
    """
    for source in (s for s in reader.read if s.field in WAYS_TO_GIVE[INITIAL_RATE.quantity]):
        inputs = reader.table.inputs()
        rows = ~np.isnan(reader.table.values[source.field])
        has_goal = inputs.max_outage.given | inputs.objective.differs_from("average_rate")
        is_idle = unused.idle_rows(inputs, rules.asks_for_snr(inputs), "max_outage")
        may_be_logged = source.match is HeaderMatch.FOREIGN and not reader.is_for_us
        if anywhere(rows & ((has_goal & is_idle) | may_be_logged)):
            ignore = option_for(IGNORE, source.position, reader.sheet.header)
            yield (
                f"{shown(source.header)} sets the initial rate in {rows.sum():,} of the rows, and "
                "so overrides the goal: no best rate is searched, and more than max_outage may be "
                f"lost. If it is only what a modem logged, add {ignore}."
            )
