"""The fields in the core's units. Every unit is converted here, once."""

import numpy as np

from paharq_core.questions import Floats, Mask, units
from service.evaluation.channel import sigma_of
from service.evaluation.inputs import NOWHERE, Inputs, anywhere, pick
from service.models.choices import RateUnit


class CoreValues:
    """One value for each row, NaN where it is not given.

    `min_rate` is in the caller's unit, as the reply repeats it. Names in `_nats` are the core's.
    """

    def __init__(self, inputs: Inputs, sound: Mask) -> None:
        self.inputs = inputs
        self.in_bits = inputs.rate_unit.is_(RateUnit.BPCU)
        self.nats_per_unit = np.where(self.in_bits & sound, units.NATS_PER_BIT, 1.0)
        self.sigma = sigma_of(inputs, sound)
        self.noise_dbm = self._noise_dbm()
        self.link_snr_db = self._link_snr_db()
        self.min_rate = self._min_rate()
        self.min_rate_nats = self.min_rate * self.nats_per_unit
        self.initial_rate_nats = inputs.initial_rate.values * self.nats_per_unit
        self.target_rate_nats = self._target_rate_nats()

    def _noise_dbm(self) -> Floats:
        bandwidth, noise_figure = self.inputs.bandwidth_mhz, self.inputs.noise_figure_db
        if not anywhere(bandwidth.given & noise_figure.given):
            return self.inputs.nothing
        return units.noise_power_dbm(bandwidth.values * 1e6, noise_figure.values)

    def _link_snr_db(self) -> Floats:
        inputs, snr_db = self.inputs, self.inputs.snr_db.values
        if anywhere(inputs.rx_power_dbm.given):
            snr_db = inputs.snr_db.otherwise(inputs.rx_power_dbm.values - self.noise_dbm)
        if anywhere(inputs.rsrp_dbm.given):
            subcarrier_hz = inputs.subcarrier_spacing_khz.values * 1e3
            noise_dbm = units.noise_power_dbm(subcarrier_hz, inputs.noise_figure_db.values)
            snr_db = pick(inputs.rsrp_dbm.given, inputs.rsrp_dbm.values - noise_dbm, snr_db)
        return snr_db

    def _min_rate(self) -> Floats:
        inputs = self.inputs
        by_length = inputs.max_channel_uses.given | inputs.max_airtime_ms.given
        if by_length is NOWHERE:
            return inputs.min_rate.otherwise(0.0)
        uses = inputs.max_channel_uses.otherwise(
            inputs.max_airtime_ms.values * inputs.bandwidth_mhz.values * 1e3
        )
        rate = inputs.payload_bits.values / uses * (units.NATS_PER_BIT / self.nats_per_unit)
        return pick(by_length, rate, inputs.min_rate.otherwise(0.0))

    def _target_rate_nats(self) -> Floats:
        in_mbps, rate = self.inputs.target_rate_mbps, self.inputs.target_rate
        nats = rate.values * self.nats_per_unit
        if in_mbps.given is NOWHERE:
            return nats
        bits = in_mbps.values / self.inputs.bandwidth_mhz.values
        return pick(in_mbps.given, bits * units.NATS_PER_BIT, nats)

    def unit(self, row: int) -> str:
        return str(self.inputs.rate_unit.choice(row))

    def in_mbps(self, nats: Floats) -> Floats:
        bandwidth = self.inputs.bandwidth_mhz
        if bandwidth.given is NOWHERE:
            return self.inputs.nothing
        return nats / units.NATS_PER_BIT * bandwidth.values

    def initial_rate_of(self, nats: Floats) -> Floats:
        """In the caller's unit, such that sending it back gives the same answer."""
        rate = nats
        if anywhere(self.in_bits):
            # Exactly once or twice the minimum rate must stay so: the schemes change there.
            rate = nats / self.nats_per_unit
            for times in (2, 1):
                rate = np.where(nats == times * self.min_rate_nats, times * self.min_rate, rate)
        return self.inputs.initial_rate.otherwise(rate)
