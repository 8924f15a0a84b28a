"""Turns a field's name into words for people, where the field has no `Label` mark to give them."""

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


def phrase_from(name: str) -> str:
    """As inside a sentence: `required_snr_db` is "required SNR"."""
    words = name.split("_")
    if len(words) > 1 and words[-1] in _UNIT_ENDINGS:
        words.pop()
    return " ".join(_WORDS.get(word, word) for word in words)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
