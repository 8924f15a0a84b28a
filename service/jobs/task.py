"""What a worker process runs. It imports only the core."""

import time

from paharq_core.montecarlo.simulation import Simulation
from paharq_core.montecarlo.tally import Tally


def run_chunks(simulation: Simulation, chunks: range) -> tuple[list[Tally], float]:
    """Each chunk's tally apart, so that the grouping cannot change the sum; and the time taken."""
    start = time.perf_counter()
    tallies = [simulation.chunk(index) for index in chunks]
    return tallies, time.perf_counter() - start
