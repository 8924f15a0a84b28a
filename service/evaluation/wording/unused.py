"""Warns of fields that the caller has set, but that have no effect on the answer.

Such a field is *idle*, as a delay spread is on flat fading. Its declaration in `service.models` has
an `Idle` mark for each such case, with the condition, the reason and what to do. A *row* is one
scenario, and `asks_snr` marks the rows that ask for the required SNR.

The evaluator calls `fields`. Operations with cases of their own call `where`, and the reports and
the readers of tables use `idle_rows` to tell which fields matter.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from operator import or_

from service.evaluation.rows.inputs import NOWHERE, Column, Inputs, Where, anywhere
from service.evaluation.rows.remarks import Advice
from service.models.requests import ALL_FIELDS

_MAY_BE_IDLE = [name for name, field in ALL_FIELDS.items() if field.idle]


def idle_rows(inputs: Inputs, asks_snr: Where, name: str) -> Where:
    """The rows in which the field would have no effect, whether or not they give it."""
    each = (inputs.where(idle.when, asks_snr) for idle in ALL_FIELDS[name].idle)
    return reduce(or_, each, NOWHERE)


def fields(inputs: Inputs, asks_snr: Where, needed: Collection[str]) -> Iterator[Advice]:
    """A warning for each field that is set in rows where it is idle.

    The fields in `needed` get none. The request as a whole needs them, though some rows do not.
    """
    for name in _MAY_BE_IDLE:
        if name in inputs.stated and name not in needed:
            for idle in ALL_FIELDS[name].idle:
                rows = inputs.where(idle.when, asks_snr)
                yield from where(rows, [getattr(inputs, name)], idle.reason, idle.cure)


def where(
    rows: Where, columns: Iterable[Column], reason: str, cure: str = "Leave it out."
) -> Iterator[Advice]:
    """Warns those of `rows` that set one of `columns` to something other than its default.

    `reason` continues the sentence "… has no effect", and `cure` says what to do.
    """
    for column in columns if rows is not NOWHERE else ():
        if anywhere(differs := rows & column.differs_from(ALL_FIELDS[column.name].if_absent.value)):
            yield Advice(differs, "unused_field", f"{column.name} has no effect {reason}. {cure}")
