"""The names that the first releases knew. Never add to them.

The first carried every other column through to the reply, and real logs have columns such as
`modem` and `mcs`. So a column of a later name is read only when the caller shows that it is meant.
"""

from service.models.names import Vocabulary

FIELDS = (
    *("snr_db", "rx_power_dbm", "noise_figure_db", "bandwidth_mhz"),
    *("speed_kmh", "mismatch_wavelengths", "correlation", "sigma"),
    *("carrier_ghz", "feedback_delay_ms", "separation_wavelengths", "separation_m"),
    *("scattering", "sigma_model", "nmse_floor_db"),
    *("min_rate", "payload_bits", "max_channel_uses", "max_airtime_ms"),
    *("scheme", "method", "rate_unit", "initial_rate", "objective", "max_outage"),
    *("target_rate", "target_rate_mbps"),
)
SECOND_FIELDS = (
    *("rsrp_dbm", "subcarrier_spacing_khz", "tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi"),
    *("other_losses_db", "path_loss_db", "distance_m", "propagation", "mast_height_m"),
    *("vehicle_height_m", "fading", "delay_spread_ns", "k_factor_db", "rx_antennas", "modem"),
    *("implementation_loss_db", "overhead", "max_latency_ms", "mcs", "max_speed_kmh"),
    "min_speed_kmh",
)
"""Those that the second release added. A still later one is read only if all its values suit it."""
VOCABULARY = Vocabulary([*FIELDS, "speed_std_kmh", "decoder"])
"""A column that resembles one of these was refused, so nothing rests on its being carried."""
SCHEMES = ("pa_harq", "pa_harq_adaptive", "open_loop", "basic_arq", "basic_arq_strict", "diversity")
