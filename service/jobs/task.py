"""What a worker process runs. It imports nothing of the HTTP layer, and so starts quickly."""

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
"""Each chunk's tally apart, so that the grouping cannot change the sum; and the time taken."""


@cache
def engine() -> str:
    """Changes with anything that could change a random stream, whatever the version says."""
    digest = hashlib.sha256()
    for source in sorted(Path(paharq_core.__file__).parent.rglob("*.py")):
        # Git on Windows may have changed the line ends.
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{digest.hexdigest()[:16]} numpy {np.__version__} scipy {scipy.__version__}"


def on_engine(wanted: str, task: Callable[[], T]) -> T:
    """A Dask worker is installed apart from the server, and so may differ from it."""
    if engine() != wanted:
        raise RuntimeError(f"The worker runs {engine()}, the server {wanted}. Install the same.")
    reuse_freed_memory()
    return task()


def run_chunks(simulation: Simulation, chunks: range, wanted: str) -> Chunks:
    start = time.perf_counter()
    tallies = on_engine(wanted, lambda: {index: simulation.chunk(index) for index in chunks})
    return tallies, time.perf_counter() - start
