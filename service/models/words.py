"""Fields and choices in words, for plots, reports and the terminal."""

from decimal import ROUND_FLOOR, Context

from paharq_core.questions import SCHEMES
from service.models.declarations import declared
from service.models.line import LineFields
from service.models.requests import ALL_FIELDS
from service.models.results import RESULT_FIELDS
from service.models.value_types import RATE_UNIT

_UNIT_ENDINGS = {"db", "dbm", "dbi", "khz", "mhz", "ghz", "hz", "kmh", "ms", "ns", "m", "mbps"}
_UNIT_ENDINGS |= {"wavelengths", "bits"}
_WORDS = {
    **{word: word.upper() for word in ("snr", "nmse", "rsrp", "mcs")},
    "rx": "received",
    "tx": "transmit",
    "min": "minimum",
    "max": "maximum",
    "std": "spread",
    "airtime": "air time",
    "k": "K",
    "ci": "interval",
}
_PHRASES = {
    "sigma": "prediction error σ",
    "rx_antennas": "receive antennas",
    "tx_antennas": "antennas on the mast",
    "max_distance_m": "range of a lone mast",
    "rx_gain_dbi": "receive gain",
    "link_snr_db": "SNR of the link",
    "link_average_rate": "average rate of the link",
    "link_average_rate_mbps": "average rate of the link",
    "link_throughput": "throughput of the link",
    "link_throughput_mbps": "throughput of the link",
}


def phrase(name: str) -> str:
    """As inside a sentence: `required_snr_db` is "required SNR"."""
    words = name.split("_")
    if len(words) > 1 and words[-1] in _UNIT_ENDINGS:
        words.pop()
    return _PHRASES.get(name) or " ".join(_WORDS.get(word, word) for word in words)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def unit_of(name: str, rate_unit: str) -> str:
    field = ALL_FIELDS.get(name) or RESULT_FIELDS.get(name) or declared(LineFields).get(name)
    unit = field.unit if field else ""
    return rate_unit if unit == RATE_UNIT else unit


def title(name: str, rate_unit: str) -> str:
    """As on an axis: "Required SNR (dB)"."""
    unit = unit_of(name, rate_unit)
    return capitalised(phrase(name)) + (f" ({unit})" if unit else "")


def rounded_down(value: float, digits: int) -> float:
    """For a limit, which must still hold as it is printed."""
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(value))))


def amount(name: str, value: float, rate_unit: str) -> str:
    """As in a sentence, with the digits that an engineer would quote: "30.5 Mbit/s"."""
    unit = unit_of(name, rate_unit)
    if unit == "m" and abs(value) >= 999.5:
        value, unit = value / 1000, "km"
    if unit.startswith("dB"):
        return f"{round(value, 1) + 0.0:.1f} {unit}"
    return f"{value:,.0f} {unit}" if abs(value) >= 99.95 or not value else f"{value:#.3g} {unit}"


def setting(name: str, value: float | str, rate_unit: str) -> str:
    """As in a legend: "speed 100 km/h"."""
    if name == "scheme":
        return SCHEMES[str(value)].title
    if isinstance(value, str):
        return f"{phrase(name)} {value.replace('_', ' ')}"
    return f"{phrase(name)} {value:g} {unit_of(name, rate_unit)}".strip()
