"""A table of scenarios, by columns, whichever way it was sent."""

from dataclasses import dataclass, field
from typing import Any

from service.problems import FieldError


@dataclass
class Table:
    size: int
    defaults: dict[str, Any]
    columns: dict[str, list[Any]]
    """Our fields, unchecked. None is "not given"."""
    carried: dict[str, list[Any]] = field(default_factory=dict)
    """Columns that go straight to the reply."""
    faults: dict[int, list[FieldError]] = field(default_factory=dict)
    """What is already known to be wrong, by row."""
    warnings: list[dict[str, str]] = field(default_factory=list)
    asks_required_snr: bool = False
    """Every row does, whatever its fields suggest."""
    lines: list[int] | None = None
    """For a CSV file, the line of each row."""
    headers: dict[str, str] = field(default_factory=dict)
    """For a CSV file, each field's header as it is typed."""
