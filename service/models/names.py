"""Column names as people type them: which field they mean, and which they nearly mean."""

import difflib
import re
import unicodedata
from functools import lru_cache

from service.models import fields
from service.models.results import ROW_NUMBERS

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
_RATES = ("min_rate", "initial_rate", "target_rate")
_UNIT = re.compile(
    r"(in)?(mph|kmh|m?ps|ms|kts?|knots?|fts|[kmgt]?hz|[mnuμ]?s(ec|econds?)?|[kcm]?m|ft|feet|in|inch"
    r"(es)?|lambda|wavelengths?|wl|db[mwi]?|lin(ear)?|[mk]?w(atts?)?|[kmg]?(b|bits?|bytes?|octets?)"
    r"|nats?|[kmg]?bps|[kmg]?bits?s|[bn]pcu|bpshz|bitshz|percent|pct|symbols?|slots?|)"
)
_OTHER_WORDS = {
    "velocity": "speed_kmh",
    "frequency": "carrier_ghz",
    "freq": "carrier_ghz",
    "carrierfreq": "carrier_ghz",
    "fc": "carrier_ghz",
    "delay": "feedback_delay_ms",
    "bw": "bandwidth_mhz",
    "nf": "noise_figure_db",
    "nmse": "nmse_floor_db",
    "maxdelay": "max_airtime_ms",
    "delaylimit": "max_airtime_ms",
    "airtime": "max_airtime_ms",
    "rmin": "min_rate",
}


def _squash(name: str) -> str:
    text = unicodedata.normalize("NFKC", name[:200]).casefold()
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return "".join(filter(str.isalnum, text))


def _quantity(field: str) -> str:
    return _squash(re.sub(r"_(dbm?|[mg]hz|kmh|ms?|wavelengths|bits|mbps)$", "", field))


_FIELDS = {_squash(name): name for name in [*fields.ROW, "speed_std_kmh", "decoder"]}
_QUANTITIES = {_quantity(name): name for name in reversed(_FIELDS.values())} | _OTHER_WORDS
_FIGURES = {_squash(name) for name in ROW_NUMBERS} - set(_FIELDS)


def field_named(header: str) -> tuple[str, str | None] | None:
    """The field that a header such as `SNR (dB)` names, with the rate unit if it states one."""
    name = _squash(header)
    if _FIELDS.get(name) in fields.ROW:
        return _FIELDS[name], None
    stem, unit = name[:-4], name[-4:]
    if unit in fields.NATS_PER_UNIT and _FIELDS.get(stem) in _RATES:
        return _FIELDS[stem], unit
    return None


@lru_cache(maxsize=1024)
def resembles(header: str) -> str | None:
    """The field that a header misspells, or gives in another unit or in none."""
    name = _squash(header)
    if name in _FIGURES or name.startswith("tx"):  # tx_power_dbm is no slip for rx_power_dbm
        return None
    if name in _FIELDS:
        return _FIELDS[name]
    before_brackets = _squash(re.split(r"[(\[]", header)[0])
    stems = [before_brackets] + [
        name[:cut] for cut in range(len(name), 1, -1) if _UNIT.fullmatch(name[cut:])
    ]
    for stem in stems:
        if stem in _QUANTITIES and (len(stem) > 2 or re.match(rf"(?i){stem}(\W|_|$)", header)):
            return _QUANTITIES[stem]
    return _misspelt(name, _FIELDS) or next(
        filter(None, (_misspelt(stem, _QUANTITIES) for stem in stems if len(stem) > 5)), None
    )


def _misspelt(name: str, known: dict[str, str]) -> str | None:
    for close in difflib.get_close_matches(name, known, n=3, cutoff=0.78):
        # A short name with a swapped or a wrong letter scores low, though it is one slip away.
        wrong = sum(a != b for a, b in zip(name, close, strict=False))
        one_slip = len(name) == len(close) and (wrong == 1 or sorted(name) == sorted(close))
        if one_slip or difflib.SequenceMatcher(None, name, close).ratio() >= 0.87:
            return known[close]
    return None


def near_miss_message(field: str) -> str:
    if field in fields.SIMULATION:
        return f"Only /simulate has {field}. Remove the column."
    unit = getattr(fields.ROW[field], "unit", "")
    in_unit = f" with values in {unit}" if unit and field not in _RATES else ""
    return (
        f"Looks like {field}, but is not. Name it {field}{in_unit}; "
        "or, to have it carried through, put a word such as note_ before it."
    )
