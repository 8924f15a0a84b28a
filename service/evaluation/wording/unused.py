"""The fields that are set but change nothing, by the `Idle` marks of their declarations."""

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
    """`needed` are fields of a table that must stay, though some rows make no use of them."""
    for name in _MAY_BE_IDLE:
        if name in inputs.stated and name not in needed:
            for idle in ALL_FIELDS[name].idle:
                rows = inputs.where(idle.when, asks_snr)
                yield from where(rows, [getattr(inputs, name)], idle.reason, idle.cure)


def where(
    rows: Where, columns: Iterable[Column], reason: str, cure: str = "Leave it out."
) -> Iterator[Advice]:
    """Advice for those of `rows` that set one of `columns` to something other than its default."""
    for column in columns if rows is not NOWHERE else ():
        if anywhere(differs := rows & column.differs_from(ALL_FIELDS[column.name].if_absent.value)):
            yield Advice(differs, "unused_field", f"{column.name} has no effect {reason}. {cure}")
