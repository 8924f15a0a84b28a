"""The link as a budget: from the transmitter's power, over the path, to the receiver."""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import propagation as paths
from service.models.choices import Propagation
from service.models.declarations import Fields, Needs, Unit, WayToGive
from service.models.link_fields import LINK

PATH_LOSS = WayToGive("path loss")
MAX_TX_POWER_DBM = 100

_A_POSITIVE_LOSS = "Give the loss as a positive number."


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
    ] = None
    rx_gain_dbi: Annotated[
        float | None,
        Field(ge=-60, le=80, description="Gain of one receiving antenna, in dBi; 0 if absent."),
        Unit("dBi"),
    ] = None
    other_losses_db: Annotated[
        float | None,
        Field(ge=0, le=200),
        Field(description="Cables, and any margin that no other field holds, in dB."),
        Unit("dB", _A_POSITIVE_LOSS),
    ] = None
    path_loss_db: Annotated[
        float | None,
        Field(ge=0, le=400, description="Path loss between the mast and the vehicle, in dB."),
        Unit("dB", _A_POSITIVE_LOSS),
        PATH_LOSS,
    ] = None
    distance_m: Annotated[
        float | None,
        Field(ge=0, le=paths.FARTHEST_M),
        Field(description="Distance from the mast along the ground, in m. Needs propagation."),
        Unit("m"),
        PATH_LOSS,
        Needs("propagation", f"Add one of {', '.join(paths.PROPAGATIONS)}."),
    ] = None
    propagation: Annotated[
        Propagation | None,
        Field(description="How the path loss grows with distance, at the frequency carrier_ghz."),
    ] = None
    mast_height_m: Annotated[
        float | None,
        Field(ge=1, le=1000),
        Field(description="Height of the mast's antenna, in m. If absent, 35, or 25 in a city."),
        Unit("m"),
    ] = None
    vehicle_height_m: Annotated[
        float | None,
        Field(ge=1, le=100),
        Field(
            description="Height of the vehicle's antennas, in m; "
            f"{paths.DEFAULT_VEHICLE_HEIGHT_M} if absent."
        ),
        Unit("m"),
    ] = None
    coverage_probability: Annotated[
        float | None,
        Field(ge=0.5, le=0.9999),
        Field(
            description="Share of places in which the answer is to be reached, despite the "
            "shadowing (0.95 is 95 %). The budget loses a margin for it."
        ),
        Unit(hint="Give a share, not a percentage: 0.95 is 95 %."),
    ] = None
    shadowing_db: Annotated[
        float | None,
        Field(ge=0, le=20),
        Field(
            description="Standard deviation of the shadowing, in dB. If absent, that of the "
            "propagation model; beside path_loss_db it must be given."
        ),
        Unit("dB"),
    ] = None
