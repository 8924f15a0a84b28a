"""The choices of a scenario. The spec lists each set once, so generated clients get a type."""

from enum import StrEnum
from typing import TYPE_CHECKING

from paharq_core.questions import SCHEMES
from service.models.kinds import enum_of

if TYPE_CHECKING:
    Scheme = str
else:
    Scheme = enum_of(
        "Scheme",
        "\n".join(f"- `{name}`: {scheme.description}" for name, scheme in SCHEMES.items()),
        SCHEMES,
    )


class Method(StrEnum):
    """`exact` evaluates the model. `theorem1` is the paper's approximation for `pa_harq`."""

    EXACT = "exact"
    THEOREM_1 = "theorem1"


class RateUnit(StrEnum):
    """`npcu` is nats per channel use, and `bpcu` bits per channel use."""

    NPCU = "npcu"
    BPCU = "bpcu"


class Scattering(StrEnum):
    """The correlation at a distance of u wavelengths.

    It is J₀(2πu) for `jakes`, exp(−π²u²) for `gaussian` and sin(2πu)/(2πu) for `rectangular`.
    """

    JAKES = "jakes"
    GAUSSIAN = "gaussian"
    RECTANGULAR = "rectangular"


class SigmaModel(StrEnum):
    """`paper` is the paper's equation (5). `conditional` is √(1 − c²), as it would be measured."""

    PAPER = "paper"
    CONDITIONAL = "conditional"


class Objective(StrEnum):
    """`average_rate` is the mean of each packet's rate. `throughput` is data over air time."""

    AVERAGE_RATE = "average_rate"
    THROUGHPUT = "throughput"


class Decoder(StrEnum):
    """`ideal` reaches capacity. `finite_blocklength` has the losses of a short code."""

    IDEAL = "ideal"
    FINITE_BLOCKLENGTH = "finite_blocklength"
