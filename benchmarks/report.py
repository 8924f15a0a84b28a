"""Measurements as Markdown tables, and the targets that they miss."""

from collections.abc import Sequence


def duration(seconds: float) -> str:
    for unit, scale in (("µs", 1e6), ("ms", 1e3)):
        if seconds * scale < 999.5:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds:.3g} s"


def speed(trials_per_second: float) -> str:
    return f"{trials_per_second / 1e6:.3g} M trials/s"


class Report:
    def __init__(self) -> None:
        self.misses = 0

    def table(self, *header: str) -> None:
        print()
        self.row(*header)
        print("|---" * len(header) + "|")

    def row(self, *cells: str) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)

    def check(self, cells: Sequence[str], target: str, met: bool) -> None:
        self.misses += not met
        self.row(*cells, target if met else f"{target}: **missed**")

    def gain(self, name: str, seconds: float, baseline: float, least: int | None) -> None:
        """A time beside its baseline's, which it must beat `least` times."""
        ratio = baseline / seconds
        shown = f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×"
        cells = (name, duration(seconds), duration(baseline), shown)
        self.check(cells, f"{least:,}×" if least else "", not least or ratio >= least)
