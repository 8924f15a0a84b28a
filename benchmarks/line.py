"""A line against the requests that it is made of."""

import json
from statistics import median

import numpy as np

from benchmarks.harness import Json, Service, serving
from benchmarks.report import Report, duration
from service.models.budget_fields import BudgetFields
from tests.servers import ROOT

_LINE = json.loads((ROOT / "examples" / "line.json").read_text())
_OF_THE_BUDGET = {*BudgetFields.model_fields, "noise_figure_db"}
_PLAIN = {"scheme": "fixed_harq", "feedback_bits": None}
_PAPERS = _PLAIN | dict.fromkeys(
    ("fading", "k_factor_db", "delay_spread_ns", "rx_antennas", "modem")
)
_MASTS = np.cumsum(np.random.default_rng(1).uniform(6000, 12_000, 12)).round().tolist()
_ROUNDS = 3


def _seconds(service: Service, path: str, request: Json) -> float:
    """With its tables built."""
    return median([service.timed(path, request)[1] for _ in range(1 + _ROUNDS)][1:])


def _against_a_batch(service: Service, changes: Json, places: Json) -> tuple[int, float, float]:
    scenario = _LINE["scenario"] | changes | {"target_rate_mbps": None}
    request = _LINE | places | {"scenario": scenario}
    rows = service.call("/line", request)["rows"]
    defaults = {name: value for name, value in scenario.items() if name not in _OF_THE_BUDGET}
    snrs = [row[f"{way}_snr_db"] for row in rows for way in ("downlink", "uplink")]
    batch = {"defaults": defaults, "rows": [{"snr_db": min(snr, 80)} for snr in snrs]}
    return len(rows), _seconds(service, "/line", request), _seconds(service, "/batch", batch)


def run(report: Report) -> None:
    report.table("A line, through HTTP", "Time", "Its parts", "Ratio", "Target")
    with serving() as service:
        for name, changes, places in (
            ("The guide's", {}, {"mast_spacing_m": 12_000}),
            ("With `fixed_harq`", _PLAIN, {"mast_spacing_m": 12_000}),
            ("The same on the paper's link", _PAPERS, {"mast_spacing_m": 12_000}),
            ("With `fixed_harq`, along 12 uneven masts", _PLAIN, {"masts_m": _MASTS}),
        ):
            count, ours, batch = _against_a_batch(service, changes, places)
            cells = (f"{name}, {count} places", duration(ours), duration(batch))
            report.check((*cells, f"{ours / batch:.1f}×"), "at most 3×", ours <= 3 * batch)
        ours = _seconds(service, "/line", _LINE | {"positions_m": [0]})
        both = 2 * _seconds(service, "/required-snr", _LINE["scenario"])
        row = ("Finding the guide's spacing", duration(ours), duration(both), f"{ours / both:.1f}×")
        report.check(row, "at most 5× and 1 s", ours <= 5 * both + 1)
