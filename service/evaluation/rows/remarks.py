"""The errors and warnings of the rows. Their words are put together only when a row is written."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from paharq_core.questions import Mask
from service.evaluation.rows.inputs import NOWHERE, Where, anywhere
from service.models.problems import ProblemError

_PARTICULARS = re.compile(r"'[^']*'|-?\b\d[\d.,e+-]*")


def gist(message: str) -> str:
    """A message without its numbers and quoted values, which is what like rows share."""
    return _PARTICULARS.sub("", message)


class Fault(NamedTuple):
    """The rows that have no answer for one reason, and the error of each."""

    rows: Where
    error: Callable[[int], ProblemError]
    is_no_service: bool = False
    """The rows were understood, but their link cannot meet the goal."""
    reason: Callable[[int], Hashable] | None = None
    """Tells the rows apart, if they have several reasons after all."""


def rows_of(faults: Iterable[Fault], size: int) -> Mask:
    rows = np.zeros(size, dtype=np.bool_)
    for fault in faults:
        rows |= fault.rows
    return rows


class Advice(NamedTuple):
    """A warning, and the rows that get it."""

    rows: Where
    code: str
    message: str | Callable[[int], str]

    def warning(self, row: int) -> dict[str, str]:
        message = self.message if isinstance(self.message, str) else self.message(row)
        return {"code": self.code, "message": message}


class Remark(NamedTuple):
    """An error or a warning that rows share, in the words of the first of them."""

    is_error: bool
    code: str
    message: str
    rows: int
    first_row: int


class Remarks:
    def __init__(self, size: int) -> None:
        self.sound: Mask = np.ones(size, dtype=np.bool_)
        """The rows that have no error so far."""
        self.unmeasured: Where = NOWHERE
        """The rows of a table whose link column is all blank. They have figures, but no data."""
        self._if_unmeasured: Callable[[int], ProblemError] | None = None
        self._faults: list[tuple[Mask, Fault]] = []
        self._advice: list[tuple[Mask, Advice]] = []

    def refuse(self, faults: Iterable[Fault]) -> None:
        """Take rows out. A row keeps the first fault that it meets."""
        for fault in faults:
            if anywhere(fault.rows) and anywhere(failed := fault.rows & self.sound):
                self._faults.append((failed, fault))
                self.sound = self.sound & ~failed

    def set_aside(self, unmeasured: Fault) -> None:
        """If one of these rows has no answer, the missing link is why, whatever else it meets."""
        self.unmeasured = unmeasured.rows
        self._if_unmeasured = unmeasured.error

    def advise(self, all_advice: Iterable[Advice]) -> None:
        for advice in all_advice:
            if anywhere(advice.rows):
                self._advice.append((advice.rows & self.sound, advice))

    def _all_faults(self) -> list[tuple[Mask, Fault]]:
        if self._if_unmeasured is None:
            return self._faults
        others = [(mask & ~self.unmeasured, fault) for mask, fault in self._faults]
        return [*others, (self.unmeasured & ~self.sound, Fault(NOWHERE, self._if_unmeasured))]

    def no_service(self) -> Mask:
        rows = np.zeros_like(self.sound)
        for mask, fault in self._all_faults():
            rows |= mask & fault.is_no_service
        return rows

    def errors(self, rows: range) -> dict[int, ProblemError]:
        faults = self._all_faults()
        return {row: fault.error(row) for mask, fault in faults for row in _within(mask, rows)}

    def raise_error_of(self, row: int) -> None:
        """If it has one."""
        for error in self.errors(range(row, row + 1)).values():
            raise error

    def warnings(self, rows: range) -> list[tuple[dict[str, str], ...]]:
        found: list[tuple[dict[str, str], ...]] = [()] * len(rows)
        for mask, advice in self._advice:
            for row in _within(mask, rows):
                found[row - rows.start] += (advice.warning(row),)
        return found

    def overview(self) -> list[Remark]:
        """Each error and then each warning once, the commonest first."""
        alike: dict[Hashable, list[Remark]] = {}
        for remark in self._remarks():
            alike.setdefault((remark.code, gist(remark.message)), []).append(remark)
        merged = (
            min(some, key=lambda r: r.first_row)._replace(rows=sum(r.rows for r in some))
            for some in alike.values()
        )
        return sorted(merged, key=lambda r: (not r.is_error, -r.rows))

    def _remarks(self) -> Iterator[Remark]:
        for mask, fault in self._all_faults():
            by_reason: dict[Hashable, list[int]] = {}
            for row in mask.nonzero()[0].tolist():
                by_reason.setdefault(fault.reason and fault.reason(row), []).append(row)
            for rows in by_reason.values():
                error = fault.error(rows[0])
                yield Remark(True, error.code, error.detail, len(rows), rows[0])
        for mask, advice in self._advice:
            # The figures of a row with no link are left out, and so is what is said about them.
            counted = (
                self.sound if advice.rows is self.unmeasured else self.sound & ~self.unmeasured
            )
            if (warned := (mask & counted).nonzero()[0]).size:
                first = int(warned[0])
                yield Remark(False, **advice.warning(first), rows=warned.size, first_row=first)


def _within(mask: Mask, rows: range) -> list[int]:
    found: list[int] = (mask[rows.start : rows.stop].nonzero()[0] + rows.start).tolist()
    return found
