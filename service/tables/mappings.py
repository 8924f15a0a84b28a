"""`column=FIELD:HEADER`, by which the caller says what a column is."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from service.formats.sheet import listed
from service.models.problems import invalid, shown
from service.models.validation import suggestion
from service.tables.headers import MEASURES, Measure

IGNORE = "ignore"
_OPTION = "column"
# What a URL would change, and what would hide where the option ends in its sentence.
_LOST_IN_A_CURE = re.compile(r"[&+#%]|\.( |$)| or |^ | $")


class Mapping(NamedTuple):
    measure: Measure | None
    """None for a column that is only to be carried."""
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
    """What each named column is, by its index."""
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
    """The very option that reads a column as `name`."""
    header = headers[index]
    is_usable = header.strip() and len(header) <= 80 and header.isprintable()
    by_header = is_usable and headers.count(header) == 1 and not _LOST_IN_A_CURE.search(header)
    return f"{_OPTION}={name}:{header if by_header else index + 1}"
