"""The rows of a log that have only an RSRP, which says nothing of the interference."""

import numpy as np

from service.evaluation.budget import Budget
from service.evaluation.remarks import Advice
from service.models.requests import ROW_FIELDS
from service.tables.column_reader import ColumnReader
from service.tables.columns import RSRP, SNR
from service.tables.table import Table

_UNCORRECTED = (
    "The SNR is from the RSRP, which leaves interference out, so it may be far too high. "
    "A measured SINR is better."
)


def allow_for_interference(reader: ColumnReader) -> None:
    """The rows that have both an SNR and an RSRP show by how much the RSRP flatters."""
    table, whole = reader.table, reader.whole
    # One who writes rsrp_dbm, and nothing better, gets what a single request would.
    if RSRP not in whole or (SNR not in whole and any(s.header == RSRP for s in reader.read)):
        return
    names = (RSRP, *(needed.field for needed in ROW_FIELDS[RSRP].needs))
    by_rsrp = Table(table.size, table.defaults, {n: whole[n] for n in names if n in whole})
    excess = Budget(by_rsrp.inputs()).snr_db - whole.get(SNR, np.nan)
    excess, message = excess[np.isfinite(excess + whole[RSRP])], _UNCORRECTED
    if excess.size:
        table.rsrp_excess_db = max(float(np.median(excess)), 0)
        rows = f"the {excess.size:,} rows that have" if excess.size > 1 else "the one row that has"
        message = (
            f"There is no measured SNR, so it is that of the RSRP less {table.rsrp_excess_db:.1f} "
            f"dB. By that much the RSRP is too high in the median of {rows} both."
            if table.rsrp_excess_db
            else f"There is no measured SNR, so it is that of the RSRP. In the median of {rows} "
            "both, that is not too high."
        )
    table.advice.append(Advice(~np.isnan(table.values[RSRP]), "snr_from_rsrp", message))
