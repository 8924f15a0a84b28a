"""The one door to the core, for the library's public functions and for the service alike.

Describe the scenarios as `Scenarios`, and call one of the `find_` functions or run a `Simulation`.
The other names here are the types, ranges and units that a caller needs in order to do so.
"""

from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.questions.scenarios import (
    Scenarios,
    find_least_outage,
    find_performance,
    find_required_snr_db,
    is_at_search_limit,
)
from paharq_core.questions.simulation import CHUNK_TRIALS, Run, Simulation
from paharq_core.radio import units
from paharq_core.radio.link import (
    MAX_MIN_RATE,
    MAX_RATE,
    MIN_OUTAGE_LIMIT,
    PERFORMANCE_NAMES,
    SNR_RANGE_DB,
)
from paharq_core.schemes.registry import SCHEMES

__all__ = [
    "CHUNK_TRIALS",
    "MAX_MIN_RATE",
    "MAX_RATE",
    "MIN_OUTAGE_LIMIT",
    "PERFORMANCE_NAMES",
    "SCHEMES",
    "SNR_RANGE_DB",
    "Floats",
    "Indices",
    "Mask",
    "Run",
    "Scenarios",
    "Simulation",
    "Tally",
    "find_least_outage",
    "find_performance",
    "find_required_snr_db",
    "is_at_search_limit",
    "units",
]
