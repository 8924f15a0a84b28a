"""Declares the request fields of a *real link*: multipath fading, antennas, a modem and overhead.

With none of these, the link is that of the PA-HARQ paper, which is one flat Rayleigh path and a
code that reaches capacity.

`marks.py` explains the marks that follow Pydantic's `Field` in a declaration, and `requests.py`
puts the fields into requests.
"""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import real_link
from service.models.choices import Fading, Modem
from service.models.conditions import (
    IS_WIDEBAND,
    given,
    is_one_of,
)
from service.models.declarations import Fields
from service.models.marks import (
    Idle,
    IfAbsent,
    Label,
    OfLink,
    RuledOut,
    Unit,
)

_DEFAULT_DELAY_SPREAD_NS = 100.0
# This covers the guard bands and cyclic prefix of 20 MHz at 30 kHz, and 14 % for pilots and
# control.
DEFAULT_5G_OVERHEAD = 0.26

_WITHOUT_BANDWIDTH = Idle(~given("bandwidth_mhz"), "without bandwidth_mhz")
_HAS_NO_DIRECT_RAY = IS_WIDEBAND & ~is_one_of("fading", *real_link.FADINGS_WITH_RAY)


def _from_db(level_db: float) -> float:
    return float(10 ** (level_db / 10))


class RealLinkFields(Fields):
    group = "Real link"

    fading: Annotated[
        Fading | None,
        Field(description="The multipath profile; flat if absent. The others need bandwidth_mhz."),
        IfAbsent(real_link.FLAT),
        OfLink("fading", is_of_channel=True),
    ] = None
    delay_spread_ns: Annotated[
        float | None,
        Field(ge=0, le=1000),
        Field(
            description="RMS delay spread of a profile, in ns; "
            f"{_DEFAULT_DELAY_SPREAD_NS:g} if absent. A rural railway has about 40."
        ),
        Unit("ns"),
        IfAbsent(_DEFAULT_DELAY_SPREAD_NS),
        Idle(~IS_WIDEBAND, "on flat fading"),
    ] = None
    k_factor_db: Annotated[
        float | None,
        Field(ge=real_link.K_FACTOR_RANGE_DB[0], le=real_link.K_FACTOR_RANGE_DB[1]),
        Field(
            description="Power of the direct ray over that of all scattered paths, in dB; for "
            "flat, tdl_d and tdl_e. A rural railway has about 7."
        ),
        Unit("dB", "For a linear K-factor give 10·log10 of it."),
        IfAbsent(in_words="the profile's own K-factor, or no direct ray"),
        RuledOut(_HAS_NO_DIRECT_RAY),
        OfLink("k_factor", _from_db, is_of_channel=True),
    ] = None
    rx_antennas: Annotated[
        int | None,
        Field(ge=1, le=real_link.MAX_ANTENNAS // 2),  # a comparison combines twice as many
        Field(description="Receive antennas that are combined in a round; 1 if absent."),
        Label("receive antennas"),
        IfAbsent(1),
        OfLink("rx_antennas", int, is_of_channel=True),
    ] = None
    modem: Annotated[
        Modem | None,
        Field(description="The modem and its table of rates; ideal if absent."),
        IfAbsent(Modem.IDEAL),
        OfLink("modem"),
    ] = None
    implementation_loss_db: Annotated[
        float | None,
        Field(ge=0, le=real_link.MAX_IMPLEMENTATION_LOSS_DB),
        Field(
            description="Your allowance for channel estimation and hardware, in dB; 0 if absent."
        ),
        Unit("dB", "Give the loss as a positive number."),
        IfAbsent(0.0),
        OfLink("implementation_loss", _from_db),
    ] = None
    overhead: Annotated[
        float | None,
        Field(ge=0, le=0.95),
        Field(
            description="Share of bandwidth and time that carries no data. If absent, 0 for the "
            f"ideal modem and {DEFAULT_5G_OVERHEAD} for the 5G ones. For TDD, see time_share."
        ),
        Unit(hint="Give a share, not a percentage: 0.26 is 26 %."),
        IfAbsent(in_words="the modem's usual overhead"),
        _WITHOUT_BANDWIDTH,
    ] = None
    time_share: Annotated[
        float | None,
        Field(gt=0, le=1),
        Field(
            description="This direction's share of the time in TDD; 1 if absent. It multiplies "
            "what the overhead leaves."
        ),
        Unit(hint="Give a share, not a percentage: 0.7 is 70 %."),
        IfAbsent(1.0),
        _WITHOUT_BANDWIDTH,
    ] = None
