"""Delay-limited rates of predictor-antenna links with HARQ, on NumPy and SciPy alone.

A vehicle has a *predictor antenna* in front and a receive antenna behind it. Round 1 of a packet
goes to the first. If it fails, round 2 brings more redundancy to the second, which by then stands
near the same spot. So the base station knows that channel in advance, up to a prediction error σ,
and can make round 2 just as long as it needs to be within a delay limit.

- `evaluate`, `optimize` and `required_snr` give the `Performance` at an initial rate, at the best
  one, and the SNR that a target needs. `plan` gives the lengths of round 2 as a `Plan`.
- `simulate` checks those packet by packet, and gives an `Estimate`. It can take a `SpeedSpread`.
- `RealLink` replaces the paper's flat Rayleigh path and ideal code by a 3GPP channel and modem.
- `Geometry` turns a speed into σ, as the functions named after σ and the correlation do in steps.
- `conditional_cdf`, `conditional_pdf` and `marcum_q` describe round 2's gain, given round 1's.

At 20 dB, with σ = 0.1 and a final rate that must not fall below 2:

>>> best = optimize(snr=100, sigma=0.1, min_rate=2)
>>> print(f"send at {best.initial_rate:.2f}, and get {best.average_rate:.2f} on average")
send at 3.93, and get 2.93 on average

These names are the public interface, and are kept from release to release. Submodules are not.
Units are SI, linear SNR and nats per channel use. Equation numbers are those of Guo, Makki,
Alouini and Svensson, IEEE Wireless Communications Letters 10(8), arXiv:2004.01423.

Inside, each package imports only from those after it: `questions` is the door, `schemes` has the
rules for round 2, `search` and `montecarlo` optimise and simulate, `radio` has the channels and
modems, and `numerics` the mathematical tools.
"""

from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.special import marcum_q
from paharq_core.questions.library import evaluate, optimize, plan, required_snr, simulate
from paharq_core.questions.plans import Plan
from paharq_core.radio.channels.channel import conditional_cdf, conditional_pdf
from paharq_core.radio.channels.geometry import (
    Geometry,
    correlation_from_mismatch,
    sigma_from_correlation,
    sigma_from_mismatch,
    sigma_with_nmse_floor,
)
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.real_link import RealLink

__version__ = "1.5.0"

__all__ = [
    "Estimate",
    "Geometry",
    "Performance",
    "Plan",
    "RealLink",
    "SpeedSpread",
    "conditional_cdf",
    "conditional_pdf",
    "correlation_from_mismatch",
    "evaluate",
    "marcum_q",
    "optimize",
    "plan",
    "required_snr",
    "sigma_from_correlation",
    "sigma_from_mismatch",
    "sigma_with_nmse_floor",
    "simulate",
]
