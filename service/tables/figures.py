"""The three result figures of the paper on predictor-antenna HARQ, as requests to /sweep.

`GET /figures/{name}` looks a request up in `FIGURES` and computes it. In each, `scenario` has the
inputs that all curves share, `x` the input that is swept, and `series` what each curve changes.
Without a `y`, the average rate is plotted.

Rates are in nats per channel use. `min_rate` is the paper's R_min, which expresses the delay limit
as a lowest rate, so 0 means no limit. `sigma` (σ) is the prediction error: at 0 both HARQ rounds
see the same channel, and at 1 independent ones. Theorem 1 is the paper's closed-form approximation
of the average rate.
"""

from typing import Any

from service.evaluation.operations.sigma import answer_sigma
from service.models.requests import SigmaRequest

_THEOREM_1 = {"method": "theorem1"}
_OVER_SNR = {"field": "snr_db", "start": 0, "stop": 40, "points": 41}
# At this speed, the rear antenna is in round 2 exactly where the predictor antenna was in round 1.
# The rate is lowest there, so it is added to the even steps of 0.5 km/h.
_MATCHED_SPEED_KMH = answer_sigma(SigmaRequest(speed_kmh=0)).matched_speed_kmh
_OVER_SPEED = {
    "field": "speed_kmh",
    "values": sorted([80 + step / 2 for step in range(161)] + [round(_MATCHED_SPEED_KMH, 4)]),
}

# These curves are drawn once for each σ. Open loop does not depend on σ, so it is added apart. The
# paper gives open loop and diversity no delay limit.
_BY_SIGMA: dict[str, dict[str, Any]] = {
    "PA-HARQ, exact": {},
    "PA-HARQ, Theorem 1": _THEOREM_1,
    "Basic ARQ": {"scheme": "basic_arq"},
    "Diversity": {"scheme": "diversity", "min_rate": 0},
}
# These curves, which compare the scattering models, are drawn once for each SNR.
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
