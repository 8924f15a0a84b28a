"""Declares the request fields of a link budget: the transmit power, the gains and the losses.

A budget is one way to give the *link*, which is the signal level at the receiver. `link_fields.py`
has the others. The caller chooses it by giving `tx_power_dbm`, which is the condition `FROM_MAST`.

`marks.py` explains the marks that follow Pydantic's `Field` in a declaration, and `requests.py`
puts the fields into requests.
"""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import propagation as paths
from service.models.choices import Propagation
from service.models.conditions import (
    ASKS_FOR_SNR,
    FROM_MAST,
    given,
)
from service.models.declarations import Fields
from service.models.link_fields import LINK
from service.models.marks import (
    Idle,
    IfAbsent,
    Label,
    Needs,
    Unit,
    WayToGive,
)

PATH_LOSS = WayToGive("path loss")
MAX_TX_POWER_DBM = 100

_A_POSITIVE_LOSS = "Give the loss as a positive number."
_WITHOUT_POWER = Idle(~FROM_MAST, "without tx_power_dbm")
_WITHOUT_MODEL = Idle(FROM_MAST & ~given("propagation"), "without propagation")
# A known path loss takes the place of the propagation model. But /required-snr still finds a range
# by the model, and /line needs it, so the web page keeps these fields in its form.
_BESIDE_KNOWN_LOSS = Idle(
    FROM_MAST & given("path_loss_db") & given("propagation") & ~ASKS_FOR_SNR,
    "when path_loss_db is given",
    on_page=False,
)


class BudgetFields(Fields):
    group = "Transmitter and path"

    tx_power_dbm: Annotated[
        float | None,
        Field(ge=-60, le=MAX_TX_POWER_DBM),
        Field(
            description="Transmit power over the whole band, in dBm. Needs noise_figure_db, "
            "bandwidth_mhz, and path_loss_db or distance_m."
        ),
        Unit("dBm", "1 W is 30 dBm."),
        LINK,
        Needs("noise_figure_db"),
        Needs("bandwidth_mhz"),
    ] = None
    tx_gain_dbi: Annotated[
        float | None,
        Field(ge=-60, le=80, description="Gain of the sending antenna, in dBi; 0 if absent."),
        Unit("dBi"),
        IfAbsent(0.0),
        _WITHOUT_POWER,
    ] = None
    rx_gain_dbi: Annotated[
        float | None,
        Field(ge=-60, le=80, description="Gain of one receiving antenna, in dBi; 0 if absent."),
        Unit("dBi"),
        Label("receive gain"),
        IfAbsent(0.0),
        _WITHOUT_POWER,
    ] = None
    other_losses_db: Annotated[
        float | None,
        Field(ge=0, le=200),
        Field(description="Cables, and any margin that no other field holds, in dB."),
        Unit("dB", _A_POSITIVE_LOSS),
        IfAbsent(0.0),
        _WITHOUT_POWER,
    ] = None
    path_loss_db: Annotated[
        float | None,
        Field(ge=0, le=400, description="Path loss between the mast and the vehicle, in dB."),
        Unit("dB", _A_POSITIVE_LOSS),
        PATH_LOSS,
        _WITHOUT_POWER,
    ] = None
    distance_m: Annotated[
        float | None,
        Field(ge=0, le=paths.FARTHEST_M),
        Field(description="Distance from the mast along the ground, in m. Needs propagation."),
        Unit("m"),
        PATH_LOSS,
        Needs("propagation", f"Add one of {', '.join(paths.PROPAGATIONS)}."),
        _WITHOUT_POWER,
    ] = None
    propagation: Annotated[
        Propagation | None,
        Field(description="How the path loss grows with distance, at the frequency carrier_ghz."),
        _WITHOUT_POWER,
        _BESIDE_KNOWN_LOSS,
    ] = None
    mast_height_m: Annotated[
        float | None,
        Field(ge=1, le=1000),
        Field(description="Height of the mast's antenna, in m. If absent, 35, or 25 in a city."),
        Unit("m"),
        IfAbsent(in_words="the propagation model's usual height"),
        _WITHOUT_POWER,
        _WITHOUT_MODEL,
        _BESIDE_KNOWN_LOSS,
    ] = None
    vehicle_height_m: Annotated[
        float | None,
        Field(ge=1, le=100),
        Field(
            description="Height of the vehicle's antennas, in m; "
            f"{paths.DEFAULT_VEHICLE_HEIGHT_M} if absent."
        ),
        Unit("m"),
        IfAbsent(paths.DEFAULT_VEHICLE_HEIGHT_M),
        _WITHOUT_POWER,
        _WITHOUT_MODEL,
        _BESIDE_KNOWN_LOSS,
    ] = None
    coverage_probability: Annotated[
        float | None,
        Field(ge=0.5, le=0.9999),
        Field(
            description="Share of places in which the answer is to be reached, despite the "
            "shadowing (0.95 is 95 %). The budget loses a margin for it."
        ),
        Unit(hint="Give a share, not a percentage: 0.95 is 95 %."),
        Label(on_page="Coverage"),
        IfAbsent(in_words="no margin for shadowing"),
        _WITHOUT_POWER,
    ] = None
    shadowing_db: Annotated[
        float | None,
        Field(ge=0, le=20),
        Field(
            description="Standard deviation of the shadowing, in dB. If absent, that of the "
            "propagation model; beside path_loss_db it must be given."
        ),
        Unit("dB"),
        IfAbsent(in_words="the propagation model's usual shadowing"),
        _WITHOUT_POWER,
        Idle(FROM_MAST & ~given("coverage_probability"), "without coverage_probability"),
    ] = None
