"""Array types, floors against rounding, and small tools for arrays of scenarios.

A *scenario* is one of the independent cases that the core answers in a single call. It is one
element, or one row, of every array. A public function usually checks its arguments with `checked`
and lays them out in one dimension with `flatten`. The work is then split by formula with
`piecewise`, or by size with `in_blocks`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Rows: TypeAlias = Indices | Mask | slice
"""Whatever picks some scenarios out of an array. `slice(None)` picks all, without a copy."""

TINY = float(np.finfo(np.float64).tiny)
"""The least float with full precision, about 2e-308. As a floor it averts log(0) and 0/0."""

NEAR_ZERO = 1e-200
"""A floor for a divisor. Unlike `TINY`, it leaves room to multiply the quotient by an SNR or a
rate without an overflow."""

ROUNDING = 1e-15
"""A few units in the last place of a number near one. A smaller relative difference is noise."""

SMALLEST = 5e-324
"""The least positive float. As the low end of a range in `checked`, it means "above zero"."""


def checked(name: str, values: ArrayLike | None, low: float, high: float = np.inf) -> Floats:
    """Return `values` as floats, or raise ValueError unless all are finite and in [low, high].

    `name` is the argument's name for the message. None is refused, since it converts to NaN.

    >>> checked("sigma", [0.5, 2], 0, 1)
    Traceback (most recent call last):
    ValueError: sigma must be a finite number from 0 up to 1; got 2.0
    """
    array = np.asarray(values, dtype=np.float64)
    valid = np.isfinite(array) & (array >= low) & (array <= high)
    if not valid.all():
        start = "above 0" if low == SMALLEST else f"from {low:g}"
        got = array[~valid].flat[0] if values is not None else None
        raise ValueError(f"{name} must be a finite number {start} up to {high:g}; got {got}")
    return array


def flatten(*arrays: Floats) -> tuple[tuple[int, ...], list[Floats]]:
    """Broadcast arrays together; return their common shape and each as one dimension.

    The caller computes in one dimension, and gives its result that shape at the end.
    """
    broadcast = np.broadcast_arrays(*arrays)
    return broadcast[0].shape, [array.ravel() for array in broadcast]


def piecewise(
    condition: Mask,
    if_true: Callable[..., Floats],
    if_false: Callable[..., Floats],
    *arrays: Floats,
) -> Floats:
    """Like `np.where` in one dimension, but each branch sees only its own elements.

    A branch is called with its part of each of `arrays`. So no formula costs time, or overflows,
    on elements that it is not meant for.

    >>> x = np.array([4.0, -3.0, 9.0])
    >>> piecewise(x > 0, np.sqrt, np.negative, x).tolist()
    [2.0, 3.0, 3.0]
    """
    count = np.count_nonzero(condition)
    if count == condition.size:
        return if_true(*arrays)
    if count == 0:
        return if_false(*arrays)
    true_rows = condition.nonzero()[0]
    false_rows = (~condition).nonzero()[0]
    result = np.empty(condition.size)
    result[true_rows] = if_true(*(array[true_rows] for array in arrays))
    result[false_rows] = if_false(*(array[false_rows] for array in arrays))
    return result


def in_blocks(compute: Callable[[slice], Any], size: int, block: int) -> Any:
    """Run `compute` on `size` scenarios, at most `block` at a time, and join the results.

    A computation often expands each scenario into many nodes. Blocks bound the memory for those,
    and keep them in the processor's cache. `compute` takes the slice of its scenarios. It returns
    an array or a dataclass of arrays, and so does this function.

    >>> x = np.arange(5)
    >>> in_blocks(lambda rows: x[rows] ** 2, x.size, block=2).tolist()
    [0, 1, 4, 9, 16]
    """
    if size <= block:
        return compute(slice(None))
    parts = [compute(slice(start, start + block)) for start in range(0, size, block)]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    joined = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
    return type(parts[0])(**joined)


def power_of(values: Complex) -> Any:
    """|z|², in the precision of `values`, without the root that `abs` would take."""
    return values.real**2 + values.imag**2


def runs_of(mask: Mask) -> Indices:
    """One row for each run of true values: its start, and the index just past its end.

    >>> runs_of(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    # With false values on both sides, the changes alternate between a start and an end.
    changes = np.diff(mask, prepend=False, append=False).nonzero()[0]
    return changes.reshape(-1, 2)
