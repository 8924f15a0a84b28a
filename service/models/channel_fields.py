"""How well the front antenna predicts the channel of the rear one."""

from typing import Annotated

from pydantic import Field

from service.models.choices import Scattering, SigmaModel
from service.models.declarations import Fields, Unit, WayToGive

CHANNEL = WayToGive("channel")
SEPARATION = WayToGive("separation")
DEFAULT_SEPARATION_WAVELENGTHS = 1.5


class MismatchFields(Fields):
    group = "Channel"

    speed_kmh: Annotated[
        float | None,
        Field(ge=-10_000, le=10_000, description="Vehicle speed, in km/h; negative in reverse."),
        Unit("km/h"),
        CHANNEL,
    ] = None
    mismatch_wavelengths: Annotated[
        float | None,
        Field(ge=0, le=1e6),
        Field(
            description="Distance from where the channel was predicted to where it is used, in "
            "wavelengths."
        ),
        Unit("wavelengths"),
        CHANNEL,
    ] = None
    correlation: Annotated[
        float | None,
        Field(ge=-1, le=1, description="Correlation of the two antennas' channels (no unit)."),
        Unit(hint="If that is a percentage, divide it by 100."),
        CHANNEL,
    ] = None


class ChannelFields(MismatchFields):
    sigma: Annotated[
        float | None,
        Field(ge=0, le=1),
        Field(
            description="Prediction error σ (no unit): 0 is a perfect prediction, 1 an "
            "independent channel."
        ),
        Unit(hint="For an NMSE in dB, give sigma 0 and nmse_floor_db."),
        CHANNEL,
    ] = None


class SpeedRangeFields(Fields):
    group = "Channel"

    max_speed_kmh: Annotated[
        float | None,
        Field(ge=0, le=10_000),
        Field(
            description="Top of a range of speeds, in km/h. The answer is that at the range's "
            "worst speed, where each speed has its own best settings."
        ),
        Unit("km/h"),
        CHANNEL,
    ] = None
    min_speed_kmh: Annotated[
        float | None,
        Field(ge=0, le=10_000, description="Bottom of the range of speeds, in km/h; 0 if absent."),
        Unit("km/h"),
    ] = None


class GeometryFields(Fields):
    group = "Antennas and prediction"

    carrier_ghz: Annotated[
        float,
        Field(ge=0.01, le=330, description="Carrier frequency, in GHz."),
        Unit("GHz", "If that is in Hz, divide it by 1e9; if in MHz, by 1000."),
    ] = 2.68
    feedback_delay_ms: Annotated[
        float,
        Field(ge=0.01, le=1000, description="Time from round 1 to round 2, in ms."),
        Unit("ms", "If that is in seconds, multiply it by 1000; if in µs, divide it by 1000."),
    ] = 5.0
    separation_wavelengths: Annotated[
        float | None,
        Field(ge=0, le=100_000),
        Field(
            description="Distance between the antennas, in wavelengths; "
            f"{DEFAULT_SEPARATION_WAVELENGTHS} if neither separation is given."
        ),
        Unit("wavelengths"),
        SEPARATION,
    ] = None
    separation_m: Annotated[
        float | None,
        Field(ge=0, le=100, description="Distance between the antennas, in metres."),
        Unit("m", "If that is in mm, divide it by 1000."),
        SEPARATION,
    ] = None
    scattering: Annotated[Scattering, Field(description="How correlation falls with distance.")] = (
        Scattering.JAKES
    )
    sigma_model: Annotated[
        SigmaModel,
        Field(
            description="How correlation becomes σ: as in the paper, or conditional to compare "
            "with measurements."
        ),
    ] = SigmaModel.PAPER
    nmse_floor_db: Annotated[
        float | None,
        Field(ge=-400, le=0),
        Field(
            description="Prediction error that remains at zero mismatch, in dB. Field trials "
            "report about −10."
        ),
        Unit("dB", "An NMSE of 0.1 is -10 dB."),
    ] = None
