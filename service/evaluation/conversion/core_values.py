"""Converts a request's rates and delay limits to the units of the core (`paharq_core`), and back.

The evaluator makes one `CoreValues` for a table, in which each *row* is one scenario. It also holds
the rows' SNR and prediction error σ. The checks, the solver and the results all read it.

The core's rates are in nats per channel use, and the caller's in nats or bits per channel use, or
in Mbit/s. A packet has up to two HARQ *rounds*, and the *initial rate* is that of round 1. The core
takes a delay limit as a *minimum rate*: the payload over the most channel uses that both rounds may
take together. A *scheme* is a rule for round 2.
"""

import numpy as np

from paharq_core.questions import SCHEMES, SNR_RANGE_DB, Floats, Mask, units
from service.evaluation.conversion import links
from service.evaluation.conversion.budget import Budget
from service.evaluation.conversion.channel import ray_phase_of, sigma_of
from service.evaluation.rows.inputs import NOWHERE, Inputs, anywhere, pick
from service.models.choices import RateUnit
from service.models.real_link_fields import DEFAULT_5G_OVERHEAD

WITH_FEEDBACK = [name for name, scheme in SCHEMES.items() if scheme.uses_feedback]
# These schemes fit round 2 to the request's goal, which is its objective and its outage limit.
FOLLOWING_GOAL = [name for name, scheme in SCHEMES.items() if scheme.follows_goal]


class CoreValues:
    """The converted fields, with one value for each row, and NaN where a field is not given.

    `min_rate` and `two_round_min_rate` are in the caller's unit, as the reply repeats them, and are
    0 with no delay limit. Names that end in `_nats`, and arguments called `nats`, are in the
    core's.
    """

    def __init__(self, inputs: Inputs, sound: Mask) -> None:
        """Only the values of the `sound` rows, which no check has refused, may be used."""
        self.inputs = inputs
        self.in_bits = inputs.rate_unit.is_(RateUnit.BPCU)
        self.nats_per_unit = np.where(self.in_bits & sound, units.NATS_PER_BIT, 1.0)
        self.is_real = links.is_real(inputs)
        """The rows whose link is not one flat Rayleigh path with an ideal code."""
        self.has_mcs = links.has_5g_modem(inputs)
        self.sigma = sigma_of(inputs, sound)
        self.ray_phase = ray_phase_of(inputs, sound) if anywhere(self.is_real) else None
        self.budget = Budget(inputs)
        self.snr_db = np.minimum(self.budget.snr_db, SNR_RANGE_DB[1])
        """The link's mean SNR, capped at the top of the core's range."""
        self.useful_mhz = inputs.bandwidth_mhz.values
        """The channel uses in a microsecond: bandwidth · (1 − overhead) · the TDD time share."""
        if anywhere(self.has_mcs | inputs.overhead.given):
            self.useful_mhz = self.useful_mhz * (1 - self.overhead())
        if anywhere(inputs.time_share.given):
            self.useful_mhz = self.useful_mhz * inputs.time_share.or_default()
        self.may_skip_wait = inputs.max_latency_ms.given & inputs.scheme.is_(*FOLLOWING_GOAL)
        """The rows with a deadline whose scheme may send one round only, and so not wait for
        feedback. Their `min_rate` is for one round, and `two_round_min_rate` allows for the wait.
        In all other rows, the two are equal."""
        self.min_rate = self.two_round_min_rate = self._min_rate(waits=True)
        if anywhere(self.may_skip_wait):
            self.min_rate = pick(self.may_skip_wait, self._min_rate(waits=False), self.min_rate)
        self.min_rate_nats = self.min_rate * self.nats_per_unit
        self.initial_rate_nats = self._initial_rate_nats()
        self.target_rate_nats = self._target_rate_nats()

    def overhead(self) -> Floats:
        """The share that carries no data. If absent, it is 0, or the usual one for a 5G modem."""
        usual = np.where(self.has_mcs, DEFAULT_5G_OVERHEAD, np.zeros(self.inputs.size))
        return self.inputs.overhead.otherwise(usual)

    def waiting_ms(self) -> Floats:
        """The feedback delay for the schemes that wait for feedback, and 0 for the others."""
        return self.inputs.feedback_delay_ms.values * self.inputs.scheme.is_(*WITH_FEEDBACK)

    def _min_rate(self, waits: bool) -> Floats:
        """The delay limit as a rate in the caller's unit: the payload over the channel uses.

        An air time in ms holds 1000 · `useful_mhz` times as many channel uses. If the packet
        `waits`, the air time under a deadline is that deadline less the feedback delay. With no
        time left, the rate is infinite.
        """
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
        """The minimum rate that holds at these initial rates, in the caller's unit.

        It is `two_round_min_rate` where round 1 is short enough to leave time for the feedback.
        """
        if not anywhere(self.may_skip_wait):
            return self.min_rate
        has_time = nats >= self.two_round_min_rate * self.nats_per_unit
        return np.where(has_time, self.two_round_min_rate, self.min_rate)

    def _initial_rate_nats(self) -> Floats:
        """The given initial rate. With a 5G modem it is that of an MCS, or NaN if there is none.

        The MCS is the row's `mcs`, or else the fastest that is not above its `initial_rate`.
        """
        rate = self.inputs.initial_rate.values * self.nats_per_unit
        mcs = self.inputs.mcs.values
        for rows, table in links.mcs_tables(self.inputs):
            index = np.where(np.isnan(mcs[rows]), table.pick(rate[rows]), mcs[rows]).astype(np.intp)
            # An index past the table lands on the appended NaN, and so does the −1 that `pick`
            # gives for a rate below the lowest MCS.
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
        """The row's unit of rate: npcu or bpcu, for nats or bits per channel use."""
        return str(self.inputs.rate_unit.choice(row))

    def in_mbps(self, nats: Floats) -> Floats:
        """A rate in Mbit/s, which is nats / ln 2 · `useful_mhz`, or NaN with no bandwidth."""
        if self.inputs.bandwidth_mhz.given is NOWHERE:
            return self.inputs.nothing
        return nats / units.NATS_PER_BIT * self.useful_mhz

    def rate_in_words(self, nats: float, row: int) -> str:
        """A rate for a message: in the caller's unit, and in Mbit/s too if there is a bandwidth."""
        text = f"{nats / self.nats_per_unit[row]:.6g} {self.unit(row)}"
        mbps = nats / units.NATS_PER_BIT * self.useful_mhz[row]
        return f"{text} ({mbps:.6g} Mbit/s)" if np.isfinite(mbps) else text

    def airtime_ms(self, nats: Floats) -> Floats:
        """How long it takes to send `payload_bits` at this rate."""
        return self.inputs.payload_bits.values / (self.in_mbps(nats) * 1e3)

    def initial_rate_of(self, nats: Floats) -> Floats:
        """An initial rate in the caller's unit, such that sending it back gives the same answer."""
        rate = nats
        if anywhere(self.in_bits):
            # The schemes change their behaviour at exactly once and twice the minimum rate, so
            # rounding in the conversion must not move a rate off those points.
            rate = nats / self.nats_per_unit
            least = self.min_rate_at(nats)
            for times in (2, 1):
                rate = np.where(nats == times * (least * self.nats_per_unit), times * least, rate)
        return pick(
            self.inputs.initial_rate.given & ~self.has_mcs, self.inputs.initial_rate.values, rate
        )
