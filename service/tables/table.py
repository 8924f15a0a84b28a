"""A table of scenarios, by columns, whichever way it was sent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Mask
from service.evaluation import unused
from service.evaluation.effort import check_searches
from service.evaluation.evaluator import Evaluation
from service.evaluation.inputs import NOWHERE, Inputs, Question, Where, anywhere
from service.evaluation.remarks import Advice, Fault
from service.models.budget_fields import BudgetFields
from service.models.link_fields import LINK
from service.models.problems import FieldError, invalid_fields
from service.models.protocol_fields import DELAY_LIMIT, TARGET
from service.models.requests import ROW_FIELDS, WAYS_TO_GIVE, Scenario, alternatives
from service.models.table_results import ColumnReading

# What stands in for a field that has no single default.
_ABSENCE_COUNTS = dict.fromkeys(WAYS_TO_GIVE[DELAY_LIMIT.thing], "no delay limit") | {
    "k_factor_db": "the profile's own K-factor, or no direct ray",
    "overhead": "the modem's usual overhead",
    "mast_height_m": "the propagation model's usual height",
}


@dataclass
class Table:
    size: int
    defaults: Scenario
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    """By field, as `FieldCells.values` has them."""
    echoed: dict[str, Sequence[Any]] = field(default_factory=dict)
    """The fields that a CSV reply repeats."""
    carried: dict[str, Sequence[Any]] = field(default_factory=dict)
    """Columns that go straight to the reply."""
    blank: dict[str, Mask] = field(default_factory=dict)
    """By field, the rows whose cell says that there is no value."""
    faults: dict[int, list[FieldError]] = field(default_factory=dict)
    """What is already known to be wrong, by row."""
    bad_cells: list[tuple[str, Sequence[str | None]]] = field(default_factory=list)
    """Fields, each with what is wrong with its cell in every row."""
    warnings: list[dict[str, str]] = field(default_factory=list)
    readings: list[ColumnReading] = field(default_factory=list)
    question: Question | None = None
    """What every row asks, whatever its fields suggest."""
    lines: list[int] | None = None
    """For a file, the line of each row."""

    def warn(self, code: str, message: str) -> None:
        self.warnings.append({"code": code, "message": message})

    def evaluation(self) -> Evaluation:
        inputs = self.inputs()
        bad = np.zeros(self.size, dtype=np.bool_)
        bad[list(self.faults)] = True
        for _, messages in self.bad_cells:
            bad |= np.fromiter(map(bool, messages), np.bool_)
        unreadable = Fault(bad, lambda row: invalid_fields(self._errors_in(row)))
        evaluation = Evaluation(inputs, self.question, unreadable)
        evaluation.remarks.advise(self._defaults_used(inputs, evaluation.asks_snr))
        check_searches(evaluation.groups)
        return evaluation

    def _errors_in(self, row: int) -> list[FieldError]:
        cells = [(name, text) for name, messages in self.bad_cells if (text := messages[row])]
        return [*self.faults.get(row, ()), *cells]

    def inputs(self) -> Inputs:
        """A row's field replaces the default, and any other way of giving the same thing."""
        own, merged = Inputs(self.size, self.values), dict[str, Any](self.values)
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
        return Inputs(self.size, merged)

    def _leaving_default_link(self, own: Inputs) -> dict[str, Where]:
        """For each field that only serves the default link, the rows that replace that link."""
        defaults = Inputs.of(self.defaults)
        parts = {n.field for way in defaults.ways(LINK.thing) for n in ROW_FIELDS[way.name].needs}
        has_target = own.gives(TARGET.thing) | defaults.gives(TARGET.thing)
        leaves = own.snr_db.given & ~has_target
        parts_and_rows = dict.fromkeys(parts - {own.bandwidth_mhz.name}, leaves)
        if defaults.tx_power_dbm.given:
            other_link = own.gives(LINK.thing) & ~own.tx_power_dbm.given
            parts_and_rows |= dict.fromkeys(BudgetFields.model_fields, other_link)
        return parts_and_rows

    def _defaults_used(self, inputs: Inputs, asks_snr: Where) -> Iterator[Advice]:
        stated = self.defaults.stated()
        for name, rows in self.blank.items():
            ways, thing = alternatives(name), ROW_FIELDS[name].thing
            way = next((w for w in ways if unused.BUILT_IN_DEFAULTS[w] is not None), None)
            if stated.keys() & ways or (way is None and name not in _ABSENCE_COUNTS):
                continue
            if thing:
                rows = rows & ~inputs.gives(thing)
            for idle_rows, columns, _ in unused.idle_fields(inputs, asks_snr):
                if name in (column.name for column in columns):
                    rows = rows & ~idle_rows
            if anywhere(rows):
                taken = (
                    f"the built-in {way} of {unused.BUILT_IN_DEFAULTS[way]}"
                    if way
                    else _ABSENCE_COUNTS[name]
                )
                message = f"{name} has no value in this row, so it was answered with {taken}."
                yield Advice(rows, "default_used", f"{message} Fill it in, or set it in the query.")
