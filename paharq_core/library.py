"""The entry points for library users: checked, broadcasting, and bounded in memory."""

import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from paharq_core.arrays import SMALLEST, Floats, checked, flatten, in_blocks
from paharq_core.link import (
    FIGURE_NAMES,
    MAX_MIN_RATE,
    MAX_RATE,
    SNR_RANGE_DB,
    Link,
    Objective,
    Performance,
)
from paharq_core.montecarlo.air import SpeedSpread
from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.simulation import Run, Simulation
from paharq_core.schemes.registry import Method, find_scheme
from paharq_core.schemes.scheme import Scheme
from paharq_core.search.optimum import best_rate
from paharq_core.search.required_snr import SnrSearch
from paharq_core.units import from_db

MIN_OUTAGE_LIMIT = 1e-18
_BLOCK = 4096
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


class _Scenarios(NamedTuple):
    shape: tuple[int, ...]
    columns: dict[str, Floats]

    @classmethod
    def of(cls, **given: ArrayLike) -> "_Scenarios":
        valid = {
            name: checked(_CALLED.get(name, name), values, *_RANGES[name])
            for name, values in given.items()
        }
        shape, arrays = flatten(*valid.values())
        columns = dict(zip(valid, arrays, strict=True))
        if np.any(columns.get("initial_rate", np.inf) < columns["min_rate"]):
            raise ValueError("initial_rate must be at least min_rate")
        return cls(shape, columns)

    @property
    def size(self) -> int:
        return self.columns["sigma"].size

    def link(self, rows: slice) -> Link:
        return Link.of(*(self.columns[name][rows] for name in ("snr", "sigma", "min_rate")))

    def optional(self, name: str, rows: slice) -> Floats | None:
        return self.columns[name][rows] if name in self.columns else None

    def check_objective(self, scheme: Scheme, objective: str) -> None:
        if objective not in ("average_rate", "throughput"):
            raise ValueError(f"objective must be average_rate or throughput; got {objective!r}")
        limited = self.columns["min_rate"].all()
        if objective == "throughput" and scheme.variable_length and not limited:
            raise ValueError("the throughput of this scheme needs a delay limit: set min_rate")

    def performance(self, scheme: Scheme, rate: Floats) -> Performance:
        known = np.isfinite(rate)
        found = scheme.performance(self.link(slice(None)).take(known), rate[known])
        figures = np.full((len(FIGURE_NAMES), self.size), np.nan)
        figures[:, known] = [getattr(found, name) for name in FIGURE_NAMES]
        return Performance(*(figure.reshape(self.shape)[()] for figure in figures))


@np.errstate(all="ignore")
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
    scenarios = _Scenarios.of(snr=snr, sigma=sigma, min_rate=min_rate, initial_rate=initial_rate)
    return scenarios.performance(find_scheme(scheme, method), scenarios.columns["initial_rate"])


@np.errstate(all="ignore")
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
    chosen = find_scheme(scheme, method)
    scenarios = _Scenarios.of(
        snr=snr, sigma=sigma, min_rate=min_rate, **_if_given(max_outage=max_outage)
    )
    scenarios.check_objective(chosen, objective)

    def search(rows: slice) -> Floats:
        limit = scenarios.optional("max_outage", rows)
        return best_rate(chosen, scenarios.link(rows), objective, limit)

    return scenarios.performance(chosen, in_blocks(search, scenarios.size, _BLOCK))


@np.errstate(all="ignore")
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
    chosen = find_scheme(scheme, method)
    options = _if_given(initial_rate=initial_rate, target_rate=target_rate, max_outage=max_outage)
    scenarios = _Scenarios.of(sigma=sigma, min_rate=min_rate, **options)
    scenarios.check_objective(chosen, objective)

    def search(rows: slice) -> Floats:
        return SnrSearch(
            chosen,
            scenarios.columns["sigma"][rows],
            scenarios.columns["min_rate"][rows],
            objective,
            initial_rate=scenarios.optional("initial_rate", rows),
            target_rate=scenarios.optional("target_rate", rows),
            max_outage=scenarios.optional("max_outage", rows),
        ).least_snr_db()

    return from_db(in_blocks(search, scenarios.size, _BLOCK)).reshape(scenarios.shape)[()]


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
    _Scenarios.of(snr=snr, sigma=sigma, min_rate=min_rate, initial_rate=initial_rate)
    trials, seed = int(checked("trials", trials, 1)), operator.index(seed)
    checked("seed", seed, 0)
    if target_relative_error is not None:
        checked("target_relative_error", target_relative_error, SMALLEST)
    if payload_nats is not None:
        checked("payload_nats", payload_nats, SMALLEST)
        if not find_scheme(scheme).accumulates_information:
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
