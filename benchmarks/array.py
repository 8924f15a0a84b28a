"""An array against a plain simulation of its rays: a first answer, a whole log, and the memory."""

import math
import time
from statistics import fmean

import numpy as np

from benchmarks import array_baseline
from benchmarks.harness import Json, serving
from benchmarks.real_link import started
from benchmarks.report import Report
from paharq_core import Geometry

_CASE = {
    "fading": array_baseline.PROFILE,
    "tx_antennas": 64,
    "rx_antennas": array_baseline.ANTENNAS,
    "bandwidth_mhz": 20,
    "carrier_ghz": 3.5,
    "modem": "nr_256qam",
    "scheme": "pa_harq_optimal",
    "objective": "throughput",
    "max_outage": 0.01,
    "min_rate": 0.2,
}
_LARGEST = _CASE | {"tx_antennas": 128, "rx_antennas": 8, "snr_db": -10, "speed_kmh": 100}
_ROUNDS = 3
_LOG_ROWS = 10_000
_MOST_MB = 800
_ROOF = Geometry(carrier_hz=3.5e9, feedback_delay_s=5e-3, separation_m=0)
_rng = np.random.default_rng(38_901)


def _log(rows: int) -> list[Json]:
    draws = _rng.uniform((-8, 0), (12, 130), (rows, 2)).tolist()
    return [{"snr_db": snr_db, "speed_kmh": speed} for snr_db, speed in draws]


def _script_seconds(request: Json, ours: Json) -> float:
    start = time.perf_counter()
    travel = float(_ROOF.travel_wavelengths(request["speed_kmh"] / 3.6))
    snr = 10 ** (request["snr_db"] / 10)
    throughput = array_baseline.best_throughput(snr, travel, ours["min_rate"], 0.01)
    seconds = time.perf_counter() - start
    if not math.isclose(ours["throughput"], throughput, rel_tol=0.02):
        raise RuntimeError(f"The script gives {throughput} and the server {ours}")
    return seconds


def run(report: Report) -> None:
    script = []
    first = []
    for request in _log(_ROUNDS):
        with serving() as service:
            started(service)
            ours, seconds = service.timed("/optimize", _CASE | request)
        first.append(seconds)
        script.append(_script_seconds(request, ours))
    with serving() as service:
        row = service.seconds_for_a_row(_log(_LOG_ROWS), **_CASE)
    with serving() as service, service.watching_memory() as memory:
        service.call("/compare", _LARGEST | {"nmse_floor_db": -10})
        service.simulate(_LARGEST | {"trials": 2000})
        service.seconds_for_a_row(_log(20), **_LARGEST)
    report.table("An array, through HTTP", "PA-HARQ", "Baseline", "Ratio", "Target")
    report.gain("The first answer for a channel", fmean(first), fmean(script), 10)
    report.gain(f"A row of a log of {_LOG_ROWS:,}, from a cold start", row, fmean(script), 2000)
    cells = ("Peak memory with 128 and 8 antennas", f"{max(memory):.0f} MB", "", "")
    report.check(cells, f"at most {_MOST_MB} MB", max(memory) <= _MOST_MB)
