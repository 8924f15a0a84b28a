"""Array types, and the two ways the core splits an array of scenarios."""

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

TINY = float(np.finfo(np.float64).tiny)
# A floor for a divisor. Unlike `TINY`, it leaves room to multiply the quotient by an SNR or a rate.
NEAR_ZERO = 1e-200
ROUNDING = 1e-15  # a few units in the last place of a number near one
SMALLEST = 5e-324  # as the low end of a range, it means "above zero"


def checked(name: str, values: ArrayLike | None, low: float, high: float = np.inf) -> Floats:
    """Return `values` as floats, or raise ValueError unless all are finite and in range."""
    array = np.asarray(values, dtype=np.float64)
    valid = np.isfinite(array) & (array >= low) & (array <= high)
    if not valid.all():
        start = "above 0" if low == SMALLEST else f"from {low:g}"
        got = array[~valid].flat[0] if values is not None else None
        raise ValueError(f"{name} must be a finite number {start} up to {high:g}; got {got}")
    return array


def flatten(*arrays: Floats) -> tuple[tuple[int, ...], list[Floats]]:
    """Broadcast arrays together; return their common shape and each as one dimension."""
    broadcast = np.broadcast_arrays(*arrays)
    return broadcast[0].shape, [array.ravel() for array in broadcast]


def piecewise(
    condition: Mask,
    if_true: Callable[..., Floats],
    if_false: Callable[..., Floats],
    *arrays: Floats,
) -> Floats:
    """Like `np.where` in one dimension, but each branch sees only its own elements."""
    count = np.count_nonzero(condition)
    if count == condition.size:
        return if_true(*arrays)
    if count == 0:
        return if_false(*arrays)
    result = np.empty(condition.size)
    for rows, branch in ((condition.nonzero()[0], if_true), ((~condition).nonzero()[0], if_false)):
        result[rows] = branch(*(array[rows] for array in arrays))
    return result


def in_blocks(compute: Callable[[slice], Any], size: int, block: int) -> Any:
    """Run `compute` over slices of `range(size)`, which bounds memory and stays in cache.

    `compute` returns an array or a dataclass of arrays, and so does this function.
    """
    if size <= block:
        return compute(slice(None))
    parts = [compute(slice(start, start + block)) for start in range(0, size, block)]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    joined = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
    return type(parts[0])(**joined)


def power_of(values: Complex) -> Any:
    """|z|², without the root that `abs` would take."""
    return values.real**2 + values.imag**2


def runs_of(mask: Mask) -> Indices:
    """For each run of true values, its start and the index just past its end."""
    return np.diff(mask, prepend=False, append=False).nonzero()[0].reshape(-1, 2)
