"""Reads the body of a batch request into a `Table`, with warnings about how it was read.

`service.tasks` calls `read_batch`. A *batch* is a file or JSON body with one scenario in each row.
A *field* is one input of a scenario, such as `snr_db`, and the *defaults* are the fields that are
given once for all rows.

The body is first parsed into a `Sheet`, which has only headers and raw cells. A `Source` is a
column whose header suggests a field, or which the caller names with the option `column=`.
`choose_columns` decides which of those are read. A column that is not read is *carried*: it is
copied to the reply, and is no input of the calculation.
"""

from typing import Any

from pydantic.alias_generators import to_camel

from service.evaluation.answers import ALWAYS_SENT, SENT_WITH_SNR
from service.formats.readers import read_sheet
from service.formats.sheet import ReadingOptions, Sheet
from service.models.choices import RateUnit
from service.models.overriding import overridden
from service.models.problems import MAX_LISTED, invalid, invalid_fields
from service.models.requests import ROW_FIELDS, Scenario
from service.models.table_requests import BatchRequest
from service.models.table_results import BatchResult, CarriedColumn, ColumnReading
from service.models.validation import unknown_field, validate
from service.models.value_types import RATE_UNIT
from service.tables import cures, mappings, networks, no_link, passed_over, resent, rsrp, suspects
from service.tables.cells import filled
from service.tables.column_reader import ColumnReader
from service.tables.columns import choose_columns
from service.tables.headers import Judge
from service.tables.options import DecimalMark, FileOptions, HeaderRow
from service.tables.sources import HeaderMatch, Source, find_sources, is_our_reply
from service.tables.table import Table

_MARKS: dict[str | None, str] = {DecimalMark.POINT: ".", DecimalMark.COMMA: ","}
# A carried column with one of these names is renamed, since the reply uses the name itself.
_REPLY_COLUMNS = {*ALWAYS_SENT, *SENT_WITH_SNR, "warnings", "error", "error_detail"}


def read_batch(content: bytes, options: FileOptions, defaults: dict[str, Any]) -> Table:
    """The table that `content` holds. Raises `ProblemError` if it is refused as a whole.

    `defaults` are those of the URL's query. They go before any that a JSON body has.
    """
    named = [mappings.parse(option) for option in options.column or ()]
    judge = Judge([mapping.header for mapping in named])
    has_header = options.header == HeaderRow.AUTO
    sheet = read_sheet(content, ReadingOptions(judge, has_header, options.encoding, options.sheet))
    more_defaults, more_named = _beside_rows(sheet.beside_rows)
    if sheet.syntax == "json":
        _drop_twins(sheet, {mapping.header for mapping in (*named, *more_named)})
    scenario = validate(Scenario, overridden(Scenario, more_defaults, defaults), "defaults.")
    if not has_header and not named:
        raise invalid("column", "Is needed with header=none, as in column=snr_db:1.")

    located = mappings.locate([*named, *more_named], sheet.header) if sheet.header else {}
    sources = find_sources(sheet.header, located)
    if sheet.syntax == "json":
        sources = _without_empty_near_misses(sheet, sources)
    reader = choose_columns(scenario, sheet, sources, _MARKS.get(options.decimal))
    if reader.refusals:
        raise cures.with_every_cure(reader)
    cures.add_to_rows(reader)
    table = reader.table
    table.is_typed = sheet.syntax == "workbook"
    _describe(table, reader.read)
    suspects.warn_of_units(reader)
    carried = _carry_the_rest(reader)
    passed_over.warn(reader, carried)
    passed_over.keep_deciding_defaults(reader)
    no_link.warn(reader)
    ignored = [position for position, measure in located.items() if measure is None]
    rsrp.allow_for_interference(reader, left_out=networks.read_networks(reader, ignored))
    if is_our_reply(sheet):
        resent.adjust(reader)
    else:
        suspects.warn_of_values(reader)
    table.warnings += sheet.warnings
    return table


def _beside_rows(body: dict[str, Any]) -> tuple[dict[str, Any], list[mappings.Mapping]]:
    """The members `defaults` and `columns` of a JSON body. Any unknown member is refused.

    One of our own replies may be sent back, so its members are accepted too. It is told by its
    `summary`, and its `columns` are ignored, since they are a report and not a list of options.
    """
    known = [*BatchRequest.model_fields, *BatchResult.model_fields]
    errors = [
        (key[:80], "Belongs inside defaults or a row. Move it there.")
        if key in ROW_FIELDS
        else (key[:80], unknown_field(key, BatchRequest.model_fields))
        for key in list(body)[:MAX_LISTED]
        if key not in known
    ]
    if "rows" in body:  # The JSON reader leaves this member here only if it is unusable.
        errors.append(("rows", "Give a list of objects, one for each scenario."))
    defaults = body.get("defaults")
    columns = body.get("columns") or []
    defaults = {} if defaults in (None, []) else defaults
    if not isinstance(defaults, dict):
        errors.append(("defaults", "Must be a JSON object, in braces."))
    columns = [] if "summary" in body else [columns] if type(columns) is str else columns
    if type(columns) is not list or set(map(type, columns)) - {str}:
        errors.append(("columns", 'Give a list of FIELD:KEY, as in ["snr_db:SINR"].'))
    if errors:
        raise invalid_fields(errors)
    return defaults, list(map(mappings.parse, columns))


def _drop_twins(sheet: Sheet, named: set[str]) -> None:
    """Removes a camelCase key that only repeats a field, unless it is among the `named` headers.

    OpenAPI Generator's TypeScript client sends each field twice, as in `speedKmh` and `speed_kmh`.
    """
    cells = dict(zip(sheet.header, sheet.columns, strict=True))
    for name in ROW_FIELDS.keys() & cells.keys():
        twin = to_camel(name)
        if twin != name and twin not in named and cells.get(twin) == cells[name]:
            position = sheet.header.index(twin)
            del sheet.header[position], sheet.columns[position]


def _without_empty_near_misses(sheet: Sheet, sources: list[Source]) -> list[Source]:
    """Drops each JSON key that resembles a field's name but has no value in any row.

    Its column in `sheet` is emptied too, which keeps it from being carried.
    """
    close = [source for source in sources if source.match is HeaderMatch.NEAR]
    empty = [source for source in close if not filled(sheet.columns[source.position]).any()]
    for source in empty:
        sheet.columns[source.position] = []
    return [source for source in sources if source not in empty]


def _describe(table: Table, read: list[Source]) -> None:
    """Records the field and unit of each column that was read, for the reply to list.

    A rate column is refused if its header states a unit other than the rows' `rate_unit`.
    """
    rate_unit = table.values.get(RATE_UNIT, [None])
    rate_units = {unit or table.defaults.rate_unit for unit in set(rate_unit)}
    for source in sorted(read):
        assert source.measure is not None
        unit = source.measure.unit
        if unit in list(RateUnit) and rate_units - {unit}:
            raise invalid(
                source.header, f"Is in {unit}, but rate_unit is not. Set rate_unit={unit}."
            )
        if unit == RATE_UNIT:
            unit = " or ".join(sorted(rate_units))
        reading = ColumnReading(header=source.header, field=source.field, unit=unit or None)
        table.readings.append(reading)


def _carry_the_rest(reader: ColumnReader) -> list[Source]:
    """Has the reply repeat the columns that were not read, and warns that they were not used.

    Returns those of them that could have given a field. A column in `reader.also_carried` is
    repeated although it was read.
    """
    table = reader.table
    sheet = reader.sheet
    refused = _misspelt_keys(reader)
    read = {source.position for source in reader.read}
    consumed = (read - {source.position for source in reader.also_carried}) | refused
    for position, (header, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
        is_unnamed = not header and sheet.syntax != "json"
        is_void = len(cells) < sheet.size or (is_unnamed and cells.count("") == len(cells))
        if position not in consumed and not is_void:
            key = _free_name(table, f"column_{position + 1}" if is_unnamed else header)
            table.carried[key] = cells
            table.carried_columns.append(
                CarriedColumn(header=header, position=position + 1, key=key)
            )
    if ignored := [one.key[:40] for one in table.carried_columns if one.position - 1 not in read]:
        message = f"Not used in the calculation, and carried through: {', '.join(ignored)}."
        table.warn("ignored_column", f"{message} To use one, add column=FIELD:HEADER.")
    return [s for s in reader.sources if s.position not in read | refused and s.field in ROW_FIELDS]


def _misspelt_keys(reader: ColumnReader) -> set[int]:
    """The positions of the JSON keys that resemble a field's name but cannot be read as it.

    The rows that have such a key are refused, and the others need no empty column of it. None are
    returned if `column=` names any field's column.
    """
    if reader.sheet.syntax != "json" or reader.named:
        return set()
    return {s.position for s in reader.sources if s.match is HeaderMatch.NEAR and not s.measure}


def _free_name(table: Table, header: str) -> str:
    """A carried column keeps its name, unless the reply has another column of that name."""
    is_taken = header in _REPLY_COLUMNS or header in table.echoed
    name = f"input_{header}" if is_taken else header
    copy = 1
    while name in table.carried:
        copy += 1
        name = f"{header}_{copy}"
    return name
