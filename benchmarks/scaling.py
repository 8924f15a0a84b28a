"""More workers, Dask, more rows and more trials."""

import contextlib
import time
from collections.abc import Iterator
from statistics import fmean, median
from subprocess import DEVNULL

from benchmarks.harness import ENDLESS, Service, scenarios, serving
from benchmarks.report import Report, duration, speed
from tests.servers import free_port, running_dask

_ROUNDS = 5


@contextlib.contextmanager
def _on_dask() -> Iterator[Service]:
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")
    with (
        running_dask("scheduler", "--port", port, log=DEVNULL),
        running_dask(*worker, log=DEVNULL),
        running_dask(*worker, log=DEVNULL),
        serving(PAHARQ_DASK_SCHEDULER=address) as service,
    ):
        yield service


def _trials_per_second(service: Service) -> float:
    result, seconds = service.simulate(ENDLESS | {"trials": 3 * 10**8})
    return float(result["trials"] / seconds)


def _workers(report: Report) -> None:
    with serving(PAHARQ_WORKERS="1") as lone, serving() as pair, _on_dask() as cluster:
        rounds = [list(map(_trials_per_second, (lone, pair, cluster))) for _ in range(1 + _ROUNDS)]
    one, two, dask = map(fmean, zip(*rounds[1:], strict=True))
    cells = ("One worker, then two", speed(one), speed(two), f"{two / one:.2f}×")
    report.check(cells, "at least 1.8×", two >= 1.8 * one)
    cells = ("Two local workers, then two on Dask", speed(two), speed(dask), f"{dask / two:.2f}×")
    report.check(cells, "at least 0.8×", dask >= 0.8 * two)


def _rows(report: Report) -> None:
    with serving() as service:
        seconds, memory = [], []
        for rows in (10_000, 100_000):
            with service.watching_memory() as samples:
                service.call("/batch", {"rows": scenarios(rows)})
                service.call("/batch", {"rows": scenarios(rows)})
            memory.append(max(samples))
            seconds.append(
                median(service.seconds_for_a_row(scenarios(rows)) for _ in range(_ROUNDS))
            )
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
    _rows(report)
    _trials(report)
