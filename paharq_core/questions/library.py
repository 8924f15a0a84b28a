"""The entry points for library users: checked, broadcasting, and bounded in memory."""

import operator

import numpy as np
from numpy.typing import ArrayLike

from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import SMALLEST, Floats, checked, flatten
from paharq_core.questions.scenarios import Scenarios, find_performance, find_required_snr_db
from paharq_core.questions.simulation import Run, Simulation
from paharq_core.radio.link import (
    MAX_MIN_RATE,
    MAX_RATE,
    MIN_OUTAGE_LIMIT,
    SNR_RANGE_DB,
    Objective,
    Performance,
)
from paharq_core.radio.units import from_db
from paharq_core.schemes.registry import Method

_RANGES = {
    "snr": (10 ** (SNR_RANGE_DB[0] / 10) * (1 - 1e-12), 10 ** (SNR_RANGE_DB[1] / 10) * (1 + 1e-12)),
    "sigma": (0, 1),
    "min_rate": (0, MAX_MIN_RATE),
    "initial_rate": (SMALLEST, MAX_RATE),
    "target_rate": (SMALLEST, MAX_RATE),
    "max_outage": (MIN_OUTAGE_LIMIT, 1),
}

_CALLED = {"snr": "snr (linear, not in dB)"}


def _if_given(**options: ArrayLike | None) -> dict[str, ArrayLike]:
    return {name: values for name, values in options.items() if values is not None}


def _checked_scenarios(
    scheme: str, method: Method, objective: Objective = "average_rate", **numbers: ArrayLike
) -> tuple[tuple[int, ...], Scenarios]:
    """The shape to which the numbers broadcast, and the scenarios in one dimension."""
    shape, arrays = flatten(
        *(checked(_CALLED.get(name, name), numbers[name], *_RANGES[name]) for name in numbers)
    )
    columns = dict(zip(numbers, arrays, strict=True))
    scenarios = Scenarios(scheme=scheme, method=method, objective=objective, **columns)
    if scenarios.initial_rate is not None and np.any(scenarios.initial_rate < scenarios.min_rate):
        raise ValueError("initial_rate must be at least min_rate")
    if objective not in ("average_rate", "throughput"):
        raise ValueError(f"objective must be average_rate or throughput; got {objective!r}")
    needs_limit = scenarios.traits.variable_length and objective == "throughput"
    if needs_limit and not scenarios.min_rate.all():
        raise ValueError("the throughput of this scheme needs a delay limit: set min_rate")
    return shape, scenarios


def _shaped_performance(shape: tuple[int, ...], scenarios: Scenarios) -> Performance:
    figures = vars(find_performance(scenarios)).values()
    return Performance(*(np.array(figure).reshape(shape)[()] for figure in figures))


def evaluate(
    *,
    snr: ArrayLike,
    sigma: ArrayLike,
    initial_rate: ArrayLike,
    min_rate: ArrayLike = 0.0,
    scheme: str = "pa_harq",
    method: Method = "exact",
) -> Performance:
    """The figures of a scheme at a given initial rate.

    `snr` is linear, from 1e-3 to 1e8. Rates are in nats per channel use. Numbers broadcast.

    >>> evaluate(snr=100, sigma=[0.1, 0.9], initial_rate=4, min_rate=2).average_rate.round(6)
    array([2.927998, 3.159947])
    """
    numbers = {"snr": snr, "sigma": sigma, "min_rate": min_rate, "initial_rate": initial_rate}
    return _shaped_performance(*_checked_scenarios(scheme, method, "average_rate", **numbers))


def optimize(
    *,
    snr: ArrayLike,
    sigma: ArrayLike,
    min_rate: ArrayLike = 0.0,
    scheme: str = "pa_harq",
    method: Method = "exact",
    objective: Objective = "average_rate",
    max_outage: ArrayLike | None = None,
) -> Performance:
    """The figures of a scheme at its best initial rate.

    Every figure is NaN for a scenario where no rate meets `max_outage`, or where there is no
    finite optimum, as can happen with `basic_arq` and `method="theorem1"`.

    >>> best = optimize(snr=100, sigma=0.1, min_rate=2)
    >>> print(f"{best.initial_rate:.5f} {best.average_rate:.6f}")
    3.92986 2.929942
    """
    numbers = {"snr": snr, "sigma": sigma, "min_rate": min_rate} | _if_given(max_outage=max_outage)
    return _shaped_performance(*_checked_scenarios(scheme, method, objective, **numbers))


def required_snr(
    *,
    sigma: ArrayLike,
    target_rate: ArrayLike | None = None,
    max_outage: ArrayLike | None = None,
    min_rate: ArrayLike = 0.0,
    initial_rate: ArrayLike | None = None,
    scheme: str = "pa_harq",
    method: Method = "exact",
    objective: Objective = "average_rate",
) -> Floats:
    """The least linear SNR that meets the targets, at `initial_rate` or else at the best one.

    It is inf where 80 dB is not enough, and 0 where −30 dB already is.

    >>> print(f"{required_snr(sigma=0.1, min_rate=2, target_rate=2.929942):.2f}")
    100.00
    """
    if target_rate is None and max_outage is None:
        raise ValueError("give target_rate, max_outage or both")
    options = _if_given(initial_rate=initial_rate, target_rate=target_rate, max_outage=max_outage)
    shape, scenarios = _checked_scenarios(
        scheme, method, objective, sigma=sigma, min_rate=min_rate, **options
    )
    return from_db(find_required_snr_db(scenarios)).reshape(shape)[()]


def simulate(
    *,
    snr: float,
    sigma: float,
    initial_rate: float,
    seed: int,
    min_rate: float = 0.0,
    scheme: str = "pa_harq",
    trials: int = 1_000_000,
    target_relative_error: float | None = None,
    payload_nats: float | None = None,
    speed_spread: SpeedSpread | None = None,
) -> Estimate:
    """Simulate one scenario in this process, in constant memory.

    The run stops early once the 95 % half-width is `target_relative_error` of the average rate.
    `payload_nats` selects the finite-blocklength decoder, for packets of that size.

    >>> run = simulate(snr=100, sigma=0.1, initial_rate=4, min_rate=2, seed=1)
    >>> abs(run.average_rate - 2.927998) < 4 * run.average_rate_std_error
    True
    """
    _, scenarios = _checked_scenarios(
        scheme, "exact", snr=snr, sigma=sigma, min_rate=min_rate, initial_rate=initial_rate
    )
    trials, seed = int(checked("trials", trials, 1)), operator.index(seed)
    checked("seed", seed, 0)
    if target_relative_error is not None:
        checked("target_relative_error", target_relative_error, SMALLEST)
    if payload_nats is not None:
        checked("payload_nats", payload_nats, SMALLEST)
        if not scenarios.traits.accumulates_information:
            raise ValueError(f"{scheme} has no finite-blocklength meaning; use basic_arq_strict")
    run = Run(
        scheme=scheme,
        snr=float(snr),
        sigma=float(sigma),
        min_rate=float(min_rate),
        initial_rate=float(initial_rate),
        trials=trials,
        seed=seed,
        target_relative_error=target_relative_error,
        payload_nats=payload_nats,
        speed_spread=speed_spread,
    )
    return run.estimate(Simulation(run).to_the_end())
