"""The errors and warnings of the rows. Their words are put together only when a row is written."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from paharq_core.questions import Mask
from service.evaluation.inputs import Where, anywhere
from service.models.problems import ProblemError


class Fault(NamedTuple):
    """The rows that have no answer for one reason, and the error of each."""

    rows: Where
    error: Callable[[int], ProblemError]


class Advice(NamedTuple):
    """A warning, and the rows that get it."""

    rows: Where
    code: str
    message: str | Callable[[int], str]

    def warning(self, row: int) -> dict[str, str]:
        message = self.message if isinstance(self.message, str) else self.message(row)
        return {"code": self.code, "message": message}


class Remarks:
    def __init__(self, size: int) -> None:
        self.sound: Mask = np.ones(size, dtype=np.bool_)
        """The rows that have no error so far."""
        self._faults: list[tuple[Mask, Callable[[int], ProblemError]]] = []
        self._advice: list[tuple[Mask, Advice]] = []

    def refuse(self, faults: Iterable[Fault]) -> None:
        """Take rows out. A row keeps the first fault that it meets."""
        for rows, error in faults:
            if anywhere(rows) and anywhere(failed := rows & self.sound):
                self._faults.append((failed, error))
                self.sound = self.sound & ~failed

    def advise(self, all_advice: Iterable[Advice]) -> None:
        for advice in all_advice:
            if anywhere(advice.rows):
                self._advice.append((advice.rows & self.sound, advice))

    def errors(self, rows: range) -> dict[int, ProblemError]:
        return {row: error(row) for mask, error in self._faults for row in _within(mask, rows)}

    def warnings(self, rows: range) -> list[tuple[dict[str, str], ...]]:
        found: list[tuple[dict[str, str], ...]] = [()] * len(rows)
        for mask, advice in self._advice:
            for row in _within(mask, rows):
                found[row - rows.start] += (advice.warning(row),)
        return found

    def overview(self) -> list[tuple[dict[str, str], int]]:
        """Each warning as its first row has it, and how many rows get it."""
        counted = [(mask, advice, int(np.count_nonzero(mask))) for mask, advice in self._advice]
        return [(advice.warning(int(mask.argmax())), n) for mask, advice, n in counted if n]


def _within(mask: Mask, rows: range) -> list[int]:
    found: list[int] = (mask[rows.start : rows.stop].nonzero()[0] + rows.start).tolist()
    return found
