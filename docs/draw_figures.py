"""Redraws the pictures in docs/figures. Run it with `python docs/draw_figures.py`."""

from pathlib import Path

from service.models.table_requests import SweepRequest
from service.tables.figures import FIGURES
from service.tables.options import StyleOptions
from service.tasks import SweepTask, write_within

FOLDER = Path(__file__).parent / "figures"
ADAPTIVE_VS_SPEED = {
    "scenario": {"snr_db": 20, "min_rate": 2},
    "x": FIGURES["rate-vs-speed"]["x"],
    "series": [
        {"label": "pa_harq_adaptive, 20 dB", "scheme": "pa_harq_adaptive"},
        {"label": "pa_harq, 20 dB", "scheme": "pa_harq"},
        {"label": "open_loop, 20 dB", "scheme": "open_loop"},
    ],
}


def main() -> None:
    for name, request in (FIGURES | {"adaptive-vs-speed": ADAPTIVE_VS_SPEED}).items():
        picture, _ = write_within(SweepTask(SweepRequest(**request), StyleOptions(), "png"))
        assert isinstance(picture, bytes)
        (path := FOLDER / f"{name}.png").write_bytes(picture)
        print(path)


if __name__ == "__main__":
    main()
