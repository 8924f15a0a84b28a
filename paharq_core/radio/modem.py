"""What a modem makes of an SNR: the information of its modulation, and its choice of rates."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio.mcs_tables import CODE_RATES
from paharq_core.radio.units import NATS_PER_BIT, NATS_PER_DB

IDEAL = "ideal"
MODEMS = (IDEAL, *CODE_RATES)
GAUSSIAN = 0  # in place of the bits in a symbol, for the ideal modem

# Both are fitted to Sionna's 5G LDPC chain, at 4,000 bits and 10 % block errors.
CODING_GAP_DB = 1.1
REDUNDANCY_EFFICIENCY = 0.9
# A rate that was printed to three decimals still picks its MCS. The closest two are 0.0027 apart.
_ROUNDING_NATS = 6e-4

# The information is tabulated over the logarithm of the SNR, from −260 dB to 120 dB.
LOG_SNR_STEP = 2.5 * NATS_PER_DB / 64
_FIRST_STEP, _STEPS = -104 * 64, 152 * 64
LOG_SNRS: Floats = (_FIRST_STEP + np.arange(_STEPS + 1, dtype=np.float64)) * LOG_SNR_STEP
_COMPUTED_EVERY = 8  # steps; between them it is a cubic
_PROPORTIONAL_BELOW_DB = -45  # there the information is proportional to the SNR
_SATURATED_ABOVE_DB = 15  # plus 3.2 dB for each bit of a symbol
# A saturated QAM is made to rise by this share, so that its information can still be inverted.
_LAST_RISE = 1e-7


class McsTable(NamedTuple):
    """By MCS index: the bits in a symbol, the code rate, and their product in nats."""

    order: Indices
    code_rate: Floats
    rate: Floats

    def pick(self, rate: Floats) -> Indices:
        """The MCS with the highest rate that is not above each `rate`; −1 if there is none."""
        fits = self.rate <= rate[:, None] + _ROUNDING_NATS
        return np.where(fits.any(axis=1), np.where(fits, self.rate, 0).argmax(axis=1), -1)


@cache
def mcs_table(modem: str) -> McsTable:
    """The table of a 5G modem."""
    by_index = [(order, rate) for order, rates in CODE_RATES[modem].items() for rate in rates]
    order, code_rate = np.array(by_index, dtype=np.float64).T / [[1], [1024]]
    return McsTable(order.astype(np.intp), code_rate, order * code_rate * NATS_PER_BIT)


def bicm_information(order: int, snr: float) -> float:
    """The information of Gray QAM with bit-interleaved coding, in nats for each symbol.

    Square QAM is two Gray-coded PAMs, and each bit b of a PAM carries log 2 − H(b | y). The
    entropy is integrated over the received value y by the trapezoid rule, which converges
    geometrically for so smooth a function. Source: Caire, Taricco and Biglieri, "Bit-Interleaved
    Coded Modulation", IEEE Transactions on Information Theory 44(3).

    Args:
        order: The bits in a symbol: 2, 4, 6 or 8.
        snr: The linear SNR of a symbol.

    >>> print(f"{bicm_information(4, 10.0) / NATS_PER_BIT:.5f}")
    3.16358
    """
    count = 2 ** (order // 2)
    index = np.arange(count)
    levels = (2 * index - count + 1) * np.sqrt(3 * snr / (count**2 - 1))  # the noise has variance 1
    bits = ((index ^ (index >> 1))[:, None] >> np.arange(order // 2)) & 1
    step = 0.25
    y = np.arange(step / 2, levels[-1] + 8, step)  # the other half is its mirror image
    density = np.exp(-0.5 * (y[:, None] - levels) ** 2) / (count * np.sqrt(2 * np.pi))
    ones, zeros = density @ bits, density @ (1 - bits)
    doubt = special.entr(ones) + special.entr(zeros) - special.entr(ones + zeros)
    return order * NATS_PER_BIT - 4 * step * float(doubt.sum())


@cache
def information_table(order: int) -> Floats:
    """The information at each of `LOG_SNRS`, with the coding gap. It rises strictly."""
    if order == GAUSSIAN:
        return information(np.array(GAUSSIAN), LOG_SNRS)
    log_snr = LOG_SNRS - CODING_GAP_DB * NATS_PER_DB
    low, high = np.searchsorted(
        log_snr, np.array([_PROPORTIONAL_BELOW_DB, _SATURATED_ABOVE_DB + 3.2 * order]) * NATS_PER_DB
    )
    knots = log_snr[low:high:_COMPUTED_EVERY]
    computed = np.log([bicm_information(order, snr) for snr in np.exp(knots)])
    position = np.clip((log_snr - knots[1]) / (knots[1] - knots[0]), 0, knots.size - 4)
    cell = position.astype(np.intp)
    t = position - cell
    before, left, right, after = (computed[cell + shift] for shift in range(4))
    bend = (2 - t) * (before - 2 * left + right) + (1 + t) * (left - 2 * right + after)
    curve = left + t * (right - left) - t * (1 - t) / 6 * bend + np.minimum(log_snr - knots[1], 0)
    saturating = np.minimum(np.maximum.accumulate(np.exp(curve)), order * NATS_PER_BIT)
    table: Floats = saturating * (1 - _LAST_RISE / (1 + np.logaddexp(0, log_snr)))
    return table


@cache
def _stacked_tables(highest_order: int) -> tuple[Floats, Floats]:
    tables = np.concatenate([information_table(order) for order in range(0, highest_order + 1, 2)])
    return tables, np.diff(tables)


def table_cells(log_snr: NDArray[Any]) -> tuple[Indices, NDArray[Any]]:
    """Where each value lies in `LOG_SNRS`: the cell, and how far into it."""
    position = np.clip(log_snr * (1 / LOG_SNR_STEP) - _FIRST_STEP, 0, _STEPS - 1)
    cell = position.astype(np.intp)
    return cell, position - cell


def information(order: Indices, log_snr: Floats) -> Floats:
    """J(x): the nats for each channel use at a flat SNR x, of which `log_snr` is the logarithm.

    `order` broadcasts against `log_snr`. It is either `GAUSSIAN` everywhere, or nowhere.
    """
    return information_and_slope(order, log_snr)[0] if order.any() else np.log1p(np.exp(log_snr))


def information_and_slope(order: Indices, log_snr: Floats) -> tuple[Floats, Floats]:
    """`information`, and its derivative by `log_snr`."""
    if not (highest := int(order.max(initial=0))):
        snr = np.exp(log_snr)
        return np.log1p(snr), np.divide(snr, snr + 1, out=snr)
    cell, share = table_cells(log_snr)
    cell += order // 2 * LOG_SNRS.size
    tables, steps = _stacked_tables(highest)
    step = steps.take(cell)
    share *= step
    share += tables.take(cell)
    step *= 1 / LOG_SNR_STEP
    return share, step


def log_snr_for(order: Indices, nats: Floats) -> Floats:
    """The inverse of `information`, with one `order` for each row of `nats`.

    It is infinite for more than the modulation can carry.
    """
    if not order.any():
        nats = np.maximum(nats, TINY)
        return nats + np.log(-np.expm1(-nats))
    log_snr = np.empty_like(nats)
    for one in set(order.tolist()):
        rows = order == one
        log_snr[rows] = np.interp(nats[rows], information_table(one), LOG_SNRS, right=np.inf)
    return log_snr
