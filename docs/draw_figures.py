"""Redraws the pictures in docs/figures. Run it with `python docs/draw_figures.py`."""

import json
from pathlib import Path

from service.tables import tasks
from service.tables.figures import FIGURES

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
    pictures = {name: tasks.figure(name, "png", light_only=False) for name in FIGURES}
    pictures["adaptive-vs-speed"] = tasks.sweep(
        json.dumps(ADAPTIVE_VS_SPEED).encode(), "application/json", "png", light_only=False
    )
    FOLDER.mkdir(exist_ok=True)
    for name, picture in pictures.items():
        path = FOLDER / f"{name}.png"
        path.write_bytes(picture.content)
        print(path)


if __name__ == "__main__":
    main()
