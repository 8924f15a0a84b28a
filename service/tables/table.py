"""Holds a table of scenarios by columns, and merges its rows with the request's defaults.

`batch` fills a `Table` from an upload, and `sweep` from a request for curves. `service.tasks` then
calls `Table.evaluation`, and `reply` writes the table out with its answers.

Each row is a scenario, and a *field* is one of its inputs. The *defaults* are the fields that the
request gives for all rows. Some things can be given in several *ways*: the *link* (the signal's
strength) as an SNR, an RSRP or a power, and the *channel* (the prediction error) as a speed or as
`sigma`, among others. A `Where` selects rows, a `Fault` is an error of some rows, and an `Advice`
is a warning for some. `asks_snr` are the rows that ask which SNR they require.

A row is *unmeasured* if it should have a link but has none. In a log, such a row is a gap, and is
*left out*: it gets an error and no figures. A *template* has a link column under our own name, but
no link in any row. Its rows are *set aside*: they are answered at their required SNR, but do not
count in the summary.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Floats, Mask
from service.evaluation.checks import rules
from service.evaluation.evaluator import Evaluation
from service.evaluation.rows.inputs import NOWHERE, Inputs, Question, Where, anywhere
from service.evaluation.rows.remarks import Advice, Fault, gist, rows_of
from service.evaluation.wording import unused
from service.models.budget_fields import PATH_LOSS, BudgetFields
from service.models.channel_fields import CHANNEL
from service.models.link_fields import LINK
from service.models.problems import FieldError, invalid_fields
from service.models.protocol_fields import TARGET
from service.models.requests import ROW_FIELDS, WAYS_TO_GIVE, Scenario, alternatives
from service.models.table_results import CarriedColumn, ColumnReading
from service.tables import blanks
from service.tables.headers import own_name


@dataclass
class Table:
    size: int
    defaults: Scenario
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    """The rows' own values by field, in the field's unit. A missing one is NaN, or None for text.
    """
    echoed: dict[str, Sequence[Any]] = field(default_factory=dict)
    """The cells of the fields that a CSV reply repeats."""
    carried: dict[str, Sequence[Any]] = field(default_factory=dict)
    """The columns that are copied to the reply as they came, by their name in the reply."""
    blank: dict[str, Mask] = field(default_factory=dict)
    """By field, the rows whose cell says that there is no value."""
    faults: dict[int, list[FieldError]] = field(default_factory=dict)
    """What is already known to be wrong, by row."""
    bad_cells: list[tuple[str, Sequence[str | None]]] = field(default_factory=list)
    """For each column with bad cells, its field and each row's error, or None for a good cell."""
    warnings: list[dict[str, str]] = field(default_factory=list)
    """The warnings about the table as a whole."""
    readings: list[ColumnReading] = field(default_factory=list)
    """Which column was read as which field, and in which unit."""
    question: Question | None = None
    """What every row asks, whatever its fields suggest."""
    lines: list[int] | None = None
    """For a file, the line of each row."""
    carried_columns: list[CarriedColumn] = field(default_factory=list)
    """The header and position that each carried column had in the upload."""
    is_typed: bool = False
    """The cells are a workbook's, which tells text from numbers and dates."""
    advice: list[Advice] = field(default_factory=list)
    """Warnings for some of the rows."""
    needed: set[str] = field(default_factory=set)
    """The defaults that get no warning of being unused, since they decide which columns are read.
    """
    rsrp_excess_db: Floats | None = None
    """For each row, how many dB the interference takes from the SNR that its RSRP gives."""
    left_out: list[Fault] = field(default_factory=list)
    """The rows of a log that are not to be answered, whatever their cells hold."""
    is_log: bool = False
    """It may be a log, since it came as a file or has columns that are not ours."""

    def warn(self, code: str, message: str) -> None:
        self.warnings.append({"code": code, "message": message})

    def evaluation(self) -> Evaluation:
        """The rows, checked and ready to be solved, with the errors and warnings of their cells."""
        inputs = self.inputs()
        bad = np.zeros(self.size, dtype=np.bool_)
        bad[list(self.faults)] = True
        for _, messages in self.bad_cells:
            bad |= np.fromiter(map(bool, messages), np.bool_)
        unreadable = Fault(
            bad,
            lambda row: invalid_fields(list(self._errors_in(row))),
            reason=lambda row: gist(": ".join(next(self._errors_in(row)))),
        )
        own = Inputs(self.size, self.values)
        is_template = not anywhere(rules.has_snr(inputs)) and self._has_our_link_header()
        is_file = self.lines is not None
        unmeasured = blanks.unmeasured(inputs, own, is_file, is_template)
        unmeasured = unmeasured & ~bad & ~rows_of(self.left_out, self.size)
        no_link = [blanks.no_link(own, unmeasured)] if anywhere(unmeasured) else []
        faults = (unreadable, *blanks.no_channel(inputs, own))
        left_out = self.left_out if is_template else self.left_out + no_link
        evaluation = Evaluation(
            inputs, self.question, *faults, left_out=left_out, with_link_rates=True
        )
        remarks = evaluation.remarks
        asks_snr = evaluation.asks_snr
        if is_template and no_link:
            remarks.set_aside(*no_link)
            remarks.advise([blanks.answered_without_link(unmeasured)])
        remarks.advise([*self.advice, *self._defaults_used(inputs, asks_snr)])
        # A default or a full column can be removed only from all rows at once. So if any row uses
        # it, the others get no warning that it is unused.
        shared = {name for name, column in own.columns.items() if column.given.all()}
        shared |= self.defaults.stated().keys()
        evaluation.needed = self.needed | (shared & _in_use(inputs, asks_snr))
        return evaluation

    def _has_our_link_header(self) -> bool:
        """Whether a column for the link or the path loss has a field's own name, as `snr_db`.

        If such a column is all blank, the table may be asking for the required SNR on purpose.
        """
        links = (*WAYS_TO_GIVE[LINK.quantity], *WAYS_TO_GIVE[PATH_LOSS.quantity])
        return any(own_name(one.header) for one in self.readings if one.field in links)

    def fields_in_use(self) -> set[str]:
        """The fields that have an effect in at least one row."""
        return _in_use(inputs := self.inputs(), rules.asks_for_snr(inputs))

    def _errors_in(self, row: int) -> Iterator[FieldError]:
        yield from self.faults.get(row, ())
        yield from ((name, text) for name, messages in self.bad_cells if (text := messages[row]))

    def inputs(self) -> Inputs:
        """The rows with the defaults filled in.

        A row's own field replaces the default, and any other way of giving the same thing.
        """
        own = Inputs(self.size, self.values)
        merged = dict[str, Any](self.values)
        leaves_link = self._leaving_default_link(own)
        for name, default in self.defaults.given().items():
            replaced = leaves_link.get(name, NOWHERE)
            for way in alternatives(name):
                replaced = replaced | getattr(own, way).given
            if replaced is NOWHERE:
                merged[name] = default
            else:
                nothing = np.full(self.size, None) if isinstance(default, str) else own.nothing
                instead = self.values.get(name, nothing)
                merged[name] = np.where(replaced, instead, default)
        inputs = Inputs(self.size, merged)
        inputs.is_log = self.is_log
        inputs.has_no_signal = rows_of((f for f in self.left_out if f.is_no_service), self.size)
        if self.rsrp_excess_db is not None:
            inputs.rsrp_excess_db = self.rsrp_excess_db
        return inputs

    def _leaving_default_link(self, own: Inputs) -> dict[str, Where]:
        """For each field that only serves the default link, the rows that replace that link.

        A row with its own SNR, for example, does not take the noise figure that goes with a default
        RSRP. It does with a rate target, whose reply turns the required SNR into a power.
        """
        defaults = self.defaults.stated().keys()
        links = defaults & WAYS_TO_GIVE[LINK.quantity]
        parts = {needed.field for way in links for needed in ROW_FIELDS[way].needs}
        has_target = own.gives(TARGET.quantity) | bool(defaults & WAYS_TO_GIVE[TARGET.quantity])
        leaves = own.snr_db.given & ~has_target
        # The bandwidth stays, since the rates in Mbit/s need it too.
        parts_and_rows = dict.fromkeys(parts - {own.bandwidth_mhz.name}, leaves)
        # A default transmit power's whole budget goes with it, in a row that has another link.
        if own.tx_power_dbm.name in defaults:
            other_link = own.gives(LINK.quantity) & ~own.tx_power_dbm.given
            parts_and_rows |= dict.fromkeys(BudgetFields.model_fields, other_link)
        return parts_and_rows

    def _defaults_used(self, inputs: Inputs, asks_snr: Where) -> Iterator[Advice]:
        """The warnings for the rows in which a blank cell fell back on a built-in default."""
        stated = self.defaults.stated()
        for name, rows in self.blank.items():
            taken = _stand_in_for(name)
            if not taken or stated.keys() & alternatives(name):
                continue
            if quantity := ROW_FIELDS[name].quantity:
                rows = rows & ~inputs.gives(quantity)
            rows = rows & ~unused.idle_rows(inputs, asks_snr, name)
            if anywhere(rows):
                message = f"{name} has no value in this row, so it was answered with {taken}."
                yield Advice(rows, "default_used", f"{message} Fill it in, or set it in the query.")


def _stand_in_for(name: str) -> str:
    """The words for what is assumed if a field has no value, or an empty string if nothing is."""
    for way in alternatives(name):
        if (value := ROW_FIELDS[way].if_absent.value) is not None:
            return f"the built-in {way} of {value}"
    return ROW_FIELDS[name].if_absent.in_words


def _in_use(inputs: Inputs, asks_snr: Where) -> set[str]:
    """The fields that are given and have an effect in at least one row."""
    # In a row with no channel, it cannot be told which fields would have an effect.
    placed = inputs.gives(CHANNEL.quantity)
    return {
        name
        for name, column in inputs.columns.items()
        if anywhere(column.given & placed & ~unused.idle_rows(inputs, asks_snr, name))
    }
