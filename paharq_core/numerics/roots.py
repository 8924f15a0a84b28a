"""Safeguarded root finders, which solve one equation for each scenario, all in step.

A scenario is one of the independent cases in a call. The searches for the best rate, for the
required SNR and for the length of a retransmission all end in one of these:

- `newton` is for a smooth function whose slope is known.
- `last_within` needs no slope, bears jumps, and answers on the safe side of a limit.
- `interpolated_root` does not call the function, but takes a few samples of it.

The first two keep a *bracket*: the nearest points seen so far on either side of the root. A quick
step that would leave the bracket, or that makes too little progress, gives way to bisection.

`scipy.optimize.elementwise` takes no derivative or first guess, and its overhead for one
scenario is more than a whole request to the web service should cost. Here each scenario stops on
its own, so its answer does not depend on the others in the array. The function is then called for
the rest only. Its argument `rows`, a slice or an array of indices, picks those out of all.

Infinities and NaN arise on the way and are dealt with. To silence NumPy's warnings about them, call
these under `np.errstate(all="ignore")`.
"""

from collections.abc import Callable

import numpy as np

from paharq_core.numerics.arrays import Floats, Rows

_MAX_STEPS = 200
"""It only makes sure that a search ends. Bisection uses up the 53 bits of a float long before.
A search that gets this far returns what it has, and raises no error."""

_MOST_STEP_IN_BRACKET = 0.9
"""The share of its bracket that a step of Newton's method must stay below.

The method can cycle, jumping to and fro across the root while the bracket hardly shrinks. Nearer to
1, such a cycle would go on for longer. Nearer to 0, good steps would give way to bisection.
"""

_BISECTION_STRICTNESS = 100
"""A bisection ends Newton's search only if its step is this many times below the tolerance.

It leaves an error as large as its step, whereas a step of Newton's leaves about the square. Each
doubling of this number costs such a search one more step.
"""

_MOST_EXCESS_LEFT = 0.7
"""`last_within` interpolates only if its last step cut the size of the excess to below this share.

Otherwise it bisects. Nearer to 1, it would creep for longer beside a jump or on a plateau. Nearer
to 0, it would bisect where interpolation is doing well.
"""

_POLYNOMIAL_STEPS = 3
"""Newton's steps in `interpolated_root`. Each about doubles the correct digits, and the samples
are meant to lie so close that the chord through them is already a good start."""


def newton(
    function: Callable[[Floats, Rows], tuple[Floats, Floats]],
    guess: Floats,
    low: Floats,
    high: Floats,
    tolerance: Floats,
) -> Floats:
    """The root of an increasing function in [low, high], or the end that is nearest to it.

    Args:
        function: `function(x, rows)` gives the value and the slope for the scenarios in `rows`.
            `x` holds only those scenarios. A value of NaN counts as above the root.
        guess: Where to start. It and the other arrays have one element for each scenario.
        low: The lowest answer allowed.
        high: The highest answer allowed.
        tolerance: In the units of x. A scenario stops after a step within this. Newton's method
            converges quadratically, so the error left is of the order of that step squared.

    Here are the square roots of 2 and of 200, of which the second is out of range:

    >>> squares = np.array([2.0, 200.0])
    >>> def miss(x, rows):
    ...     return x * x - squares[rows], 2 * x
    >>> ones = np.ones(2)
    >>> newton(miss, ones, low=ones, high=10 * ones, tolerance=1e-6 * ones).round(9).tolist()
    [1.414213562, 10.0]
    """
    x = np.minimum(np.maximum(guess, low), high)
    root = np.empty_like(x)
    rows: Rows = slice(None)
    # The bracket starts endless, since nothing is known of the sign at `low` and `high`.
    below = root.copy()
    below.fill(-np.inf)
    above = root.copy()
    above.fill(np.inf)
    for _ in range(_MAX_STEPS):
        value, slope = function(x, rows)
        is_below_root = value < 0
        np.copyto(below, x, where=is_below_root)
        np.copyto(above, x, where=~is_below_root)

        target = np.minimum(np.maximum(x - value / slope, low), high)
        step = np.abs(target - x)
        is_sound = (target >= below) & (target <= above)
        is_sound &= step < _MOST_STEP_IN_BRACKET * (above - below)
        is_sound &= slope > 0
        if np.count_nonzero(is_sound) < is_sound.size:
            middle = 0.5 * (np.maximum(below, low) + np.minimum(above, high))
            fallback = np.where(value == 0, x, middle)
            target = np.where(is_sound, target, fallback)
            step = np.abs(target - x) * np.where(is_sound, 1, _BISECTION_STRICTNESS)
        x = target
        root[rows] = target

        goes_on = step > tolerance
        unfinished = np.count_nonzero(goes_on)
        if unfinished == 0:
            break
        if unfinished < goes_on.size:
            keep = goes_on.nonzero()[0]
            rows = keep if isinstance(rows, slice) else rows[keep]
            x = x[keep]
            below = below[keep]
            above = above[keep]
            low = low[keep]
            high = high[keep]
            tolerance = tolerance[keep]
    return root


def last_within(
    excess: Callable[[Floats, Rows], Floats],
    inside: Floats,
    outside: Floats,
    guess: Floats,
    tolerance: float,
    slack: float = 0.0,
) -> Floats:
    """Going from `inside` to `outside`, the last point at which `excess` is at most zero.

    It is for a limit that must hold, such as one on the outage. An ordinary root finder can end
    on either side of the root. This answer is a point where the limit was seen to hold, within
    `tolerance` of one where it does not, so `excess` may jump. It is `outside` if that end holds,
    and NaN if even `inside` does not. The ends are tried only if need be.

    All this assumes that the limit holds up to some point and fails beyond it. If it holds in
    several stretches, the answer still keeps to the limit, but need not be the last that does, and
    NaN can be returned although some stretch holds.

    The first step assumes that `excess` rises by one for each unit towards `outside`, so scale it
    to about that. The second follows the secant. Later ones use inverse quadratic interpolation,
    which takes x as a parabola in the excess through the last three points.

    Args:
        excess: `excess(x, rows)` is how far the scenarios in `rows` are over their limit. `x`
            holds only those scenarios. NaN counts as over the limit.
        inside: The end at which the limit is most likely to hold, for each scenario.
        outside: The other end. It may be above or below `inside`.
        guess: Where to start.
        tolerance: In the units of x.
        slack: If given, any point whose `excess` is between −`slack` and zero will do, even if it
            is further than `tolerance` from where the limit fails.

    Here is the largest x from 1 to 3 whose square is at most 2, at most 100 and at most 0.5:

    >>> limits = np.array([2.0, 100.0, 0.5])
    >>> def over_limit(x, rows):
    ...     return x * x - limits[rows]
    >>> ones = np.ones(3)
    >>> with np.errstate(all="ignore"):
    ...     found = last_within(over_limit, ones, 3 * ones, guess=2 * ones, tolerance=1e-9)
    >>> found.round(6).tolist()
    [1.414214, 3.0, nan]
    """
    # The search runs in x times this sign, so that it always goes upwards, from `low` to `high`.
    sign = np.where(outside < inside, -1.0, 1.0)
    low = sign * inside
    high = sign * outside
    x = np.minimum(np.maximum(sign * guess, low), high)
    answer = np.full(x.size, np.nan)
    rows = np.arange(x.size)

    # The bracket: the highest point that was seen to hold, and the lowest that was seen to fail.
    good = np.full(x.size, -np.inf)
    bad = np.full(x.size, np.inf)

    # There are no earlier points yet. With infinities for them, the parabola is NaN in the first
    # step and equals the secant in the second.
    unknown = np.full(x.size, np.inf)
    last_x = x
    last_value = unknown
    older_value = unknown
    last_inverse_slope = unknown

    for step in range(_MAX_STEPS):
        value = excess(sign * x, rows)
        holds = value <= 0
        good = np.where(holds, x, good)
        bad = np.where(holds, bad, x)
        answer[rows[holds]] = (sign * x)[holds]

        goes_on = (bad - good > tolerance) & (good < high) & (bad > low)
        if slack:
            # From here on, the search aims at the middle of the excesses that will do.
            value = value + slack / 2
            goes_on &= np.abs(value) > slack / 2
        if not np.count_nonzero(goes_on):
            break

        # Newton's divided differences give x as a polynomial in the excess, which is read at zero.
        inverse_slope = (x - last_x) / (value - last_value) if step else np.ones_like(x)
        by_secant = x - value * inverse_slope
        slope_change = inverse_slope - last_inverse_slope
        by_parabola = by_secant + value * last_value * slope_change / (value - older_value)
        target = np.where((by_parabola >= good) & (by_parabola <= bad), by_parabola, by_secant)

        # While one side of the bracket is open, its middle is infinite. The final clip to
        # [low, high] turns that into a trial of the end on that side.
        is_converging = np.abs(value) < _MOST_EXCESS_LEFT * np.abs(last_value)
        is_sound = (target >= good) & (target <= bad) & is_converging
        target = np.where(is_sound, target, 0.5 * (good + bad))
        # Interpolation can close in on the root from one side for ever. So a trial keeps half the
        # tolerance clear of both ends. Once an end is that near the root, the trial crosses it.
        target = np.minimum(np.maximum(target, good + 0.5 * tolerance), bad - 0.5 * tolerance)
        target = np.minimum(np.maximum(target, low), high)

        older_value = last_value
        last_value = value
        last_inverse_slope = inverse_slope
        last_x = x
        x = target

        # The finished scenarios are dropped from one stacked array, to save calls to NumPy.
        state = (sign, low, high, good, bad, x, last_x, last_value, older_value, last_inverse_slope)
        kept = np.array(state)[:, goes_on]
        sign, low, high, good, bad, x, last_x, last_value, older_value, last_inverse_slope = kept
        rows = rows[goes_on]
    return answer


def interpolated_root(x: Floats, values: Floats) -> Floats:
    """For each row of samples, the root of the polynomial through them.

    It suits a smooth function that costs less at several points in one call than at one point
    after another. `x` and `values` are by scenario and sample. The root is NaN unless the values
    fall all the way along their row, and through zero.

    >>> x = np.array([[1.2, 1.4, 1.6], [2.0, 2.2, 2.4]])
    >>> interpolated_root(x, 2 - x * x).round(6).tolist()
    [1.414214, nan]
    """
    nodes = list(x.T)
    coefficients = _divided_differences(nodes, list(values.T))
    first = values[:, 0]
    last = values[:, -1]
    # Newton's method starts where the chord from the first sample to the last crosses zero.
    root = nodes[0] + (nodes[-1] - nodes[0]) * first / (first - last)
    for _ in range(_POLYNOMIAL_STEPS):
        value, slope = _polynomial_at(root, nodes, coefficients)
        root = root - value / slope
    falls_through_zero = (np.diff(values) < 0).all(axis=1) & (first > 0) & (last < 0)
    return np.where(falls_through_zero, root, np.nan)


def _divided_differences(nodes: list[Floats], values: list[Floats]) -> list[Floats]:
    """The c of the polynomial c₀ + (x − x₀)·(c₁ + (x − x₁)·(c₂ + …)) through the values."""
    differences = values.copy()
    for order in range(1, len(nodes)):
        for i in reversed(range(order, len(nodes))):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order])
    return differences


def _polynomial_at(
    x: Floats, nodes: list[Floats], coefficients: list[Floats]
) -> tuple[Floats, Floats]:
    """The value and the slope of the polynomial of `_divided_differences`, by Horner's rule."""
    value = coefficients[-1]
    slope = np.zeros_like(x)
    for coefficient, node in zip(coefficients[-2::-1], nodes[-2::-1], strict=True):
        distance = x - node
        slope = slope * distance + value
        value = value * distance + coefficient
    return value, slope
