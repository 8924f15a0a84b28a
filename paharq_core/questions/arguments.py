"""A library user's arguments, checked and broadcast into `Scenarios`.

`library` calls this before any question, since the rest of the core trusts its input. A bad
argument raises a ValueError that names it. The arguments are explained in `library.evaluate`.

The service checks some of the same conditions in its own `ranges`, because it must judge each row
of a table apart and answer in the fields and units of the request, whereas this refuses the whole
call in the core's units. The bounds themselves stand once, in `performance`.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from paharq_core.numerics.arrays import SMALLEST, checked, flatten
from paharq_core.questions.answers import find_performance, least_rate
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import (
    MAX_MIN_RATE,
    MAX_RATE,
    MIN_OUTAGE_LIMIT,
    SNR_RANGE_DB,
    Objective,
)
from paharq_core.radio.links.real_link import PAPERS_LINK, RealLink, mcs_table_of
from paharq_core.schemes.registry import Method
from paharq_core.schemes.stepped_rule import MAX_FEEDBACK_BITS

# The SNR's range is widened by this share, so that its ends pass however they came from dB.
_ROUNDING = 1e-12
_LOWEST_SNR = 10 ** (SNR_RANGE_DB[0] / 10) * (1 - _ROUNDING)
_HIGHEST_SNR = 10 ** (SNR_RANGE_DB[1] / 10) * (1 + _ROUNDING)
# This bounds a size that has no natural limit. It is beyond any use, and far from an overflow.
_HUGE = 1e12

# The lowest and the highest value of each number, both allowed. `SMALLEST` means "above zero".
_RANGES = {
    "snr": (_LOWEST_SNR, _HIGHEST_SNR),
    "sigma": (0, 1),
    "min_rate": (0, MAX_MIN_RATE),
    "initial_rate": (SMALLEST, MAX_RATE),
    "target_rate": (SMALLEST, MAX_RATE),
    "max_outage": (MIN_OUTAGE_LIMIT, 1),
    "payload_bits": (1, _HUGE),
    "ray_phase": (-np.inf, np.inf),
    "travel_wavelengths": (0, _HUGE),
}
# How a message names an argument whose unit is easily mistaken.
_NAME_IN_MESSAGE = {"snr": "snr (linear, not in dB)"}


def if_given(**options: ArrayLike | None) -> dict[str, ArrayLike]:
    """The options that are not None."""
    return {name: values for name, values in options.items() if values is not None}


def checked_scenarios(
    scheme: str,
    method: Method,
    objective: Objective,
    link: RealLink | None,
    numbers: dict[str, ArrayLike],
    feedback_bits: int | None,
) -> tuple[tuple[int, ...], Scenarios]:
    """The shape to which the numbers broadcast, and the scenarios in one dimension.

    `numbers` has the arguments that may be arrays, under the names of their fields in `Scenarios`.

    >>> numbers = {"snr": [[10], [100]], "sigma": [0.1, 0.5, 0.9], "min_rate": 2}
    >>> shape, scenarios = checked_scenarios("pa_harq", "exact", "throughput", None, numbers, None)
    >>> shape, scenarios.snr.tolist()
    ((2, 3), [10.0, 10.0, 10.0, 100.0, 100.0, 100.0])
    """
    if feedback_bits not in (None, *range(1, MAX_FEEDBACK_BITS + 1)):
        raise ValueError(f"feedback_bits must be 1 to {MAX_FEEDBACK_BITS}; got {feedback_bits!r}")
    has_array = link is not None and link.tx_antennas is not None
    numbers = _with_prediction(numbers, has_array)
    in_range = [
        checked(_NAME_IN_MESSAGE.get(name, name), values, *_RANGES[name])
        for name, values in numbers.items()
    ]
    shape, arrays = flatten(*in_range)
    scenarios = Scenarios(
        scheme_name=scheme,
        method=method,
        objective=objective,
        link=link or PAPERS_LINK,
        feedback_bits=None if feedback_bits is None else int(feedback_bits),
        **dict(zip(numbers, arrays, strict=True)),
    )
    _check_scheme(scenarios)
    scenarios = _with_mcs_rates(scenarios)
    _check_rate_and_objective(scenarios)
    return shape, scenarios


def _with_prediction(numbers: dict[str, ArrayLike], has_array: bool) -> dict[str, ArrayLike]:
    """Demand the one number that says how alike the channels of the two rounds are.

    With an array on the mast, that is the distance travelled, and otherwise the prediction error σ.
    `Scenarios` always has a σ, so an array gets one that is never used.
    """
    wanted = "travel_wavelengths" if has_array else "sigma"
    unwanted = "sigma" if has_array else "travel_wavelengths"
    if wanted not in numbers or unwanted in numbers:
        kind = "with" if has_array else "without"
        raise ValueError(f"a link {kind} tx_antennas needs {wanted}, and takes no {unwanted}")
    return {"sigma": 1.0} | numbers


def _check_scheme(scenarios: Scenarios) -> None:
    """The scheme must exist, and have a meaning with this feedback and on this link."""
    scheme = scenarios.scheme
    if scenarios.feedback_bits is not None and not scheme.follows_goal:
        raise ValueError("feedback_bits is for scheme pa_harq_optimal: set that, or leave it out")
    if scheme.papers_link_only and not scenarios.link.is_papers:
        raise ValueError(
            f"{scenarios.scheme_name} with method {scenarios.method} is for the paper's link: "
            "leave link out"
        )


def _with_mcs_rates(scenarios: Scenarios) -> Scenarios:
    """With a 5G modem, lower each initial rate to that of the highest MCS which is not above it."""
    table = mcs_table_of(scenarios.link)
    if table is None:
        return scenarios
    if np.any(scenarios.min_rate > table.rate.max()):
        raise ValueError(f"min_rate must be at most the highest MCS's {table.rate.max():.4f}")
    if scenarios.initial_rate is None:
        return scenarios
    mcs = table.pick(scenarios.initial_rate)
    if np.any(mcs < 0):
        raise ValueError(f"initial_rate must be at least the lowest MCS's {table.rate.min():.4f}")
    return replace(scenarios, initial_rate=table.rate[mcs])


def _check_rate_and_objective(scenarios: Scenarios) -> None:
    """Both must go with the delay limit, which is the least final rate `min_rate`."""
    objective = scenarios.objective
    if scenarios.initial_rate is not None and np.any(scenarios.initial_rate < scenarios.min_rate):
        raise ValueError("initial_rate must be at least min_rate")
    if objective not in ("average_rate", "throughput"):
        raise ValueError(f"objective must be average_rate or throughput; got {objective!r}")
    # If round 2 may be of any length, its mean can be infinite, and the throughput has no meaning.
    needs_limit = scenarios.scheme.variable_length and objective == "throughput"
    if needs_limit and not scenarios.min_rate.all():
        raise ValueError("the throughput of this scheme needs a delay limit: set min_rate")


def one_scenario(
    scheme: str,
    objective: Objective,
    link: RealLink | None,
    numbers: dict[str, ArrayLike],
    feedback_bits: int | None,
) -> Scenarios:
    """A single scenario for a plan or a simulation, at the given initial rate or else the best."""
    _, scenario = checked_scenarios(scheme, "exact", objective, link, numbers, feedback_bits)
    if scenario.size != 1:
        raise ValueError("give one scenario: numbers, not arrays")
    # A scheme that follows its goal is answered at a given rate too. The rate comes back as NaN if
    # no rule meets `max_outage` there.
    if scenario.initial_rate is None or scenario.scheme.follows_goal:
        scenario = replace(scenario, initial_rate=find_performance(scenario).initial_rate)
    if not np.isfinite(least_rate(scenario)).all():
        raise ValueError("max_outage cannot be met, or there is no finite optimum")
    return scenario
