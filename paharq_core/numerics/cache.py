"""A cache that is bounded in bytes, and drops what was least recently used.

`draws`, `beam_draws` and `quantiles` keep their random draws and tables in it, since those are
slow to make. Their sizes differ widely from one channel to the next, so a limit on the number of
entries, as `functools.lru_cache` has, would be a poor limit on the memory of a server.
"""

import contextlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_BYTES_IN_A_MEGABYTE = 2**20


def _bytes_in(value: Any) -> int:
    """The size of an array, or of all arrays in nested tuples. Anything else counts as nothing."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple):
        return sum(map(_bytes_in, value))
    return 0


def cached_up_to(megabytes: int) -> Callable[[Function], Function]:
    """Keep the latest results of a pure function that returns an array or a tuple of them.

    The function's arguments must be hashable, and given by position. All callers share a kept
    array, so none may change it. The newest result is kept even if it alone is over the limit.

    A result is the same whether or not it was kept, so the cache changes the time that an answer
    takes but not the answer. Threads need no lock: at worst two of them compute the same result.

    >>> @cached_up_to(megabytes=1)
    ... def table(size):
    ...     return np.zeros(size)
    >>> first = table(100_000)  # 0.8 megabytes
    >>> table(100_000) is first
    True
    >>> second = table(90_000)  # There is no room for both.
    >>> table(100_000) is first
    False
    """
    most_bytes = megabytes * _BYTES_IN_A_MEGABYTE

    def decorate(function: Function) -> Function:
        # The results by their arguments, with the least recently used first.
        kept: OrderedDict[Hashable, Any] = OrderedDict()
        kept_bytes = 0

        @wraps(function)
        def cached(*arguments: Hashable) -> Any:
            nonlocal kept_bytes
            # Either line can miss, since another thread may drop the entry between the two.
            with contextlib.suppress(KeyError):
                kept.move_to_end(arguments)
                return kept[arguments]
            result = function(*arguments)
            # If another thread has stored this result meanwhile, it has also counted its bytes.
            if kept.setdefault(arguments, result) is result:
                kept_bytes += _bytes_in(result)
            while kept_bytes > most_bytes and len(kept) > 1:
                kept_bytes -= _bytes_in(kept.popitem(last=False)[1])
            return result

        return cast(Function, cached)

    return decorate
