"""Redraws the pictures in docs/figures. Run it with `python docs/draw_figures.py`."""

import json
from pathlib import Path

from service.models.comparison import CompareRequest
from service.models.line import LineRequest
from service.models.table_requests import SweepRequest
from service.reports.compare import ComparisonTask
from service.tables.figures import FIGURES
from service.tables.options import StyleOptions
from service.tasks import LineTask, SweepTask, TableTask, write_table

FOLDER = Path(__file__).parent / "figures"
_EXAMPLES = Path(__file__).parents[1] / "examples"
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
}


def main() -> None:
    tasks: dict[str, TableTask] = {
        name: SweepTask(SweepRequest.model_validate(request), StyleOptions(), "png")
        for name, request in (FIGURES | _OURS).items()
    }
    line = json.loads((_EXAMPLES / "line.json").read_text()) | {"masts_m": [0, 12e3, 29e3, 41e3]}
    tasks["line"] = LineTask(LineRequest.model_validate(line), StyleOptions(), "png")
    for name, task in tasks.items():
        picture, _ = write_table(task)
        assert isinstance(picture, bytes)
        (FOLDER / f"{name}.png").write_bytes(picture)
    bus = CompareRequest.model_validate_json((_EXAMPLES / "bus.json").read_text())
    (FOLDER / "compare.png").write_bytes(ComparisonTask(bus, "png", None)())


if __name__ == "__main__":
    main()
