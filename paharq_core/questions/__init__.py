"""The one door to the core, for the library's public functions and for the service alike.

Describe the scenarios as `Scenarios`, and call one of the `find_` functions or run a `Simulation`.
The other names here are the types, ranges and units that a caller needs in order to do so.
"""

from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats, Indices, Mask, runs_of
from paharq_core.questions.answers import (
    find_beam,
    find_least_outage,
    find_performance,
    find_required_snr,
    is_at_search_limit,
    least_rate,
)
from paharq_core.questions.joint_setup import grid_cells
from paharq_core.questions.plans import find_longest_round, find_plan
from paharq_core.questions.scenarios import Scenarios
from paharq_core.questions.simulation import Run, Simulation
from paharq_core.questions.worst_speed import find_worst_speed, speeds_tried
from paharq_core.radio import units
from paharq_core.radio.budget import propagation, shadowing
from paharq_core.radio.channels import panel
from paharq_core.radio.channels.geometry import ray_phase_from_mismatch
from paharq_core.radio.links import real_link
from paharq_core.radio.links.performance import (
    MAX_MIN_RATE,
    MAX_RATE,
    MIN_OUTAGE_LIMIT,
    PERFORMANCE_NAMES,
    SNR_RANGE_DB,
)
from paharq_core.radio.modems import modem
from paharq_core.schemes.registry import SCHEMES
from paharq_core.schemes.stepped_rule import MAX_FEEDBACK_BITS

__all__ = [
    "MAX_FEEDBACK_BITS",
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
    "find_beam",
    "find_least_outage",
    "find_longest_round",
    "find_performance",
    "find_plan",
    "find_required_snr",
    "find_worst_speed",
    "grid_cells",
    "is_at_search_limit",
    "least_rate",
    "modem",
    "panel",
    "propagation",
    "ray_phase_from_mismatch",
    "real_link",
    "runs_of",
    "shadowing",
    "speeds_tried",
    "units",
]
