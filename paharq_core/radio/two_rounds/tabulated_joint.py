"""The joint distribution of both HARQ rounds on a real link, interpolated between tables.

I₁ and I₂ are the information that the two rounds of a packet carry, in nats for each channel use.
The schemes see a link only through the distribution of I₁ and that of I₂ given I₁ (`joint.Joint`).
`TabulatedJoint` supplies them for a *real link*, which may have a wide band, a direct ray, several
antennas or QAM, and so has no closed form. `joint_setup` builds it.

`quantiles` tabulates round 1, and round 2 given round 1, far enough into the tails for an outage of
1e-6. That takes importance sampling or, for flat fading, integration, and is costly. So the tables
are made on demand at the nodes of a fixed grid, and an answer interpolates linearly between the
nodes around it. They depend on neither the rate nor the limit on the outage. The axes are these:

- The mean SNR, in steps of 2.5 dB for round 1 and 5 dB for round 2. Under an array's beam, both
  have steps of 5 dB. Flat fading needs no such axis.
- For round 2, the prediction error σ, from 0 (round 1 predicts round 2 perfectly) to 1 (not at
  all), and the phase φ by which a direct ray turns between the rounds. Each fading tap of the
  channel has the correlation √(1 − σ²) between the rounds. The steps of both σ and φ get finer as σ
  falls (`PredictionGrid`).
- Under an array's *beam*, which a panel on the mast aims at the vehicle, the channel is a sum of
  rays that no single σ describes. The axis is then the distance travelled (`BeamGrid`).

These words are used throughout:

- A *scenario* is one set of inputs. Many are worked out at once, one in each row of an array.
- The *score* of a chance is the u at which the standard normal distribution function Φ(u) has it.
- A *log SNR* stands for an information. It is the natural logarithm of the SNR at which a flat
  channel would carry that information, with the same modulation. A *log gain* is a log SNR less
  the logarithm of the mean SNR.
- Round 1's table has its log gain at each of `FIRST_SCORES`. Some of those points are the *bins*.
- Round 2's table has its *rise*, which is its log SNR less round 1's, for each bin and each of
  `SECOND_SCORES`.
- A *place* is a position on an axis of the grid, counted in nodes: 2.5 is halfway from node 2 to 3.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Indices
from paharq_core.numerics.interpolation import nodes_around, places
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.modems import modem
from paharq_core.radio.tables import beam_grid, quantiles
from paharq_core.radio.tables.conditional import Quantiles
from paharq_core.radio.tables.quantiles import BINS, FIRST_SCORES, FIRST_STEP, SECOND_SCORES, Source
from paharq_core.radio.two_rounds.joint import FirstRound

# With σ = sin θ, the nodes are this far apart in log tan(θ/2). Near σ = 1 that is a step in θ, and
# so in the correlation cos θ. Near σ = 0 it is a step in log σ. A finer one would need more tables.
_PREDICTION_STEP = 0.2
# The step in the ray's phase, in units of θ, since both grow with the antennas' mismatch.
_PHASE_STEP = 1 / 3
# Below this σ the rise is proportional to σ, so the table at this σ is scaled down to serve.
_LEAST_TABULATED_SIGMA = 2e-5
# That scaling stops at this σ, which stands for any lower one. A σ of 0 means the limit from above,
# where round 2 is as likely to be just worse than round 1 as just better. The quantiles must stay
# apart by more than rounding to show that.
_PERFECT_PREDICTION_SIGMA = 1e-8
# The rise changes slowly with the SNR, so round 2 has a table only at every other SNR node.
_SECOND_SNR_STRIDE = 2
# Round 1 under a beam skips every other node too, which halves its tables. With an array, an answer
# need only be right to within 0.3 dB of mean SNR, against 0.15 dB without one.
_BEAM_SNR_STRIDE = 2
SECOND_SNR_STEP = _SECOND_SNR_STRIDE * quantiles.SNR_NODE_STEPS * modem.LOG_SNR_STEP
"""Between round 2's tables, in the natural logarithm of the mean SNR. That is 5 dB."""
# A place this close to a node is taken to be on it, so that rounding does not cost another table.
_ON_NODE = 1e-9
# A place in round 1's table stays just short of its end, so that its cell has a right-hand entry.
_LAST_FIRST_PLACE = FIRST_SCORES.size - 1.000001
_MEDIAN_COLUMN = int(np.searchsorted(SECOND_SCORES, 0))
_BIN_COUNT = FIRST_SCORES[BINS].size


def prediction_places(fading: Fading, sigma: Floats, ray_phase: Floats) -> tuple[Floats, Floats]:
    """Each scenario's place on the axis of σ, and on that of the ray's phase (in radians).

    Node 0 of the first axis is σ = 1, and σ falls from there. Node 0 of the second is no turn, and
    a channel with no direct ray is always there.

    >>> rician = Fading("flat", selectivity=0, k_factor=5.0, antennas=1)
    >>> found = prediction_places(rician, np.array([1, 0.5, 0.05]), np.full(3, 0.1))
    >>> np.round(found, 1).tolist()
    [[0.0, 6.6, 18.4], [0.2, 0.6, 6.0]]
    """
    theta = np.arcsin(np.maximum(sigma, _LEAST_TABULATED_SIGMA))
    sigma_place = np.maximum(-np.log(np.tan(theta / 2)) / _PREDICTION_STEP, 0)
    # The turn is brought within 0 to π, since its sign makes no difference to the gains.
    turn = np.abs((ray_phase + np.pi) % (2 * np.pi) - np.pi)
    phase_place = turn / theta / _PHASE_STEP * fading.has_ray
    return sigma_place, phase_place


def _prediction_at(sigma_node: int, phase_node: int) -> tuple[float, float]:
    """σ and the ray's phase at a node: the inverse of `prediction_places`."""
    theta = 2 * np.arctan(np.exp(-sigma_node * _PREDICTION_STEP))
    return float(np.sin(theta)), float(phase_node * _PHASE_STEP * theta)


class Grid(Protocol):
    """The nodes around each scenario on every axis but the SNR, and their weights."""

    @property
    def fading(self) -> Fading: ...

    def first(self, row: int) -> Iterable[tuple[Source, float]]:
        """For each of round 1's tables, its channel and its weight."""

    def second(self, row: int) -> Iterable[tuple[Source, tuple[float, ...], float]]:
        """For each of round 2's tables, its channel, its prediction and its weight.

        The prediction is the node's σ and φ, which `quantiles.second_quantiles` takes last.
        """


class PredictionGrid:
    """The `Grid` of a link with no array, over σ and the direct ray's phase."""

    def __init__(self, fading: Fading, sigma: Floats, ray_phase: Floats) -> None:
        self.fading = fading
        self._sigma = sigma
        self._places = np.array(prediction_places(fading, sigma, ray_phase)).T.tolist()

    def first(self, row: int) -> Iterable[tuple[Source, float]]:
        """Round 1 does not depend on the prediction."""
        return [(self.fading, 1.0)]

    def second(self, row: int) -> Iterable[tuple[Source, tuple[float, ...], float]]:
        """Up to four nodes, with the weights of bilinear interpolation.

        Below the least tabulated σ, the weights also scale the rise down, and sum to less than one.
        """
        sigma = self._sigma[row]
        sigma_place, phase_place = self._places[row]
        scale = 1.0
        # A ray that turns changes round 2 however small σ is, so then the rise is not scaled.
        if sigma < _LEAST_TABULATED_SIGMA and not phase_place:
            scale = max(sigma, _PERFECT_PREDICTION_SIGMA) / _LEAST_TABULATED_SIGMA
        for sigma_node, sigma_weight in nodes_around(sigma_place, _ON_NODE):
            for phase_node, phase_weight in nodes_around(phase_place, _ON_NODE):
                prediction = _prediction_at(sigma_node, phase_node)
                yield self.fading, prediction, sigma_weight * phase_weight * scale


class BeamGrid(NamedTuple):
    """The `Grid` of a link under an array's beam, whose nodes `beam_grid` chooses."""

    fading: Fading
    travel: Floats
    """For each scenario, how many wavelengths the vehicle moves between the rounds."""

    def first(self, row: int) -> Iterable[tuple[Source, float]]:
        return beam_grid.first_nodes(self.fading, self.travel[row])

    def second(self, row: int) -> Iterable[tuple[Source, tuple[float, ...], float]]:
        """A beam's node includes the travel between the rounds, so it needs no σ or φ."""
        nodes = beam_grid.second_nodes(self.fading, self.travel[row])
        return ((node, (), weight) for node, weight in nodes)


class _Tables:
    """Each scenario's own tables, as weighted sums of those at the nodes around it.

    Those of round 2 are costly, so they are made only when they are used.

    Attributes:
        first: Round 1's log SNR, by scenario and `FIRST_SCORES`.
        bins: The same, by scenario and bin.
    """

    def __init__(self, grid: Grid, snr: Floats, order: Indices) -> None:
        log_snr = np.log(snr)
        self._grid = grid
        self._fading = grid.fading
        self._orders = order.tolist()
        self._snr_places = (log_snr / (quantiles.SNR_NODE_STEPS * modem.LOG_SNR_STEP)).tolist()
        self.first = np.zeros((snr.size, FIRST_SCORES.size))
        self._second = np.empty((snr.size, _BIN_COUNT, SECOND_SCORES.size))
        self._has_second = np.zeros(snr.size, dtype=np.bool_)

        stride = 1 if self._fading.array is None else _BEAM_SNR_STRIDE
        for row in range(snr.size):
            corners = product(grid.first(row), self._snr_nodes(row, stride))
            for (source, grid_weight), (modulation, snr_node, snr_weight) in corners:
                table = quantiles.first_quantiles(source, modulation, snr_node)
                self.first[row] += grid_weight * snr_weight * table
        # The nodes' tables hold log gains, which the scenario's own mean SNR turns into log SNRs.
        self.first += log_snr[:, None]
        self.bins = np.ascontiguousarray(self.first[:, BINS])

    def _snr_nodes(self, row: int, stride: int) -> list[tuple[int, int, float]]:
        """The modulation, SNR node and weight of each table around a scenario's SNR.

        Only every `stride`-th node is used.
        """
        if not self._fading.selectivity:
            # A flat channel's gain depends on neither the SNR nor the modulation.
            return [(modem.GAUSSIAN, 0, 1.0)]
        nodes = nodes_around(self._snr_places[row] / stride, _ON_NODE)
        return [(self._orders[row], node * stride, weight) for node, weight in nodes]

    def second(self, rows: Indices) -> Floats:
        """Round 2's log SNR by scenario, bin and `SECOND_SCORES`.

        The array has every scenario, but only `rows` are sure to be filled in.
        """
        missing = rows[~self._has_second[rows]]
        for row in set(missing.tolist()):
            snr_nodes = self._snr_nodes(row, _SECOND_SNR_STRIDE)
            rise = np.zeros(self._second.shape[1:])
            for source, prediction, grid_weight in self._grid.second(row):
                for modulation, snr_node, snr_weight in snr_nodes:
                    table = quantiles.second_quantiles(source, modulation, snr_node, *prediction)
                    rise += (grid_weight * snr_weight) * table
            self._second[row] = rise + self.bins[row, :, None]
            self._has_second[row] = True
        return self._second


@dataclass(frozen=True)
class TabulatedJoint:
    """The `joint.Joint` of a real link.

    The rates, scores, informations and log SNRs that its methods take are 2-D arrays, with a row
    for each scenario and any number of columns. Each result is for the same rows and columns.

    On flat Rayleigh fading at 20 dB, round 1 fails at 2 nats with the chance
    1 − exp(−(e² − 1)/100) = 0.062. With a good prediction, round 2 then carries about as much as
    round 1 did:

    >>> rayleigh = Fading("flat", selectivity=0, k_factor=None, antennas=1)
    >>> grid = PredictionGrid(rayleigh, sigma=np.array([0.01]), ray_phase=np.zeros(1))
    >>> joint = TabulatedJoint.of(grid, snr=np.array([100.0]), order=np.array([modem.GAUSSIAN]))
    >>> print(f"{joint.first_round(np.array([[2.0]])).failure.item():.3f}")
    0.062
    >>> print(f"{joint.median_second(np.array([[1.5]])).item():.2f}")
    1.50
    """

    tables: _Tables
    """They are shared with every selection that `take` makes, so that none is made twice."""
    table_rows: Indices
    """For each scenario, its row in `tables`."""
    order: Indices
    """For each scenario, the bits in a QAM symbol, or `modem.GAUSSIAN` for an ideal code."""
    score_range: tuple[float, float] = (FIRST_SCORES[0], FIRST_SCORES[-1])
    """The scores that round 1's table covers."""

    @classmethod
    def of(cls, grid: Grid, snr: Floats, order: Indices) -> Self:
        """Interpolate round 1's tables now, and leave those of round 2 until they are used.

        `snr` is each scenario's linear mean SNR at one antenna, less any implementation loss.
        """
        return cls(_Tables(grid, snr, order), np.arange(snr.size), order)

    def take(self, rows: Indices) -> Self:
        """The same for these scenarios only. A row may be repeated."""
        return replace(self, table_rows=self.table_rows[rows], order=self.order[rows])

    def first_round(self, rate: Floats) -> FirstRound:
        """The chance that I₁ is below each rate, in nats: the table of round 1 read backwards."""
        needed_log_snr = modem.log_snr_for(self.order, rate)
        cell, fraction = places(self.tables.first[self.table_rows], needed_log_snr)
        score = FIRST_SCORES[0] + FIRST_STEP * (cell + fraction)
        return FirstRound(score, special.ndtr(score), special.ndtr(-score))

    def first_log_snr(self, score: Floats) -> Floats:
        """Round 1's log SNR at these scores. Beyond `score_range` it stays as at the ends."""
        place = np.clip((score - FIRST_SCORES[0]) / FIRST_STEP, 0, _LAST_FIRST_PLACE)
        cell = place.astype(np.intp)
        flat_index = cell + FIRST_SCORES.size * self.table_rows[:, None]
        table = self.tables.first
        left = table.take(flat_index)
        log_snr: Floats = left + (place - cell) * (table.take(flat_index + 1) - left)
        return log_snr

    def median_second(self, information: Floats) -> Floats:
        """The median of I₂, given that I₁ is `information`. Both are in nats."""
        medians = self._second_table()[:, _MEDIAN_COLUMN : _MEDIAN_COLUMN + 1]
        # More information than the modulation can carry would have an infinite log SNR.
        log_snr = np.minimum(modem.log_snr_for(self.order, information), modem.LOG_SNRS[-1])
        median = self._between_bins(log_snr, medians)[..., 0]
        return modem.information(self.order[:, None], median)

    def given(self, log_snr: Floats) -> Quantiles:
        """The quantiles of I₂, held as log SNRs, for each of these log SNRs of round 1."""
        levels = self._between_bins(log_snr, self._second_table())
        return Quantiles(levels, float(SECOND_SCORES[0]), self.order)

    def _second_table(self) -> Floats:
        """Round 2's log SNRs, with a row for each bin of each scenario of `tables`."""
        return self.tables.second(self.table_rows).reshape(-1, SECOND_SCORES.size)

    def _between_bins(self, log_snr: Floats, table: Floats) -> Floats:
        """Round 2's quantiles at round 1's `log_snr`, along a new last axis.

        They are linear in round 1's log SNR between two bins. That is exact both for σ = 0, where
        round 2 equals round 1, and for σ = 1, where it does not depend on it. `table` is
        `_second_table`, or only its column of medians.
        """
        # The fraction is below 0 or above 1 where `log_snr` lies beyond the outermost bins.
        bin_below, fraction = places(self.tables.bins[self.table_rows], log_snr)
        row = bin_below + _BIN_COUNT * self.table_rows[:, None]  # This is that bin's in `table`.
        within = np.clip(fraction, 0, 1)
        left = table.take(row, axis=0)
        right = table.take(row + 1, axis=0)

        # Beyond the outermost bins all quantiles move alike, so that they cannot cross. They follow
        # the median's slope, held between that of σ = 1, which is 0, and that of σ = 0, which is 1.
        left_bin = self.tables.bins.take(row)
        bin_step = self.tables.bins.take(row + 1) - left_bin
        median = _MEDIAN_COLUMN if table.shape[1] > 1 else 0
        slope = np.clip((right[..., median] - left[..., median]) / (bin_step + NEAR_ZERO), 0, 1)
        beyond = slope * (log_snr - left_bin - within * bin_step)

        # This is left + within·(right − left) + beyond, in place because the arrays are large.
        right -= left
        right *= within[..., None]
        right += left
        right += beyond[..., None]
        return right
