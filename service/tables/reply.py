"""Presents a table and its answers as the rows and columns that the file writers take.

`service.tasks` makes a `TableReply` for a batch or a sweep. It follows the protocol `Output` of
`service.formats.output`, so a writer asks for one `span` of rows at a time. JSON takes `objects`,
and flat formats such as CSV take `columns`.

A *carried* column is one of the request's that is copied to the reply as it came. An *echoed* one
was read as an input, and a flat reply repeats it. A row is *sound* if it has no error.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from service.evaluation.answers import ALWAYS_SENT, SENT_WITH_SNR, Answers, Row, has_value
from service.evaluation.rows.inputs import anywhere
from service.formats.output import Cells, Chart, Report
from service.models.problems import ProblemError
from service.models.requests import ROW_FIELDS
from service.models.results import LINK_RATES, RESULT_FIELDS
from service.models.table_results import SharedRemark
from service.tables.summary import stretches, summarise
from service.tables.table import Table

# A CSV reply has the table's warnings in an HTTP header, which a saved file loses. These warnings
# are too important for that, so their codes are repeated in each row that has no error.
_REPEATED_IN_ROWS = (
    *("assumed_encoding", "assumed_unit", "column_not_used", "suspect_column"),
    *("resent_reply", "no_link_column"),
)
# These results get a column only if some row has them. New columns go last, since programs may find
# a column by its position.
_OPTIONAL = [n for n, field in RESULT_FIELDS.items() if not (field.required or n in LINK_RATES)]
_SENT_WHERE_THEY_APPLY = [*_OPTIONAL, "modulation", *LINK_RATES]


class TableReply:
    def __init__(
        self,
        table: Table,
        answers: Answers,
        csv_style: str,
        plotted: str | None,
        chart: Callable[[Answers, str | None], Chart],
        report: Callable[["TableReply"], Report],
    ) -> None:
        """`plotted` names the result that the caller wants plotted, and `chart` can plot any."""
        self.size = table.size
        self.csv_style = csv_style
        self.plotted = plotted
        self.table = table
        self.answers = answers
        self._chart = chart
        self._report = report
        self.is_typed = table.is_typed
        self.warnings = table.warnings
        self._errors = lru_cache(maxsize=1)(self._errors_in)
        self._headers = {reading.field: reading.header for reading in reversed(table.readings)}
        # This maps each optional result that some row has to its name in the reply.
        self._later = {
            name: self._beside_carried(name)
            for name in _SENT_WHERE_THEY_APPLY
            if name in answers.results
            if anywhere(has_value(answers.results[name]) & answers.remarks.sound)
        }
        self.columns = self._flat_columns()

    def _beside_carried(self, name: str) -> str:
        """The name of an optional result, with `result_` before it if a carried column has it."""
        while name in self.table.carried:
            name = f"result_{name}"
        return name

    def chart(self, y: str | None = None) -> Chart:
        return self._chart(self.answers, y or self.plotted)

    def report(self) -> Report:
        return self._report(self)

    def notes(self) -> dict[str, Any]:
        """The members of a JSON reply other than its rows."""
        return {
            "warnings": self.table.warnings,
            "columns": [reading.model_dump() for reading in self.table.readings],
            "summary": summarise(self.answers).model_dump(exclude_unset=True),
            "carried": [column.model_dump() for column in self.table.carried_columns],
            "remarks": [remark.model_dump() for remark in self.remarks()],
            "stretches": [stretch.model_dump() for stretch in stretches(self.answers)],
        }

    def remarks(self) -> list[SharedRemark]:
        """Each error and warning of the rows once, with its count and its first row, from 1."""
        lines = self.table.lines
        return [
            SharedRemark(
                **remark._replace(first_row=remark.first_row + 1)._asdict(),
                line=lines[remark.first_row] if lines else None,
            )
            for remark in self.answers.remarks.overview()
        ]

    def objects(self, span: range) -> list[Row]:
        """The rows as JSON has them: the results or an error, and then the carried cells."""
        rows = self.answers.rows(span)
        for name, renamed in self._later.items():
            for row in rows if renamed != name else ():
                if name in row:
                    row[renamed] = row.pop(name)
        for number, error in self._errors(span).items():
            rows[number - span.start] = {"error": error}
        for name, cells in self.table.carried.items():
            for row, cell in zip(rows, cells[span.start : span.stop], strict=True):
                row[name] = cell
        return rows

    def _errors_in(self, span: range) -> dict[int, Row]:
        errors = self.answers.remarks.errors(span)
        return {row: self._located(row, error) for row, error in errors.items()}

    def _located(self, row: int, error: ProblemError) -> Row:
        """A row's error as JSON has it, with its line and column if the table came as a file."""
        summary = error.summary()
        lines = self.table.lines
        if lines is None:
            return summary
        column = next((self._headers[f] for f, _ in error.errors if f in self._headers), None)
        place = f"Line {lines[row]}" + (f", column {column}" if column else "")
        return summary | {
            "detail": f"{place}. {error.detail}",
            "line": lines[row],
            "column": column,
        }

    def _flat_columns(self) -> dict[str, Cells]:
        """The carried columns, the inputs that a result does not repeat, then the results."""
        table = self.table
        answers = self.answers
        asks_snr = anywhere(answers.asks_snr & answers.well_formed)
        results = [*ALWAYS_SENT, *(SENT_WITH_SNR if asks_snr else ())]
        repeated = {*results, *self._later}
        leading = table.carried | {
            name: table.echoed[name]
            for name in ROW_FIELDS
            if name in table.echoed and name not in repeated
        }
        if asks_snr and "snr_db" in table.echoed:  # The result of that name is the required SNR.
            leading.setdefault("input_snr_db", table.echoed["snr_db"])
        return {
            **{name: partial(_in_span, cells) for name, cells in leading.items()},
            **{name: partial(self._result_cells, name) for name in results},
            "warnings": self._warning_cells,
            "error": partial(self._error_cells, "code"),
            "error_detail": partial(self._error_cells, "detail"),
            **{new: partial(self._result_cells, name) for name, new in self._later.items()},
        }

    def _result_cells(self, name: str, span: range) -> list[Any]:
        """One result's cells. A row with an error shows its input of that name, if it has one."""
        block = slice(span.start, span.stop)
        cells: list[Any] = self.answers.results[name][block].tolist()
        given = self.table.echoed.get(name)
        is_blank = ~self.answers.remarks.sound[block]
        if given is not None and name in self._later:  # The column stands for that input too.
            is_blank |= ~has_value(self.answers.results[name][block])
        for row in is_blank.nonzero()[0].tolist():
            cells[row] = None if given is None else given[span.start + row]
        return cells

    def _warning_cells(self, span: range) -> list[str | None]:
        shared = [w for w in self.table.warnings if w["code"] in _REPEATED_IN_ROWS]
        remarks = self.answers.remarks
        sound = remarks.sound[span.start : span.stop].tolist()
        return [
            " ".join([warning["code"] for warning in (*own, *shared)]) if is_sound else None
            for own, is_sound in zip(remarks.warnings(span), sound, strict=True)
        ]

    def _error_cells(self, member: str, span: range) -> list[str | None]:
        errors = self._errors(span)
        return [errors[row][member] if row in errors else None for row in span]


def _in_span(cells: Sequence[Any], span: range) -> list[Any]:
    return list(cells[span.start : span.stop])
