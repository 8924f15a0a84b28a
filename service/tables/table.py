"""A table of scenarios, by columns, whichever way it was sent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Mask
from service.evaluation import unused
from service.evaluation.evaluator import Evaluation
from service.evaluation.inputs import NOWHERE, Inputs, Question, Where, anywhere
from service.evaluation.remarks import Advice, Fault
from service.models import limits
from service.models.link_fields import LINK
from service.models.problems import FieldError, invalid_fields, problem
from service.models.protocol_fields import DELAY_LIMIT, TARGET
from service.models.requests import ROW_FIELDS, Scenario, alternatives
from service.models.table_results import ColumnReading


@dataclass
class Table:
    size: int
    defaults: Scenario
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    """By field, as `FieldCells.values` has them."""
    echoed: dict[str, list[Any]] = field(default_factory=dict)
    """The fields that a CSV reply repeats."""
    carried: dict[str, list[Any]] = field(default_factory=dict)
    """Columns that go straight to the reply."""
    blank: dict[str, Mask] = field(default_factory=dict)
    """By field, the rows whose cell says that there is no value."""
    faults: dict[int, list[FieldError]] = field(default_factory=dict)
    """What is already known to be wrong, by row."""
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
        unreadable = Fault(bad, lambda row: invalid_fields(self.faults[row]))
        evaluation = Evaluation(inputs, self.question, unreadable)
        evaluation.remarks.advise(self._defaults_used(inputs, evaluation.asks_snr))
        _check_costly_rows(evaluation)
        return evaluation

    def inputs(self) -> Inputs:
        """A row's field replaces the default, and any other way of giving the same thing."""
        own, merged = Inputs(self.size, self.values), dict[str, Any](self.values)
        parts_of_link, leaves_link = self._leaving_default_link(own)
        for name, default in self.defaults.given().items():
            replaced = leaves_link if name in parts_of_link else NOWHERE
            for way in alternatives(name):
                replaced = replaced | getattr(own, way).given
            if replaced is NOWHERE:
                merged[name] = default
            else:
                instead = self.values.get(name, own.nothing)
                merged[name] = np.where(replaced, instead, default)
        return Inputs(self.size, merged)

    def _leaving_default_link(self, own: Inputs) -> tuple[set[str], Where]:
        """The fields that only serve the default link, and the rows whose SNR replaces it."""
        defaults = Inputs.of(self.defaults)
        parts = {n.field for way in defaults.ways(LINK.thing) for n in ROW_FIELDS[way.name].needs}
        has_target = own.gives(TARGET.thing) | defaults.gives(TARGET.thing)
        return parts - {own.bandwidth_mhz.name}, own.snr_db.given & ~has_target

    def _defaults_used(self, inputs: Inputs, asks_snr: Where) -> Iterator[Advice]:
        stated = self.defaults.stated()
        for name, rows in self.blank.items():
            ways, thing = alternatives(name), ROW_FIELDS[name].thing
            default = next(filter(None, (unused.BUILT_IN_DEFAULTS[way] for way in ways)), None)
            if stated.keys() & ways or (default is None and thing != DELAY_LIMIT.thing):
                continue
            if thing:
                rows = rows & ~inputs.gives(thing)
            for idle_rows, columns, _ in unused.idle_fields(inputs, asks_snr):
                if name in (column.name for column in columns):
                    rows = rows & ~idle_rows
            if anywhere(rows):
                taken = f"the built-in {ways[0]} of {default}" if default else "no delay limit"
                message = f"{name} has no value in this row, so it was answered with {taken}."
                yield Advice(rows, "default_used", f"{message} Fill it in, or set it in the query.")


def _check_costly_rows(evaluation: Evaluation) -> None:
    searches = {"rate": 0, "optimize": 1, "required_snr": limits.SEARCHES_PER_TARGET}
    costly = [group for group in evaluation.groups if group.scenarios.traits.costly]
    if sum(searches[g.question] * g.rows.size for g in costly) > limits.MAX_COSTLY_SEARCHES:
        raise problem(
            "too_large",
            "rows",
            f"The limit for {costly[0].scenarios.scheme} is {limits.MAX_COSTLY_SEARCHES:,} "
            f"optima, where a row with a target counts as {limits.SEARCHES_PER_TARGET}. "
            "Split the table.",
        )
