"""The scenarios and lists of schemes that several of the core's test files share."""

import numpy as np

from paharq_core.schemes import registry
from tests.oracles import spread

ROOF = {"carrier_hz": 2.99792458e9, "feedback_delay_s": 0.004, "separation_m": 0.2}

# The whole accepted range, with its corners. Seeded.
SNR_DB, SIGMA, MIN_RATE, RATE = np.hstack(
    [spread.scenarios(600, 3), np.transpose(spread.corners())]
)
SNR = 10 ** (SNR_DB / 10)
# pa_harq_optimal is held to 0.2 % of the best: schemes/test_pa_harq_optimal.py has its searches.
EXACT = [name for name, scheme in registry.SCHEMES.items() if not scheme.follows_goal]
CURVES = {name: scheme.closed_forms for name, scheme in registry.SCHEMES.items()}

# For the simulator. This SCHEMES names those that its tests run, and is not the registry.
Z = 4.5  # standard errors: a sound simulator fails one comparison in 150 000
ACCUMULATING = ["pa_harq", "pa_harq_adaptive", "open_loop", "basic_arq_strict", "diversity"]
SCHEMES = [*ACCUMULATING, "basic_arq"]


def scenario(snr_db, sigma, min_rate, initial_rate):
    snr = 10 ** (snr_db / 10)
    return {"snr": snr, "sigma": sigma, "min_rate": min_rate, "initial_rate": initial_rate}


SCENARIOS = {
    "good prediction": scenario(20, 0.1, 2, 5),
    "poor prediction": scenario(20, 0.9, 2, 4),
    "no room to repeat": scenario(15, 0.5, 2, 3),
    "perfect prediction": scenario(20, 0, 2, 4.5),
    "nearly perfect prediction": scenario(20, 1e-8, 2, 4.5),
    "no prediction": scenario(10, 1, 1, 2.5),
    "no delay limit": scenario(10, 0.3, 0, 2.5),
    "perfect prediction, no delay limit": scenario(10, 0, 0, 2.5),
    "at the delay limit": scenario(10, 0.3, 2, 2),
    "low SNR": scenario(-30, 0.4, 2e-4, 1e-3),
    "high SNR": scenario(80, 0.2, 8, 18),
    "first round hopeless": scenario(10, 0.3, 1, 12),
}
USUAL = SCENARIOS["good prediction"]
