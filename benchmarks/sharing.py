"""Short work beside long work, and the memory of the whole service under the worst tables."""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from statistics import median

from benchmarks.harness import Json, Service, scenarios, serving
from benchmarks.report import Report, duration
from benchmarks.worst_tables import WORST_TABLES
from service.formats.writers import WRITERS

_MOST_SLOWDOWN = 10
_MOST_MB = 800
_ADAPTIVE = {"sigma": 0.1, "min_rate": 2, "scheme": "pa_harq_adaptive", "objective": "throughput"}
_SEARCH = _ADAPTIVE | {"max_outage": 0.01, "target_rate": 2}
_REAL_LINK = {"snr_db": 15, "speed_kmh": 300, "fading": "tdl_d", "bandwidth_mhz": 20, "min_rate": 1}
_PLOT = "/figures/rate-vs-snr?format=svg"
_OPTIMIZE = "/optimize?snr_db=20&sigma=0.1&min_rate=2"


@contextmanager
def _callers(service: Service, count: int, path: str, request: Json) -> Iterator[None]:
    """They wait for their replies, and leave when the block ends."""
    with ExitStack() as stack:
        for _ in range(count):
            caller = HTTPConnection(service.url.removeprefix("http://"))
            stack.enter_context(closing(caller)).request("POST", path, json.dumps(request))
        time.sleep(1)
        yield


def _fairness(report: Report, service: Service) -> None:
    def seconds(path: str) -> float:
        return median(service.send(path)[2] for _ in range(9))

    tables = (3, "/batch", {"defaults": _SEARCH, "rows": scenarios(1000)})
    report.table("Median of 9", "Idle", "Busy", "Ratio", "Target")
    for name, path, others in (
        ("A plot beside 3 long tables", _PLOT, tables),
        ("`/optimize` beside 3 long tables", _OPTIMIZE, tables),
        ("`/optimize` beside 60 costly searches", _OPTIMIZE, (60, "/required-snr", _SEARCH)),
        ("A plot beside 60 costly searches", _PLOT, (60, "/required-snr", _SEARCH)),
    ):
        idle = seconds(path)
        with _callers(service, *others):
            busy = seconds(path)
        cells = (name, duration(idle), duration(busy), f"{busy / idle:.1f}×")
        report.check(cells, f"at most {_MOST_SLOWDOWN}×", busy <= _MOST_SLOWDOWN * idle)
        time.sleep(2)  # until the abandoned work has ended
    unknown = seconds("/optimize?" + "&".join(f"n{number}=1" for number in range(5000)))
    report.check(("5,000 unknown names", duration(unknown), "", ""), "100 ms", unknown <= 0.1)


def use_every_lane(service: Service) -> None:
    """Leaves processes behind that hold their caches."""
    service.simulate(_REAL_LINK | {"trials": 100_000})
    service.send(_PLOT)
    service.call("/batch", {"rows": scenarios(100_000)})
    service.call("/batch", {"defaults": _REAL_LINK, "rows": scenarios(300)})


def peak_megabytes(service: Service, table: bytes, form: str) -> float:
    with service.watching_memory() as samples:
        status, content, _ = service.send(f"/batch?min_rate=2&modem=ideal&format={form}", table)
    if status not in (200, 422):  # rows that all have errors make no plot
        raise RuntimeError(f"The table gave {status}: {content[:500]!r}")
    return max(samples)


def _memory(report: Report, service: Service) -> None:
    report.table("Peak memory in MB, with 100,000 rows", *WRITERS, "Target")
    for name, make in WORST_TABLES.items():
        use_every_lane(service)
        table = make()
        peaks = [peak_megabytes(service, table, form) for form in WRITERS]
        cells = (name, *(f"{peak:.0f}" for peak in peaks))
        report.check(cells, f"at most {_MOST_MB}", max(peaks) <= _MOST_MB)


def run(report: Report) -> None:
    with serving() as service:
        _fairness(report, service)
        _memory(report, service)
