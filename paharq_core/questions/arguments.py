"""A library user's arguments, checked and broadcast into `Scenarios`."""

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

_ROUNDING = 1e-12  # so that the ends of the range pass, however the caller converted them from dB
_RANGES = {
    "snr": (
        10 ** (SNR_RANGE_DB[0] / 10) * (1 - _ROUNDING),
        10 ** (SNR_RANGE_DB[1] / 10) * (1 + _ROUNDING),
    ),
    "sigma": (0, 1),
    "min_rate": (0, MAX_MIN_RATE),
    "initial_rate": (SMALLEST, MAX_RATE),
    "target_rate": (SMALLEST, MAX_RATE),
    "max_outage": (MIN_OUTAGE_LIMIT, 1),
    "payload_bits": (1, 1e12),
    "ray_phase": (-np.inf, np.inf),
    "travel_wavelengths": (0, 1e12),
}
_CALLED = {"snr": "snr (linear, not in dB)"}


def if_given(**options: ArrayLike | None) -> dict[str, ArrayLike]:
    return {name: values for name, values in options.items() if values is not None}


def checked_scenarios(
    scheme: str,
    method: Method,
    objective: Objective,
    link: RealLink | None,
    numbers: dict[str, ArrayLike],
    feedback_bits: int | None,
) -> tuple[tuple[int, ...], Scenarios]:
    """The shape to which the numbers broadcast, and the scenarios in one dimension."""
    if feedback_bits not in (None, *range(1, MAX_FEEDBACK_BITS + 1)):
        raise ValueError(f"feedback_bits must be 1 to {MAX_FEEDBACK_BITS}; got {feedback_bits!r}")
    numbers = _with_channel(numbers, has_array=link is not None and link.tx_antennas is not None)
    shape, arrays = flatten(
        *(checked(_CALLED.get(name, name), numbers[name], *_RANGES[name]) for name in numbers)
    )
    columns = dict(zip(numbers, arrays, strict=True))
    scenarios = Scenarios(
        scheme_name=scheme,
        method=method,
        objective=objective,
        link=link or PAPERS_LINK,
        feedback_bits=None if feedback_bits is None else int(feedback_bits),
        **columns,
    )
    if feedback_bits is not None and not scenarios.scheme.follows_goal:
        raise ValueError("feedback_bits is for scheme pa_harq_optimal: set that, or leave it out")
    if scenarios.scheme.papers_link_only and not scenarios.link.is_papers:
        raise ValueError(f"{scheme} with method {method} is for the paper's link: leave link out")
    scenarios = _with_mcs_rates(scenarios)
    if scenarios.initial_rate is not None and np.any(scenarios.initial_rate < scenarios.min_rate):
        raise ValueError("initial_rate must be at least min_rate")
    if objective not in ("average_rate", "throughput"):
        raise ValueError(f"objective must be average_rate or throughput; got {objective!r}")
    needs_limit = scenarios.scheme.variable_length and objective == "throughput"
    if needs_limit and not scenarios.min_rate.all():
        raise ValueError("the throughput of this scheme needs a delay limit: set min_rate")
    return shape, scenarios


def _with_channel(numbers: dict[str, ArrayLike], has_array: bool) -> dict[str, ArrayLike]:
    wanted, other = (
        ("travel_wavelengths", "sigma") if has_array else ("sigma", "travel_wavelengths")
    )
    if wanted not in numbers or other in numbers:
        kind = "with" if has_array else "without"
        raise ValueError(f"a link {kind} tx_antennas needs {wanted}, and takes no {other}")
    return {"sigma": 1.0} | numbers


def _with_mcs_rates(scenarios: Scenarios) -> Scenarios:
    if (table := mcs_table_of(scenarios.link)) is None:
        return scenarios
    if np.any(scenarios.min_rate > table.rate.max()):
        raise ValueError(f"min_rate must be at most the highest MCS's {table.rate.max():.4f}")
    if scenarios.initial_rate is None:
        return scenarios
    if np.any((mcs := table.pick(scenarios.initial_rate)) < 0):
        raise ValueError(f"initial_rate must be at least the lowest MCS's {table.rate.min():.4f}")
    return replace(scenarios, initial_rate=table.rate[mcs])


def one_scenario(
    scheme: str,
    objective: Objective,
    link: RealLink | None,
    numbers: dict[str, ArrayLike],
    feedback_bits: int | None,
) -> Scenarios:
    """With its initial rate, which is the best one unless it is given."""
    _, scenario = checked_scenarios(scheme, "exact", objective, link, numbers, feedback_bits)
    if scenario.size != 1:
        raise ValueError("give one scenario: numbers, not arrays")
    if scenario.initial_rate is None or scenario.scheme.follows_goal:
        scenario = replace(scenario, initial_rate=find_performance(scenario).initial_rate)
    if not np.isfinite(least_rate(scenario)).all():
        raise ValueError("max_outage cannot be met, or there is no finite optimum")
    return scenario
