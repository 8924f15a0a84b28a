"""Interpolation in many short tables at once.

Each scenario (one of the independent cases in a call) has tables of its own, such as the quantiles
of its channel. `np.interp` and `np.searchsorted` take only one table, so a loop over them would
cost more than the arithmetic. `tabulated_joint`, `conditional`, `rician`, `needed_length` and
`bins` look up all their tables in one call here.

- The *knots* are the rising abscissas of a table. They lie along the last axis, and the other axes
  count the tables. The *values* to look up also lie along the last axis, and their other axes
  broadcast against the tables'.
- *Cell* k is the stretch from knot k to knot k + 1.
- A *score* z stands for the chance Φ(z), where Φ is the standard normal distribution function and
  φ its density. A score varies gently where its chance spans many decades.
"""

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, TINY, Floats, Indices

# To compare every value with every knot takes more arithmetic than a binary search, but fewer
# calls to NumPy. So it is quicker for small jobs. These two limits change only the speed.
_FEW_COMPARISONS_IN_ALL = 40_000
_FEW_COMPARISONS_IN_A_TABLE = 50

_LEAST_CELL_WIDTH = 1e-4
"""`curved` takes a cell to be at least this wide, so that knots that coincide give a finite slope.
The knots are scores, of the order of one. A higher floor would distort cells that are real."""

_LEAST_SCORE_RISE = 1e-4
"""Across a cell whose score changes by less, the mean of Φ is taken from the cell's two ends.

The exact formula divides a difference by the rise, and loses digits as that shrinks. The error of
the mean of the ends falls with the square of the rise, and is about 2e-10 at most here.
"""

MOST_BEND = 0.25
"""The most by which a parabola's slope may differ from that of its cell's chord, as a share of it.

A parabola that bent more would overshoot beside a corner in the table. With 0 the interpolation
would be linear, and above 1 it could turn back within a cell.
"""


def cells(knots: Floats, values: Floats) -> tuple[Indices, Indices]:
    """The cell of each value in its table, and where that table starts in the flattened knots.

    So `knots.take(start + cell)` is the knot on the left of each value. A value on a knot belongs
    to the cell below, and one outside its table gets the nearest cell. `start` has a last axis of
    length one.

    >>> knots = np.array([[0.0, 1.0, 2.0], [0.0, 10.0, 20.0]])
    >>> cell, start = cells(knots, np.array([[1.5, 99.0], [1.5, 99.0]]))
    >>> cell.tolist(), start.tolist()
    ([[1, 1], [0, 1]], [[0], [3]])
    """
    table_size = knots.shape[-1]
    start = np.arange(0, knots.size, table_size).reshape(*knots.shape[:-1], 1)
    comparisons_in_a_table = table_size * values.shape[-1]
    if (
        comparisons_in_a_table <= _FEW_COMPARISONS_IN_A_TABLE
        or comparisons_in_a_table * start.size <= _FEW_COMPARISONS_IN_ALL
    ):
        knots_below = (knots[..., None, :] < values[..., None]).sum(axis=-1)
        return np.clip(knots_below - 1, 0, table_size - 2), start

    # A binary search for all values in step. Each value's cell is among the `candidates` cells
    # that begin at its `lowest`, which is an index into the flattened knots.
    lowest = start + np.zeros(values.shape, dtype=np.intp)
    candidates = table_size - 1
    while candidates > 1:
        half = candidates // 2
        lowest += (knots.take(lowest + half) < values) * half
        candidates -= half
    return lowest - start, start


def places(knots: Floats, values: Floats) -> tuple[Indices, Floats]:
    """The cell of each value in its table, and how far into that cell it is, from 0 to 1.

    These are the index and the weight for linear interpolation. Outside a table the weight goes
    below 0 or above 1, so that the end cells extrapolate.

    >>> cell, share = places(np.array([0.0, 1.0, 3.0]), np.array([0.25, 2.0, 5.0]))
    >>> cell.tolist(), share.tolist()
    ([0, 1, 1], [0.25, 0.5, 2.0])
    """
    cell, start = cells(knots, values)
    left_index = start + cell
    left_knot = knots.take(left_index)
    share = (values - left_knot) / np.maximum(knots.take(left_index + 1) - left_knot, NEAR_ZERO)
    return cell, share


def curved(knots: Floats, heights: Floats, values: Floats) -> Floats:
    """Interpolate `heights` at `values` by parabolas, and extrapolate them by straight lines.

    Two parabolas pass through both knots of a cell and one neighbouring knot. Their mean is used:

        height at the left knot + slope·x − bend·x·(width − x),

    where x is the distance from the left knot and `slope` is that of the chord. `bend` is the mean
    of the second divided differences at the two knots, held within `MOST_BEND`. Beyond a table,
    the chord of its end cell goes on. `heights` has the shape of `knots`, and a table needs at
    least three knots.

    >>> x = np.array([2.0, 3.0, 4.0, 5.0])
    >>> curved(x, x**2, np.array([3.5, 6.0])).tolist()
    [12.25, 34.0]
    """
    widths = np.maximum(np.diff(knots), _LEAST_CELL_WIDTH)
    slopes = np.diff(heights) / widths
    bends = np.diff(slopes) / (widths[..., 1:] + widths[..., :-1])
    # An end knot has only one neighbour, and takes the bend of that.
    bends = np.concatenate([bends[..., :1], bends, bends[..., -1:]], axis=-1)

    # A table has one cell fewer than it has knots, so the two need different flat indices.
    cell, start = cells(knots, values)
    table = start // knots.shape[-1]
    knot_index = start + cell
    cell_index = table * widths.shape[-1] + cell

    width = widths.take(cell_index)
    slope = slopes.take(cell_index)
    most_bend = MOST_BEND * np.abs(slope) / width
    bend = (bends.take(knot_index) + bends.take(knot_index + 1)) / 2
    bend = np.clip(bend, -most_bend, most_bend)

    past_knot = values - knots.take(knot_index)
    within_cell = np.clip(past_knot, 0, width)  # This makes the bend vanish outside the table.
    height: Floats = heights.take(knot_index) + past_knot * slope
    height = height - bend * within_cell * (width - within_cell)
    return height


def mean_normal_chance(scores: Floats, tilt: Floats) -> Floats:
    """The weighted mean of Φ(score) over each cell, given the scores at the knots.

    `bins`, `step_table` and `step_room` use it for the chance of a loss over a bin of channels.
    That chance can go from 0 to 1 within one bin, which a few samples would miss. So the score is
    taken to be linear across the cell, from z₀ to z₁, and Φ is integrated exactly:

        mean = (Ψ(z₁) − Ψ(z₀)) / (z₁ − z₀),    where Ψ(z) = z·Φ(z) + φ(z) is the integral of Φ.

    The result is exact with no tilt, however steep Φ is. A tilt is allowed for approximately.

    Args:
        scores: At the knots, along the last axis.
        tilt: The weight is exponential within a cell, and this is how much its logarithm rises
            across it. It broadcasts against the result, which has one value for each cell.

    In this cell, Φ jumps from 0 to 1 three quarters of the way across:

    >>> mean_normal_chance(np.array([-300.0, 100.0]), tilt=np.zeros(1)).round(6).tolist()
    [0.25]
    """
    tail = special.ndtr(-np.abs(scores))
    chance = np.where(scores > 0, 1 - tail, tail)
    left_chance = chance[..., :-1]
    right_chance = chance[..., 1:]

    # Ψ(z) is the ramp max(z, 0) plus a rest that is small in both tails. The two are differenced
    # apart, so that a large ramp does not round the rest away.
    rest = np.exp(-0.5 * scores * scores) / np.sqrt(2 * np.pi) - np.abs(scores) * tail
    integral = np.diff(np.maximum(scores, 0)) + np.diff(rest)
    rise = np.diff(scores)
    is_sloped = np.abs(rise) > _LEAST_SCORE_RISE
    mean = np.where(is_sloped, integral / rise, (left_chance + right_chance) / 2)

    # To first order, a tilt multiplies the mean by 1 + tilt·c, where c is how far the centroid of
    # Φ lies from the middle of the cell, in widths of the cell. Where Φ is small, it is about an
    # exponential whose logarithm rises by some `growth` g. Then c is within 8 % of g/√(144 + 4g²),
    # which has the right limits: g/12 for a small g, and ±½ for a large one. The factor 1 − mean
    # makes c right for a jump too.
    growth = np.diff(np.log(np.maximum(chance, TINY)))
    mean *= 1 + tilt * (1 - mean) * growth / np.sqrt(144 + 4 * growth * growth)

    # Φ is monotone within the cell, so under any weight its mean lies between its two ends.
    bounded: Floats = np.clip(
        mean, np.minimum(left_chance, right_chance), np.maximum(left_chance, right_chance)
    )
    return bounded


def nodes_around(place: float, on_node: float) -> list[tuple[int, float]]:
    """The whole numbers on either side of `place`, with their weights for linear interpolation.

    They number the nodes of a grid, at each of which a table must be built. So a place within
    `on_node` of a node gets that node alone, which saves a table that would have no weight.

    >>> nodes_around(2.25, on_node=1e-6)
    [(2, 0.75), (3, 0.25)]
    >>> nodes_around(2.9999999, on_node=1e-6)
    [(3, 1.0)]
    """
    node = int(np.floor(place + on_node))
    share = place - node
    if share > on_node:
        return [(node, 1 - share), (node + 1, share)]
    return [(node, 1.0)]
