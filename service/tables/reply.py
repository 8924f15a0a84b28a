"""Answers every row of a table, in blocks, so that memory holds little but the reply."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from service import limits
from service.evaluation import rules
from service.evaluation.evaluator import Row, answer
from service.evaluation.group import Question
from service.problems import ProblemError, invalid_fields, problem
from service.tables.grouping import Part, group_rows
from service.tables.table import Table

Encoded = TypeVar("Encoded")

_BLOCK_ROWS = 2048
# The work of one row, in plain optima.
_WORK: dict[Question, int] = {"rate": 1, "optimize": 4, "required_snr": 40}
_COSTLY_WORK = 100
_GROUP_WORK = 50


class Plan:
    """A table's rows, checked and grouped. Nothing has been computed yet."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.parts: list[tuple[Question, Part]] = []
        self.refused: list[tuple[Part, ProblemError]] = []
        for part in group_rows(table):
            question = "required_snr" if table.asks_required_snr else rules.question_of(part.group)
            try:
                rules.check_scenario(part.group, question)
            except ProblemError as error:
                self.refused.append((part, error))
            else:
                self.parts.append((question, part))
        self._check_costly_rows()

    def _check_costly_rows(self) -> None:
        searches = {"rate": 0, "optimize": 1, "required_snr": limits.SEARCHES_PER_TARGET}
        costly = [(question, p.group) for question, p in self.parts if p.group.scheme.costly]
        if sum(searches[q] * group.size for q, group in costly) > limits.MAX_COSTLY_SEARCHES:
            raise problem(
                "too_large",
                "rows",
                f"The limit for {costly[0][1].choices['scheme']} is "
                f"{limits.MAX_COSTLY_SEARCHES:,} optima, where a row with a target counts as "
                f"{limits.SEARCHES_PER_TARGET}. Split the table.",
            )

    def work(self) -> int:
        return self.table.size + sum(
            _WORK[question]
            * (_GROUP_WORK + group.size * (_COSTLY_WORK if group.scheme.costly else 1))
            for question, (_, group) in self.parts
        )

    def answers(self, encode: Callable[[list[int], list[Row]], list[Encoded]]) -> list[Encoded]:
        """Every row in order, as `encode` gives it for a block of positions and their rows."""
        encoded: list[Any] = [None] * self.table.size
        for positions, rows in self._blocks():
            for position, row in zip(positions, encode(positions, rows), strict=True):
                encoded[position] = row
        return encoded

    def _blocks(self) -> Iterator[tuple[list[int], list[Row]]]:
        faults = list(self.table.faults.items())
        for start in range(0, len(faults), _BLOCK_ROWS):
            block = faults[start : start + _BLOCK_ROWS]
            yield self._errors({row: invalid_fields(errors) for row, errors in block})
        for part, error in self.refused:
            for start in range(0, part.group.size, _BLOCK_ROWS):
                rows = part.positions[start : start + _BLOCK_ROWS].tolist()
                yield self._errors(dict.fromkeys(rows, error))
        for question, part in self.parts:
            for start in range(0, part.group.size, _BLOCK_ROWS):
                span = slice(start, start + _BLOCK_ROWS)
                positions = part.positions[span]
                answered, results, errors = answer(question, part.group.take(span))
                yield positions[answered].tolist(), results
                yield self._errors({int(positions[row]): e for row, e in errors.items()})

    def _errors(self, errors: dict[int, ProblemError]) -> tuple[list[int], list[Row]]:
        return list(errors), [{"error": self._located(row, e)} for row, e in errors.items()]

    def _located(self, row: int, error: ProblemError) -> dict[str, Any]:
        summary, table = error.summary(), self.table
        if table.lines is None:
            return summary
        column = next((table.headers[f] for f, _ in error.errors if f in table.headers), None)
        place = f"Line {table.lines[row]}" + (f", column {column}" if column else "")
        detail = f"{place}. {error.detail}"
        return summary | {"detail": detail, "line": table.lines[row], "column": column}
