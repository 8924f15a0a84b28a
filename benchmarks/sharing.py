"""Short work beside long work."""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from statistics import median

from benchmarks.harness import Json, Service, scenarios, serving
from benchmarks.report import Report, duration

_MOST_SLOWDOWN = 10
_ADAPTIVE = {"sigma": 0.1, "min_rate": 2, "scheme": "pa_harq_adaptive", "objective": "throughput"}
_SEARCH = _ADAPTIVE | {"max_outage": 0.01, "target_rate": 2}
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


def run(report: Report) -> None:
    with serving() as service:
        _fairness(report, service)
