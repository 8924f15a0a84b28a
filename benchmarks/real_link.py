"""A real link against a plain simulation of it: a first answer, further ones, and a whole log."""

import math
import time
from statistics import fmean

import numpy as np

from benchmarks import real_baseline
from benchmarks.harness import Json, Service, scenarios, serving
from benchmarks.report import Report
from paharq_core.radio.channels.geometry import ray_phase_from_mismatch
from paharq_core.radio.links.real_link import Fading

_CASE = {
    "fading": "tdl_d",
    "delay_spread_ns": 40,
    "bandwidth_mhz": 20,
    "rx_antennas": 2,
    "modem": "nr_256qam",
    "scheme": "pa_harq_optimal",
    "objective": "throughput",
    "max_outage": 0.01,
    "min_rate": 0.3,
    "nmse_floor_db": -10,
}
_BUILDABLE = {"payload_bits": 8000, "feedback_bits": 2}
_FADING = Fading("tdl_d", selectivity=0.8, k_factor=None, antennas=2)
_ROUNDS = 3
_FURTHER = 100
_LOG_ROWS = 10_000
_STEPPED_ROWS = 2_000
_rng = np.random.default_rng(38_901)


def _log(rows: int, fixed: Json) -> list[Json]:
    draws = _rng.uniform((5, 0), (30, 350), (rows, 2)).tolist()
    return [{"snr_db": snr_db, "speed_kmh": speed} | fixed for snr_db, speed in draws]


def _script_seconds(service: Service, request: Json) -> float:
    ours = service.call("/optimize", request)
    mismatch = service.call("/sigma", {"speed_kmh": request["speed_kmh"]})["mismatch_wavelengths"]
    phase = float(ray_phase_from_mismatch(mismatch, "jakes"))
    start = time.perf_counter()
    throughput = real_baseline.best_throughput(
        _FADING, 10 ** (ours["snr_db"] / 10), ours["sigma"], phase, ours["min_rate"], 0.01
    )
    seconds = time.perf_counter() - start
    if not math.isclose(ours["throughput"], throughput, rel_tol=0.02):
        raise RuntimeError(f"The script gives {throughput} and the server {ours}")
    return seconds


def plain_simulation_seconds() -> float:
    start = time.perf_counter()
    real_baseline.best_throughput(_FADING, 50, 0.6, 1, 0.3, 0.01)
    return time.perf_counter() - start


def started(service: Service) -> None:
    """Until the server's processes are up. They have not seen a real link yet."""
    service.call("/batch", {"rows": scenarios(20_000)})
    time.sleep(2)


def run(report: Report) -> None:
    script = []
    first = []
    by_snr = []
    by_both = []
    log = []
    stepped = []
    for request in _log(_ROUNDS, _CASE):
        with serving() as service:
            started(service)
            first.append(service.timed("/optimize", request)[1])
            further = _log(_FURTHER, _CASE | {"speed_kmh": request["speed_kmh"]})
            by_snr.append(service.seconds_for_each("/optimize", further))
            stepped.append(service.seconds_for_each("/optimize", [r | _BUILDABLE for r in further]))
            by_both.append(service.seconds_for_each("/optimize", _log(_FURTHER, _CASE)))
            script.append(_script_seconds(service, request))
    with serving() as service, service.watching_memory() as memory:
        log.append(service.seconds_for_a_row(_log(_LOG_ROWS, {}), **_CASE))
    with serving() as service:
        service.seconds_for_a_row(_log(_LOG_ROWS, {}), **_CASE)  # which builds the tables
        stepped_log = [service.seconds_for_a_row(_log(_STEPPED_ROWS, {}), **_CASE | _BUILDABLE)]
    report.table("A real link, through HTTP", "PA-HARQ", "Baseline", "Ratio", "Target")
    for name, seconds, least in (
        ("The first answer for a channel", first, 2),
        (f"Each of the next {_FURTHER}, at other SNRs", by_snr, 200),
        (f"Each of {_FURTHER} more, at other SNRs and speeds", by_both, None),
        (f"A row of a log of {_LOG_ROWS:,}, from a cold start", log, 500),
        ("With the waterfall and two bits, an answer on built tables", stepped, 50),
        (f"The same for a row of a log of {_STEPPED_ROWS:,}", stepped_log, 300),
    ):
        report.gain(name, fmean(seconds), fmean(script), least)
    cells = (f"Peak memory for that log of {_LOG_ROWS:,}", f"{max(memory):.0f} MB", "", "")
    report.check(cells, "at most 1,000 MB", max(memory) <= 1000)
