"""What a worker process runs for a background job, and the check that it runs the right code.

The *engine* identifies the code that computes the numbers: the source of `paharq_core`, and the
versions of NumPy and SciPy. One job never mixes the numbers of two engines. A *chunk* is a numbered
block of a simulation's packets, and its *tally* holds their counts and sums.

This module imports nothing of the HTTP layer, so that a worker starts quickly.
"""

import hashlib
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy

import paharq_core
from paharq_core.questions import Simulation, Tally
from service.runtime.allocator import reuse_freed_memory

T = TypeVar("T")
Chunks = tuple[dict[int, Tally], float]
"""The tallies by chunk index, and the seconds that they took.

The tallies are kept apart, so that how the chunks were shared out cannot change their sum.
"""


@cache
def engine() -> str:
    """This process's engine. It changes with any edit of the core, whatever the version says."""
    digest = hashlib.sha256()
    for source in sorted(Path(paharq_core.__file__).parent.rglob("*.py")):
        # Git on Windows may have changed the line ends.
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{digest.hexdigest()[:16]} numpy {np.__version__} scipy {scipy.__version__}"


def on_engine(wanted: str, task: Callable[[], T]) -> T:
    """Runs `task`, or raises RuntimeError if this process's engine is not the `wanted` one.

    A Dask worker is installed apart from the server, and so may differ from it.
    """
    if engine() != wanted:
        raise RuntimeError(f"The worker runs {engine()}, the server {wanted}. Install the same.")
    reuse_freed_memory()
    return task()


def run_chunks(simulation: Simulation, chunks: range, wanted: str) -> Chunks:
    """Simulates the chunks with these indices. `wanted` is the server's engine."""
    start = time.perf_counter()
    tallies = on_engine(wanted, lambda: {index: simulation.chunk(index) for index in chunks})
    return tallies, time.perf_counter() - start
