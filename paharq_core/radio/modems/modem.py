"""What a modem makes of an SNR: the information of its modulation, and its choice of rates.

J(x) is the information, in nats, that one channel use carries at the linear SNR x. A long code
decodes a packet once the mean of J over its channel uses reaches its rate.

- The *ideal* modem has J(x) = log(1 + x), and can send at any rate.
- A *5G modem* has the rates of one table of modulation and coding schemes (MCS, `mcs_tables`). Its
  J(x) is the information of the MCS's Gray-coded QAM with bit-interleaved coding (BICM), taken at
  1.1 dB below x, which is what a real LDPC code gives away.

A modulation is named by its *order*, the bits in a symbol: 2, 4, 6 or 8, or `GAUSSIAN` for the
ideal modem. An SNR is passed as its natural logarithm, `log_snr`, to which a log gain just adds.

A QAM's information is an integral (`bicm_information`), far too slow for the many values that the
tables of a real link (`quantiles`) and the simulator ask for. So it is tabulated once for each
order (`information_table`). `information` reads that table, and `log_snr_for` reads it backwards.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio.modems.mcs_tables import CODE_RATES
from paharq_core.radio.units import NATS_PER_BIT, NATS_PER_DB

IDEAL = "ideal"
MODEMS = (IDEAL, *CODE_RATES)
GAUSSIAN = 0
"""The order of the ideal modem, whose Gaussian symbols have no fixed number of bits."""

CODING_GAP_DB = 1.1
"""How much more SNR a real code needs than its modulation's information says.

It is fitted to Sionna's 5G LDPC chain, at 4,000 bits and 10 % block errors, with 20 iterations and
perfect channel knowledge. `docs/validation.md` shows how close it comes.
"""
REDUNDANCY_EFFICIENCY = 0.9
"""w: the share of a retransmission's information that a 5G decoder can use. It is fitted to the
same chain, in runs of two rounds."""

_CODE_RATE_DENOMINATOR = 1024
"""TS 38.214 gives code rates in 1024ths."""
_ROUNDING_NATS = 6e-4
"""A rate that was printed to three decimals is off by up to 5e-4, and must still pick its MCS.

The two together stay below the 1.35e-3 between the closest rates, MCS 9 and 10 of `nr_64qam`.
"""

_RECEIVED_STEP = 0.25
"""The step of the integral in `bicm_information`, in standard deviations of the noise. A longer
step is quicker, but must still resolve the noise's bell around each point of the constellation."""
_RECEIVED_REACH = 8
"""That integral ends this many standard deviations past the outermost point, where the density has
fallen by e^−32."""

_SNR_NODE_DB = 2.5
"""`quantiles` works at mean SNRs this far apart. With a whole number of steps between them, it
moves from one to the next by shifting the table."""
_STEPS_IN_A_NODE = 64
"""This makes a step 0.04 dB, over which a straight line is within about 1e-5 of J. `quantiles` has
the same number, and the two must change together."""
_LOWEST_NODE = -104
"""The table starts at −260 dB, far below the lowest mean SNR, to leave room for deep fades."""
_HIGHEST_NODE = 48
"""It ends at 120 dB, which leaves 40 dB above the highest mean SNR for peaks and antenna gains."""
_FIRST_STEP = _LOWEST_NODE * _STEPS_IN_A_NODE
_STEPS = (_HIGHEST_NODE - _LOWEST_NODE) * _STEPS_IN_A_NODE
LOG_SNR_STEP = _SNR_NODE_DB * NATS_PER_DB / _STEPS_IN_A_NODE
LOG_SNRS: Floats = (_FIRST_STEP + np.arange(_STEPS + 1, dtype=np.float64)) * LOG_SNR_STEP
"""The natural logarithms of the SNRs at which the information is tabulated, in even steps."""

_STEPS_BETWEEN_KNOTS = 8
"""The integral is computed only every so many steps, about 0.3 dB, and a cubic fills in the rest.
Fewer knots would make a table sooner, but less exactly."""
_PROPORTIONAL_BELOW_DB = -45
"""Below this SNR, the information is proportional to the SNR to within 2e-5. The integral is a
difference there, which loses ever more digits."""
_SATURATED_ABOVE_DB = 15
"""Above this SNR, plus the following for each bit, a QAM carries all its bits to rounding error."""
_SATURATION_DB_PER_BIT = 3.2
"""Each further bit about halves the squared distance between the points, which costs 3 dB."""
_LAST_RISE = 1e-7
"""A saturated QAM is made to rise by up to this share, so that its table can still be inverted.
It is too small to show in an answer, but each step of it is well above rounding error."""


class McsTable(NamedTuple):
    """The modulation and coding schemes of a 5G modem. Each array is by MCS index."""

    order: Indices
    """The bits in a symbol."""
    code_rate: Floats
    """The share of the coded bits that is payload."""
    rate: Floats
    """Their product, in nats per channel use. It need not rise where the modulation changes."""

    def pick(self, rate: Floats) -> Indices:
        """The MCS with the highest rate that is not above each `rate`; −1 if there is none.

        >>> mcs_table("nr_256qam").pick(np.array([0.1, 2.0, 9.0])).tolist()
        [-1, 11, 27]
        """
        fits = self.rate <= rate[:, None] + _ROUNDING_NATS  # by rate and MCS
        highest = np.where(fits, self.rate, 0).argmax(axis=1)
        return np.where(fits.any(axis=1), highest, -1)


@cache
def mcs_table(modem: str) -> McsTable:
    """The table of a 5G modem. It is cached and shared, so its arrays must not be changed."""
    by_index = [(order, rate) for order, rates in CODE_RATES[modem].items() for rate in rates]
    order, numerator = np.array(by_index, dtype=np.float64).T
    code_rate = numerator / _CODE_RATE_DENOMINATOR
    return McsTable(order.astype(np.intp), code_rate, order * code_rate * NATS_PER_BIT)


def bicm_information(order: int, snr: float) -> float:
    """The information of Gray QAM with bit-interleaved coding, in nats for each symbol.

    Square QAM is two Gray-coded PAMs, and each bit b of a PAM carries log 2 − H(b | y). The
    entropy is integrated over the received value y by the trapezoid rule, which converges
    geometrically for so smooth a function. Source: Caire, Taricco and Biglieri, "Bit-Interleaved
    Coded Modulation", IEEE Transactions on Information Theory 44(3).

    Args:
        order: The bits in a symbol: 2, 4, 6 or 8.
        snr: The linear SNR of a symbol. No coding gap is taken off it.

    >>> print(f"{bicm_information(4, 10.0) / NATS_PER_BIT:.5f}")
    3.16358
    """
    pam_bits = order // 2
    points = 2**pam_bits
    index = np.arange(points)
    # The noise has a variance of one, so the points ±1, ±3, … are scaled to a mean square of `snr`.
    amplitudes = (2 * index - points + 1) * np.sqrt(3 * snr / (points**2 - 1))
    gray_code = index ^ (index >> 1)
    bits = (gray_code[:, None] >> np.arange(pam_bits)) & 1  # by point and bit

    # Only positive y are taken, since the entropy at −y is the same.
    received = np.arange(_RECEIVED_STEP / 2, amplitudes[-1] + _RECEIVED_REACH, _RECEIVED_STEP)
    noise = received[:, None] - amplitudes
    density = np.exp(-0.5 * noise**2) / (points * np.sqrt(2 * np.pi))  # p(y, point)
    with_one = density @ bits  # p(y, b = 1), by y and bit
    with_zero = density @ (1 - bits)
    # With entr(p) = −p·log p, this is p(y) times the entropy of the bit, given y.
    entropy = special.entr(with_one) + special.entr(with_zero) - special.entr(with_one + with_zero)
    # The 4 is for the two signs of y in each of the two PAMs.
    return order * NATS_PER_BIT - 4 * _RECEIVED_STEP * float(entropy.sum())


@cache
def information_table(order: int) -> Floats:
    """J at each of `LOG_SNRS`, in nats, with the coding gap. It rises strictly.

    The result is cached and shared, so it must not be changed.
    """
    if order == GAUSSIAN:
        return information(np.array(GAUSSIAN), LOG_SNRS)
    log_snr = LOG_SNRS - CODING_GAP_DB * NATS_PER_DB
    interpolated = np.exp(_log_bicm_information(order, log_snr))
    # Where the curve levels off, the cubic can dip, or pass what the symbol's bits can carry.
    never_falling = np.maximum.accumulate(interpolated)
    saturating = np.minimum(never_falling, order * NATS_PER_BIT)
    # The shortfall shrinks with log(1 + SNR), so the table rises to its very end.
    shortfall = _LAST_RISE / (1 + np.logaddexp(0, log_snr))
    table: Floats = saturating * (1 - shortfall)
    return table


def _log_bicm_information(order: int, log_snr: Floats) -> Floats:
    """The logarithm of `bicm_information` on a fine and even grid, from its values at a few knots.

    On logarithmic axes, the curve starts as a line of slope one and ends level. The knots cover
    only the bend between the two.
    """
    saturated_db = _SATURATED_ABOVE_DB + _SATURATION_DB_PER_BIT * order
    bend_ends = np.array([_PROPORTIONAL_BELOW_DB, saturated_db]) * NATS_PER_DB
    start, stop = np.searchsorted(log_snr, bend_ends)
    knots = log_snr[start:stop:_STEPS_BETWEEN_KNOTS]
    at_knots = np.log([bicm_information(order, snr) for snr in np.exp(knots)])

    # A cubic needs two knots on either side, so positions count from the second knot.
    position = np.clip((log_snr - knots[1]) / (knots[1] - knots[0]), 0, knots.size - 4)
    cell = position.astype(np.intp)
    t = position - cell
    before, left, right, after = (at_knots[cell + shift] for shift in range(4))
    # The cubic through four knots is the chord of the middle two, bent by their second differences.
    chord = left + t * (right - left)
    left_curvature = before - 2 * left + right
    right_curvature = left - 2 * right + after
    curvature = (2 - t) * left_curvature + (1 + t) * right_curvature
    cubic = chord - t * (1 - t) / 6 * curvature

    # The clip holds the cubic level beyond both ends. At the low end it must fall with the SNR.
    below_knots = np.minimum(log_snr - knots[1], 0)
    log_information: Floats = cubic + below_knots
    return log_information


@cache
def _stacked_tables(highest_order: int) -> tuple[Floats, Floats]:
    """The tables of the orders 0, 2, 4, … end to end, and the rise from each entry to the next.

    One lookup can then serve values of different orders.
    """
    tables = np.concatenate([information_table(order) for order in range(0, highest_order + 1, 2)])
    return tables, np.diff(tables)


def table_cells(log_snr: NDArray[Any]) -> tuple[Indices, NDArray[Any]]:
    """Where each value lies in `LOG_SNRS`: the cell, and how far into it, from 0 to 1.

    A value beyond the table is put at the start of the first or of the last cell.
    """
    position = np.clip(log_snr * (1 / LOG_SNR_STEP) - _FIRST_STEP, 0, _STEPS - 1)
    cell = position.astype(np.intp)
    return cell, position - cell


def information(order: Indices, log_snr: Floats) -> Floats:
    """J(x): the nats for each channel use at a flat SNR x, of which `log_snr` is the logarithm.

    `order` broadcasts against `log_snr`. It is either `GAUSSIAN` everywhere, or nowhere.

    In bits at 10 dB, for the ideal modem, and then for QPSK and 16-QAM:

    >>> log_snr = np.log([10.0, 10.0])
    >>> (information(np.array(GAUSSIAN), log_snr) / NATS_PER_BIT).round(2).tolist()
    [3.46, 3.46]
    >>> (information(np.array([2, 4]), log_snr) / NATS_PER_BIT).round(2).tolist()
    [1.98, 2.9]
    """
    if not order.any():
        return np.log1p(np.exp(log_snr))
    nats, _ = information_and_slope(order, log_snr)
    return nats


def information_and_slope(order: Indices, log_snr: Floats) -> tuple[Floats, Floats]:
    """`information`, and its derivative by `log_snr`.

    For a QAM, they are the value and the slope of the line between the table's nearest two entries.
    """
    highest_order = int(order.max(initial=0))
    if highest_order == GAUSSIAN:
        snr = np.exp(log_snr)
        nats = np.log1p(snr)
        return nats, np.divide(snr, snr + 1, out=snr)

    cell, share = table_cells(log_snr)
    cell += order // 2 * LOG_SNRS.size  # Each order's table starts that far into the stack.
    tables, rises = _stacked_tables(highest_order)
    rise = rises.take(cell)
    # The arrays can be large, so the two results are formed in place of `share` and `rise`.
    nats = share
    nats *= rise
    nats += tables.take(cell)
    slope = rise
    slope *= 1 / LOG_SNR_STEP
    return nats, slope


def log_snr_for(order: Indices, nats: Floats) -> Floats:
    """The inverse of `information`, with one `order` for each row of `nats`.

    It is infinite for more than the modulation can carry. Here, QPSK is asked for one bit and for
    three, and the answer is in dB:

    >>> log_snr = log_snr_for(np.array([2, 2]), np.array([1.0, 3.0]) * NATS_PER_BIT)
    >>> (log_snr / NATS_PER_DB).round(1).tolist()
    [1.3, inf]
    """
    if not order.any():
        nats = np.maximum(nats, TINY)
        # This is log(e^nats − 1), in a form that cannot overflow.
        return nats + np.log(-np.expm1(-nats))
    log_snr = np.empty_like(nats)
    for one_order in set(order.tolist()):
        rows = order == one_order
        log_snr[rows] = np.interp(nats[rows], information_table(one_order), LOG_SNRS, right=np.inf)
    return log_snr
