"""The one door to the core, for the library's public functions and for the service alike.

A *scenario* is one operating point of a link with two HARQ rounds and a predictor antenna. Describe
an array of them as `Scenarios`, and call one of the `find_` functions or run a `Simulation`. The
other names here are the types, ranges and units that a caller needs in order to do so.

What is asked:

- `scenarios`: the input of every question.
- `library` and `arguments`: the public functions, and the checks of their arguments.
- `answers`: the performance, the least outage, the required SNR and the plan for round 2.
- `worst_speed`: the worst of those over a range of speeds.
- `deadline`: the choice between one round and two, where the wait for feedback counts.
- `simulation`: a Monte Carlo run, in chunks that any process can do.

Who answers:

- `evaluator`: the interface of a method of computing, and `chooser`, which picks one.
- `closed_form_evaluator`: exact formulas, for one flat Rayleigh path with an ideal code.
- `joint_evaluator`: the joint distribution of the two rounds, for everything else.

What the evaluators are built from:

- `joint_answers`: the figures from that joint distribution, which `joint_setup` prepares.
- `rate_search` and `mcs_search`: the best initial rate there, for an ideal and a 5G modem.
- `newton_snr`: a shortcut to the required SNR of the best rule.
- `plans` and `plan_rows`: the rule for round 2, as a function and as a table.
- `senders`: the simulated link of one scenario.
"""

from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats, Indices, Mask, runs_of
from paharq_core.questions.answers import (
    find_beam,
    find_least_outage,
    find_longest_round,
    find_performance,
    find_plan,
    find_required_snr,
    is_at_search_limit,
    least_rate,
)
from paharq_core.questions.chooser import evaluator_for
from paharq_core.questions.closed_form_evaluator import UNBOUNDED_SCHEMES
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
    "UNBOUNDED_SCHEMES",
    "Floats",
    "Indices",
    "Mask",
    "Run",
    "Scenarios",
    "Simulation",
    "Tally",
    "evaluator_for",
    "find_beam",
    "find_least_outage",
    "find_longest_round",
    "find_performance",
    "find_plan",
    "find_required_snr",
    "find_worst_speed",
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
