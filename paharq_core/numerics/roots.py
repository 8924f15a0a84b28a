"""Safeguarded root finders, vectorised over scenarios.

`scipy.optimize.elementwise` takes no derivative or first guess, and its overhead for one
scenario is more than a whole request should cost. Here each scenario stops on its own, so its
answer does not depend on the others in the array.
"""

from collections.abc import Callable

import numpy as np

from paharq_core.numerics.arrays import Floats, Rows

_MAX_STEPS = 200


def newton(
    function: Callable[[Floats, Rows], tuple[Floats, Floats]],
    guess: Floats,
    low: Floats,
    high: Floats,
    tolerance: Floats,
) -> Floats:
    """The root of an increasing function in [low, high], or the end that is nearest to it.

    `function(x, rows)` gives the value and the slope for the scenarios in `rows`. A scenario
    stops after a step within `tolerance`, so its error is about the square of that.
    """
    x = np.minimum(np.maximum(guess, low), high)
    root = np.empty_like(x)
    rows: Rows = slice(None)
    below, above = root.copy(), root.copy()
    below.fill(-np.inf)
    above.fill(np.inf)
    for _ in range(_MAX_STEPS):
        value, slope = function(x, rows)
        negative = value < 0
        np.copyto(below, x, where=negative)
        np.copyto(above, x, where=~negative)
        target = np.minimum(np.maximum(x - value / slope, low), high)
        step = np.abs(target - x)
        # A step back over most of the bracket is how Newton's method cycles.
        sound = (target >= below) & (target <= above) & (step < 0.9 * (above - below))
        sound &= slope > 0
        if np.count_nonzero(sound) < sound.size:
            middle = 0.5 * (np.maximum(below, low) + np.minimum(above, high))
            target = np.where(sound, target, np.where(value == 0, x, middle))
            step = np.abs(target - x) * np.where(sound, 1, 100)
        going = step > tolerance
        x = root[rows] = target
        count = np.count_nonzero(going)
        if count == 0:
            break
        if count < going.size:
            keep = going.nonzero()[0]
            rows = keep if isinstance(rows, slice) else rows[keep]
            x, below, above = x[keep], below[keep], above[keep]
            low, high, tolerance = low[keep], high[keep], tolerance[keep]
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

    The answer is a point where that was seen to hold, within `tolerance` of one where it does
    not, so `excess` may jump. It is `outside` if that end holds, and NaN if even `inside` does
    not. Inverse quadratic interpolation starts from a slope of one; the ends are tried only if
    need be. With `slack`, any point whose `excess` is between −`slack` and zero will do.
    """
    sign = np.where(outside < inside, -1.0, 1.0)
    low, high = sign * inside, sign * outside
    x = np.minimum(np.maximum(sign * guess, low), high)
    answer = np.full(x.size, np.nan)
    rows = np.arange(x.size)
    good, bad = np.full(x.size, -np.inf), np.full(x.size, np.inf)
    last_x, last_value, older_value, last_run = x, bad, bad, bad
    for step in range(_MAX_STEPS):
        value = excess(sign * x, rows)
        holds = value <= 0
        good, bad = np.where(holds, x, good), np.where(holds, bad, x)
        answer[rows[holds]] = (sign * x)[holds]
        going = (bad - good > tolerance) & (good < high) & (bad > low)
        if slack:
            value = value + slack / 2
            going &= np.abs(value) > slack / 2
        if not np.count_nonzero(going):
            break
        run = (x - last_x) / (value - last_value) if step else np.ones_like(x)
        secant = x - value * run
        curved = secant + value * last_value * (run - last_run) / (value - older_value)
        target = np.where((curved >= good) & (curved <= bad), curved, secant)
        sound = (target >= good) & (target <= bad) & (np.abs(value) < 0.7 * np.abs(last_value))
        target = np.where(sound, target, 0.5 * (good + bad))
        # A least step lands across the root, which closes the bracket.
        target = np.minimum(np.maximum(target, good + 0.5 * tolerance), bad - 0.5 * tolerance)
        target = np.minimum(np.maximum(target, low), high)
        kept = np.array((sign, low, high, good, bad, x, value, last_value, run, target))[:, going]
        sign, low, high, good, bad, last_x, last_value, older_value, last_run, x = kept
        rows = rows[going]
    return answer


def interpolated_root(x: Floats, values: Floats) -> Floats:
    """For each row of samples, the root of the polynomial through them.

    It is NaN unless the samples fall all the way, and through zero.
    """
    differences, nodes = list(values.T), list(x.T)
    for order in range(1, len(nodes)):
        for i in reversed(range(order, len(nodes))):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order])
    first, last = values[:, 0], values[:, -1]
    root = nodes[0] + (nodes[-1] - nodes[0]) * first / (first - last)
    for _ in range(3):
        value, slope = differences[-1], np.zeros_like(root)
        for difference, node in zip(differences[-2::-1], nodes[-2::-1], strict=True):
            value, slope = value * (root - node) + difference, slope * (root - node) + value
        root = root - value / slope
    return np.where((np.diff(values) < 0).all(axis=1) & (first > 0) & (last < 0), root, np.nan)
