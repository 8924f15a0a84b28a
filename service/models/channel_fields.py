"""Declares the request fields for how well the front antenna predicts the rear one's channel.

The vehicle's front antenna receives round 1 of a packet. One feedback delay later, the rear antenna
receives round 2 at nearly the same spot. The *mismatch* is the distance by which it misses that
spot. The speed and the *geometry* (carrier, delay and antenna separation) set the mismatch, which
sets the correlation, which sets the prediction error σ. A caller gives the *channel* at any one
step of that chain, or as a range of speeds.

`marks.py` explains the marks that follow Pydantic's `Field` in a declaration, and `requests.py`
puts the fields into requests.
"""

from typing import Annotated

from pydantic import Field

from service.models.choices import Scattering, SigmaModel
from service.models.conditions import (
    FROM_MAST,
    HAS_ARRAY,
    HAS_UNAIDED_BEAM,
    WAITS_FOR_FEEDBACK,
    Condition,
    given,
)
from service.models.declarations import Fields
from service.models.marks import (
    Idle,
    IfAbsent,
    Label,
    Unit,
    WayToGive,
)

CHANNEL = WayToGive("channel")
SEPARATION = WayToGive("separation")
DEFAULT_SEPARATION_WAVELENGTHS = 1.5

# Each of these ways to give the channel takes the place of more of the geometry than the last.
_WAYS_WITH_NO_SPEED = ("mismatch_wavelengths", "correlation", "sigma")
_WITH_AN_ARRAY = Idle(HAS_ARRAY, "with an array")
_WITH_AN_UNAIDED_BEAM = Idle(HAS_UNAIDED_BEAM, "unless beam is predicted")
# The carrier also sets the path loss of a propagation model.
_IS_ON_A_PATH = FROM_MAST & given("propagation")
# The feedback delay also uses up some of a deadline, if the scheme waits for feedback.
_WAIT_COUNTS = given("max_latency_ms") & WAITS_FOR_FEEDBACK


def _idle_beside(*ways: str, unless: Condition | None = None) -> list[Idle]:
    """Marks that say a field has no effect beside any of `ways`, except where `unless` holds."""
    return [
        Idle(given(way) if unless is None else given(way) & ~unless, f"when {way} is given")
        for way in ways
    ]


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


# `sigma` is apart from the other ways, since the route /sigma computes it and does not take it.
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
        Label("prediction error σ"),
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
        Label(on_page="Any speed up to"),
    ] = None
    min_speed_kmh: Annotated[
        float | None,
        Field(ge=0, le=10_000, description="Bottom of the range of speeds, in km/h; 0 if absent."),
        Unit("km/h"),
        Label(on_page="Lowest speed"),
        IfAbsent(0.0),
        Idle(~given("max_speed_kmh"), "without max_speed_kmh"),
    ] = None


class GeometryFields(Fields):
    group = "Antennas and prediction"

    carrier_ghz: Annotated[
        float,
        Field(ge=0.01, le=330, description="Carrier frequency, in GHz."),
        Unit("GHz", "If that is in Hz, divide it by 1e9; if in MHz, by 1000."),
        *_idle_beside(*_WAYS_WITH_NO_SPEED, unless=_IS_ON_A_PATH),
    ] = 2.68
    feedback_delay_ms: Annotated[
        float,
        Field(ge=0.01, le=1000, description="Time from round 1 to round 2, in ms."),
        Unit("ms", "If that is in seconds, multiply it by 1000; if in µs, divide it by 1000."),
        *_idle_beside(*_WAYS_WITH_NO_SPEED, unless=_WAIT_COUNTS),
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
        IfAbsent(DEFAULT_SEPARATION_WAVELENGTHS),
        *_idle_beside(*_WAYS_WITH_NO_SPEED),
        _WITH_AN_UNAIDED_BEAM,
    ] = None
    separation_m: Annotated[
        float | None,
        Field(ge=0, le=100, description="Distance between the antennas, in metres."),
        Unit("m", "If that is in mm, divide it by 1000."),
        SEPARATION,
        *_idle_beside(*_WAYS_WITH_NO_SPEED),
        _WITH_AN_UNAIDED_BEAM,
    ] = None
    scattering: Annotated[
        Scattering,
        Field(description="How correlation falls with distance."),
        *_idle_beside("correlation", "sigma"),
        _WITH_AN_ARRAY,
    ] = Scattering.JAKES
    sigma_model: Annotated[
        SigmaModel,
        Field(
            description="How correlation becomes σ: as in the paper, or conditional to compare "
            "with measurements."
        ),
        Label(on_page="σ model"),
        *_idle_beside("sigma"),
        _WITH_AN_ARRAY,
    ] = SigmaModel.PAPER
    nmse_floor_db: Annotated[
        float | None,
        Field(ge=-400, le=0),
        Field(
            description="Prediction error that remains at zero mismatch, in dB. Field trials "
            "report about −10."
        ),
        Unit("dB", "An NMSE of 0.1 is -10 dB."),
        _WITH_AN_UNAIDED_BEAM,
    ] = None
