"""The best point of curves that are only known by their values, such as those from tables.

Every scenario starts from a grid of its own. The points where the outage meets its limit are added
to it, and the best peaks are then closed in on. No derivative is taken, so a kink does no harm.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Indices, Mask, Rows
from paharq_core.numerics.roots import last_within

Curve = Callable[[Indices, Floats], Floats]
"""The values at some points x, given the scenario of each."""

_RIVAL = 0.05  # a peak of the grid that is within this share of the best may be higher in truth
_TOWARDS_AN_END = 12  # a peak at an end is tried this many times closer than its neighbour
_EDGE_SLACK = 1e-4  # of the logarithm of the outage
_DIP_TOLERANCE, _MOST_STEPS = 1e-3, 8
_LEAST_SHARE = 1e-22  # of the limit: stands for an outage of zero, which has no logarithm


class Points(NamedTuple):
    """In order of scenario, and within each in order of x."""

    owner: Indices
    x: Floats
    value: Floats

    @classmethod
    def of_grid(cls, grid: Floats, curve: Curve) -> "Points":
        """From a row of x for each scenario, in any order and with repeats."""
        grid = np.sort(grid)
        distinct = np.diff(grid, axis=1, prepend=-np.inf) > 0
        owner, x = distinct.nonzero()[0], grid[distinct]
        return cls(owner, x, curve(owner, x))

    def joined(self, other: "Points") -> "Points":
        owner, x, value = (np.concatenate(pair) for pair in zip(self, other, strict=True))
        order = np.lexsort((x, owner))
        order = order[
            (np.diff(x[order], prepend=np.nan) != 0) | (np.diff(owner[order], prepend=-1) != 0)
        ]
        return Points(owner[order], x[order], value[order])

    def with_values_at(self, owner: Indices, x: Floats, curve: Curve) -> "Points":
        return self.joined(Points(owner, x, curve(owner, x))) if owner.size else self

    def best(self) -> Indices:
        """For each scenario its highest point; the one of lowest x on a tie."""
        order = np.lexsort((-self.value, self.owner))
        return order[np.diff(self.owner[order], prepend=-1) > 0]


def closed_in(
    points: Points, curve: Curve, tolerance: float, most_steps: int, wanted: Mask | None = None
) -> Points:
    """More points around the peaks that could be the highest, of the `wanted` scenarios or all.

    A peak is left once a concave curve could not pass it by more than the share `tolerance`.
    """
    for _ in range(most_steps):
        owner, x, value = points
        known, same = np.isfinite(value), owner[1:] == owner[:-1]
        has_left, has_right = (
            np.append(False, same & known[:-1]),
            np.append(same & known[1:], False),
        )
        left, right = np.arange(x.size) - has_left, np.arange(x.size) + has_right
        before, after = x[left] - x, x[right] - x
        up, down = value - value[left], value - value[right]
        rise, fall = up / -before, down / after
        # Beside an end, a peak can hide between two equal values. The slope before them shows it.
        hidden = np.fmax(rise[left] * -before - up, fall[right] * after - down)
        could_gain = np.where(
            has_left & has_right,
            np.maximum(rise * after, fall * -before),
            np.fmax(up + down, hidden),
        )
        best = value[points.best()][owner]
        is_open = known & (down >= 0) & ((up > 0) | ~has_left)
        is_open &= value + np.minimum(could_gain, _RIVAL * abs(best)) > best + tolerance * abs(best)
        if not (peak := (is_open if wanted is None else is_open & wanted[owner]).nonzero()[0]).size:
            break
        before, after, rise, fall = before[peak], after[peak], rise[peak], fall[peak]
        vertex = 0.5 * (rise * after + fall * before) / (rise + fall)
        vertex = np.where(np.isfinite(vertex), vertex, (before + after) / _TOWARDS_AN_END)
        # A second point, on the longer side, keeps a poor parabola from stalling the search.
        longer = np.where(after > -before, after, before) / 2
        moves = np.array([vertex, np.where(abs(longer - vertex) > 0.2 * abs(longer), longer, 0)])
        new_x = x[peak] + moves
        is_new = new_x != x[peak]
        points = points.with_values_at(np.tile(owner[peak], (2, 1))[is_new], new_x[is_new], curve)
    return points


def reliability(grid: Floats, outage: Curve, limit: Floats | None = None) -> Points:
    """Points of −log(outage), with its highest found unless the grid meets `limit` already."""

    def curve(owner: Indices, x: Floats) -> Floats:
        return -np.log(np.maximum(outage(owner, x), TINY))

    points = Points.of_grid(grid, curve)
    wanted = None if limit is None else points.value[points.best()] < -np.log(limit)
    if wanted is not None and not wanted.any():
        return points
    return closed_in(points, curve, _DIP_TOLERANCE, _MOST_STEPS, wanted)


def best_within(
    grid: Floats,
    value: Curve,
    outage: Curve,
    limit: Floats | None,
    tolerance: float,
    inside: Floats,
) -> Floats:
    """For each row of `grid`, the x of highest `value` whose outage is within `limit`; or NaN.

    `value` is −inf where the limit is not met. Beside each edge, points are tried at the shares
    `inside` of a step of the grid, for a curve that bends down just before it ends.

    >>> peak_at_3 = lambda owner, x: 9 - (x - 3) ** 2
    >>> with np.errstate(invalid="ignore"):  # as in every question: an end has no slope
    ...     best_within(np.array([[0.0, 2, 5]]), peak_at_3, peak_at_3, None, 1e-6, np.empty(0))
    array([3.])
    """
    if limit is None:
        points = Points.of_grid(grid, value)
    else:
        points = _allowed_points(reliability(grid, outage, limit), value, outage, limit, inside)
    points = closed_in(points, value, tolerance, _MOST_STEPS)
    best = points.best()
    return np.where(np.isfinite(points.value[best]), points.x[best], np.nan)


def _allowed_points(
    reliable: Points, value: Curve, outage: Curve, limit: Floats, inside: Floats
) -> Points:
    owner, x, log_reliability = reliable
    excess = -log_reliability - np.log(limit)[owner]
    allowed = excess <= 0
    left = ((owner[:-1] == owner[1:]) & (allowed[:-1] != allowed[1:])).nonzero()[0]
    good, bad = np.where(allowed[left], (left, left + 1), (left + 1, left))
    span = x[bad] - x[good]
    edge = _edges(outage, limit, owner[left], x[good], span, excess[good], excess[bad])
    near = edge - inside[:, None] * np.copysign(
        np.minimum(abs(span), abs(edge - _far_end(reliable, good, bad))), span
    )
    refused = Points(owner[~allowed], x[~allowed], np.full(np.count_nonzero(~allowed), -np.inf))
    return refused.with_values_at(
        np.concatenate([owner[allowed], np.tile(owner[left], 1 + inside.size)]),
        np.concatenate([x[allowed], edge, near.ravel()]),
        value,
    )


def _far_end(points: Points, good: Indices, bad: Indices) -> Floats:
    """The end of each scenario's grid that lies beyond `good`, as seen from `bad`."""
    first, last = (
        np.searchsorted(points.owner, points.owner[good], side) for side in ("left", "right")
    )
    return points.x[np.where(good < bad, first, last - 1)]


def _edges(
    outage: Curve,
    limit: Floats,
    owner: Indices,
    start: Floats,
    span: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """From `start`, where the log of outage over limit is `low`, to where it passes zero."""
    if not owner.size:
        return start
    low = np.maximum(low, -50)
    rise = high - low  # the variable is scaled by it, so that the slope is near one

    def excess(position: Floats, rows: Rows) -> Floats:
        found = outage(owner[rows], start[rows] + span[rows] * (position / rise[rows]))
        return np.log(np.maximum(found / limit[owner[rows]], _LEAST_SHARE))

    reached = last_within(excess, np.zeros_like(rise), rise, -low, _EDGE_SLACK, _EDGE_SLACK)
    return start + span * (np.nan_to_num(reached) / rise)
