"""Every scheme and every kind of question, singly and in a batch."""

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import Json, Service, scenarios, serving
from benchmarks.report import Report, duration
from paharq_core.schemes.registry import SCHEMES

_LEAST_SNR_DB = 18  # from here on, an outage of 0.1 can be met
_CHOICES = {name: {"scheme": name} for name in SCHEMES} | {"theorem1": {"method": "theorem1"}}
_QUESTIONS: dict[str, tuple[str, Json]] = {
    "`/rate`": ("/rate", {"initial_rate": 4}),
    "`/optimize`": ("/optimize", {}),
    "with `max_outage`": ("/optimize", {"max_outage": 0.1}),
    "for `throughput`": ("/optimize", {"objective": "throughput"}),
    "`/required-snr`": ("/required-snr", {"target_rate": 3}),
    "with both targets": ("/required-snr", {"target_rate": 3, "max_outage": 0.01}),
}


def _seconds(service: Service, path: str, fields: Json) -> tuple[float, float]:
    """For one request, and for one row of a batch."""
    curves = SCHEMES[fields.get("scheme", "pa_harq")].closed_forms
    singly, rows = (10, 200) if curves is None or curves.costly else (50, 2000)
    return (
        service.seconds_for_each(path, scenarios(singly, _LEAST_SNR_DB, **fields)),
        service.seconds_for_a_row(scenarios(rows, _LEAST_SNR_DB, **fields)),
    )


def _cell(seconds: Iterable[float]) -> str:
    return " / ".join(map(duration, seconds))


def run(report: Report) -> None:
    with serving() as service:
        service.call("/batch", {"rows": scenarios(20_000)})
        report.table("One request / a row of a batch", *_QUESTIONS)
        for name, choice in _CHOICES.items():
            times = [_seconds(service, path, choice | more) for path, more in _QUESTIONS.values()]
            report.row(f"`{name}`", *map(_cell, times))

        report.table("`/optimize`: one request / a row", "σ = 0.1", "σ = 1e-8", "Target")
        for name, choice in _CHOICES.items():
            rounds = [
                [_seconds(service, "/optimize", choice | {"sigma": s}) for s in (0.1, 1e-8)]
                for _ in range(7)
            ]
            usual, tiny = np.median(rounds, axis=0)
            cells = (f"`{name}`", _cell(usual), _cell(tiny))
            report.check(cells, "at most 1.2×", all(tiny <= 1.2 * usual))
