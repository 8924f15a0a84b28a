"""The channel and the modem of a real link. With none of these, the link is the paper's.

None has a default that Pydantic knows of. A generated client would send it, and a table would
take that as the caller's wish to have such columns read.
"""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import real_link
from service.models.choices import Fading, Modem
from service.models.declarations import Fields, Unit

DEFAULT_DELAY_SPREAD_NS = 100.0
# Guard bands and the cyclic prefix of 20 MHz at 30 kHz, and 14 % for pilots and control.
DEFAULT_5G_OVERHEAD = 0.26


class RealLinkFields(Fields):
    group = "Real link"

    fading: Annotated[
        Fading | None,
        Field(description="The multipath profile; flat if absent. The others need bandwidth_mhz."),
    ] = None
    delay_spread_ns: Annotated[
        float | None,
        Field(ge=0, le=1000),
        Field(
            description="RMS delay spread of a profile, in ns; "
            f"{DEFAULT_DELAY_SPREAD_NS:g} if absent. A rural railway has about 40."
        ),
        Unit("ns"),
    ] = None
    k_factor_db: Annotated[
        float | None,
        Field(ge=real_link.K_FACTOR_RANGE_DB[0], le=real_link.K_FACTOR_RANGE_DB[1]),
        Field(
            description="Power of the direct ray over that of all scattered paths, in dB; for "
            "flat, tdl_d and tdl_e. A rural railway has about 7."
        ),
        Unit("dB", "For a linear K-factor give 10·log10 of it."),
    ] = None
    rx_antennas: Annotated[
        int | None,
        Field(ge=1, le=real_link.MAX_ANTENNAS // 2),  # a comparison combines twice as many
        Field(description="Receive antennas that are combined in a round; 1 if absent."),
    ] = None
    modem: Annotated[
        Modem | None, Field(description="The modem and its table of rates; ideal if absent.")
    ] = None
    implementation_loss_db: Annotated[
        float | None,
        Field(ge=0, le=real_link.MAX_IMPLEMENTATION_LOSS_DB),
        Field(
            description="Your allowance for channel estimation and hardware, in dB; 0 if absent."
        ),
        Unit("dB", "Give the loss as a positive number."),
    ] = None
    overhead: Annotated[
        float | None,
        Field(ge=0, le=0.95),
        Field(
            description="Share of bandwidth and time that carries no data. If absent, 0 for the "
            f"ideal modem and {DEFAULT_5G_OVERHEAD} for the 5G ones. For TDD, see time_share."
        ),
        Unit(hint="Give a share, not a percentage: 0.26 is 26 %."),
    ] = None
    time_share: Annotated[
        float | None,
        Field(gt=0, le=1),
        Field(
            description="This direction's share of the time in TDD; 1 if absent. It multiplies "
            "what the overhead leaves."
        ),
        Unit(hint="Give a share, not a percentage: 0.7 is 70 %."),
    ] = None
