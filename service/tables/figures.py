"""The paper's result figures, as requests to /sweep."""

from typing import Any

from service.evaluation.operations.sigma import answer_sigma
from service.models.requests import SigmaRequest

_THEOREM_1 = {"method": "theorem1"}
_OVER_SNR = {"field": "snr_db", "start": 0, "stop": 40, "points": 41}
_MATCHED_SPEED_KMH = answer_sigma(SigmaRequest(speed_kmh=0)).matched_speed_kmh
_OVER_SPEED = {
    "field": "speed_kmh",
    "values": sorted([80 + step / 2 for step in range(161)] + [round(_MATCHED_SPEED_KMH, 4)]),
}

# The paper gives open loop and diversity no delay limit, and open loop does not depend on σ.
_BY_SIGMA: dict[str, dict[str, Any]] = {
    "PA-HARQ, exact": {},
    "PA-HARQ, Theorem 1": _THEOREM_1,
    "Basic ARQ": {"scheme": "basic_arq"},
    "Diversity": {"scheme": "diversity", "min_rate": 0},
}
_BY_SNR: dict[str, dict[str, Any]] = {
    "Jakes": {},
    "Gaussian": {"scattering": "gaussian"},
    "rectangular": {"scattering": "rectangular"},
    "Jakes, Theorem 1": _THEOREM_1,
}

FIGURES: dict[str, dict[str, Any]] = {
    "rate-vs-snr": {
        "scenario": {"min_rate": 2},
        "x": _OVER_SNR,
        "series": [
            *(
                {"label": f"{name}, σ = {sigma}", "sigma": sigma, **overrides}
                for name, overrides in _BY_SIGMA.items()
                for sigma in (0.1, 0.9)
            ),
            {"label": "Open loop", "scheme": "open_loop", "sigma": 0.1, "min_rate": 0},
        ],
    },
    "initial-rate-vs-snr": {
        "scenario": {"sigma": 0.1},
        "x": _OVER_SNR,
        "y": "initial_rate",
        "series": [
            {"label": f"{name}, R_min = {min_rate}", "min_rate": min_rate, **overrides}
            for min_rate in (2, 3)
            for name, overrides in (("Exact", {}), ("Theorem 1", _THEOREM_1))
        ],
    },
    "rate-vs-speed": {
        "scenario": {"min_rate": 2},
        "x": _OVER_SPEED,
        "series": [
            {"label": f"{snr_db} dB, {name}", "snr_db": snr_db, **overrides}
            for snr_db in (28, 24, 20)
            for name, overrides in _BY_SNR.items()
        ],
    },
}
