"""Cuts a long table of scenarios into *parts*, each of which any process can solve alone.

The evaluator calls `split`, and each `Part` carries the fields of its own rows. Solving it gives
bytes, which can pass between processes or be stored with a job. `fill_in` then puts their numbers
into the `Solution` of the whole table.
"""

import io
import math
from typing import Any, NamedTuple

import numpy as np

from paharq_core.questions import Floats, Indices, Mask
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import Group, group_rows
from service.evaluation.rows.inputs import Inputs, Where, simplified
from service.evaluation.solving import cost
from service.evaluation.solving.solution import Solution
from service.evaluation.solving.solver import solve

# A table gets a part for each `_SHORTEST_S` of work until it has `_FEW_PARTS`, and more only to
# keep them to about `_USUAL_S`. Short parts spread better over the workers, but each has overhead.
_SHORTEST_S = 0.3
_USUAL_S = 1.0
_FEW_PARTS = 8


class Part(NamedTuple):
    rows: Indices
    """The indices of its rows in the whole table, in rising order."""
    fields: dict[str, Any]
    rsrp_excess_db: Floats
    asks_snr: Mask
    with_link_rates: bool
    seconds: float
    """About how long `solve` will take."""

    @np.errstate(all="ignore")
    def solve(self) -> bytes:
        """The rows' numbers as a .npy table with named columns, which a later release can read."""
        inputs = Inputs(self.rows.size, self.fields)
        sound = np.ones(self.rows.size, dtype=np.bool_)
        inputs.rsrp_excess_db = self.rsrp_excess_db
        values = CoreValues(inputs, sound)
        solution = Solution(values)
        for group in group_rows(values, simplified(self.asks_snr), sound):
            solve(values, group, solution, self.with_link_rates)
        columns = {"row": self.rows.astype(np.int64), **solution.columns}
        table = np.empty(self.rows.size, [(name, one.dtype) for name, one in columns.items()])
        for name, column in columns.items():
            table[name] = column
        file = io.BytesIO()
        np.save(file, table)
        return file.getvalue()


def split(
    inputs: Inputs, asks_snr: Where, groups: list[Group], with_link_rates: bool
) -> list[Part]:
    """The rows of `groups` in parts of about equal work, in the order of `cost.in_order`.

    The parts depend on the table alone, so that its numbers do not depend on the workers.
    """
    rows, seconds = cost.in_order(groups)
    if not rows.size:
        return []
    total = float(seconds.sum())
    asks_snr = np.broadcast_to(asks_snr, inputs.size)
    count = max(min(math.ceil(total / _SHORTEST_S), _FEW_PARTS), math.ceil(total / _USUAL_S))
    # Each row goes to the part in which the middle of its own work falls.
    number = ((np.cumsum(seconds) - seconds / 2) * (count / total)).astype(np.intp)
    ends = np.diff(number).nonzero()[0] + 1
    return [
        Part(
            rows=some,
            fields=inputs.fields_of(some),
            rsrp_excess_db=inputs.rsrp_excess_db[some],
            asks_snr=asks_snr[some],
            with_link_rates=with_link_rates,
            seconds=float(each.sum()),
        )
        for some, each in zip(
            map(np.sort, np.split(rows, ends)), np.split(seconds, ends), strict=True
        )
    ]


def rows_of(solved: bytes) -> Indices:
    """The indices, in the whole table, of the rows that a solved part holds."""
    rows: Indices = np.load(io.BytesIO(solved))["row"]
    return rows


def fill_in(solution: Solution, solved: bytes) -> Indices:
    """Puts a solved part in its place, and returns its rows."""
    table = np.load(io.BytesIO(solved))
    rows: Indices = table["row"]
    for name in solution.columns.keys() & table.dtype.names:
        solution.columns[name][rows] = table[name]
    return rows
