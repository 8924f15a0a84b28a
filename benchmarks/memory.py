"""The memory of the whole service under the worst tables that it accepts."""

from benchmarks.harness import Service, scenarios, serving
from benchmarks.report import Report
from benchmarks.worst_tables import WORST_TABLES
from service.formats.writers import WRITERS

_MOST_MB = 800
_REAL_LINK = {"snr_db": 15, "speed_kmh": 300, "fading": "tdl_d", "bandwidth_mhz": 20, "min_rate": 1}


def fill_the_workers(service: Service) -> None:
    """Leaves processes behind that hold their caches."""
    service.simulate(_REAL_LINK | {"trials": 100_000})
    service.send("/figures/rate-vs-snr?format=svg")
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
        fill_the_workers(service)
        table = make()
        peaks = [peak_megabytes(service, table, form) for form in WRITERS]
        cells = (name, *(f"{peak:.0f}" for peak in peaks))
        report.check(cells, f"at most {_MOST_MB}", max(peaks) <= _MOST_MB)


def run(report: Report) -> None:
    with serving() as service:
        _memory(report, service)
