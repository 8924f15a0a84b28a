"""Parses the option `column=FIELD:HEADER`, by which the caller says what an uploaded column is.

FIELD is an input of a scenario (`speed_kmh`), the same in another unit (`speed_mph`), or `ignore`.
A `Measure` stands for either of the first two. HEADER is the column's header, or its position from
1.

`batch` calls `parse` and `locate`. Errors and warnings use `option_for` to spell out their *cure*,
which is the option that the caller can paste into the URL.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from service.formats.sheet import listed
from service.models.problems import invalid, shown
from service.models.validation import suggestion
from service.tables.headers import MEASURES, Measure

IGNORE = "ignore"
_OPTION = "column"
# A header with any of these cannot be pasted from a message. A URL would change it, or it would
# hide where the option ends in its sentence.
_LOST_IN_A_CURE = re.compile(r"[&+#%]|\.( |$)| or |^ | $")


class Mapping(NamedTuple):
    """One `column=` option."""

    measure: Measure | None
    """It is None for `ignore`, whose column is only copied to the reply."""
    header: str


def parse(option: str) -> Mapping:
    name, colon, header = option.partition(":")
    name = name.strip().lower()
    if not colon or not header.strip():
        raise invalid(_OPTION, f"Give FIELD:HEADER, as in snr_db:SINR; got {shown(option)}.")
    if name != IGNORE and name not in MEASURES:
        if header.strip().lower() in (*MEASURES, IGNORE):
            cure = f"The field comes first: column={header.strip()}:{option.partition(':')[0][:80]}"
        elif meant := suggestion(name, MEASURES):
            cure = f"Did you mean {meant}?"
        else:
            cure = f"Give {IGNORE}, or one of {', '.join(MEASURES)}."
        raise invalid(_OPTION, f"{shown(name)} is not a field. {cure}")
    return Mapping(MEASURES.get(name), header)


def locate(mappings: Sequence[Mapping], headers: list[str]) -> dict[int, Measure | None]:
    """The measure of each named column, by its index from 0. An ignored column has None."""
    found: dict[int, Measure | None] = {}
    for measure, header in dict.fromkeys(mappings):
        index = _index(header, headers)
        if index in found:
            raise invalid(_OPTION, f"Names the column {shown(header)} twice. Keep one.")
        if measure and any(other and other.field == measure.field for other in found.values()):
            raise invalid(_OPTION, f"Names two columns for {measure.field}. Keep one.")
        found[index] = measure
    return found


def _index(wanted: str, headers: list[str]) -> int:
    """Finds a column by its exact header, else by its header in any case, else by its position."""
    exact = [i for i, header in enumerate(headers) if header == wanted]
    wanted = wanted.strip()
    found = exact or [i for i, h in enumerate(headers) if h.strip().casefold() == wanted.casefold()]
    if len(found) > 1:
        places = " or ".join(str(index + 1) for index in found[:10])
        raise invalid(_OPTION, f"Several columns are called {shown(wanted)}. Name one as {places}.")
    if found:
        return found[0]
    if wanted.isascii() and wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(headers):
        return int(wanted[:9]) - 1
    known = f"The headers are {listed(headers)}." if any(headers) else ""
    raise invalid(
        _OPTION,
        f"There is no column {shown(wanted)}. Give a header, or a position from 1 to "
        f"{len(headers)}. {known}".strip(),
    )


def option_for(name: str, index: int, headers: list[str]) -> str:
    """The option that reads the column at `index` as `name`, for a message to suggest.

    It gives the column's position if the header is blank, long, repeated or unsafe to paste.
    """
    header = headers[index]
    is_usable = header.strip() and len(header) <= 80 and header.isprintable()
    by_header = is_usable and headers.count(header) == 1 and not _LOST_IN_A_CURE.search(header)
    return f"{_OPTION}={name}:{header if by_header else index + 1}"
