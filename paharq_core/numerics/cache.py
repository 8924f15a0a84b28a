"""A cache that is bounded in bytes."""

import contextlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    return sum(map(_size, value)) if isinstance(value, tuple) else 0


def cached_up_to(megabytes: int) -> Callable[[Function], Function]:
    """Keep the latest results of a pure function that returns an array or a tuple of them.

    A result is the same whether or not it was kept. Threads need no lock: at worst two of them
    compute the same result.
    """

    def decorate(function: Function) -> Function:
        kept: OrderedDict[Hashable, Any] = OrderedDict()
        total = 0

        @wraps(function)
        def cached(*arguments: Hashable) -> Any:
            nonlocal total
            with contextlib.suppress(KeyError):
                kept.move_to_end(arguments)
                return kept[arguments]
            result = function(*arguments)
            if kept.setdefault(arguments, result) is result:
                total += _size(result)
            while total > megabytes * 2**20 and len(kept) > 1:
                total -= _size(kept.popitem(last=False)[1])
            return result

        return cast(Function, cached)

    return decorate
