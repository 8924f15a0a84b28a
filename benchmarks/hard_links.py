"""The real links that take longest, and the charts of the page's presets, from a cold start."""

import time
from collections.abc import Callable
from statistics import fmean

import numpy as np

from benchmarks.harness import Json, Service, serving
from benchmarks.real_link import plain_simulation_seconds, started
from benchmarks.report import Report, duration
from docs.shoot_explorer import CHART_IS_DRAWN, browser_page

_GOAL = {"scheme": "pa_harq_optimal", "objective": "throughput", "modem": "nr_256qam"}
_GOAL_AT_20_MHZ = _GOAL | {"min_rate": 0.3, "max_outage": 0.01, "bandwidth_mhz": 20}
_ROUNDS = 2
_PRESETS = ("paper", "railway", "train", "bus", "array")


def _worst_speed(service: Service) -> float:
    link = {"snr_db": 20, "max_speed_kmh": 350, "k_factor_db": 10, "max_outage": 0.001}
    return service.timed("/optimize", _GOAL_AT_20_MHZ | link)[1]


def _log(bandwidth_mhz: float) -> Callable[[Service], float]:
    draws = np.random.default_rng(1).uniform((0, 0), (30, 300), (1000, 2)).tolist()
    rows = [{"snr_db": snr_db, "speed_kmh": speed} for snr_db, speed in draws]
    defaults = _GOAL_AT_20_MHZ | {"fading": "tdl_d", "bandwidth_mhz": bandwidth_mhz}
    return lambda service: service.timed("/batch", {"rows": rows, "defaults": defaults})[1]


def _delay_spreads(service: Service) -> float:
    scenario = _GOAL_AT_20_MHZ | {"fading": "tdl_c", "snr_db": 16, "speed_kmh": 100}
    x = {"field": "delay_spread_ns", "start": 10, "stop": 1000, "points": 41}
    return service.timed("/sweep", {"scenario": scenario, "x": x})[1]


def _chart(preset: str) -> Callable[[Service], float]:
    def seconds(service: Service) -> float:
        with browser_page() as page:
            page.goto(f"{service.url}/?ask=get&snr_db=9&sigma=1")
            page.wait_for_selector(CHART_IS_DRAWN)
            start = time.perf_counter()
            page.locator(f"#preset-{preset}").click()
            page.wait_for_selector(CHART_IS_DRAWN)
            return time.perf_counter() - start

    return seconds


def _cold(measure: Callable[[Service], float]) -> float:
    with serving() as service:
        started(service)
        return measure(service)


def _job_seconds(workers: int, request: Json) -> float:
    with serving(PAHARQ_WORKERS=str(workers)) as service:
        started(service)
        return service.run_job("/jobs/sweep", request)[1]


def run(report: Report) -> None:
    cases: list[tuple[str, Callable[[Service], float], float | None]] = [
        ("One optimum at the worst speed up to 350 km/h; flat, K = 10 dB", _worst_speed, 0.6),
        ("A log of 1,000 rows; `tdl_d`, 20 MHz, one antenna", _log(20), 1.5),
        ("The same on 1 MHz", _log(1), None),
        ("A sweep over 41 delay spreads; `tdl_c`, 20 MHz", _delay_spreads, 1.5),
        *((f"The chart of the preset `{name}`", _chart(name), 1.25) for name in _PRESETS),
    ]
    report.table("From a cold start", "PA-HARQ", "One plain simulation", "Ratio", "Target")
    for name, measure, most in cases:
        rounds = [(_cold(measure), plain_simulation_seconds()) for _ in range(_ROUNDS)]
        ours, plain = map(fmean, zip(*rounds, strict=True))
        cells = (name, duration(ours), duration(plain), f"{ours / plain:.2f}")
        report.check(cells, f"at most {most}" if most else "", not most or ours <= most * plain)

    scenario = _GOAL_AT_20_MHZ | {"snr_db": 20, "max_speed_kmh": 350}
    x = {"field": "k_factor_db", "start": 0, "stop": 20, "points": 128}
    times = [[_job_seconds(n, {"scenario": scenario, "x": x}) for n in (1, 2)] for _ in range(2)]
    one, two = map(fmean, zip(*times, strict=True))
    report.table("A table as a job", "One worker", "Two workers", "Ratio", "Target")
    cells = (
        "128 K-factors, each at its worst speed",
        duration(one),
        duration(two),
        f"{one / two:.2f}×",
    )
    report.check(cells, "at least 1.7×", one >= 1.7 * two)
