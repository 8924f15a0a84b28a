"""Works out from a column's header which field it gives, and in which unit.

A *field* is one input of a scenario, such as `speed_kmh`. A header may spell a field's own name in
any style, as `Speed (km/h)` does, or use a logger's words, as `nr_ssSinr` does. Names are compared
after `squash`, which leaves only their letters and digits in lower case.

`sources` calls `guess` for the headers of an upload, and the file readers use a `Judge` to find the
line that has them. `column=FIELD:HEADER` is the option by which the caller says what a column is.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from service.models.choices import RateUnit
from service.models.names import squash
from service.models.requests import ROW_FIELDS
from service.models.value_types import PLAIN_NUMBER, RATE_UNIT
from service.tables import fixed_names


class Measure(NamedTuple):
    """A field in some unit. `name` is what `column=` calls it."""

    name: str
    field: str
    unit: str
    factor: Fraction = Fraction(1)
    """A value in `unit` is multiplied by this to give the field's own unit."""
    decibels_of_one: float | None = None
    """For a linear unit of a field in dB or dBm, the level of a value of 1. For watts it is 30."""

    @property
    def is_rare(self) -> bool:
        """Whether it is a level in anything but dB or dBm, which a header would have to state."""
        return self.decibels_of_one is not None or self == TENTHS_OF_SNR


# Some phones report their SINR as a whole number of tenths of a dB.
TENTHS_OF_SNR = Measure("snr_tenths_db", "snr_db", "0.1 dB", Fraction(1, 10))
_OTHER_UNITS = [
    Measure("speed_mps", "speed_kmh", "m/s", Fraction("3.6")),
    Measure("speed_mph", "speed_kmh", "mph", Fraction("1.609344")),
    Measure("speed_knots", "speed_kmh", "knots", Fraction("1.852")),
    Measure("carrier_mhz", "carrier_ghz", "MHz", Fraction(1, 10**3)),
    Measure("carrier_khz", "carrier_ghz", "kHz", Fraction(1, 10**6)),
    Measure("carrier_hz", "carrier_ghz", "Hz", Fraction(1, 10**9)),
    Measure("bandwidth_khz", "bandwidth_mhz", "kHz", Fraction(1, 10**3)),
    Measure("bandwidth_hz", "bandwidth_mhz", "Hz", Fraction(1, 10**6)),
    Measure("distance_km", "distance_m", "km", Fraction(1000)),
    Measure("snr_linear", "snr_db", "linear", decibels_of_one=0),
    TENTHS_OF_SNR,
    Measure("rsrp_w", "rsrp_dbm", "W", decibels_of_one=30),
    Measure("rsrp_mw", "rsrp_dbm", "mW", decibels_of_one=0),
]
# This has every field in its own unit and in the other units, by the name that `column=` takes.
MEASURES = {name: Measure(name, name, field.unit) for name, field in ROW_FIELDS.items()}
MEASURES |= {measure.name: measure for measure in _OTHER_UNITS if measure.field in ROW_FIELDS}

_USUAL_SNR_WORDS = ("snr", "sinr")
# Android and routers call the SINR of LTE and of 5G by these names.
_SPARE_SNR_WORDS = ("rssnr", "rssinr", "sssinr", "csisinr", "cinr")
# These are the words by which logs call each field.
_QUANTITIES = {
    "snr_db": (*_USUAL_SNR_WORDS, *_SPARE_SNR_WORDS),
    "rsrp_dbm": ("rsrp",),
    "speed_kmh": ("speed", "velocity"),
    "carrier_ghz": ("carrier", "frequency", "freq", "carrierfreq"),
    "bandwidth_mhz": ("bandwidth", "bw"),
    "distance_m": ("distance",),
}
LOGGED = ("snr_db", "rsrp_dbm", "speed_kmh")
"""The fields that drive-test logs record. Their headers may have more words, as in `GPS speed`."""
MEASURED = ("snr_db", "rsrp_dbm", "rx_power_dbm")
"""The fields for the signal's strength that a modem measures."""
_UNIT_SPELLINGS = {
    "m/s": ("ms", "mps", "msec", "ms1"),
    "knots": ("knots", "knot", "kn", "kt", "kts"),
    "linear": ("linear", "lin", "linearscale", "linearunits"),
    "W": ("w", "watt", "watts"),
}
# A header with one of these words is some other quantity, or a column of one of our replies.
_OTHER_THINGS = {"wind", "air", "download", "upload", "clock", "fan", "cpu", "limit", "accuracy"}
_OTHER_THINGS |= {"min", "max", "target", "threshold", "required", "matched", "worst", "std"}
_OTHER_THINGS |= {"note", "input", "result", "link", "neighbor", "neighbour", "vertical", "mbps"}
# A word ends at punctuation, at a digit or at a change of case: `nr_ssSinr` is nr, ss and Sinr.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_LONGEST_HEADER = 200

# These three map a squashed header to its meaning. `_BARE` has the words with no unit (`speed`),
# `_WITH_UNIT` those with one (`speedinmph`), and `_OWN_NAMES` the fields' names (`speedkmh`).
_BARE = {word: field for field, words in _QUANTITIES.items() if field in MEASURES for word in words}
_WITH_UNIT = {
    word + joint + unit: measure
    for measure in MEASURES.values()
    for word in _QUANTITIES.get(measure.field, ())
    for unit in _UNIT_SPELLINGS.get(measure.unit, (squash(measure.unit),))
    for joint in ("", "in")
}
_OWN_NAMES = {squash(name): measure for name, measure in MEASURES.items() if name in ROW_FIELDS}
_OWN_NAMES |= {
    squash(name) + unit: MEASURES[name]._replace(unit=unit.value)
    for name, field in ROW_FIELDS.items()
    for unit in RateUnit
    if field.unit == RATE_UNIT
}


class Guess(NamedTuple):
    """What a header seems to mean."""

    field: str
    measure: Measure | None
    """None if the header does not settle the unit, or whether this is our quantity at all."""
    is_assumed: bool = False
    """The header states no unit, so the usual one is assumed."""
    is_remote: bool = False
    """The header only mentions the field, as `SINR Rx0` does, or has a rare unit. Others go first.
    """
    is_spare: bool = False
    """The header has another word for the SNR, such as `CINR`. It serves rows with no other SNR."""


def own_name(header: str) -> Measure | None:
    """The field that a header spells, as `SNR (dB)` does `snr_db`."""
    return _OWN_NAMES.get(squash(header))


@lru_cache(maxsize=4096)
def guess(header: str) -> Guess | None:
    """The quantity that a log's header names, as `velocity(m/s)` or `nr_ssSinr` do."""
    found = _guess(header)
    if found is None or found.field != "snr_db":
        return found
    has_spare_word = any(word in squash(header) for word in _SPARE_SNR_WORDS)
    has_usual_word = not set(_USUAL_SNR_WORDS).isdisjoint(words_of(header))
    return found._replace(is_spare=has_spare_word and not has_usual_word)


def words_of(header: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", header[:_LONGEST_HEADER])
    return [word.casefold() for word in _WORD.findall(plain)]


def _guess(header: str) -> Guess | None:
    """Tries the whole header, then its last words as a quantity and a unit, then single words."""
    if (measure := own_name(header) or _WITH_UNIT.get(squash(header))) is not None:
        return Guess(measure.field, measure, is_remote=measure.is_rare)
    if (field := _BARE.get(squash(header))) is not None:
        is_level = field in ("snr_db", "rsrp_dbm")  # These are usually logged in dB and dBm.
        return Guess(field, MEASURES[field] if is_level else None, is_assumed=is_level)
    words = words_of(header)
    if not _OTHER_THINGS.isdisjoint(words):
        return None
    for ending in map(squash, accumulate(reversed(words), lambda end, word: word + end)):
        if (measure := _WITH_UNIT.get(ending)) is not None and measure.field in LOGGED:
            return Guess(measure.field, measure, is_remote=measure.is_rare)
    named = [_BARE[word] for word in words if _BARE.get(word) in LOGGED]
    if named[-1:] == ["snr_db"] and not {"lin", "linear"}.isdisjoint(words):
        return Guess("snr_db", MEASURES["snr_linear"], is_remote=True)
    return Guess(named[-1], None, is_remote=words[-1] not in _BARE) if named else None


def measures_of(field: str) -> list[str]:
    """The names of the measures that a header with no unit may mean. Rare ones are left out."""
    return [n for n, m in MEASURES.items() if m.field == field and not m.is_rare]


class Judge:
    """Tells a file's header line from a title or data, for the readers, which know no fields.

    `named` are the headers or positions that `column=` mentions.
    """

    def __init__(self, named: Collection[str]) -> None:
        self._named = {header.strip().casefold() for header in named}

    def has_positions(self) -> bool:
        """Whether `column=` names any column, so that a file needs no header that we know."""
        return bool(self._named)

    def is_field(self, cell: str) -> bool:
        """Whether a cell spells one of the basic fields, such as `snr_db`, that are always read."""
        measure = own_name(cell)
        return measure is not None and measure.field in fixed_names.PAPERS_FIELDS

    def score(self, cells: Sequence[str]) -> tuple[float, ...]:
        """How much a line looks like the header. The line with the highest tuple is taken.

        The tuple is empty if the line names nothing that we know. Numbers count against a line,
        since they suggest data.
        """
        words = [cell for cell in cells if cell and not PLAIN_NUMBER.fullmatch(cell)]
        has_numbers = len(words) < sum(map(bool, cells))
        sure = {cell for cell in words if self.is_field(cell) or cell.casefold() in self._named}
        if sure:
            resembles = fixed_names.VOCABULARY.resembled_by
            names = sum(1 if cell in sure else 0.5 * bool(resembles(cell)) for cell in words)
            return names - 0.25 * has_numbers, len(cells)
        # Any line with a field's own name goes before one with only the words of a log.
        hints = sum(1 if found.measure else 0.5 for found in map(guess, words) if found)
        return (0, 0, not has_numbers, len(cells) > 1, hints, len(cells)) if hints else ()
