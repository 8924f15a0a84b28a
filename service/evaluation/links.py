"""The fields of a real link as the core's `RealLink`, and a 5G modem's choice of MCS."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core import RealLink
from paharq_core.questions import Floats, Indices, Mask, modem, panel, real_link
from service.evaluation.channel import nmse_floor, separation_wavelengths
from service.evaluation.inputs import Column, Inputs, Where, anywhere
from service.models import limits
from service.models.problems import ProblemError, problem
from service.models.real_link_fields import DEFAULT_DELAY_SPREAD_NS

MODULATIONS = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}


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
    """`rows`, split by their link. Raises ProblemError if even a job may not have so many."""
    if not anywhere(is_real(inputs) | inputs.implementation_loss_db.given) or not rows.size:
        return [(real_link.PAPERS_LINK, rows)]
    spread_ns = inputs.delay_spread_ns.otherwise(DEFAULT_DELAY_SPREAD_NS)
    channel = [
        _codes(inputs.fading),
        np.where(is_wideband(inputs), inputs.bandwidth_mhz.values * spread_ns, 0),
        inputs.k_factor_db.otherwise(-np.inf),
        inputs.rx_antennas.otherwise(1.0),
    ]
    predictor = _predictor(inputs) if anywhere(has_array(inputs)) else None
    if predictor is not None:
        channel += [inputs.tx_antennas.otherwise(0.0), _codes(inputs.beam), *predictor]
    keys = np.array([*channel, _codes(inputs.modem), inputs.implementation_loss_db.otherwise(0.0)])
    parts = [rows]
    if rows.size > 1:
        distinct, which = np.unique(keys.T[rows], axis=0, return_inverse=True)
        count = len(np.unique(distinct[:, : len(channel)], axis=0))
        if count > limits.TIMES_FOR_A_JOB * limits.MAX_CHANNELS:
            raise too_many_channels(count)
        order = np.argsort(which, kind="stable")
        parts = np.split(rows[order], np.diff(which[order]).nonzero()[0] + 1)
    return [(_link_in(inputs, int(part[0]), spread_ns, predictor), part) for part in parts]


def _predictor(inputs: Inputs) -> Floats:
    """The separation and the error floor of each row whose beam is predicted."""
    both = [separation_wavelengths(inputs), nmse_floor(inputs)]
    return np.where(inputs.beam.is_(panel.PREDICTED), both, 0.0)


def _codes(column: Column) -> Floats:
    codes = np.zeros(column.values.size)
    for code, rows in enumerate(column.choices.values(), 1):
        codes[rows] = code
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


def _link_in(inputs: Inputs, row: int, spread_ns: Floats, predictor: Floats | None) -> RealLink:
    def number(column: Column) -> float | None:
        return None if np.isnan(value := column.values[row].item()) else float(value)

    k_factor_db = number(inputs.k_factor_db)
    array: dict[str, Any] = {}
    if predictor is not None and (elements := number(inputs.tx_antennas)):
        array = {"tx_antennas": int(elements), "beam": inputs.beam.choice(row) or panel.MEASURED}
        array["separation_wavelengths"], array["nmse_floor"] = predictor[:, row].tolist()
    return RealLink(
        **array,
        fading=inputs.fading.choice(row) or real_link.FLAT,
        bandwidth_hz=(number(inputs.bandwidth_mhz) or 0) * 1e6 or None,
        delay_spread_s=spread_ns[row].item() / 1e9,
        k_factor=None if k_factor_db is None else 10 ** (k_factor_db / 10),
        rx_antennas=int(number(inputs.rx_antennas) or 1),
        modem=inputs.modem.choice(row) or modem.IDEAL,
        implementation_loss=10 ** ((number(inputs.implementation_loss_db) or 0) / 10),
    )
