"""The fields of one scenario or of a whole table, column by column, in the caller's units."""

from collections.abc import Mapping
from functools import cache, reduce
from operator import and_, or_
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Floats, Indices, Mask
from service.models.conditions import Condition
from service.models.declarations import Fields
from service.models.requests import ALL_FIELDS, WAYS_TO_GIVE
from service.models.value_types import Choice

Question = Literal["rate", "optimize", "required_snr"]
Where: TypeAlias = Mask | np.bool_
"""Some of the rows. One value stands for all of them, which keeps a single request quick."""

EVERYWHERE = np.True_
NOWHERE = np.False_


def anywhere(rows: Where) -> bool:
    return rows is not NOWHERE and (rows is EVERYWHERE or bool(np.count_nonzero(rows)))


def simplified(rows: Mask) -> Where:
    count = np.count_nonzero(rows)
    return NOWHERE if count == 0 else EVERYWHERE if count == rows.size else rows


def holds(rows: Where, row: int) -> bool:
    return bool(rows[row] if isinstance(rows, np.ndarray) else rows)


def pick(rows: Where, there: Floats, elsewhere: Floats) -> Floats:
    """`np.where`, with no work if it is all one or the other."""
    if rows is EVERYWHERE or rows is NOWHERE:
        return there if rows else elsewhere
    return np.where(rows, there, elsewhere)


class Column:
    """One field for every row. A number has `values`, with NaN where it is not given."""

    __slots__ = ("choices", "given", "name", "values")

    def __init__(
        self, name: str, values: Floats, given: Where, choices: Mapping[str, Where] | None = None
    ) -> None:
        self.name = name
        self.values = values
        self.given = given
        self.choices = choices or {}
        """For a choice: the rows of each option that occurs."""

    def is_(self, *options: str) -> Where:
        rows: Where = NOWHERE
        for option, some in self.choices.items():
            if option in options:
                rows = rows | some
        return rows

    def choice(self, row: int) -> Any:
        return next((option for option, rows in self.choices.items() if holds(rows, row)), None)

    def labels(self, rows: Indices | slice = slice(None)) -> NDArray[np.object_]:
        """For a choice: the option of each of `rows`, or None."""
        labels = np.empty(self.values[rows].size, dtype=object)
        for option, some in self.choices.items():
            labels[some[rows] if isinstance(some, np.ndarray) else some] = option
        return labels

    def otherwise(self, values: Floats | float) -> Floats:
        """This column's values, with `values` where it has none."""
        if self.given is NOWHERE and isinstance(values, np.ndarray):
            return values
        return (
            self.values if self.given is EVERYWHERE else np.where(self.given, self.values, values)
        )

    def or_default(self) -> Floats:
        """This column's values, with the number that its field declares for its absence."""
        default = ALL_FIELDS[self.name].if_absent.value
        assert isinstance(default, int | float)
        return self.otherwise(float(default))

    def differs_from(self, default: float | str | None) -> Where:
        if default is None or self.given is NOWHERE:
            return self.given
        if isinstance(default, str):
            return self.given & ~self.is_(default)
        differs: Mask = self.values != default
        return self.given & differs


def _column(name: str, value: Any, nothing: Floats) -> Column:
    if isinstance(value, str):
        return Column(name, nothing, EVERYWHERE, {str(value): EVERYWHERE})
    if not isinstance(value, np.ndarray):
        values = np.empty(nothing.size)
        values.fill(value)
        return Column(name, values, EVERYWHERE)
    if not isinstance(ALL_FIELDS[name].kind, Choice):
        return Column(name, value, simplified(~np.isnan(value)))
    choices = {str(o): simplified(value == o) for o in sorted(set(value) - {None})}
    return Column(name, nothing, reduce(or_, choices.values(), NOWHERE), choices)


class Inputs:
    """Each field is an attribute of its own name, as in `inputs.snr_db`."""

    def __init__(self, size: int, values: Mapping[str, Any]) -> None:
        """Each value is a number or an option for all rows, or an array with one for each row."""
        self.size = size
        self.nothing = np.full(size, np.nan)
        vars(self).update({name: Column(name, self.nothing, NOWHERE) for name in ALL_FIELDS})
        self.columns: dict[str, Column] = {}
        self.stated: set[str] = set()
        """The fields that may differ from their defaults."""
        self._gives: dict[str | None, Where] = {}
        self.rsrp_excess_db: Floats = np.zeros(size)
        """By how much each row's RSRP overstates its SNR, for want of the interference."""
        self.has_no_signal: Where = NOWHERE
        """The rows in which a log says that there was no service, in place of a link."""
        self.is_log = False
        """The rows were measured along a route, so their channel is a speed."""
        self._add(values)

    def _add(self, values: Mapping[str, Any]) -> None:
        added = {name: _column(name, value, self.nothing) for name, value in values.items()}
        vars(self).update(added)
        self.columns = self.columns | added
        self.stated = set(added)
        self._gives = {**self._gives}
        for name, column in added.items():
            quantity = ALL_FIELDS[name].quantity
            self._gives[quantity] = self.gives(quantity) | column.given

    @classmethod
    def of(cls, request: Fields) -> "Inputs":
        inputs = cls.__new__(cls)
        inputs.__dict__ = vars(_defaults_of(type(request))).copy()
        inputs._add(request.stated())
        return inputs

    def fields_of(self, rows: Indices) -> dict[str, Any]:
        """The values that make `Inputs` of some of the rows. One that they share is kept once."""
        fields = {}
        for name, column in self.columns.items():
            if anywhere(column.given):
                values = column.labels(rows) if column.choices else column.values[rows]
                is_shared = values.size and values[0] is not None and (values == values[0]).all()
                fields[name] = values.item(0) if is_shared else values
        return fields

    def take(self, rows: Indices, **changes: float | str) -> "Inputs":
        """Some of the rows, with some fields set anew."""
        taken = Inputs(rows.size, self.fields_of(rows) | changes)
        taken.rsrp_excess_db = self.rsrp_excess_db[rows]
        return taken

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Column: ...

    def ways(self, quantity: str) -> list[Column]:
        """The columns that give `quantity`, such as the link, in some row."""
        return [self.columns[name] for name in WAYS_TO_GIVE[quantity] if name in self.columns]

    def gives(self, quantity: str | None) -> Where:
        return self._gives.get(quantity, NOWHERE)

    def where(self, condition: Condition, asks_snr: Where = NOWHERE) -> Where:
        """The rows that meet a condition of a field's declaration."""
        arguments = condition.arguments
        match condition.test:
            case "given":
                return reduce(or_, (getattr(self, name).given for name in arguments))  # type: ignore[no-any-return]
            case "gives":
                return self.gives(*arguments)
            case "is":
                column: Column = getattr(self, arguments[0])
                return column.is_(*arguments[1:])
            case "asks_for_snr":
                return asks_snr
            case "not":
                return ~self.where(arguments[0], asks_snr)
        each = (self.where(part, asks_snr) for part in arguments)
        return reduce(and_ if condition.test == "all" else or_, each)

    def way_in(self, row: int, quantity: str) -> str | None:
        """The field by which one row gives `quantity`."""
        return next((way.name for way in self.ways(quantity) if holds(way.given, row)), None)


@cache
def _defaults_of(model: type[Fields]) -> Inputs:
    """Single requests share these columns. Making them anew would take a tenth of their time."""
    defaults = Inputs(1, model.model_construct().given())
    for values in (defaults.nothing, *(column.values for column in defaults.columns.values())):
        values.flags.writeable = False
    return defaults
