"""The joint distribution on a real link, interpolated between the tables of `quantiles`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Indices
from paharq_core.numerics.interpolation import nodes_around, places
from paharq_core.radio import beam_grid, modem, quantiles
from paharq_core.radio.conditional import Quantiles
from paharq_core.radio.joint import FirstRound
from paharq_core.radio.quantiles import BINS, FIRST_SCORES, FIRST_STEP, SECOND_SCORES, Source
from paharq_core.radio.real_link import Fading

# With σ = sin θ, the nodes are even in log tan(θ/2): in θ near σ = 1, and in log σ near σ = 0.
_PREDICTION_STEP = 0.2
_LEAST_TABULATED_SIGMA = 2e-5  # below it, round 2 differs from round 1 in proportion to σ
_LEAST_SIGMA = 1e-8
_PHASE_STEP = 1 / 3  # in units of θ, since the ray turns as the taps decorrelate
_SECOND_STRIDE = 2  # round 2's rise over round 1 changes slowly, so it skips every other SNR
SECOND_SNR_STEP = _SECOND_STRIDE * quantiles.SNR_NODE_STEPS * modem.LOG_SNR_STEP
_MEDIAN = int(np.searchsorted(SECOND_SCORES, 0))
_BIN_COUNT = FIRST_SCORES[BINS].size
_ON_NODE = 1e-9  # a place this close to a node needs no table from the next one


def prediction_places(fading: Fading, sigma: Floats, ray_phase: Floats) -> tuple[Floats, Floats]:
    """Where each scenario lies on the two axes of the prediction's grid, in nodes."""
    angle = np.arcsin(np.maximum(sigma, _LEAST_TABULATED_SIGMA))
    by_sigma = np.maximum(-np.log(np.tan(angle / 2)) / _PREDICTION_STEP, 0)
    turn = np.abs((ray_phase + np.pi) % (2 * np.pi) - np.pi)  # its sign makes no difference
    return by_sigma, turn / angle / _PHASE_STEP * fading.has_ray


class Grid(Protocol):
    """The tables around each scenario's prediction or speed, with their weights."""

    @property
    def fading(self) -> Fading: ...

    def first(self, row: int) -> Iterable[tuple[Source, float]]: ...

    def second(self, row: int) -> Iterable[tuple[Source, tuple[float, ...], float]]:
        """Each has what `quantiles.second_quantiles` takes."""


class PredictionGrid:
    def __init__(self, fading: Fading, sigma: Floats, ray_phase: Floats) -> None:
        self.fading, self._sigma = fading, sigma
        self._places = np.array(prediction_places(fading, sigma, ray_phase)).T.tolist()

    def first(self, row: int) -> Iterable[tuple[Source, float]]:
        return [(self.fading, 1.0)]

    def second(self, row: int) -> Iterable[tuple[Source, tuple[float, ...], float]]:
        scale = 1.0
        if self._sigma[row] < _LEAST_TABULATED_SIGMA and not self._places[row][1]:
            scale = max(self._sigma[row], _LEAST_SIGMA) / _LEAST_TABULATED_SIGMA
        corners = (nodes_around(place, _ON_NODE) for place in self._places[row])
        for (by_sigma, one), (by_phase, other) in product(*corners):
            angle = 2 * np.arctan(np.exp(-by_sigma * _PREDICTION_STEP))
            prediction = float(np.sin(angle)), float(by_phase * _PHASE_STEP * angle)
            yield self.fading, prediction, one * other * scale


class BeamGrid(NamedTuple):
    fading: Fading
    travel: Floats

    def first(self, row: int) -> Iterable[tuple[Source, float]]:
        return beam_grid.first_nodes(self.fading, self.travel[row])

    def second(self, row: int) -> Iterable[tuple[Source, tuple[float, ...], float]]:
        return ((node, (), w) for node, w in beam_grid.second_nodes(self.fading, self.travel[row]))


class _Tables:
    """The tables of some scenarios. Those of round 2 are costly, and made only if they are used."""

    def __init__(self, grid: Grid, snr: Floats, order: Indices) -> None:
        self._grid, self._fading = grid, grid.fading
        self.first = np.zeros((snr.size, FIRST_SCORES.size))
        self._second = np.empty((snr.size, _BIN_COUNT, SECOND_SCORES.size))
        self._is_made = np.zeros(snr.size, dtype=np.bool_)
        log_snr = np.log(snr)
        self._orders = order.tolist()
        self._snr_places = (log_snr / (quantiles.SNR_NODE_STEPS * modem.LOG_SNR_STEP)).tolist()
        for row in range(snr.size):
            by_snr = self._by_snr(row, stride=1 if self._fading.array is None else 2)
            for (source, share), (one, node, weight) in product(grid.first(row), by_snr):
                self.first[row] += share * weight * quantiles.first_quantiles(source, one, node)
        self.first += log_snr[:, None]
        self.bins = np.ascontiguousarray(self.first[:, BINS])

    def _by_snr(self, row: int, stride: int) -> list[tuple[int, int, float]]:
        """The modulation, node and weight of each table around a scenario's SNR."""
        if not self._fading.selectivity:  # the flat gain is then the gain itself, at any SNR
            return [(0, 0, 1.0)]
        corners = nodes_around(self._snr_places[row] / stride, _ON_NODE)
        return [(self._orders[row], node * stride, weight) for node, weight in corners]

    def second(self, rows: Indices) -> Floats:
        """Round 2's flat log SNR by scenario, bin and score. Only `rows` are sure to be there."""
        for row in set(rows[~self._is_made[rows]].tolist()):
            rise, by_snr = np.zeros(self._second.shape[1:]), self._by_snr(row, _SECOND_STRIDE)
            for source, prediction, share in self._grid.second(row):
                for order, node, weight in by_snr:
                    table = quantiles.second_quantiles(source, order, node, *prediction)
                    rise += (share * weight) * table
            self._second[row] = rise + self.bins[row, :, None]
            self._is_made[row] = True
        return self._second


@dataclass(frozen=True)
class TabulatedJoint:
    tables: _Tables
    owner: Indices
    """For each scenario, its row in `tables`."""
    order: Indices
    score_range: tuple[float, float] = (FIRST_SCORES[0], FIRST_SCORES[-1])

    @classmethod
    def of(cls, grid: Grid, snr: Floats, order: Indices) -> Self:
        return cls(_Tables(grid, snr, order), np.arange(snr.size), order)

    def take(self, rows: Indices) -> Self:
        return replace(self, owner=self.owner[rows], order=self.order[rows])

    def first_round(self, rate: Floats) -> FirstRound:
        cell, share = places(self.tables.first[self.owner], modem.log_snr_for(self.order, rate))
        score = FIRST_SCORES[0] + FIRST_STEP * (cell + share)
        return FirstRound(score, special.ndtr(score), special.ndtr(-score))

    def first_log_snr(self, score: Floats) -> Floats:
        position = np.clip((score - FIRST_SCORES[0]) / FIRST_STEP, 0, FIRST_SCORES.size - 1.000001)
        cell = position.astype(np.intp)
        left = self.tables.first.take(flat := cell + FIRST_SCORES.size * self.owner[:, None])
        log_snr: Floats = left + (position - cell) * (self.tables.first.take(flat + 1) - left)
        return log_snr

    def _between_bins(self, log_snr: Floats) -> tuple[Indices, Floats]:
        """Linear in round 1's log SNR, which is exact both for σ = 0 and for σ = 1."""
        cell, share = places(self.tables.bins[self.owner], log_snr)
        return cell + _BIN_COUNT * self.owner[:, None], share

    def _second(self, log_snr: Floats, table: Floats) -> Floats:
        row, share = self._between_bins(log_snr)
        within = np.clip(share, 0, 1)
        left, right = table.take(row, axis=0), table.take(row + 1, axis=0)
        # Past the last bin all quantiles move alike, as far as the median's trend takes them.
        low, high = self.tables.bins.take(row), self.tables.bins.take(row + 1)
        middle = _MEDIAN if table.shape[1] > 1 else 0
        trend = np.clip((right[..., middle] - left[..., middle]) / (high - low + NEAR_ZERO), 0, 1)
        beyond = trend * (log_snr - low - within * (high - low))
        right -= left
        right *= within[..., None]
        right += left
        right += beyond[..., None]
        return right

    def median_second(self, information: Floats) -> Floats:
        table = self.tables.second(self.owner).reshape(-1, SECOND_SCORES.size)
        log_snr = np.minimum(modem.log_snr_for(self.order, information), modem.LOG_SNRS[-1])
        median = self._second(log_snr, table[:, _MEDIAN : _MEDIAN + 1])[..., 0]
        return modem.information(self.order[:, None], median)

    def given(self, log_snr: Floats) -> Quantiles:
        table = self.tables.second(self.owner).reshape(-1, SECOND_SCORES.size)
        return Quantiles(self._second(log_snr, table), float(SECOND_SCORES[0]), self.order)
