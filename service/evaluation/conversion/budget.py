"""Works out the link budget: the mean SNR of each scenario, and how far its transmitter reaches.

A *row* is one scenario. It gives its signal level as `snr_db`, or in one of three other ways:

    from rx_power_dbm:  SNR = received power − noise in the bandwidth
    from tx_power_dbm:  the same, with received power = transmit power + both antenna gains
                        − other losses − shadowing margin − path loss
    from rsrp_dbm:      SNR = RSRP − noise in one subcarrier − any allowance for interference

Powers are in dBm, and gains and losses in dB. `CoreValues` makes a `Budget` for each table, and the
planner of a railway line and the reader of RSRP logs make their own.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from paharq_core.questions import Floats, Mask, propagation, shadowing, units
from service.evaluation.rows.inputs import Inputs, anywhere, pick


class Budget:
    """The terms of the link budget, with a value for each row, or NaN where one does not apply."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.noise_dbm = self.path_loss_db = self.radiated_dbm = inputs.nothing
        self.shadowing_margin_db = inputs.nothing
        if anywhere(inputs.bandwidth_mhz.given & inputs.noise_figure_db.given):
            self.noise_dbm = self._noise_dbm(inputs.bandwidth_mhz.values * 1e6)
        self.rx_power_dbm = inputs.rx_power_dbm.values
        if anywhere(from_mast := inputs.tx_power_dbm.given):
            if anywhere(inputs.coverage_probability.given):
                coverage = inputs.coverage_probability.values
                # The margin is the shadowing's standard deviation times Φ⁻¹(coverage).
                self.shadowing_margin_db = shadowing.margin_db(self.shadowing_db, coverage)
            # This is what would be received with no path loss. Unlike an EIRP, it includes the
            # receive gain and the shadowing margin.
            self.radiated_dbm = (
                inputs.tx_power_dbm.values
                + inputs.tx_gain_dbi.or_default()
                + inputs.rx_gain_dbi.or_default()
                - inputs.other_losses_db.or_default()
                - np.nan_to_num(self.shadowing_margin_db)
            )
            by_distance = self._by_model(lambda model, path, rows: model.loss_db(path))
            self.path_loss_db = pick(
                from_mast, inputs.path_loss_db.otherwise(by_distance), inputs.nothing
            )
            self.rx_power_dbm = inputs.rx_power_dbm.otherwise(self.radiated_dbm - self.path_loss_db)
        self.snr_db = inputs.snr_db.values
        if anywhere(inputs.rx_power_dbm.given | from_mast):
            self.snr_db = inputs.snr_db.otherwise(self.rx_power_dbm - self.noise_dbm)
        if anywhere(inputs.rsrp_dbm.given):
            by_rsrp = inputs.rsrp_dbm.values - self.subcarrier_noise_dbm() - inputs.rsrp_excess_db
            self.snr_db = pick(inputs.rsrp_dbm.given, by_rsrp, self.snr_db)

    @cached_property
    def shadowing_db(self) -> Floats:
        """The shadowing's standard deviation: the row's own, or else its propagation model's."""
        inputs = self._inputs
        usual_db = self._by_model(lambda model, path, rows: model.shadowing_db)
        return pick(
            inputs.tx_power_dbm.given, inputs.shadowing_db.otherwise(usual_db), inputs.nothing
        )

    def _noise_dbm(self, bandwidth_hz: Floats) -> Floats:
        """The thermal noise at 290 K: −174 dBm + 10·log10(bandwidth in Hz) + the noise figure."""
        return units.noise_power_dbm(bandwidth_hz, self._inputs.noise_figure_db.values)

    def subcarrier_noise_dbm(self) -> Floats:
        return self._noise_dbm(self._inputs.subcarrier_spacing_khz.values * 1e3)

    def max_path_loss_db(self, required_snr_db: Floats) -> Floats:
        """The path loss at which the SNR is just `required_snr_db`."""
        loss_db: Floats = self.radiated_dbm - (required_snr_db + self.noise_dbm)
        return loss_db

    def reach_m(self, loss_db: Floats) -> Floats:
        """The ground distance up to which the model's path loss is within `loss_db`."""
        return self._by_model(lambda model, path, rows: model.reach_m(path, loss_db[rows]))

    def _by_model(
        self, compute: Callable[[propagation.Propagation, propagation.Path, Mask], Floats | float]
    ) -> Floats:
        """Calls `compute` for each propagation model, with the path and the mask of its rows.

        A row with no model or no transmit power gets NaN.
        """
        inputs = self._inputs
        found = self._inputs.nothing.copy()
        for name, some in inputs.propagation.choices.items():
            model = propagation.PROPAGATIONS[name]
            rows = some & ~np.isnan(inputs.tx_power_dbm.values)
            path = propagation.Path(
                inputs.distance_m.values[rows],
                inputs.carrier_ghz.values[rows] * 1e9,
                inputs.mast_height_m.otherwise(model.default_mast_height_m)[rows],
                inputs.vehicle_height_m.or_default()[rows],
            )
            found[rows] = compute(model, path, rows)
        return found
