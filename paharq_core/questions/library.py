"""The five functions that a user of the library calls, on a link with two HARQ rounds.

Round 1 of a packet goes to a vehicle's predictor antenna. If it fails, round 2 goes to the receive
antenna behind, whose channel round 1 has predicted. `evaluate` explains the arguments that all five
share. "The paper" is arXiv:2004.01423, and its link is one flat Rayleigh path with an ideal code.

Each function only gathers its arguments, has `arguments` check them and lay them out as
`Scenarios`, and asks `answers` or `simulation`. The first three broadcast their numbers as NumPy
does, and work through them in blocks, so that the memory for the computation stays bounded.
"""

import operator

import numpy as np
from numpy.typing import ArrayLike

from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import SMALLEST, Floats, checked
from paharq_core.questions.answers import find_performance, find_plan, find_required_snr
from paharq_core.questions.arguments import checked_scenarios, if_given, one_scenario
from paharq_core.questions.plans import Plan
from paharq_core.questions.scenarios import Scenarios
from paharq_core.questions.simulation import Run, Simulation
from paharq_core.radio.links.performance import Objective, Performance
from paharq_core.radio.links.real_link import RealLink
from paharq_core.radio.units import from_db
from paharq_core.schemes.registry import Method


def _shaped_performance(shape: tuple[int, ...], scenarios: Scenarios) -> Performance:
    """The performance in the shape of the caller's arrays, or as scalars if there were none.

    Each field is a copy, since `initial_rate` could otherwise be the caller's own array. Indexing
    by () turns an array of no dimensions into a scalar, and leaves any other as it is.
    """
    figures = vars(find_performance(scenarios)).values()
    return Performance(*(np.array(values).reshape(shape)[()] for values in figures))


def evaluate(
    *,
    snr: ArrayLike,
    sigma: ArrayLike | None = None,
    initial_rate: ArrayLike,
    min_rate: ArrayLike = 0.0,
    scheme: str = "pa_harq",
    method: Method = "exact",
    objective: Objective = "average_rate",
    max_outage: ArrayLike | None = None,
    link: RealLink | None = None,
    ray_phase: ArrayLike = 0.0,
    travel_wavelengths: ArrayLike | None = None,
    payload_bits: ArrayLike | None = None,
    feedback_bits: int | None = None,
) -> Performance:
    """The performance of a scheme at a given initial rate. All numbers broadcast.

    Round 1 is sent at the rate R, and decodes if its information I₁ is above R. Otherwise the
    scheme may send a round 2 that is ℓ times as long, for a final rate of R/(1 + ℓ). For `pa_harq`
    the average rate is the paper's equation (16); `docs/model.md` has the other schemes.

    The *average rate* is the mean of the packets' final rates, with zero for a lost one. The
    *throughput* is the information delivered over the channel uses spent. A bad argument raises
    ValueError.

    Args:
        snr: The mean SNR at one antenna, linear, from 1e-3 to 1e8.
        sigma: The prediction error σ, from 0 (perfect) to 1 (independent rounds).
        initial_rate: R, in nats per channel use. A 5G modem takes the highest MCS not above it.
        min_rate: The delay limit as the least final rate, in nats per channel use; 0 for none.
        scheme: `pa_harq`, `pa_harq_optimal`, `pa_harq_adaptive`, `fixed_harq`, `open_loop`,
            `basic_arq_strict`, `basic_arq` or `diversity`.
        method: `exact`, or `theorem1` for the paper's approximation of `pa_harq`.
        objective: `average_rate` or `throughput`. Here only `pa_harq_optimal` looks at it.
        max_outage: The highest share of lost packets, for `pa_harq_optimal` alone. Where it cannot
            be met, every number of the result is NaN.
        link: A real channel and modem. Without it, the link is the paper's.
        ray_phase: For a link with a direct ray, as `Geometry.ray_phase` gives it.
        travel_wavelengths: For a link with `tx_antennas`, in place of `sigma`: how far the vehicle
            moves from round 1 to round 2, as `Geometry.travel_wavelengths` gives it.
        payload_bits: With a 5G modem, it gives the code its waterfall. Without it, or with the
            ideal modem, the threshold is sharp.
        feedback_bits: From 1 to 6, for `pa_harq_optimal` alone. Without it, the feedback is exact.

    >>> evaluate(snr=100, sigma=[0.1, 0.9], initial_rate=4, min_rate=2).average_rate.round(6)
    array([2.927998, 3.159947])
    """
    numbers = dict(snr=snr, min_rate=min_rate, initial_rate=initial_rate)
    numbers |= if_given(sigma=sigma, travel_wavelengths=travel_wavelengths)
    numbers |= if_given(max_outage=max_outage, ray_phase=ray_phase, payload_bits=payload_bits)
    shape, scenarios = checked_scenarios(scheme, method, objective, link, numbers, feedback_bits)
    return _shaped_performance(shape, scenarios)


def optimize(
    *,
    snr: ArrayLike,
    sigma: ArrayLike | None = None,
    min_rate: ArrayLike = 0.0,
    scheme: str = "pa_harq",
    method: Method = "exact",
    objective: Objective = "average_rate",
    max_outage: ArrayLike | None = None,
    link: RealLink | None = None,
    ray_phase: ArrayLike = 0.0,
    travel_wavelengths: ArrayLike | None = None,
    payload_bits: ArrayLike | None = None,
    feedback_bits: int | None = None,
) -> Performance:
    """The performance at the initial rate that maximises `objective` within `max_outage`.

    The arguments are those of `evaluate`. Every number is NaN for a scenario where no rate meets
    `max_outage`, or where there is no finite optimum, as can happen with `basic_arq` and
    `method="theorem1"`.

    >>> best = optimize(snr=100, sigma=0.1, min_rate=2)
    >>> print(f"{best.initial_rate:.5f} {best.average_rate:.6f}")
    3.92986 2.929942
    """
    numbers = dict(snr=snr, min_rate=min_rate)
    numbers |= if_given(sigma=sigma, travel_wavelengths=travel_wavelengths)
    numbers |= if_given(max_outage=max_outage, ray_phase=ray_phase, payload_bits=payload_bits)
    shape, scenarios = checked_scenarios(scheme, method, objective, link, numbers, feedback_bits)
    return _shaped_performance(shape, scenarios)


def required_snr(
    *,
    sigma: ArrayLike | None = None,
    target_rate: ArrayLike | None = None,
    max_outage: ArrayLike | None = None,
    min_rate: ArrayLike = 0.0,
    initial_rate: ArrayLike | None = None,
    scheme: str = "pa_harq",
    method: Method = "exact",
    objective: Objective = "average_rate",
    link: RealLink | None = None,
    ray_phase: ArrayLike = 0.0,
    travel_wavelengths: ArrayLike | None = None,
    payload_bits: ArrayLike | None = None,
    feedback_bits: int | None = None,
) -> Floats:
    """The least linear SNR that meets the targets, at `initial_rate` or else at the best one.

    `target_rate` is the `objective` to reach, in nats per channel use. The other arguments are
    those of `evaluate`. The result is inf where 80 dB is not enough, and 0 where −30 dB already is.

    >>> print(f"{required_snr(sigma=0.1, min_rate=2, target_rate=2.929942):.2f}")
    100.00
    """
    if target_rate is None and max_outage is None:
        raise ValueError("give target_rate, max_outage or both")
    numbers = dict(min_rate=min_rate, ray_phase=ray_phase)
    numbers |= if_given(sigma=sigma, travel_wavelengths=travel_wavelengths)
    numbers |= if_given(initial_rate=initial_rate, target_rate=target_rate, max_outage=max_outage)
    numbers |= if_given(payload_bits=payload_bits)
    shape, scenarios = checked_scenarios(scheme, method, objective, link, numbers, feedback_bits)
    snr_db, _ = find_required_snr(scenarios)
    return from_db(snr_db).reshape(shape)[()]


def plan(
    *,
    snr: float,
    sigma: float | None = None,
    initial_rate: float | None = None,
    min_rate: float = 0.0,
    scheme: str = "pa_harq",
    objective: Objective = "average_rate",
    max_outage: float | None = None,
    link: RealLink | None = None,
    ray_phase: float = 0.0,
    travel_wavelengths: float | None = None,
    payload_bits: float | None = None,
    feedback_bits: int | None = None,
) -> Plan:
    """One scenario's rule for round 2 as a table, at `initial_rate` or else at the best one.

    The arguments are those of `evaluate`. It raises ValueError where `optimize` would give NaN.

    With R = 4 and a least final rate of 2, round 2 is at most as long as round 1:

    >>> table = plan(snr=100, sigma=0.1, min_rate=2, initial_rate=4)
    >>> print(f"{table.second_round_length.max():.3f}")
    1.000
    """
    numbers = if_given(
        initial_rate=initial_rate,
        max_outage=max_outage,
        ray_phase=ray_phase,
        payload_bits=payload_bits,
    )
    numbers |= dict(snr=snr, min_rate=min_rate)
    numbers |= if_given(sigma=sigma, travel_wavelengths=travel_wavelengths)
    return find_plan(one_scenario(scheme, objective, link, numbers, feedback_bits))


def simulate(
    *,
    snr: float,
    sigma: float | None = None,
    initial_rate: float,
    seed: int,
    min_rate: float = 0.0,
    scheme: str = "pa_harq",
    trials: int = 1_000_000,
    target_relative_error: float | None = None,
    payload_nats: float | None = None,
    speed_spread: SpeedSpread | None = None,
    objective: Objective = "average_rate",
    max_outage: float | None = None,
    link: RealLink | None = None,
    ray_phase: float = 0.0,
    travel_wavelengths: float | None = None,
    payload_bits: float | None = None,
    feedback_bits: int | None = None,
) -> Estimate:
    """Simulate one scenario packet by packet, in this process and in constant memory.

    Args:
        seed: The same seed and arguments give the same estimate.
        trials: How many packets to send, at most.
        target_relative_error: Stop once the 95 % half-width is this share of the average rate.
        payload_nats: Selects the finite-blocklength decoder, for packets of this size.
        speed_spread: Gives each packet a true speed of its own, which the plan does not know.

    The other arguments are those of `evaluate`.

    >>> run = simulate(snr=100, sigma=0.1, initial_rate=4, min_rate=2, seed=1)
    >>> abs(run.average_rate - 2.927998) < 4 * run.average_rate_std_error
    True
    """
    numbers = if_given(max_outage=max_outage, ray_phase=ray_phase, payload_bits=payload_bits)
    numbers |= dict(snr=snr, min_rate=min_rate, initial_rate=initial_rate)
    numbers |= if_given(sigma=sigma, travel_wavelengths=travel_wavelengths)
    scenario = one_scenario(scheme, objective, link, numbers, feedback_bits)
    trials = int(checked("trials", trials, 1))
    seed = operator.index(seed)  # This refuses a float, which could have lost digits.
    checked("seed", seed, 0)
    if target_relative_error is not None:
        checked("target_relative_error", target_relative_error, SMALLEST)
    if payload_nats is not None:
        _check_finite_blocklength(scenario, payload_nats)
    run = Run.of(
        scenario,
        trials=trials,
        seed=seed,
        target_relative_error=target_relative_error,
        payload_nats=payload_nats,
        speed_spread=speed_spread,
    )
    return run.estimate(Simulation(run).to_the_end())


def _check_finite_blocklength(scenario: Scenarios, payload_nats: float) -> None:
    """That decoder needs a scheme that decodes by information, and the paper's link."""
    checked("payload_nats", payload_nats, SMALLEST)
    if not scenario.scheme.accumulates_information:
        name = scenario.scheme_name
        raise ValueError(f"{name} has no finite-blocklength meaning; use basic_arq_strict")
    if not scenario.link.is_papers:
        raise ValueError("payload_nats is for the paper's link: leave one of the two out")
