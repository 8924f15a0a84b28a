"""The server against the baseline scripts, in alternating rounds so that both see one machine."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

import numpy as np

from benchmarks import baseline
from benchmarks.harness import Json, Service, scenarios, serving
from benchmarks.report import Report, speed
from paharq_core.montecarlo.simulated_link import polar_errors
from paharq_core.questions.senders import BLOCK_TRIALS
from service.runtime.allocator import reuse_freed_memory

_ROUNDS = 8
_BATCH_ROWS = 20_000
_TRIALS = 2**28
_PLAIN_BLOCKS = 16


def _arguments(scenario: Json) -> tuple[float, float, float]:
    return 10 ** (scenario["snr_db"] / 10), scenario["sigma"], scenario["min_rate"]


def _script_seconds(service: Service, scenario: Json) -> float:
    start = time.perf_counter()
    _, average_rate = baseline.optimum(*_arguments(scenario))
    seconds = time.perf_counter() - start
    ours = service.call("/optimize", scenario)["average_rate"]
    if not math.isclose(ours, average_rate, rel_tol=1e-4):
        raise RuntimeError(f"The script gives {average_rate} and the server {ours}: {scenario}")
    return seconds


def _optima(report: Report, service: Service) -> None:
    script = []
    single = []
    batch = []
    adaptive = []
    best = []
    best_batch = []
    loose = []
    loose_batch = []
    for _ in range(_ROUNDS):
        script += [_script_seconds(service, scenario) for scenario in scenarios(5)]
        single.append(service.seconds_for_each("/optimize", scenarios(300)))
        batch.append(service.seconds_for_a_row(scenarios(_BATCH_ROWS)))
        requests = scenarios(30, scheme="pa_harq_adaptive")
        adaptive.append(service.seconds_for_each("/optimize", requests))
        best.append(service.seconds_for_each("/required-snr", _with_both_targets(15)))
        best_batch.append(service.seconds_for_a_row(_with_both_targets(200)))
        loose.append(service.seconds_for_each("/required-snr", _with_a_loose_limit(15)))
        loose_batch.append(service.seconds_for_a_row(_with_a_loose_limit(200)))
    for name, seconds, least in (
        ("One `/optimize`, `pa_harq`", single, 60),
        (f"`/batch` of {_BATCH_ROWS:,} optima, per row", batch, 2000),
        ("One `/optimize`, `pa_harq_adaptive`", adaptive, 3),
        ("One `/required-snr`, `pa_harq_optimal`, both targets", best, 2),
        ("`/batch` of 200 of those, per row", best_batch, 12),
        ("One of those at R_min = 1, with targets from 2 to 5", loose, 5),
        ("`/batch` of 200 of those, per row", loose_batch, 30),
    ):
        report.gain(name, fmean(seconds), fmean(script), least)


def _with_both_targets(count: int) -> list[Json]:
    return scenarios(count, scheme="pa_harq_optimal", target_rate=3, max_outage=0.01)


def _with_a_loose_limit(count: int) -> list[Json]:
    targets = zip(_with_both_targets(count), np.linspace(2, 5, count).tolist(), strict=True)
    return [row | {"min_rate": 1, "target_rate": target} for row, target in targets]


def _draw(trials: int, retransmitted: float) -> None:
    """What the simulator draws: a gain for each packet, and an error for each round 2."""
    reuse_freed_memory()
    rng = np.random.Generator(np.random.SFC64(0))
    for _ in range(trials // BLOCK_TRIALS):
        rng.standard_exponential(BLOCK_TRIALS)
        polar_errors(rng, round(retransmitted * BLOCK_TRIALS))


def _simulations(report: Report, service: Service) -> None:
    ours = []
    plain = []
    drawing = []
    with ProcessPoolExecutor(2) as cores:
        for seed, scenario in enumerate(scenarios(_ROUNDS)):
            result, seconds = service.simulate(scenario | {"trials": _TRIALS, "seed": seed})
            ours.append(seconds / _TRIALS)

            start = time.perf_counter()
            baseline.simulate(*_arguments(scenario), result["initial_rate"], _PLAIN_BLOCKS, seed)
            plain.append((time.perf_counter() - start) / (_PLAIN_BLOCKS * baseline.BLOCK))

            start = time.perf_counter()
            list(cores.map(_draw, [_TRIALS // 4] * 2, [result["retransmission_probability"]] * 2))
            drawing.append((time.perf_counter() - start) / (_TRIALS // 2))
    name = "`/simulate`, `pa_harq`, 2 workers"
    reached = speed(1 / fmean(ours))
    gain = fmean(plain) / fmean(ours)
    share = fmean(drawing) / fmean(ours)
    report.check((name, reached, speed(1 / fmean(plain)), f"{gain:.1f}×"), "10×", gain >= 10)
    alone = "The same, against drawing its random numbers alone"
    report.row(alone, reached, speed(1 / fmean(drawing)), f"{100 * share:.0f} %", "")


def run(report: Report) -> None:
    with serving() as service:
        service.simulate(scenarios(1)[0] | {"trials": 10**7})
        service.call("/batch", {"rows": scenarios(_BATCH_ROWS)})
        report.table("Through HTTP", "PA-HARQ", "Baseline", "Ratio", "Target")
        _optima(report, service)
        _simulations(report, service)
