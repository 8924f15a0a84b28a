"""The best point of curves that are known only by their values, such as those from tables.

`joint_answers` uses it for the best initial rate x under a limit on the *outage*, the chance of
losing a packet, and `worst_speed` for the speed at which a link does worst. Such curves have kinks
and a little noise, so no derivative is taken. `optimum` does the same job for smooth formulas.

The outage is not monotone in the rate, so the *allowed* x, whose outage is within the limit, may
form several intervals. The best one is a peak of the value, or an *edge* of such an interval. So
`best_within` takes three steps:

1. It finds the outage on a grid. If no point is allowed, it follows the dips of the outage, which
   may hide one (`reliability`).
2. It finds the edge between each allowed point and a refused neighbour, and adds it to the grid.
3. It closes in on the peaks of the value that could be the highest, by parabolas (`closed_in`).

Many scenarios (operating points) are searched at once, each from a grid of its own. Their points
share flat arrays, so that one call of a curve serves them all. Callers turn off NumPy's warnings,
since a missing neighbour shows as 0/0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Indices, Mask, Rows
from paharq_core.numerics.roots import last_within

SampledCurve = Callable[[Indices, Floats], Floats]
"""`curve(owner, x)` gives the values at some points x, where `owner` is the scenario of each."""

# Only a peak of the grid that is within this share of the best may be higher in truth. A larger
# share would be safer on a coarse grid, and cost more points.
_RIVAL_SHARE = 0.05
# A peak at an end has no parabola. The next point is this many times closer to it than its
# neighbour is, to see whether the curve turns down just before the end.
_TOWARDS_AN_END = 12
# The second new point is left out if the first is within this share of its distance from the peak.
# It would then tell little more.
_LEAST_SEPARATION = 0.2
# The most rounds of new points. It bounds the time on a curve whose noise keeps a peak open.
_MOST_STEPS = 8
# A dip of the outage is followed until its logarithm could gain no more than this share of itself.
# At an outage of 1e-3, that is 0.7 % of the outage.
_DIP_TOLERANCE = 1e-3

# An edge is found to this in the logarithm of the outage, so about 0.01 % of the limit may stay
# unused. Less would cost more steps.
_EDGE_SLACK = 1e-4
# This share of the limit stands for an outage of zero, which has no logarithm.
_LEAST_SHARE = 1e-22
# About the logarithm of that share. The allowed end of a bracket is raised to it, so that the first
# guess at the edge agrees with what the search will see.
_LEAST_EXCESS = -50


class Points(NamedTuple):
    """The points that were tried, in order of scenario, and within each in order of x."""

    owner: Indices
    """The index of each point's scenario."""
    x: Floats
    value: Floats
    """The curve at x. It is −inf where x is not allowed."""

    @classmethod
    def of_grid(cls, grid: Floats, curve: SampledCurve) -> "Points":
        """From a row of x for each scenario, in any order and with repeats."""
        grid = np.sort(grid)
        is_distinct = np.diff(grid, axis=1, prepend=-np.inf) > 0
        owner = is_distinct.nonzero()[0]
        x = grid[is_distinct]
        return cls(owner, x, curve(owner, x))

    def joined(self, other: "Points") -> "Points":
        """Both sets in order. A point that comes twice keeps its first value."""
        owner, x, value = (np.concatenate(pair) for pair in zip(self, other, strict=True))
        order = np.lexsort((x, owner))
        is_new_x = np.diff(x[order], prepend=np.nan) != 0
        is_new_owner = np.diff(owner[order], prepend=-1) != 0
        order = order[is_new_x | is_new_owner]
        return Points(owner[order], x[order], value[order])

    def with_values_at(self, owner: Indices, x: Floats, curve: SampledCurve) -> "Points":
        return self.joined(Points(owner, x, curve(owner, x))) if owner.size else self

    def best(self) -> Indices:
        """For each scenario, the index of its highest point; the one of lowest x on a tie."""
        order = np.lexsort((-self.value, self.owner))
        is_first_of_owner = np.diff(self.owner[order], prepend=-1) > 0
        return order[is_first_of_owner]


def best_within(
    grid: Floats,
    value: SampledCurve,
    outage: SampledCurve,
    limit: Floats | None,
    tolerance: float,
    inside: Floats,
) -> Floats:
    """For each scenario, the x of highest `value` whose outage is within `limit`; or NaN.

    Args:
        grid: A row of x for each scenario. The search stays between its ends.
        value: The curve to maximise. It is −inf where the limit is not met.
        outage: The curve that is limited.
        limit: One for each scenario, or None for no limit.
        tolerance: The share of the best value that may be missed.
        inside: Beside each edge, allowed points are tried at these shares of a step of the grid.
            They are for a curve that bends down just before it ends.

    This curve peaks at 3, but an outage of x/10 with a limit of 0.25 ends it at 2.5:

    >>> grid = np.array([[1.0, 2, 5]])
    >>> value = lambda owner, x: 9 - (x - 3) ** 2
    >>> outage = lambda owner, x: x / 10
    >>> with np.errstate(invalid="ignore"):
    ...     for limit in (None, np.array([0.25])):
    ...         print(best_within(grid, value, outage, limit, 1e-6, np.empty(0)).round(2).tolist())
    [3.0]
    [2.5]
    """
    if limit is None:
        points = Points.of_grid(grid, value)
    else:
        points = _allowed_points(reliability(grid, outage, limit), value, outage, limit, inside)
    points = closed_in(points, value, tolerance, _MOST_STEPS)
    best = points.best()
    return np.where(np.isfinite(points.value[best]), points.x[best], np.nan)


def reliability(grid: Floats, outage: SampledCurve, limit: Floats | None = None) -> Points:
    """Points of −log(outage), with its highest found unless the grid meets `limit` already."""

    def curve(owner: Indices, x: Floats) -> Floats:
        return -np.log(np.maximum(outage(owner, x), TINY))

    points = Points.of_grid(grid, curve)
    if limit is None:
        return closed_in(points, curve, _DIP_TOLERANCE, _MOST_STEPS)
    misses_limit = points.value[points.best()] < -np.log(limit)
    if not misses_limit.any():
        return points
    return closed_in(points, curve, _DIP_TOLERANCE, _MOST_STEPS, misses_limit)


def closed_in(
    points: Points,
    curve: SampledCurve,
    tolerance: float,
    most_steps: int,
    wanted: Mask | None = None,
) -> Points:
    """More points around the peaks that could be the highest, of the `wanted` scenarios or all.

    Each step adds one or two points beside each such peak. A peak is left once a concave curve
    could not pass the scenario's best point there by more than the share `tolerance`.
    """
    for _ in range(most_steps):
        owner, x, value = points
        shape, is_peak, could_gain = _survey(points)
        best = value[points.best()][owner]
        could_reach = value + np.minimum(could_gain, _RIVAL_SHARE * abs(best))
        is_open = is_peak & (could_reach > best + tolerance * abs(best))
        if wanted is not None:
            is_open &= wanted[owner]
        peak = is_open.nonzero()[0]
        if not peak.size:
            break
        new_x = x[peak] + _moves(_Shape(*(values[peak] for values in shape)))
        new_owner = np.tile(owner[peak], (2, 1))
        is_new = new_x != x[peak]
        points = points.with_values_at(new_owner[is_new], new_x[is_new], curve)
    return points


class _Shape(NamedTuple):
    """The chords from each point to its neighbours. A missing one has no width and a NaN slope."""

    before: Floats
    """The step in x to the left neighbour, which is negative."""
    after: Floats
    """The step in x to the right neighbour."""
    rise: Floats
    """The slope up from the left neighbour."""
    fall: Floats
    """The slope down to the right neighbour. At a peak, neither slope is negative."""


def _survey(points: Points) -> tuple[_Shape, Mask, Floats]:
    """For each point: its chords, whether it is a peak, and how much higher the curve may be there.

    A point is an *end* if it lacks an allowed neighbour of its own scenario on either side.
    """
    owner, x, value = points
    is_allowed = np.isfinite(value)
    same_owner = owner[1:] == owner[:-1]
    has_left = np.append(False, same_owner & is_allowed[:-1])
    has_right = np.append(same_owner & is_allowed[1:], False)
    # A point stands in for its own missing neighbour.
    left = np.arange(x.size) - has_left
    right = np.arange(x.size) + has_right
    before = x[left] - x
    after = x[right] - x
    above_left = value - value[left]
    above_right = value - value[right]
    rise = above_left / -before
    fall = above_right / after
    # Of several equal points in a row, only the first is a peak.
    is_peak = is_allowed & (above_right >= 0) & ((above_left > 0) | ~has_left)

    # A concave curve stays below each of its chords, where that is extended past the point.
    inner_gain = np.maximum(rise * after, fall * -before)
    # An end has only one chord, and is given its height above that neighbour. But a peak can also
    # hide between two equal values there. The chord beyond them shows it, if extended to the end.
    hidden = np.fmax(rise[left] * -before - above_left, fall[right] * after - above_right)
    end_gain = np.fmax(above_left + above_right, hidden)
    could_gain = np.where(has_left & has_right, inner_gain, end_gain)
    return _Shape(before, after, rise, fall), is_peak, could_gain


def _moves(peaks: _Shape) -> Floats:
    """Two rows of steps in x, from each peak to the points to try next. Zero means no point."""
    before, after, rise, fall = peaks
    # The parabola through the three points has each chord's slope at that chord's middle. Its slope
    # is linear, and passes zero here.
    vertex = 0.5 * (rise * after + fall * before) / (rise + fall)
    vertex = np.where(np.isfinite(vertex), vertex, (before + after) / _TOWARDS_AN_END)
    # A second point halves the longer side, so that a poor parabola cannot stall the search.
    halfway = np.where(after > -before, after, before) / 2
    is_apart = abs(halfway - vertex) > _LEAST_SEPARATION * abs(halfway)
    return np.array([vertex, np.where(is_apart, halfway, 0)])


def _allowed_points(
    reliable: Points, value: SampledCurve, outage: SampledCurve, limit: Floats, inside: Floats
) -> Points:
    """`value` at the allowed points of `reliability`, and at and just inside the edges.

    The refused points stay, with −inf, so that no parabola is drawn across them.
    """
    owner, x, log_reliability = reliable
    excess = -log_reliability - np.log(limit)[owner]
    allowed = excess <= 0
    crosses_limit = (owner[:-1] == owner[1:]) & (allowed[:-1] != allowed[1:])
    left = crosses_limit.nonzero()[0]
    good, bad = np.where(allowed[left], (left, left + 1), (left + 1, left))
    span = x[bad] - x[good]
    edge = _edges(outage, limit, owner[left], x[good], span, excess[good], excess[bad])

    # The points inside an edge must not leave the grid at its other end.
    step = np.minimum(abs(span), abs(edge - _far_end(reliable, good, bad)))
    near_edge = edge - inside[:, None] * np.copysign(step, span)

    refused = Points(owner[~allowed], x[~allowed], np.full(np.count_nonzero(~allowed), -np.inf))
    new_owner = np.concatenate([owner[allowed], np.tile(owner[left], 1 + inside.size)])
    new_x = np.concatenate([x[allowed], edge, near_edge.ravel()])
    return refused.with_values_at(new_owner, new_x, value)


def _far_end(points: Points, good: Indices, bad: Indices) -> Floats:
    """The end of each scenario's grid that lies beyond the point `good`, as seen from `bad`."""
    owner = points.owner[good]
    first = np.searchsorted(points.owner, owner, "left")
    last = np.searchsorted(points.owner, owner, "right") - 1
    return points.x[np.where(good < bad, first, last)]


def _edges(
    outage: SampledCurve,
    limit: Floats,
    owner: Indices,
    start: Floats,
    span: Floats,
    start_excess: Floats,
    end_excess: Floats,
) -> Floats:
    """The last allowed x on each way from `start`, which is allowed, to `start` + `span`.

    The *excess* is the logarithm of the outage over its limit, and is given at both ends.
    """
    if not owner.size:
        return start
    start_excess = np.maximum(start_excess, _LEAST_EXCESS)
    # The position along the way goes from 0 to `rise`. The excess then has a slope near one, which
    # is what `last_within` starts from, and a straight line would reach zero at −`start_excess`.
    rise = end_excess - start_excess

    def excess(position: Floats, rows: Rows) -> Floats:
        x = start[rows] + span[rows] * (position / rise[rows])
        share_of_limit = outage(owner[rows], x) / limit[owner[rows]]
        return np.log(np.maximum(share_of_limit, _LEAST_SHARE))

    guess = -start_excess
    reached = last_within(excess, np.zeros_like(rise), rise, guess, _EDGE_SLACK, _EDGE_SLACK)
    return start + span * (np.nan_to_num(reached) / rise)
