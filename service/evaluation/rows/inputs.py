"""Holds the fields of one scenario or of a whole table, column by column, in the caller's units.

A *field* is one input of the API, such as `speed_kmh`, and is either a number or a *choice* among
named *options*. A *row* is one scenario, and a single request is a table of one row. A *quantity*
is something that several fields can give, each of which is a *way* to give it. For example,
`snr_db` and `rsrp_dbm` are two ways to give the quantity "link".

The evaluator, its operations and `service.tables` build `Inputs`, and every later step reads them.
The fields themselves are declared in `service.models`.
"""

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
"""What is asked: how a given rate of round 1 performs, which is best, or which SNR meets a goal."""
Where: TypeAlias = Mask | np.bool_
"""A set of rows: a mask, or one boolean for all of them, which keeps a single request quick."""

EVERYWHERE = np.True_
NOWHERE = np.False_


def anywhere(rows: Where) -> bool:
    """Whether `rows` holds at least one row."""
    return rows is not NOWHERE and (rows is EVERYWHERE or bool(np.count_nonzero(rows)))


def simplified(rows: Mask) -> Where:
    """The same rows, as `NOWHERE` or `EVERYWHERE` if the mask has none or all of them."""
    count = np.count_nonzero(rows)
    return NOWHERE if count == 0 else EVERYWHERE if count == rows.size else rows


def holds(rows: Where, row: int) -> bool:
    """Whether the row with the index `row` is one of `rows`."""
    return bool(rows[row] if isinstance(rows, np.ndarray) else rows)


def pick(rows: Where, there: Floats, elsewhere: Floats) -> Floats:
    """As `np.where`, but for `EVERYWHERE` or `NOWHERE` it returns one of the arrays, uncopied."""
    if rows is EVERYWHERE or rows is NOWHERE:
        return there if rows else elsewhere
    return np.where(rows, there, elsewhere)


class Column:
    """One field for every row.

    A number has `values`, with NaN where it is not given. A choice has `choices`, and its `values`
    are all NaN.
    """

    __slots__ = ("choices", "given", "name", "values")

    def __init__(
        self, name: str, values: Floats, given: Where, choices: Mapping[str, Where] | None = None
    ) -> None:
        self.name = name
        self.values = values
        self.given = given
        """The rows that have a value."""
        self.choices = choices or {}
        """For a choice: the rows of each option that occurs."""

    def is_(self, *options: str) -> Where:
        """For a choice: the rows that have any of these options."""
        rows: Where = NOWHERE
        for option, some in self.choices.items():
            if option in options:
                rows = rows | some
        return rows

    def choice(self, row: int) -> Any:
        """The option of one row, or None if it has none or the field is a number."""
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
        """The rows that give a value other than `default`."""
        if default is None or self.given is NOWHERE:
            return self.given
        if isinstance(default, str):
            return self.given & ~self.is_(default)
        differs: Mask = self.values != default
        return self.given & differs


def _column(name: str, value: Any, nothing: Floats) -> Column:
    """A column from one value for all rows, or from an array in which NaN or None is a blank."""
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
    """All fields of all rows. Each is a `Column` under its own name, as in `inputs.snr_db`.

    A field that no row gives has a column too, which is blank.
    """

    def __init__(self, size: int, values: Mapping[str, Any]) -> None:
        """Each value is a number or an option for all rows, or an array with one for each row."""
        self.size = size
        self.nothing = np.full(size, np.nan)
        """NaN for every row. Many columns and results share it, so copy it before writing."""
        vars(self).update({name: Column(name, self.nothing, NOWHERE) for name in ALL_FIELDS})
        self.columns: dict[str, Column] = {}
        """Only the fields that were passed in, or that have a default in the request's model."""
        self.stated: set[str] = set()
        """The fields that may differ from their defaults."""
        self._gives: dict[str | None, Where] = {}
        self.rsrp_excess_db: Floats = np.zeros(size)
        """By how much an SNR from the RSRP is too high, since it leaves out the interference."""
        self.has_no_signal: Where = NOWHERE
        """The rows in which a measurement log reports no service, and not a signal level."""
        self.is_log = False
        """Whether the table looks like a drive test's log, whose channel is given by a speed."""
        self._add(values)

    def _add(self, values: Mapping[str, Any]) -> None:
        """Sets these columns. It copies the dicts, which `of` shares with the cached defaults."""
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
        """A single request as one row, with its model's defaults for the fields that it omits."""
        inputs = cls.__new__(cls)
        inputs.__dict__ = vars(_defaults_of(type(request))).copy()
        inputs._add(request.stated())
        return inputs

    def fields_of(self, rows: Indices) -> dict[str, Any]:
        """The `values` from which to build `Inputs` of these rows. A shared value is kept once."""
        fields = {}
        for name, column in self.columns.items():
            if anywhere(column.given):
                values = column.labels(rows) if column.choices else column.values[rows]
                is_shared = values.size and values[0] is not None and (values == values[0]).all()
                fields[name] = values.item(0) if is_shared else values
        return fields

    def take(self, rows: Indices, **changes: float | str) -> "Inputs":
        """Some of the rows, in each of which `changes` replace the fields of those names."""
        taken = Inputs(rows.size, self.fields_of(rows) | changes)
        taken.rsrp_excess_db = self.rsrp_excess_db[rows]
        return taken

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Column: ...

    def ways(self, quantity: str) -> list[Column]:
        """Those of `columns` that are ways to give `quantity`, even if they are blank."""
        return [self.columns[name] for name in WAYS_TO_GIVE[quantity] if name in self.columns]

    def gives(self, quantity: str | None) -> Where:
        """The rows that give `quantity` in any of its ways."""
        return self._gives.get(quantity, NOWHERE)

    def where(self, condition: Condition, asks_snr: Where = NOWHERE) -> Where:
        """The rows that meet a condition from a field's declaration, such as when it has no effect.

        `asks_snr` marks the rows that ask for the required SNR, which a condition can also test.
        """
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
        """The name of the field by which one row gives `quantity`, or None if it does not."""
        return next((way.name for way in self.ways(quantity) if holds(way.given, row)), None)


@cache
def _defaults_of(model: type[Fields]) -> Inputs:
    """One row of a request model's defaults, which single requests share and must not change.

    Making these columns anew would take a tenth of such a request's time.
    """
    defaults = Inputs(1, model.model_construct().given())
    for values in (defaults.nothing, *(column.values for column in defaults.columns.values())):
        values.flags.writeable = False
    return defaults
