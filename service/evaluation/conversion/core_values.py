"""The fields in the core's units. Every unit is converted here, once."""

import numpy as np

from paharq_core.questions import SCHEMES, SNR_RANGE_DB, Floats, Mask, units
from service.evaluation.conversion import links
from service.evaluation.conversion.budget import Budget
from service.evaluation.conversion.channel import ray_phase_of, sigma_of
from service.evaluation.rows.inputs import NOWHERE, Inputs, anywhere, pick
from service.models.choices import RateUnit
from service.models.real_link_fields import DEFAULT_5G_OVERHEAD

WITH_FEEDBACK = [name for name, scheme in SCHEMES.items() if scheme.uses_feedback]
FOLLOWING_GOAL = [name for name, scheme in SCHEMES.items() if scheme.follows_goal]


class CoreValues:
    """One value for each row, NaN where it is not given.

    `min_rate` is in the caller's unit, as the reply repeats it. Names in `_nats` are the core's.
    """

    def __init__(self, inputs: Inputs, sound: Mask) -> None:
        self.inputs = inputs
        self.in_bits = inputs.rate_unit.is_(RateUnit.BPCU)
        self.nats_per_unit = np.where(self.in_bits & sound, units.NATS_PER_BIT, 1.0)
        self.is_real = links.is_real(inputs)
        self.has_mcs = links.has_5g_modem(inputs)
        self.sigma = sigma_of(inputs, sound)
        self.ray_phase = ray_phase_of(inputs, sound) if anywhere(self.is_real) else None
        self.budget = Budget(inputs)
        self.snr_db = np.minimum(self.budget.snr_db, SNR_RANGE_DB[1])
        self.useful_mhz = inputs.bandwidth_mhz.values
        """Channel uses in a microsecond: the bandwidth less the overhead, in its share of time."""
        if anywhere(self.has_mcs | inputs.overhead.given):
            self.useful_mhz = self.useful_mhz * (1 - self.overhead())
        if anywhere(inputs.time_share.given):
            self.useful_mhz = self.useful_mhz * inputs.time_share.or_default()
        self.may_skip_wait = inputs.max_latency_ms.given & inputs.scheme.is_(*FOLLOWING_GOAL)
        """The rows that may choose one round, whose deadline then holds no feedback delay."""
        self.min_rate = self.two_round_min_rate = self._min_rate(waits=True)
        if anywhere(self.may_skip_wait):
            self.min_rate = pick(self.may_skip_wait, self._min_rate(waits=False), self.min_rate)
        self.min_rate_nats = self.min_rate * self.nats_per_unit
        self.initial_rate_nats = self._initial_rate_nats()
        self.target_rate_nats = self._target_rate_nats()

    def overhead(self) -> Floats:
        usual = np.where(self.has_mcs, DEFAULT_5G_OVERHEAD, np.zeros(self.inputs.size))
        return self.inputs.overhead.otherwise(usual)

    def waiting_ms(self) -> Floats:
        """The feedback delay, for the schemes that wait for it."""
        return self.inputs.feedback_delay_ms.values * self.inputs.scheme.is_(*WITH_FEEDBACK)

    def _min_rate(self, waits: bool) -> Floats:
        inputs = self.inputs
        by_time = inputs.max_airtime_ms.given | inputs.max_latency_ms.given
        if (by_length := by_time | inputs.max_channel_uses.given) is NOWHERE:
            return inputs.min_rate.otherwise(0.0)
        airtime_ms = inputs.max_airtime_ms.otherwise(
            np.maximum(inputs.max_latency_ms.values - self.waiting_ms() * waits, 0)
        )
        uses = inputs.max_channel_uses.otherwise(airtime_ms * self.useful_mhz * 1e3)
        rate = inputs.payload_bits.values / uses * (units.NATS_PER_BIT / self.nats_per_unit)
        return pick(by_length, rate, inputs.min_rate.otherwise(0.0))

    def min_rate_at(self, nats: Floats) -> Floats:
        """The delay limit that holds at these initial rates."""
        if not anywhere(self.may_skip_wait):
            return self.min_rate
        has_time = nats >= self.two_round_min_rate * self.nats_per_unit
        return np.where(has_time, self.two_round_min_rate, self.min_rate)

    def _initial_rate_nats(self) -> Floats:
        """With a 5G modem it is the rate of an MCS, and NaN if there is no such MCS."""
        rate = self.inputs.initial_rate.values * self.nats_per_unit
        mcs = self.inputs.mcs.values
        for rows, table in links.mcs_tables(self.inputs):
            index = np.where(np.isnan(mcs[rows]), table.pick(rate[rows]), mcs[rows]).astype(np.intp)
            rate[rows] = np.append(table.rate, np.nan)[np.minimum(index, table.rate.size)]
        return rate

    def _target_rate_nats(self) -> Floats:
        in_mbps = self.inputs.target_rate_mbps
        rate = self.inputs.target_rate
        nats = rate.values * self.nats_per_unit
        if in_mbps.given is NOWHERE:
            return nats
        return pick(in_mbps.given, in_mbps.values / self.useful_mhz * units.NATS_PER_BIT, nats)

    def unit(self, row: int) -> str:
        return str(self.inputs.rate_unit.choice(row))

    def in_mbps(self, nats: Floats) -> Floats:
        if self.inputs.bandwidth_mhz.given is NOWHERE:
            return self.inputs.nothing
        return nats / units.NATS_PER_BIT * self.useful_mhz

    def rate_in_words(self, nats: float, row: int) -> str:
        """In the caller's unit, and in Mbit/s too if there is a bandwidth."""
        text = f"{nats / self.nats_per_unit[row]:.6g} {self.unit(row)}"
        mbps = nats / units.NATS_PER_BIT * self.useful_mhz[row]
        return f"{text} ({mbps:.6g} Mbit/s)" if np.isfinite(mbps) else text

    def airtime_ms(self, nats: Floats) -> Floats:
        """How long a packet takes at this rate."""
        return self.inputs.payload_bits.values / (self.in_mbps(nats) * 1e3)

    def initial_rate_of(self, nats: Floats) -> Floats:
        """In the caller's unit, such that sending it back gives the same answer."""
        rate = nats
        if anywhere(self.in_bits):
            # Exactly once or twice the minimum rate must stay so: the schemes change there.
            rate = nats / self.nats_per_unit
            least = self.min_rate_at(nats)
            for times in (2, 1):
                rate = np.where(nats == times * (least * self.nats_per_unit), times * least, rate)
        return pick(
            self.inputs.initial_rate.given & ~self.has_mcs, self.inputs.initial_rate.values, rate
        )
