"""Keeps glibc from handing every freed NumPy temporary back to the system.

Mapping those pages again costs up to half the time of a simulation or a table. A Dask nanny makes
it worse still, by setting MALLOC_TRIM_THRESHOLD_. (A nanny is the process that starts and watches a
Dask worker.) So each worker process calls `reuse_freed_memory` before it computes.
"""

import ctypes
import platform
from functools import cache

# These are the numbers of mallopt's parameters in glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


@cache
def reuse_freed_memory() -> None:
    """Has blocks below 4 MiB come from the heap, which keeps up to 32 MiB of freed memory."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 4 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 32 * 2**20)
