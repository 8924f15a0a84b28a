"""Builds the core's `RealLink` from a request's fields, and finds the MCS of a 5G modem.

Here a *link* is the fading, the antennas and the modem, without the SNR. *The paper's link*, that
of the PA-HARQ paper (arXiv:2004.01423), is one flat Rayleigh path with a code that reaches
capacity. Any other is a *real link*. Its *channel* is the fading and the antennas alone. The core
(`paharq_core`) builds numerical tables for each channel, so a request may have only so many.

A *row* is one scenario. `groups` calls `by_link` to split the rows of a table, and the checks, the
conversion and the results use the other public functions.
"""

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
"""The names by modulation order, which is the number of bits in a symbol."""
# These fields are declared as arguments of `RealLink`. Below, `declared` has those in use.
_OF_LINK = {name: field.of_link for name, field in ALL_FIELDS.items() if field.of_link}


def is_wideband(inputs: Inputs) -> Where:
    """The rows with a multipath profile (TDL or CDL), and not flat fading."""
    return inputs.fading.differs_from(real_link.FLAT)


def has_array(inputs: Inputs) -> Where:
    """The rows with a CDL profile, which is for an antenna array on the mast."""
    return inputs.fading.is_(*real_link.FADINGS_WITH_ARRAY)


def has_5g_modem(inputs: Inputs) -> Where:
    return inputs.modem.differs_from(modem.IDEAL)


def is_real(inputs: Inputs) -> Where:
    """The rows with a real link. An implementation loss or an overhead alone does not make one."""
    by_channel = is_wideband(inputs) | inputs.k_factor_db.given | inputs.rx_antennas.differs_from(1)
    return by_channel | has_5g_modem(inputs)


def mcs_tables(inputs: Inputs) -> Iterator[tuple[Mask, modem.McsTable]]:
    """For each 5G modem in use, its rows and its MCS table of TS 38.214."""
    for name, rows in inputs.modem.choices.items():
        if name != modem.IDEAL:
            yield np.broadcast_to(rows, inputs.size), modem.mcs_table(name)


def mcs_results(inputs: Inputs, rate: Floats) -> dict[str, NDArray[Any]]:
    """The MCS, modulation and code rate of each 5G row, at its `rate` in nats per channel use."""
    mcs, modulation = np.empty((2, inputs.size), dtype=object)
    code_rate = inputs.nothing.copy()
    for some, table in mcs_tables(inputs):
        rows = some & np.isfinite(rate)
        mcs[rows] = index = table.pick(rate[rows])
        modulation[rows] = [MODULATIONS[order] for order in table.order[index].tolist()]
        code_rate[rows] = table.code_rate[index]
    return dict(mcs=mcs, modulation=modulation, code_rate=code_rate)


def by_link(inputs: Inputs, rows: Indices) -> list[tuple[RealLink, Indices]]:
    """Splits `rows` by their link, and puts the links that share a channel next to each other.

    Raises ProblemError if there are more channels than even a background job may have.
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
    """Splits `rows` into sets with the same link.

    Each row gets a key of numbers. Those of the channel come first, so that sorting the keys brings
    the links of one channel together.
    """
    # The frequency selectivity depends only on the product of the bandwidth and the delay spread.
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
    """The antenna separation in wavelengths, and the linear NMSE floor, as two arrays by row.

    Both are 0 unless the mast aims its beam by the vehicle's predictor antenna, so that they do not
    tell other rows apart.
    """
    both = [separation_wavelengths(inputs), nmse_floor(inputs)]
    return np.where(inputs.beam.is_(panel.PREDICTED), both, 0.0)


def _codes(column: Column) -> Floats:
    """A number for each row that is equal for equal values. A blank counts as the default."""
    field = ALL_FIELDS[column.name]
    default = field.if_absent.value
    if not isinstance(field.kind, Choice):
        return column.otherwise(-np.inf) if default is None else column.or_default()
    codes = np.zeros(column.values.size)
    for code, (option, rows) in enumerate(column.choices.items(), 1):
        codes[rows] = 0 if option == default else code
    return codes


def too_many_channels(count: int) -> ProblemError:
    """The error for a table with `count` different channels, which is over the limit."""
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
    """The link of one row. A `declared` field that the row omits gets the default of `RealLink`."""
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
