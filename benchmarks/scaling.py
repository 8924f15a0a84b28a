"""More workers, Dask, more rows and more trials."""

import contextlib
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from statistics import fmean
from subprocess import DEVNULL

import psutil

import paharq_core
from benchmarks.harness import ENDLESS, Service, scenarios, serving
from benchmarks.report import Report, duration, speed
from service.runtime.allocator import reuse_freed_memory
from tests.servers import free_port, running_dask, suspended

_ROUNDS = 10


@contextlib.contextmanager
def _on_dask() -> Iterator[tuple[Service, list[psutil.Process]]]:
    """A server on a cluster, and the processes of both."""
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")
    with (
        running_dask("scheduler", "--port", port, log=DEVNULL) as scheduler,
        running_dask(*worker, log=DEVNULL) as first,
        running_dask(*worker, log=DEVNULL) as second,
        serving(PAHARQ_DASK_SCHEDULER=address) as service,
    ):
        cluster = [psutil.Process(process.pid) for process in (scheduler, first, second)]
        yield service, [service.process, *cluster]


def _trials_per_second(service: Service, trials: int) -> float:
    return trials / service.simulate(ENDLESS | {"trials": trials})[1]


def _simulate_alone(trials: int) -> None:
    reuse_freed_memory()
    paharq_core.simulate(snr=100, sigma=0.1, min_rate=2, initial_rate=3.93, trials=trials, seed=1)


def _bare_trials_per_second(pool: Executor, trials: int) -> float:
    start = time.perf_counter()
    list(pool.map(_simulate_alone, [trials // 40] * 40))
    return trials / (time.perf_counter() - start)


def _workers(report: Report) -> None:
    """Beside what the machine itself gives, since two virtual cores may be less than two."""
    trials = 15 * 10**7
    with (
        serving(PAHARQ_WORKERS="1") as lone,
        serving() as pair,
        ProcessPoolExecutor(1) as bare_lone,
        ProcessPoolExecutor(2) as bare_pair,
    ):
        rounds = [
            (
                _trials_per_second(lone, trials),
                _trials_per_second(pair, 2 * trials),
                _bare_trials_per_second(bare_lone, trials),
                _bare_trials_per_second(bare_pair, 2 * trials),
            )
            for _ in range(1 + _ROUNDS)
        ]
    one, two, bare_one, bare_two = map(fmean, zip(*rounds[1:], strict=True))
    report.check(("One worker, then two", *_speeds(one, two)), "at least 1.8×", two >= 1.8 * one)
    report.row("The same in bare processes, with no server", *_speeds(bare_one, bare_two), "")


def _dask(report: Report) -> None:
    """Each is suspended while the other runs: even an idle cluster takes a tenth of a core."""
    trials = 2 * 10**8
    rounds = []
    with serving() as alone, _on_dask() as (clustered, cluster):
        for service in (clustered, alone, clustered):  # until every worker has started
            _trials_per_second(service, trials)
        for _ in range(2 * _ROUNDS):
            with suspended(cluster):
                local = _trials_per_second(alone, trials)
            with suspended(alone.processes()):
                rounds.append((local, _trials_per_second(clustered, trials)))
    local, dask = map(fmean, zip(*rounds, strict=True))
    cells = ("Two local workers, then two on Dask", *_speeds(local, dask))
    report.check(cells, "at least 0.8×", dask >= 0.8 * local)


def _speeds(before: float, after: float) -> tuple[str, str, str]:
    return speed(before), speed(after), f"{after / before:.2f}×"


def _rows(report: Report) -> None:
    sizes = (10_000, 100_000)
    memory = []
    with serving() as service:
        for rows in sizes:
            with service.watching_memory() as samples:
                for _ in range(2):
                    service.seconds_for_a_row(scenarios(rows))
            memory.append(max(samples))
        rounds = [
            [service.seconds_for_a_row(scenarios(rows)) for rows in sizes] for _ in range(_ROUNDS)
        ]
    seconds = list(map(fmean, zip(*rounds, strict=True)))
    growth = seconds[1] / seconds[0]
    cells = ("Time for a row, at 10,000 and 100,000", *map(duration, seconds), f"{growth:.2f}×")
    report.check(cells, "at most 1.2×", growth <= 1.2)
    cells = ("Peak memory of those batches", *(f"{mb:.0f} MB" for mb in memory), "")
    report.check(cells, "at most 500 MB", memory[1] <= 500)


def _trials(report: Report) -> None:
    with serving() as service:
        service.simulate(ENDLESS | {"trials": 10**8})
        time.sleep(3)  # until every process has started
        memory = []
        for trials in (10**7, 10**10):
            with service.watching_memory() as samples:
                service.simulate(ENDLESS | {"trials": trials})
            memory.append(max(samples))
    growth = memory[1] / memory[0]
    cells = ("Peak memory at 10⁷ and 10¹⁰ trials", *(f"{mb:.0f} MB" for mb in memory))
    report.check((*cells, f"{growth:.2f}×"), "at most 1.05×", growth <= 1.05)


def run(report: Report) -> None:
    report.table("Scaling", "From", "To", "Ratio", "Target")
    _workers(report)
    _dask(report)
    _rows(report)
    _trials(report)
