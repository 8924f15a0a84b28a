"""The names that the first release knew. Never add to them.

That release carried every other column through to the reply, and real logs have columns such as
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
VOCABULARY = Vocabulary([*FIELDS, "speed_std_kmh", "decoder"])
"""A column that resembles one of these was refused, so nothing rests on its being carried."""
SCHEMES = ("pa_harq", "pa_harq_adaptive", "open_loop", "basic_arq", "basic_arq_strict", "diversity")
