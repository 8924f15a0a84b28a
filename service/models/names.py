"""Matches a name that a person typed, such as the header "Speed (km/h)", to a field's name.

`squash` removes the differences that do not matter. A `Vocabulary` also finds the field that a name
only resembles, for a message such as "Did you mean speed_kmh?".
"""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from service.models.requests import ALL_FIELDS
from service.models.results import ROW_NUMBERS

_LONGEST_NAME = 200
_SPELLINGS = {
    "km/hr": "kmh",
    "kmph": "kmh",
    "kph": "kmh",
    "mbit/s": "mbps",
    "mb/s": "mbps",
    "σ": "sigma",
    "λ": "wavelengths",
    "metres": "m",
    "meters": "m",
    "minimum": "min",
    "maximum": "max",
    "received": "rx",
    "carrier frequency": "carrier",
    "carrier_frequency": "carrier",
    "antenna separation": "separation",
    "vehicle speed": "speed",
    "%": " percent",
}
# This matches a unit, or nothing, as the end of a squashed name that someone typed.
_ANY_UNIT = re.compile(
    r"(in)?(mph|kmh|m?ps|ms|kts?|knots?|fts|[kmgt]?hz|[mnuμ]?s(ec|econds?)?|[kcm]?m|ft|feet|in|inch"
    r"(es)?|lambda|wavelengths?|wl|db[mwi]?|lin(ear)?|[mk]?w(atts?)?|[kmg]?(b|bits?|bytes?|octets?)"
    r"|nats?|[kmg]?bps|[kmg]?bits?s|[bn]pcu|bpshz|bitshz|percent|pct|symbols?|slots?|)"
)
# This matches the unit that ends a field's own name. The rest, such as "speed", is its *quantity*.
_OWN_UNIT = re.compile(r"_(db[mi]?|[kmg]hz|kmh|[mn]s|m|wavelengths|bits|mbps)$")
_SYNONYMS = {
    "velocity": "speed_kmh",
    "frequency": "carrier_ghz",
    "freq": "carrier_ghz",
    "carrierfreq": "carrier_ghz",
    "fc": "carrier_ghz",
    "bw": "bandwidth_mhz",
    "nf": "noise_figure_db",
    "nmse": "nmse_floor_db",
    "maxdelay": "max_airtime_ms",
    "delaylimit": "max_airtime_ms",
    "airtime": "max_airtime_ms",
    "rmin": "min_rate",
}
# A name that starts with one of these is no slip for a name that starts with another.
_OPPOSITES = ("tx", "rx", "min", "max")
# These are similarities by difflib's ratio. A known name is a candidate from `_CLOSE` on, and from
# `_VERY_CLOSE` on it needs no other sign of being what was meant.
_CLOSE = 0.78
_VERY_CLOSE = 0.87


def squash(name: str) -> str:
    """Only the letters and digits, in lower case, with units and words spelt one way."""
    text = unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return "".join(filter(str.isalnum, text))


# The name of an output, such as average_rate, is never taken for a misspelt input.
_RESULTS = {squash(name) for name in ROW_NUMBERS if name not in ALL_FIELDS}


class Vocabulary:
    """A set of names, and which of them a typed name means."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {squash(name): name for name in names}
        self._quantities = {squash(_OWN_UNIT.sub("", n)): n for n in reversed(self._names.values())}
        self._quantities |= {w: n for w, n in _SYNONYMS.items() if n in self._names.values()}
        self.resembled_by = lru_cache(maxsize=2048)(self._resembled_by)

    def _resembled_by(self, typed: str) -> str | None:
        """The name that `typed` misspells, or gives in another unit or in none."""
        name = squash(typed)
        if name in self._names or name in _RESULTS:
            return self._names.get(name)
        before_brackets = squash(re.split(r"[(\[]", typed[:_LONGEST_NAME])[0])
        cuts = range(len(name), 1, -1)
        # A stem is what may be left of the name without its unit.
        stems = [before_brackets] + [name[:cut] for cut in cuts if _ANY_UNIT.fullmatch(name[cut:])]
        for stem in stems:
            # Two letters are a name only as a word of their own: "nf", but not "nfs".
            if stem in self._quantities and (
                len(stem) > 2 or re.match(rf"(?i){stem}(\W|_|$)", typed)
            ):
                return self._quantities[stem]
        long_stems = (_misspelt(stem, self._quantities) for stem in stems if len(stem) > 5)
        return _misspelt(name, self._names) or next(filter(None, long_stems), None)


def _misspelt(name: str, known: dict[str, str]) -> str | None:
    """The name of which `name` is a typing slip, if any. The keys of `known` are squashed."""
    start = next(filter(name.startswith, _OPPOSITES), "")
    for close in difflib.get_close_matches(name, known, n=3, cutoff=_CLOSE):
        # A short name with a swapped or a wrong letter scores low, though it is one slip away.
        wrong = sum(a != b for a, b in zip(name, close, strict=False))
        one_slip = len(name) == len(close) and (wrong == 1 or sorted(name) == sorted(close))
        is_slip = one_slip or difflib.SequenceMatcher(None, name, close).ratio() >= _VERY_CLOSE
        if is_slip and close.startswith(start):
            return known[close]
    return None
