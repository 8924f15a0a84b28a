"""Explains why an uploaded column that looks like an input was not read, and how to have it read.

`batch.read_batch` calls this once the `ColumnReader` has read the table. A *field* is one input of
a scenario, and a `Source` is a column that may give one. A column that is not read is *carried*: it
is only copied to the reply. The *defaults* are the fields that the request gives for all rows.

The *cure* is the option `column=FIELD:HEADER` that would have a column read. It is tried on the
first rows, and offered only if it would be accepted and have an effect. The exception is an RSRP
beside an SNR, for which the warning lists what to add. A trial only checks the rows, and solves
none.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from service.evaluation.evaluator import Evaluation
from service.evaluation.rows.inputs import anywhere
from service.evaluation.wording import unused
from service.formats.sheet import Sheet
from service.models.problems import MAX_LISTED, ProblemError, shown
from service.models.requests import ROW_FIELDS, Scenario
from service.tables.cells import filled, has_no_value
from service.tables.column_reader import ColumnReader
from service.tables.columns import RSRP, SNR, choose_columns
from service.tables.headers import MEASURES, measures_of
from service.tables.mappings import option_for
from service.tables.sources import HeaderMatch, Source, how_to_read, named, refusal

_ROWS_TRIED = 256
_Errors = dict[int, ProblemError]


def warn(reader: ColumnReader, carried: list[Source]) -> None:
    """Adds the warning `column_not_used`, with a sentence for each likely column of `carried`.

    It also names the columns that were read, but conflict with other fields in some rows.
    """
    likely = [source for source in carried if _is_likely(source)][:MAX_LISTED]
    errors_now = cache(lambda: _errors(_tried(reader, reader.sources).table.evaluation()))
    sentences = [_about(reader, source, errors_now) for source in likely]
    sentences += [
        f"{shown(source.header)} does not go with the other fields in {rows:,} of the rows."
        for source, rows in reader.conflicts.items()
    ]
    if sentences:
        message = "Carried through, though they may be meant for the calculation."
        reader.table.warn("column_not_used", " ".join([message, *sentences]))


def _is_likely(source: Source) -> bool:
    """Whether a header gives a field and its unit, or at least does more than mention a field."""
    return source.measure is not None or not source.is_remote


def _errors(evaluation: Evaluation) -> _Errors:
    return evaluation.remarks.errors(range(_ROWS_TRIED))


def _about(reader: ColumnReader, source: Source, errors_now: Callable[[], _Errors]) -> str:
    """The warning's sentence for one column. `errors_now` gives the rows' errors without a cure."""
    header = shown(source.header)
    headers = reader.sheet.header
    if all(map(has_no_value, reader.sheet.columns[source.position])):
        return f"{header} has no values."
    if source.field == "mcs" and source.measure is None:
        return f"{header} is taken for a measurement. A column that sets the MCS is spelt mcs."
    if source.field == RSRP and SNR in reader.whole and RSRP not in reader.whole:
        inputs = reader.table.inputs()
        if not anywhere(~reader.gives([SNR])):
            return f"{header} is not needed, since every row has an SNR."
        if not anywhere(~reader.gives([SNR]) & reader.filled(source)):
            return f"{header} has no value in the rows that lack an SNR."
        lacking = [
            n.field for n in ROW_FIELDS[RSRP].needs if not getattr(inputs, n.field).given.any()
        ]
        cure = ", ".join([*lacking, "and " * bool(lacking) + how_to_read(source, headers)])
        return f"{header}: to use it in the rows with no SNR, add {cure}."
    names = [source.measure.name] if source.measure else measures_of(source.field)
    objections = {name: _objection(reader, source, name, errors_now) for name in names}
    cures = [option_for(n, source.position, headers) for n, no in objections.items() if not no]
    if cures:
        return f"{header}: to use it, add {' or '.join(cures)}."
    return f"{header} {objections[names[0]]}"


def _objection(
    reader: ColumnReader, source: Source, name: str, errors_now: Callable[[], _Errors]
) -> str | None:
    """Why a column should not be read as `name`, going by the first rows, or None if it may be.

    `name` is a FIELD of `column=`. The text continues a sentence that starts with the header.
    """
    renamed = named(source.position, source.header, MEASURES[name])
    sources = [renamed if each == source else each for each in reader.sources]
    if any(s.match is HeaderMatch.NAMED and s.field == source.field for s in reader.sources):
        return f"gives way to the column that is named as {source.field}."
    try:
        old = errors_now()
        after = _tried(reader, sources).table.evaluation()
    except ProblemError as error:
        return f"would be refused ({error.detail})"
    rows = filled(reader.sheet.columns[source.position][:_ROWS_TRIED]).nonzero()[0].tolist()
    new = _errors(after)
    spoilt = [
        new[row].detail
        for row in rows
        if not after.well_formed[row]
        and (row not in old or not set(new[row].errors) <= set(old[row].errors))
    ]
    if 2 * len(spoilt) > len(rows):  # A few bad cells do not speak against the whole column.
        return f"would be refused ({spoilt[0]})"
    counts = ~unused.idle_rows(after.values.inputs, after.asks_snr, source.field)
    return None if anywhere(counts) else "would have no effect."


def _tried(
    reader: ColumnReader, sources: list[Source], defaults: Scenario | None = None
) -> ColumnReader:
    """Reads the first rows anew, with these sources and defaults. Raises if they are refused."""
    sheet = reader.sheet
    size = min(reader.sheet.size, _ROWS_TRIED)
    wanted = {source.position for source in sources}
    columns = [cells[:size] if i in wanted else () for i, cells in enumerate(sheet.columns)]
    top: Sheet = replace(sheet, size=size, columns=columns, lines=None, faults={})
    tried = choose_columns(defaults or reader.table.defaults, top, sources, reader.mark)
    if tried.refusals:
        raise refusal(tried.refusals, sheet.header)
    return tried


def keep_deciding_defaults(reader: ColumnReader) -> None:
    """Keeps the reply from calling a default unused, if removing it would change what is read.

    A default such as `fading` shows that the caller means a realistic link, and so can be why a
    column such as `modem` is read and not taken for part of a log. That holds even if the default
    changes no row's answer itself. Such defaults are added to the table's `needed`.
    """
    table = reader.table
    if not reader.other_defaults or all(s.match is not HeaderMatch.FOREIGN for s in reader.read):
        return
    if not (idle := reader.other_defaults - table.fields_in_use()):
        return
    kept = {name: value for name, value in table.defaults.stated().items() if name not in idle}
    try:
        now, then = (
            _tried(reader, reader.sources, defaults).read
            for defaults in (table.defaults, Scenario.model_validate(kept))
        )
    except ProblemError:
        return
    if now != then:
        table.needed |= idle
