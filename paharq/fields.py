"""The keywords of each function, for editors. `make openapi` writes this file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict


class GeometryFields(TypedDict, total=False):
    carrier_ghz: float | None
    """Carrier frequency, in GHz."""
    feedback_delay_ms: float | None
    """Time from round 1 to round 2, in ms."""
    separation_wavelengths: float | None
    """Distance between the antennas, in wavelengths; 1.5 if neither separation is given."""
    separation_m: float | None
    """Distance between the antennas, in metres."""
    scattering: Literal["jakes", "gaussian", "rectangular"] | None
    """How correlation falls with distance."""
    sigma_model: Literal["paper", "conditional"] | None
    """How correlation becomes σ: as in the paper, or conditional to compare with
    measurements."""
    nmse_floor_db: float | None
    """Prediction error that remains at zero mismatch, in dB. Field trials report about −10."""


class MismatchFields(TypedDict, total=False):
    speed_kmh: float | None
    """Vehicle speed, in km/h; negative in reverse."""
    mismatch_wavelengths: float | None
    """Distance from where the channel was predicted to where it is used, in wavelengths."""
    correlation: float | None
    """Correlation of the two antennas' channels (no unit)."""


class SigmaRequest(GeometryFields, MismatchFields, total=False):
    pass


class GoalFields(TypedDict, total=False):
    objective: Literal["average_rate", "throughput"] | None
    """The rate to maximise, and the one that a rate target applies to."""
    max_outage: float | None
    """Highest acceptable share of lost packets (0.01 is 1 %)."""


class InitialRateFields(TypedDict, total=False):
    initial_rate: float | None
    """Rate of round 1, in rate_unit: from the minimum rate up to 50 npcu. A 5G modem takes the
    highest MCS that is not above it."""
    mcs: float | None
    """The rate of round 1 as an index in the modem's MCS table."""


class SchemeFields(TypedDict, total=False):
    scheme: (
        Literal[
            "pa_harq",
            "pa_harq_adaptive",
            "open_loop",
            "basic_arq",
            "basic_arq_strict",
            "diversity",
            "fixed_harq",
            "pa_harq_optimal",
        ]
        | None
    )
    """The transmission scheme."""
    method: Literal["exact", "theorem1"] | None
    """The exact average rate, or the paper's approximation for pa_harq."""
    feedback_bits: float | None
    """Size of the vehicle's answer to round 1, in bits, for pa_harq_optimal. One word means
    stop, and each other asks for a length of its own. Exact if absent."""
    rate_unit: Literal["npcu", "bpcu"] | None
    """Unit of every rate in and out: nats or bits per channel use."""


class DelayLimitFields(TypedDict, total=False):
    min_rate: float | None
    """The delay limit as a least final rate, in rate_unit, up to 49 npcu. 0 or absent: none."""
    payload_bits: float | None
    """Information in one packet, in bits. It sets a 5G code's waterfall."""
    max_channel_uses: float | None
    """The delay limit in channel uses for both rounds. Needs payload_bits."""
    max_airtime_ms: float | None
    """The delay limit as the air time of both rounds without the feedback delay, in ms. Needs
    payload_bits and bandwidth_mhz."""
    max_latency_ms: float | None
    """The delay limit as a deadline, in ms: the air time, and for a scheme with two rounds
    feedback_delay_ms too. Needs payload_bits and bandwidth_mhz."""


class ArrayFields(TypedDict, total=False):
    tx_antennas: float | None
    """Elements of the mast's array: 2, 4, 8, 16, 32, 64 or 128. It goes with a cdl fading. The
    SNR and tx_gain_dbi are then those of one element."""
    beam: Literal["long_term", "measured", "predicted"] | None
    """How the mast aims its array; measured if absent."""


class RealLinkFields(TypedDict, total=False):
    fading: (
        Literal[
            "flat",
            "tdl_a",
            "tdl_b",
            "tdl_c",
            "tdl_d",
            "tdl_e",
            "cdl_a",
            "cdl_b",
            "cdl_c",
            "cdl_d",
            "cdl_e",
        ]
        | None
    )
    """The multipath profile; flat if absent. The others need bandwidth_mhz."""
    delay_spread_ns: float | None
    """RMS delay spread of a profile, in ns; 100 if absent. A rural railway has about 40."""
    k_factor_db: float | None
    """Power of the direct ray over that of all scattered paths, in dB; for flat, tdl_d and
    tdl_e. A rural railway has about 7."""
    rx_antennas: float | None
    """Receive antennas that are combined in a round; 1 if absent."""
    modem: Literal["ideal", "nr_64qam", "nr_256qam", "nr_low_se"] | None
    """The modem and its table of rates; ideal if absent."""
    implementation_loss_db: float | None
    """Your allowance for channel estimation and hardware, in dB; 0 if absent."""
    overhead: float | None
    """Share of bandwidth and time that carries no data. If absent, 0 for the ideal modem and
    0.26 for the 5G ones. For TDD, see time_share."""
    time_share: float | None
    """This direction's share of the time in TDD; 1 if absent. It multiplies what the overhead
    leaves."""


class ChannelFields(MismatchFields, total=False):
    sigma: float | None
    """Prediction error σ (no unit): 0 is a perfect prediction, 1 an independent channel."""


class BudgetFields(TypedDict, total=False):
    tx_power_dbm: float | None
    """Transmit power over the whole band, in dBm. Needs noise_figure_db, bandwidth_mhz, and
    path_loss_db or distance_m."""
    tx_gain_dbi: float | None
    """Gain of the sending antenna, in dBi; 0 if absent."""
    rx_gain_dbi: float | None
    """Gain of one receiving antenna, in dBi; 0 if absent."""
    other_losses_db: float | None
    """Cables, and any margin that no other field holds, in dB."""
    path_loss_db: float | None
    """Path loss between the mast and the vehicle, in dB."""
    distance_m: float | None
    """Distance from the mast along the ground, in m. Needs propagation."""
    propagation: Literal["free_space", "rma_los", "rma_nlos", "uma_los", "uma_nlos"] | None
    """How the path loss grows with distance, at the frequency carrier_ghz."""
    mast_height_m: float | None
    """Height of the mast's antenna, in m. If absent, 35, or 25 in a city."""
    vehicle_height_m: float | None
    """Height of the vehicle's antennas, in m; 1.5 if absent."""
    coverage_probability: float | None
    """Share of places in which the answer is to be reached, despite the shadowing (0.95 is 95
    %). The budget loses a margin for it."""
    shadowing_db: float | None
    """Standard deviation of the shadowing, in dB. If absent, that of the propagation model;
    beside path_loss_db it must be given."""


class LinkFields(TypedDict, total=False):
    snr_db: float | None
    """Mean SNR per channel use at one antenna, in dB; or a measured SINR."""
    rx_power_dbm: float | None
    """Mean received power over the whole band, in dBm; not an RSRP. Needs noise_figure_db and
    bandwidth_mhz."""
    noise_figure_db: float | None
    """The receiver's noise figure over kT₀B at 290 K, in dB."""
    bandwidth_mhz: float | None
    """Bandwidth, in MHz. Adds the rates in Mbit/s, at one channel use per second and hertz, less
    the overhead."""
    rsrp_dbm: float | None
    """Received power of one subcarrier, as a modem reports it, in dBm. Needs
    subcarrier_spacing_khz and noise_figure_db. It leaves interference out."""
    subcarrier_spacing_khz: float | None
    """Subcarrier spacing, in kHz: 15 for LTE, mostly 30 for 5G. It is for rsrp_dbm, and for the
    warning of a high Doppler shift."""
    direction: Literal["downlink", "uplink"] | None
    """Who sends; downlink if absent. The tx fields are always the sender's, so it changes no
    number."""


class ScenarioFields(
    SchemeFields,
    DelayLimitFields,
    ArrayFields,
    RealLinkFields,
    GeometryFields,
    ChannelFields,
    BudgetFields,
    LinkFields,
    total=False,
):
    pass


class RateRequest(GoalFields, InitialRateFields, ScenarioFields, total=False):
    pass


class SpeedRangeFields(TypedDict, total=False):
    max_speed_kmh: float | None
    """Top of a range of speeds, in km/h. The answer is that at the range's worst speed, where
    each speed has its own best settings."""
    min_speed_kmh: float | None
    """Bottom of the range of speeds, in km/h; 0 if absent."""


class OptimizeRequest(SpeedRangeFields, GoalFields, ScenarioFields, total=False):
    pass


class PlanRequest(SpeedRangeFields, GoalFields, InitialRateFields, ScenarioFields, total=False):
    pass


class SimulationFields(TypedDict, total=False):
    trials: float | None
    """Packets to simulate, at most."""
    seed: float | None
    """Random seed; drawn and reported if absent."""
    target_relative_error: float | None
    """Stop once the 95 % half-width is this share of the average rate (0.001 is 0.1 %)."""
    speed_std_kmh: float | None
    """Standard deviation of each packet's speed around speed_kmh, in km/h."""
    decoder: Literal["ideal", "finite_blocklength"] | None
    """Capacity-achieving codes, or the normal approximation for blocks of payload_bits."""


class SimulateRequest(SimulationFields, GoalFields, InitialRateFields, ScenarioFields, total=False):
    pass


class TargetFields(TypedDict, total=False):
    target_rate: float | None
    """The objective to reach, in rate_unit."""
    target_rate_mbps: float | None
    """The objective to reach, in Mbit/s. Needs bandwidth_mhz."""


class Scenario(
    SpeedRangeFields, TargetFields, GoalFields, InitialRateFields, ScenarioFields, total=False
):
    pass


class Batch(Scenario, total=False):
    column: str | Sequence[str] | None
    """What a column is, as FIELD:HEADER; repeatable. FIELD may carry another unit, as speed_mps
    does, or be ignore. HEADER may be a position from 1."""
    header: Literal["auto", "none"] | None
    """Whether the file has a header."""
    sheet: str | int | None
    """A workbook's sheet, by name or number; the first visible if absent."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark of a file whose numbers do not show it."""
    encoding: str | None
    """The code page of a text file that is not UTF."""


class Sweep(Scenario, total=False):
    scenario: Mapping[str, Any] | None
    """For every point."""
    x: Mapping[str, Any] | None
    """The field to sweep, and its values."""
    series: Sequence[Mapping[str, Any]] | None
    """Up to 100 curves; the scenario alone if absent."""
    y: (
        Literal[
            "snr_db",
            "sigma",
            "min_rate",
            "initial_rate",
            "average_rate",
            "throughput",
            "outage_probability",
            "first_round_success_probability",
            "retransmission_probability",
            "average_rate_mbps",
            "throughput_mbps",
            "mean_channel_uses",
            "exact_average_rate",
            "mcs",
            "code_rate",
            "worst_speed_kmh",
            "path_loss_db",
            "rx_power_dbm",
            "worst_latency_ms",
            "shadowing_margin_db",
            "beam_gain_db",
            "max_sounding_period_ms",
            "required_snr_db",
            "margin_db",
            "required_rx_power_dbm",
            "link_snr_db",
            "max_path_loss_db",
            "max_distance_m",
            "link_average_rate",
            "link_throughput",
            "link_average_rate_mbps",
            "link_throughput_mbps",
        ]
        | None
    )
    """The number that a plot shows. JSON and CSV hold them all."""
    title: str | None
    """The heading of a plot or a report."""


class Line(Scenario, total=False):
    mast_spacing_m: float | None
    """Spacing of an endless line with a mast at 0, in m. Without this and masts_m, the largest
    that meets the targets."""
    track_offset_m: float | None
    """From the masts to the track, in m; 50 if absent."""
    neighbour_load: float | None
    """Share of their power that other masts send on this channel; 0 if absent."""
    handover_margin_db: float | None
    """The second strongest mast still serves while it is within this of the strongest, in dB; 3
    if absent."""
    scenario: Mapping[str, Any] | None
    """The downlink: a budget with propagation and no distance, and a goal."""
    uplink: Mapping[str, Any] | None
    """What differs on the uplink: tx_power_dbm and noise_figure_db at least. The two antenna
    gains change places unless they are given. An array is not inherited."""
    masts_m: Sequence[float] | None
    """Places of up to 1,000 masts along the track, rising, in m."""
    positions_m: Sequence[float] | None
    """The places to answer, in m. If absent, an even grid, and the bottom of any dip that it
    would miss."""
    title: str | None
    """The heading of a plot or a report."""
