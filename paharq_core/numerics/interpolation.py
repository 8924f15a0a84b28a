"""Interpolation in many short tables at once. Each has its rising knots along the last axis."""

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, TINY, Floats, Indices

# Up to so many comparisons in all, or in each table, that is quicker than halving.
_FEW_COMPARISONS, _SHORT_TABLE = 40_000, 50
_NARROW = 1e-4
MOST_BEND = 0.25
"""Of a cell's rise. A parabola that bent more would overshoot beside a corner."""


def cells(knots: Floats, values: Floats) -> tuple[Indices, Indices]:
    """The cell of each value in its table, and where that table starts in the flattened knots."""
    size = knots.shape[-1]
    start = np.arange(0, knots.size, size).reshape(*knots.shape[:-1], 1)
    each = size * values.shape[-1]
    if each <= _SHORT_TABLE or each * start.size <= _FEW_COMPARISONS:
        below = (knots[..., None, :] < values[..., None]).sum(axis=-1)
        return np.clip(below - 1, 0, size - 2), start
    place, left = start + np.zeros(values.shape, dtype=np.intp), size - 1
    while half := left // 2:
        place += (knots.take(place + half) < values) * half
        left -= half
    return place - start, start


def places(knots: Floats, values: Floats) -> tuple[Indices, Floats]:
    """The cell of each value in its table, and how far into it that is. The end cells go on."""
    cell, start = cells(knots, values)
    left = knots.take(flat := start + cell)
    return cell, (values - left) / np.maximum(knots.take(flat + 1) - left, NEAR_ZERO)


def curved(knots: Floats, heights: Floats, values: Floats) -> Floats:
    """Between two knots, the mean of the parabolas through them and a neighbour; beyond, a line."""
    widths = np.maximum(np.diff(knots), _NARROW)
    slopes = np.diff(heights) / widths
    bends = np.diff(slopes) / (widths[..., 1:] + widths[..., :-1])
    bends = np.concatenate([bends[..., :1], bends, bends[..., -1:]], axis=-1)
    cell, start = cells(knots, values)
    at, of_cell = start + cell, start // knots.shape[-1] * widths.shape[-1] + cell
    past, width = values - knots.take(at), widths.take(of_cell)
    within = np.clip(past, 0, width)
    slope = slopes.take(of_cell)
    most = MOST_BEND * np.abs(slope) / width
    bend = np.clip((bends.take(at) + bends.take(at + 1)) / 2, -most, most)
    found: Floats = heights.take(at) + past * slope - bend * within * (width - within)
    return found


def mean_normal_chance(scores: Floats, tilt: Floats) -> Floats:
    """The mean of Φ over each cell, where the score is linear in it and the weight exponential.

    `tilt` is how much the logarithm of the weight rises across each cell. The result is exact with
    no tilt, however steep Φ is, so a jump within a cell cannot be missed.
    """
    tail = special.ndtr(-np.abs(scores))
    chance = np.where(scores > 0, 1 - tail, tail)
    # The integral of Φ is this, plus the score where that is positive.
    rest = np.exp(-0.5 * scores * scores) / np.sqrt(2 * np.pi) - np.abs(scores) * tail
    rise, left, right = np.diff(scores), chance[..., :-1], chance[..., 1:]
    integral = np.diff(np.maximum(scores, 0)) + np.diff(rest)
    mean = np.where(np.abs(rise) > _NARROW, integral / rise, (left + right) / 2)
    # The centre of an exponential lies about this far from the middle of its cell.
    growth = np.diff(np.log(np.maximum(chance, TINY)))
    mean *= 1 + tilt * (1 - mean) * growth / np.sqrt(144 + 4 * growth * growth)
    bounded: Floats = np.clip(mean, np.minimum(left, right), np.maximum(left, right))
    return bounded


def nodes_around(place: float, on_node: float) -> list[tuple[int, float]]:
    """The whole numbers on either side, with their weights; one alone if within `on_node` of it."""
    node = int(np.floor(place + on_node))
    share = place - node
    return [(node, 1 - share), (node + 1, share)] if share > on_node else [(node, 1.0)]
