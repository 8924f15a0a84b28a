"""Delay-limited rates of predictor-antenna links with HARQ, on NumPy and SciPy alone.

The names below are the public interface, and are kept from release to release. Submodules are not.
Units are SI, linear SNR and nats per channel use. Equation numbers are those of Guo, Makki,
Alouini and Svensson, IEEE Wireless Communications Letters 10(8), arXiv:2004.01423.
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
