"""Estimates the SINR in those rows of a drive-test log that have only an RSRP.

An SNR worked out from the RSRP and the noise leaves the interference out, so it is too high in a
busy network. If some rows have both an RSRP and a measured SINR, a straight line is fitted to them.
The *excess* of a row is how far its SNR by the RSRP lies above that line, and the evaluation
subtracts it.

`batch.read_batch` calls `allow_for_interference` once the `ColumnReader` has read the log.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.questions import SNR_RANGE_DB, Floats, Mask
from service.evaluation.conversion.budget import Budget
from service.evaluation.rows.remarks import Advice
from service.models.requests import ROW_FIELDS
from service.tables.column_reader import ColumnReader
from service.tables.columns import RSRP, SNR
from service.tables.suspects import has_suspect_snr
from service.tables.table import Table

_UNCORRECTED = "The SNR is from the RSRP, which leaves interference out, so it may be far too high."
# Beyond the rows that it was fitted to, the line goes on for as many dB of RSRP as those span, and
# at least for this. The interference further out is unknown, so the SINR stays level from there.
_LEAST_REACH_DB = 10


class SinrFit(NamedTuple):
    """SINR = `offset_db` + `slope` · S, where S is the SNR in dB that the RSRP alone would give.

    The slope is 1 where the noise or a steady interferer limits the link, and 0 where the
    interference grows with the signal, as it does in a busy network.
    """

    slope: float
    offset_db: float
    lowest_db: float
    """This and the next bound the S to which the line is followed."""
    highest_db: float

    @classmethod
    def of(cls, by_rsrp_db: Floats, sinr_db: Floats) -> "SinrFit":
        """Fits the line to rows that have both. The offset is a median, which resists outliers."""
        slope = _slope(by_rsrp_db, sinr_db)
        offset_db = float(np.median(sinr_db - slope * by_rsrp_db))
        reach_db = max(float(np.ptp(by_rsrp_db)), _LEAST_REACH_DB)
        return cls(slope, offset_db, by_rsrp_db.min() - reach_db, by_rsrp_db.max() + reach_db)

    def excess_db(self, by_rsrp_db: Floats) -> Floats:
        """How many dB the interference takes from each SNR. It is never negative."""
        within_reach_db = np.clip(by_rsrp_db, self.lowest_db, self.highest_db)
        sinr_db = self.offset_db + self.slope * within_reach_db
        return np.fmax(by_rsrp_db - sinr_db, 0)


def _slope(x: Floats, y: Floats) -> float:
    """The least-squares slope, kept from 0 to 1. It is 1 if all `x` are equal and so show none.

    A slope b with the variance v is shrunk to b·(1 − v/b²), so that the scatter of a few rows is
    not extrapolated far beyond them.
    """
    if not np.ptp(x):
        return 1.0
    x = x - x.mean()
    y = y - y.mean()
    slope = float(x @ y / (x @ x))
    if slope <= 0:
        return 0.0
    residual = y - slope * x
    variance = float(residual @ residual / max(x.size - 2, 1) / (x @ x))
    return float(np.clip(slope - variance / slope, 0, 1))


def allow_for_interference(reader: ColumnReader, left_out: Mask) -> None:
    """Warns the rows whose SNR comes from the RSRP, and sets `rsrp_excess_db` if it can.

    The rows that are `left_out`, such as those on 2G or 3G, are not used for the fit.
    """
    table = reader.table
    whole = reader.whole  # It also has the RSRP of the rows that use their measured SINR.
    # A table with our own header `rsrp_dbm` and no SNR is answered just as single requests are.
    if RSRP not in whole or (SNR not in whole and any(s.header == RSRP for s in reader.read)):
        return
    names = (RSRP, *(needed.field for needed in ROW_FIELDS[RSRP].needs))
    rsrp_alone = Table(table.size, table.defaults, {n: whole[n] for n in names if n in whole})
    by_rsrp_db = np.where(np.isnan(whole[RSRP]), np.nan, Budget(rsrp_alone.inputs()).snr_db)
    sinr_db = whole.get(SNR, np.full(table.size, np.nan))
    # A value below the accepted range of SNRs is a logger's floor, and not a measurement.
    has_both = (np.minimum(by_rsrp_db, sinr_db) >= SNR_RANGE_DB[0]) & ~left_out
    if not has_both.any():
        message = f"{_UNCORRECTED} A measured SINR is better."
    elif has_suspect_snr(reader):
        message = (
            f"{_UNCORRECTED} The log's own SNR is suspect, so it was not used to correct that."
        )
    else:
        fit = SinrFit.of(by_rsrp_db[has_both], sinr_db[has_both])
        table.rsrp_excess_db = fit.excess_db(by_rsrp_db)
        message = _about_fit(fit, by_rsrp_db[has_both], sinr_db[has_both])
    table.advice.append(Advice(~np.isnan(table.values[RSRP]), "snr_from_rsrp", message))


def _about_fit(fit: SinrFit, by_rsrp_db: Floats, sinr_db: Floats) -> str:
    """The warning's text, which says how well the line fits the rows that have both values."""
    start = "There is no measured SNR, so it is estimated from the RSRP"
    if sinr_db.size == 1:
        return f"{start}, by the one row that has both."
    error_db = np.abs(by_rsrp_db - fit.excess_db(by_rsrp_db) - sinr_db).mean()
    return (
        f"{start}, by a line that was fitted to the {sinr_db.size:,} rows that have both. It rises "
        f"by {fit.slope:.2f} dB for each dB of RSRP, and those rows lie {error_db:.1f} "
        "dB from it on average."
    )
