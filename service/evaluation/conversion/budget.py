"""The link's SNR, whichever way it is given, and how far a transmitter reaches."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from paharq_core.questions import Floats, Mask, propagation, shadowing, units
from service.evaluation.rows.inputs import Inputs, anywhere, pick


class Budget:
    """One value for each row, NaN where it does not apply."""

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
                self.shadowing_margin_db = shadowing.margin_db(self.shadowing_db, coverage)
            # What would be received with no path loss.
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
        inputs = self._inputs
        usual_db = self._by_model(lambda model, path, rows: model.shadowing_db)
        return pick(
            inputs.tx_power_dbm.given, inputs.shadowing_db.otherwise(usual_db), inputs.nothing
        )

    def _noise_dbm(self, bandwidth_hz: Floats) -> Floats:
        return units.noise_power_dbm(bandwidth_hz, self._inputs.noise_figure_db.values)

    def subcarrier_noise_dbm(self) -> Floats:
        return self._noise_dbm(self._inputs.subcarrier_spacing_khz.values * 1e3)

    def max_path_loss_db(self, required_snr_db: Floats) -> Floats:
        loss_db: Floats = self.radiated_dbm - (required_snr_db + self.noise_dbm)
        return loss_db

    def reach_m(self, loss_db: Floats) -> Floats:
        return self._by_model(lambda model, path, rows: model.reach_m(path, loss_db[rows]))

    def _by_model(
        self, compute: Callable[[propagation.Propagation, propagation.Path, Mask], Floats | float]
    ) -> Floats:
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
