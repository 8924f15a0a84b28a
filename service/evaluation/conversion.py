"""A group's fields in the core's terms. Units are converted here, once."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from paharq_core.arrays import Floats, Mask
from paharq_core.link import MAX_MIN_RATE, MAX_RATE, SNR_RANGE_DB, Link
from paharq_core.units import NATS_PER_BIT, from_db, noise_power_dbm
from service.evaluation.channel import sigma_of
from service.evaluation.group import Group, Question
from service.models import fields
from service.problems import ProblemError, invalid


class Fault(NamedTuple):
    """The scenarios of a group that have no answer for one reason, and the error of each."""

    applies: Mask
    error: Callable[[int], ProblemError]


class Scenarios:
    """`min_rate` and `initial_rate` are in the caller's unit; names in `_nats` are the core's."""

    def __init__(self, group: Group) -> None:
        self.group, given = group, group.numbers
        self.unit = group.choices["rate_unit"]
        self.nats_per_unit = fields.NATS_PER_UNIT[self.unit]
        self.sigma = sigma_of(group)

        self.noise_dbm = None
        if "noise_figure_db" in given and "bandwidth_mhz" in given:
            self.noise_dbm = noise_power_dbm(given["bandwidth_mhz"] * 1e6, given["noise_figure_db"])
        self.snr_db = given.get("snr_db")
        if "rx_power_dbm" in given and self.noise_dbm is not None:
            self.snr_db = given["rx_power_dbm"] - self.noise_dbm

        self.min_rate = self._min_rate()
        self.min_rate_nats = self.min_rate * self.nats_per_unit
        self.initial_rate = given.get("initial_rate")
        self.initial_rate_nats = (
            None if self.initial_rate is None else self.initial_rate * self.nats_per_unit
        )
        self.target_rate_nats = self._target_rate_nats()

    def _min_rate(self) -> Floats:
        given = self.group.numbers
        if "min_rate" in given:
            return given["min_rate"]
        if "max_channel_uses" in given:
            uses = given["max_channel_uses"]
        elif "max_airtime_ms" in given:
            uses = given["max_airtime_ms"] * given["bandwidth_mhz"] * 1e3
        else:
            return np.zeros(self.group.size)
        return given["payload_bits"] / uses * (NATS_PER_BIT / self.nats_per_unit)

    def _target_rate_nats(self) -> Floats | None:
        given = self.group.numbers
        if "target_rate_mbps" in given:
            return given["target_rate_mbps"] / given["bandwidth_mhz"] * NATS_PER_BIT
        return given["target_rate"] * self.nats_per_unit if "target_rate" in given else None

    def link(self, snr_db: Floats) -> Link:
        return Link.of(from_db(snr_db), self.sigma, self.min_rate_nats)

    def in_mbps(self, nats: Floats) -> Floats | None:
        bandwidth = self.group.numbers.get("bandwidth_mhz")
        return None if bandwidth is None else nats / NATS_PER_BIT * bandwidth

    def initial_rate_of(self, nats: Floats) -> Floats:
        """In the caller's unit, such that sending it back gives the same figures."""
        if self.initial_rate is not None:
            return self.initial_rate
        if self.nats_per_unit == 1:
            return nats
        # Exactly once or twice the minimum rate must stay so: the schemes change there.
        rate = np.where(
            nats == 2 * self.min_rate_nats, 2 * self.min_rate, nats / self.nats_per_unit
        )
        return np.where(nats == self.min_rate_nats, self.min_rate, rate)

    def faults(self, question: Question) -> Iterator[Fault]:
        """What is wrong with values that are each in range but do not go together."""
        group, unit, min_rate, rate = self.group, self.unit, self.min_rate, self.initial_rate
        if group.has("rx_power_dbm") and (snr_db := self.snr_db) is not None:
            yield Fault(
                (snr_db < SNR_RANGE_DB[0]) | (snr_db > SNR_RANGE_DB[1]),
                lambda row: invalid(
                    "rx_power_dbm",
                    f"Gives an SNR of {snr_db[row]:.2f} dB, outside {SNR_RANGE_DB[0]:g} to "
                    f"{SNR_RANGE_DB[1]:g} dB. Check its sign and unit, and bandwidth_mhz.",
                ),
            )
        most = MAX_MIN_RATE / self.nats_per_unit
        yield Fault(
            min_rate > most,
            lambda row: invalid(
                next(way for way in fields.DELAY_WAYS if group.has(way)),
                f"Gives a minimum rate of {min_rate[row]:.6g} {unit}, and the most is {most:.4g}. "
                "Check the units, or relax the delay limit.",
            ),
        )
        if rate is not None:
            yield from self._rate_faults(rate)
        if question != "rate" and group.choices["objective"] == "throughput":
            yield Fault(
                (min_rate == 0) & group.scheme.variable_length,
                lambda row: invalid(
                    "objective",
                    f"{group.choices['scheme']} has no throughput without a delay limit. "
                    "Give min_rate, or payload_bits with max_channel_uses or max_airtime_ms.",
                ),
            )
        if question == "required_snr" and not group.has(*fields.TARGET_WAYS, "initial_rate"):
            yield Fault(
                min_rate == 0,
                lambda row: invalid(
                    "max_outage",
                    "Any SNR meets an outage target alone, since the rate can go to zero. "
                    "Add target_rate, initial_rate or a delay limit such as min_rate.",
                ),
            )

    def _rate_faults(self, rate: Floats) -> Iterator[Fault]:
        most, unit = MAX_RATE / self.nats_per_unit, self.unit
        yield Fault(
            rate > most, lambda row: invalid("initial_rate", f"Must be at most {most:.4g} {unit}.")
        )
        yield Fault(
            rate < self.min_rate,
            lambda row: invalid(
                "initial_rate",
                f"Is below the minimum rate of {float(self.min_rate[row])!r} {unit}, so round 1 "
                "alone breaks the delay limit. Raise it, or relax the limit.",
            ),
        )
        if self.group.has("payload_bits"):
            yield Fault(
                rate < 1e-250,
                lambda row: invalid("initial_rate", "Makes a packet too long to count. Raise it."),
            )
