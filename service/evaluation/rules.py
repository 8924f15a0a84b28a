"""Which fields go together. These rules see only what is given, never the values."""

from service.evaluation.group import Group, Question
from service.models import fields
from service.problems import FieldError, invalid_fields

_NEEDS = (
    ("rx_power_dbm", "noise_figure_db", "Add it."),
    ("rx_power_dbm", "bandwidth_mhz", "Add it."),
    ("max_channel_uses", "payload_bits", "Add it."),
    ("max_airtime_ms", "payload_bits", "Add it."),
    ("max_airtime_ms", "bandwidth_mhz", "Add it."),
    ("target_rate_mbps", "bandwidth_mhz", "Add it."),
    ("speed_std_kmh", "speed_kmh", "Give the channel as a speed."),
)


def question_of(group: Group) -> Question:
    """What a row of a table asks, or a simulation starts from, by the fields that it gives."""
    has_outage_target = group.has("max_outage") and not group.has(*fields.LINK_WAYS)
    if group.has(*fields.TARGET_WAYS) or has_outage_target:
        return "required_snr"
    return "rate" if group.has("initial_rate") else "optimize"


def check_channel(group: Group) -> None:
    errors = _conflicts(group) + _one_of(group, "channel", tuple(fields.MISMATCH))
    if errors:
        raise invalid_fields(errors)


def check_scenario(group: Group, question: Question) -> None:
    errors = _conflicts(group)
    if question != "required_snr":
        errors += _one_of(group, "link", fields.LINK_WAYS)
    elif not group.has(*fields.TARGET_WAYS, "max_outage"):
        errors.append(("target_rate", "Give target_rate or target_rate_mbps, max_outage, or both."))
    errors += _one_of(group, "channel", fields.CHANNEL_WAYS)
    for name, needed, cure in _NEEDS:
        if name in group.numbers and needed not in group.numbers:
            errors.append((needed, f"Is needed with {name}. {cure}"))
    if group.choices["method"] == "theorem1" and group.choices["scheme"] != "pa_harq":
        errors.append(("method", "theorem1 approximates pa_harq only. Use exact."))
    elif group.choices.get("decoder") == "finite_blocklength":
        if not group.has("payload_bits"):
            errors.append(
                ("payload_bits", "Is needed with the finite_blocklength decoder. Add it.")
            )
        if not group.scheme.accumulates_information:
            cure = "Use basic_arq_strict, or the ideal decoder."
            errors.append(("decoder", f"{group.choices['scheme']} has no finite blocks. {cure}"))
    if errors:
        raise invalid_fields(errors)


def _one_of(group: Group, thing: str, ways: tuple[str, ...]) -> list[FieldError]:
    if group.has(*ways):
        return []
    first = "sigma" if "sigma" in ways else ways[0]
    return [(first, f"The {thing} is missing. Give one of {', '.join(ways)}.")]


def _conflicts(group: Group) -> list[FieldError]:
    errors = []
    for thing, ways in fields.ALTERNATIVES.items():
        given = [way for way in ways if way in group.numbers]
        if len(given) > 1:
            message = f"The {thing} is given as {' and as '.join(given)}. Keep one."
            errors += [(way, message) for way in given]
    return errors
