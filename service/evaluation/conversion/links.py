"""The fields of a real link as the core's `RealLink`, and a 5G modem's choice of MCS."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core import RealLink
from paharq_core.questions import Floats, Indices, Mask, modem, panel, real_link
from service.evaluation.conversion.channel import nmse_floor, separation_wavelengths
from service.evaluation.rows.inputs import Column, Inputs, Where, anywhere, holds
from service.models import limits
from service.models.marks import OfLink
from service.models.problems import ProblemError, problem
from service.models.requests import ALL_FIELDS
from service.models.value_types import Choice

MODULATIONS = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
_OF_LINK = {name: field.of_link for name, field in ALL_FIELDS.items() if field.of_link}


def is_wideband(inputs: Inputs) -> Where:
    return inputs.fading.differs_from(real_link.FLAT)


def has_array(inputs: Inputs) -> Where:
    return inputs.fading.is_(*real_link.FADINGS_WITH_ARRAY)


def has_5g_modem(inputs: Inputs) -> Where:
    return inputs.modem.differs_from(modem.IDEAL)


def is_real(inputs: Inputs) -> Where:
    """The rows whose link is not the paper's. A loss or an overhead alone leaves it the paper's."""
    by_channel = is_wideband(inputs) | inputs.k_factor_db.given | inputs.rx_antennas.differs_from(1)
    return by_channel | has_5g_modem(inputs)


def mcs_tables(inputs: Inputs) -> Iterator[tuple[Mask, modem.McsTable]]:
    for name, rows in inputs.modem.choices.items():
        if name != modem.IDEAL:
            yield np.broadcast_to(rows, inputs.size), modem.mcs_table(name)


def mcs_results(inputs: Inputs, rate: Floats) -> dict[str, NDArray[Any]]:
    """The MCS of each initial rate, for the rows with a 5G modem."""
    mcs, modulation = np.empty((2, inputs.size), dtype=object)
    code_rate = inputs.nothing.copy()
    for some, table in mcs_tables(inputs):
        rows = some & np.isfinite(rate)
        mcs[rows] = index = table.pick(rate[rows])
        modulation[rows] = [MODULATIONS[order] for order in table.order[index].tolist()]
        code_rate[rows] = table.code_rate[index]
    return dict(mcs=mcs, modulation=modulation, code_rate=code_rate)


def by_link(inputs: Inputs, rows: Indices) -> list[tuple[RealLink, Indices]]:
    """`rows`, split by their link, with the links of one channel side by side.

    Raises ProblemError if even a job may not have so many channels.
    """
    declared = {
        name: mark for name, mark in _OF_LINK.items() if anywhere(getattr(inputs, name).given)
    }
    if not declared or not rows.size:
        return [(real_link.PAPERS_LINK, rows)]
    predictor = _predictor(inputs) if anywhere(has_array(inputs)) else None
    parts = [rows] if rows.size == 1 else _alike(inputs, rows, declared, predictor)
    return [(_link_in(inputs, int(part[0]), declared, predictor), part) for part in parts]


def _alike(
    inputs: Inputs, rows: Indices, declared: dict[str, OfLink], predictor: Floats | None
) -> list[Indices]:
    # A band fades by the product of its width and its delay spread alone.
    selectivity = inputs.bandwidth_mhz.values * inputs.delay_spread_ns.or_default()
    channel = [np.where(is_wideband(inputs), selectivity, 0)]
    channel += [
        _codes(getattr(inputs, name)) for name, mark in declared.items() if mark.is_of_channel
    ]
    channel += [] if predictor is None else [*predictor]
    others = [
        _codes(getattr(inputs, name)) for name, mark in declared.items() if not mark.is_of_channel
    ]
    distinct, which = np.unique(np.array(channel + others).T[rows], axis=0, return_inverse=True)
    count = len(np.unique(distinct[:, : len(channel)], axis=0))
    if count > limits.TIMES_FOR_A_JOB * limits.MAX_CHANNELS:
        raise too_many_channels(count)
    order = np.argsort(which, kind="stable")
    return np.split(rows[order], np.diff(which[order]).nonzero()[0] + 1)


def _predictor(inputs: Inputs) -> Floats:
    """The separation and the error floor of each row whose beam is predicted."""
    both = [separation_wavelengths(inputs), nmse_floor(inputs)]
    return np.where(inputs.beam.is_(panel.PREDICTED), both, 0.0)


def _codes(column: Column) -> Floats:
    """A number for each row, which is the same where the rows have the same value or default."""
    field = ALL_FIELDS[column.name]
    default = field.if_absent.value
    if not isinstance(field.kind, Choice):
        return column.otherwise(-np.inf) if default is None else column.or_default()
    codes = np.zeros(column.values.size)
    for code, (option, rows) in enumerate(column.choices.items(), 1):
        codes[rows] = 0 if option == default else code
    return codes


def too_many_channels(count: int) -> ProblemError:
    return problem(
        "too_large",
        "rows",
        f"Has {count:,} different channels, and the limit is {limits.MAX_CHANNELS}, or "
        f"{limits.TIMES_FOR_A_JOB * limits.MAX_CHANNELS:,} at /jobs/batch and /jobs/sweep. A "
        "channel is one set of fading, delay_spread_ns × bandwidth_mhz, k_factor_db and "
        "rx_antennas, and for an array of tx_antennas, beam, and a predictor's separation and "
        "floor. Round those to fewer values, or split the table.",
    )


def _link_in(
    inputs: Inputs, row: int, declared: dict[str, OfLink], predictor: Floats | None
) -> RealLink:
    """A field that the row leaves out has the default of `RealLink`."""
    arguments: dict[str, Any] = {
        "delay_spread_s": inputs.delay_spread_ns.or_default()[row].item() / 1e9
    }
    if holds(inputs.bandwidth_mhz.given, row):
        arguments["bandwidth_hz"] = inputs.bandwidth_mhz.values[row].item() * 1e6
    for name, mark in declared.items():
        column: Column = getattr(inputs, name)
        if holds(column.given, row):
            arguments[mark.argument] = column.choice(row) or mark.to_core(column.values[row].item())
    if predictor is not None and holds(inputs.tx_antennas.given, row):
        arguments["separation_wavelengths"], arguments["nmse_floor"] = predictor[:, row].tolist()
    return RealLink(**arguments)
