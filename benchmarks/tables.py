"""Large tables: workbooks against CSV, and rows that give different fields against uniform ones."""

import io
from itertools import compress, product
from statistics import median

import xlsxwriter

from benchmarks.harness import Json, Service, scenarios, serving
from benchmarks.report import Report, duration

_ROWS = 100_000
_ROUNDS = 3
_OPTIONAL = {
    "carrier_ghz": 3.5,
    "feedback_delay_ms": 4,
    "separation_wavelengths": 2,
    "nmse_floor_db": -10,
    "bandwidth_mhz": 20,
    "min_rate": 2,
    "scattering": "jakes",
    "sigma_model": "paper",
    "rate_unit": "npcu",
}


def _files(rows: list[Json]) -> tuple[bytes, bytes]:
    """The same table as CSV and as a workbook."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for number, line in enumerate(lines):
            sheet.write_row(number, 0, line)
    return "\n".join(",".join(map(str, line)) for line in lines).encode(), file.getvalue()


def _seconds(service: Service, output: str, body: bytes) -> float:
    status, content, seconds = service.send(f"/batch?format={output}", body)
    if status != 200:
        raise RuntimeError(f"/batch gave {status}: {content[:500]!r}")
    return seconds


def _within_five(report: Report, name: str, seconds: float, plain: float) -> None:
    cells = (name, duration(seconds), duration(plain), f"{seconds / plain:.1f}×")
    report.check(cells, "at most 5×", seconds <= 5 * plain)


def _workbooks(report: Report, service: Service) -> None:
    text, workbook = _files(scenarios(_ROWS))
    ways = [("csv", text), ("csv", workbook), ("xlsx", text), ("xlsx", workbook)]
    rounds = [[_seconds(service, *way) for way in ways] for _ in range(_ROUNDS)]
    plain, *others = map(median, zip(*rounds, strict=True))
    for name, seconds in zip(("in", "out", "in and out"), others, strict=True):
        _within_five(report, f"{_ROWS:,} rows: a workbook {name}, against CSV", seconds, plain)


def _optional_fields(report: Report, service: Service) -> None:
    choices = list(product((0, 1), repeat=len(_OPTIONAL)))
    rows = [{"snr_db": 10 + row / 20, "speed_kmh": row / 2} for row in range(len(choices))]
    uniform = [row | _OPTIONAL for row in rows]
    mixed = [
        row | dict(compress(_OPTIONAL.items(), given))
        for row, given in zip(rows, choices, strict=True)
    ]
    rounds = [[service.seconds_for_a_row(one) for one in (mixed, uniform)] for _ in range(15)]
    seconds, plain = (len(rows) * median(times) for times in zip(*rounds, strict=True))
    name = f"{len(rows)} rows that give different fields, against the same fields"
    _within_five(report, name, seconds, plain)


def run(report: Report) -> None:
    with serving() as service:
        service.call("/batch", {"rows": scenarios(20_000)})
        report.table("Tables", "Time", "Plain case", "Ratio", "Target")
        _workbooks(report, service)
        _optional_fields(report, service)
