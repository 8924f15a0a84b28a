"""Declares the request fields that give the *link*, which is the signal level at the receiver.

A caller gives it in one way only: as an SNR, a received power, an RSRP, or the link budget of
`budget_fields.py`. The noise figure and a bandwidth turn a power into an SNR.

`marks.py` explains the marks that follow Pydantic's `Field` in a declaration, and `requests.py`
puts the fields into requests.
"""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import SNR_RANGE_DB
from service.models.choices import Direction
from service.models.conditions import (
    ASKS_FOR_SNR,
    MOVES,
    given,
    gives,
)
from service.models.declarations import Fields
from service.models.marks import (
    Idle,
    IfAbsent,
    Needs,
    Unit,
    WayToGive,
)

LINK = WayToGive("link")

# Either no link is given, or it is an SNR already.
_NEEDS_NO_NOISE = ~gives(LINK.quantity) | given("snr_db")


class LinkFields(Fields):
    group = "Link"

    snr_db: Annotated[
        float | None,
        Field(ge=SNR_RANGE_DB[0], le=SNR_RANGE_DB[1]),
        Field(description="Mean SNR per channel use at one antenna, in dB; or a measured SINR."),
        Unit("dB", "For a linear SNR give 10·log10 of it; for a received power use rx_power_dbm."),
        LINK,
    ] = None
    rx_power_dbm: Annotated[
        float | None,
        Field(ge=-200, le=60),
        Field(
            description="Mean received power over the whole band, in dBm; not an RSRP. "
            "Needs noise_figure_db and bandwidth_mhz."
        ),
        Unit("dBm"),
        LINK,
        Needs("noise_figure_db"),
        Needs("bandwidth_mhz"),
    ] = None
    noise_figure_db: Annotated[
        float | None,
        Field(ge=0, le=60, description="The receiver's noise figure over kT₀B at 290 K, in dB."),
        Unit("dB"),
        Idle(_NEEDS_NO_NOISE & ~ASKS_FOR_SNR, "without rx_power_dbm"),
        # With a bandwidth, it turns the required SNR into a required power.
        Idle(_NEEDS_NO_NOISE & ASKS_FOR_SNR & ~given("bandwidth_mhz"), "without bandwidth_mhz"),
    ] = None
    bandwidth_mhz: Annotated[
        float | None,
        Field(ge=0.001, le=10_000),
        Field(
            description="Bandwidth, in MHz. Adds the rates in Mbit/s, at one channel use per "
            "second and hertz, less the overhead."
        ),
        Unit("MHz", "If that is in Hz, divide it by 1e6; if in kHz, by 1000."),
    ] = None
    rsrp_dbm: Annotated[
        float | None,
        Field(ge=-200, le=0),
        Field(
            description="Received power of one subcarrier, as a modem reports it, in dBm. "
            "Needs subcarrier_spacing_khz and noise_figure_db. It leaves interference out."
        ),
        Unit("dBm", "For an index from 0 to 127, give the power that it stands for."),
        LINK,
        Needs("subcarrier_spacing_khz", "Add it: 15 for LTE, and mostly 30 for 5G."),
        Needs("noise_figure_db"),
    ] = None
    subcarrier_spacing_khz: Annotated[
        float | None,
        Field(ge=0.1, le=4000),
        Field(
            description="Subcarrier spacing, in kHz: 15 for LTE, mostly 30 for 5G. It is for "
            "rsrp_dbm, and for the warning of a high Doppler shift."
        ),
        Unit("kHz", "If that is in Hz, divide it by 1000."),
        Idle(~given("rsrp_dbm") & ~MOVES, "without rsrp_dbm or a speed"),
    ] = None
    direction: Annotated[
        Direction | None,
        Field(
            description="Who sends; downlink if absent. The tx fields are always the sender's, so "
            "it changes no number."
        ),
        IfAbsent(Direction.DOWNLINK),
    ] = None
