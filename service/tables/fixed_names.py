"""The lists of names that decide how readily a column of an upload is read as a field.

A *field* is one input of a scenario. The *paper's fields* are those of the idealised model in the
paper on predictor-antenna HARQ, and the *real link's* add such things as a link budget, a fading
profile and a modem. `headers`, `sources`, `column_reader` and `columns` use the lists. A column
that is not read is *carried*, which means that it is only copied to the reply.

Never add to the lists. Real logs have columns such as `modem` and `layers` that are not meant for
us, and programs count on having those carried. A new field is in neither list of fields, so its
column is read only if it has no bad cell, and only where it has an effect and conflicts with
nothing.
"""

from service.models.names import Vocabulary

PAPERS_FIELDS = (
    *("snr_db", "rx_power_dbm", "noise_figure_db", "bandwidth_mhz"),
    *("speed_kmh", "mismatch_wavelengths", "correlation", "sigma"),
    *("carrier_ghz", "feedback_delay_ms", "separation_wavelengths", "separation_m"),
    *("scattering", "sigma_model", "nmse_floor_db"),
    *("min_rate", "payload_bits", "max_channel_uses", "max_airtime_ms"),
    *("scheme", "method", "rate_unit", "initial_rate", "objective", "max_outage"),
    *("target_rate", "target_rate_mbps"),
)
"""A column with one of these names is always read."""
REAL_LINK_FIELDS = (
    *("rsrp_dbm", "subcarrier_spacing_khz", "tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi"),
    *("other_losses_db", "path_loss_db", "distance_m", "propagation", "mast_height_m"),
    *("vehicle_height_m", "fading", "delay_spread_ns", "k_factor_db", "rx_antennas", "modem"),
    *("implementation_loss_db", "overhead", "max_latency_ms", "mcs", "max_speed_kmh"),
    "min_speed_kmh",
)
"""A column with one of these names is read if the request shows that it means such fields."""
VOCABULARY = Vocabulary([*PAPERS_FIELDS, "speed_std_kmh", "decoder"])
"""A header that resembles one of these is read or refused, and never carried in silence."""
PAPERS_SCHEMES = (
    *("pa_harq", "pa_harq_adaptive", "open_loop"),
    *("basic_arq", "basic_arq_strict", "diversity"),
)
"""A table counts as written for the paper's model only if its default scheme is one of these."""
