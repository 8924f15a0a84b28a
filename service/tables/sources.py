"""Sorts the columns of an upload by how sure it is that each was meant as an input.

A *field* is one input of a scenario, and a *source* is a column that may give one. The *paper's
fields* are those of the idealised model in the paper on predictor-antenna HARQ. A header with such
a name is believed. One such as `modem` or `MCS` may just be part of a phone's log.

`batch` calls `find_sources`, and `columns` then decides which sources are read. The others are
*carried*, which means that they are only copied to the reply. This module also words the errors
about unclear columns. Each offers the option `column=FIELD:HEADER`, by which the caller says what a
column is.
"""

from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

from paharq_core.questions import real_link
from service.formats import csv_numbers
from service.formats.sheet import Sheet, listed
from service.models.names import squash
from service.models.problems import FieldError, ProblemError, invalid_fields
from service.models.requests import ROW_FIELDS
from service.models.value_types import Number
from service.tables import fixed_names
from service.tables.cells import read_field
from service.tables.headers import LOGGED, Guess, Measure, guess, measures_of, own_name
from service.tables.mappings import IGNORE, option_for

# Logs record the MCS that was measured, mostly as `MCS`. Only our own spelling sets it.
_ONLY_AS_SPELT = ("mcs",)
# These fields have values with names of our own making, such as `tdl_c`, which show that a table
# was written for this service. `_COMMON_WORDS` are their values that anyone might use.
_TELLING_FIELDS = ("scheme", "fading", "modem", "propagation")
_COMMON_WORDS = {"open_loop", "diversity", "flat", "ideal", "free_space", None}
_SIGNS_OF_A_REPLY = {"scheme", "initial_rate", "average_rate", "outage_probability"}


class HeaderMatch(Enum):
    """How a column was matched to its field, with the surest match first."""

    NAMED = auto()
    """`column=` says what it is."""
    EXACT = auto()
    """It has the name of one of the paper's fields."""
    NEAR = auto()
    """It is close to such a name, as `Speed (mph)` or `simga` is. It is read or refused."""
    FOREIGN = auto()
    """It has a log's name or another field's, and is read only where it must have been meant."""


class Source(NamedTuple):
    """A column that gives a field, or may."""

    position: int
    """The column's index, from 0."""
    header: str
    match: HeaderMatch
    guess: Guess | None
    """What the header or `column=` says of it. It is None if the header only resembles a name."""
    field: str

    @property
    def measure(self) -> Measure | None:
        """The field with the column's unit, or None if the header leaves that in doubt."""
        return self.guess.measure if self.guess else None

    @property
    def is_remote(self) -> bool:
        """Whether the header only mentions the field, as `SINR Rx0` does, or has a rare unit."""
        return self.guess is not None and self.guess.is_remote

    @property
    def is_spare(self) -> bool:
        """Whether the header has a less usual word for the SNR, such as `CINR`."""
        return self.guess is not None and self.guess.is_spare

    @property
    def has_our_name(self) -> bool:
        """Whether the header spells a field's own name, in any style, and can be read."""
        return self.measure is not None and own_name(self.header) is not None


def find_sources(headers: list[str], mapped: dict[int, Measure | None]) -> list[Source]:
    """The columns that may give a field, from left to right.

    `mapped` is what `column=` says of some positions, with None for one to be ignored.
    """
    found = [_classify(i, header) for i, header in enumerate(headers) if i not in mapped]
    found += [named(i, headers[i], measure) for i, measure in mapped.items() if measure]
    return sorted(source for source in found if source)


def named(position: int, header: str, measure: Measure) -> Source:
    """The source for a column that `column=` names."""
    header = header or f"column_{position + 1}"
    return Source(position, header, HeaderMatch.NAMED, Guess(measure.field, measure), measure.field)


def _classify(position: int, header: str) -> Source | None:
    meant = guess(header)
    is_own = own_name(header) is not None
    if meant and is_own and meant.field in fixed_names.PAPERS_FIELDS:
        return Source(position, header, HeaderMatch.EXACT, meant, meant.field)
    if not is_own and (close := fixed_names.VOCABULARY.resembled_by(header)):
        if close in ("speed_kmh", "bandwidth_mhz") and squash(header).endswith("bps"):
            return None  # This is the data rate of a speed test.
        return Source(position, header, HeaderMatch.NEAR, meant, meant.field if meant else close)
    if meant is None or (meant.field in fixed_names.PAPERS_FIELDS and meant.field not in LOGGED):
        return None
    if meant.field in _ONLY_AS_SPELT and header != meant.field:
        meant = meant._replace(measure=None)
    return Source(position, header, HeaderMatch.FOREIGN, meant, meant.field)


def is_our_reply(sheet: Sheet) -> bool:
    """Whether the upload is one of this service's own replies, sent back as a request."""
    return _SIGNS_OF_A_REPLY.issubset(sheet.header)


def names_cdl_alone(sheet: Sheet, source: Source, at_hand: Collection[str]) -> bool:
    """Whether a `fading` column has only CDL profiles, and `tx_antennas` is not `at_hand`.

    Those profiles cannot be used without an antenna array, so the column is then only carried.
    """
    if source.field != "fading" or source.measure is None or "tx_antennas" in at_hand:
        return False
    named = set(read_field(sheet.columns[source.position], source.measure, sheet).values) - {None}
    return bool(named) and named <= set(real_link.FADINGS_WITH_ARRAY)


def is_written_for_us(sheet: Sheet, sources: list[Source], stated: Collection[str]) -> bool:
    """Whether a cell holds a value that can only be ours, as `tdl_c` under `fading` is.

    `stated` are the fields that the request gives for all rows.
    """
    columns = {
        s.field: read_field(sheet.columns[s.position], s.measure, sheet)
        for s in sources
        if s.field in _TELLING_FIELDS and s.measure
    }
    telling = {field for field, cells in columns.items() if set(cells.values) - _COMMON_WORDS}
    if is_our_reply(sheet):  # Every reply has a scheme, even the reply to a log.
        telling.discard("scheme")
    # A column with none of our values, such as a modem's make, suggests a log. Its fading profile
    # is then no sign either, if there is no bandwidth with which to use it.
    is_mixed = any(cells.errors and not cells.values.any() for cells in columns.values())
    if is_mixed and "bandwidth_mhz" not in (*stated, *(source.field for source in sources)):
        telling.discard("fading")
    return bool(telling)


def how_to_read(source: Source, headers: list[str]) -> str:
    """Every `column=` that could be right for this column."""
    names = [source.measure.name] if source.measure else measures_of(source.field)
    return " or ".join(option_for(name, source.position, headers) for name in names)


def doubt_about(source: Source, headers: list[str]) -> FieldError:
    """The error for a column that can neither be read as it stands nor safely be ignored."""
    ignore = f"To have it only carried through, add {option_for(IGNORE, source.position, headers)}."
    if source.field not in ROW_FIELDS:
        return source.header[:80], f"Only /simulate has {source.field}. {ignore}"
    if source.guess is None:
        matter = f"Looks like {source.field}, but is not. If it is, in that field's unit,"
    elif len(measures_of(source.field)) > 1:
        matter = "Does not say its unit. To read it,"
    else:
        matter = f"May be {source.field}. If it is,"
    return source.header[:80], f"{matter} add {how_to_read(source, headers)}. {ignore}"


def ambiguous_columns(candidates: list[Source], headers: list[str]) -> FieldError:
    """The error for several columns that could all give the same field."""
    choices = " or ".join(how_to_read(source, headers) for source in candidates[:10])
    message = f"{len(candidates)} columns could give {candidates[0].field}. Choose one: add "
    message += f"{choices}."
    return candidates[-1].header[:80], message


def refusal(errors: list[FieldError], headers: list[str]) -> ProblemError:
    """The error that refuses the whole table. Its first message also lists the headers."""
    field, message = errors[0]
    first = (field, f"{message} The headers are {listed(headers)}.")
    return invalid_fields([first, *errors[1:]])


def decimal_mark(sheet: Sheet, sources: list[Source]) -> str | None:
    """The decimal mark that the numeric ones among these columns show, if they settle it."""
    numeric = {
        s.position for s in sources if s.measure and isinstance(ROW_FIELDS[s.field].kind, Number)
    }
    texts = [sheet.columns[position] for position in numeric]
    if sheet.syntax == "workbook":
        texts = [[cell for cell in cells if type(cell) is str] for cells in texts]
    return csv_numbers.decimal_mark(texts, sheet.delimiter)
