"""The warnings of a result. Each says what to do."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from paharq_core.arrays import Floats, Mask
from paharq_core.link import Link
from service.evaluation.group import Group, Question
from service.models import fields

_POSITION = ("carrier_ghz", "feedback_delay_ms", "separation_wavelengths", "separation_m")
_MADE_UNUSED_BY = {
    "mismatch_wavelengths": _POSITION,
    "correlation": (*_POSITION, "scattering"),
    "sigma": (*_POSITION, "scattering", "sigma_model"),
}
_DEFAULTS = {name: kind.default for name, kind in fields.ALL.items()} | {
    "separation_wavelengths": fields.DEFAULT_SEPARATION_WAVELENGTHS
}


class Note(NamedTuple):
    """A warning, and the scenarios of a group that get it."""

    applies: Mask
    code: str
    message: str | Callable[[int], str]

    def warning(self, row: int) -> dict[str, str]:
        message = self.message if isinstance(self.message, str) else self.message(row)
        return {"code": self.code, "message": message}


def unused(group: Group, names: Iterable[str], when: str) -> Iterator[Note]:
    """Notes for those of `names` that are set to something other than their default."""
    for name in names:
        default = _DEFAULTS[name]
        if name in group.numbers and default is not None:
            differs = group.numbers[name] != default
        elif name in group.numbers or group.choices.get(name, default) != default:
            differs = np.ones(group.size, dtype=np.bool_)
        else:
            continue
        if np.count_nonzero(differs):
            yield Note(differs, "unused_field", f"{name} has no effect {when}. Leave it out.")


def about_fields(group: Group, question: Question) -> Iterator[Note]:
    for way, names in _MADE_UNUSED_BY.items():
        if way in group.numbers:
            yield from unused(group, names, f"when {way} is given")
    gives_power = question == "required_snr" and group.has("bandwidth_mhz")
    if not gives_power and not group.has("rx_power_dbm"):
        partner = "bandwidth_mhz" if question == "required_snr" else "rx_power_dbm"
        yield from unused(group, ["noise_figure_db"], f"without {partner}")
    if question == "rate":
        yield from unused(group, fields.GOAL, "when initial_rate is given")


def about_result(
    group: Group, link: Link, rate: Floats, average_rate: Floats, exact_rate: Floats | None
) -> Iterator[Note]:
    name = group.choices["scheme"]
    if group.scheme.variable_length:
        yield Note(
            link.min_rate == 0,
            "no_delay_limit",
            "There is no delay limit, so round 2 may be of any length and there is no throughput. "
            "Give min_rate, or payload_bits with max_channel_uses or max_airtime_ms.",
        )
    if "initial_rate" not in group.numbers:
        yield Note(
            rate == link.min_rate,
            "delay_limit_binds",
            "The best initial rate is the minimum rate, which leaves no time for round 2. "
            "Relax the delay limit or raise the SNR.",
        )
        if not group.scheme.single_peak or group.choices["objective"] != "average_rate":
            yield Note(
                rate >= link.rate_limit() * (1 - 1e-9),
                "search_limit",
                "The best initial rate is at the top of the search, where round 1 almost never "
                "succeeds. Set nmse_floor_db or a tighter max_outage, or choose initial_rate.",
            )
    if name == "pa_harq":
        yield Note(
            link.channel.sigma < 0.01,
            "zero_margin",
            "The paper's rule sizes round 2 with no margin, so half of them fail even with a "
            "perfect prediction. Use scheme pa_harq_adaptive.",
        )
    if name == "basic_arq":
        yield Note(
            np.ones(group.size, dtype=np.bool_),
            "optimistic_benchmark",
            "basic_arq counts a repeat as decoded even where the channel cannot carry it, and "
            "ignores its length. For a design, use basic_arq_strict.",
        )
    if exact_rate is not None:
        yield Note(
            np.abs(average_rate - exact_rate) > 0.05 * exact_rate + 1e-12,
            "approximation_error",
            lambda row: (
                f"Theorem 1 is off by over 5 % here: {average_rate[row]:.4g} npcu against the "
                f"exact {exact_rate[row]:.4g}. Use method exact."
            ),
        )


def about_target(group: Group, value: Floats, target: Floats | None) -> Iterator[Note]:
    first_peak = group.scheme.unbounded and group.choices.get("objective") == "average_rate"
    if target is not None and first_peak and not group.has("initial_rate", "max_outage"):
        yield Note(
            value > 1.001 * target,
            "target_exceeded",
            "The rate is above its target, because at a lower SNR this scheme's optimum jumps or "
            "does not exist. Give initial_rate or a delay limit, or use pa_harq with method exact.",
        )
