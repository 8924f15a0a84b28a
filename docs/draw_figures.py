"""Redraws the pictures in docs/figures. Run it with `python docs/draw_figures.py`."""

import json
import math
from pathlib import Path

from service.models.comparison import CompareRequest
from service.models.table_requests import SweepRequest
from service.reports.compare import ComparisonTask
from service.tables.figures import FIGURES
from service.tables.options import StyleOptions
from service.tasks import SweepTask, write_within

FOLDER = Path(__file__).parent / "figures"
_EXAMPLES = Path(__file__).parents[1] / "examples"
_RAILWAY = json.loads((_EXAMPLES / "railway.json").read_text())
_OURS = {
    "schemes-vs-speed": {
        "title": "Average rate at 20 dB, with at most 1 % lost and an error floor of −10 dB",
        "scenario": {"snr_db": 20, "min_rate": 0.5, "nmse_floor_db": -10, "max_outage": 0.01},
        "x": FIGURES["rate-vs-speed"]["x"],
        "series": [
            {"scheme": scheme}
            for scheme in ("pa_harq_optimal", "fixed_harq", "pa_harq_adaptive", "pa_harq")
        ],
    },
    "coverage": {
        "scenario": _RAILWAY | {"speed_kmh": 300},
        "x": {"field": "distance_m", "start": 2000, "stop": 10000, "points": 41},
        "y": "throughput_mbps",
        "series": [{"scheme": "pa_harq_optimal", "feedback_bits": 2}, {"scheme": "fixed_harq"}],
    },
}


def main() -> None:
    for name, request in (FIGURES | _OURS).items():
        picture, _ = write_within(
            SweepTask(SweepRequest.model_validate(request), StyleOptions(), "png")
        )
        assert isinstance(picture, bytes)
        (path := FOLDER / f"{name}.png").write_bytes(picture)
        print(path)
    bus = CompareRequest.model_validate_json((_EXAMPLES / "bus.json").read_text())
    (FOLDER / "compare.png").write_bytes(ComparisonTask(bus, "png", None)(math.inf))


if __name__ == "__main__":
    main()
