"""The options of the request fields that take one of a few names, such as `fading`.

Each set is an enumeration, which the OpenAPI spec lists once, so generated clients get a type for
it. The docstrings of the classes appear in the spec. "The paper" is arXiv:2004.01423, whose model
the service computes.
"""

from enum import StrEnum
from typing import TYPE_CHECKING

from paharq_core.questions import SCHEMES
from service.models.value_types import enum_of

# A scheme is a rule for retransmission. The core lists the schemes, so this enumeration is built at
# run time, and a type checker sees a string.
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


class Fading(StrEnum):
    """`flat` is one path. The others are the delay lines of 3GPP TR 38.901.

    For one antenna on the mast, `tdl_a`, `tdl_b` and `tdl_c` have no line of sight, and `tdl_d` and
    `tdl_e` have one. For an array, `cdl_a`, `cdl_b` and `cdl_c` have none, and `cdl_d` and `cdl_e`
    have one.
    """

    FLAT = "flat"
    TDL_A = "tdl_a"
    TDL_B = "tdl_b"
    TDL_C = "tdl_c"
    TDL_D = "tdl_d"
    TDL_E = "tdl_e"
    CDL_A = "cdl_a"
    CDL_B = "cdl_b"
    CDL_C = "cdl_c"
    CDL_D = "cdl_d"
    CDL_E = "cdl_e"


class Beam(StrEnum):
    """`long_term` is one fixed beam. `measured` follows the channel, one feedback delay late.

    `predicted` follows what a predictor antenna sounded at the spot where the beam is used.
    """

    LONG_TERM = "long_term"
    MEASURED = "measured"
    PREDICTED = "predicted"


class Direction(StrEnum):
    """On the `downlink` the mast sends, and on the `uplink` the vehicle."""

    DOWNLINK = "downlink"
    UPLINK = "uplink"


class Modem(StrEnum):
    """`ideal` reaches capacity at any rate. The others are 5G modems with LDPC codes.

    `nr_64qam`, `nr_256qam` and `nr_low_se` have MCS tables 1, 2 and 3 of 3GPP TS 38.214.
    """

    IDEAL = "ideal"
    NR_64QAM = "nr_64qam"
    NR_256QAM = "nr_256qam"
    NR_LOW_SE = "nr_low_se"


class Propagation(StrEnum):
    """`free_space` has no ground and no obstacle. The others are macro cells of 3GPP TR 38.901.

    `rma_los` and `rma_nlos` are rural, and `uma_los` and `uma_nlos` urban, with a line of sight
    and without one.
    """

    FREE_SPACE = "free_space"
    RMA_LOS = "rma_los"
    RMA_NLOS = "rma_nlos"
    UMA_LOS = "uma_los"
    UMA_NLOS = "uma_nlos"
