"""Collects the errors and warnings of a table's rows, each of which is one scenario.

A *fault* is a reason to refuse some rows, and *advice* is a warning for some rows. A row with no
fault is *sound*. The evaluator keeps one `Remarks` for each table, and adds to it what the checks
and the `wording` modules find. Replies and reports then read it.

A message that depends on its row is held as a function of the row's index, so it is put together
only if it is needed.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from paharq_core.questions import Mask
from service.evaluation.rows.inputs import NOWHERE, Where, anywhere
from service.models.problems import ProblemError

_PARTICULARS = re.compile(r"'[^']*'|-?\b\d[\d.,e+-]*")


def gist(message: str) -> str:
    """A message without its numbers and quoted values, so that similar messages compare equal."""
    return _PARTICULARS.sub("", message)


class Fault(NamedTuple):
    """The rows that have no answer for one reason, and the error of each."""

    rows: Where
    error: Callable[[int], ProblemError]
    is_no_service: bool = False
    """Whether the rows are valid, but their link is absent or cannot meet the goal."""
    reason: Callable[[int], Hashable] | None = None
    """If the fault covers several reasons, this gives a row's own, to count each apart."""


def rows_of(faults: Iterable[Fault], size: int) -> Mask:
    """The rows that have any of these faults, as a mask over all `size` rows."""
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
    """An error or a warning that several rows share, with the message of the first of them."""

    is_error: bool
    code: str
    message: str
    rows: int
    """How many rows share it."""
    first_row: int


class Remarks:
    """The errors and warnings of one table. Each row has at most one error."""

    def __init__(self, size: int) -> None:
        self.sound: Mask = np.ones(size, dtype=np.bool_)
        """The rows that have no error so far."""
        self.unmeasured: Where = NOWHERE
        """The rows of a table whose column for the signal level is all blank. They are answered
        at the required SNR, so their figures are not what a link delivered."""
        self._if_unmeasured: Callable[[int], ProblemError] | None = None
        self._faults: list[tuple[Mask, Fault]] = []
        self._advice: list[tuple[Mask, Advice]] = []

    def refuse(self, faults: Iterable[Fault]) -> None:
        """Records these faults, whose rows are then no longer sound. A row keeps its first one."""
        for fault in faults:
            if anywhere(fault.rows) and anywhere(failed := fault.rows & self.sound):
                self._faults.append((failed, fault))
                self.sound = self.sound & ~failed

    def set_aside(self, unmeasured: Fault) -> None:
        """Marks the fault's rows as `unmeasured`, but does not refuse them.

        If another fault refuses such a row, the row reports this error instead, since the missing
        signal level is the real cause.
        """
        self.unmeasured = unmeasured.rows
        self._if_unmeasured = unmeasured.error

    def advise(self, all_advice: Iterable[Advice]) -> None:
        """Records these warnings, for those of their rows that are still sound."""
        for advice in all_advice:
            if anywhere(advice.rows):
                self._advice.append((advice.rows & self.sound, advice))

    def _all_faults(self) -> list[tuple[Mask, Fault]]:
        """Each fault with the rows that report it, allowing for `set_aside`."""
        if self._if_unmeasured is None:
            return self._faults
        others = [(mask & ~self.unmeasured, fault) for mask, fault in self._faults]
        return [*others, (self.unmeasured & ~self.sound, Fault(NOWHERE, self._if_unmeasured))]

    def no_service(self) -> Mask:
        """The rows that were refused because their link is absent or cannot meet the goal."""
        rows = np.zeros_like(self.sound)
        for mask, fault in self._all_faults():
            rows |= mask & fault.is_no_service
        return rows

    def errors(self, rows: range) -> dict[int, ProblemError]:
        """The errors of those of `rows` that have one, by the row's index in the whole table."""
        faults = self._all_faults()
        return {row: fault.error(row) for mask, fault in faults for row in _within(mask, rows)}

    def raise_error_of(self, row: int) -> None:
        """Raises the row's error, if it has one."""
        for error in self.errors(range(row, row + 1)).values():
            raise error

    def warnings(self, rows: range) -> list[tuple[dict[str, str], ...]]:
        """The warnings of each of `rows`, in their order."""
        found: list[tuple[dict[str, str], ...]] = [()] * len(rows)
        for mask, advice in self._advice:
            for row in _within(mask, rows):
                found[row - rows.start] += (advice.warning(row),)
        return found

    def overview(self) -> list[Remark]:
        """The errors and then the warnings, each with the commonest first.

        Those with the same code and the same `gist` are merged into one.
        """
        alike: dict[Hashable, list[Remark]] = {}
        for remark in self._remarks():
            alike.setdefault((remark.code, gist(remark.message)), []).append(remark)
        merged = (
            min(some, key=lambda r: r.first_row)._replace(rows=sum(r.rows for r in some))
            for some in alike.values()
        )
        return sorted(merged, key=lambda r: (not r.is_error, -r.rows))

    def _remarks(self) -> Iterator[Remark]:
        """One remark for each reason of each fault, and one for each warning, not yet merged."""
        for mask, fault in self._all_faults():
            by_reason: dict[Hashable, list[int]] = {}
            for row in mask.nonzero()[0].tolist():
                by_reason.setdefault(fault.reason and fault.reason(row), []).append(row)
            for rows in by_reason.values():
                error = fault.error(rows[0])
                yield Remark(True, error.code, error.detail, len(rows), rows[0])
        for mask, advice in self._advice:
            # An unmeasured row counts only towards the warning that says it is unmeasured.
            counted = (
                self.sound if advice.rows is self.unmeasured else self.sound & ~self.unmeasured
            )
            if (warned := (mask & counted).nonzero()[0]).size:
                first = int(warned[0])
                yield Remark(False, **advice.warning(first), rows=warned.size, first_row=first)


def _within(mask: Mask, rows: range) -> list[int]:
    """The indices, in the whole table, of those of `rows` that `mask` marks."""
    found: list[int] = (mask[rows.start : rows.stop].nonzero()[0] + rows.start).tolist()
    return found
